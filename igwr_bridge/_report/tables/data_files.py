"""Writing a table of rows as CSV, Parquet or a map file, with users' text kept as text."""

import errno
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.files import PathLike, as_path, probe, writing_file
from igwr_bridge._base.words import joined, unused_name
from igwr_bridge._report.tables.fields import dictionary

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}
_KINDS = (".csv", ".tsv", ".parquet", *_DRIVERS, ".shp")
_SHAPEFILE_INDEXES = (".qix", ".sbn", ".sbx")
_LEAST_IN_SHAPEFILE = 1e-9  # it keeps 15 decimals, and so six digits of this
_MOST_IN_REPORT = 5_000_000  # values in a shapefile that nobody asked for
_MANY_ROWS = 20_000
# Beginnings that GeoPackage, SQLite or GDAL refuse in a layer's name, or keep for themselves.
_NO_LAYER = re.compile(r"gpkg|(?i:sqlite_|ogr_empty_table$)|[^\w ]|$")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The index as leading columns, under names that no other column has."""
    names: list[str] = []
    for name in table.index.names:
        names.append(unused_name("row" if name is None else str(name), [*table.columns, *names]))
    indexed = table.rename_axis(names).reset_index()
    indexed.attrs = table.attrs
    return indexed


def write_csv(table: pd.DataFrame, target: Path | TextIO, separator: str = ",") -> None:
    """Every column but geometry, at full precision and without the index."""
    table = pd.DataFrame(table.loc[:, [str(dtype) != "geometry" for dtype in table.dtypes]]).copy()
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            table.isetitem(j, table.iloc[:, j].astype(object).map(inert))
    header = [inert(str(name)) for name in table.columns]
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in table.dtypes)
    quick = plain and isinstance(target, Path) and len(table) > _MANY_ROWS and len(header) > 1
    first = table.head(0) if quick else table
    first.to_csv(target, sep=separator, header=header, index=False, lineterminator="\n")
    if quick and isinstance(target, Path):
        _append_numbers(table, target, separator)


def _append_numbers(table: pd.DataFrame, path: Path, separator: str) -> None:
    """Arrow writes the same digits as pandas, about ten times as fast."""
    import pyarrow
    from pyarrow import compute, csv

    arrays = [pyarrow.array(values) for _, values in table.items()]
    arrays = [compute.if_else(a, "True", "False") if a.type == "bool" else a for a in arrays]
    options = csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none")
    with open(path, "ab") as file:
        csv.write_csv(pyarrow.table(arrays, list(map(str, range(len(arrays))))), file, options)


def check_kind(path: PathLike, also: tuple[str, ...] = ()) -> None:
    if Path(path).suffix.lower() not in (kinds := _KINDS + also):
        raise InputError(f"Cannot write {path}: its name must end in one of {', '.join(kinds)}.")


def save_table(table: pd.DataFrame, path: PathLike, *, overwrite: bool) -> None:
    """`write_table`, so that a fault leaves nothing half-written."""
    path = as_path(path)
    with writing_file(path, overwrite=overwrite) as scratch:
        write_table(table, scratch)
        written = {file.name for file in scratch.parent.iterdir()}
    if path.suffix.lower() == ".shp" and overwrite:  # these would be taken for the new file's
        for part in map(path.with_suffix, (".prj", *_SHAPEFILE_INDEXES)):
            if part.name not in written:
                part.unlink(missing_ok=True)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """In the kind of file that the name's ending gives."""
    kind = path.suffix.lower()
    if kind == ".parquet":
        table.to_parquet(path, index=False)
    elif kind not in (*_DRIVERS, ".shp"):
        write_csv(table, path, "\t" if kind == ".tsv" else ",")
    elif not hasattr(table, "to_file"):
        raise InputError(f"The rows have no geometry for a {kind} file. Write a .csv file.")
    elif kind == ".shp":
        _check_one_kind(table, path)
        with _for_gdal(path) as target:
            write_shapefile(table, target)
    else:
        write_layer(table, path, path.stem)


def write_exports(tables: Mapping[str, Any], folder: Path) -> None:
    """For a report's tables of local results, by stem: `fields.csv`, and any `shapefiles/`."""
    tables = {stem: table for stem, table in tables.items() if "fields" in table.attrs}
    if tables:
        listed = pd.concat({stem: dictionary(table) for stem, table in tables.items()})
        write_csv(listed.droplevel(1).rename_axis("table").reset_index(), folder / "fields.csv")
    for stem, table in tables.items():
        if not hasattr(table, "to_file") or table.size > _MOST_IN_REPORT or table.shape[1] > 255:
            continue
        if _one_kind(table) and not _too_small(table):
            (folder / "shapefiles").mkdir(exist_ok=True)
            write_table(table, folder / "shapefiles" / f"{stem}.shp")


def write_shapefile(table: Any, path: Path, **options: Any) -> None:
    """Under short names, which NAME.fields.csv explains. Flags become 0 and 1, and times text."""
    import geopandas

    _check_one_kind(table, path)
    listed, shapes = dictionary(table), _without_measures(table.geometry)
    fields = pd.DataFrame(table.loc[:, [str(dtype) != "geometry" for dtype in table.dtypes]])
    fields = fields.set_axis(list(listed["shapefile_field"]), axis=1)
    if small := _too_small(table):
        warn(
            f"A shapefile keeps 15 decimals, so {path.name} loses digits of {joined(small)}. "
            "Write a .gpkg file, or fit the predictor in larger units."
        )
    for name, values in list(fields.items()):
        if values.dtype.kind == "b":
            fields[name] = values.astype("Int32" if values.hasnans else "int32")
        elif values.dtype.kind == "M":  # the format has no time of day
            fields[name] = values.astype(str).where(values.notna(), None)
    frame = geopandas.GeoDataFrame(fields, geometry=shapes.array)
    with warnings.catch_warnings():
        # Of a value over 1e8, GDAL drops only decimals past the sixteenth digit.
        if not (fields.select_dtypes("float").replace(np.inf, 0).abs() >= 1e22).any(axis=None):
            warnings.filterwarnings(
                "ignore", r"Value \S+\.\S+ of field .* not successfully written"
            )
        warnings.filterwarnings("ignore", "'crs' was not provided")
        frame.to_file(path, driver="ESRI Shapefile", index=False, **options)
    stem = re.sub(r"(?i)\.(shp|shz|shp\.zip)$", "", path.name)
    write_csv(listed, (path if path.is_dir() else path.parent) / f"{stem}.fields.csv")


def _too_small(table: Any) -> list[str]:
    sizes = {str(name): v.abs().max() for name, v in table.items() if v.dtype.kind == "f"}
    return [
        name for name, size in sizes.items() if pd.notna(size) and 0 < size < _LEAST_IN_SHAPEFILE
    ]


def _one_kind(table: Any) -> bool:
    kinds = {
        kind.replace("MultiL", "L").replace("MultiPol", "Pol")
        for kind in set(table.geom_type.dropna())
    }
    return len(kinds) <= 1 and "GeometryCollection" not in kinds


def _check_one_kind(table: Any, path: Path) -> None:
    if not _one_kind(table):
        raise InputError(
            f"Cannot write {path.name}: a shapefile holds only points, only lines or only "
            "polygons, and these rows have a mixture. Write a .gpkg file."
        )


def layer_metadata(table: Any) -> dict[str, str] | None:
    """The dictionary as a GeoPackage holds it, if the table has one."""
    if not table.attrs.get("fields"):
        return None
    rows = dictionary(table).itertuples(index=False)
    return {f"field_{short}": f"{name}: {meaning}" for name, short, meaning in rows}


def distinct_in_any_case(table: Any) -> Any:
    """SQLite ignores letter case, so names that differ only in it get underscores."""
    names: list[str] = []
    for name in table.columns:
        names.append(unused_name(str(name), names))
    changed = {old: new for old, new in zip(table.columns, names, strict=True) if old != new}
    renamed = table.rename(columns=changed).set_geometry(
        changed.get(table.geometry.name, table.geometry.name)
    )
    meanings = table.attrs.get("fields", {})
    renamed.attrs = {"fields": {changed.get(name, name): text for name, text in meanings.items()}}
    return renamed


def write_layer(table: Any, path: Path, layer: str) -> None:
    """Add a GeoDataFrame to a map file. Names that differ only in letter case get underscores."""
    import geopandas
    from pyproj import CRS

    taken: list[str] = []

    def distinct(name: str) -> str:
        taken.append(unused_name(name, taken))
        return taken[-1]

    shapes = table.geometry
    fields = pd.DataFrame(table.drop(columns=shapes.name))
    fields.columns = [distinct(str(name)) for name in fields.columns]
    meanings = table.attrs.get("fields", {})
    renamed = zip(table.columns.drop(shapes.name), fields.columns, strict=True)
    fields.attrs = {"fields": {new: meanings[old] for old, new in renamed if old in meanings}}
    described = layer_metadata(fields)
    own = {"FID": distinct("fid"), "GEOMETRY_NAME": distinct("geom")}
    driver = _DRIVERS[path.suffix.lower()]
    for name in fields.select_dtypes("datetimetz") if driver == "GPKG" else ():
        fields[name] = fields[name].dt.tz_convert("UTC")  # the format allows no other zone
    fields[own["GEOMETRY_NAME"]] = _without_measures(shapes).array
    frame = geopandas.GeoDataFrame(fields, geometry=own["GEOMETRY_NAME"])
    if frame.crs is None and driver == "GPKG":  # the format's own entry for an unknown system
        frame = frame.set_crs(CRS('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'))
    if driver == "GeoJSON":
        frame = _for_geojson(frame, path.name)
    elif _NO_LAYER.match(layer):
        layer = f"layer_{layer}"
    options = {"layer_options": own, "metadata": described} if driver == "GPKG" else {}
    with _for_gdal(path) as target:
        frame.to_file(target, driver=driver, layer=layer, index=False, **options)


def _without_measures(shapes: Any) -> Any:
    """pyogrio cannot write M values. Heights stay."""
    import shapely

    if not hasattr(shapely, "has_m") or shapely.geos_version < (3, 12, 0):
        return shapes  # these drop them on reading
    values = np.array(shapes.array, dtype=object)
    measured, high = shapely.has_m(values), shapely.has_z(values)
    values[measured & ~high] = shapely.force_2d(values[measured & ~high])
    values[measured & high] = shapely.from_wkb(
        shapely.to_wkb(values[measured & high], output_dimension=3)
    )
    return type(shapes)(values, crs=shapes.crs)


def _for_geojson(frame: Any, name: str) -> Any:
    """The file can name a system only by its EPSG code. Without one, readers take it for WGS 84."""
    crs = frame.crs
    if crs is not None and crs.to_epsg() is not None:
        return frame
    if crs is None or crs.geodetic_crs is None:
        if (np.abs(frame.total_bounds) > (360, 90, 360, 90)).any():
            warn(
                f"Maps will misplace {name}: GeoJSON is read as longitude and latitude, and these "
                "places have no CRS to convert from. Give the data a CRS, or write a .gpkg file."
            )
        return frame
    degrees = frame.to_crs("EPSG:4326")
    if np.isinf(degrees.total_bounds).any():
        raise InputError(
            f"Cannot write {name}: some places cannot be converted from {crs.name} to longitude "
            "and latitude. Write a .gpkg file, which keeps the CRS."
        )
    return degrees


@contextmanager
def _for_gdal(path: Path) -> Iterator[Path]:
    """A path by which GDAL can write `path`. Its errors become `OSError`s with the true cause."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.util import vsi_path

    target = path = path.absolute()
    try:
        if vsi_path(str(path)) == str(path):
            yield target
            return
        # pyogrio would take this path, with its "!" or ";", for a URL, and write somewhere else.
        with tempfile.TemporaryDirectory() as folder:
            target = Path(folder, "map" + path.suffix)
            if path.exists() and path.suffix.lower() != ".shp":
                shutil.copyfile(path, target)
            yield target
            for part in Path(folder).iterdir():  # a shapefile is several
                shutil.copyfile(part, path.with_name(path.stem + part.name.removeprefix("map")))
    except (DataLayerError, DataSourceError) as error:
        # GDAL has no error numbers, and SQLite gives back its space when a write fails.
        if re.search("disk is full|No space left", str(error)):
            raise OSError(errno.ENOSPC, "No space left on device") from None
        probe(path.parent, 65_536)
        raise OSError(errno.EIO, str(error)) from None
