"""Kernel sums in space and time: directly, over the leaves of a k-d tree that are within reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.points import squared_distances
from igwr_bridge._base.space import Space
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gtwr.kernel import FAR, WIDEST, SpaceTimeKernel, exclude
from igwr_bridge._numerics.gtwr.targets import Targets, times_of
from igwr_bridge._numerics.sums.patches import rows_in

TREE_FROM_ROWS = 2000
_LEAF = 32
_BLOCK = 64  # targets that are taken together
_TILE = 1024  # observations whose weights for a block stay in the cache


@dataclass(frozen=True, eq=False)
class _Leaves:
    """Leaf i holds the points order[start[i]:stop[i]]."""

    order: Ints
    start: Ints
    stop: Ints

    @classmethod
    def of(cls, points: Array, size: int) -> "_Leaves":
        tree = cKDTree(points, leafsize=size)
        # Points that coincide are one leaf, however many.
        starts, cells = list[int](), [tree.tree]
        while cells:
            cell = cells.pop()
            if cell.split_dim < 0:
                starts += range(cell.start_idx, cell.end_idx, size)
            else:
                cells += [cell.greater, cell.lesser]
        return cls(tree.indices, np.array(starts), np.array([*starts[1:], len(points)]))

    def rows(self, leaves: Ints) -> Ints:
        return rows_in(leaves, self.order, self.start, self.stop)


class SpaceTimeSums:
    """Weighted sums of the observations' values at `targets`. Call it outside `in_parallel`."""

    def __init__(
        self,
        space: Space,
        kernel: SpaceTimeKernel,
        targets: Targets,
        deadline: Deadline | None = None,
    ) -> None:
        self.space, self.kernel, self.deadline = space, kernel, deadline or Deadline()
        self._time = times_of(space)
        self._gaps = np.zeros(len(targets))
        if not targets.on_own_dates(self._time):
            dates = np.unique(self._time)
            targets = targets.held(dates, kernel.horizon)
            self._gaps = np.abs(targets.time - targets.nearest_dates(dates))
        self.targets = targets
        # As in BGWR, a row that is left out still counts as its own first neighbour.
        self._neighbours = kernel.kernel.bandwidth - (targets.groups is not None)
        self._counting = kernel.kernel.adaptive and kernel.kernel.bandwidth < np.inf
        self._theirs = self._ours = np.zeros((3, 0))
        if space.matrix is None:
            self._theirs = space.points.xyz
            if targets.places is None:
                self._ours = self._theirs[:, targets.rows]
            else:
                self._ours = space.points_of(targets.places).xyz

    def __call__(self, values: Array, squared: bool = False) -> Array:
        """(c, q) sums of (n, q) `values` times the weights, or times their squares."""
        out = np.zeros((len(self.targets), values.shape[1]))
        if len(values) < TREE_FROM_ROWS and self._symmetric:
            return self._by_halves(values, squared, out)

        def work(block: Ints) -> None:
            check_time(self.deadline)
            if len(values) < TREE_FROM_ROWS:
                out[block] = self.weights(block, squared) @ values
                return
            widths, near = self._within_reach(block)
            total, gaps = out[block], self._gaps[block]
            for part in blocks(len(near), _TILE):
                weights = self.kernel.weigh(self.squares(block, near[part]), widths, gaps, squared)
                total += weights @ values.take(near[part], axis=0)
            out[block] = total

        in_parallel(work, self._blocks)
        return out

    @property
    def _symmetric(self) -> bool:
        """Each of two observations has the same weight in the other's fit."""
        targets, fixed = self.targets, not self._counting and self.space.matrix is None
        every = targets.rows is not None and np.array_equal(
            targets.rows, np.arange(len(self._time))
        )
        return fixed and every and bool(np.isinf(targets.latest).all())

    def _by_halves(self, values: Array, squared: bool, out: Array) -> Array:
        """A block's weights for the later rows are also theirs for the block."""

        def work(part: slice) -> tuple[Array, Array]:
            check_time(self.deadline)
            squares = self.squares(np.arange(part.start, part.stop), slice(part.start, None))
            weights = self.kernel.weigh(squares, self.widths(squares), self._gaps[part], squared)
            return weights @ values[part.start :], weights[:, len(weights) :].T @ values[part]

        def add(part: slice, sums: tuple[Array, Array]) -> None:
            out[part] += sums[0]
            out[part.stop :] += sums[1]

        in_parallel(work, blocks(len(values), 2 * _BLOCK), add)
        return out

    def weights(self, block: Ints, squared: bool = False) -> Array:
        """A new (block, n) array of some targets' weights. It may be called in `in_parallel`."""
        squares = self.squares(block)
        return self.kernel.weigh(squares, self.widths(squares), self._gaps[block], squared)

    def widths(self, squares: Array) -> Array:
        """The kernel's width for each row of squared distances."""
        if self._counting:
            return self.kernel.widths(squares, self._neighbours)
        return np.full(len(squares), min(self.kernel.kernel.bandwidth, WIDEST))

    def squares(self, block: Ints, near: Ints | slice = slice(None)) -> Array:
        """Squared distances from some targets to some observations; FAR to those not to be used."""
        space, targets = self.space, self.targets
        if space.matrix is None:
            squares = squared_distances(self._ours[:, block], self._theirs[:, near], space.longlat)
            if space.longlat:
                squares *= space.radius**2
        else:
            rows = block if targets.rows is None else targets.rows[block]
            matrix = space.matrix if targets.places is None else targets.places.matrix
            assert matrix is not None
            chosen = matrix[rows] if isinstance(near, slice) else matrix[np.ix_(rows, near)]
            squares = np.square(chosen, dtype=np.float64, order="C")
        theirs = np.array(self._time[near])
        self.kernel.metric.join(squares, targets.time[block], theirs, targets.latest[block])
        if targets.groups is not None and targets.rows is not None:
            exclude(squares, targets.groups[targets.rows[block]], targets.groups[near])
        return squares

    def _points(self, xyz: Array, time: Array) -> Array:
        """(c, 4). A chord is no longer than its arc, and the user's distances are at least 0."""
        where = xyz.T * self.space.radius if xyz.size else np.zeros((len(time), 3))
        return np.ascontiguousarray(np.column_stack([where, time]))

    def _leaves_of(self, points: Array, size: int) -> _Leaves:
        metric = self.kernel.metric
        return _Leaves.of((points - points[0]) * [*[metric.space] * 3, metric.time], size)

    @cached_property
    def _blocks(self) -> list[Ints]:
        c = len(self.targets)
        if len(self._time) < TREE_FROM_ROWS or c == 0:
            return [np.arange(part.start, part.stop) for part in blocks(c, 2 * _BLOCK)]
        sources = self._points(self._theirs, self._time)
        self._leaves = leaves = self._leaves_of(sources, _LEAF)
        self._low, self._high = (
            np.ascontiguousarray(end.reduceat(sources[leaves.order], leaves.start).T)
            for end in (np.minimum, np.maximum)
        )
        self._origins = self._points(self._ours, self.targets.time)
        ours = self._leaves_of(self._origins, _BLOCK)
        return np.split(ours.order, ours.start[1:])

    def _within_reach(self, block: Ints) -> tuple[Array, Ints]:
        """A block's widths, and the observations that can have weight in its fits."""
        latest = self.targets.latest[block]
        least = self.kernel.metric.least(self._origins[block], latest, self._low, self._high)

        def within(distances: Array) -> Ints:
            bound = np.minimum(distances, FAR**0.5 / 2)[:, None] ** 2 * (1 + 1e-9)
            return self._leaves.rows(np.flatnonzero((least <= bound).any(axis=0)))

        if self.kernel.compact and not self._counting:
            widths = self.widths(least)
            return widths, within(self.kernel.reach(widths, widths))
        wanted = self._neighbours if self._counting else 1
        # Any rows give a bound on the distance to the k-th nearest, and near rows a good one.
        order, count = np.argsort(least.mean(axis=0)), 2 * wanted + 4 * _LEAF
        held = np.cumsum((self._leaves.stop - self._leaves.start)[order])
        while True:
            squares = self.squares(block, self._leaves.rows(order[: held.searchsorted(count) + 1]))
            bound, whole = self.kernel.widths(squares, wanted), count >= held[-1]
            if whole or bound.max() < WIDEST:
                break
            count *= 4
        if self._counting and not whole:
            squares = self.squares(block, within(bound))
        widths = self.widths(squares)
        return widths, within(self.kernel.reach(widths, np.sqrt(squares.min(axis=1))))
