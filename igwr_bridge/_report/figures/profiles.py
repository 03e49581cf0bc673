"""The criterion against the bandwidth, with the chosen one and its interval."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from igwr_bridge._base.arrays import Array
from igwr_bridge._report.content import ModelContent
from igwr_bridge._report.figures.drawing import (
    BLUE,
    INK,
    SMALL,
    Drawing,
    inches,
    side_by_side,
    tick,
    tidy,
)
from igwr_bridge._report.figures.lettering import label

_CAPTION = (
    "The criterion by bandwidth; lower is better. The dashed line is the fit's bandwidth. The band "
    "holds the bandwidths that have 95% of the Akaike weight, and is no confidence interval."
)
_HEADROOM = 1.5  # times the rise on the wide side; at the narrow end a criterion can explode


@dataclass(frozen=True, eq=False)
class Profile:
    title: str
    bandwidths: Array
    values: Array
    chosen: float
    interval: tuple[float, float]
    unit: str
    criterion: str


def profiles_of(
    name: str, model: ModelContent, table: pd.DataFrame, several: bool
) -> Iterator[Profile]:
    """One, or one for each coefficient."""
    chosen, ends = model.further.profiled_at, model.further.bandwidth_interval()
    parts = table.groupby("term", sort=False) if "term" in table else [(None, table)]
    for term, own in parts:
        lower, upper = ends if term is None else ends.loc[term]
        yield Profile(
            name if term is None else f"{term}" + f" ({name})" * several,
            own["bandwidth"].to_numpy(float),
            own["criterion"].to_numpy(float),
            float(chosen.get(term, np.nan) if isinstance(chosen, pd.Series) else chosen or np.nan),
            (lower, upper),
            model.further.profile_units.get(str(term), model.unit.removeprefix("nearest ")),
            table.attrs["criterion"],
        )


def profiles(each: Sequence[Profile]) -> Drawing:
    return side_by_side([partial(_chart, profile) for profile in each], _CAPTION)


def _chart(profile: Profile, ax: Axes) -> None:
    finite = np.isfinite(profile.bandwidths)
    x, y, width = profile.bandwidths[finite], profile.values[finite], inches(ax)[0]
    lower, upper = np.minimum(profile.interval, x[-1])
    near = y[x >= min(lower, profile.chosen)]
    rise = _HEADROOM * (max(near.max(), np.median(y)) - y.min())
    if cut := 0 < rise < np.ptp(y):
        first = max(int(np.argmax(y <= y.min() + rise)) - 1, 0)
        x, y = x[first:], y[first:]
    ax.plot(x, y, color=INK, linewidth=1.2)
    ax.axvline(min(profile.chosen, x[-1]), color=BLUE, linewidth=1, linestyle="--")
    ax.axvspan(lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    if cut:
        ax.set_ylim(y.min() - 0.05 * rise, y.min() + rise)
    if (reach := x[-1] / x[0]) > 8:
        ax.set_xscale("log")
        crowded = np.log10(reach) * len(tick(x[-1])) > 3.5 * width
        few = (1,) if reach >= 100 else (1, 3)  # a shorter axis may hold only one power of ten
        ax.xaxis.set_major_locator(LogLocator(subs=few if crowded else (1, 2, 5), numticks=9))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.xaxis.set_major_locator(
            MaxNLocator(int(np.clip(1.8 * width, 3, 7)), steps=[1, 2, 5, 10])
        )
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value, 9)))
    tidy(
        ax, label(f"Bandwidth ({profile.unit})" if profile.unit else "Bandwidth"), profile.criterion
    )
    ends = [tick(end, 4) if np.isfinite(end) else "global" for end in profile.interval]
    said = f": {' to '.join(dict.fromkeys(ends))}"
    title = label(profile.title, max(8, int(18 * width) - len(said))) + said
    ax.set_title(title, fontsize=SMALL, pad=4)
