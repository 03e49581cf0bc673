"""Map files and PDFs, as other software reads them."""

import errno
import json
import re
import shutil
import subprocess

import geopandas
import matplotlib
import numpy as np
import pyogrio
import pytest
import shapely
from samples import quietly, surface_data

import igwr_bridge as igwr
from igwr_bridge._report.figures.files import save_figure
from igwr_bridge._report.tables.data_files import write_layer, write_table

measures = pytest.mark.skipif(not hasattr(shapely, "has_m"), reason="shapely has no M values")


def places(*shapes, crs=32616):
    shapes = shapely.from_wkt(shapes or ["POINT (500000 3600000)"])
    return geopandas.GeoDataFrame({"a": range(len(shapes))}, geometry=shapes, crs=crs)


@measures
@pytest.mark.parametrize("kind", ["gpkg", "geojson"])
@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("POINT M (1 2 9)", "POINT (1 2)"),
        ("LINESTRING ZM (1 2 3 9, 4 5 6 9)", "LINESTRING Z (1 2 3, 4 5 6)"),
        ("POINT Z (1 2 3)", "POINT Z (1 2 3)"),
    ],
)
def test_m_values_are_left_out_and_heights_stay(kind, given, written, tmp_path):
    table = places(given, None)
    write_table(table, tmp_path / f"a.{kind}")
    assert geopandas.read_file(tmp_path / f"a.{kind}").geometry.to_wkt()[0] == written
    assert table.geometry[0].wkt == given


@measures
def test_a_report_of_polygons_with_m_values(tmp_path, no_rendering):
    no_rendering.add("coefficients")
    data = surface_data(40)
    corners = [(0, 0), (0.1, 0), (0, 0.1), (0, 0)]
    rings = (
        ", ".join(f"{x + u} {y + v} 7" for u, v in corners)
        for x, y in np.random.default_rng(0).uniform(1000, 1002, (40, 2))
    )
    shapes = shapely.from_wkt([f"POLYGON M (({ring}))" for ring in rings])
    data = geopandas.GeoDataFrame(data, geometry=shapes, crs=32616)
    quietly(igwr.fit, "y ~ a", data, sigma="cv", progress=False).report(tmp_path)
    assert geopandas.read_file(tmp_path / "coefficients.gpkg").area.tolist() == data.area.tolist()
    assert igwr.load(tmp_path / "model.igwr").predict(data).notna().all()


def test_geojson_is_in_degrees_unless_it_can_name_its_system(tmp_path):
    own = places("POINT (0 0)", crs="+proj=laea +lat_0=47.3 +lon_0=8.1 +datum=WGS84")
    write_table(own, tmp_path / "own.geojson")
    (feature,) = json.loads((tmp_path / "own.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([8.1, 47.3])

    write_table(places(), tmp_path / "coded.geojson")
    back = geopandas.read_file(tmp_path / "coded.geojson")
    assert (back.crs.to_epsg(), back.geometry[0].x) == (32616, 500000)


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["site",UNIT["metre",1]]'])
def test_geojson_that_cannot_be_placed_says_so(crs, tmp_path):
    with pytest.warns(igwr.IGWRWarning, match="misplace a.geojson"):
        write_table(places(crs=crs), tmp_path / "a.geojson")


@pytest.mark.parametrize(
    "name", ["gpkg_out", "(a)", "-a", ".a", "SQLite_a", "ogr_empty_table", "a!b", "a;b", "1 é"]
)
def test_a_geopackage_of_any_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(places(), path := tmp_path / f"{name}.gpkg")
    assert list(tmp_path.iterdir()) == [path]
    assert len(geopandas.read_file(path.rename("plain.gpkg"))) == 1


def test_layers_add_up_in_a_folder_whose_name_looks_like_a_url(tmp_path):
    (folder := tmp_path / "new!").mkdir()
    for layer in ("one", "two"):
        write_layer(places(), folder / "a.gpkg", layer)
    layers = pyogrio.list_layers((folder / "a.gpkg").rename(tmp_path / "a.gpkg"))
    assert layers[:, 0].tolist() == ["one", "two"]


@pytest.mark.parametrize(
    ("said", "code"), [("database or disk is full", errno.ENOSPC), ("Bad field", errno.EIO)]
)
def test_gdals_faults_keep_their_cause(said, code, tmp_path, monkeypatch):
    def failing(*_, **__):
        raise pyogrio.errors.FeatureError(said)

    monkeypatch.setattr(geopandas.GeoDataFrame, "to_file", failing)
    with pytest.raises(OSError, match=f"Errno {code}"):
        write_table(places(), tmp_path / "a.gpkg")


def test_pdfs_embed_truetype_fonts_and_leave_the_settings(tmp_path):
    def draw(figure):
        figure.subplots().set(title="R² of γ", yscale="log", ylim=(1e-3, 1e3))

    before = dict(matplotlib.rcParams.copy())
    for stem in ("a", "b"):
        save_figure(draw, tmp_path, stem, (2, 2))
    assert dict(matplotlib.rcParams.copy()) == before
    content = (tmp_path / "a.pdf").read_bytes()
    assert content == (tmp_path / "b.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    if shutil.which("pdffonts"):
        fonts = subprocess.check_output(["pdffonts", tmp_path / "a.pdf"], text=True).splitlines()
        assert fonts[2:]
        assert all(re.search(r"TrueType +\S+ +yes", line) for line in fonts[2:])
