"""Coefficients over time, each as a curve with a band."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import ndtri

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.clock import Clock
from igwr_bridge._report.figures.drawing import (
    BLUE,
    MUTED,
    SMALL,
    TINY,
    Drawing,
    inches,
    side_by_side,
    tick,
    tidy,
)
from igwr_bridge._report.figures.lettering import label

_MOST_POINTS, _FEWEST_ROWS = 400, 25  # of a curve of medians; at each of its points, on average
_ON_CURVES = " An effect of time is what it adds at every place, with its pointwise 95% band."
_ON_ROWS = (
    " A median is over the rows at about that time, and its band holds the middle 80% of them: "
    "that is their spread over the places, and no confidence interval."
)


@dataclass(frozen=True, eq=False)
class Trend:
    title: str
    time: Array
    middle: Array
    lower: Array
    upper: Array
    estimated: bool  # it is the model's own curve, and no summary of the rows' coefficients

    @classmethod
    def of_curve(cls, title: str, curve: Array) -> "Trend":
        time, effect, se = curve.T
        reach = ndtri(0.975) * se
        return cls(title, time, effect, effect - reach, effect + reach, True)

    @classmethod
    def of_rows(cls, title: str, time: Array, values: Array) -> "Trend":
        """Rows are grouped by time, and those of one time are never parted."""
        count = int(np.clip(len(time) // _FEWEST_ROWS, 8, _MOST_POINTS))
        edges = np.unique(np.quantile(time, np.arange(count) / count, method="lower"))
        bins = np.searchsorted(edges, time, side="right")
        spread = pd.Series(values).groupby(bins).quantile(np.array([0.5, 0.1, 0.9])).unstack()
        middles = pd.Series(time).groupby(bins).mean().to_numpy()
        median, lower, upper = spread[[0.5, 0.1, 0.9]].to_numpy().T
        return cls(title, middles, median, lower, upper, False)


def trends(each: Sequence[Trend], clock: Clock, caption: str) -> Drawing:
    caption += _ON_CURVES * any(t.estimated for t in each)
    caption += _ON_ROWS * any(not t.estimated for t in each)
    return side_by_side([partial(_chart, trend, clock) for trend in each], caption)


def _chart(trend: Trend, clock: Clock, ax: Axes) -> None:
    x, width = clock.shown(trend.time), inches(ax)[0]
    ax.fill_between(x, trend.lower, trend.upper, color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(x, trend.middle, color=BLUE, linewidth=1.2 if len(x) < 150 else 0.7)
    if trend.estimated or trend.lower.min() < 0 < trend.upper.max():
        ax.axhline(0, color=MUTED, linewidth=0.9, linestyle="--")
    ax.set_title(label(trend.title, max(8, int(16 * width))), fontsize=SMALL, pad=4)
    what = "Effect of time, 95% band" if trend.estimated else "Median, middle 80%"
    tidy(ax, label(clock.name, max(8, int(9 * width))), "")
    ax.set_ylabel(what, fontsize=TINY)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(value, 9)))
    most = int(np.clip(2.4 * width, 4, 9))
    if clock.dated:  # matplotlib's settings could name a zone, and the dates are in none
        locator = AutoDateLocator(UTC, minticks=2, maxticks=most)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, UTC))
        ax.xaxis.get_offset_text().set_fontsize(TINY)
    else:  # years take no comma
        whole = bool(np.ptp(x) >= 2)
        ax.xaxis.set_major_locator(MaxNLocator(most - 1, steps=[1, 2, 5, 10], integer=whole))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda t, _: f"{t:z.12g}".replace("-", "−")))
