"""Dates as people type them. Nothing here asks the machine for its locale, zone or date."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array

Order = Literal["dmy", "mdy", "ymd"]
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
EPOCH = date(1970, 1, 1).toordinal()
_LATEST_SHORT_YEAR = 2049
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in range(3, len(name) + 1)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|,?\s+(?:at\s+)?|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?(?:([+-])(\d\d?):?([0-5]\d)?)?$"
)
_PACKED_CLOCK = re.compile(r"^(\d{8})t(\d\d)(\d\d)(\d\d)?")
_DAY, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<y>\d{4}|\d\d)"
_NAME, _GAP = r"(?P<name>[a-z]{3,9})", r"[-/., ]"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})(?P<s>[-/.]) ?(?P<m>\d\d?)(?P=s) ?(?P<d>\d\d?)\.?",
        r"(?P<a>\d\d?)(?P<s>[-/.]) ?(?P<b>\d\d?)(?P=s) ?" + _YEAR,
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<y>\d{4})[-/m](?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[-/ ]?q(?P<q>[1-4])",
        r"q(?P<q>[1-4])[-/ ]?(?P<y>\d{4})",
        r"(?P<y>\d{4})-?w(?P<w>\d\d)(?:-?(?P<d>[1-7]))?",
        rf"{_DAY}{_GAP}*(?:of )?{_NAME}{_GAP}*{_YEAR}",
        rf"{_NAME}{_GAP}*{_DAY}{_GAP}+{_YEAR}",
        rf"{_NAME}{_GAP}*(?P<y>\d{{4}})",
        rf"{_NAME}-{_YEAR}",  # as spreadsheets show a month
        rf"(?P<y>\d{{4}}){_GAP}*{_NAME}(?:{_GAP}*{_DAY})?",
        r"(?P<y>\d{4})年(?P<m>\d\d?)月(?:(?P<d>\d\d?)日)?",
    )
]


class Unreadable(ValueError):
    """`why` is a key of the caller's messages, and `at` holds the positions that show it."""

    def __init__(self, why: str, *at: int) -> None:
        super().__init__(why)
        self.why, self.at = why, at


@dataclass(frozen=True)
class Dates:
    days: Array  # since 1970 began, by the clock on the wall
    offsets: Array  # minutes ahead of UTC; NaN where none is given
    order: str = ""  # of dates such as 03/04/96: "dmy", "mdy" or "ymd"; empty if none shows it
    short_years: bool = False


@dataclass(frozen=True, slots=True)
class _Written:
    """With `open_order`, the fields are in the order of the text, as if the day came first."""

    day: int
    month: int
    year: int
    short: bool = False
    open_order: bool = False

    def fields(self, order: str) -> tuple[int, int, int]:
        """Year, month and day."""
        if not self.open_order or order == "dmy":
            return self.year, self.month, self.day
        if order == "mdy":
            return self.year, self.day, self.month
        return self.day, self.month, self.year


def read_dates(texts: list[str], order: str = "", near_year: int | None = None) -> Dates:
    """A period is its first day. `order` and `near_year` are what earlier dates have settled."""
    written, clocks = [], np.empty((len(texts), 2))
    for k, text in enumerate(texts):
        try:
            day, clocks[k] = _without_clock(" ".join(text.casefold().split()))
            written.append(_written(day))
        except ValueError:
            raise Unreadable("no date", k) from None
    if _are_seasons(texts):
        raise Unreadable("season", 0)
    readings = {each: _days(written, each, near_year) for each in _orders(written)}
    impossible = np.isnan(list(readings.values())).all(axis=0)
    if impossible.any():
        raise Unreadable("no date", int(impossible.argmax()))
    if not any(each.open_order for each in written):
        days = readings["dmy"]
    elif order:
        days = readings.get(order, np.array([np.nan if w.open_order else 0 for w in written]))
        if np.isnan(days).any():
            raise Unreadable("other order", int(np.isnan(days).argmax()))
    else:
        order, days = _settled(readings, [each for each in written if each.open_order])
    return Dates(days + clocks[:, 0], clocks[:, 1], order, any(each.short for each in written))


def _are_seasons(texts: list[str]) -> bool:
    """2009/10 beside 2010/11 is no October."""
    found = [re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", text) for text in texts[:20]]
    return len(found) > 1 and all(f and int(f[2]) == int(f[1]) + 1 for f in found)


def _without_clock(text: str) -> tuple[str, tuple[float, float]]:
    """The date's text; the share of the day that has passed, and the offset in minutes."""
    text = _PACKED_CLOCK.sub(lambda m: f"{m[1]}t{m[2]}:{m[3]}:{m[4] or '00'}", text)
    text = _WEEKDAY.sub("", text)
    if (found := _CLOCK.search(text)) is None:
        return text, (0.0, np.nan)
    hours, minutes, seconds, half, utc, sign, ahead, more = found.groups()
    hour, second = int(hours), float((seconds or "0").replace(",", "."))
    if half:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (half == "p")
    second_of_day = 3600 * hour + 60 * int(minutes) + second
    if int(minutes) > 59 or second >= 61 or second_of_day > 86_400 or int(ahead or 0) > 14:
        raise ValueError
    offset = 0.0 if utc else np.nan
    if sign:
        offset = (60 * int(ahead) + int(more or 0)) * (-1 if sign == "-" else 1)
    return text[: found.start()], (second_of_day / 86_400, offset)


def _written(text: str) -> _Written:
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        raise ValueError
    part = {name: value for name, value in found.groupdict().items() if value}
    year, short, day = int(part["y"]), len(part["y"]) == 2, int(part.get("d", 1))
    if "a" in part:
        return _Written(int(part["a"]), int(part["b"]), year, short, open_order=True)
    if "w" in part:
        known = date.fromisocalendar(year, int(part["w"]), day)
        return _Written(known.day, known.month, known.year)
    if "q" in part:
        return _Written(1, 3 * int(part["q"]) - 2, year)
    month = _MONTHS.get(part["name"], 0) if "name" in part else int(part["m"])
    return _Written(day, month, year, short)


def _orders(written: list[_Written]) -> tuple[str, ...]:
    undecided = [each for each in written if each.open_order]
    if not undecided:
        return ("dmy",)
    return ("dmy", "mdy", "ymd") if all(each.short for each in undecided) else ("dmy", "mdy")


def _days(written: list[_Written], order: str, near_year: int | None) -> Array:
    """NaN where that order gives no date."""
    fields = [each.fields(order) for each in written]
    years = [(year, each.short) for (year, _, _), each in zip(fields, written, strict=True)]
    first = _first_year(years) if near_year is None else near_year - 50
    days = np.full(len(written), np.nan)
    for k, (year, month, day) in enumerate(fields):
        with suppress(ValueError):
            full = first + (year - first) % 100 if written[k].short else year
            days[k] = date(full, month, day).toordinal() - EPOCH
    return days


def _first_year(years: list[tuple[int, bool]]) -> int:
    """Of the century that holds the two-digit years, and keeps them closest together."""
    if full := [year for year, short in years if not short]:
        return int(np.median(full)) - 50
    used = np.unique([year for year, _ in years] or [0])
    last = int(used[np.diff(used, append=used[0] + 100).argmax()])
    return _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100 - 99


def _settled(readings: dict[str, Array], undecided: list[_Written]) -> tuple[str, Array]:
    whole = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not whole:
        # Of the two orders that fit most, a date that only the one allows, and one for the other.
        one, other = sorted(map(np.isnan, readings.values()), key=np.sum)[:2]
        raise Unreadable("mixed", int((other & ~one).argmax()), int((one & ~other).argmax()))
    usual = [np.ptp(days) for order, days in whole.items() if order != "ymd"]
    if "ymd" in whole and usual and _year_is_last(undecided, np.ptp(whole["ymd"]), max(usual)):
        del whole["ymd"]
    (order, days), *others = whole.items()
    differ = np.any([days != other for _, other in others], axis=0)
    if differ.any():
        raise Unreadable("ambiguous", int(differ.argmax()))
    return "" if others else order, days


def _year_is_last(written: list[_Written], span_if_first: float, span_if_last: float) -> bool:
    """Any 23/04/05 can be read year first, but days that are taken for years span decades."""
    if len({each.day for each in written}) >= 28:  # the first field runs through a month
        return span_if_first >= span_if_last
    firsts_of_months = all(each.year == 1 for each in written)
    return span_if_first > 2 * span_if_last and not firsts_of_months
