"""What the rows' times count, and how they are shown."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array

MILLISECONDS_A_DAY = 86_400_000


@dataclass(frozen=True)
class Clock:
    """Dates are held as days since 1970 began. Numbers are held as they were given."""

    name: str = "time"  # the column's
    dated: bool = False
    column: bool = False  # the times came from the data's column `name`
    order: str = ""  # of dates such as 03/04/96: "dmy", "mdy" or "ymd"; empty if none showed it
    zone: str = ""  # with one, the days are UTC's, and are shown in that zone

    @property
    def unit(self) -> str:
        """Of a scale in time."""
        return "days" if self.dated else f"units of {self.name}"

    def shown(self, time: Array) -> Any:
        """Times as the user knows them: dates, or the numbers themselves."""
        if not self.dated:
            return time
        stamps = _stamps(time)
        if not self.zone:
            return stamps
        local = pd.DatetimeIndex(np.ravel(stamps), tz="UTC").tz_convert(self.zone).tz_localize(None)
        return local.to_numpy().reshape(np.shape(stamps))[()]

    def exported(self, time: Array) -> Any:
        """For a table's column. It keeps any zone, since an hour on the wall can come twice."""
        if not self.zone:
            return np.array(self.shown(time))
        return pd.DatetimeIndex(_stamps(time), tz="UTC").tz_convert(self.zone).array

    def text(self, time: float) -> str:
        """One time, for a sentence."""
        if not self.dated:
            return f"{time:.12g}"
        stamp = np.datetime_as_string(self.shown(np.array([time]))[0], "s")
        return str(stamp).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")

    def from_local(self, days: Array) -> Array:
        """From the clock on the wall in `zone`. An hour that comes twice is taken as its first."""
        local = pd.DatetimeIndex(_stamps(days)).tz_localize(
            self.zone, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward"
        )
        return local.as_unit("ms").asi8 / MILLISECONDS_A_DAY


def _stamps(days: Array) -> Any:
    return np.round(days * MILLISECONDS_A_DAY).astype("datetime64[ms]")
