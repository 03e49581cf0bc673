"""Dividing the rows into seeded folds, the same for every model."""

from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.space import Space

FoldBy = Literal["random", "blocks"]

_FEWEST_TRAINING_ROWS = 8


def assign(space: Space, folds: int, by: FoldBy, seed: int) -> Ints:
    """Each row's fold, from 0. The folds' sizes differ by one at most."""
    n = len(space)
    if folds == 1 or folds > n:
        raise InputError(f"folds must be 0 (none), or from 2 to the {n} rows; got {folds}.")
    if n - -(-n // folds) < _FEWEST_TRAINING_ROWS:
        raise InputError(
            f"folds={folds} leaves fewer than {_FEWEST_TRAINING_ROWS} of the {n} rows to fit on. "
            "Use more folds or more rows."
        )
    # NumPy promises that this generator's stream never changes, so a seed repeats for good.
    random = np.random.RandomState(seed % 2**32)
    labels = np.arange(n) * folds // n
    order = random.permutation(n)
    if by == "blocks":
        if space.coords is None:
            raise InputError("fold_by='blocks' needs coordinates. Give coords beside distances.")
        angle = random.uniform(0, np.pi)
        axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        order = _in_blocks(space.points.chart @ axes, order, np.bincount(labels))
    assigned = np.empty(n, dtype=np.intp)
    assigned[order] = labels
    return assigned


def _in_blocks(points: Array, rows: Ints, sizes: Ints) -> Ints:
    """`rows` in an order whose consecutive runs of `sizes` are compact: cut the longer side."""
    if len(sizes) == 1:
        return rows
    rows = rows[np.argsort(points[rows, points[rows].std(axis=0).argmax()], kind="stable")]
    half = len(sizes) // 2
    cut = sizes[:half].sum()
    halves = (rows[:cut], sizes[:half]), (rows[cut:], sizes[half:])
    return np.concatenate([_in_blocks(points, *part) for part in halves])
