"""The rows' times: numbers as they are, and dates as days since 1970 began."""

from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from igwr_bridge._base.arrays import Array, frozen
from igwr_bridge._base.clock import MILLISECONDS_A_DAY, Clock
from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.spelling import either
from igwr_bridge._input.dates import ORDERS, Dates, Unreadable, read_dates
from igwr_bridge._input.numerals import PLAIN, matches
from igwr_bridge._input.packed_dates import doubtful_layout, packed_layout, unpacked_days
from igwr_bridge._problem.names import has_column
from igwr_bridge._problem.no_data import NoData
from igwr_bridge._problem.per_row import PerRow
from igwr_bridge._problem.table import Table, kind_of

_ISO = "Write the dates with the year first, as in 1996-04-23"
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Times:
    values: Array  # NaN where missing
    clock: Clock
    notes: tuple[str, ...] = ()


def read_times(given: PerRow, order: str = "") -> Times:
    """Of the training data, which settle the clock. Further rows may have settled the `order`."""
    clock = Clock(given.name, column=given.column is not None, order=order)
    return _Reader(given, clock, None).read()


def check_varying(time: Array, clock: Clock) -> None:
    if not np.ptp(time):
        raise InputError(
            f"All rows have the same time, {clock.text(time[0])}, so nothing can change over time. "
            "Leave time out, or check the column."
        )


def new_times(
    clock: Clock, known: Array, no_data: NoData | None, data: Any, index: pd.Index, given: Any
) -> Array:
    """Of new rows, from the training's column or else from a column, an array or one time."""
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(index=index)
    table = Table(frame, no_data, new=True)
    if given is None:
        if not (clock.column and has_column(clock.name, table.names)):
            column = f"Add the column {clock.name!r}, or give" if clock.column else "Give"
            raise InputError(
                f"This model changes over time, so new rows need a time. {column} time: a column, "
                f"a value for each row, or one for all, such as {clock.text(known.max())}."
            )
        given = clock.name
    elif isinstance(given, str) and any(map(str.isdigit, given)):
        given = given if has_column(given, table.names) else [given] * len(table)
    elif not isinstance(given, str) and not pd.api.types.is_list_like(given):
        given = pd.Series([given]).repeat(len(table)).set_axis(frame.index)
    found = PerRow.of("time", given, table)
    for sentence in found.warnings:
        warn(sentence)
    return frozen(_Reader(found, clock, known).read().values)


class _Reader:
    """Reads each distinct value once. `known` are the training's times, if these are new rows."""

    def __init__(self, given: PerRow, clock: Clock, known: Array | None) -> None:
        self.table, self.name, self.clock, self.known = given.table, given.name, clock, known
        self.subject = "time" if given.column is None else f"the time column {given.name!r}"
        self.codes = np.arange(len(self.table))  # each row's value, or -1
        self.spelt: Any = None

    def read(self) -> Times:
        series = _plain(self.table.series(self.name))
        if series.isna().all():
            return Times(np.full(len(series), np.nan), self.clock)
        if pd.api.types.infer_dtype(series) in ("boolean", "timedelta", "timedelta64", "time"):
            raise InputError(
                f"{self._subject} must hold dates or numbers, but holds "
                f"{series.dropna().iloc[0]}. Give dates, or a count such as days since a start."
            )
        if series.dtype.kind == "M":
            return self._of_stamps(series)
        table = Table(series.to_frame(self.name), self.table.no_data)
        if kind_of(series) == "number":
            return self._of_numbers(table.numbers(self.name))
        if kind_of(series) != "other":
            table = Table(_as_text(series).to_frame(self.name), self.table.no_data)
        labels = table.labels(self.name)
        texts = [level.strip() for level in labels.levels]
        plain = matches(pa.array(texts, pa.large_string()), PLAIN)
        if plain.all():
            return self._of_numbers(np.array([*map(float, texts), np.nan])[labels.codes])
        self.codes, self.spelt = labels.codes, texts
        if plain.mean() > 0.5 and not packed_layout(np.array(texts)[plain].astype(float)):
            raise InputError(
                f"{self._subject} holds numbers, but also {self._at(int(plain.argmin()))}. Write "
                "a plain number there, or leave the cell empty."
            )
        return self._of_texts(texts)

    @property
    def _subject(self) -> str:
        return self.subject.replace("the", "The", 1) if self.subject != "time" else "time"

    def _at(self, k: int) -> str:
        value = self.spelt[k]
        shown = repr(value[:60]) if isinstance(value, str) else f"{value:.15g}"
        return f"{shown} in {self.table.row((self.codes == k).argmax())}"

    def _by_row(self, values: Array) -> Array:
        return np.append(values, np.nan)[self.codes]

    def _of_numbers(self, numbers: Array) -> Times:
        self.codes, values = pd.factorize(numbers)
        self.spelt, new = values, self.known is not None
        for k in np.flatnonzero(np.abs(values) > _LARGEST)[:1]:
            raise InputError(f"{self._subject} holds {self._at(k)}. Correct it, or leave it empty.")
        if not len(values) or (new and not self.clock.dated):
            return Times(numbers, self.clock)
        if layout := packed_layout(values):
            if "DD" in layout and self.table.series(self.name).dtype in ("float32", "Float32"):
                raise InputError(
                    f"{self._subject} holds dates as {layout} in single precision, which has "
                    "rounded their days. Take them from the source again, as integers or text."
                )
            days = unpacked_days(values, layout)
            for k in np.flatnonzero(np.isnan(days))[:1]:
                raise InputError(
                    f"{self._subject} holds dates as {layout}, but {self._at(k)} is no date. "
                    "Correct it, or declare a code for no data with no_data."
                )
            note = f"The numbers in {self.subject} are read as dates, {layout}."
            return self._dated(Dates(days, np.full(len(days), np.nan)), note)
        if new:
            raise InputError(
                f"The model was fitted on dates, but {self.subject} holds the number "
                f"{self._at(0)}. Give dates, such as {self._example}."
            )
        if layout := doubtful_layout(values):
            raise InputError(
                f"{self._subject} seems to hold dates as {layout}, such as {self._at(0)}, and as "
                f"numbers they would leap at each new month or year. {_ISO}. If they are plain "
                "numbers, subtract the smallest from each."
            )
        return Times(numbers, self.clock)

    @property
    def _example(self) -> str:
        assert self.known is not None
        return self.clock.text(self.known.max())

    def _of_stamps(self, series: pd.Series) -> Times:
        self.codes, stamps = pd.factorize(series)
        self.spelt, wall = _Texts(stamps), _days(stamps.tz_localize(None))
        if stamps.tz is None:
            return self._dated(Dates(wall, np.full(len(wall), np.nan)))
        offsets = np.round((wall - _days(stamps.tz_convert(None))) * 1440, 3)
        named = getattr(stamps.tz, "key", None) or getattr(stamps.tz, "zone", None)
        return self._dated(Dates(wall, offsets), zone=named)

    def _of_texts(self, texts: list[str]) -> Times:
        try:  # a million ISO times take a moment here, and seconds one by one
            stamps = pa.array(texts).cast(pa.timestamp("us")).to_numpy()
            return self._dated(Dates(_days(stamps), np.full(len(texts), np.nan)))
        except pa.ArrowInvalid:
            pass
        near = None if self.known is None else 1970 + round(np.median(self.known) / 365.25)
        try:
            dates = read_dates(texts, self.clock.order, near if self.clock.dated else None)
        except Unreadable as error:
            raise InputError(self._why(error)) from None
        notes = [f"as {ORDERS[dates.order]}"] if dates.order else []
        if dates.short_years:
            first, last = (Clock(dated=True).text(f(dates.days) // 1) for f in (np.min, np.max))
            notes.append(f"with two-digit years, from {first} to {last}")
        note = f"The dates in {self.subject} are read {', '.join(notes)}." if notes else ""
        return self._dated(dates, note)

    def _why(self, error: Unreadable) -> str:
        at = sorted(error.at, key=lambda k: (self.codes == k).argmax())
        first, last = self._at(at[0]), self._at(at[-1])
        remedy = either(
            'read the file with date_order="dmy" or "mdy" (--date-order), or convert them with '
            "pd.to_datetime and a format",
            "or convert them with as.Date and a format",
        )
        if error.why == "ambiguous":
            return (
                f"In {self.subject}, the date {first} is ambiguous: nothing in the column settles "
                f"the order of day, month and year. {_ISO}, {remedy}."
            )
        if error.why == "season":
            return (
                f"{self._subject} seems to hold seasons, such as {first}. Give their first years."
            )
        if error.why == "mixed":
            return (
                f"In {self.subject}, {first} and {last} have day and month in different orders. "
                f"{_ISO}."
            )
        if error.why == "other order":
            return (
                f"The model was fitted on dates written as {ORDERS[self.clock.order]}, but "
                f"{self.subject} holds {first}. {_ISO}."
            )
        return (
            f"{self._subject} holds {first}, which is not a date that can be read. {_ISO} or "
            "1996-04-23T14:30+02:00, or leave the cell empty."
        )

    def _dated(self, dates: Dates, note: str = "", zone: str | None = None) -> Times:
        clock, bare = self.clock, np.isnan(dates.offsets)
        days = dates.days - np.nan_to_num(dates.offsets) / 1440
        if self.known is None:
            if bare.any() and not bare.all():
                raise InputError(
                    f"In {self.subject}, {self._at(int(bare.argmin()))} has a time zone, and "
                    f"{self._at(int(bare.argmax()))} has none. Give all of them one, or none."
                )
            if zone is None and not bare.any():
                zone = str(timezone(timedelta(minutes=round(dates.offsets[days.argmax()]))))
            clock = replace(clock, dated=True, order=dates.order, zone=zone or "")
        elif not clock.dated:
            raise InputError(
                f"The model was fitted on times that are numbers, but {self.subject} holds the "
                f"date {self._at(0)}. Give numbers, such as {self._example}."
            )
        elif not clock.zone and not bare.all():
            raise InputError(
                f"The model was fitted on times with no time zone, but {self.subject} holds "
                f"{self._at(int(bare.argmin()))}. Give the local time, with no zone."
            )
        elif clock.zone:
            days[bare] = clock.from_local(days[bare])
        # To the millisecond, so that one moment is one number however it was written.
        days = np.round(days * MILLISECONDS_A_DAY) / MILLISECONDS_A_DAY
        return Times(self._by_row(days), clock, (note,) if note else ())


class _Texts:
    """Time stamps, each as text when it is asked for."""

    def __init__(self, stamps: pd.DatetimeIndex) -> None:
        self.stamps = stamps

    def __getitem__(self, k: int) -> str:
        return str(self.stamps[k]).removesuffix(" 00:00:00")


def _days(stamps: Any) -> Array:
    return np.asarray(stamps).astype("datetime64[us]").astype(np.int64) / (1e3 * MILLISECONDS_A_DAY)


def _plain(series: pd.Series) -> pd.Series:
    """Without the wrappers: a category, a period or one of Arrow's types."""
    if isinstance(series.dtype, pd.ArrowDtype):
        series = pa.array(series).to_pandas(date_as_object=False).set_axis(series.index)
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = pd.Series(series.cat.categories)
        series = _plain(levels.reindex(series.cat.codes).set_axis(series.index))
    if series.dtype == object and pd.api.types.infer_dtype(series) in ("period", "datetime"):
        series = series.infer_objects()
    return series.dt.start_time if isinstance(series.dtype, pd.PeriodDtype) else series


def _as_text(series: pd.Series) -> pd.Series:
    """Date objects, whether or not text is among them."""

    def text(value: Any) -> Any:
        value = value.start_time if isinstance(value, pd.Period) else value
        if isinstance(value, np.datetime64):
            return str(value.astype("datetime64[ms]"))
        return value.isoformat() if hasattr(value, "isoformat") else value

    return series.map(text, na_action="ignore") if series.dtype == object else series
