"""A figure that is ready to be drawn on any axis, and the look that all figures share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from igwr_bridge._report.figures.lettering import find_fonts

Style = dict[str, Any]  # keyword arguments for matplotlib

WIDTH = 7.0  # inches: a journal's full line
LARGE, SMALL, TINY = 9.5, 8.5, 7.0  # points
INK, MUTED, FAINT, BLUE = "#222222", "#666666", "#e4e4e4", "#0072b2"
# The first seven are Okabe and Ito's, which stay apart under every common colour blindness.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"),
    *("#8a6d3b", "#5d2e8c", "#8c8c8c", "#a50f15"),
)
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.95, 0.15, 0.3, 0.5  # inches around a small chart
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKERS = "os^DvpPX<>h"
_USUAL = (
    *("IGWR-G", "IGWR-L", "FS", "BGWR", "MGWR", "GWL"),
    *("IGWR-M", "GAM", "IGWR-GP", "Kriging", "GTWR"),
)


@dataclass(frozen=True)
class Drawing:
    draw: Callable[[Axes], object]
    size: tuple[float, float]  # inches, where it has a figure to itself
    caption: str = ""
    # The axis's place in that figure, as fractions. None leaves it to matplotlib's layout.
    place: tuple[float, float, float, float] | None = None

    def on(self, ax: Axes | None) -> Axes:
        """Draw on `ax`, or on a new figure of pyplot's."""
        if ax is None:
            from matplotlib import pyplot

            ax = self._axis(pyplot.figure(figsize=self.size, layout="constrained"))
        self.draw(ax)
        find_fonts(ax)
        return ax

    def fill(self, figure: Figure) -> None:
        self.on(self._axis(figure))

    def _axis(self, figure: Figure) -> Axes:
        if self.place is None:
            return figure.add_subplot()
        figure.set_layout_engine("none")
        return figure.add_axes(self.place)


def stacked(drawings: Sequence[Drawing], caption: str) -> Drawing:
    """One above the other. Each must know its `place`."""
    across, up = max(d.size[0] for d in drawings), sum(d.size[1] for d in drawings)

    def draw(ax: Axes) -> None:
        ax.set_axis_off()
        floor = 1.0
        for one in drawings:
            assert one.place is not None
            (x, y, w, h), width, height = one.place, one.size[0] / across, one.size[1] / up
            floor -= height
            one.draw(ax.inset_axes((x * width, floor + y * height, w * width, h * height)))

    return Drawing(draw, (across, up), caption, (0, 0, 1, 1))


def side_by_side(charts: Sequence[Callable[[Axes], object]], caption: str) -> Drawing:
    """Small charts in rows. A single one is drawn on the axis itself."""
    if len(charts) == 1:
        return Drawing(charts[0], (4.8, 3.0), caption)
    columns = 2 if len(charts) <= 6 else 3
    rows = -(-len(charts) // columns)

    def draw(ax: Axes) -> None:
        ax.set_axis_off()
        across, up = inches(ax)
        width = max(1 / columns - (_LEFT + _RIGHT) / across, 0.02)
        height = max(1 / rows - (_ABOVE + _BELOW) / up, 0.02)
        for k, chart in enumerate(charts):
            x, y = k % columns / columns, 1 - (k // columns + 1) / rows
            chart(ax.inset_axes((x + _LEFT / across, y + _BELOW / up, width, height)))

    return Drawing(draw, (WIDTH, rows * (2.5 if columns == 2 else 2.0)), caption, (0, 0, 1, 1))


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def tick(value: float, digits: int = 3) -> str:
    """A short number with a true minus sign, and any power of ten written out."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e7:
        return f"{rounded:z,.10g}".replace("-", "−")
    front, power = f"{rounded:.{digits - 1}e}".split("e")
    return f"{tick(float(front), digits)}×10{str(int(power)).translate(_RAISED)}"


def style_of(model: str, among: Iterable[str]) -> dict[str, Any]:
    """A built-in model has the same colour and marker in every figure. Others take those left."""
    names = list(among)
    if model in _USUAL:
        return {"color": _COLOURS[_USUAL.index(model)], "marker": _MARKERS[_USUAL.index(model)]}
    order = sorted(range(len(_USUAL)), key=lambda k: _USUAL[k] in names)
    position = [name for name in names if name not in _USUAL].index(model)
    k, free = order[position % len(order)], sum(name not in names for name in _USUAL)
    # Once a colour must serve twice, it comes with another marker.
    shift = 0 if position < free else 1 + position // len(order)
    return {"color": _COLOURS[k], "marker": _MARKERS[(k + shift) % len(_MARKERS)]}


def tidy(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, fontsize=LARGE)
    ax.set_ylabel(y, fontsize=LARGE)
    ax.tick_params(labelsize=SMALL)
    ax.yaxis.get_offset_text().set_fontsize(SMALL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)


def legend(ax: Axes, **given: Any) -> None:
    """Above the axis, where it can cover nothing."""
    place: Style = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "borderaxespad": 0.2}
    ax.legend(frameon=False, fontsize=SMALL, columnspacing=1.2, handletextpad=0.4, **place | given)
