"""A study's numbers are `compare`'s, and its tables say what they are over."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from study_tools import QUICK, SPLIT, Bench, places

import igwr_bridge as igwr
from igwr_bridge._models.registry import MODELS
from igwr_bridge._report.plain import table_rows
from igwr_bridge._report.studies import tables
from igwr_bridge._study.cell import Outcome
from igwr_bridge._study.plan import groups_of
from igwr_bridge._study.spec import read_study

pytestmark = pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
NATIVE = ["IGWR-G", "IGWR-L", "FS", "BGWR", "GWL"]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def study_of(models, **arguments):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{k} = {toml(v)}" for k, v in value.items()) + "}"
        return json.dumps(value)

    lines = [f"{key} = {toml(value)}" for key, value in arguments.items()]
    return "\n".join([f"models = {toml(models)}", SPLIT, "[settings.s]", *lines, ""])


@pytest.mark.parametrize(
    ("models", "arguments"),
    [
        (NATIVE, {"p": "gwl", "folds": 2, "fold_by": "blocks", "seed": 2}),
        (["FS", "IGWR-G"], {"p": "gwl", "folds": 3, "options": {"gwl": {"bandwidth": 150}}}),
        (NATIVE, {"exclude": ["c"], "include": "b", "sigma": 2, "standardize": False}),
        (["BGWR", "IGWR-L"], {"options": {"BGWR": {"adaptive": True}, "IGWR-L": {"sigma": 1e3}}}),
    ],
)
def test_every_figure_is_that_of_compare(bench, models, arguments):
    arguments = arguments | {"engine": "native"}
    assert bench(study_of(models, **arguments)) == 0
    for zone, rows in places().groupby("zone"):
        direct = igwr.compare("y ~ a + b + c", rows, coords=("u", "v"), models=models, **arguments)
        expected = pd.DataFrame(table_rows(direct.table)).set_index("model").drop(columns="seconds")
        ours = bench.table.xs(("s", f"d/{zone}"))[expected.columns]
        assert expected["range_to_mean"].notna().all()
        pd.testing.assert_frame_equal(ours, expected, check_exact=True, check_dtype=False)


def test_gwl_runs_once_for_all_the_models_that_follow_it(bench, monkeypatch):
    fits, gwl = [], MODELS["GWL"]
    counted = replace(gwl, fit=lambda *given: fits.append(1) or gwl.fit(*given))
    monkeypatch.setitem(MODELS, "GWL", counted)
    assert bench(study_of(["IGWR-G", "FS"], p="gwl", folds=2, engine="native")) == 0
    assert len(fits) == 2 * 3  # zones x (all rows + folds)
    assert set(bench.table.index.unique("model")) == {"IGWR-G", "FS"}
    assert bench(study_of(["IGWR-L", "GWL"], p="gwl", folds=2, engine="native")) == 0
    assert len(fits) == 6 and {model for _, model in bench.ran} == {"IGWR-L"}


def test_models_that_follow_gwl_share_its_failure(bench):
    bench.before = lambda _, job: job.model == "GWL" and Outcome.failure("Slow.", "timeout")
    assert bench(study_of(["FS", "BGWR"], p="gwl", engine="native")) == 1
    east = bench.table.xs(("s", "d/east"))
    assert east["status"].tolist() == ["timeout", "ok"] and "Slow." in east.loc["FS", "note"]


def test_a_fold_that_gwl_fails_leaves_its_followers_unfinished(bench, monkeypatch):
    gwl = MODELS["GWL"]
    picky = replace(gwl, fit=lambda problem, s: gwl.fit(problem, s) if problem.n == 40 else 1 / 0)
    monkeypatch.setitem(MODELS, "GWL", picky)
    assert bench(study_of(["FS"], p="gwl", folds=2, engine="native")) == 1
    table = bench.table
    assert (table["status"] == "ok").all() and table["cv_r2"].isna().all()
    assert table["note"].str.contains("needs GWL").all() and not (bench.out / "cells").exists()


def test_settings_share_a_model_that_they_do_not_change(bench):
    assert bench(QUICK + '[settings.t]\nengine = "native"\np = 1\nsigma = 2\n') == 0
    assert [model for _, model in bench.ran].count("BGWR") == 2
    table = bench.table.xs(("d/east", "BGWR"), level=("dataset", "model"))
    # One stored cell, but each setting has its own common columns.
    assert table["common_columns"].map(len).tolist() == [2, 1]
    assert table["rss"].nunique() == 1 and table["range_to_mean"].nunique() == 2


def test_averages_say_over_how_many(bench, capsys):
    bench.save(places(zones=("a", "b", "c")))
    failing = ("d/b", "BGWR")
    bench.before = lambda s, job: (s.name, job.model) == failing and Outcome.failure("No luck.")
    assert bench() == 1
    printed, scores = capsys.readouterr().out, bench.table["adj_r2"].xs("s").unstack()
    means = pd.read_csv(bench.out / "averages.csv", index_col="model").query("metric == 'adj_r2'")
    assert means[["datasets", "over", "shared_over"]].to_numpy().tolist() == [[3, 3, 2], [3, 2, 2]]
    np.testing.assert_allclose(means["mean"], scores.mean()[means.index])
    np.testing.assert_allclose(means["shared_mean"], scores.drop("d/b").mean()[means.index])
    for text in (printed, (bench.out / "tables" / "adj_r2.md").read_text()):
        assert "2 of 3" in text and "Average of the 2 shared" in text and "native" in text
    assert f"{scores['BGWR'].mean():.3f} (2)" in printed and "s, d/b, BGWR: No luck." in printed
    assert max(map(len, printed.splitlines())) <= 100


def test_a_study_in_which_nothing_finishes_still_says_why(bench, monkeypatch, capsys):
    monkeypatch.setattr(tables, "METRICS", ("adj_r2", "seconds"))
    bench.before = lambda *_: Outcome({"status": "timeout", "seconds": 9.0, "note": "Too slow."})
    assert bench() == 1
    assert (bench.table["status"] == "timeout").all()
    assert pd.read_csv(bench.out / "averages.csv").empty
    printed = capsys.readouterr().out
    assert "4 of 4 cells did not finish" in printed and printed.count("Too slow.") == 1


def test_names_stay_text_and_the_plots_are_drawn(tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch, figures=True)
    bench.save(places(zones=("<b>x</b>", r"\input{x}")))
    text = QUICK.replace("datasets.d", 'datasets."=1+1"').replace("gs.s", 'gs."../$^$"')
    assert bench(text + '[settings.t]\nmodels = ["BGWR"]\nengine = "native"') == 0
    for stem in ("results", "tables/adj_r2"):
        assert pd.read_csv(bench.out / f"{stem}.csv")["dataset"][0] == "'=1+1/<b>x</b>"
        assert "<b>" not in (bench.out / f"{stem}.md").read_text()
        assert r"\input{x}" not in (bench.out / f"{stem}.tex").read_text()
    drawn = {path.name for path in (bench.out / "figures").iterdir()}
    assert drawn == {f"{m}.{kind}" for m in ("adj_r2", "range_to_mean") for kind in ("png", "pdf")}


def test_the_first_example_in_the_manual_is_a_valid_study(tmp_path):
    page = (Path(__file__).parents[2] / "docs/guides/studies.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.S)[0])
    assert len(groups_of(read_study(tmp_path / "study.toml"))) == 6


@pytest.mark.parametrize("key", ["folds", "test"])
def test_a_data_set_may_bring_its_own_folds_or_test_rows(bench, key):
    data = places().assign(part=lambda rows: rows.index % 3 == 0)
    bench.save(data)
    study = 'models = ["BGWR"]\nsettings.s.engine = "native"\n[datasets.d]\nfile = "data.csv"\n'
    study += f'formula = "y ~ a + b"\ncoords = ["u", "v"]\n{key} = "part"\n'
    assert bench(study) == 0
    given = {"coords": ("u", "v"), "models": "BGWR", "engine": "native", key: "part"}
    expected = igwr.compare("y ~ a + b", data, **given).table.cv_r2["BGWR"]
    assert bench.table.cv_r2.iloc[0] == pytest.approx(expected)
    bench.save(data.assign(part=data.index % 3 == 1))
    assert bench(study) == 0 and len(bench.ran) == 1
