"""The posterior of the coefficients and of the linear predictor, at any points.

Given the blocks' effects, the process at a point is kriged from the nearest places' residuals. It
is linear in those effects, so the doubt about them carries over to it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gp.design import Design
from igwr_bridge._numerics.gp.fields import Fields, Omitted, Values
from igwr_bridge._numerics.gp.kriging import kriging, used_columns
from igwr_bridge._numerics.gp.matern import Process, SpaceTime
from igwr_bridge._numerics.gp.places import spatial_order
from igwr_bridge._numerics.gp.rows import PlacedRows, tiles
from igwr_bridge._numerics.gp.sites import Candidates
from igwr_bridge._numerics.gp.vecchia import Errors

_TILE = 1500
_END = 0.1  # of a curve's range, over which its last slope is taken
_SOURCES = 4000  # places whose columns are held at once


@dataclass(frozen=True, eq=False)
class Posterior:
    """The k coefficients are those of the terms' straight columns. The intercept is the first.

    With time, it is the last column of the points and of X.
    """

    rows: PlacedRows
    design: Design
    effects: Array  # (width,)
    root: Array  # (width, width or more) of their covariance
    process: Process
    errors: Errors
    residuals: Array  # (n,) the working response less the blocks' posterior mean
    omitted: Mapping[int, Omitted]
    neighbours: int
    span: tuple[float, float] = (0.0, 0.0)  # of the rows' times

    @cached_property
    def fields(self) -> Fields:
        return Fields(self.rows.basis, self.design, self.omitted, self.span)

    def coefficients(self, points: Array) -> Array:
        """(c, k) posterior means."""

        def at(some: Ints) -> Array:
            return self.means(points[some], self.kriging(points[some])[0])

        return self._by_tiles(at, points, self.design.coefficients)

    def means(self, points: Array, weights: csr_array, values: Values | None = None) -> Array:
        """Of one tile, which has these kriging weights."""
        found = self.fields.straight(values or self.fields(points), self.effects[:, None])[:, :, 0]
        found[:, 0] += weights @ self.residual_means
        return found

    def curves(self, X: Array) -> Array:
        """(c,) the sum of the curves."""
        total = np.zeros(len(X))
        for (term, kind), span in self.design.spans.items():
            basis = self.design.terms[term].basis
            if kind == "curve" and basis.curve:
                total += basis.curve(basis.straight(X)[:, 0]) @ self.effects[span]
        return total

    def curve(self, term: int, z: Array) -> tuple[Array, Array]:
        """One term's curve at values of its straight column, and the variance there."""
        curve, span = self.design.terms[term].basis.curve, self.design.spans[term, "curve"]
        assert curve is not None
        return curve(z) @ self.effects[span], ((curve(z) @ self.root[span]) ** 2).sum(axis=1)

    def trend(self, term: int, times: Array) -> tuple[Array, Array]:
        """(c, w) what time adds to a term's w coefficients, and the (c, w, w) covariances."""
        span, own = self.design.spans[term, "trend"], self.design.terms[term]
        periods, shape = self.fields.periods(times), (own.basis.width, own.periods, -1)
        half = np.einsum(
            "cp,wpb->cwb", periods[term], self.root[span].reshape(shape), optimize=True
        )
        left = self.fields.in_time(term, times, periods)[:, None, None] * np.eye(shape[0])
        means = periods[term] @ self.effects[span].reshape(shape[:2]).T
        return means, half @ half.transpose(0, 2, 1) + left

    def covariances(self, points: Array) -> Array:
        """(c, k, k)"""
        k = self.design.coefficients
        return self._by_tiles(lambda some: self.moments(points[some])[1], points, k, k)

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The means and the covariances of one tile."""
        k, values, (weights, variances) = (
            self.design.coefficients,
            self.fields(points),
            self.kriging(points),
        )
        half = self.fields.straight(values, self.root)
        half[:, 0] -= self.kriged_columns(*used_columns(weights)) @ self.root
        found = half @ half.transpose(0, 2, 1)
        found[:, range(k), range(k)] += self.fields.left_out(points, values)
        found[:, 0, 0] += variances
        return self.means(points, weights, values), found

    def variances(self, X: Array, points: Array) -> Array:
        """(c,) of the linear predictor."""

        def at(some: Ints) -> Array:
            values, (weights, variances) = self.fields(points[some]), self.kriging(points[some])
            columns = self.design.matrix(self.design.narrow(X[some], values.periods), values.places)
            half = (columns - self.kriged_columns(*used_columns(weights))) @ self.root
            omitted = (
                self.fields.left_out(points[some], values) * self.design.straight(X[some]) ** 2
            )
            return np.einsum("ij,ij->i", half, half) + omitted.sum(axis=1) + variances

        return self._by_tiles(at, points) + self._beyond(X)

    def _beyond(self, X: Array) -> Array:
        """(c,) variances. A curve is flat past the data, but might have gone on as it ended."""
        total = np.zeros(len(X))
        for t, term in self.design.terms.items():
            if term.curved and (curve := term.basis.curve):
                z, (low, high) = term.basis.straight(X)[:, 0], curve.values[[0, -1]]
                step = _END * (high - low)
                ends = self.curve(t, np.array([low, low + step, high - step, high]))[0]
                first, _, last = np.diff(ends) / step
                total += (first * np.minimum(z - low, 0) + last * np.maximum(z - high, 0)) ** 2
        return total

    @property
    def tile(self) -> int:
        """The most points whose covariances are worked out at once."""
        return min(_TILE, max(_TILE * 8000 // (self.design.width * self.design.coefficients), 64))

    def prepare(self) -> None:
        """Call it before threads share the posterior."""
        _ = self._nearest, self.residual_means, self.fields

    def _by_tiles(self, work: Callable[[Ints], Array], points: Array, *shape: int) -> Array:
        """Points that lie together share their neighbours."""
        out, order = np.empty((len(points), *shape)), spatial_order(points)
        self.prepare()

        def fill(part: slice) -> None:
            check_time(self.rows.deadline)
            out[order[part]] = work(order[part])

        in_parallel(fill, tiles(len(points), self.tile))
        return out

    @cached_property
    def residual_means(self) -> Array:
        return self.errors.averaging @ self.residuals

    @cached_property
    def _nearest(self) -> Callable[[Array], Ints]:
        places = self.rows.points
        if isinstance(self.process, SpaceTime):
            return Candidates(places).nearest(self.process, self.errors.of_means, self.neighbours)
        tree, ranks = self.rows.tree, range(1, min(self.neighbours, len(places)) + 1)
        return lambda points: tree.query(points[:, :3], ranks)[1]

    def kriging(self, points: Array) -> tuple[csr_array, Array]:
        places = self.rows.points
        if not self.process.variance:
            return csr_array((len(points), len(places))), np.zeros(len(points))
        return kriging(self.process, places, self.errors.of_means, points, self._nearest(points))

    def place_columns(self, places: Ints) -> Array:
        """(places, width) their means of the design."""
        design, rows = self.design, self.rows
        narrow = rows.narrow_means(design, self.errors.averaging[places])
        return design.matrix(narrow, rows.basis(rows.points[places], design.functions))

    def kriged_columns(self, weights: csr_array, places: Ints) -> Array:
        """(c, width) the weights times those places' columns."""
        total = np.zeros((weights.shape[0], self.design.width))
        for part in blocks(len(places), _SOURCES):
            total += weights[:, part] @ self.place_columns(places[part])
        return total
