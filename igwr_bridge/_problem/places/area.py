"""The study area: the data's polygons, or a concave footprint of their points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.space import Space
from igwr_bridge._problem.dataset import Dataset
from igwr_bridge._problem.places.remote import remote_rows

_NEIGHBOURS = 6
_MOST_POINTS = 20_000  # more are thinned before they are triangulated
_LEAST_SAVING = 30.0  # degrees of longitude, for which a map is cut elsewhere than the data are


@dataclass(frozen=True, eq=False)
class Area:
    """Polygons, which may overlap, and single points; in the model's coordinates."""

    edges: Array  # (e, 2, 2): each edge's two ends, in the direction of its ring
    polygon: Ints  # (e,) which polygon an edge bounds
    size: float  # the polygons' total area
    points: Array  # (m, 2) observations that have no polygon
    unwrapped: bool = False  # longitudes were moved by 360 degrees, to keep the area in one piece

    @property
    def bounds(self) -> Array:
        """(2, 2): the least x and y, then the greatest."""
        corners = np.vstack([self.edges[:, 0], self.points])
        return np.array([corners.min(axis=0), corners.max(axis=0)])


def study_area(dataset: Dataset) -> Area:
    space = dataset.problem.space
    assert space.coords is not None
    shapes, covered = _polygons(dataset)
    edges, polygon = _edges(shapes)
    points, unwrapped = np.array(space.coords[~covered & ~_stray(space)]), False
    if space.longlat and (west := _western_edge(edges[..., 0], points[:, 0])) is not None:
        for x in (edges[..., 0], points[:, 0]):
            x -= 360 * np.floor((x - west) / 360)
        unwrapped = True
    corners = _footprint(points, space.longlat)
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    triangle = len(shapes) + np.arange(len(sides)) // 3
    edges, polygon = np.concatenate([edges, sides]), np.concatenate([polygon, triangle])
    # The shoelace formula. A hole runs against its shell, so it is taken off.
    x, y = edges[..., 0], edges[..., 1]
    size = np.abs(np.bincount(polygon, x.mean(axis=1) * (y[:, 1] - y[:, 0]))).sum()
    return Area(edges, polygon, float(size), points, unwrapped)


def _polygons(dataset: Dataset) -> tuple[Any, Mask]:
    """The distinct single polygons, and which rows have any. None unless the places lie on them."""
    import shapely

    space, geometry, crs = dataset.problem.space, dataset.geometry, dataset.recipe.crs
    none = np.empty(0, object), np.zeros(len(space), bool)
    if geometry is None or not (shapely.get_dimensions(geometry.to_numpy()) == 2).any():
        return none
    if crs is not None and geometry.crs is not None and geometry.crs != crs:
        geometry = geometry.to_crs(crs)
    shapes = geometry.to_numpy()
    boxes = shapely.bounds(shapes)
    covered = (shapely.get_dimensions(shapes) == 2) & np.isfinite(boxes).all(axis=1)
    assert space.coords is not None
    low, high, xy = boxes[covered, :2], boxes[covered, 2:], space.coords[covered]
    offset = xy - (low + high) / 2
    if space.longlat:
        offset[:, 0] = (offset[:, 0] + 180) % 360 - 180
    if 2 * (np.abs(offset) <= high - low).all(axis=1).sum() <= len(xy):
        return none  # the coordinates are columns in some other system
    parts = shapes[covered]
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    # A panel has each polygon many times.
    distinct = dict(zip(shapely.to_wkb(parts), parts, strict=True))
    return shapely.normalize(np.array(list(distinct.values()), object)), covered


def _edges(polygons: Any) -> tuple[Array, Ints]:
    import shapely

    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[1:] == ring[:-1])
    return np.stack([xy[first], xy[first + 1]], axis=1), polygon[ring[first]]


def _stray(space: Space) -> Mask:
    """Remote rows that are too few to be an island of their own."""
    stray = np.zeros(len(space), bool)
    if len(remote := remote_rows(space)):
        stray[remote] = True
        xyz = space.points.xyz.T
        island = np.unique(xyz[remote], axis=0)
        to_fellows = KDTree(island).query(xyz[remote], k=[_NEIGHBOURS + 1])[0][:, 0]
        stray[remote] = to_fellows > KDTree(xyz[~stray]).query(xyz[remote])[0]
    return stray


def _western_edge(of_edges: Array, of_points: Array) -> float | None:
    """Where to cut the globe so that the area is in one piece. None if it is so already."""
    given = np.concatenate([of_edges[:, 0], of_points])
    if np.ptp(given) <= 180:
        return None
    x = np.unique(given % 360)
    gaps = np.diff(x, append=x[0] + 360)
    if 360 - gaps.max() > np.ptp(given) - _LEAST_SAVING:
        return None
    first = (x[gaps.argmax()] + gaps.max() + 180) % 360 - 180
    west = float(first - gaps.max() / 2)
    return None if (np.ptp((of_edges - west) % 360, axis=1) > 180).any() else west


def _footprint(points: Array, longlat: bool) -> Array:
    """(t, 3, 2) the Delaunay triangles that span no gap: a concave hull, which may have holes.

    A gap is a side over twice the distance within which nine places in ten have six neighbours.
    Where all three corners are in sparse country, it is three times their own such distance.
    """
    points = _thinned(points)
    if len(points) < 3:
        return np.empty((0, 3, 2))
    plane = points - points.mean(axis=0)
    if longlat:
        plane[:, 0] *= np.cos(np.radians(np.median(points[:, 1])))
    try:
        triangles = Delaunay(plane).simplices
    except QhullError:  # they lie on a line
        return np.empty((0, 3, 2))
    spacing = KDTree(plane).query(plane, k=[min(_NEIGHBOURS + 1, len(plane))])[0][:, 0]
    width = np.hypot(*np.diff(np.quantile(plane, [0.05, 0.95], axis=0), axis=0)[0])
    local = np.minimum(3 * spacing[triangles].min(axis=1), width / 5)
    corners = plane[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return points[triangles[longest <= np.maximum(2 * np.quantile(spacing, 0.9), local)]]


def _thinned(points: Array) -> Array:
    """The distinct points; of very many, one in each small square, which spares sparse country."""
    distinct = np.unique(points[:, 0] + 1j * points[:, 1])
    points = np.column_stack([distinct.real, distinct.imag])
    if len(points) <= _MOST_POINTS:
        return points
    unit = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    for level in range(7, 31):
        square = (unit * 2**level).astype(np.int64)
        kept = np.unique(square[:, 0] << 32 | square[:, 1], return_index=True)[1]
        if 2 * len(kept) >= _MOST_POINTS:
            break
    return points[kept]
