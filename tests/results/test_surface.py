"""Surfaces on grids and at places, as layers and as rasters."""

import json
import pickle
import shutil
import subprocess
import sys

import geopandas.testing
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import igwr_bridge as igwr
from igwr_bridge._cli.main import main
from igwr_bridge._report.tables.fields import short_names
from igwr_bridge._results import surface as surfaces

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = np.random.default_rng(0).random((400, 2))


def rows(xy=SQUARE):
    a, b, noise = np.random.default_rng(1).normal(size=(3, len(xy)))
    slope = 3 * pd.Series(xy[:, 1]).rank(pct=True) - 1
    return pd.DataFrame({"y": slope * a + b + noise, "a": a, "b": b, "u": xy[:, 0], "v": xy[:, 1]})


def fitted(data, model="global", formula="y ~ a + b", **more):
    where = {} if hasattr(data, "crs") else {"coords": ("u", "v"), "longlat": False}
    more = {"engine": "native", "progress": False, **where, **more}
    return igwr.compare(formula, data, models=[model], **more).fits[model]


def on_shapes(shapes, crs=32616):
    data = rows(shapely.get_coordinates(shapely.centroid(shapes)))
    return geopandas.GeoDataFrame(data, geometry=shapes, crs=crs)


@pytest.fixture(scope="module")
def local():
    return fitted(on_shapes(shapely.points(5e5 + 1e4 * SQUARE)), "BGWR")


def test_at_the_observations_it_is_the_fit(local, monkeypatch):
    monkeypatch.setattr(surfaces, "_BLOCK", 150)
    frame = local.to_frame()
    found = local.surface(frame.geometry)
    geopandas.testing.assert_geodataframe_equal(found, frame[list(found)])
    np.testing.assert_array_equal(found.a_sig, local.t_values.a.abs() > local.critical_t())
    assert 0.3 < found.a_sig.mean() < 0.9
    np.testing.assert_allclose(frame.observed, local.fitted + local.residuals)
    assert set(frame.attrs["fields"]) == set(frame) - {"geometry"}
    assert type(pickle.loads(pickle.dumps(found))) is geopandas.GeoDataFrame


def test_a_place_that_is_missing_stays_so(local):
    with pytest.warns(igwr.IGWRWarning, match="1 of 2 rows lack"):
        found = local.surface([[505e3, 505e3], [np.nan, 505e3]])
    assert found.a.isna().tolist() == found.geometry.isna().tolist() == [False, True]
    assert found.crs == 32616 and not found.a_sig[1]


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_has_just_the_cells_in_the_polygons(seed):
    rng = np.random.default_rng(seed)
    centres = shapely.points(rng.uniform(-50, 50, (30, 2)))
    rings = shapely.buffer(centres, rng.uniform(5, 12, 30)) - shapely.buffer(centres, 3)
    rings[0] = shapely.union(rings[0], shapely.box(70.1, 70.1, 80.1, 75.1))
    found = fitted(on_shapes(rings)).surface(resolution=1.3)
    x, y = np.meshgrid(*[(np.arange(-70, 70) + 0.5) * 1.3] * 2)
    x, y = x[::-1].ravel(), y[::-1].ravel()
    inside = shapely.contains_xy(shapely.union_all(rings), x, y)
    np.testing.assert_allclose(found.get_coordinates(), np.c_[x, y][inside])


def test_centres_on_shared_borders_are_kept_once():
    x, y = np.mgrid[:4, :4].reshape(2, -1) + 0.5
    assert len(fitted(on_shapes(shapely.box(x, y, x + 1, y + 1))).surface(resolution=1)) == 16


def test_a_footprint_leaves_out_a_bay_and_a_stray_row():
    land = SQUARE[(SQUARE[:, 0] < 0.3) | (np.abs(SQUARE[:, 1] - 0.5) > 0.2)]
    with pytest.warns(igwr.IGWRWarning):
        fit = fitted(rows(np.r_[land, [[40, 40]]]))
    found = fit.surface(resolution=0.02)
    assert found.crs is None and found.total_bounds.max() < 1
    assert not found.within(shapely.box(0.45, 0.35, 1, 0.65)).any()
    assert 0.8 < len(found) * 0.02**2 / 0.72 < 1.05


@pytest.mark.parametrize("polygons", [False, True])
def test_across_the_180th_meridian(polygons, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    x, y = np.mgrid[176:184, -20:-14].reshape(2, -1)
    x = (x + 180) % 360 - 180
    shapes = shapely.box(x, y, x + 1, y + 1)
    fit = fitted(on_shapes(shapes if polygons else shapely.centroid(shapes), 4326))
    found = fit.surface(resolution=0.2)
    assert found.geometry.x.abs().between(176, 180).all()
    assert len(found) == 1200 if polygons else 875 <= len(found) < 950
    fit.write_raster(tmp_path / "a.tif", 0.2)
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.width <= 40 and raster.bounds.left < 177 and raster.crs.to_epsg() == 4326


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"resolution": 1e-3}, "too fine.* in m, .*Try 100"),
        ({"resolution": 1e-320}, "too fine"),
        ({"resolution": 1e6}, "wider than the study area"),
        ({"resolution": "fine"}, "a number above 0"),
        ({"resolution": 100, "places": SQUARE}, "not both"),
        ({"places": 100}, "resolution=100"),
        ({"time": 2020}, "without time"),
    ],
)
def test_refusals(local, asked, said):
    with pytest.raises(igwr.InputError, match=said):
        local.surface(**asked)


def test_models_that_have_less():
    data = rows(SQUARE[:40])
    apart = np.linalg.norm(SQUARE[:40, None] - SQUARE[:40], axis=2)
    with pytest.raises(igwr.InputError, match="your own distances"):
        fitted(data, distances=apart, coords=None, longlat=None).surface()
    bare = fitted(data, "GWL").surface(resolution=0.2)
    assert list(bare) == ["Intercept", "a", "b", "singular", "geometry"]


def test_a_raster_is_the_surface_of_the_saved_model(local, tmp_path, monkeypatch):
    rasterio = pytest.importorskip("rasterio")
    monkeypatch.setattr(surfaces.raster, "_TILE", 16)
    local.save(tmp_path / "model.igwr")
    igwr.load(tmp_path / "model.igwr").write_raster(path := tmp_path / "a!b.tif", 250)
    cells = local.surface(resolution=250)
    with rasterio.open(plain := shutil.copy(path, tmp_path / "a.tif")) as raster:
        assert raster.crs.to_epsg() == 32616 and raster.transform.e == -250
        assert list(raster.descriptions) == list(cells)[:-1]
        bands = raster.read(masked=True)
        row = ((raster.transform.f - cells.geometry.y) // 250).astype(int)
        column = ((cells.geometry.x - raster.transform.c) // 250).astype(int)
    np.testing.assert_allclose(bands.data[:, row, column].T, cells.iloc[:, :-1].astype(float))
    assert bands[1].count() == len(cells) < bands[1].size
    with pytest.raises(igwr.InputError, match="already exists"):
        local.write_raster(path, 500)
    (stale := tmp_path / "a!b.tif.ovr").touch()
    local.write_raster(path, 500, overwrite=True)
    assert not stale.exists()
    if not shutil.which("gdallocationinfo"):
        pytest.skip("GDAL's tools are not installed")
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", plain]))
    assert [band["description"] for band in info["bands"]] == list(cells)[:-1]
    place = cells.iloc[700]
    asked = ["-valonly", "-b", "2", "-geoloc", plain, str(place.geometry.x), str(place.geometry.y)]
    assert float(subprocess.check_output(["gdallocationinfo", *asked])) == pytest.approx(place.a)


def test_a_missing_extra_is_named(local, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(igwr.InputError, match=r"igwr-bridge\[raster\]"):
        local.write_raster(tmp_path / "a.tif", 500)


def test_a_shapefile_loses_nothing_in_silence(tmp_path):
    data = on_shapes(shapely.points(5e5 + 1e4 * SQUARE[:60]))
    data["wall"] = np.resize(["brick", "brickwork", "adobe"], 60)
    data = data.assign(A=data.a**3, 面积=data.b**2, höhe=data.b**3, y=data.y * 1e9 + 1e11)
    fit = fitted(data, formula="y ~ a + A + I(a**2) + C(wall) + 面积 + höhe")
    for name, table in {"grid": fit.surface(resolution=2000), "rows": fit.to_frame()}.items():
        table.to_file(tmp_path / f"{name}.shp")
        table.to_file(tmp_path / f"{name}.gpkg")
        back = geopandas.read_file(tmp_path / f"{name}.shp")
        listed = pd.read_csv(tmp_path / f"{name}.fields.csv", index_col="field")
        assert list(listed.index) == list(table)[:-1] and back.crs == 32616
        np.testing.assert_allclose(back[listed.shapefile_field], table[listed.index].astype(float))
        assert listed.meaning["höhe_se"] == "Standard error of the coefficient of höhe"
    with pytest.warns(igwr.IGWRWarning, match="15 decimals.* a"):
        fitted(data.assign(a=data.a * 1e22)).to_frame().to_file(tmp_path / "small.shp")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text("aA_é面1(", min_size=1, max_size=12), max_size=8, unique=True))
def test_short_names(terms):
    terms = [*terms, "income", "income2020", "incomes2020"]
    names = [term + suffix for suffix in ("", "_se", "_sig") for term in terms]
    short = dict(zip(names, short_names(names), strict=True))
    assert len({name.lower() for name in short.values()}) == len(names)
    assert all(s.isascii() and s.isidentifier() and len(s) <= 10 for s in short.values())
    for term in terms:  # no error may pass for another coefficient's
        others = {short[other].lower() for other in terms if other != term}
        assert short[f"{term}_se"].removesuffix("_se").lower() not in others
    assert short["income_se"] == "income_se"


def test_a_model_in_time_needs_it_and_the_exports_carry_it(tmp_path):
    data = rows(SQUARE[:150]).assign(day=pd.date_range("2021-01-01", periods=150))
    data["y"] += np.sin(np.arange(150) / 25) * 3
    fit = fitted(data, "IGWR-GP", time="day")
    with pytest.raises(igwr.InputError, match='time="2021-05-30"'):
        fit.surface(resolution=0.2)
    high, low = (fit.surface(resolution=0.2, time=day) for day in ("2021-02-09", "2021-04-28"))
    assert (high.Intercept - low.Intercept).mean() == pytest.approx(6, abs=1.5)
    np.testing.assert_allclose(fit.coefficients_at(low).Intercept, low.Intercept)
    np.testing.assert_array_equal(fit.to_frame().day, data.day)
    fit.save(model := str(tmp_path / "model.igwr"))
    out = ["--out", str(tmp_path / "a.shp"), "--resolution", "0.2", "--time", "2021-04-28"]
    assert main(["surface", model, *out]) == 0
    written = geopandas.read_file(tmp_path / "a.shp")
    np.testing.assert_allclose(written.Intercept, low.Intercept)
    assert set(written.day) == {"2021-04-28"} and (tmp_path / "a.fields.csv").exists()
