"""From scikit-learn's X, and the places that go with it, to a table that `fit` takes."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config

from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.words import unused_name
from igwr_bridge._problem.labels import alignment


def as_table(X: Any) -> pd.DataFrame:
    """X with text names, and without geometry."""
    if isinstance(X, pd.DataFrame):
        table = pd.DataFrame(X.loc[:, [str(dtype) != "geometry" for dtype in X.dtypes]])
        if all(isinstance(name, str) for name in table.columns):
            return table
    else:
        values = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
        if values.ndim != 2:
            raise InputError(f"X must have rows and columns; got the shape {values.shape}.")
        table = pd.DataFrame(values)
    return table.set_axis([f"x{j}" for j in range(table.shape[1])], axis=1)


def aligned(values: Any, X: Any, what: str) -> Any:
    """`values` in the order of X's rows, where both carry labels."""
    if not (isinstance(X, pd.DataFrame) and isinstance(values, pd.Series | pd.DataFrame)):
        return values
    order, warnings = alignment(values.index, X.index, what, "X")
    for sentence in warnings:
        warn(sentence)
    return values if order is None else values.iloc[order]


def coordinate_columns(coords: Any, trained_on: list[str], table: pd.DataFrame) -> list[str]:
    """The two columns that `coords` gives, by name or by position among those `trained_on`."""
    if coords is None:
        return []
    try:
        x, y = (c if isinstance(c, str) else trained_on[c] for c in coords)
    except (TypeError, ValueError, IndexError):
        x = y = None
    if x not in table.columns or y not in table.columns:
        raise InputError(f"coords must be two columns of X, by name or position; got {coords!r}.")
    return [str(x), str(y)]


def time_column(time: Any, columns: list[str]) -> str | None:
    """The column that `time` gives, by name or by position."""
    if time is None or (isinstance(time, str) and time in columns):
        return time
    if isinstance(time, int | np.integer) and -len(columns) <= time < len(columns):
        return columns[time]
    raise InputError(
        f"time must be a column of X, by name or position; got {time!r:.60}. The times themselves "
        "go to fit and predict, as time=."
    )


def times(given: Any, X: Any, column: str | None) -> Any:
    """What `fit` takes as its `time`. Values lose their name, which could be a predictor's."""
    if given is None:
        return column
    if column is not None:
        raise InputError(f"The times are X's column {column!r}. Leave time= out of the call.")
    given = aligned(given, X, "time")
    return given.array if isinstance(given, pd.Series) else given


def axis_names(geometry: Any) -> list[Any]:
    """Those of two columns of coordinates, if they have names to match them by."""
    named = isinstance(geometry, pd.DataFrame) and geometry.columns.is_unique
    if named and geometry.shape[1] == 2 and "geometry" not in map(str, geometry.dtypes):
        return list(geometry.columns)
    return []


def placed(
    X: Any, table: pd.DataFrame, geometry: Any, columns: list[str], axes: list[Any]
) -> tuple[pd.DataFrame, Any]:
    """The data, with geometry if there is any, and the `coords` to go with them.

    `columns` are the coordinates within X, if any, and `axes` the training geometry's names.
    """
    import geopandas

    if geometry is None and columns:
        return table.copy(), columns
    if geometry is None and isinstance(X, geopandas.GeoDataFrame):
        geometry = X.geometry
    if geometry is None:
        raise _no_places()
    if len(geometry) != len(table):
        raise InputError(
            f"geometry has {len(geometry)} rows and X has {len(table)}. They must agree."
        )
    geometry = aligned(geometry, X, "geometry")
    if isinstance(geometry, geopandas.GeoDataFrame):
        geometry = geometry.geometry
    if axes and set(axis_names(geometry)) == set(axes):
        geometry = geometry[axes]
    if np.ndim(geometry) == 2:
        return table.copy(), np.asarray(geometry)
    name = unused_name("geometry", table.columns)
    shapes = geopandas.GeoSeries(geometry).array
    return geopandas.GeoDataFrame(table.assign(**{name: shapes}), geometry=name), None


def _no_places() -> InputError:
    said = (
        "IGWR needs each row's place. Pass geometry=, or give X as a GeoDataFrame, or name two "
        'columns of X, as in IGWR(coords=("x", "y")). cross_val_predict and named scorers never '
        "pass geometry= to predict, so they need one of the last two."
    )
    if not get_config()["enable_metadata_routing"]:
        said += (
            " For geometry= to reach the default score in GridSearchCV, call "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
    return InputError(said)
