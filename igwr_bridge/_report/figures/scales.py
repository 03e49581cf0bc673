"""Colour scales for maps. docs/guides/reports.md states their rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from igwr_bridge._base.arrays import Array
from igwr_bridge._report.figures.drawing import SMALL, TINY, tick

# "signed" is centred on zero if the sign changes, and "diverging" always. "ratio" is "signed", for
# logarithms that are labelled as ratios. "positive" is "rising", on a log scale if it is wide.
# "unclipped" is "rising" over the whole range, for maps that are there to show the extremes.
# "standard" runs from -3 to 3, for standardised residuals.
Kind = Literal["signed", "diverging", "ratio", "rising", "positive", "unclipped", "standard"]

_TAIL = 0.02  # the share of values that may lie beyond each end
_STRETCH = 0.3  # but only if they would lengthen the scale by more than this share
_FEWEST = 10  # among fewer values none is called extreme
_STEPS = [1, 2, 5, 10]
_LARGEST_LOG = 700.0  # past it an exponential overflows


def _palette(name: str, start: float, end: float, shade: float = 0) -> Colormap:
    """Part of one of Brewer's palettes, which stay ordered under every common colour blindness.

    `shade` darkens its middle, so that no place fades into white paper.
    """
    along = np.linspace(0, 1, 255)
    colours = colormaps[name](start + (end - start) * along)[:, :3]
    darker = 1 - shade * np.clip(1 - np.abs(along - 0.5) / 0.2, 0, 1)
    return ListedColormap(colours * darker[:, None])


# Red is above zero and blue below it on every map, and darker is further from zero.
_BOTH = _palette("RdYlBu", 1, 0, 0.07)
_ABOVE = _palette("YlOrRd", 0.17, 1).with_extremes(under="#4575b4")
_BELOW = _palette("YlGnBu", 1, 0.22).with_extremes(over="#d73027")


@dataclass(frozen=True)
class Scale:
    colours: ScalarMappable
    below: bool  # whether any value lies beyond that end
    above: bool
    sign: int = 0  # that of a scale which keeps to one side of zero
    ratios: bool = False
    strays: bool = False  # whether a few values have the other sign

    @classmethod
    def of(cls, kind: Kind, maps: Sequence[Array]) -> "Scale":
        """One scale for all the maps. A few extreme values do not wash out the rest."""
        maps = [finite for values in maps if len(finite := values[np.isfinite(values)])]
        maps = maps or [np.ones(1)]
        least, most = float(min(map(np.min, maps))), float(max(map(np.max, maps)))
        low, high = (least, most) if kind == "unclipped" else _bulk(maps)
        if kind == "standard":
            return cls(ScalarMappable(Normalize(-3, 3), _BOTH), least < -3, most > 3)
        if kind == "positive" and least > 0 and most > 10 * least:
            logs = [np.log(values) for values in maps]
            ends = np.clip(np.exp(_bulk(logs)), least, most)
            if ends[1] > 10 * ends[0]:
                beyond = least < 0.999 * ends[0], most > 1.001 * ends[1]
                return cls(ScalarMappable(LogNorm(*ends), "viridis"), *beyond)
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(low) or 1) / 10, high + (abs(low) or 1) / 10
        if kind in ("rising", "positive", "unclipped"):
            return cls(ScalarMappable(Normalize(low, high), "viridis"), least < low, most > high)
        palette, sign = (_ABOVE, 1) if low >= 0 else (_BELOW, -1)
        if kind == "diverging" or low < 0 < high:
            palette, sign, low, high = _BOTH, 0, min(low, -high), max(-low, high)
        elif least >= 0 or most <= 0:  # the other sign's colour is not needed
            palette = palette.with_extremes(under=palette(0.0), over=palette(1.0))
        colours, strays = ScalarMappable(Normalize(low, high), palette), least < 0 < most
        return cls(colours, least < low, most > high, sign, kind == "ratio", strays and sign != 0)

    def limited(self, values: Array) -> Array:
        """Past the end that is nearer zero, only values of the other sign take its colour."""
        near = self.colours.norm.vmin if self.sign > 0 else self.colours.norm.vmax
        between = (self.sign * values >= 0) & (self.sign * values < self.sign * (near or 0))
        return np.where(between, near or 0, values)

    def text(self, value: float, digits: int = 3) -> str:
        return (ratio_text if self.ratios else tick)(value, digits)

    def bar(self, ax: Axes, title: str = "") -> None:
        extend = ("neither", "min", "max", "both")[int(self.below) + 2 * int(self.above)]
        bar = Colorbar(ax, self.colours, extend=extend)  # type: ignore[arg-type]
        low, high = bar.vmin, bar.vmax  # type: ignore[attr-defined]
        if self.ratios:
            bar.locator = FixedLocator(_ratio_ticks(low, high))
        elif isinstance(self.colours.norm, LogNorm):
            bar.locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=8)
        else:
            bar.locator = MaxNLocator(6, steps=_STEPS)
        bar.formatter = FuncFormatter(lambda value, _: self.text(value, 6))
        bar.minorlocator = NullLocator()
        bar.outline.set_linewidth(0.4)  # type: ignore[operator]
        if self.strays:
            said = f" {'<' if self.sign > 0 else '>'} {self.text(0.0)}"
            tip = -0.04 if self.sign > 0 else 1.04
            ax.text(1, tip, said, size=TINY, va="center", transform=ax.transAxes)
        bar.set_label(title, fontsize=SMALL)
        ax.tick_params(labelsize=TINY, length=2, width=0.4, pad=2)


def ratio_text(logarithm: float, digits: int = 3) -> str:
    if abs(logarithm) > _LARGEST_LOG:
        return "∞" if logarithm > 0 else "0"
    if 0 < abs(logarithm) < 0.1:  # the digits that count are those after the 1.00
        return tick(1 + float(f"{np.expm1(logarithm):.{digits - 1}g}"), 10)
    return tick(np.exp(logarithm), digits)


def _bulk(maps: Sequence[Array]) -> tuple[float, float]:
    """The range without far tails. It holds each map's median, so that none is all one extreme."""
    values = np.sort(np.concatenate(maps))
    least, most = float(values[0]), float(values[-1])
    cut = int(np.ceil(_TAIL * len(values))) * (len(values) >= _FEWEST)
    middles = [float(np.median(one)) for one in maps]
    low, high = min(float(values[cut]), *middles), max(float(values[-1 - cut]), *middles)
    if not (reach := _STRETCH * (high - low)):
        return least, most
    return low if low - least > reach else least, high if most - high > reach else most


def _ratio_ticks(low: float, high: float) -> list[float]:
    """The logarithms of round ratios."""
    low, high = np.clip([low, high], -_LARGEST_LOG, _LARGEST_LOG)
    if high - low < 1.7:
        ratios = 1 + np.asarray(MaxNLocator(6, steps=_STEPS).tick_values(*np.expm1([low, high])))
    elif high - low < 5:
        ratios = np.outer(
            10.0 ** np.arange(low // np.log(10), high / np.log(10)), [1, 2, 5]
        ).ravel()
    else:
        powers = MaxNLocator(6, integer=True).tick_values(low / np.log(10), high / np.log(10))
        return [float(power * np.log(10)) for power in powers]
    return [float(np.log(ratio)) for ratio in ratios if ratio > 0]
