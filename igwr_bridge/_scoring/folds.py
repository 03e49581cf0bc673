"""Dividing the rows into folds, the same for every model: seeded ones, or the user's own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.space import Space
from igwr_bridge._base.spelling import argument
from igwr_bridge._problem.relearning import GivenRelearning, Relearning

FoldBy = Literal["random", "blocks", "time"]
# What held-out rows with times stand for: later dates; new places, at the dates that were studied;
# or neither, where they are mostly at the training rows' places. Empty without times.
Scope = Literal["", "future", "places", "known"]

FEWEST_TRAINING_ROWS = 8
MOST_FITS = 100_000  # of each model, in all the folds
_STRIDE = 1_000_003  # between the seeds of repeats, so that nearby seeds share no division


@dataclass(frozen=True, eq=False)
class Partition:
    """Which rows each fold holds out, in each division of the rows."""

    assigned: Ints  # (repeats, n) each row's fold, from 0; -1 where that division holds none out
    # By (repeat, fold), its training rows, where they are not all the others.
    training: Mapping[tuple[int, int], Ints] = field(default_factory=dict)
    groups: Ints | None = None  # rows that stay together, where the user named none
    scope: Scope = ""
    # With it, each fold learns the formula's encoding from its own training rows.
    relearning: Relearning | GivenRelearning | None = None

    def __iter__(self) -> Iterator[tuple[int, int, Ints, Ints]]:
        """Each fold's repeat, number, training rows and held-out rows."""
        for repeat, folds in enumerate(self.assigned):
            for number in range(folds.max() + 1):
                kept = self.training.get((repeat, number), np.flatnonzero(folds != number))
                yield repeat, number, kept, np.flatnonzero(folds == number)


def periods(time: Array, folds: int) -> Partition:
    """One more period than folds, of about equal size. Each is predicted from all earlier ones."""
    _, dates, counts = np.unique(time, return_inverse=True, return_counts=True)
    if not folds < len(counts):
        raise InputError(
            f"With {argument('fold_by', 'time')}, folds may be at most {len(counts) - 1}, since "
            f"there are {len(counts):,} distinct times and the first only trains; got {folds}."
        )
    before, starts = np.append(0, np.cumsum(counts)), [0]
    for left in range(folds, 0, -1):
        first = starts[-1]
        share = before[first] + (len(time) - before[first]) / (left + 1)
        # Each of the periods that are left needs a date of its own.
        starts.append(first + 1 + int(np.abs(before[first + 1 : -left] - share).argmin()))
    assigned = np.searchsorted(starts, dates, "right") - 2
    if (count := int((assigned < 0).sum())) < FEWEST_TRAINING_ROWS:
        raise InputError(
            f"folds={folds} leaves {count} rows in the first period to fit on, and "
            f"{FEWEST_TRAINING_ROWS} are needed. Use fewer folds or more rows."
        )
    return Partition(assigned[None], {(0, k): np.flatnonzero(assigned < k) for k in range(folds)})


def divisions(
    space: Space, folds: int, by: FoldBy, seed: int, repeats: int, groups: Ints | None
) -> Ints:
    """(repeats, n) each row's fold in each division. The first does not depend on `repeats`."""
    if folds * repeats > MOST_FITS:
        raise InputError(f"folds times repeats may be at most {MOST_FITS:,}. Use fewer.")
    return np.array([assign(space, folds, by, seed + k * _STRIDE, groups) for k in range(repeats)])


def assign(space: Space, folds: int, by: FoldBy, seed: int, groups: Ints | None = None) -> Ints:
    """Each row's fold, from 0. The folds' counts of rows, or of groups, differ by one at most."""
    rows = np.arange(len(space))
    first, unit = np.unique(rows if groups is None else groups, True, True)[1:]
    count, what = len(first), "rows" if groups is None else "groups"
    if folds == 1 or folds > count:
        raise InputError(f"folds must be 0 (none), or from 2 to the {count} {what}; got {folds}.")
    # Groups go by their first rows, so that their names play no part.
    unit = np.argsort(np.argsort(first))[unit]
    # NumPy promises that this generator's stream never changes, so a seed repeats for good.
    random = np.random.RandomState(seed % 2**32)
    labels = np.arange(count) * folds // count
    order = random.permutation(count)
    if by == "blocks":
        if space.coords is None:
            raise InputError(
                f"{argument('fold_by', 'blocks')} needs coordinates. Give coords beside distances."
            )
        angle = random.uniform(0, np.pi)
        axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        totals = np.column_stack([np.bincount(unit, axis) for axis in space.points.chart.T])
        order = in_blocks(totals / np.bincount(unit)[:, None] @ axes, order, np.bincount(labels))
    assigned = np.empty(count, dtype=np.intp)
    assigned[order] = labels
    if len(rows) - np.bincount(assigned[unit]).max() < FEWEST_TRAINING_ROWS:
        raise InputError(
            f"folds={folds} leaves fewer than {FEWEST_TRAINING_ROWS} of the {len(rows)} rows to "
            "fit on. Use more folds or more rows."
        )
    return assigned[unit]


def in_blocks(points: Array, rows: Ints, sizes: Ints) -> Ints:
    """`rows` in an order whose consecutive runs of `sizes` are compact: cut the longer side."""
    if len(sizes) == 1:
        return rows
    rows = rows[np.argsort(points[rows, points[rows].std(axis=0).argmax()], kind="stable")]
    half = len(sizes) // 2
    cut = sizes[:half].sum()
    halves = (rows[:cut], sizes[:half]), (rows[cut:], sizes[half:])
    return np.concatenate([in_blocks(points, *part) for part in halves])
