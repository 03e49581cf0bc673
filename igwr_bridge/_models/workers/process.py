"""One child process that runs a file's functions on request, and can be killed at any moment."""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil

from igwr_bridge._base.errors import OutOfTime
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.progress import report
from igwr_bridge._models.workers.locate import own_python, python_executable

_HERE = Path(__file__).resolve().parent
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OMP_THREAD_LIMIT",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_SENT_BY_OTHERS = (1, 9, 15)  # SIGHUP, SIGKILL and SIGTERM; Windows names only the last


class PackageFailed(RuntimeError):
    """Another package raised an error, gave no finite result, or took its process down."""


class Killed(PackageFailed):
    """A child was ended from outside, which says nothing about the software in it."""


class Child:
    """A fresh Python that serves `tasks`, a file in this folder. Not to be shared by threads."""

    def __init__(self, name: str, tasks: str, environment: Mapping[str, str], threads: int) -> None:
        self.name, self.threads = name, threads
        self._exchange: threading.Thread | None = None
        # The child works in a folder of its own. It so finds no start-up file or module of the
        # user's, and what it leaves behind when killed can be removed.
        self._scratch = Path(tempfile.mkdtemp(prefix="igwr-"))
        folders = dict.fromkeys(("IGWR_SCRATCH", "TMPDIR", "TMP", "TEMP"), str(self._scratch))
        try:
            with open(self._scratch / "stderr", "wb") as log:
                self._process = subprocess.Popen(
                    [python_executable(), "-P", _HERE / "serve.py", _HERE / tasks, *_paths()],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=self._scratch,
                    env={
                        **own_python(environment),
                        **folders,
                        "IGWR_PARENT": str(os.getpid()),
                        **dict.fromkeys(_THREAD_VARIABLES, str(threads)),
                    },
                    # Its own group: Ctrl-C reaches only us, and one signal ends all of its own.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise
        self._closed = False

    @property
    def alive(self) -> bool:
        # Popen.poll would reap the child, and free the id by which `close` finds its group.
        with contextlib.suppress(psutil.Error):
            return not self._closed and (
                psutil.Process(self._process.pid).status() != psutil.STATUS_ZOMBIE
            )
        return False

    def call(self, task: str, deadline: Deadline, doing: str, **arguments: Any) -> Any:
        """The task's result. The deadline, a crash and Ctrl-C each end the child."""
        try:
            succeeded, value = self._wait((task, arguments), deadline, doing)
        except BaseException:
            self.close()
            raise
        if not succeeded:
            raise PackageFailed(value)
        return value

    def _wait(self, request: object, deadline: Deadline, doing: str) -> tuple[bool, Any]:
        replies: queue.Queue[tuple[bool, Any] | None] = queue.Queue()
        exchange = threading.Thread(target=self._converse, args=(request, replies), daemon=True)
        exchange.start()
        self._exchange = exchange
        while not deadline.passed:
            report(doing)
            try:
                reply = replies.get(timeout=min(0.1, deadline.remaining))
            except queue.Empty:
                continue
            if reply is None:
                raise self._obituary()
            return reply
        raise OutOfTime(f"Stopped at the time limit of {deadline.seconds:g} s.")

    def _converse(self, request: object, replies: "queue.Queue[Any]") -> None:
        """Both pipes can block, so a thread uses them while the caller watches the clock."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        if sys.platform != "win32":
            # Inside R, a write to a dead child would run R's SIGPIPE handler on this thread.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
        try:
            pickle.dump(request, self._process.stdin, protocol=5)
            self._process.stdin.flush()
            replies.put(pickle.load(self._process.stdout))
        except Exception:
            replies.put(None)

    def _obituary(self) -> PackageFailed:
        """How the child ended, with its last words."""
        lines = []
        with contextlib.suppress(OSError):
            lines = (self._scratch / "stderr").read_text(errors="replace").strip().splitlines()
        patience = Deadline(2.0)  # its pipes close a moment before it ends
        while self.alive and not patience.passed:
            threading.Event().wait(0.01)
        self.close()
        code = self._process.returncode
        if -code in _SENT_BY_OTHERS:
            return Killed(f"The {self.name} process was killed, perhaps for want of memory")
        if code >= 0:
            how = f"ended unexpectedly, with exit status {code}"
        else:
            how = f"crashed ({signal.strsignal(-code)})"
        last = f": {lines[-1][:200]}" if lines else ""
        return PackageFailed(f"The {self.name} process {how}{last}")

    def close(self) -> None:
        """End the child and all that it started. It holds nothing that needs saving."""
        if self._closed:
            return
        if sys.platform == "win32":
            with contextlib.suppress(psutil.Error):
                for descendant in psutil.Process(self._process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        descendant.kill()
            self._process.kill()
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._closed = True
        self._process.wait()
        if self._exchange:
            self._exchange.join(5.0)
        for pipe in (self._process.stdin, self._process.stdout):
            pipe.raw.close()  # type: ignore[union-attr]  # closing the buffer would flush it
        shutil.rmtree(self._scratch, ignore_errors=True)


def _paths() -> list[str]:
    """Our import paths, some of which a fresh interpreter may lack."""
    return [path for path in sys.path if isinstance(path, str) and os.path.isabs(path)]
