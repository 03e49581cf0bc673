"""Files whose columns have types: Parquet, shapefile, GeoPackage and GeoJSON."""

import io
import json
import struct
from pathlib import Path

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
    import pyogrio

    # GDAL is handed only what was checked here: it would follow a CRS given as a link, and it
    # takes other kinds of JSON for instructions.
    try:
        content = json.loads(as_utf8(raw, options.encoding, options.notes))
    except json.JSONDecodeError as error:
        raise InputError(f"It is not valid JSON at line {error.lineno}, or is cut short.") from None
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise InputError("It is JSON, but no GeoJSON FeatureCollection. Save it as GeoJSON or CSV.")
    collection = {"type": "FeatureCollection"}
    if crs := content.get("crs"):
        if str(crs["type"]).lower() not in ("name", "epsg") or "//" in json.dumps(crs).replace(
            "//www.opengis.net/def/crs/", ""
        ):
            raise InputError("Its CRS is given as a link, which is not followed. Name it instead.")
        collection["crs"] = crs
    features = [
        {
            "type": "Feature",
            "properties": feature.get("properties"),
            "geometry": feature.get("geometry")
            and {key: value for key, value in feature["geometry"].items() if key != "crs"},
        }
        for feature in content["features"]
    ]
    checked = json.dumps({**collection, "features": features}).encode()
    return _tidy(pyogrio.read_dataframe(io.BytesIO(checked)), options)


def read_geopackage(path: Path, options: Options) -> pd.DataFrame:
    import pyogrio

    shapes = {name: kind for name, kind in pyogrio.list_layers(path)}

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
        if pd.api.types.infer_dtype(series, skipna=True) == "string":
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
