"""Colouring a ground's polygons, dots or cells."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba

from igwr_bridge._base.arrays import Array
from igwr_bridge._report.figures.ground import Ground, Pooled
from igwr_bridge._report.figures.scales import Scale

# No scale has a grey, and the paper behind is white.
GREY, _MARK, _EDGE = "#a6a6a6", "#333333", "#707070"
_MOST_CROSSES = 600  # more would hide the map, so marked places are filled instead
_MOST_VECTORS = 60_000  # vertices in a map that a PDF keeps as lines
_MANY_DOTS = 1500


def mark(ground: Ground) -> str:
    """How marked places look, in a title."""
    return "×" if len(ground.xy) <= _MOST_CROSSES else "dark grey"


def paint(ax: Axes, ground: Ground, found: Pooled, scale: Scale, inches: float) -> None:
    """Colour each place, on a map that is `inches` wide."""
    crosses, colours = len(ground.xy) <= _MOST_CROSSES, scale.colours
    style = {"cmap": colours.cmap.with_extremes(bad=(0, 0, 0, 0)), "norm": colours.norm}
    values = np.where(found.muted, np.nan, scale.limited(found.values))
    flat = [(found.muted, GREY), (found.marked, "white" if crosses else _MARK)]
    spacing = 72 * inches * (ground.shape / len(ground.xy)) ** 0.5  # points between places
    if ground.grid is not None:
        picture = style["cmap"](style["norm"](np.ma.masked_invalid(values)))  # type: ignore[operator]
        for where, colour in flat:
            picture[where] = to_rgba(colour)
        picture = picture.reshape(*ground.grid, 4)
        ax.imshow(picture, origin="lower", extent=ground.bounds, interpolation="none")
    else:
        layer = _dots if ground.outlines is None else _polygons
        layer(ax, ground, np.arange(len(values)), spacing, style, values)
        for where, colour in flat:
            if where.any():  # beneath, so that in a crowd the colours show
                under = {"facecolors": colour, "zorder": 0.9}
                layer(ax, ground, np.flatnonzero(where), spacing, under, None)
    if crosses and found.marked.any():
        size = float(np.clip(0.28 * spacing, 1.8, 4))
        ax.plot(*ground.xy[found.marked].T, "x", color="#222222", ms=size, markeredgewidth=0.6)
    ax.set(xlim=ground.bounds[:2], ylim=ground.bounds[2:], aspect=ground.aspect)
    ax.set_axis_off()


def paint_blank(ax: Axes, ground: Ground, inches: float) -> None:
    """The places alone, nearly white."""
    found = ground.pooled(np.zeros(len(ground.owner)), None, None, "mean")
    pale = ScalarMappable(Normalize(0, 1), ListedColormap(["#ededed"]))
    paint(ax, ground, found, Scale(pale, False, False), inches)
    for drawn in ax.collections:
        drawn.set_edgecolor("#d0d0d0")


def _polygons(
    ax: Axes, ground: Ground, which: Any, spacing: float, style: Any, values: Array | None
) -> None:
    assert ground.outlines is not None
    paths = [ground.outlines[k] for k in which]
    width = min(0.25, 0.025 * spacing) * (values is not None)  # the top layer has all outlines
    areas = PathCollection(paths, edgecolors=_EDGE, linewidths=width, **style)
    if values is not None:
        areas.set_array(np.ma.masked_invalid(values))
    areas.set_rasterized(sum(len(path) for path in ground.outlines) > _MOST_VECTORS)
    ax.add_collection(areas, autolim=False)


def _dots(
    ax: Axes, ground: Ground, which: Any, spacing: float, style: Any, values: Array | None
) -> None:
    many = len(ground.xy) > _MANY_DOTS
    style = style | {"edgecolors": _EDGE, "linewidths": 0 if many else 0.2, "rasterized": many}
    size = float(np.clip(0.5 * spacing, 1.6, 6.5)) ** 2
    ax.scatter(ground.xy[which, 0], ground.xy[which, 1], s=size, c=values, **style)
