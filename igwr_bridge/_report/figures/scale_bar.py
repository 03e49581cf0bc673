"""The length of a map's scale bar, on the ground."""

import math
from dataclasses import dataclass
from typing import Any

from igwr_bridge._base.space import EARTH_RADIUS_KM
from igwr_bridge._report.figures.drawing import tick

_SHARE = 0.3  # of the map's width, at most
_METRES_A_FOOT, _FEET_A_MILE = 0.3048, 5280
_UNEVEN = 1.1  # where the scale differs by more than this over a map, the bar says where it holds


@dataclass(frozen=True)
class Ruler:
    length: float  # along x, in the map's coordinates
    text: str

    @classmethod
    def of(cls, bounds: tuple[float, float, float, float], longlat: bool, crs: Any) -> "Ruler":
        left, right, bottom, top = bounds
        room, heights = _SHARE * (right - left), (bottom, (bottom + top) / 2, top)
        if longlat:
            degree = math.radians(1000 * EARTH_RADIUS_KM)
            metres = [degree * max(math.cos(math.radians(y)), 1e-9) for y in heights]
            where = f" at {abs(heights[1]):.0f}°{'N' if heights[1] >= 0 else 'S'}"
        elif crs is None or not crs.axis_info or crs.axis_info[0].unit_name == "unknown":
            length = _round(room)
            return cls(length, f"{tick(length)} unit{'s' * (length != 1)}")
        else:
            metres = [_metres(crs, (left + right) / 2, y, room / 100) for y in heights]
            where = " at the centre"
        feet = not longlat and "foot" in crs.axis_info[0].unit_name.lower()
        units = [("ft", _METRES_A_FOOT), ("mi", _METRES_A_FOOT * _FEET_A_MILE)]
        small, large = units if feet else [("m", 1.0), ("km", 1000.0)]
        name, size = large if room * metres[1] >= large[1] else small
        count = _round(room * metres[1] / size)
        uneven = max(metres) > _UNEVEN * min(metres)
        return cls(count * size / metres[1], f"{tick(count)} {name}{where * uneven}")


def _round(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on that fits."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max((step for step in (2, 5) if step * power <= most), default=1)


def _metres(crs: Any, x: float, y: float, step: float) -> float:
    """On the ground, for a unit of x. Web Mercator's metre is half a real one at 60° north."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    nominal = float(crs.axis_info[0].unit_conversion_factor)
    if crs.geodetic_crs is None:  # a site's own grid
        return nominal
    try:
        to_angles = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        angles = to_angles.transform([x - step / 2, x + step / 2], [y, y], radians=True)
        found = crs.get_geod().line_length(*angles, radians=True) / step
    except ProjError:
        return nominal
    return float(found) if 0 < found < math.inf else nominal
