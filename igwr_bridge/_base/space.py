"""Where and when the observations are, and the one distance that every model uses."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.clock import Clock
from igwr_bridge._base.points import Frame, Points, largest_distance, squared_distances
from igwr_bridge._base.threads import blocks, thread_count

EARTH_RADIUS_KM = 6371.0


def _some(rows: slice | Ints, *arrays: Any) -> list[Any]:
    return [None if a is None else a[rows] for a in arrays]


@dataclass(frozen=True, eq=False)
class Places:
    """Places other than the observations: (c, 2) `coords`, or the user's (c, n) distances."""

    coords: Array | None = None
    matrix: Array | None = None
    shapes: Any = None  # as in `Space`
    labels: Any = None  # only of rows that were held out of the space's own data
    time: Array | None = None  # (c,), on the space's `clock`

    def __len__(self) -> int:
        known = self.coords if self.matrix is None else self.matrix
        assert known is not None
        return len(known)

    def take(self, rows: slice | Ints) -> "Places":
        return Places(*_some(rows, self.coords, self.matrix, self.shapes, self.labels, self.time))


@dataclass(frozen=True, eq=False)
class Space:
    """Planar, great-circle (km) or the user's distances. A `matrix` overrides `coords`."""

    coords: Array | None  # (n, 2): x then y
    longlat: bool = False
    matrix: Array | None = None  # (n, n): row o holds the distances from place o
    unit: str = ""  # "km", "m", ...; empty where unknown
    shapes: Any = None  # (n,) a GeometryArray, if the data have polygons
    labels: Any = None  # (n,) the rows' index in the data
    time: Array | None = None  # (n,). It is no part of a distance
    clock: Clock | None = None  # what `time` counts

    def __len__(self) -> int:
        return len(self.places)

    @property
    def places(self) -> Places:
        return Places(self.coords, self.matrix, time=self.time)

    @property
    def kind(self) -> str:
        if self.matrix is not None:
            return "user-supplied"
        return "great-circle" if self.longlat else "planar"

    @property
    def radius(self) -> float:
        """Distance units for each unit of `points`."""
        return EARTH_RADIUS_KM if self.kind == "great-circle" else 1.0

    @cached_property
    def _frame(self) -> Frame:
        assert self.coords is not None
        return Frame.around(self.coords, self.longlat)

    @cached_property
    def points(self) -> Points:
        return self.points_of(self.places)

    def points_of(self, places: Places) -> Points:
        assert places.coords is not None
        return self._frame.points(places.coords)

    def planar(self, places: Places) -> Array:
        """(c, 2) coordinates. Degrees become km, on axes centred on the observations."""
        assert places.coords is not None
        return self.points_of(places).chart * EARTH_RADIUS_KM if self.longlat else places.coords

    def distances(self, rows: slice | Ints = slice(None), places: Places | None = None) -> Array:
        """A new (rows, n) array of distances from `places` (default: the observations)."""
        if self.matrix is not None:
            matrix = (self.places if places is None else places).matrix
            assert matrix is not None
            return np.array(matrix[rows])
        if places is None:
            origins = self.points.xyz[:, rows]
        else:
            assert places.coords is not None
            origins = self._frame.points(places.coords[rows]).xyz
        block = squared_distances(origins, self.points.xyz, self.longlat)
        np.sqrt(block, out=block)
        return np.multiply(block, EARTH_RADIUS_KM, out=block) if self.longlat else block

    @cached_property
    def largest(self) -> float:
        """The largest distance between two observations."""
        if self.matrix is not None:
            return float(self.matrix.max())
        return self.radius * largest_distance(self.points, self.points)

    def nearest(self, k: int, places: Places | None = None) -> Ints:
        """(c, k) nearest observations to `places`; by default to each observation, itself left out.

        Equally near observations are taken in an order that depends on the data alone.
        """
        own = places is None
        count = min(k + own, len(self))
        if self.matrix is None:
            origins = self.points if places is None else self.points_of(places)
            tree = KDTree(self.points.xyz.T, balanced_tree=False)
            found = tree.query(origins.xyz.T, k=range(1, count + 1), workers=thread_count())[1]
        else:
            c = len(self if places is None else places)
            found = np.vstack(
                [
                    np.argsort(self.distances(rows, places), axis=1, kind="stable")[
                        :, :count
                    ].copy()
                    for rows in blocks(c, 256)
                ]
            )
        if not own:
            return found
        itself = found == np.arange(len(found))[:, None]
        itself[~itself.any(axis=1), -1] = True  # crowded out by others at the same place
        return found[~itself].reshape(len(found), count - 1)

    def take(self, rows: Ints) -> "Space":
        """The space of some of the observations."""
        coords = None if self.coords is None else self.coords[rows]
        matrix = None if self.matrix is None else self.matrix[np.ix_(rows, rows)]
        shapes, labels, time = _some(rows, self.shapes, self.labels, self.time)
        return Space(coords, self.longlat, matrix, self.unit, shapes, labels, time, self.clock)

    def seen_from(self, rows: Ints, training: Ints) -> Places:
        """The observations `rows` as new places for the space `take(training)`."""
        coords = None if self.coords is None else self.coords[rows]
        matrix = None if self.matrix is None else self.matrix[np.ix_(rows, training)]
        return Places(coords, matrix, *_some(rows, self.shapes, self.labels, self.time))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
