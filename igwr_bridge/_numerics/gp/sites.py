"""Sites, which are places at a time, and the neighbours on which each is conditioned.

No one distance serves a sum of processes. A site's candidates are its nearest in space, in time,
and in both. Of those, it takes one after another the one that tells most about it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from igwr_bridge._base.arrays import Array, Ints, compiled
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._numerics.gp.matern import SpaceTime, add_joint, fill_covariances
from igwr_bridge._numerics.gp.places import distinct, earlier_neighbours
from igwr_bridge._numerics.gp.rows import PlacedRows, tiles

_SLAB = 12_000  # rows, close in time, within which sites lie in spatial order
_SLOWEST = 2.0**-14  # the speed at which time only settles ties between places
_TIE = 1e-6  # of a gain, which rounding must not settle


def at_sites(rows: PlacedRows) -> PlacedRows:
    """The same rows, with sites for their places. The time is the last column of X."""
    times = rows.X[:, -1]
    slabs = np.searchsorted(np.sort(times), times) // _SLAB
    keys, site = distinct(np.column_stack([times, rows.place, slabs]))
    points = np.column_stack([rows.points[keys[:, 1].astype(np.intp)], keys[:, 0]])
    return replace(rows, place=site, points=points)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Of sites at these (m, 4) points. A speed is the distance that a unit of time counts for."""

    points: Array

    @cached_property
    def _order(self) -> Ints:
        """At random, which unlike the max-min order needs no speed."""
        return np.random.RandomState(0).permutation(len(self.points))

    @cached_property
    def _known(self) -> dict[tuple[float, int], Ints]:
        return {}

    @cached_property
    def step(self) -> float:
        """The median gap between successive times."""
        return float(np.median(np.diff(np.unique(self.points[:, 3]))))

    def _speeds(self, process: SpaceTime) -> list[float]:
        """Powers of 2, which change no tie."""
        own, fastest = process.joint.range / process.memory, 4 / self.step
        logs = np.log2([_SLOWEST, np.clip(own, _SLOWEST, fastest), fastest])
        return (4.0 ** np.round(logs / 2)).tolist()

    def earlier(self, process: SpaceTime, noise: Array, most: int, some: Ints | slice) -> Ints:
        """(some, most) neighbours among the sites before each; -1 where they run out."""
        pools = []
        for speed in self._speeds(process):
            if (speed, most) not in self._known:
                scaled = self.points * [1, 1, 1, speed]
                self._known[speed, most] = earlier_neighbours(scaled, self._order, most)
            pools.append(self._known[speed, most][some])
        pool, targets = np.hstack(pools), self.points[some]
        parts = in_parallel(
            lambda part: self._chosen(process, noise, targets[part], pool[part], most),
            tiles(len(pool)),
        )
        return np.vstack(parts)

    def nearest(self, process: SpaceTime, noise: Array, most: int) -> Callable[[Array], Ints]:
        """A function that gives any (c, 4) points their neighbours among all sites."""
        scales = [np.array([1, 1, 1, speed]) for speed in self._speeds(process)]
        trees = [KDTree(self.points * scale, balanced_tree=False) for scale in scales]
        most = min(most, len(self.points))
        span = self.points[:, 3].min(), self.points[:, 3].max()

        def near(targets: Array) -> Ints:
            inside = np.column_stack([targets[:, :3], targets[:, 3].clip(*span)])
            pairs = zip(trees, scales, strict=True)
            pool = np.hstack([tree.query(inside * s, range(1, most + 1))[1] for tree, s in pairs])
            return self._chosen(process, noise, targets, pool, most)

        return near

    def _chosen(
        self, process: SpaceTime, noise: Array, targets: Array, pool: Ints, most: int
    ) -> Ints:
        near = np.full((len(targets), most), -1)
        targets, pool = np.ascontiguousarray(targets), np.sort(pool, axis=1)
        _choose(self.points, noise, targets, pool, process.parameters, near)
        return near


@compiled
def _choose(
    points: Array, noise: Array, targets: Array, pool: Ints, parameters: Array, near: Ints
) -> None:
    """A Cholesky factor whose pivot lowers the target's variance most. `pool` rises by row."""
    most, size = near.shape[1], pool.shape[1]
    own, where = np.empty(size, np.intp), np.empty((4, size))
    factor, work = np.empty((most + 1, size)), np.empty((3, size))
    left = np.empty(size)
    for i in range(len(targets)):
        count = 0
        for j in pool[i]:
            if j >= 0 and (count == 0 or j != own[count - 1]):
                own[count], left[count] = j, parameters[0] + parameters[5] + noise[j]
                for axis in range(4):
                    where[axis, count] = points[j, axis]
                count += 1
        shared = factor[most, :count]
        _covariances(targets[i], where, parameters, work, shared)
        for a in range(min(most, count)):
            best, top = 0, -1.0
            for j in range(count):
                if shared[j] ** 2 > top * left[j] and left[j] > 0:
                    best, top = j, shared[j] ** 2 / left[j] * (1 + _TIE) + 1e-14 * left[j]
            if top < 0:
                break
            near[i, a], row = own[best], factor[a, :count]
            _covariances(points[own[best]], where, parameters, work, row)
            for b in range(a):
                times, other = factor[b, best], factor[b, :count]
                for j in range(len(row)):
                    row[j] -= times * other[j]
            inverse = 1 / np.sqrt(left[best])
            times = shared[best] * inverse
            for j in range(len(row)):
                row[j] *= inverse
                shared[j] -= times * row[j]
                left[j] -= row[j] ** 2
            left[best] = -1.0


@compiled
def _covariances(point: Array, where: Array, parameters: Array, work: Array, out: Array) -> None:
    gaps, lags = work[0], work[1]
    for j in range(len(out)):
        gaps[j] = np.sqrt(
            (where[0, j] - point[0]) ** 2
            + (where[1, j] - point[1]) ** 2
            + (where[2, j] - point[2]) ** 2
        )
        lags[j] = abs(where[3, j] - point[3])
    fill_covariances(gaps, parameters, out)
    add_joint(gaps, lags, parameters, out)
