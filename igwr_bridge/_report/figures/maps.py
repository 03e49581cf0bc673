"""One map, or several side by side within one axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._report.figures import painting
from igwr_bridge._report.figures.drawing import (
    LARGE,
    MUTED,
    SMALL,
    TINY,
    WIDTH,
    Drawing,
    Style,
    inches,
)
from igwr_bridge._report.figures.ground import Ground, Pooled, Pooling
from igwr_bridge._report.figures.key import LINE, draw_key
from igwr_bridge._report.figures.lettering import label
from igwr_bridge._report.figures.scales import Kind, Scale

# Inches: above and below each map, between maps, and beside them for a colour bar.
_ABOVE, _BELOW, _BETWEEN, _OWN_BAR, _SHARED_BAR, _BAR = 0.26, 0.22, 0.1, 0.72, 1.1, 0.1


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    values: Array | None  # by row, with NaN at those to mark; None if there is nothing to show
    note: str = ""  # what the mark means, or why there is nothing
    muted: Mask | None = None  # rows to grey out
    rows: Mask | None = None  # those that are shown, if not all
    kind: Kind | None = None  # where it has its own scale, and that is not of the maps' kind


@dataclass(frozen=True)
class Maps:
    ground: Ground
    panels: Sequence[Panel]
    kind: Kind
    shared: str | None = None  # the title of one scale for all; None gives each map its own
    pooling: Pooling = "mean"
    remark: str = ""  # it stands in the figure, which may be shown without its caption
    among: Sequence[Panel] = ()  # other figures' maps that have the same shared scale

    def drawing(self, caption: str) -> Drawing:
        caption = " ".join([caption, *self._remarks])
        count, shape = len(self.panels), self.ground.shape
        if count == 1:
            width = min(3.4 / shape, 5.4)
            left, height = max(2.6 - width, _BETWEEN) / 2, width * shape
            across, up = 2 * left + width + 1.25, height + _ABOVE + _BELOW + self._foot
            place = left / across, (_BELOW + self._foot) / up, width / across, height / up
            return Drawing(self._alone, (across, up), caption, place)
        columns = 2 if count in (2, 4) or (shape < 0.75 and count * shape < 5.5) else 3
        beside, right = self._margins
        width = min((WIDTH - right) / columns - beside, 2.8 / shape)
        height = math.ceil(count / columns) * (width * shape + _ABOVE + _BELOW)
        size = columns * (max(width, 1.5) + beside) + right, height + self._foot
        return Drawing(self._together, size, caption, (0, 0, 1, 1))

    @cached_property
    def _pooled(self) -> dict[Panel, Pooled]:
        return {
            panel: self.ground.pooled(panel.values, panel.muted, panel.rows, self.pooling)
            for panel in (*self.panels, *self.among)
            if panel.values is not None
        }

    @cached_property
    def _remarks(self) -> list[str]:
        what = "mean" if self.pooling == "mean" else "most extreme"
        said = (
            f"Each {'place' if self.ground.grid is None else 'cell'} shows the {what} of its rows."
        )
        pools = any(self.ground.pools(panel.rows) for panel in self.panels)
        return [said] * pools + [self.remark] * bool(self.remark)

    @property
    def _foot(self) -> float:
        return LINE * (1 + len(self._remarks)) + 0.06

    @property
    def _margins(self) -> tuple[float, float]:
        """Beside each map, and beside them all."""
        return (_BETWEEN + _OWN_BAR, 0) if self.shared is None else (_BETWEEN, _SHARED_BAR)

    def _scale(self, panels: Sequence[Panel]) -> Scale:
        """It serves the places that have a colour, if there are any."""
        each = [self._pooled[panel] for panel in panels if panel in self._pooled]
        coloured = [found.values[~found.muted] for found in each]
        if not any(np.isfinite(values).any() for values in coloured):
            coloured = [found.values for found in each]
        return Scale.of(panels[0].kind or self.kind, coloured)

    def _bar_title(self, height: float) -> str:
        """On two lines where one would not fit, so that a column's name stays whole."""
        title, most = self.shared or "", max(12, int(13 * height))
        if len(title) <= most:
            return label(title, most)
        *first, last = title.split(" ", 2)
        return "\n".join(label(line, most) for line in (" ".join(first), last) if line)

    def _key(self, ax: Axes, drawn: Axes, corner: tuple[float, float], drop: float) -> None:
        muted = any(self._pooled[p].muted.any() for p in self.panels if p in self._pooled)
        draw_key(ax, corner, drop, drawn, self.ground.ruler, muted, self._remarks)

    def _alone(self, ax: Axes) -> None:
        """On the axis itself, in the data's coordinates, so that the user can add to it."""
        (width, height), scale = inches(ax), self._scale([*self.panels, *self.among])
        width = min(width, height / self.ground.shape)
        self._map(ax, self.panels[0], scale, width, max(width, 2.6))
        if self.panels[0].values is not None:
            scale.bar(ax.inset_axes((1.03, 0.1, _BAR / width, 0.8)), self._bar_title(height))
        self._key(ax, ax, (0, 0), _BELOW)

    def _together(self, ax: Axes) -> None:
        ax.set_axis_off()
        (across, whole), (beside, right), count = inches(ax), self._margins, len(self.panels)
        up = max(whole - self._foot, whole / 2)

        def width_with(columns: int) -> float:
            tallest = up / math.ceil(count / columns) - _ABOVE - _BELOW
            return min((across - right) / columns - beside, tallest / self.ground.shape)

        def inset(x: float, y: float, w: float, h: float) -> Axes:
            return ax.inset_axes((x / across, (y + whole - up) / whole, w / across, h / whole))

        columns = max(range(1, count + 1), key=width_with)
        width = max(width_with(columns), 0.2)
        height, room = width * self.ground.shape, max((across - right) / columns, width + beside)
        row = height + _ABOVE + _BELOW
        top = (up + row * math.ceil(count / columns)) / 2
        shared = None if self.shared is None else self._scale([*self.panels, *self.among])
        for k, panel in enumerate(self.panels):
            x = k % columns * room + (room - beside - width + _BETWEEN) / 2
            y, scale = top - (k // columns + 1) * row + _BELOW, shared or self._scale([panel])
            drawn = inset(x, y, width, height)
            self._map(drawn, panel, scale, width, room - beside / 2 + _BETWEEN / 2)
            if shared is None and panel.values is not None:
                scale.bar(inset(x + width + 0.04, y + 0.06 * height, 0.8 * _BAR, 0.88 * height))
        if shared and any(panel.values is not None for panel in self.panels):
            length = min(0.75 * up, 2.8)
            bar = inset(across - right + 0.08, (up - length) / 2, 1.2 * _BAR, length)
            shared.bar(bar, self._bar_title(up))
        self._key(ax, drawn, (_BETWEEN / across, (whole - top) / whole), 0)

    def _map(self, ax: Axes, panel: Panel, scale: Scale, width: float, room: float) -> None:
        found, title = self._pooled.get(panel), panel.title
        marked = found is not None and found.marked.any()
        mark = f" ({painting.mark(self.ground)}: {panel.note})" * bool(marked)
        # Long titles are set smaller before they are cut.
        size = float(np.clip(12 * room * LARGE / max(len(title + mark), 1), TINY, LARGE))
        title = label(title, max(8, round(12 * room * LARGE / size) - len(mark))) + mark
        ax.set_title(title, fontsize=size, pad=3, y=1)
        if found is None:
            painting.paint_blank(ax, self.ground, width)
            where: Style = {"transform": ax.transAxes, "ha": "center", "va": "center"}
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 3}
            ax.text(0.5, 0.5, panel.note, fontsize=SMALL, style="italic", bbox=box, **where)
            return
        painting.paint(ax, self.ground, found, scale, width)
        if len(shown := found.values[np.isfinite(found.values)]):
            span = " to ".join(dict.fromkeys(map(scale.text, (shown.min(), shown.max()))))
            below: Style = {
                "xytext": (0, -1),
                "textcoords": "offset points",
                "ha": "center",
                "va": "top",
            }
            ax.annotate(span, (0.5, 0), xycoords=ax.transAxes, size=TINY, color=MUTED, **below)
