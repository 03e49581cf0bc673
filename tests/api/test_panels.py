"""Panels, where time meets the other features."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import igwr_bridge as igwr
from igwr_bridge._report import methods
from igwr_bridge._report.figures.periods import titled
from igwr_bridge._report.tables.data_files import write_table

WHERE = {"coords": ("u", "v"), "longlat": False, "time": "day", "progress": False}
NATIVE = {**WHERE, "engine": "native"}


@pytest.fixture(scope="module")
def panel():
    random = np.random.RandomState(0)
    u, v, level = np.tile(random.uniform(0, 100, (3, 15)), 10)
    day = np.repeat(np.arange(10), 15)
    a = random.normal(size=150)
    y = a + level / 30 + random.normal(size=10)[day] * u / 50 + random.normal(size=150)
    dates = pd.Timestamp("2020-03-01") + pd.to_timedelta(day, "D")
    return pd.DataFrame({"y": y, "a": a, "u": u, "v": v, "day": dates}).drop([3, 40, 41])


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, " ".join(str(each.message) for each in caught)


def test_morans_i_links_other_places_at_one_time_in_any_order_of_rows(panel):
    fit = igwr.fit("y ~ a", panel.sample(frac=1, random_state=1), model="global", **WHERE)
    z = fit.residuals.sort_index().to_numpy()
    apart = cdist(panel[["u", "v"]], panel[["u", "v"]])
    day = panel.day.to_numpy()
    apart[(day[:, None] != day) | (apart == 0)] = np.inf
    expected = z @ z[np.argsort(apart)[:, :8]].mean(axis=1) / (z @ z)
    assert fit.moran_i == pytest.approx(expected)
    assert fit.test_residuals()["statistic"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "named"),
    [("scale(y) ~ a", True), ("y ~ a + offset(center(u))", True), ("y ~ scale(a)", False)],
)
def test_a_forecast_names_what_it_cannot_learn_from_earlier_rows(panel, formula, named):
    how = {"models": ["global"], "folds": 2, "fold_by": "time", **WHERE}
    _, text = said(lambda: igwr.compare(formula, panel, **how))
    assert ("is computed from all rows" in text) == named


def test_a_function_that_ignores_time_needs_none_to_predict(panel):
    def blind(given):
        return {"predict": lambda X, coords: given.y.mean() + 0 * X[:, 0]}

    def timed(given):
        return {"predict": lambda X, coords, time: time}

    result, _ = said(lambda: igwr.compare("y ~ a", panel, models=[blind, timed], **WHERE))
    new = panel.drop(columns="day")
    assert np.allclose(result.fits["blind"].predict(new), panel.y.mean())
    assert list(result.table["note"].str.count("ignores time")) == [1, 0]
    assert "blind took no account of time" in methods.of_content(result._content())[0]
    with pytest.raises(igwr.InputError, match="need a time"):
        result.fits["timed"].predict(new)


def test_time_silences_the_warning_on_shared_places_only_in_a_forecast(panel):
    _, text = said(lambda: igwr.fit("y ~ a", panel, model="BGWR", **NATIVE))
    assert "147 of 147 rows share their place" in text
    how = {"models": ["BGWR"], "folds": 1, "fold_by": "time", **NATIVE}
    assert "share their place" not in said(lambda: igwr.compare("y ~ a", panel, **how))[1]


def test_the_error_models_lambda_is_called_neither_spatial_nor_gwmodels(panel):
    pytest.importorskip("spreg")
    fit, text = said(lambda: igwr.fit("y ~ a", panel, model="SEM", **WHERE))
    assert "100% of the neighbours' weight is on rows at a row's own place" in text
    assert "GWmodel" not in methods.of_content(fit._content())[0]
    two = panel[panel.day < "2020-03-03"]
    assert "own place" not in said(lambda: igwr.fit("y ~ a", two, model="SEM", **WHERE))[1]


def test_the_methods_say_how_rows_were_held_out(panel):
    def paragraph(**how):
        result, _ = said(lambda: igwr.compare("y ~ a", panel, **how, **NATIVE))
        return methods.of_content(result._content())[0]

    ahead = paragraph(models=["GTWR"], options={"GTWR": {"horizon": 2}}, folds=1, fold_by="time")
    assert "horizon of 2 days" in ahead
    assert "leave-one-out" not in ahead and "shared training rows" not in ahead
    across = paragraph(models=["global"], folds=3)
    assert "groups kept whole" in across and "shared training" in across


def test_a_periods_title_repeats_nothing():
    assert titled("A", "2005-01-01 to 2005-01-04") == "A, 2005-01-01 to 01-04"
    assert titled("A", "2005-01-01 06:00 to 2005-01-01 11:00") == "A, 2005-01-01 06:00 to 11:00"
    for whole in ("2005-12-30 to 2006-01-02", "2005-01 to 2005-03"):
        assert titled("A", whole) == f"A, {whole}"


def test_exported_times_tell_apart_an_hour_that_comes_twice(panel, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    hours = pd.to_timedelta(panel.day.dt.day, "h")
    moments = (pd.Timestamp("2021-10-30 20:00", tz="UTC") + hours).dt.tz_convert("Europe/Berlin")
    options = {"bandwidth": 50, "tau": 1e5}
    fit = igwr.fit("y ~ a", panel.assign(day=moments), model="GTWR", options=options, **WHERE)
    assert (fit.to_frame()["day"] == moments).all()
    write_table(fit.surface(panel.assign(day=moments)), tmp_path / "a.gpkg")
    read, text = said(lambda: geopandas.read_file(tmp_path / "a.gpkg"))
    assert list(read["day"]) == list(moments) and not text


def test_what_lasts_at_a_place_does_not_pass_for_a_varying_slope():
    def p_values(seed):
        random = np.random.RandomState(seed)
        u, v, z, level = np.tile(random.uniform(size=(4, 40)), 6)
        b, error = random.normal(size=(2, 240))
        y = z + b * (1 + 2 * u) + 3 * level + error / 2
        data = pd.DataFrame({"y": y, "z": z, "b": b, "u": u, "v": v, "day": np.arange(240) // 40})
        options = {"bandwidth": 0.3, "tau": 0}
        fit, _ = said(lambda: igwr.fit("y ~ z + b", data, model="GTWR", options=options, **WHERE))
        return fit.test_variation(39, progress=False)["p_value"]

    rejected = (pd.DataFrame(map(p_values, range(8))) <= 0.05).sum()
    assert rejected["z"] <= 2 and rejected["b"] >= 7
