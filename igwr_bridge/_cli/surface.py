"""`igwr surface`."""

from pathlib import Path
from typing import Any

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.files import check_file
from igwr_bridge._base.words import unused_name
from igwr_bridge._input.read import read
from igwr_bridge._report.tables import data_files, raster
from igwr_bridge._results.igwr_fit import load
from igwr_bridge._results.saving import MODEL_FILE


def surface(given: dict[str, Any]) -> bool:
    out, overwrite, path = given["out"], given.get("overwrite", False), Path(given["model"])
    resolution, time, kind = given.get("resolution"), given.get("time"), Path(out).suffix.lower()
    data_files.check_kind(out, also=raster.KINDS)
    check_file(out, overwrite=overwrite)
    if "coords" in given and "places" not in given:
        raise InputError("--coords names two columns of the file of --places. Give that too.")
    model = load(path / MODEL_FILE if path.is_dir() else path)
    if kind in raster.KINDS:
        if "places" in given:
            raise InputError("A raster is a grid. Leave --places out, or write a .gpkg file.")
        model.write_raster(out, resolution, time=time, overwrite=overwrite)
        return True
    places = read(given["places"]) if "places" in given else None
    table = model.surface(places, resolution, coords=given.get("coords"), time=time)
    if places is not None:
        table = data_files.with_index(table)
    if kind in (".csv", ".tsv") and (table.geom_type.dropna() == "Point").all():
        for name, values in (("coord_x", table.geometry.x), ("coord_y", table.geometry.y)):
            table[unused_name(name, table.columns)] = values
    data_files.save_table(table, out, overwrite=overwrite)
    return True
