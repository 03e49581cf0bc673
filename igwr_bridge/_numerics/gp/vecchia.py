"""The precision of the process plus the errors, by Vecchia's approximation.

Rows at one place enter exactly: their weighted mean carries the process, and their differences from
it are errors alone. Each place's mean is then conditioned on those of its earlier neighbours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gp.design import Design
from igwr_bridge._numerics.gp.kriging import kriging, used_columns
from igwr_bridge._numerics.gp.matern import Process
from igwr_bridge._numerics.gp.rows import PlacedRows, tiles

_KRIGED_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Errors:
    """Independent errors, and their weighted means by place."""

    variances: Array  # (n,)
    place: Ints  # (n,)

    @cached_property
    def of_means(self) -> Array:
        return 1 / np.bincount(self.place, 1 / self.variances)

    @cached_property
    def shares(self) -> Array:
        return self.of_means[self.place] / self.variances

    @cached_property
    def averaging(self) -> csr_array:
        """(places, n)"""
        return csr_array((self.shares, (self.place, np.arange(len(self.place)))))

    @property
    def repeated(self) -> bool:
        return len(self.of_means) < len(self.place)


@dataclass(frozen=True, eq=False)
class Precision:
    errors: Errors
    whitening: csr_array  # (places, places) of the places' means

    @classmethod
    def of(cls, rows: PlacedRows, near: Ints, process: Process, noise: Array) -> "Precision":
        errors, points = Errors(noise, rows.place), rows.points
        means = errors.of_means
        if not process.variance:
            return cls(errors, csr_array(diags_array(means**-0.5)))

        def whitening(part: slice) -> csr_array:
            check_time(rows.deadline)
            weights, variances = kriging(process, points, means, points[part], near[part])
            own = eye_array(*weights.shape, k=part.start, format="csr")
            return diags_array((variances + means[part]) ** -0.5) @ (own - weights)

        parts = in_parallel(whitening, tiles(len(points), _KRIGED_AT_ONCE))
        return cls(errors, vstack(parts, format="csr"))

    def scaled(self, factor: float) -> "Precision":
        """Of a covariance that is so many times as large."""
        errors = Errors(self.errors.variances * factor, self.errors.place)
        return Precision(errors, self.whitening / factor**0.5)

    def times(self, values: Array) -> Array:
        """The precision times (n, b) values."""
        errors, means = self.errors, self.errors.averaging @ values
        between = self.whitening.T @ (self.whitening @ means)
        within = (values - means[errors.place]) / errors.variances[:, None]
        return within + errors.shares[:, None] * between[errors.place]

    @cached_property
    def diagonal(self) -> Array:
        errors, whitening = self.errors, self.whitening
        between = np.bincount(whitening.indices, whitening.data**2, len(errors.of_means))
        return (1 - errors.shares) / errors.variances + errors.shares**2 * between[errors.place]

    def gram(self, rows: PlacedRows, design: Design, response: Array) -> Array:
        """[D y]' Q [D y], for the design D and this precision Q."""
        errors, size = self.errors, design.functions
        averaging, means = errors.averaging, errors.averaging @ response
        total = np.zeros((design.width + 1, design.width + 1))

        def between(part: slice) -> Array:
            check_time(rows.deadline)
            whitening, places = used_columns(self.whitening[part])
            narrow = rows.narrow_means(design, averaging[places])
            white = whitening @ design.matrix(narrow, rows.functions(places, size), means[places])
            return white.T @ white

        rows.prepare(design)
        in_parallel(between, tiles(len(means)), lambda _, gram: np.add(total, gram, out=total))
        if not errors.repeated:
            return total
        counts = np.diff(averaging.indptr)
        shared = averaging.indices[np.repeat(counts > 1, counts)]

        def within(part: slice) -> Array:
            check_time(rows.deadline)
            own = shared[part]
            places, at = np.unique(errors.place[own], return_inverse=True)
            narrow = design.narrow(rows.X[own]) - rows.narrow_means(design, averaging[places])[at]
            left = response[own] - means[errors.place[own]]
            white = design.matrix(narrow, rows.functions(places, size)[at], left)
            white /= np.sqrt(errors.variances[own])[:, None]
            return white.T @ white

        in_parallel(within, tiles(len(shared)), lambda _, gram: np.add(total, gram, out=total))
        return total
