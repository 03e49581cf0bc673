"""Resuming, and what can go wrong with a study's folder."""

import errno
import json
import math
import os
import shutil
from pathlib import Path

import needs
import pandas as pd
import pytest
from study_tools import QUICK, Bench, contents, places, results

import igwr_bridge as igwr
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.workers import r
from igwr_bridge._study import folder, records, software
from igwr_bridge._study.cell import Job, Outcome, compute

pytestmark = pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "study-v1"
ALL = [(zone, model) for zone in ("d/east", "d/west") for model in ("IGWR-G", "BGWR")]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        bench = Bench(tmp_path_factory.mktemp("finished"), patch)
        assert bench() == 0 and bench.ran == ALL
    return bench.folder


@pytest.fixture
def done(finished, bench):
    shutil.copytree(finished, bench.folder, dirs_exist_ok=True)
    return bench


def a_cell(bench):
    return min((bench.out / "cells").iterdir())


def test_a_finished_study_repeats_nothing_and_changes_nothing(done):
    before = contents(done.out)
    assert done() == 0 and done.ran == []
    assert contents(done.out) == before


def test_only_what_did_not_finish_is_retried(bench):
    bench.before = lambda source, job: job.model == "BGWR" and Outcome.failure("Lost.")
    assert bench() == 1
    bench.before = lambda *_: None
    assert bench() == 0 and bench.ran == ALL[1::2]


def test_ctrl_c_keeps_the_finished_cells_and_shows_them(bench, capsys):
    def interrupt(source, job):
        if len(bench.ran) == 3:
            raise KeyboardInterrupt

    bench.before = interrupt
    with pytest.raises(KeyboardInterrupt):
        bench()
    assert bench.table["status"].tolist() == ["ok", "ok", "ok", "failed"]
    assert "Interrupted" in capsys.readouterr().out
    bench.before = lambda *_: None
    assert bench() == 0 and bench.ran == ALL[3:]


@pytest.mark.parametrize("column", ["y", "c", "u"])
def test_a_changed_value_redoes_its_part_alone(done, column):
    before, data = done.table, places()
    data.loc[50, column] += 1
    done.save(data)
    with pytest.warns(igwr.IGWRWarning, match="the data changed for 2 of 4"):
        assert done() == 0
    assert done.ran == ALL[2:]
    assert (done.table["rss"] != before["rss"]).tolist()[::-2] == [True, False]
    pd.testing.assert_frame_equal(results(done.out / "earlier" / "1"), before)


def test_a_change_that_no_model_sees_redoes_nothing(done):
    done.save(places().assign(remark="new"))
    assert done("# a comment\n" + QUICK.replace("datasets.d", "datasets.e") + "seed = 4") == 0
    assert done.ran == [] and list(done.table.index.unique("dataset")) == ["e/east", "e/west"]


@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ("sigma = 3", ALL[::2]),
        ("options.BGWR.adaptive = true", ALL[1::2]),
        ("standardize = false", ALL),
        ("folds = 2", ALL),
        ('exclude = ["c"]', ALL),
    ],
)
def test_a_changed_setting_redoes_the_models_that_it_bears_on(done, change, redone):
    before = done.table
    with pytest.warns(igwr.IGWRWarning, match=f"the setting changed for {len(redone)} of 4"):
        assert done(QUICK + change) == 0
    assert done.ran == redone
    assert done() == 0 and done.ran == []
    pd.testing.assert_frame_equal(done.table, before)
    assert not (done.out / "tables" / "cv_r2.csv").exists()


def test_a_new_version_redoes_all_and_no_old_result_stays_in_view(done, monkeypatch):
    monkeypatch.setattr(software, "_version", lambda package: "99")
    done.before = lambda *_: 1 / 0  # as good as a kill
    with pytest.raises(ZeroDivisionError), pytest.warns(igwr.IGWRWarning, match="software changed"):
        done()
    assert not list(done.out.glob("results.*")) and (done.out / "earlier/1/results.csv").exists()
    done.before = lambda *_: None
    assert done() == 0 and done.ran == ALL


def test_a_worker_with_other_versions_refuses_the_cell():
    outcome = compute(None, Job("BGWR", {}, {"igwr-bridge": "0.0"}), 1)
    assert not outcome.finished and "study runs on igwr-bridge 0.0" in outcome.row["note"]


@needs.gwrr
def test_an_r_packages_version_is_part_of_the_cell():
    assert software.packages_of(MODELS["IGWR-G"], {"p": "gwl"}) == ["igwr-bridge", "gwrr"]
    assert software.installed(["gwrr"]) == {"gwrr": r.package_version("gwrr")}


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:200],
        lambda text: "",
        lambda text: "[]",
        lambda text: text.replace('"rss": ', '"rss": 1'),
    ],
)
def test_a_damaged_cell_is_named_and_run_again(done, damage):
    before, path = done.table, a_cell(done)
    path.write_text(damage(path.read_text()))
    with pytest.warns(igwr.IGWRWarning, match=f"{path.name}.* is damaged"):
        assert done() == 0
    assert len(done.ran) == 1
    pd.testing.assert_frame_equal(done.table, before)


def test_a_cell_under_anothers_name_is_not_believed(done):
    before = done.table
    shutil.copy(max((done.out / "cells").iterdir()), a_cell(done))
    assert done() == 0 and len(done.ran) == 1
    pd.testing.assert_frame_equal(done.table, before)


def test_a_damaged_record_of_the_last_run_costs_nothing(done):
    (done.out / folder.LAST_RUN).write_bytes(b"\xff\0")
    assert done() == 0 and done.ran == []


def test_a_record_cannot_move_files_outside_the_folder(done):
    content = {"cells": [], "files": {"../data.csv": []}}
    records.write_record(done.out / folder.LAST_RUN, "igwr-study-run", content)
    assert done() == 0 and (done.folder / "data.csv").exists()


@pytest.mark.parametrize("which", [folder.MARKER, folder.LAST_RUN, "cell"])
def test_a_newer_format_is_refused_by_name(done, which):
    path = a_cell(done) if which == "cell" else done.out / which
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2}))
    before = contents(done.out)
    with pytest.raises(igwr.InputError, match=f"{path.name} is in version 2"):
        done()
    assert contents(done.out) == before


@pytest.mark.parametrize("name", ["results.csv", folder.MARKER, ".lockfile"])
def test_somebody_elses_folder_is_refused_untouched(bench, name):
    bench.out.mkdir()
    (bench.out / name).write_text("mine")
    with pytest.raises(igwr.InputError, match=r"igwr-study\.json"):
        bench()
    assert contents(bench.out) == {bench.out / name: b"mine"} and bench.ran == []


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(bench):
    with pytest.raises(igwr.InputError, match="Cannot write"):
        bench(out=bench.folder / "data.csv" / "out")
    assert bench.ran == []


def test_the_users_files_and_edits_are_kept(done):
    (done.out / "notes.txt").write_text("mine")
    (done.out / "tables" / "adj_r2.tex").write_text("edited")
    with pytest.warns(igwr.IGWRWarning, match="edited"):
        assert done() == 0
    assert contents(done.out / "earlier") == {done.out / "earlier/1/tables/adj_r2.tex": b"edited"}
    (done.out / "tables" / "cv_r2.csv").write_text("in the way")
    assert done(QUICK + "folds = 2") == 0
    assert b"in the way" in contents(done.out / "earlier").values()
    assert (done.out / "notes.txt").read_text() == "mine"


def test_a_second_run_on_one_folder_is_refused(bench):
    with folder.opened(bench.out), pytest.raises(igwr.InputError, match="Another igwr study"):
        bench()
    assert bench.ran == [] and bench() == 0


def test_a_full_disk_leaves_whole_cells_only(bench, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        bench.before = lambda *_: patch.setattr(os, "fsync", full) if len(bench.ran) == 2 else None
        with pytest.raises(igwr.InputError, match="No space left"):
            bench()
    assert len(list((bench.out / "cells").rglob("*"))) == 2
    bench.before = lambda *_: None
    assert bench() == 0 and bench.ran == ALL[2:]


def test_values_that_json_lacks_survive_storage():
    values = [math.inf, -math.inf, 0.1 + 0.2, math.nan]
    stored = json.loads(json.dumps(records._stored(values), allow_nan=False))
    assert repr(records._number(stored)) == repr(values)


def test_a_version_1_folder_resumes_without_work(bench, monkeypatch):
    """Never rewrite this fixture: folders like it are on users' disks."""
    shutil.copytree(FIXTURE, bench.folder, dirs_exist_ok=True)
    monkeypatch.setattr(software, "_version", {"igwr-bridge": "0.1.0"}.get)
    expected = results(FIXTURE / "out")
    assert bench((FIXTURE / "study.toml").read_text()) == 0 and bench.ran == []
    pd.testing.assert_frame_equal(bench.table[expected.columns], expected, check_exact=True)


def test_a_folder_of_release_0_2_resumes_without_work(bench, monkeypatch):
    stored = FIXTURE.parent / "release-0.2.0"
    shutil.copytree(stored / "study", bench.folder, dirs_exist_ok=True)
    shutil.copy(stored / "data.csv", bench.folder)
    monkeypatch.setattr(software, "_version", {"igwr-bridge": "0.2.0"}.get)
    expected = results(stored / "study" / "out")
    assert bench((stored / "study" / "study.toml").read_text().replace("../", "")) == 0
    assert bench.ran == []
    pd.testing.assert_frame_equal(bench.table[expected.columns], expected, check_exact=True)
