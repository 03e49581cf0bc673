"""The child's main program: `python serve.py TASKS.py [PATH ...]`.

It reads pickled `(function name, keyword arguments)` from standard input, calls that function of
the tasks file, and writes `(True, value)` or `(False, reason)` to standard output.
"""

import importlib.util
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
from typing import Any, BinaryIO


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes out of reach of libraries that read or print, and of their own children."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return requests, replies


def _end() -> None:
    """End this process and all that it started, whatever its main thread is doing."""
    shutil.rmtree(os.environ["IGWR_SCRATCH"], ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[Any]") -> None:
    """Pass requests on. The pipe closes when the parent dies, however it dies: then follow it."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        _end()


def _watch(parent: int) -> None:
    """A process that the parent forked keeps the pipe open after the parent's death."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _end()


def main() -> None:
    requests, replies = _take_pipes()
    # The parent's paths go last, so that no file of the user's can hide a library.
    sys.path += [path for path in sys.argv[2:] if path not in sys.path]
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    # A launcher, such as a virtual environment's on Windows, may stand between us and the parent.
    if (parent := os.getppid()) == int(os.environ["IGWR_PARENT"]):
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()

    spec = importlib.util.spec_from_file_location("igwr_tasks", sys.argv[1])
    assert spec is not None
    assert spec.loader is not None
    tasks = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(tasks)
    while True:
        name, arguments = inbox.get()
        try:
            reply = (True, getattr(tasks, name)(**arguments))
        except Exception as error:
            reply = (False, " ".join(str(error).split()) or type(error).__name__)
        del arguments  # may hold an n x n matrix
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
