"""The R child, with nothing but base R in it."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import needs
import numpy as np
import psutil
import pytest
from peers import ended, wait_for

from igwr_bridge._base.errors import OutOfTime, Unavailable
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.workers import r
from igwr_bridge._models.workers.process import Killed, PackageFailed
from igwr_bridge._models.workers.session import overhead, workers

pytestmark = needs.r
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

FUNCTIONS = """
pid <- function() Sys.getpid()
echo <- function(...) list(...)
least_squares <- function(x, y) list(beta = qr.solve(x, y), corner = x[1, ncol(x)])
noisy <- function() {
  print("out"); message("err"); system("echo shell")
  warning("first\\n  warning"); warning("first\\n  warning"); warning("caf\\u00e9")
  1
}
failing <- function() { warning("look out"); stop("no good") }
signal_self <- function(number) { tools::pskill(Sys.getpid(), number); Sys.sleep(60) }
leave <- function() quit(status = 3)
endless <- function(mark = tempfile()) {
  writeLines(c(as.character(Sys.getpid()), getwd()), paste0(mark, ".part"))
  file.rename(paste0(mark, ".part"), mark)
  repeat {}
}
setting <- function(name) Sys.getenv(name)
places <- function() list(home = R.home(), libraries = .libPaths())
"""
# A user's script: it has no __main__ guard.
SCRIPT = """
import os, sys
from igwr_bridge._base.limits import Deadline
from igwr_bridge._models.workers.r import call_r
from igwr_bridge._models.workers.session import workers
def call(function, **arguments):
    return call_r([{file!r}], function, Deadline(), **arguments).value
"""


@pytest.fixture(scope="module")
def functions(tmp_path_factory):
    file = tmp_path_factory.mktemp("R code") / "functions.R"
    file.write_text(FUNCTIONS)
    return file


@pytest.fixture
def call(functions):
    def call(function, limit=None, **arguments):
        return r.call_r([functions], function, Deadline(limit), **arguments)

    with workers():
        yield call


def pid_of(call):
    return int(call("pid").value[0])


def test_one_child_serves_a_scope_and_ends_with_it(functions):
    with workers():
        first, folder = (
            r.call_r([functions], name, Deadline()).value[0] for name in ("pid", "getwd")
        )
        spent = overhead()
        with workers():
            assert r.call_r([functions], "pid", Deadline()).value[0] == first != os.getpid()
        assert overhead() == spent > 0
        assert not ended(int(first))
    assert not psutil.pid_exists(int(first))
    assert not os.path.exists(folder)
    assert "rpy2" not in sys.modules


@pytest.fixture(scope="class")
def _one_scope():
    with workers():
        yield


@pytest.mark.usefixtures("_one_scope")
class TestInOneScope:
    """Each test takes over the child that the last one left, because a new one is slow to start."""

    def test_values_cross_exactly(self, call):
        rng = np.random.default_rng(0)
        x, y = rng.normal(size=(50, 3)), rng.normal(size=50)
        found = call("least_squares", x=x, y=y).value
        np.testing.assert_allclose(found["beta"], np.linalg.lstsq(x, y, rcond=None)[0], rtol=1e-10)
        assert found["corner"] == x[0, 2]
        text = 'stop("run"); é'
        back = call("echo", matrix=x.T, text=text, flag=True, nothing=None, empty=()).value
        np.testing.assert_array_equal(back["matrix"], x.T)
        assert (back["text"], back["flag"], back["nothing"], len(back["empty"])) == (
            [text],
            1,
            None,
            0,
        )

    def test_warnings_are_kept_and_nothing_is_printed(self, call, capfd):
        assert call("noisy").warnings == ("first warning", "café")
        assert capfd.readouterr() == ("", "")

    def test_an_error_keeps_the_child(self, call):
        before = pid_of(call)
        with pytest.raises(PackageFailed, match="no good; R warned: look out"):
            call("failing")
        assert pid_of(call) == before

    @posix
    @pytest.mark.parametrize(
        ("function", "arguments", "error", "message"),
        [
            ("endless", {"limit": 0.3}, OutOfTime, "time limit of 0.3 s"),
            ("signal_self", {"number": 9}, Killed, "R process was killed"),
            ("signal_self", {"number": 6}, PackageFailed, "R process crashed"),
            ("leave", {}, PackageFailed, "R process"),
        ],
    )
    def test_a_fault_costs_one_call(self, call, function, arguments, error, message):
        before = pid_of(call)
        with pytest.raises(error, match=message):
            call(function, **arguments)
        assert not psutil.pid_exists(before)
        assert pid_of(call) != before

    def test_a_child_killed_while_idle_is_replaced(self, call):
        before = pid_of(call)
        psutil.Process(before).kill()
        wait_for(lambda: ended(before))
        assert pid_of(call) != before

    def test_packages_are_found_or_named_with_their_remedy(self, call):
        assert r.package_version("stats") == r.package_version_alone("stats")
        for version in (r.package_version, r.package_version_alone):
            with pytest.raises(
                Unavailable, match=r"absent is not installed.*setup\.(R|sh)'? absent"
            ):
                version("absent")


@posix
def test_a_child_killed_while_it_starts_does_not_make_r_unavailable(call, monkeypatch):
    class Doomed(r.Child):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            os.kill(self._process.pid, signal.SIGKILL)

    with monkeypatch.context() as patched:
        patched.setattr(r, "Child", Doomed)
        with pytest.raises(Killed):
            call("pid")
    assert pid_of(call) > 0


def test_the_thread_setting_reaches_the_child(call):
    for threads in (1, 3):
        with using_threads(threads):
            for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
                assert call("setting", name=name).value == [str(threads)]


def test_threads_have_children_of_their_own(call):
    together = threading.Barrier(2, timeout=120)

    def work(number):
        with workers():
            pid = pid_of(call)
            together.wait()
            return pid, [call("echo", x=number + i).value["x"][0] for i in range(5)]

    with ThreadPoolExecutor(2) as pool:
        (one, low), (other, high) = pool.map(work, (0, 10))
    assert (low, high) == ([0, 1, 2, 3, 4], [10, 11, 12, 13, 14])
    assert one != other
    assert ended(one)
    assert ended(other)


def test_a_wrong_r_home_is_named(tmp_path):
    with workers(str(tmp_path)), pytest.raises(Unavailable, match="There is no R at"):
        r.rpy2_version()


def test_an_embedded_python_finds_its_interpreter(call, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/lib/R/bin/exec/R")
    assert psutil.Process(pid_of(call)).cmdline()[0].startswith(sys.prefix)


@posix
@pytest.mark.parametrize("fate", ["interrupted", "killed", "killed after a fork"])
def test_no_child_outlives_its_parent(functions, tmp_path, fate):
    mark, script = tmp_path / "mark", tmp_path / "script.py"
    body = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs inherit "ignore"
with workers():
    call("pid")
    if {"fork" in fate} and os.fork() == 0:
        sys.stdin.read()
        os._exit(0)
    call("endless", mark={str(mark)!r})
"""
    script.write_text(SCRIPT.format(file=str(functions)) + body)
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], text=True, **pipes) as parent:
        try:
            wait_for(mark.exists)
            child, folder = mark.read_text().splitlines()
            parent.send_signal(signal.SIGINT if fate == "interrupted" else signal.SIGKILL)
            parent.wait(60)
            wait_for(lambda: ended(int(child)))
        finally:
            parent.kill()
        assert ("KeyboardInterrupt" in parent.communicate()[1]) == (fate == "interrupted")
    assert not os.path.exists(folder)


def test_inside_a_dask_worker(functions):
    distributed = pytest.importorskip("distributed", reason="needs Dask")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        child = int(client.submit(r.call_r, [functions], "pid", Deadline()).result().value[0])
        assert child != client.submit(os.getpid).result()
        assert ended(child)


@needs.r_package("reticulate")
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's list of a process's libraries")
def test_inside_reticulate_with_the_calling_r(functions, tmp_path):
    (tmp_path / "own library").mkdir()
    body = """
import psutil
def places(home, libraries):
    with workers(home, libraries):
        found = call("places")
        loaded = {file.path for file in psutil.Process(int(call("pid")[0])).memory_maps()}
    # R's LD_LIBRARY_PATH must not give the child another installation's libpython.
    home = os.environ["OWN_PYTHON"]
    assert all(path.startswith(home) for path in loaded if "libpython" in path), loaded
    assert "rpy2" not in sys.modules
    return found["home"] + found["libraries"]
"""
    (tmp_path / "inner.py").write_text(SCRIPT.format(file=str(functions)) + body)
    (tmp_path / "outer.R").write_text("""
.libPaths(c("own library", .libPaths()))
found <- reticulate::py_run_file("inner.py")$places(R.home(), .libPaths())
stopifnot(identical(found, c(R.home(), .libPaths())))
cat(basename(found[2]))
""")
    environment = os.environ | {
        "RETICULATE_PYTHON": sys.executable,
        "OWN_PYTHON": os.path.realpath(sys.base_prefix),
    }
    done = subprocess.run(
        ["Rscript", "outer.R"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "own library"), done.stderr
