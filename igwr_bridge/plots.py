"""Every figure of the report, as a function that draws on a matplotlib axis and returns it."""

import numpy as _np
import pandas as _pd
from matplotlib.axes import Axes as _Axes

from igwr_bridge._output.boxes import boxes as _boxes
from igwr_bridge._output.sheet import heading as _heading

__all__ = ["box_plot"]


def box_plot(table: _pd.DataFrame, metric: str, ax: _Axes | None = None) -> _Axes:
    """One box a model across data sets, from a table with `dataset`, `model` and the metric."""
    groups = {
        str(name): values.to_numpy(float, na_value=_np.nan)
        for name, values in table.groupby("model", sort=False)[metric]
    }
    return _boxes(groups, _heading(metric)).on(ax)
