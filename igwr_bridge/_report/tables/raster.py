"""Values on a grid as a GeoTIFF."""

import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base import progress
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.files import PathLike, as_path, check_file, writing_file
from igwr_bridge._problem.places.grid import Grid

KINDS = (".tif", ".tiff")
_TILE = 256
_MOST_PIXELS = 1_000_000_000
_MOST_FILLED = 25_000_000  # past this, empty tiles are left out, which not every reader allows


def check(path: PathLike, *, overwrite: bool) -> None:
    """Refuse, before any long work, what `write` would refuse."""
    try:
        import rasterio  # noqa: F401
    except ImportError:
        raise InputError(
            'A raster needs rasterio. Install it with: pip install "igwr-bridge[raster]"'
        ) from None
    if as_path(path).suffix.lower() not in KINDS:
        raise InputError(f"Cannot write {path}: a GeoTIFF's name must end in .tif or .tiff.")
    check_file(path, overwrite=overwrite)


def check_size(grid: Grid) -> None:
    height, width = grid.shape
    if height * width > _MOST_PIXELS:
        raise InputError(
            f"At a resolution of {grid.resolution:g}, the rectangle around the study area has "
            f"{width:,} by {height:,} cells, nearly all of them empty. Give a larger resolution, "
            "or write the surface as a layer of points."
        )


def write(
    path: PathLike,
    table: pd.DataFrame,
    grid: Grid,
    crs: Any,
    tags: Mapping[str, str],
    *,
    overwrite: bool,
) -> None:
    """A band for each column of `table`, which has a row for each of the grid's cells."""
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    (height, width), step = grid.shape, grid.resolution
    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "interleave": "band"}
    packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    # GDAL can miss a full disk as it closes a file, and reads some paths as URLs.
    with MemoryFile() as memory, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # of unit cells at the origin
        with memory.open(
            driver="GTiff",
            width=width,
            height=height,
            count=table.shape[1],
            dtype="float64",
            nodata=np.nan,
            crs=None if crs is None else crs.to_wkt(),
            transform=Affine(step, 0, grid.west * step, 0, -step, grid.north * step),
            sparse_ok=height * width > _MOST_FILLED,
            **layout,
            **packing,
        ) as raster:
            raster.update_tags(**tags)
            for band, name in enumerate(table.columns, 1):
                raster.set_band_description(band, name)
                raster.update_tags(band, meaning=table.attrs["fields"][name])
            _write_tiles(raster, table, grid)
        with writing_file(path, overwrite=overwrite) as scratch, open(scratch, "wb") as file:
            shutil.copyfileobj(memory, file)
    # A GIS would show the statistics and overviews that it kept of the raster that was here.
    for ending in (".aux.xml", ".ovr") if overwrite else ():
        Path(f"{as_path(path)}{ending}").unlink(missing_ok=True)


def _write_tiles(raster: Any, table: pd.DataFrame, grid: Grid) -> None:
    from rasterio.windows import Window

    columns = [values.to_numpy() for _, values in table.items()]
    tile = grid.row // _TILE * raster.width + grid.column // _TILE
    order = np.argsort(tile, kind="stable")
    for cells in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        progress.report("writing the raster")
        row, column = grid.row[cells], grid.column[cells]
        top, left = int(row[0] // _TILE * _TILE), int(column[0] // _TILE * _TILE)
        height, width = min(_TILE, raster.height - top), min(_TILE, raster.width - left)
        block = np.full((len(columns), height, width), np.nan)
        block[:, row - top, column - left] = [values[cells] for values in columns]
        raster.write(block, window=Window(left, top, width, height))
