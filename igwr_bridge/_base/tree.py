"""A k-d tree held as flat arrays, so that whole levels of it can be walked with NumPy."""

from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, compiled

LEAF = 96


@dataclass(frozen=True)
class Tree:
    """Cell 0 is the root. A cell holds the points order[start:stop]."""

    order: Ints  # (n,)
    start: Ints  # (cells,)
    stop: Ints
    child: Ints  # the first of two consecutive children; 0 for a leaf
    low: Array  # (cells, dimensions): the tight bounding box
    high: Array

    def rows(self, cell: int) -> Ints:
        return self.order[self.start[cell] : self.stop[cell]]


def build_tree(points: Array, leaf: int = LEAF) -> Tree:
    """Halve boxes across the longer of their first two sides; other columns are only bounded."""
    return Tree(*_build(np.array(points, dtype=np.float64, order="C"), leaf))


@compiled
def _build(points: Array, leaf: int) -> tuple[Ints, Ints, Ints, Ints, Array, Array]:
    n, width = points.shape
    order = np.arange(n)
    start, stop, child = [0], [n], [0]
    low, high = [0.0][:0], [0.0][:0]
    cell = 0
    while cell < len(start):
        first, last = start[cell], stop[cell]
        for axis in range(width):
            least = most = points[first, axis]
            for i in range(first, last):
                least, most = min(least, points[i, axis]), max(most, points[i, axis])
            low.append(least)
            high.append(most)
        if last - first > leaf:
            at = cell * width
            axis = int(high[at + 1] - low[at + 1] > high[at] - low[at])
            middle, cut = 0.5 * (low[at + axis] + high[at + axis]), first
            for i in range(first, last):
                if points[i, axis] < middle:
                    for a in range(width):
                        points[i, a], points[cut, a] = points[cut, a], points[i, a]
                    order[i], order[cut] = order[cut], order[i]
                    cut += 1
            if not first < cut < last:  # all at one place
                cut = (first + last) // 2
            child[cell] = len(start)
            for begin, end in ((first, cut), (cut, last)):
                start.append(begin)
                stop.append(end)
                child.append(0)
        cell += 1
    lows, highs = np.array(low).reshape(cell, width), np.array(high).reshape(cell, width)
    return order, np.array(start), np.array(stop), np.array(child), lows, highs
