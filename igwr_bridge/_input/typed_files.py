"""Files whose columns have types: Parquet, shapefile, dBASE, GeoPackage and GeoJSON."""

import io
import json
import re
import struct
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from igwr_bridge._base.errors import InputError
from igwr_bridge._input.cells import TextColumn, as_text, typed
from igwr_bridge._input.choice import choose
from igwr_bridge._input.decoding import as_utf8, is_utf8
from igwr_bridge._input.layout import ReadOptions, clean_name
from igwr_bridge._input.numerals import matches
from igwr_bridge._input.verbatim import Target, frame_of, of_arrow, of_values

_DBASE_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\x8e\xcb\xf5\xfb"


def read_parquet(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(raw))
    if b"geo" in (file.schema_arrow.metadata or {}):
        import geopandas

        frame = geopandas.read_parquet(io.BytesIO(raw))
    else:
        frame = file.read(use_pandas_metadata=True).to_pandas()
    return _copy(file.read(), frame) if options.copy_for else _tidy(frame, options)


def _copy(table: pa.Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The columns of `table`, with the shapes of `frame`, which holds the same rows."""
    shapes = {
        name: column.reset_index(drop=True)
        for name, column in frame.items()
        if column.dtype.name == "geometry"
    }
    # pandas stores an index that has no name under such a name.
    kept = [k for k, n in enumerate(table.column_names) if not n.startswith("__index_level_")]
    names = [table.column_names[k] for k in kept]
    columns = [
        shapes.pop(n) if n in shapes else of_arrow(table[k])
        for k, n in zip(kept, names, strict=True)
    ]
    copy = frame_of([*names, *shapes], [*columns, *shapes.values()])
    active = getattr(frame, "active_geometry_name", None)
    return copy if active is None else type(frame)(copy, geometry=active)


def read_geojson(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    """Parsed here, because GDAL would fetch a CRS that is given as a link."""
    import geopandas
    from shapely.geometry import shape

    try:
        content = json.loads(as_utf8(raw, options.encoding, options.notes))
    except json.JSONDecodeError as error:
        raise InputError(f"It is not valid JSON at line {error.lineno}, or is cut short.") from None
    if not isinstance(content, dict) or not isinstance(features := content.get("features"), list):
        raise InputError("It is JSON, but no GeoJSON FeatureCollection. Save it as GeoJSON or CSV.")
    rows = [feature.get("properties") or {} for feature in features]
    if options.copy_for:
        frame = _copy_properties(
            rows, [feature.get("id") for feature in features], options.copy_for
        )
    else:
        frame = _tidy(pd.DataFrame(rows), options)
    shapes = [
        shape(feature["geometry"]) if feature.get("geometry") else None for feature in features
    ]
    geometry = geopandas.GeoSeries(shapes, crs=_geojson_crs(content.get("crs")))
    return geopandas.GeoDataFrame(
        frame.rename(columns={"geometry": "geometry_"}), geometry=geometry
    )


def _copy_properties(rows: list[dict[str, Any]], ids: list[Any], target: Target) -> pd.DataFrame:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    # GeoPandas writes the rows' positions as identifiers.
    if any(own is not None and str(own) != str(k) for k, own in enumerate(ids)):
        columns.setdefault("id", ids)
    return frame_of(list(columns), [of_values(values, target) for values in columns.values()])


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


def read_geopackage(path: Path, options: ReadOptions) -> pd.DataFrame:
    import pyogrio

    shapes = dict(pyogrio.list_layers(path).tolist())

    def holds_data(name: str) -> bool:
        return shapes[name] is not None and pyogrio.read_info(path, layer=name)["features"] != 0

    layer = choose("layer", options.layer, list(shapes), holds_data)
    return _read_layer(path, options, layer=layer)


def _read_layer(path: Path, options: ReadOptions, shapes: bool = True, **how: Any) -> pd.DataFrame:
    import pyogrio

    if not options.copy_for:
        return _tidy(pyogrio.read_dataframe(path, read_geometry=shapes, **how), options)
    frame = pyogrio.read_dataframe(path, columns=[], **how) if shapes else pd.DataFrame()
    if "layer" in how:  # a primary key under a name of its own is one of the user's columns
        how["return_fids"] = pyogrio.read_info(path, **how)["fid_column"] not in ("", "fid")
    else:  # or GDAL takes a wide field of integers for floats
        how["ADJUST_TYPE"] = "YES"
    table = pyogrio.raw.read_arrow(path, read_geometry=False, **how)[1]
    return _copy(_own_zones(table, path, how.get("layer")), frame)


def _own_zones(table: pa.Table, path: Path, layer: str | None) -> pa.Table:
    """GDAL's Arrow reader says UTC of a GeoPackage's times, even where the file names no zone."""
    import pyogrio

    if zoned := [field.name for field in table.schema if getattr(field.type, "tz", None)]:
        plain = pyogrio.read_dataframe(path, layer=layer, columns=zoned, read_geometry=False)
        for name in plain.select_dtypes("datetime"):
            bare = table[name].cast(pa.timestamp(table[name].type.unit))
            table = table.set_column(table.column_names.index(name), name, bare)
    return table


def read_shapefile(path: Path, options: ReadOptions) -> pd.DataFrame:
    parts = _parts(path)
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
    return _read_layer(path, options, encoding=_dbase_encoding(table, parts, options))


def read_dbase(path: Path, options: ReadOptions) -> pd.DataFrame:
    """The table alone, even where it is part of a shapefile."""
    table = path.read_bytes()
    if table[0] not in _DBASE_VERSIONS:
        raise InputError("It is not a dBASE table, though it is named as one. Save it as CSV.")
    count, start, size = struct.unpack("<IHH", table[4:12].ljust(8, b"\xff"))
    if len(table) < start + count * size:
        raise InputError("It is cut short. Copy or download it again.")
    return _read_layer(path, options, False, encoding=_dbase_encoding(table, _parts(path), options))


def _parts(path: Path) -> dict[str, Path]:
    return {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}


def _dbase_encoding(table: bytes, parts: dict[str, Path], options: ReadOptions) -> str | None:
    if options.encoding is not None or ".cpg" in parts:
        return options.encoding
    (start,) = struct.unpack("<H", table[8:10])
    names = b"".join(table[at : at + 11] for at in range(32, start - 32, 32))
    return "UTF-8" if is_utf8(names + table[start:]) else None


def _declared_size(path: Path) -> int:
    with path.open("rb") as file:
        return 2 * struct.unpack(">I", file.read(28)[24:])[0]


def _tidy(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Text columns get the reading that they would in a CSV file, but digits stay text."""
    if not len(frame):
        raise InputError("It has no rows of data.")
    columns = {}
    for k, name in enumerate(frame.columns):
        series = frame.iloc[:, k]
        kind = pd.api.types.infer_dtype(series, skipna=True)
        if kind.startswith("mixed") and set(map(type, series.dropna())) <= {int, float, str}:
            columns[k] = TextColumn.of(str(name), series.where(series.notna(), None).tolist())
        elif kind == "string":
            text = pa.array(series.to_numpy(dtype=object, na_value=None), pa.large_string())
            if not matches(text.drop_null(), r"\d+").all() and as_text(text).null_count < len(text):
                columns[k] = TextColumn(str(name), text)
    for k, values in zip(columns, typed(list(columns.values()), options.decimal, "."), strict=True):
        frame.isetitem(k, pd.Series(values).set_axis(frame.index))
    geometry = getattr(frame, "active_geometry_name", None)
    return frame.rename(
        columns=lambda name: (
            clean_name(name) if isinstance(name, str) and name != geometry else name
        )
    )
