"""The rows of a fit, by place, and the passes over them. No pass holds all of their columns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.design import Design
from igwr_bridge._numerics.gp.kriging import used_columns

_TILE = 3000
_SHARED_FROM = 600  # rows, from which two threads are quicker than one
_KEPT_PLACES = 60_000  # up to which the eigenfunctions' values are kept


def tiles(n: int, most: int = _TILE) -> list[slice]:
    """Runs of equal length, in an even number if there are several."""
    count = 1 if n < min(_SHARED_FROM, most) else 2 * -(-n // (2 * most))
    return blocks(n, -(-n // count))


@dataclass(frozen=True, eq=False)
class PlacedRows:
    X: Array  # (n, m); any time is its last column
    place: Ints  # (n,) among the points
    points: Array  # (places, 3) distinct, and in spatial order; or (sites, 4), with their times
    basis: Eigenbasis
    deadline: Deadline = field(default_factory=Deadline)

    def __len__(self) -> int:
        return len(self.place)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, balanced_tree=False)

    @cached_property
    def _functions(self) -> Array:
        size = self.basis.size
        parts = in_parallel(
            lambda part: self.basis(self.points[part], size), tiles(len(self.points))
        )
        return np.vstack(parts)

    def prepare(self, design: Design) -> None:
        """Call it before threads ask for `functions`."""
        if design.functions and len(self.points) <= _KEPT_PLACES:
            _ = self._functions

    def functions(self, places: Ints, size: int) -> Array:
        if size and len(self.points) <= _KEPT_PLACES:
            return self._functions[places, :size]
        return self.basis(self.points[places], size)

    def narrow_means(self, design: Design, averaging: csr_array) -> Array:
        """The narrow columns' means, under some rows of the matrix that averages each place."""
        weights, rows = used_columns(averaging)
        if len(rows) <= 4 * _TILE:
            return weights @ design.narrow(self.X[rows])
        columns = weights.tocsc()
        parts = (columns[:, part] @ design.narrow(self.X[rows[part]]) for part in tiles(len(rows)))
        return np.asarray(sum(parts))

    def times(self, design: Design, effects: Array) -> Array:
        """(n, b) the design times (width, b) effects."""
        out = np.empty((len(self), effects.shape[1]))

        def fill(part: slice) -> None:
            check_time(self.deadline)
            functions = self.functions(self.place[part], design.functions)
            out[part] = design.times(design.narrow(self.X[part]), functions, effects)

        self.prepare(design)
        in_parallel(fill, tiles(len(self)))
        return out
