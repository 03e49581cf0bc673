"""Curved terms: each one's whole effect, and beside it the curve alone with its band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from igwr_bridge._base.arrays import Array
from igwr_bridge._report.figures.drawing import (
    BLUE,
    INK,
    MUTED,
    SMALL,
    WIDTH,
    Drawing,
    inches,
    tick,
    tidy,
)
from igwr_bridge._report.figures.lettering import label

_LEFT, _RIGHT, _ABOVE, _BELOW = 0.62, 0.28, 0.3, 0.48  # inches around each chart
_STEPS = [1, 2, 5, 10]
_RUG = 300  # marks; more rows are shown by as many quantiles


@dataclass(frozen=True, eq=False)
class CurvedTerm:
    name: str
    x: Array
    effect: Array  # beyond the straight part
    lower: Array
    upper: Array
    slope: float  # the straight part's mean over the places
    observed: Array  # the rows' values of the term


def curves(terms: Sequence[CurvedTerm], caption: str) -> Drawing:
    def draw(ax: Axes) -> None:
        ax.set_axis_off()
        across, up = inches(ax)
        width, height = across / 2, up / len(terms)
        inner = max(width - _LEFT - _RIGHT, 0.2), max(height - _ABOVE - _BELOW, 0.2)
        for k, term in enumerate(terms):
            y = up - (k + 1) * height + _BELOW
            for side, chart in enumerate((_whole, _alone)):
                x = side * width + _LEFT
                own = ax.inset_axes((x / across, y / up, inner[0] / across, inner[1] / up))
                chart(own, term)
                _frame(own, term, inner[0])

    size = WIDTH, len(terms) * (2.4 if len(terms) < 3 else 1.9)
    return Drawing(draw, size, caption, (0, 0, 1, 1))


def _whole(ax: Axes, term: CurvedTerm) -> None:
    straight = term.slope * (term.x - term.observed.mean())
    ax.plot(term.x, straight + term.effect, color=INK, linewidth=1.4)
    ax.plot(term.x, straight, color=MUTED, linewidth=0.9, linestyle="--")
    ax.set_title("Whole effect", fontsize=SMALL, pad=4)


def _alone(ax: Axes, term: CurvedTerm) -> None:
    ax.fill_between(term.x, term.lower, term.upper, color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(term.x, term.effect, color=BLUE, linewidth=1.4)
    ax.axhline(0, color=MUTED, linewidth=0.9, linestyle="--")
    ax.set_title("Curve, 95% band", fontsize=SMALL, pad=4)


def _frame(ax: Axes, term: CurvedTerm, width: float) -> None:
    marks = np.quantile(term.observed, np.linspace(0, 1, _RUG), method="nearest")
    ax.margins(y=0.1)
    floor = ax.get_xaxis_transform()
    ax.vlines(np.unique(marks), 0, 0.035, INK, linewidth=0.4, alpha=0.6, transform=floor)
    tidy(ax, label(term.name, max(8, int(13 * width))), "")
    longest = max(len(tick(value)) for value in term.x[[0, -1]])
    ax.xaxis.set_major_locator(
        MaxNLocator(int(np.clip(11 * width / (longest + 1) - 1, 1, 6)), steps=_STEPS)
    )
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=_STEPS))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value, 9)))
