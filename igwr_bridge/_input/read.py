"""Reading a table from a local file, whatever its kind."""

import gzip
import io
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from igwr_bridge._base.errors import InputError, one_of, suggestion, warn, whole_number
from igwr_bridge._base.files import PathLike, as_path
from igwr_bridge._base.limits import MAX_ROWS, memory_budget
from igwr_bridge._input import typed_files
from igwr_bridge._input.choice import choose
from igwr_bridge._input.date_columns import with_dates
from igwr_bridge._input.dates import Order
from igwr_bridge._input.decoding import check_encoding
from igwr_bridge._input.delimited import read_delimited
from igwr_bridge._input.layout import ReadOptions
from igwr_bridge._input.verbatim import Target
from igwr_bridge._input.workbook import read_workbook

_KINDS = "CSV, TSV, xlsx, Parquet, dBASE, a shapefile, GeoPackage or GeoJSON"
_SIGNATURES = {
    b"PK\x03\x04": "zip archive",
    b"PK\x05\x06": "zip archive",
    b"\x1f\x8b": "gzip archive",
    b"PAR1": "Parquet file",
    b"SQLite format 3\0": "GeoPackage",
    b"\0\0\x27\x0a": "shapefile",
}
_SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".tab"), "text file"),
    **dict.fromkeys((".xlsx", ".xlsm"), "workbook"),
    **dict.fromkeys((".parquet", ".geoparquet"), "Parquet file"),
    **dict.fromkeys((".geojson", ".json"), "GeoJSON file"),
    ".gpkg": "GeoPackage",
    ".shp": "shapefile",
    ".dbf": "dBASE table",
    ".zip": "zip archive",
}
_OPTIONS = {
    "text file": ("encoding", "separator", "decimal", "header_row"),
    "workbook": ("sheet", "decimal", "header_row"),
    "Parquet file": ("decimal",),
    "GeoJSON file": ("encoding", "decimal"),
    "GeoPackage": ("layer", "decimal"),
    "shapefile": ("encoding", "decimal"),
    "dBASE table": ("encoding", "decimal"),
}
_MEMORY_PER_BYTE = 4  # the bytes, their cells as text, and the columns made from those


def read(
    path: PathLike,
    *,
    sheet: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    date_order: Order | None = None,
) -> pd.DataFrame:
    """Read a local file as a DataFrame or, where it has shapes, a GeoDataFrame.

    Takes CSV, TSV, xlsx, Parquet, dBASE, shapefile, GeoPackage and GeoJSON, also zipped. The
    options are needed only where the file is ambiguous, and the error then names the one to give.

    sheet: the name of a workbook's sheet.
    layer: the name of a GeoPackage's layer, or of a file in a zip archive.
    encoding: of text without a byte-order mark; by default UTF-8, UTF-16 or Windows-1252.
    separator: the character between fields, or "tab".
    decimal: the decimal mark, "." or ",".
    header_row: the row that has the columns' names, counted from 1.
    date_order: "dmy", "mdy" or "ymd", by which columns such as 03/04/96 become dates. Without it
        they stay text, which `time` takes if the column itself settles the order.
    """
    if date_order is not None:
        one_of("date_order", date_order, Order)
    options = _options(sheet, layer, encoding, separator, decimal, header_row)
    frame = _read_file(path, options)
    for note in options.notes:
        warn(f"{os.fspath(path)}: {note}")
    return frame if date_order is None else with_dates(frame, date_order)


def read_verbatim(path: PathLike, target: Target, **options: Any) -> pd.DataFrame:
    """The rows that `read` gives with these options, with the columns as the file has them.

    They are for copying to an output of the kind `target`. `read` has given the warnings.
    """
    options.pop("date_order", None)
    return _read_file(path, replace(_options(**options), copy_for=target))


def _options(
    sheet: Any = None,
    layer: Any = None,
    encoding: Any = None,
    separator: Any = None,
    decimal: Any = None,
    header_row: Any = None,
) -> ReadOptions:
    if encoding is not None:
        check_encoding(encoding)
    return ReadOptions(
        None if sheet is None else str(sheet),
        None if layer is None else str(layer),
        encoding,
        None if separator is None else _separator(separator),
        None if decimal is None else one_of("decimal", decimal, (".", ",")),
        None if header_row is None else whole_number("header_row", header_row, 1),
    )


def _read_file(path: PathLike, options: ReadOptions) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file; got {type(path).__name__}.")
    try:
        frame = _read(_local(path), options)
        if len(frame) > MAX_ROWS:
            raise InputError(f"It has {len(frame):,} rows; the limit is {MAX_ROWS:,}.")
    except InputError as error:
        raise InputError(f"Cannot read {os.fspath(path)}. {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}. {error.strerror or error}.") from None
    return frame


def _separator(given: Any) -> str:
    separator = "\t" if given in ("tab", r"\t") else given
    if not isinstance(separator, str) or not re.fullmatch(r"[\t !#-/:-@\[-`{-~]", separator):
        raise InputError(f'separator must be one sign, such as ";", or "tab"; got {given!r}.')
    return separator


def _local(given: PathLike) -> Path:
    path = as_path(given).absolute()
    if re.match(r"[A-Za-z][\w+]+://", os.fspath(given)):
        raise InputError("Only local files are read. Download it first.")
    if os.path.isdir(path):
        inside = sorted(p.name for p in _tables(list(path.iterdir())))
        example = f", such as {os.path.join(given, inside[0])}" if inside else ""
        raise InputError(f"It is a folder. Give the name of a file{example}.")
    if not os.path.exists(path):
        near = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        raise InputError(f"There is no such file.{suggestion(path.name, near)}")
    if not path.is_file():
        raise InputError("It is a pipe or a device. Save the data to a file.")
    return path


def _tables(files: list[Any]) -> list[Any]:
    """The paths that are named as tables. A shapefile's .dbf is none of its own."""
    shapefiles = {file.with_suffix("") for file in files if file.suffix.lower() == ".shp"}
    return [
        file
        for file in files
        if file.suffix.lower() in _SUFFIXES
        and not (file.suffix.lower() == ".dbf" and file.with_suffix("") in shapefiles)
    ]


def _check_size(size: int) -> None:
    if size > memory_budget() // _MEMORY_PER_BYTE:
        raise InputError(
            f"It holds {size / 2**30:.1f} GiB or more, too much for this machine's memory. Save "
            "only the rows and columns that you need."
        )


def _kind(path: Path) -> str:
    """By content first: files are often given the wrong ending."""
    with path.open("rb") as file:
        head = file.read(512)
    suffix = path.suffix.lower()
    if not head:
        raise InputError("It is empty.")
    if head.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb", ".numbers"):
        raise InputError(
            "It is a workbook of an old or other kind, or has a password. Save it as xlsx or CSV."
        )
    if suffix in (".shx", ".prj", ".cpg"):
        raise InputError(f"It is a part of a shapefile, and holds no table. Give {path.stem}.shp.")
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    if re.match(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*\{)', head):
        return "GeoJSON file"
    kind = _SUFFIXES.get(suffix, "text file")
    if kind not in ("text file", "GeoJSON file", "dBASE table"):
        raise InputError(f"It is not a {kind}, though it is named as one. Save it as {_KINDS}.")
    return kind


def _read(path: Path, options: ReadOptions, packed: bool = False) -> pd.DataFrame:
    kind = _kind(path)
    if kind != "GeoPackage":  # only one of its layers is read
        _check_size(path.stat().st_size)
    try:
        if kind == "zip archive":
            with zipfile.ZipFile(path) as archive:
                _check_size(sum(member.file_size for member in archive.infolist()))
                if any(name.startswith("xl/workbook") for name in archive.namelist()):
                    kind = "workbook"
        if kind in _OPTIONS:
            return _read_kind(kind, path, options)
        if packed:
            raise InputError("It is an archive inside an archive. Unpack it first.")
        with tempfile.TemporaryDirectory() as folder:
            unpack = _unzip if kind == "zip archive" else _gunzip
            return _read(*unpack(path, Path(folder), options), packed=True)
    except (InputError, MemoryError, ImportError, PermissionError, Warning):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"It is damaged or cut short, or is no {_SUFFIXES.get(path.suffix.lower(), kind)} "
            f"({str(error)[:200].rstrip('.') or type(error).__name__}). Save or download it again."
        ) from error


def _read_kind(kind: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    for option, value in vars(options).items():
        if value is not None and option not in (*_OPTIONS[kind], "notes", "copy_for"):
            raise InputError(f"{option} does not apply to a {kind}. Leave it out.")
    if kind == "GeoPackage":
        return typed_files.read_geopackage(path, options)
    if kind == "shapefile":
        return typed_files.read_shapefile(path, options)
    if kind == "dBASE table":
        return typed_files.read_dbase(path, options)
    readers: dict[str, Callable[[bytes, ReadOptions], pd.DataFrame]] = {
        "text file": read_delimited,
        "workbook": read_workbook,
        "Parquet file": typed_files.read_parquet,
        "GeoJSON file": typed_files.read_geojson,
    }
    return readers[kind](path.read_bytes(), options)


def _gunzip(path: Path, folder: Path, options: ReadOptions) -> tuple[Path, ReadOptions]:
    with gzip.open(path) as source, (folder / path.stem).open("wb") as target:
        while block := source.read(1024 * io.DEFAULT_BUFFER_SIZE):
            target.write(block)
            _check_size(target.tell())
    return folder / path.stem, options


def _unzip(path: Path, folder: Path, options: ReadOptions) -> tuple[Path, ReadOptions]:
    """Unpacks one table with its companions, under names of our own."""
    with zipfile.ZipFile(path) as archive:
        members = {
            PurePosixPath(name): name
            for name in archive.namelist()
            if not name.endswith("/") and not re.search(r"(^|/)(__MACOSX/|\._)", name)
        }
        tables = _tables(list(members))
        if not tables:
            raise InputError(f"The archive holds none of {_KINDS}.")
        stems = [table.stem for table in tables]
        named = {t.stem if stems.count(t.stem) == 1 else str(t): t for t in tables}
        wanted = next((n for n, t in named.items() if options.layer in (t.name, str(t))), None)
        inner = len(tables) == 1 and tables[0].suffix.lower() == ".gpkg"
        layer = None if inner else wanted or options.layer
        chosen = named[choose("layer", layer, list(named), lambda n: _is_table(named[n]))]
        stem = re.sub(r"[^\w-]", "_", chosen.stem)
        for member, name in members.items():
            if member.with_suffix("") == chosen.with_suffix("") and member.suffix[1:].isalnum():
                unpacked = folder / (stem + member.suffix.lower())
                with archive.open(name) as source, unpacked.open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / (stem + chosen.suffix.lower()), options if inner else replace(
        options, layer=None
    )


def _is_table(member: PurePosixPath) -> bool:
    return member.suffix.lower() not in (".txt", ".json", ".dbf")  # most often notes and metadata
