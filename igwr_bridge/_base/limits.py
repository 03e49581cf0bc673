"""Sizes past which work is refused at once, and the clock that time limits run on."""

import contextlib
import math
import time
from pathlib import Path

import psutil

MAX_ROWS = 20_000_000
MAX_COLUMNS = 500  # candidate columns, after categories are expanded
MAX_LEVELS = 200  # levels of one categorical term


def memory_budget() -> int:
    """Bytes that one fit may plan to use: 80% of the machine's, or its container's, memory."""
    total = int(psutil.virtual_memory().total)
    with contextlib.suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(0.8 * total)


class Deadline:
    """A time limit in seconds, counted from now. `None` never passes."""

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.remaining == 0.0
