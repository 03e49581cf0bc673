"""`igwr predict` copies a GeoPackage's times with the zone that they have, or with none."""

import geopandas
import pandas as pd

from igwr_bridge._input.read import read_verbatim


def test_a_copy_invents_no_time_zone(tmp_path):
    times = pd.to_datetime(["2024-06-21 14:30", None])
    rows = {"local": times, "utc": times.tz_localize("UTC")}
    points = geopandas.points_from_xy([0, 1], [0, 1], crs=4326)
    geopandas.GeoDataFrame(rows, geometry=points).to_file(tmp_path / "rows.gpkg")
    copy = read_verbatim(tmp_path / "rows.gpkg", "typed")
    assert str(copy["local"][0]) == "2024-06-21 14:30:00"
    assert str(copy["utc"][0]) == "2024-06-21 14:30:00+00:00"
    assert copy[["local", "utc"]].iloc[1].isna().all()
