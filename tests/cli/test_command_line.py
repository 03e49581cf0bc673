"""The igwr command, as scripts use it."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import needs
import numpy as np
import pandas as pd
import psutil
import pytest
import threadpoolctl
from samples import DEGREES, FORMULA, XY, georgia, poor_model, quietly, surface_data, too_smooth

import igwr_bridge as igwr
from igwr_bridge._cli.main import main

IGWR = [sys.executable, "-m", "igwr_bridge"]
PROBLEM = ["data.csv", "--formula", "y ~ .", "--coords", "east,north"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a folder with data.csv."""
    monkeypatch.chdir(tmp_path)
    surface_data().to_csv("data.csv")

    def command(*arguments):
        return main(arguments), *capsys.readouterr()

    return command


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *IGWR[1:], "compare", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--folds" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_georgia_prints_the_readmes_sample_on_a_machine_without_r(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "R_HOME"} | {"PATH": str(tmp_path)}
    done = subprocess.run(
        [*IGWR, "compare", "georgia"],
        capture_output=True,
        encoding="utf-8",
        env=environment,
        check=True,
    )
    rows = [line.split() for line in done.stdout.splitlines() if " ok " in line]
    assert [row[2] for row in rows] == [*["native"] * 4, "mgwr", "native"]
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert " 87-157 " in done.stdout  # mgwr's bandwidths
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    sample = readme.split("```text\n")[1].split("```")[0].splitlines()
    printed = done.stdout.replace(version("mgwr"), "2.2.1").splitlines()[: len(sample)]
    assert [line[: len(shown)] for line, shown in zip(printed, sample, strict=True)] == sample


def test_compare_as_json_is_the_python_table(run):
    flags = ["--models", "IGWR-G,BGWR,GWL", "--engine", "native", "-p", "3", "--folds", "2"]
    flags += ["--options", "BGWR.adaptive=true", "--options", "BGWR.kernel=bisquare", "--json"]
    status, out, _ = run("compare", *PROBLEM, *flags, "--max-correlation", "none")
    options = {"BGWR": {"adaptive": True, "kernel": "bisquare"}}
    given = {
        "models": "IGWR-G,BGWR,GWL",
        "engine": "native",
        "p": 3,
        "folds": 2,
        "options": options,
    }
    table = quietly(igwr.compare, "y ~ .", surface_data(), coords=XY, **given).table
    rows = json.loads(out, parse_constant=pytest.fail)["models"]
    assert status == 0
    assert list(rows[0]) == ["model", *table.columns]
    assert [row["rss"] for row in rows] == pytest.approx(table.rss.tolist(), rel=1e-12)
    assert (rows[0]["p"], rows[2]["aicc"]) == (3, None)


def test_fit_as_json(run):
    flags = ["-p", "3", "--bandwidth", "local", "--sigma", "1", "--include", "PctPov,PctEld"]
    status, out, err = run("fit", "georgia", *flags, "--constraints", "PctFB <= 0", "--json")
    rules = {"include": ["PctPov", "PctEld"], "constraints": "PctFB <= 0"}
    fit = quietly(igwr.fit, FORMULA, georgia(), coords=DEGREES, p=3, bandwidth="local", **rules)
    found = json.loads(out)
    assert (status, found["selected"], found["rss"]) == (0, fit.selected, pytest.approx(fit.rss))
    assert "warning" not in err


def test_fit_save_and_predict(run):
    status, out, err = run("fit", *PROBLEM, "-p", "2", "--sigma", "100", "--save", "m.igwr")
    assert status == 0
    assert "1st Qu." in out
    assert "igwr: warning: With sigma=100" in err
    new = surface_data(5, seed=1).assign(code=["007", "=1+1", "b", "c", "d"])
    new.to_csv("new.csv", index=False)
    status, out, _ = run("predict", "m.igwr", "new.csv")
    found = pd.read_csv(io.StringIO(out))
    np.testing.assert_allclose(found.predicted, igwr.load("m.igwr").predict(new))
    assert found.code[:2].tolist() == ["007", "'=1+1"]
    assert run("predict", "m.igwr", "new.csv", "--out", "p.parquet")[0] == 0
    assert run("predict", "m.igwr", "new.csv", "--out", "p.parquet")[0] == 2
    np.testing.assert_allclose(pd.read_parquet("p.parquet").predicted, found.predicted)


def test_the_folder_of_a_fit_predicts_onto_a_map(run, no_drawing):
    assert run("fit", "georgia", "-p", "2", "--out", "out")[0] == 0
    assert run("predict", "out", "georgia", "--out", "p.gpkg")[0] == 0
    found = igwr.read("p.gpkg")
    np.testing.assert_allclose(found.predicted, igwr.load("out/model.igwr").fitted)
    assert found.crs == georgia().crs


def test_distances_and_focal_points_from_files(run):
    data = surface_data()
    xy = data[list(XY)].to_numpy()
    np.savetxt("d.csv", np.linalg.norm(xy - xy[:, None], axis=2), delimiter=",")
    data[list(XY)][:9].to_csv("grid.csv", index=False)
    rss = json.loads(run("fit", *PROBLEM, "--json")[1])["rss"]
    assert json.loads(run("fit", *PROBLEM, "--distances", "d.csv", "--json")[1])[
        "rss"
    ] == pytest.approx(rss)
    assert "9 others" in run("fit", *PROBLEM, "--focal", "grid.csv")[1]


def test_a_model_that_does_not_finish_is_status_1(run):
    flags = ["--models", "IGWR-G,GWL", "--engine", "native", "--time-limit", "1e-9", "--json"]
    status, out, err = run("compare", *PROBLEM, *flags)
    assert [row["status"] for row in json.loads(out)["models"]] == ["ok", "timeout"]
    assert status == 1
    assert "GWL: timeout" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "data.csv"], "--formula"),
        (["fit", "nowhere.csv", "--formula", "y ~ ."], "nowhere.csv"),
        (["fit", *PROBLEM[:-1], "eest,north"], "Did you mean 'east'"),
        (["fit", *PROBLEM, "-p", "many"], "p must be"),
        (["fit", *PROBLEM, "--distances", "data.csv"], "no header"),
        (["fit", *PROBLEM, "--save", "data.csv"], "already exists"),
        (["compare", *PROBLEM, "--models", "GLW"], "Did you mean 'GWL'"),
        (["compare", *PROBLEM, "--out", "."], "not empty"),
        (["compare", *PROBLEM, "--out", "data.csv/out"], "Cannot write"),
        (["predict", "data.csv", "data.csv"], "no saved IGWR model"),
    ],
)
def test_bad_input_is_one_line_and_status_2_before_any_work(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1
    assert os.listdir() == ["data.csv"]


def test_a_full_disk_leaves_no_half_report_and_still_prints_the_table(run, monkeypatch, no_drawing):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run("compare", *PROBLEM, "--models", "IGWR-G", "--out", "out")
    assert status == 2
    assert "IGWR-G  ok" in out
    assert "Cannot write out: No space left" in err
    assert os.listdir() == ["data.csv"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error_without_a_traceback():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*IGWR, "fit", "georgia"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert (
        done.stderr.splitlines()[-1]
        == "igwr: error: Cannot use the output: No space left on device."
    )


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_what_finished_and_leaves_no_child(run, how):
    surface_data(900).to_csv("data.csv")
    command = [*IGWR, "compare", *PROBLEM, "--models", "IGWR-G,MGWR", "--json", "--engine", "r"]
    out_too = how == signal.SIGINT  # a report takes seconds, and both signals end the same way
    command += ["-p", "1", "--sigma", "1", *["--out", "out"] * out_too]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command, text=True, **pipes) as process:
        assert any("in mgwr" in line for line in process.stderr)
        children = process.children(recursive=True)
        process.send_signal(how)
        out, err = process.communicate(timeout=120)
    assert children
    assert not psutil.wait_procs(children, timeout=10)[1]
    assert process.returncode == 130
    assert "Traceback" not in err
    assert [row["status"] for row in json.loads(out)["models"]] == ["ok", "failed"]
    assert os.path.exists("out/report.html") == out_too


@needs.r
def test_engine_r_never_substitutes(run, monkeypatch, tmp_path):
    # No variable hides R's own library, which is where conda puts gwrr.
    (tmp_path / "profile.R").write_text(
        "for (name in c('compiler', 'tools', 'utils', getOption('defaultPackages'))) "
        "library(name, character.only = TRUE)\n"
        "assign('.lib.loc', tempdir(), environment(.libPaths))\n"
    )
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    status, out, _ = run("compare", *PROBLEM, "--models", "IGWR-G,GWL", "--engine", "r", "--json")
    rows = json.loads(out)["models"]
    assert (status, rows[0]["status"], rows[1]["status"]) == (1, "ok", "unavailable")
    assert "gwrr is not installed" in rows[1]["note"]


@too_smooth
def test_separate_calls_from_several_threads():
    def work(seed):
        given = {"models": "IGWR-G,IGWR-L,FS,GWL", "engine": "native", "threads": 1 + seed % 2}
        found = igwr.compare("y ~ .", surface_data(80, 2, seed), coords=XY, **given)
        return found.table.rss.tolist()

    alone, blas, threads = (
        [work(s) for s in range(3)],
        threadpoolctl.threadpool_info(),
        threading.active_count(),
    )
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(work, range(3))) == alone
    assert threadpoolctl.threadpool_info() == blas
    assert threading.active_count() <= threads


@too_smooth
@poor_model
def test_the_thread_setting_binds_blas_too():
    seen = []

    def spy(given):
        libraries = threadpoolctl.threadpool_info()
        seen.extend(lib["num_threads"] for lib in libraries if lib["user_api"] == "blas")
        seen.append(1 + sum(t.name.startswith("igwr") for t in threading.enumerate()))
        return np.ones(5)

    igwr.compare("y ~ .", surface_data(2000), coords=XY, p=2, models=["IGWR-G", spy], threads=1)
    assert set(seen) == {1}
