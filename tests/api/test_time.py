"""A row's time reaches every model and entry, and comes back from storage."""

import io
import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from study_tools import Bench

import igwr_bridge as igwr
from igwr_bridge._api.arguments import Source
from igwr_bridge._api.single import Single
from igwr_bridge._cli.main import main
from igwr_bridge._models.igwr.options import Options
from igwr_bridge._models.registry import MODELS
from igwr_bridge._report.studies.findings import Findings

WHERE = {"coords": ("u", "v"), "time": "when"}
FIXED = {"model": "GTWR", "options": {"bandwidth": 400.0, "tau": 100.0}}


@pytest.fixture
def panel():
    """Twelve stations on eight dates, of which only the later ones show that the day is first."""
    rng = np.random.default_rng(1)
    data = pd.DataFrame(np.tile(rng.uniform(200, 1200, (12, 2)), (8, 1)), columns=["u", "v"])
    day, data["a"] = np.repeat(np.arange(8) * 3, 12), rng.normal(size=96)
    data["y"] = data["a"] + 0.2 * day + rng.normal(0, 0.3, 96)
    dates = pd.Timestamp("2005-04-02") + pd.to_timedelta(day, "D")
    return data.assign(when=dates.strftime("%d/%m/%Y"), day=day)


@pytest.mark.filterwarnings("ignore:mean. The model fits its own rows")
def test_own_models_get_the_times_of_training_and_test_rows(panel):
    seen = []

    class Line(LinearRegression):
        def fit(self, X, y):
            seen.append(X[:, -1])
            return super().fit(X, y)

    def trend(given):
        slope, level = np.polyfit(given.time, given.y, 1)
        return {"predict": lambda X, coords, time: level + slope * time}

    def by_position(given):
        predict = trend(given)["predict"]
        return {"predict": lambda X, coords, t: predict(X, coords, t)}

    def mean(given):
        return {"predict": lambda X, coords: given.y.mean()}

    early, late = panel[:72], panel[72:]
    models = [trend, by_position, mean, {"line": Line()}]
    for data, test in ((early, late), (panel, panel.index >= 72)):
        result = igwr.compare("y ~ a", data, **WHERE, models=models, test=test)
        error = late["y"] - np.polyval(np.polyfit(early["day"], early["y"], 1), late["day"])
        assert_allclose(result.table["cv_rmse"].iloc[:2], np.sqrt(np.mean(error**2)))
        X = panel[["a", "u", "v", "day"]]
        error = late["y"] - LinearRegression().fit(X[:72], early["y"]).predict(X[72:])
        assert_allclose(result.table["cv_rmse"]["line"], np.sqrt(np.mean(error**2)))
        ignoring = result.table["note"].str.contains("ignores time")
        assert ignoring.tolist() == [False, False, True, False]
    assert all(column.tolist() == early["day"].tolist() for column in seen)


def test_a_model_that_ignores_time_says_so_and_needs_none(panel):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        options = {"model": "BGWR", "engine": "native", "options": {"bandwidth": 30}}
        fit = igwr.fit("y ~ a", panel, **WHERE, **options)
        assert_allclose(fit.predict(panel.drop(columns="when")), fit.fitted)
    assert any("BGWR ignores time" in note for note in fit.notes)


def test_a_model_that_needs_time_is_refused_or_left_out(panel, monkeypatch):
    for name in set(MODELS) - {"global", "GTWR"}:
        monkeypatch.setitem(MODELS, name, replace(MODELS["global"], name=name))
    with pytest.raises(igwr.InputError, match="GTWR needs each row's time"):
        igwr.fit("y ~ a", panel, coords=("u", "v"), model="GTWR")
    for models in ("all", ["all", {"again": "global"}]):
        result = igwr.compare("y ~ a", panel, coords=("u", "v"), models=models)
        assert set(MODELS) - set(result.table.index) == {"GTWR"}


def test_a_stored_fit_reads_one_new_date_as_the_training_did(panel, tmp_path):
    fit = igwr.fit("y ~ a", panel, **WHERE, **FIXED)
    fit.save(tmp_path / "m.igwr")
    by_number = igwr.fit("y ~ a", panel, coords=("u", "v"), time=panel["day"] + 7.5, **FIXED)
    assert_allclose(by_number.fitted, fit.fitted)
    for each in (fit, igwr.load(tmp_path / "m.igwr"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(each.predict(panel[12:13]), fit.fitted[12:13])
    focal = igwr.fit("y ~ a", panel, **WHERE, **FIXED, focal=panel[12:14])
    assert_allclose(pickle.loads(pickle.dumps(focal)).coefficients, fit.coefficients[12:14])


def test_the_estimator_takes_times_from_a_column_or_beside_the_places(panel):
    expected = igwr.fit("y ~ a", panel, **WHERE, **FIXED).fitted
    X = panel[["a", "u", "v", "when"]]
    assert_allclose(igwr.IGWR(**WHERE, **FIXED).fit(X, panel["y"]).predict(X), expected)
    X = panel[["a", "u", "v", "day"]].to_numpy()
    estimator = igwr.IGWR(coords=(1, 2), time=-1, **FIXED).fit(X, panel["y"])
    assert_allclose(estimator.predict(X), expected)
    beside = {"geometry": panel[["u", "v"]], "time": panel["when"]}
    estimator = igwr.IGWR(**FIXED).fit(panel[["a"]], panel["y"], **beside)
    assert_allclose(estimator.predict(panel[["a"]], **beside), expected)


@pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
def test_a_study_forecasts_as_compare_does_and_notices_other_times(panel, tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch)
    spec = """models = ["global", "BGWR"]
    against = "BGWR"
    [datasets.d]
    file = "data.csv"
    formula = "y ~ a"
    coords = ["u", "v"]
    time = "when"
    split_by = "half"
    [settings.s]
    engine = "native"
    folds = 2
    fold_by = "time"
    [settings.stations]
    engine = "native"
    folds = 2
    """
    panel["half"] = (panel["day"] > 9).astype(int)  # the first half alone is ambiguous
    bench.save(panel)
    bench(spec)
    first = panel[:48].assign(when=panel["day"])
    for setting, fold_by in (("s", "time"), ("stations", "random")):
        how = {"models": ["global", "BGWR"], "engine": "native", "folds": 2, "fold_by": fold_by}
        expected = igwr.compare("y ~ a", first, **WHERE, **how)
        found = bench.table.loc[setting].loc["d/0"]
        assert_allclose(found["cv_rmse"], expected.table["cv_rmse"])
        gaps = found.loc["global", ["cv_difference", "cv_lower", "cv_upper"]].astype(float)
        assert_allclose(gaps, expected.differences("BGWR").loc["global"].iloc[:3].astype(float))
    assert set(bench.table.loc["s", "cv_scope"]) == {"future"}
    forecast, stations = Findings(bench.table).verdicts()
    assert "speaks of the future." in forecast and "speaks of new places" in stations
    bench.save(panel.replace({"when": {"23/04/2005": "29/04/2005"}}))
    bench(spec)
    assert {name for name, _ in bench.ran} == {"d/1"}


def test_the_command_line_fits_diagnoses_and_predicts_in_time(panel, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    panel.to_csv("data.csv", index=False)
    start = ["fit", "data.csv", "--formula", "y ~ a", "--coords", "u,v", "--time", "when"]
    options = ["--model", "GTWR", "--options", "bandwidth=400", "--options", "tau=100"]
    further = ["--test-residuals", "4", "--coefficient-table", "--diagnostics", "rows.csv"]
    assert main([*start, *options, *further, "--json", "--save", "m.igwr"]) == 0
    said, fit = json.loads(capsys.readouterr().out), igwr.fit("y ~ a", panel, **WHERE, **FIXED)
    assert said["test_residuals"] == pytest.approx(fit.test_residuals(4).to_dict())
    assert_allclose([r["median"] for r in said["coefficient_table"]], fit.coefficients.median())
    assert_allclose(pd.read_csv("rows.csv")[fit.diagnostics.columns], fit.diagnostics)
    assert main(["predict", "m.igwr", "data.csv", "--time", "05/04/2005"]) == 0
    predicted = pd.read_csv(io.StringIO(capsys.readouterr().out))["predicted"]
    assert_allclose(predicted[12:24], fit.fitted[12:24])


def test_with_time_or_negbin_the_default_model_is_igwr_gp(panel):
    dataset = Source("y ~ a", panel, **WHERE).dataset()

    def default(problem, **shared):
        return Single.checked(None, None, Options(**shared), "aicc", "auto", True, problem).name

    assert default(dataset.problem) == "IGWR-GP"
    assert default(dataset.problem, bandwidth="local") == "IGWR-L"
    counts = panel.assign(y=panel["day"])
    for where, name in (
        ({"coords": ("u", "v")}, "IGWR-GP"),
        ({"distances": 1 - np.eye(96)}, "IGWR-M"),
    ):
        assert default(Source("y ~ a", counts, family="negbin", **where).dataset().problem) == name
