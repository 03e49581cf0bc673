"""One point for each shape."""

from typing import TYPE_CHECKING

import numpy as np

from igwr_bridge._base.arrays import Array

if TYPE_CHECKING:
    from geopandas import GeoSeries


def centroids(geometry: "GeoSeries") -> Array:
    """(n, 2) centroids in the plane of the geometry's own CRS; NaN where a shape is missing."""
    import shapely

    shapes = np.array(geometry.to_numpy(), dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    extended = np.flatnonzero(shapely.get_type_id(shapes) > 0)
    degrees = geometry.crs is not None and geometry.crs.is_geographic
    joined = _join_at_180(shapes, extended) if degrees else extended[:0]
    shapes[extended] = shapely.centroid(shapes[extended])
    points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
    points[joined, 0] -= 360 * (points[joined, 0] > 180)
    return points


def _join_at_180(shapes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Move the western parts of shapes that cross the 180th meridian east. Returns their rows."""
    import shapely

    def width(some: np.ndarray) -> Array:
        bounds = shapely.bounds(some)
        return bounds[:, 2] - bounds[:, 0]

    wide = rows[width(shapes[rows]) > 180]
    moved = shapely.transform(shapes[wide], lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0]))
    narrower = width(moved) < 180
    shapes[wide[narrower]] = moved[narrower]
    return wide[narrower]
