"""Progress on standard error, shown only once a call has run for a while."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 2.0


class _Line:
    """One line that is rewritten on a terminal; elsewhere, a new line every few seconds."""

    def __init__(self) -> None:
        self._due = time.monotonic() + QUIET_SECONDS
        self._start = time.monotonic()
        self._width = 0

    def show(self, text: str) -> None:
        now = time.monotonic()
        if now < self._due or sys.stderr is None:
            return
        line = f"[{now - self._start:.0f} s] {text}"
        if sys.stderr.isatty():
            sys.stderr.write("\r" + line[:79].ljust(self._width))
            self._width, self._due = min(len(line), 79), now + 0.2
        else:
            sys.stderr.write(line + "\n")
            self._due = now + 5.0
        sys.stderr.flush()

    def clear(self) -> None:
        if self._width:
            sys.stderr.write("\r" + " " * self._width + "\r")
            self._width = 0


_line: ContextVar[_Line | None] = ContextVar("progress", default=None)
_stages: ContextVar[tuple[str, ...]] = ContextVar("stages", default=())


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    """Show, or hide, the progress that the body reports."""
    line = _Line() if enabled else None
    token = _line.set(line)
    try:
        yield
    finally:
        _line.reset(token)
        if line:
            line.clear()


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Put `name` before everything that the body reports."""
    token = _stages.set((*_stages.get(), name))
    try:
        report()
        yield
    finally:
        _stages.reset(token)


def report(*text: str) -> None:
    """Say what is being done. Cheap enough to call in any outer loop, from the calling thread."""
    if line := _line.get():
        line.show(", ".join((*_stages.get(), *text)))
