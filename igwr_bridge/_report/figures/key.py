"""What stands beneath a figure's maps: the scale bar, the meaning of grey, and any remarks."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.offsetbox import (
    AnchoredOffsetbox,
    AuxTransformBox,
    DrawingArea,
    HPacker,
    TextArea,
    VPacker,
)
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from igwr_bridge._report.figures.drawing import INK, MUTED, TINY
from igwr_bridge._report.figures.painting import GREY
from igwr_bridge._report.figures.scale_bar import Ruler

LINE = 0.14  # inches
_SWATCH = 7  # points


def draw_key(
    ax: Axes,
    corner: tuple[float, float],
    drop: float,
    measured: Axes,
    ruler: Ruler,
    muted: bool,
    remarks: Sequence[str],
) -> None:
    """It hangs `drop` inches below `corner`, which is in fractions of `ax`.

    The bar is in the coordinates of the map `measured`, so it stays right if that is resized.
    """
    bar = AuxTransformBox(measured.transData)
    bar.add_artist(Line2D([0, ruler.length], [0, 0], color=INK, lw=2, solid_capstyle="butt"))
    items: list[Artist] = [bar, _words(ruler.text, INK)]
    if muted:
        swatch = DrawingArea(2.5 * _SWATCH, _SWATCH)
        swatch.add_artist(Rectangle((1.5 * _SWATCH, 0), _SWATCH, _SWATCH, fc=GREY, lw=0))
        items += [swatch, _words("not significant", INK)]
    lines: list[Artist] = [HPacker(children=items, align="center", pad=0, sep=4)]
    lines += [_words(remark, MUTED) for remark in remarks]
    key = AnchoredOffsetbox(
        "upper left",
        child=VPacker(children=lines, align="left", pad=0, sep=2.5),
        pad=0,
        borderpad=0,
        frameon=False,
        bbox_to_anchor=corner,
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
    )
    key.set_clip_on(False)
    ax.add_artist(key)


def _words(text: str, colour: str) -> TextArea:
    return TextArea(text, textprops={"size": TINY, "color": colour})
