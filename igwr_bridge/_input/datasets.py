"""Real data sets that libpysal installs, read from its folder without a network."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from igwr_bridge._base.errors import InputError, one_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Example:
    """A data set's usual model, and its files in libpysal's `examples` folder."""

    formula: str
    coords: tuple[str, str]
    shapes: str
    table: str | None = None  # replaces the shapefile's columns; joined on its first column
    crs: str | None = None


DATASETS = {
    # The shapefile names no CRS. In NAD27 / UTM zone 16N its centroids lie on the table's
    # degrees, with a median offset of 30 m; under NAD83 or WGS 84 that offset is 200 m.
    "georgia": Example(
        "PctBach ~ TotPop90 + PctRural + PctEld + PctFB + PctPov + PctBlack",
        ("Longitud", "Latitude"),
        "georgia/G_utm.shp",
        "georgia/GData_utm.csv",
        "EPSG:26716",
    ),
    "baltimore": Example(
        "PRICE ~ NROOM + NBATH + AGE + LOTSZ + SQFT + GAR", ("X", "Y"), "baltim/baltim.shp"
    ),
    "columbus": Example(
        "CRIME ~ INC + HOVAL + OPEN + PLUMB + DISCBD", ("X", "Y"), "columbus/columbus.shp"
    ),
}


def _located(file: str) -> Path:
    # Importing libpysal takes seconds and makes a folder in the user's home.
    spec = find_spec("libpysal")
    path = Path(spec.origin).parent / "examples" / file if spec and spec.origin else None
    if path is None or not path.is_file():
        raise InputError(f"libpysal's file {file} is not installed. Run: pip install libpysal")
    return path


def load_dataset(name: str) -> "GeoDataFrame":
    """One of the data sets "georgia", "baltimore" and "columbus", as a GeoDataFrame."""
    import geopandas
    from pyarrow import csv

    example = DATASETS[one_of("name", name.lower() if isinstance(name, str) else name, DATASETS)]
    shapes = geopandas.read_file(_located(example.shapes))
    if example.table is None:
        return shapes
    table = csv.read_csv(_located(example.table)).to_pandas()  # Arrow parses floats exactly
    key = table.columns[0]
    geometry = shapes.set_index(key).geometry.loc[table[key]]
    return geopandas.GeoDataFrame(table, geometry=geometry.to_numpy(), crs=example.crs)
