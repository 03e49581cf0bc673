"""The values that cross between R and Python.

Only raw vectors, text, single values and plain lists convert rightly in every reticulate, so all
else travels as a dict tagged with ".kind". r/R/wire.R is the other end. Users' names are values,
never keys, because keys lose their encoding.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from igwr_bridge._problem.places.links import Graph

KIND = ".kind"


def decode(value: Any) -> Any:
    """What R sent, as Python's own values."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value[KIND]:
        case "doubles":
            return _doubles(value["bytes"])
        case "matrix":
            return np.column_stack([_doubles(column) for column in value["columns"]])
        case "named":
            return dict(zip(value["names"], decode(value["values"]), strict=True))
        case "table":
            return pd.DataFrame(decode(value["columns"]))
        case "labels":
            codes = _doubles(value["bytes"]).astype(np.intp) - 1
            return pd.Categorical.from_codes(codes, value["levels"])
        case "stamps":
            milliseconds = np.round(1000 * _doubles(value["bytes"]))
            stamps = pd.DatetimeIndex(milliseconds.astype("datetime64[ms]"))
            return stamps.tz_localize("UTC").tz_convert(value["zone"]) if value["zone"] else stamps
        case "splits":
            masks = (_doubles(held) != 0 for held in value["held"])
            return [(np.flatnonzero(~held), np.flatnonzero(held)) for held in masks]
        case "graph":
            ids = row_labels(decode(value["labels"]))
            ends = tuple(_doubles(value[end]).astype(np.intp) - 1 for end in ("from", "to"))
            return Graph(ids, csr_array((_doubles(value["weights"]), ends), (len(ids), len(ids))))
        case "shapes":
            return _geometry(decode(value["points"]), value["wkb"], value["crs"])
    raise ValueError(f"R sent a value of the unknown kind {value[KIND]!r}")


def row_labels(labels: Any) -> pd.Index:
    return pd.Index(labels.astype(np.int64) if isinstance(labels, np.ndarray) else labels)


def _doubles(raw: bytearray) -> np.ndarray:
    values = np.frombuffer(raw, "<f8").copy()
    values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy warns
    return values


def _geometry(points: np.ndarray | None, wkb: list[bytearray] | None, crs: str | None) -> Any:
    import geopandas
    import shapely

    if points is None:
        shapes = shapely.from_wkb([bytes(shape) for shape in wkb or ()])
    else:
        shapes = shapely.points(points)
        shapes[np.isnan(points).any(axis=1)] = None
    return geopandas.GeoSeries(shapes, crs=crs)


def encode(value: Any) -> Any:
    """`value` for R. A table's or a series' index stays behind: R has its own row names."""
    if isinstance(value, pd.DataFrame):
        columns = {name: column.to_numpy() for name, column in value.items()}
        return {KIND: "table", "columns": encode(columns)}
    if isinstance(value, pd.Series):
        value = value.to_numpy()
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, Mapping):
        return {KIND: "named", "names": _texts(value), "values": [encode(value[k]) for k in value]}
    if isinstance(value, list | tuple):
        if all(isinstance(item, str) for item in value):
            return _texts(value)
        return {KIND: "list", "values": [encode(item) for item in value]}
    if isinstance(value, bytes):
        return bytearray(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) >= 2**31:
        return float(value)
    return str(value) if isinstance(value, str) else value


def _array(values: np.ndarray) -> Any:
    if values.ndim == 2:
        return {KIND: "matrix", "rows": len(values), "columns": [_array(c) for c in values.T]}
    if values.dtype.kind not in "biuf":
        return _texts("" if pd.isna(item) else item for item in values)
    kind = "logicals" if values.dtype.kind == "b" else "doubles"
    return {KIND: kind, "bytes": bytearray(values.astype("<f8").tobytes())}


def _texts(values: Any) -> dict[str, Any]:
    return {KIND: "texts", "values": [str(item) for item in values]}
