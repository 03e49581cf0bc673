"""What the rows' times count, and how they are shown."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array

MILLISECONDS_A_DAY = 86_400_000


@dataclass(frozen=True)
class Clock:
    """Dates are held as days since 1970 began. Numbers are held as they were given."""

    name: str = "time"  # the column's
    dated: bool = False

    @property
    def unit(self) -> str:
        """Of a scale in time."""
        return "days" if self.dated else f"units of {self.name}"

    def shown(self, time: Array) -> Any:
        """Times as the user knows them: dates, or the numbers themselves."""
        if not self.dated:
            return time
        return np.round(time * MILLISECONDS_A_DAY).astype("datetime64[ms]")
