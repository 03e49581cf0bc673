"""The rows' times, cut into a few periods that follow the calendar."""

import re
from collections.abc import Iterator

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.clock import Clock

MOST_PERIODS = 6
_CALENDAR = {
    "ms": (1, 10, 100),
    "s": (1, 5, 15),
    "m": (1, 5, 15),
    "h": (1, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 3, 6),
    "Y": tuple(step * 10**power for power in range(6) for step in (1, 2, 5)),
}


def periods(time: Array, clock: Clock) -> dict[str, Mask]:
    """The rows of each period that has any, by its name, in order."""
    distinct, position = np.unique(time, return_inverse=True)
    bins, names = (_of_dates if clock.dated else _of_numbers)(clock.shown(distinct))
    found = {}
    for each in np.unique(bins):
        first, last = names[bins == each][[0, -1]]
        found[" to ".join(dict.fromkeys(map(_text, (first, last))))] = (bins == each)[position]
    return found


def titled(model: str, period: str) -> str:
    """Beside a model's name there is no room to repeat the day or the year."""
    period = re.sub(r"^(\d{4}-\d\d-\d\d )(.+ to )\1", r"\1\2", period)
    period = re.sub(r"^(\d{4}-)(\d\d-\d\d.* to )\1", r"\1\2", period)
    return f"{model}, {period}"


def _of_dates(dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each date's period, and the date as exactly as it is to be named."""
    units = list(_CALENDAR)
    exact = next(u for u in ("D", "m", "s", "ms") if (dates.astype(f"M8[{u}]") == dates).all())
    if len(dates) <= MOST_PERIODS:
        return np.arange(len(dates)), dates.astype(f"M8[{exact}]")

    def cuts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for unit in units[units.index(exact) :]:
            counts = dates.astype(f"M8[{unit}]").astype(np.int64)
            counts -= counts[0] * (unit == "D")  # weeks run from the first day
            named = dates.astype(f"M8[{'m' if unit == 'h' else unit}]")
            yield from ((counts // step, named) for step in _CALENDAR[unit])

    return next(cut for cut in cuts() if len(np.unique(cut[0])) <= MOST_PERIODS)


def _of_numbers(times: Array) -> tuple[np.ndarray, np.ndarray]:
    if len(times) <= MOST_PERIODS:
        return np.arange(len(times)), times
    span = times[-1] - times[0]
    if (times == np.round(times)).all():  # such as years, of which each period has as many
        return (times - times[0]) // np.ceil((span + 1) / MOST_PERIODS), times
    bins = np.minimum((times - times[0]) / span * MOST_PERIODS, MOST_PERIODS - 1).astype(int)
    return bins, np.round(times, 2 - int(np.floor(np.log10(span))))


def _text(time: np.generic) -> str:
    if isinstance(time, np.datetime64):
        return str(time).replace("T", " ")
    return f"{time:z.12g}".replace("-", "−")
