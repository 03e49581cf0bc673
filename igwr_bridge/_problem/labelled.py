"""Places with their labels: the observations, focal points, or the rows of new data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.space import Places
from igwr_bridge._base.spelling import either
from igwr_bridge._base.words import unused_name
from igwr_bridge._problem.checks.places import outside_warnings
from igwr_bridge._problem.dataset import Dataset
from igwr_bridge._problem.labels import row_name
from igwr_bridge._problem.places.coordinates import geometry_of, polygons
from igwr_bridge._problem.places.distances import new_distances
from igwr_bridge._problem.times import new_times


@dataclass(frozen=True, eq=False)
class Labelled:
    places: Places
    index: pd.Index
    geometry: Any  # a GeoSeries, or None

    @classmethod
    def rows_of(cls, dataset: Dataset) -> "Labelled":
        return cls(dataset.problem.space.places, dataset.index, dataset.geometry)

    @property
    def located(self) -> Mask:
        """The rows that have a place, and a time where one is needed."""
        coords, time = self.places.coords, self.places.time
        found = np.ones(len(self.index), bool) if time is None else np.isfinite(time)
        return found if coords is None else found & np.isfinite(coords.sum(axis=1))

    def only(self, rows: Mask) -> Places:
        return self.places.take(np.flatnonzero(rows))

    def series(self, values: Array | Ints | Mask, name: str) -> pd.Series:
        return pd.Series(values, self.index, name=name, copy=True)

    def table(self, values: Array, columns: Iterable[str]) -> pd.DataFrame:
        return pd.DataFrame(values, self.index, list(columns), copy=True)

    def with_geometry(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.geometry is None:
            return table
        import geopandas

        name = unused_name("geometry", table.columns)
        table[name] = self.geometry.array.copy()
        return geopandas.GeoDataFrame(table, geometry=name, crs=self.geometry.crs)


def focal_places(dataset: Dataset, focal: Any, timed: bool = False) -> Labelled:
    if dataset.problem.space.matrix is not None:
        raise InputError(
            "focal cannot be used with distances, which say nothing of other places. Fit without "
            "focal, then call "
            + either(
                "coefficients_at(distances=...).",
                'predict(type = "coefficients", distances = ...).',
            )
        )
    try:
        found = new_places(dataset, focal, None, None, timed=timed)
    except InputError as error:
        raise InputError(f"In focal: {error}") from None
    if not len(found.index):
        raise InputError("focal holds no places. Give at least one.")
    if not found.located.all():
        row = row_name(found.index, found.located.argmin())
        raise InputError(f"focal has no location{' or no time' * timed} in {row}. Remove that row.")
    return found


def new_places(
    dataset: Dataset,
    data: Any,
    coords: Any,
    distances: Any,
    time: Any = None,
    *,
    timed: bool = True,
) -> Labelled:
    """Where and when the rows of `data` are, in the training data's terms. It issues its warnings.

    `time` is a column, an array or one time for all; by default the training data's column. A
    model that is not `timed` needs none, and gets none.
    """
    space, said = dataset.problem.space, tuple[str, ...]()
    if space.matrix is None:
        if distances is not None:
            raise InputError("This model was fitted on coordinates. Leave distances out.")
        found = dataset.recipe.locate(data, coords)
        where = Labelled(
            Places(found.coords, None, polygons(found.geometry)), found.index, found.geometry
        )
    elif distances is None:
        raise InputError(
            "This model was fitted on your own distances, so it needs distances: one row for each "
            f"new place, and one column for each of the {len(space)} rows that it was fitted on."
        )
    else:
        labels = None if data is None else pd.DataFrame(data).index
        shapes = geometry_of(data) if isinstance(data, pd.DataFrame) else None
        matrix, index, said = new_distances(distances, labels, dataset.index)
        where = Labelled(Places(None, matrix, polygons(shapes)), index, None)
    if space.clock is None and time is not None:
        raise InputError("This model was fitted without time. Leave time out.")
    if timed and space.clock is not None:
        assert space.time is not None
        times = new_times(space.clock, space.time, dataset.recipe.no_data, data, where.index, time)
        where = replace(where, places=replace(where.places, time=times))
    for sentence in (*said, *outside_warnings(space, where.places, where.index)):
        warn(sentence)
    return where
