"""Files whose columns have types: Parquet, shapefile, GeoPackage and GeoJSON."""

import io
import json
import re
import struct
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from igwr_bridge._base.errors import InputError
from igwr_bridge._input.cells import Cells, as_text, typed
from igwr_bridge._input.choice import choose
from igwr_bridge._input.decoding import as_utf8, is_utf8
from igwr_bridge._input.layout import Options, clean_name
from igwr_bridge._input.numerals import matches


def read_parquet(raw: bytes, options: Options) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(raw))
    if b"geo" not in (file.schema_arrow.metadata or {}):
        return _tidy(file.read(use_pandas_metadata=True).to_pandas(), options)
    import geopandas

    return _tidy(geopandas.read_parquet(io.BytesIO(raw)), options)


def read_geojson(raw: bytes, options: Options) -> pd.DataFrame:
    """Parsed here, because GDAL would fetch a CRS that is given as a link."""
    import geopandas
    from shapely.geometry import shape

    try:
        content = json.loads(as_utf8(raw, options.encoding, options.notes))
    except json.JSONDecodeError as error:
        raise InputError(f"It is not valid JSON at line {error.lineno}, or is cut short.") from None
    if not isinstance(content, dict) or not isinstance(features := content.get("features"), list):
        raise InputError("It is JSON, but no GeoJSON FeatureCollection. Save it as GeoJSON or CSV.")
    frame = _tidy(pd.DataFrame([feature.get("properties") or {} for feature in features]), options)
    shapes = [
        shape(feature["geometry"]) if feature.get("geometry") else None for feature in features
    ]
    geometry = geopandas.GeoSeries(shapes, crs=_geojson_crs(content.get("crs")))
    return geopandas.GeoDataFrame(
        frame.rename(columns={"geometry": "geometry_"}), geometry=geometry
    )


def _geojson_crs(member: dict[str, Any] | None) -> str:
    """Degrees by the standard, but older files and GDAL name another."""
    if not member:
        return "EPSG:4326"
    given = member.get("properties") or {}
    name = str(given.get("name") or f"EPSG:{given.get('code')}")
    if name.endswith("CRS84"):
        return "EPSG:4326"
    if found := re.search(r"(EPSG|ESRI)[:/](?:[\d.]*[:/])?(\d+)$", name, re.IGNORECASE):
        return f"{found[1]}:{found[2]}"
    raise InputError(
        f"Its CRS is a link or has no EPSG code: {given!r:.100}. Name it by its code, or save the "
        "data as GeoPackage."
    )


def read_geopackage(path: Path, options: Options) -> pd.DataFrame:
    import pyogrio

    shapes = dict(pyogrio.list_layers(path).tolist())

    def holds_data(name: str) -> bool:
        return shapes[name] is not None and pyogrio.read_info(path, layer=name)["features"] != 0

    layer = choose("layer", options.layer, list(shapes), holds_data)
    return _tidy(pyogrio.read_dataframe(path, layer=layer), options)


def read_shapefile(path: Path, options: Options) -> pd.DataFrame:
    import pyogrio

    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    if lacking := [path.stem + suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"A shapefile needs {' and '.join(lacking)} beside it. Copy all its parts."
        )
    # GDAL reads a part that is cut short as missing shapes or as fewer rows.
    table = parts[".dbf"].read_bytes()
    count, start, size = struct.unpack("<IHH", table[4:12])
    sizes = {path: _declared_size(path), parts[".shx"]: _declared_size(parts[".shx"])}
    for part, least in {**sizes, parts[".dbf"]: start + count * size}.items():
        if part.stat().st_size < least:
            raise InputError(f"{part.name} is cut short. Copy or download it again.")
    if (shapes := (sizes[parts[".shx"]] - 100) // 8) != count:
        raise InputError(f"It has {shapes} shapes but {count} rows in its .dbf. Export it again.")
    encoding = options.encoding
    if encoding is None and ".cpg" not in parts:
        names = b"".join(table[at : at + 11] for at in range(32, start - 32, 32))
        encoding = "UTF-8" if is_utf8(names + table[start:]) else None
    return _tidy(pyogrio.read_dataframe(path, encoding=encoding), options)


def _declared_size(path: Path) -> int:
    with path.open("rb") as file:
        return 2 * struct.unpack(">I", file.read(28)[24:])[0]


def _tidy(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Text columns get the reading that they would in a CSV file, but digits stay text."""
    if not len(frame):
        raise InputError("It has no rows of data.")
    columns = {}
    for k, name in enumerate(frame.columns):
        series = frame.iloc[:, k]
        kind = pd.api.types.infer_dtype(series, skipna=True)
        if kind.startswith("mixed") and set(map(type, series.dropna())) <= {int, float, str}:
            columns[k] = Cells.of(str(name), series.where(series.notna(), None).tolist())
        elif kind == "string":
            text = pa.array(series.to_numpy(dtype=object, na_value=None), pa.large_string())
            if not matches(text.drop_null(), r"\d+").all() and as_text(text).null_count < len(text):
                columns[k] = Cells(str(name), text)
    for k, values in zip(columns, typed(list(columns.values()), options.decimal, "."), strict=True):
        frame.isetitem(k, pd.Series(values).set_axis(frame.index))
    geometry = getattr(frame, "active_geometry_name", None)
    return frame.rename(
        columns=lambda name: (
            clean_name(name) if isinstance(name, str) and name != geometry else name
        )
    )
