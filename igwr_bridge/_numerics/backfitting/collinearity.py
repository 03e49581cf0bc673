"""Collinearity where each column has its own kernel.

The condition number is Oshan et al.'s (2019), of the design with each column times its own kernel
weights. A product of two kernels has no fast sum, so with many rows the distant ones are taken in
groups. A column's variance inflation factor is the one under its own kernel.
"""

import math

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.points import squared_distances
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._numerics import collinearity, local
from igwr_bridge._numerics.backfitting.fitting import sums_at
from igwr_bridge._numerics.backfitting.task import BackfitHistory
from igwr_bridge._numerics.monte_carlo import neighbour_ranks
from igwr_bridge._numerics.sums.kernel import Kernel, weigh

_EXACT_ROWS = 4000
_ANGLE = 0.15  # a group's largest radius, as a share of its distance
_BRANCHES = 4
_PLACES = 64  # which share their groups


def by_column(history: BackfitHistory, weights: Array | None) -> collinearity.Collinearity:
    X, sums = history.design[:, 1:], sums_at(history, None)
    moments, inflation = collinearity.standard_moments(X, weights), np.empty(X.shape)
    for bandwidth in np.unique(history.bandwidths[1:]):
        own = history.bandwidths[1:] == bandwidth
        kernel = Kernel(history.shape, float(bandwidth), history.adaptive)
        inflation[:, own] = collinearity.inflation(sums(kernel, moments))[:, own]
    exact = len(X) <= _EXACT_ROWS or history.space.matrix is not None
    return collinearity.Collinearity(condition_numbers(history, weights, exact), inflation, exact)


def condition_numbers(history: BackfitHistory, weights: Array | None, exact: bool) -> Array:
    space, n = history.space, len(history.design)
    moments = local.moments(history.design) * (1.0 if weights is None else weights[:, None])
    if exact:

        def of_rows(part: slice) -> Array:
            return _conditions(history, space.distances(part) ** 2, np.ones(n), moments)

        return np.concatenate(in_parallel(of_rows, blocks(n, _PLACES)))
    ranks = np.asarray(neighbour_ranks(space))
    order = np.argsort(ranks)
    xyz = np.ascontiguousarray(space.points.xyz[:, order])
    groups = _Groups(xyz.T, moments[order])

    def of_groups(part: slice) -> Array:
        seen = groups.seen_from(xyz.T[part])
        ends = (np.ascontiguousarray(xyz[:, rows]) for rows in (part, groups.middle[seen]))
        squares = squared_distances(next(ends), next(ends), space.longlat) * space.radius**2
        return _conditions(history, squares, groups.count[seen], groups.totals[seen])

    return np.concatenate(in_parallel(of_groups, blocks(n, _PLACES)))[ranks]


def _conditions(history: BackfitHistory, squares: Array, counts: Array, totals: Array) -> Array:
    """From (c, g) squared distances to groups, their sizes, and their (g, q) summed moments."""
    k, widths = history.design.shape[1], {float(b): np.array([b]) for b in history.bandwidths}
    if history.adaptive:
        order, each = np.argsort(squares, axis=1), np.arange(len(squares))
        reached = np.cumsum(counts[order], axis=1)
        for count in filter(math.isfinite, widths):
            last = order[each, np.argmax(reached >= min(count, reached[0, -1]), axis=1)]
            widths[count] = np.sqrt(squares[each, last]) * history.constants.edge
    by_width = {b: weigh(squares.copy(), history.shape, width) for b, width in widths.items()}
    kernels = [by_width[b] for b in history.bandwidths]
    pairs = zip(*np.triu_indices(k), totals.T, strict=True)
    packed = np.column_stack([(kernels[a] * kernels[b]) @ total for a, b, total in pairs])
    return collinearity.scaled_condition(packed[:, local.slots(k)])


class _Groups:
    """Runs of 1, 4, 16, ... rows, which are in an order that keeps neighbours close."""

    def __init__(self, points: Array, moments: Array) -> None:
        n, levels, self._points = len(points), [], points
        for level in range(math.ceil(math.log(n, _BRANCHES)) + 1):
            group = np.arange(n) // _BRANCHES**level
            starts, count = np.arange(0, n, _BRANCHES**level), np.bincount(group).astype(float)
            centre = np.add.reduceat(points, starts) / count[:, None]
            middle = np.lexsort((np.square(points - centre[group]).sum(axis=1), group))[starts]
            apart = np.linalg.norm(points - points[middle[group]], axis=1)
            radius = np.maximum.reduceat(apart, starts)
            levels.append((middle, radius, count, np.add.reduceat(moments, starts)))
        self._first = np.cumsum([0, *(len(level[0]) for level in levels)])
        parts = (np.concatenate(each) for each in zip(*levels, strict=True))
        self.middle, self._radius, self.count, self.totals = parts

    def seen_from(self, places: Array) -> Ints:
        """The largest groups that are far from all of these places. Each row is in one."""
        low, high, found, open_ = places.min(axis=0), places.max(axis=0), [], np.zeros(1, np.intp)
        for level in reversed(range(len(self._first) - 1)):
            groups = self._first[level] + open_
            groups = groups[groups < self._first[level + 1]]
            at = self._points[self.middle[groups]]
            far = self._radius[groups] <= _ANGLE * np.linalg.norm(at - at.clip(low, high), axis=1)
            found.append(groups[far])
            split = groups[~far] - self._first[level]
            open_ = (split[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
        return np.concatenate(found)
