"""Dates that are packed into numbers, such as 19960423. On a line, New Year would be a leap."""

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask

_YEARS = 1800, 2200
_LAYOUTS = {6: "YYYYMM", 8: "YYYYMMDD", 10: "YYYYMMDDhh", 12: "YYYYMMDDhhmm", 14: "YYYYMMDDhhmmss"}
_DOUBTFUL = ("YYMMDD", "DDMMYYYY", "MMDDYYYY", "YYYYWW", "YYYYJJJ", "YYYYQ")
_RANGES = {
    "YYYY": _YEARS,
    "YY": (0, 99),
    "MM": (1, 12),
    "DD": (1, 31),
    "WW": (1, 53),
    "JJJ": (1, 366),
    "Q": (1, 4),
    "hh": (0, 23),
    "mm": (0, 59),
    "ss": (0, 59),
}
# A few slips, or codes for no data, do not make the rest plain numbers. Of plain numbers in a row,
# up to 53% fit a doubtful layout, and 12% another.
_MOST, _NEARLY_ALL = 0.6, 0.8


def _fields(values: Array, layout: str) -> tuple[dict[str, Ints], Mask]:
    """Each part of the layout, and the values whose parts are all in range."""
    fits = (values % 1 == 0) & (values > 0) & (values < 10.0 ** len(layout))
    rest, fields = np.where(fits, values, 0).astype(np.int64), {}
    while layout:
        part = layout[len(layout.rstrip(layout[-1])) :]
        rest, fields[part] = np.divmod(rest, 10 ** len(part))
        fits &= (fields[part] >= _RANGES[part][0]) & (fields[part] <= _RANGES[part][1])
        layout = layout.removesuffix(part)
    return fields, fits


def packed_layout(values: Array) -> str:
    """The year-first layout that most of these distinct numbers have, if there is one."""
    shares = {layout: _fields(values, layout)[1].mean() for layout in _LAYOUTS.values()}
    return next((layout for layout, share in shares.items() if share >= _MOST), "")


def unpacked_days(values: Array, layout: str) -> Array:
    """Days since 1970 began; NaN for a number that is no date."""
    part, fits = _fields(values, layout)
    month = np.where(fits, 12 * (part["YYYY"] - 1970) + part["MM"] - 1, 0).astype("datetime64[M]")
    day = month.astype("datetime64[D]") + (part.get("DD", 1) - 1)
    seconds = 3600 * part.get("hh", 0) + 60 * part.get("mm", 0) + part.get("ss", 0)
    fits &= day.astype("datetime64[M]") == month
    return np.where(fits, day.astype(np.int64) + seconds / 86_400, np.nan)


def doubtful_layout(values: Array) -> str:
    """A layout that these distinct numbers seem to have, but that cannot be read with certainty."""
    for layout in _DOUBTFUL:
        part, fits = _fields(values, layout)
        if layout == "YYMMDD":
            fits &= values >= 10_000  # as numbers, the years 01 to 09 have lost their zero
        if fits.mean() < _NEARLY_ALL or fits.sum() < 3 or not (values % 10).any():
            continue
        if np.ptp(values[fits]) >= 70 if "DD" in part else np.ptp(part["YYYY"][fits]):
            return layout
    hundredths = np.round(values * 100)
    part, fits = _fields(hundredths, "YYYYMM")
    if fits.all() and np.ptp(part["YYYY"]) > 0 and np.allclose(hundredths, values * 100, rtol=1e-7):
        return "YYYY.MM"
    if _fields(np.round(values * 1e4, 6), "MMYYYY")[1].all():
        return "MM.YYYY"
    return ""
