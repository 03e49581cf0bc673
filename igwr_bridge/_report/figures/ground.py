"""Places made ready for mapping, once for all maps: as polygons, dots, or a grid of cells."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._report.figures.scale_bar import Ruler

MOST_POLYGONS, MOST_DOTS = 30_000, 10_000  # more places than these are pooled over a grid
_DETAIL = 1 / 600  # of the map's size: finer bends of an outline cannot be seen
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)

Pooling = Literal["mean", "extreme"]  # a mean would hide the one row that a diagnostic is to find


@dataclass(frozen=True, eq=False)
class Pooled:
    """One entry for each polygon, dot or cell."""

    values: Array  # NaN where it is marked or has no row
    marked: Mask
    muted: Mask
    present: Mask  # whether it has any row


@dataclass(frozen=True, eq=False)
class Ground:
    xy: Array  # (places, 2): a point in each distinct place
    outlines: list[Path] | None
    bounds: tuple[float, float, float, float]  # left, right, bottom, top
    aspect: float  # the length of a unit of y, in units of x
    grid: tuple[int, int] | None  # its shape, where there are cells
    owner: Ints  # each row's polygon, dot or cell
    ruler: Ruler

    @classmethod
    def of(
        cls, coords: Array | None, longlat: bool, geometry: Any, crs: Any = None
    ) -> "Ground | None":
        """Polygons if every place has one, else coordinates, which are in `crs`, else None."""
        shapes = None if geometry is None else np.asarray(geometry.array)
        if shapes is not None and not (shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
            areas = np.isin(shapely.get_type_id(shapes), _POLYGONS).all()
            if areas or coords is None:
                first, owner = _distinct(np.c_[shapely.bounds(shapes), shapely.area(shapes)])
                drawn = areas and len(first) <= MOST_POLYGONS
                if drawn or coords is None:
                    crs, size = geometry.crs, np.abs(shapely.total_bounds(shapes)).max()
                    longlat = crs.is_geographic if crs else longlat and size <= 360
                    xy = shapely.get_coordinates(shapely.point_on_surface(shapes[first]))
                    return cls._framed(xy, owner, longlat, shapes[first] if drawn else None, crs)
        if coords is None:
            return None
        first, owner = _distinct(coords)
        return cls._framed(
            coords[first], owner, longlat or bool(crs and crs.is_geographic), None, crs
        )

    @classmethod
    def _framed(cls, xy: Array, owner: Ints, longlat: bool, shapes: Any, crs: Any) -> "Ground":
        extent = xy if shapes is None else shapely.get_coordinates(shapes)
        if longlat and (west := _western_edge(extent[:, 0])) is not None:
            xy, extent = _unwrapped(xy, west), _unwrapped(extent, west)
            if shapes is not None:
                shapes = shapely.transform(shapes, lambda points: _unwrapped(points, west))
        low, high = extent.min(axis=0), extent.max(axis=0)
        aspect = 1 / max(np.cos(np.radians((low[1] + high[1]) / 2)), 0.1) if longlat else 1.0
        scale = np.array([1, aspect])
        size = float(((high - low) * scale).max()) or 1.0
        # A transect, or a single point, still gets a map with two dimensions.
        half = np.maximum((high - low) * scale / 2, size / 8) + size * 0.025
        (left, bottom), (right, top) = ((low + high) / 2 + s * half / scale for s in (-1, 1))
        grid = None
        if shapes is None and len(xy) > MOST_DOTS:
            counts = np.ceil(half / half.max() * np.clip(len(xy) ** 0.5 * 0.8, 150, 300))
            i, j = ((xy - (left, bottom)) / (2 * half / scale) * counts).astype(int).T
            owner, grid = (j * int(counts[0]) + i)[owner], (int(counts[1]), int(counts[0]))
        outlines = None if shapes is None else _outlines(shapes, size * _DETAIL / aspect)
        ruler = Ruler.of(bounds := (left, right, bottom, top), longlat, crs)
        return cls(xy, outlines, bounds, aspect, grid, owner, ruler)

    @property
    def shape(self) -> float:
        """Height over width."""
        left, right, bottom, top = self.bounds
        return (top - bottom) * self.aspect / (right - left)

    def pools(self, rows: Mask | None) -> bool:
        """Whether any polygon, dot or cell stands for several of these rows."""
        return bool(np.bincount(self.owner if rows is None else self.owner[rows]).max() > 1)

    def pooled(
        self, values: Array, muted: Mask | None, rows: Mask | None, pooling: Pooling
    ) -> Pooled:
        """Rows at one place are never drawn over each other, or the last would stand for all.

        A place is marked, or muted, if most of its rows are. A value that is not finite is a mark.
        """
        chosen = slice(None) if rows is None else rows
        owner, values = self.owner[chosen], values[chosen]
        size = len(self.xy) if self.grid is None else self.grid[0] * self.grid[1]
        known = np.isfinite(values)
        count, counted = np.bincount(owner, None, size), np.bincount(owner, known, size)
        if pooling == "mean":
            found = np.bincount(owner, np.where(known, values, 0), size) / np.maximum(counted, 1)
        else:
            low, high = np.zeros((2, size))
            np.minimum.at(low, owner[known], values[known])
            np.maximum.at(high, owner[known], values[known])
            found = np.where(high >= -low, high, low)
        marked, grey = 2 * counted < count, np.zeros(size, bool)
        if muted is not None:
            grey = (2 * np.bincount(owner, muted[chosen], size) > count) & ~marked
        return Pooled(np.where(marked | (count == 0), np.nan, found), marked, grey, count > 0)


def _distinct(keys: Array) -> tuple[Ints, Ints]:
    """The first row of each place, and each row's place."""
    owner = pd.DataFrame(keys).groupby(list(range(keys.shape[1])), sort=False).ngroup().to_numpy()
    return np.unique(owner, return_index=True)[1], owner


def _western_edge(longitudes: Array) -> float | None:
    """Where the map should start, if the longitudes as written would cut the places in two."""
    degrees = np.unique(np.floor(longitudes) % 360)
    gaps = np.diff(degrees, append=degrees[0] + 360)
    k = int(gaps.argmax())
    if 360 - gaps[k] > np.ptp(longitudes) - 20:
        return None
    return float(degrees[k] + gaps[k] / 2 + 0.5) % 360


def _unwrapped(points: Array, west: float) -> Array:
    return np.column_stack([(points[:, 0] - west) % 360 + west, points[:, 1]])


def _outlines(shapes: Any, detail: float) -> list[Path]:
    """One path a place. Normalising winds holes against their shells, which leaves them open."""
    parts, owner = shapely.get_parts(
        shapely.normalize(shapely.simplify(shapes, detail)), return_index=True
    )
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    codes = np.full(len(points), Path.LINETO)
    codes[starts], codes[starts - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = np.searchsorted(owner[part[ring]], np.arange(1, len(shapes)))
    return list(map(Path, np.split(points, cuts), np.split(codes, cuts)))
