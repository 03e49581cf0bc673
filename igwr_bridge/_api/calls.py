"""What every public call does around its work."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from igwr_bridge._base.errors import InputError, Unavailable, true_or_false, warn
from igwr_bridge._base.progress import showing_progress
from igwr_bridge._base.threads import using_threads
from igwr_bridge._problem.build import Dataset, build


@contextmanager
def working(threads: int | None, progress: bool) -> Iterator[None]:
    """The thread setting and progress. Data past a limit are bad input here."""
    with using_threads(threads), showing_progress(true_or_false("progress", progress)):
        try:
            yield
        except Unavailable as error:
            raise InputError(str(error)) from None


def dataset_from(given: Mapping[str, Any]) -> Dataset:
    """Build the problem from a call's arguments, and issue its warnings."""
    where = {name: given[name] for name in ("coords", "longlat", "distances", "missing")}
    dataset = build(given["formula"], given["data"], **where)
    for sentence in dataset.warnings:
        warn(sentence)
    return dataset
