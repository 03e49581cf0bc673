"""Turning a file's columns of dates such as 03/04/96 into dates, once their order is given."""

import numpy as np
import pandas as pd
import pyarrow as pa

from igwr_bridge._base.clock import MILLISECONDS_A_DAY
from igwr_bridge._base.errors import InputError
from igwr_bridge._input.dates import ORDERS, Unreadable, read_dates
from igwr_bridge._input.numerals import matches

_OPEN_ORDER = r"(?:\pL+\.?,? )?\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)(?:[, ].*)?"


def with_dates(frame: pd.DataFrame, order: str) -> pd.DataFrame:
    """Changes the frame, which has just been read. Times with an offset become UTC."""
    for k, name in enumerate(frame.columns):
        if pd.api.types.infer_dtype(series := frame.iloc[:, k]) != "string":
            continue
        codes, distinct = pd.factorize(series)
        texts = [text.strip() for text in distinct]
        if 2 * matches(pa.array(texts, pa.large_string()), _OPEN_ORDER).sum() <= len(texts):
            continue
        try:
            dates = read_dates(texts, order)
        except Unreadable as error:
            raise InputError(
                f"The column {name!r} holds {texts[error.at[0]][:60]!r} in row "
                f"{(codes == error.at[0]).argmax() + 1}, which is no date as {ORDERS[order]}. "
                "Correct it, or date_order."
            ) from None
        if (bare := np.isnan(dates.offsets)).any() and not bare.all():
            continue  # as text, `time` says what is wrong with it
        days = np.append(dates.days - np.nan_to_num(dates.offsets) / 1440, np.nan)[codes]
        stamps = pd.Series(
            np.round(days * MILLISECONDS_A_DAY).astype("datetime64[ms]"), frame.index
        )
        frame.isetitem(k, stamps if bare.all() else stamps.dt.tz_localize("UTC"))
    return frame
