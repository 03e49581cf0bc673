"""Build the paper's table of US counties from the agencies' files.

    python comparisons/build_counties.py FOLDER [--out us_counties.csv] [--overwrite]

FOLDER holds the USDA Economic Research Service's county-level data sets of June 2023
(Unemployment.xlsx, PovertyEstimates.xlsx, PopulationEstimates.xlsx, and the 2017-21 edition of
Education.xlsx) and the Census Bureau's county boundaries, cb_2018_us_county_5m.zip.

Rows are joined on the FIPS code. Totals for states and the nation have no boundary and so drop
out, as do counties that lack a value. Nothing is imputed.
"""

import argparse
import math
import sys
from pathlib import Path

import pandas as pd

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.files import check_file, writing_file
from igwr_bridge._input.centroids import centroids
from igwr_bridge._input.read import read
from igwr_bridge._problem.names import find_column

BOUNDARIES = "cb_2018_us_county_5m.zip"
KEYS = {
    "Unemployment": "FIPS_Code",
    "PovertyEstimates": "FIPS_Code",
    "Education": "Federal Information Processing Standard (FIPS) Code",
    "PopulationEstimates": "FIPStxt",
}
# The table's column: the workbook, and its field.
FIELDS = {
    "State": ("PovertyEstimates", "Stabr"),
    "County": ("PopulationEstimates", "Area_Name"),
    "MEDINC": ("Unemployment", "Median_Household_Income_2021"),
    "RUC_code": ("Unemployment", "Rural_Urban_Continuum_Code_2013"),
    "Pctpovall": ("PovertyEstimates", "PCTPOVALL_2021"),
    "Metro": ("Unemployment", "Metro_2013"),
    "Civilian_labor_force": ("Unemployment", "Civilian_labor_force_2021"),
    "Unemployment_rate": ("Unemployment", "Unemployment_rate_2021"),
    "Pct_Adults_Less_High": (
        "Education",
        "Percent of adults with less than a high school diploma, 2017-21",
    ),
    "Pct_Adults_Bachelor": (
        "Education",
        "Percent of adults with a bachelor's degree or higher, 2017-21",
    ),
    "Economic_typology": ("PopulationEstimates", "Economic_typology_2015"),
    "POP_ESTIMATE": ("PopulationEstimates", "POP_ESTIMATE_2021"),
    "R_NATURAL_CHG": ("PopulationEstimates", "R_NATURAL_CHG_2021"),
    "R_NET_MIG": ("PopulationEstimates", "R_NET_MIG_2021"),
}


def field(frame: pd.DataFrame, name: str, file: str) -> pd.Series:
    try:
        return frame[find_column(name, list(frame.columns))]
    except InputError as error:
        raise InputError(f"{file} seems to be another edition. {error}") from None


def by_county(folder: Path, file: str, key: str) -> pd.DataFrame:
    frame = read(folder / file)
    return frame.set_axis(pd.Index(field(frame, key, file).astype(str).str.zfill(5), name="FIPS"))


def build_counties(folder: Path) -> pd.DataFrame:
    """The table, one row a county, in the order of the FIPS codes."""
    shapes = by_county(folder, BOUNDARIES, "GEOID").sort_index()
    books = {book: by_county(folder, f"{book}.xlsx", key) for book, key in KEYS.items()}
    table = pd.DataFrame(index=shapes.index)
    for column, (book, name) in FIELDS.items():
        table[column] = field(books[book], name, f"{book}.xlsx")
    longitude, latitude = centroids(shapes.geometry).round(6).T
    table.insert(2, "Longitude", longitude)
    table.insert(3, "Latitude", latitude)
    table = table.dropna().astype(dict.fromkeys(("RUC_code", "Metro", "Economic_typology"), int))
    table["MEDINC"] = table["MEDINC"] / 1000
    for column in ("Civilian_labor_force", "POP_ESTIMATE"):
        table[column] = table[column].map(math.log)  # NumPy's last bit varies by version
    return table.reset_index()


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="the folder with the agencies' five files")
    parser.add_argument(
        "--out", type=Path, default=Path("us_counties.csv"), help="the file to write"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    given = parser.parse_args(arguments)
    try:
        check_file(given.out, overwrite=given.overwrite)
        table = build_counties(given.folder)
        with writing_file(given.out, overwrite=given.overwrite) as temporary:
            table.to_csv(temporary, index=False, float_format="%.12g", lineterminator="\n")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(f"Wrote {len(table):,} counties to {given.out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
