"""Where and when local fits are made, and which of the observations each may use."""

from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.space import Places, Space

_GOLDEN = (5**0.5 - 1) / 2
_ROUNDING = 1e-6  # of a difference of times
_SAME_DATE = 1e-10  # of the span: a new time this near a date differs from it by rounding
_LEAST_HISTORY = 0.25  # the share of the rows that a trial forecast must have behind it


@dataclass(frozen=True, eq=False)
class Targets:
    """Some `rows` of the observations, or new `places`."""

    time: Array  # (c,)
    latest: Array  # (c,) the last date that each may use; infinite if any
    rows: Ints | None = None
    places: Places | None = None
    groups: Ints | None = None  # (n,): a row's fit uses none of its own group

    def __len__(self) -> int:
        return len(self.time)

    def take(self, some: slice | Ints) -> "Targets":
        rows = None if self.rows is None else self.rows[some]
        places = None if self.places is None else self.places.take(some)
        return Targets(self.time[some], self.latest[some], rows, places, self.groups)

    @property
    def withholds_only_own_rows(self) -> bool:
        return self.groups is not None and self.groups.max() + 1 == len(self.groups)

    def means_of_others(self, space: Space, values: Array) -> Array:
        """(c, q) means of (n, q) values over the rows that are not withheld from each."""
        counted = np.column_stack([values, np.ones(len(values))])
        if self.groups is None:
            order = np.argsort(times_of(space))
            last = np.searchsorted(times_of(space)[order], self.latest, side="right") - 1
            totals = np.cumsum(counted[order], axis=0)[last]
        else:
            by_group = np.zeros((self.groups.max() + 1, counted.shape[1]))
            np.add.at(by_group, self.groups, counted)
            totals = counted.sum(axis=0) - by_group[self.groups[self.rows]]
        return np.asarray(totals[:, :-1] / np.maximum(totals[:, -1:], 1.0))

    def on_own_dates(self, time: Array) -> bool:
        """Each is an observation at its own date, and may use the rows of that date."""
        own = self.rows is not None and np.array_equal(self.time, time[self.rows])
        return own and bool((self.time <= self.latest).all())

    def on(self, time: Array) -> "Targets":
        return replace(self, time=time)

    def sample(self, count: int, space: Space, y: Array) -> "Targets":
        """At most `count` of the rows, spread over the dates and the response in any row order."""
        if len(self) <= count:
            return self
        keys = y[:, None] if space.coords is None else np.column_stack([space.coords, y])
        order = np.lexsort((*keys[self.rows].T, self.time))
        return self.take(order[np.argsort(np.arange(len(self)) * _GOLDEN % 1)[:count]])

    def nearest_dates(self, dates: Array) -> Array:
        """(c,) the nearest of the observations' sorted `dates` that each may use."""
        last = np.maximum(np.searchsorted(dates, self.latest, side="right") - 1, 0)
        after = np.searchsorted(dates, self.time)
        before, beyond = dates[np.clip(after - 1, 0, last)], dates[np.minimum(after, last)]
        earlier = np.abs(self.time - before) <= np.abs(beyond - self.time) * (1 + _ROUNDING)
        return np.where(earlier, before, beyond)

    def held(self, dates: Array, horizon: float) -> "Targets":
        """With no time further than `horizon` outside the dates that it may use."""
        last = dates[np.maximum(np.searchsorted(dates, self.latest, side="right") - 1, 0)]
        return self.on(np.clip(self.time, dates[0] - horizon, last + horizon))


def times_of(space: Space) -> Array:
    assert space.time is not None
    return np.asarray(space.time, dtype=np.float64)


def at_observations(space: Space, past_only: bool, groups: Ints | None = None) -> Targets:
    time = times_of(space)
    latest = time if past_only else np.full(len(time), np.inf)
    return Targets(time, latest, np.arange(len(time)), groups=groups)


def at_places(space: Space, places: Places, past_only: bool) -> Targets:
    """A place before the first date has no past, and takes the rows of that date."""
    time, dates = np.asarray(places.time, dtype=np.float64), np.unique(times_of(space))
    unlimited = np.full(len(time), np.inf)
    nearest = Targets(time, unlimited).nearest_dates(dates)
    time = np.where(np.abs(time - nearest) <= _SAME_DATE * np.ptp(dates), nearest, time)
    latest = np.maximum(time, dates[0]) if past_only else unlimited
    return Targets(time, latest, places=places)


def forecasts(space: Space, leads: Array | float) -> Targets:
    """Each row as forecast from the rows at least its lead earlier, where those are enough."""
    time = times_of(space)
    ordered = np.sort(time)
    # A lead of a whole number of steps must not be lost to rounding.
    behind = np.searchsorted(ordered, time - leads * (1 - _ROUNDING), side="left")
    behind = np.minimum(behind, np.searchsorted(ordered, time, side="left"))
    rows = np.flatnonzero(behind >= max(1, min(_LEAST_HISTORY * len(time), behind.max())))
    return Targets(time[rows], ordered[behind[rows] - 1], rows)


def rolling_forecasts(space: Space, horizon: float) -> Targets:
    """Forecasts whose leads, one for each date, are spread evenly up to `horizon`."""
    date = np.unique(times_of(space), return_inverse=True)[1]
    return forecasts(space, horizon * ((date + 1) * _GOLDEN % 1))


def usual_step(space: Space) -> float:
    """The median time from one date to the next. There must be two."""
    return float(np.median(np.diff(np.unique(times_of(space)))))
