"""Points on a plane or a sphere, in the form that distances are computed from."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, compiled
from igwr_bridge._base.tree import Tree, build_tree

# The squared arc as a power series in the squared chord, exact to rounding up to _SHORT_CHORD.
_ARC_SERIES = tuple(2.0 / (k * k * comb(2 * k, k)) for k in range(12, 0, -1))
_SHORT_CHORD = 0.25


@dataclass(frozen=True)
class Frame:
    """Axes centred on the data, which keeps rounding small and the 180th meridian out of it."""

    sphere: bool
    centre: Array  # a point of the plane, or a 3 x 3 rotation

    @classmethod
    def around(cls, coords: Array, longlat: bool) -> "Frame":
        if not longlat:
            return cls(False, np.median(coords, axis=0))
        x, y, z = np.median(unit_vectors(np.radians(coords)), axis=1)
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        axes = np.array([[lon, lat], [lon + np.pi / 2, 0.0], [lon, lat + np.pi / 2]])
        return cls(True, unit_vectors(axes).T)

    def points(self, coords: Array) -> "Points":
        if not self.sphere:
            return Points(coords - self.centre, False)
        x, y, z = self.centre @ unit_vectors(np.radians(coords))
        return Points(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]), True)


@dataclass(frozen=True)
class Points:
    """`chart` is (n, 2): x and y, or longitude and latitude in radians."""

    chart: Array
    sphere: bool

    def __len__(self) -> int:
        return len(self.chart)

    @cached_property
    def xyz(self) -> Array:
        """(3, n) positions in space."""
        return embed(self.chart, self.sphere)

    @cached_property
    def tree(self) -> Tree:
        """Its boxes bound the chart in columns 0 and 1, and `xyz` in columns 2 to 4."""
        return build_tree(np.column_stack([self.chart, self.xyz.T]))


def unit_vectors(radians: Array) -> Array:
    """(3, n) points on the unit sphere, from (n, 2) longitudes and latitudes."""
    lon, lat = radians.T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def embed(chart: Array, sphere: bool) -> Array:
    """(3, n) positions in space of (n, 2) chart points."""
    return unit_vectors(chart) if sphere else np.array([*chart.T, np.zeros(len(chart))])


def squared_distances(a: Array, b: Array, sphere: bool) -> Array:
    """(len a, len b) squared distances between (3, n) positions; arcs on the unit sphere."""
    out = np.empty((a.shape[1], b.shape[1]))
    fill_squared_distances(np.ascontiguousarray(a), np.ascontiguousarray(b), sphere, out)
    return out


@compiled
def fill_squared_distances(a: Array, b: Array, sphere: bool, out: Array) -> None:
    bx, by, bz = b[0], b[1], b[2]
    for i in range(a.shape[1]):
        x, y, z, row = a[0, i], a[1, i], a[2, i], out[i]
        if not sphere:
            for j in range(len(row)):
                row[j] = (x - bx[j]) ** 2 + (y - by[j]) ** 2
            continue
        long_chords = 0
        for j in range(len(row)):
            chord = (x - bx[j]) ** 2 + (y - by[j]) ** 2 + (z - bz[j]) ** 2
            c = _ARC_SERIES
            arc = ((c[0] * chord + c[1]) * chord + c[2]) * chord + c[3]
            arc = (((arc * chord + c[4]) * chord + c[5]) * chord + c[6]) * chord + c[7]
            arc = (((arc * chord + c[8]) * chord + c[9]) * chord + c[10]) * chord + c[11]
            row[j] = arc * chord if chord <= _SHORT_CHORD else -chord
            long_chords += chord > _SHORT_CHORD
        if long_chords:
            for j in range(len(row)):
                if row[j] < 0:
                    opposite = (x + bx[j]) ** 2 + (y + by[j]) ** 2 + (z + bz[j]) ** 2
                    row[j] = (2 * np.arctan(np.sqrt(-row[j] / opposite))) ** 2


def box_gaps(low_a: Array, high_a: Array, low_b: Array, high_b: Array) -> Array:
    """Squared straight-line gaps between boxes, whose corners run along the last axis."""
    return (np.maximum(0.0, np.maximum(low_a - high_b, low_b - high_a)) ** 2).sum(axis=-1)


def descend(tree: Tree, cells: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Replace each of `cells` by its children (a leaf by itself), repeating its partner."""
    child = tree.child[cells]
    split = child > 0
    return (
        np.concatenate([np.where(split, child, cells), child[split] + 1]),
        np.concatenate([others, others[split]]),
    )


def largest_distance(a: Points, b: Points) -> float:
    """The exact largest distance from a point of `a` to one of `b`, without visiting all pairs."""
    ta, tb = a.tree, b.tree
    i = j = np.zeros(1, dtype=np.intp)
    best = 0.0
    while True:
        low_a, high_a, low_b, high_b = (
            ta.low[i, 2:],
            ta.high[i, 2:],
            tb.low[j, 2:],
            tb.high[j, 2:],
        )
        bound = (np.maximum(high_a - low_b, high_b - low_a) ** 2).sum(axis=1)
        if a.sphere:  # far tighter near the antipode
            bound = np.minimum(bound, 4 + 1e-14 - box_gaps(low_a, high_a, -high_b, -low_b))
        pa, pb = ta.order[ta.start[i]], tb.order[tb.start[j]]
        chords = ((a.xyz[:, pa] - b.xyz[:, pb]) ** 2).sum(axis=0)
        top = chords.argmax()
        if chords[top] >= best:
            best, winner = chords[top], (pa[top], pb[top])
        single = (low_a == high_a).all(axis=1) & (low_b == high_b).all(axis=1)
        keep = (bound > best) & ~single
        i, j, bound = i[keep], j[keep], bound[keep]
        if not (ta.child[i].any() or tb.child[j].any()):
            break
        i, j = descend(ta, i, j)
        j, i = descend(tb, j, i)
    largest = squared_distances(a.xyz[:, [winner[0]]], b.xyz[:, [winner[1]]], a.sphere).max()
    for pair in np.argsort(-bound):
        if bound[pair] < (4 * np.sin(np.sqrt(largest) / 2) ** 2 if a.sphere else largest):
            break
        block = squared_distances(a.xyz[:, ta.rows(i[pair])], b.xyz[:, tb.rows(j[pair])], a.sphere)
        largest = max(largest, block.max())
    return float(np.sqrt(largest))
