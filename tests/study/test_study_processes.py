"""Real worker processes and a real Dask cluster, killed midway: the numbers stay the same."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from study_tools import SPLIT, Bench, places, results, write_less

import igwr_bridge as igwr
from igwr_bridge._cli import study as command
from igwr_bridge._study import cluster, local

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
    pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning"),
]
ZONES, CELLS = list("abcdef"), 24
STUDY = f"""models = ["IGWR-G", "FS", "BGWR", "GWL"]{SPLIT}
[settings.s]
engine = "native"
p = "gwl"
folds = 2
"""


@pytest.fixture(scope="module", autouse=True)
def _less_output():
    with pytest.MonkeyPatch.context() as patch:
        write_less(patch)
        yield


def prepared(folder):
    places(ZONES).to_csv(folder / "data.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return {"study": folder / "study.toml", "out": folder / "out", "progress": False}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        bench = Bench(tmp_path_factory.mktemp("serial"), patch)
        prepared(bench.folder)
        assert bench(STUDY) == 0
    return bench.table


def until(condition):
    """The long wait is for a loaded machine; nothing is timed."""
    end = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < end
        time.sleep(0.005)
    return value


def stored(out):
    return len(list(out.glob("cells/*.json")))


def gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextlib.contextmanager
def started(*arguments, cwd):
    process = psutil.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": os.path.dirname(os.path.dirname(igwr.__file__))},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # A shell starts a background job with Ctrl-C ignored, and its children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


@pytest.mark.parametrize(("how", "workers"), [("SIGKILL", 2), ("SIGINT", 1)])
def test_a_stopped_study_leaves_no_child_and_resumes(tmp_path, monkeypatch, serial, how, workers):
    bench = Bench(tmp_path, monkeypatch)
    out = prepared(tmp_path)["out"]
    flags = ("study", "study.toml", "--out", "out", "--workers", workers)
    with started("igwr_bridge", *flags, cwd=tmp_path) as process:
        until(lambda: stored(out) >= 3 or gone(process))
        children = process.children(recursive=True)
        process.send_signal(getattr(signal, how))
        assert process.wait() == {"SIGKILL": -9, "SIGINT": 130}[how]
    assert len(children) == workers
    until(lambda: all(map(gone, children)))
    kept = stored(out)
    assert 3 <= kept < CELLS
    assert bench(STUDY) == 0 and len(bench.ran) == CELLS - kept
    pd.testing.assert_frame_equal(results(out), serial, check_exact=True)


def test_a_crashed_worker_costs_its_cell_alone(tmp_path, monkeypatch, serial):
    given, call, calls = prepared(tmp_path), local.Child.call, []

    def crashing(child, *arguments, job, **others):
        calls.append(job.model)
        if job.model == "FS" and calls.count("FS") == 1:
            child._process.send_signal(signal.SIGSTOP)  # so that it dies with the cell in hand
            threading.Timer(0.05, child._process.kill).start()
        return call(child, *arguments, job=job, **others)

    monkeypatch.setattr(local.Child, "call", crashing)
    before = set(psutil.Process().children())
    assert command.run(given | {"workers": 1}) == 1
    assert set(psutil.Process().children()) <= before
    table = results(given["out"])
    lost = table["status"] != "ok"
    assert lost.sum() == 1 and "worker process was killed" in table.loc[lost, "note"].item()
    assert table.loc[~lost, "cv_rmse"].equals(serial.loc[~lost, "cv_rmse"])


@pytest.mark.parametrize(("workers", "cells", "shares"), [(None, 9, [1] * 4), (3, 2, [2, 2])])
def test_workers_share_the_cores(monkeypatch, workers, cells, shares):
    monkeypatch.setenv("IGWR_THREADS", "4")
    given = []
    monkeypatch.setattr(local.LocalRunner, "_serve", lambda _, threads: given.append(threads))
    with contextlib.closing(local.LocalRunner(workers)) as runner:
        runner.expect(cells)
    assert given == shares


def test_a_dask_cluster_survives_the_loss_of_a_worker(tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    given, elsewhere = prepared(tmp_path), tmp_path / "cluster"
    elsewhere.mkdir()
    loopback = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    shared = (*loopback, "--scheduler-file", "scheduler.json")

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads((elsewhere / "scheduler.json").read_text())["address"]

    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))

        def start(program, *flags):
            return stack.enter_context(started(program, *shared, *flags, cwd=elsewhere))

        start("distributed.cli.dask_scheduler", "--port", 0)
        for _ in range(2):
            start("distributed.cli.dask_worker", "--nthreads", 1, "--no-nanny")
        client = stack.enter_context(distributed.Client(until(address), set_as_default=False))
        client.wait_for_workers(2)
        pids = client.run(os.getpid)
        study = pool.submit(command.run, given | {"scheduler": address()})
        until(lambda: (given["out"] / "igwr-study.json").exists() or study.done())
        (tmp_path / "data.csv").unlink()  # no worker can be reading it
        until(lambda: stored(given["out"]) >= 3 or study.done())
        busy = max(pids, key=lambda worker: len(client.processing()[worker]))
        os.kill(pids[busy], signal.SIGKILL)
        assert stored(given["out"]) < CELLS
        assert study.result(300) == 0
        assert list(client.nthreads()) == [worker for worker in pids if worker != busy]
    pd.testing.assert_frame_equal(results(given["out"]), serial, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    given = prepared(tmp_path)
    with socket.socket() as ours:  # bound, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(igwr.InputError, match="Cannot reach a Dask scheduler"):
            command.run(given | {"scheduler": f"tcp://127.0.0.1:{ours.getsockname()[1]}"})
    assert not given["out"].exists()


def test_without_dask_the_remedy_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(igwr.InputError, match=r"install.*dask\[distributed\]"):
        command.run(prepared(tmp_path) | {"scheduler": "unused"})
