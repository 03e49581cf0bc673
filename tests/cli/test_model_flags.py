"""The flags for other models, families and inference give what Python gives."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import XY, quietly, surface_data

import igwr_bridge as igwr
from igwr_bridge._cli.main import main

COUNTS = "count ~ a + b + offset(log(size))"
WHERE = ["--coords", "east,north", "--engine", "native"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, rng = surface_data(100, 2), np.random.default_rng(0)
    data["size"], data["w"] = rng.integers(5, 40, 100), rng.integers(1, 4, 100)
    data["count"] = rng.poisson(data["size"] * np.exp(data.y / 15 - 1))
    data["zone"] = np.arange(100) // 5
    data.to_csv("data.csv", index=False)
    return data


@pytest.fixture
def run(capsys):
    def command(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr().out

    return command


def test_a_fit_of_counts_is_saved_and_predicts_with_intervals(data, run):
    flags = ["--family", "poisson", "--weights", "w", "--model", "BGWR", "--save", "m.igwr"]
    run("fit", "data.csv", "--formula", COUNTS, *WHERE, *flags, "--options", "kernel=gaussian")
    found = pd.read_csv(io.StringIO(run("predict", "m.igwr", "data.csv", "--interval", "0.8")))
    given = {"family": "poisson", "weights": "w", "options": {"kernel": "gaussian"}}
    fit = quietly(igwr.fit, COUNTS, data, coords=XY, model="BGWR", **given)
    expected = quietly(fit.predict_interval, data, 0.8)
    assert_allclose(found[expected.columns], expected, rtol=1e-8)


def test_roles_stability_and_tests_of_variation(data, run):
    flags = ["--model", "IGWR-M", "-p", "bic", "--options", "roles.b=constant", "--seed", "3"]
    flags += ["--stability", "4", "--test-variation", "39", "--json"]
    found = json.loads(run("fit", "data.csv", "--formula", "y ~ a + b", *WHERE, *flags))
    given = {"model": "IGWR-M", "p": "bic", "options": {"roles": {"b": "constant"}}}
    fit = quietly(igwr.fit, "y ~ a + b", data, coords=XY, **given)
    assert [row["role"] for row in found["roles"]] == list(fit.roles.role)
    assert [row["varying"] for row in found["stability"]] == list(fit.stability(4, 3).varying)
    tests = fit.test_variation(39, 3)
    assert_allclose([row["statistic"] for row in found["test_variation"]], tests.statistic)


def test_a_comparison_of_counts_with_groups_and_repeats(data, run, tmp_path, no_rendering):
    no_rendering.update({"differences", "residual_map"})
    flags = ["--family", "poisson", "--folds", "3", "--repeats", "2", "--groups", "zone"]
    flags += ["--models", "BGWR,IGWR-M", "--json", "--out", "out"]
    found = json.loads(run("compare", "data.csv", "--formula", COUNTS, *WHERE, *flags))
    given = {"family": "poisson", "folds": 3, "repeats": 2, "groups": "zone", "engine": "native"}
    result = quietly(igwr.compare, COUNTS, data, coords=XY, models=["BGWR", "IGWR-M"], **given)
    assert found["verdict"] == result.verdict
    gaps = [row["deviance_difference"] for row in found["differences"]]
    assert_allclose(gaps, result.differences().deviance_difference)
    written = {path.name for path in (tmp_path / "out").rglob("*")}
    assert {"ratio_summary.csv", "differences.png", "residual_map.png", "methods.txt"} <= written


def test_a_study_of_counts_has_the_comparisons_figures_and_a_page(data, run, tmp_path):
    (tmp_path / "study.toml").write_text(
        'models = ["BGWR", "IGWR-M"]\n[datasets.d]\nfile = "data.csv"\n'
        f'formula = "{COUNTS}"\ncoords = ["east", "north"]\nfamily = "poisson"\nweights = "w"\n'
        '[settings.s]\nengine = "native"\nfolds = 3\nrepeats = 2\n'
    )
    run("study", "study.toml", "--out", "out", "--workers", "1")
    given = {"family": "poisson", "weights": "w", "folds": 3, "repeats": 2, "engine": "native"}
    result = quietly(igwr.compare, COUNTS, data, coords=XY, models=["BGWR", "IGWR-M"], **given)
    found = pd.read_csv("out/results.csv")
    assert_allclose(found.cv_deviance, result.table.cv_deviance, rtol=1e-8)
    assert_allclose(found.cv_upper, result.differences().upper, rtol=1e-6)
    (page,) = (tmp_path / "out").glob("*.html")
    assert "mean rank" in page.read_text(encoding="utf-8").lower()


def test_a_reader_that_leaves_early_costs_no_file(data, tmp_path):
    command = [sys.executable, "-m", "igwr_bridge", "fit", "data.csv", "--formula", "y ~ a + b"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, *WHERE, "--save", "m.igwr"], **pipes) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert igwr.load(tmp_path / "m.igwr").selected == ["a", "b"]
