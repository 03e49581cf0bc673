"""Kernel-weighted sums over all observations, in blocks that fit the cache."""

from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.points import box_gaps, squared_distances
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._models.native.budget import check_time
from igwr_bridge._models.native.kernels import GWRSpec, adaptive_widths, weigh

TILE = 192
NEGLIGIBLE = 1e-22  # of the weight of a place's nearest neighbour
_CELLS = 100_000  # distances in a block of whole rows


def row_blocks(count: int, n: int) -> list[slice]:
    """Blocks of `count` places, each with its distances to `n` observations."""
    return blocks(count, min(max(_CELLS // n, 16), 32 * _CELLS // n))


class KernelSums:
    """Sums of each observation's values, weighted by one kernel at any bandwidth."""

    def __init__(self, space: Space, spec: GWRSpec, deadline: Deadline) -> None:
        self.space, self.spec, self._deadline = space, spec, deadline

    def of_others(self, values: Array, bandwidth: float) -> Array:
        """(n, q) sums at each observation, itself left out."""
        space = self.space
        if self.spec.adaptive or space.matrix is not None or len(space) <= 2 * TILE:
            return self._by_rows(values, bandwidth, None)
        return self._by_tiles(values, bandwidth / space.radius)

    def at(self, places: Places, values: Array, bandwidth: float) -> Array:
        """(c, q) sums at other places."""
        return self._by_rows(values, bandwidth, places)

    def _by_rows(self, values: Array, bandwidth: float, places: Places | None) -> Array:
        space, spec = self.space, self.spec
        out = np.empty((len(space if places is None else places), values.shape[1]))

        def work(rows: slice) -> None:
            check_time(self._deadline)
            squares = self._squares(rows, places)
            widths = (
                adaptive_widths(squares, bandwidth) if spec.adaptive else bandwidth / space.radius
            )
            weights = weigh(squares, spec.kernel, widths)
            if places is None:
                np.fill_diagonal(weights[:, rows], 0.0)
            np.matmul(weights, values, out=out[rows])

        in_parallel(work, row_blocks(len(out), len(space)))
        return out

    def _squares(self, rows: slice, places: Places | None) -> Array:
        """Squared distances, in units of the space's radius."""
        space = self.space
        if space.matrix is not None:
            return np.square(space.distances(rows, places), dtype=np.float64, order="C")
        if places is None:
            return squared_distances(space.points.xyz[:, rows], space.points.xyz, space.longlat)
        assert places.coords is not None
        origins = space.points_of(Places(places.coords[rows]))
        return squared_distances(origins.xyz, space.points.xyz, space.longlat)

    @cached_property
    def _tiles(self) -> "_Tiles":
        return _Tiles(self.space)

    def _by_tiles(self, values: Array, width: float) -> Array:
        """A fixed kernel is symmetric, so one tile of weights serves its rows and its columns."""
        tiles, kernel = self._tiles, self.spec.kernel
        values = values[tiles.order]
        total = np.zeros_like(values)
        floors = NEGLIGIBLE * weigh(tiles.loneliest[None, :].copy(), kernel, width)[0]

        def work(i: int) -> list[tuple[slice, Array]]:
            rows = tiles.rows[i]
            heaviest = weigh(tiles.gaps(i)[None, :], kernel, width)[0]
            weights = weigh(tiles.squares(i, i), kernel, width)
            np.fill_diagonal(weights, 0.0)
            own = weights @ values[rows]
            parts = [(rows, own)]
            for j in np.flatnonzero(heaviest > np.minimum(floors, floors[i])):
                if j > i:
                    check_time(self._deadline)
                    weights = weigh(tiles.squares(i, j), kernel, width)
                    own += weights @ values[tiles.rows[j]]
                    parts.append((tiles.rows[j], weights.T @ values[rows]))
            return parts

        def add(_: int, parts: list[tuple[slice, Array]]) -> None:
            check_time(self._deadline)
            for rows, part in parts:
                total[rows] += part

        in_parallel(work, range(len(tiles.rows)), add)
        values[tiles.order] = total
        return values


class _Tiles:
    """The observations in groups of near neighbours. All distances are squared."""

    def __init__(self, space: Space) -> None:
        xyz = space.points.xyz
        self.order = space.points.tree.order
        self.rows = blocks(len(space), TILE)
        self._sphere = space.longlat
        self._xyz = [np.ascontiguousarray(xyz[:, self.order[rows]]) for rows in self.rows]
        self._low = np.array([tile.min(axis=1) for tile in self._xyz])
        self._high = np.array([tile.max(axis=1) for tile in self._xyz])
        nearest = ((xyz - xyz[:, space.nearest(1)[:, 0]]) ** 2).sum(axis=0)
        if self._sphere:
            nearest *= (np.pi / 2) ** 2  # no arc is longer than this, for its chord
        self.loneliest = np.array([nearest[self.order[rows]].max() for rows in self.rows])

    def squares(self, i: int, j: int) -> Array:
        return squared_distances(self._xyz[i], self._xyz[j], self._sphere)

    def gaps(self, i: int) -> Array:
        """A lower bound on the distance from tile i to each tile."""
        return (1 - 1e-12) * box_gaps(self._low[i], self._high[i], self._low, self._high)
