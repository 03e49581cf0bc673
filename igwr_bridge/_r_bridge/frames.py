"""R's design and places as the data frame that the public calls take."""

from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.words import unused_name
from igwr_bridge._problem.labels import row_name
from igwr_bridge._problem.per_row import PerRow
from igwr_bridge._problem.table import Table
from igwr_bridge._problem.times import read_times
from igwr_bridge._r_bridge.wire import row_labels

Given = dict[str, Any]


def time_of(places: Given) -> pd.Series | None:
    time = places.get("time")
    return None if time is None else pd.Series(time).set_axis(row_labels(places["labels"]))


def add_time(frame: pd.DataFrame, time: pd.Series, name: str) -> str:
    """Make it a column, and return its name. A predictor may have that name already."""
    if name not in frame or not frame[name].equals(time):
        frame[name := unused_name(name, frame.columns)] = time
    # R has dropped the incomplete rows, and could not tell if more went.
    lost = np.isnan(read_times(PerRow.of("time", name, Table(frame))).values)
    if lost.any():
        raise InputError(
            f"time holds {time.iloc[lost.argmax()]!r} in {row_name(frame.index, lost.argmax())}, "
            "which is no time. Correct it, or make it NA."
        )
    return name


def frame_of(places: Given, columns: pd.DataFrame | None = None) -> tuple[pd.DataFrame, Any]:
    """A frame on R's row names, with the geometry; and the `coords` to go with it."""
    index = row_labels(places["labels"])
    frame = pd.DataFrame(index=index) if columns is None else columns.set_axis(index)
    if places["geometry"] is not None:
        frame[unused_name("geometry", frame.columns)] = places["geometry"].array
    coords = places["coords"]
    return frame, coords.set_axis(index) if isinstance(coords, pd.DataFrame) else coords
