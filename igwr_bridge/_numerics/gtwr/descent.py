"""A local search without derivatives, for one or two parameters and a costly score.

Each round scores a stencil about the best point, and the least point of the quadratic through it.
Where the score is not smooth the stencil alone still descends, as in a compass search.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from igwr_bridge._base.arrays import Array

_MOST_ROUNDS = 25
_SHRINK = 3.0
_LATTICE = 2.0**-9  # points lie on it, so that rounding in the scores does not move them
_LONGEST_JUMP = 2.0  # in steps


def on_lattice(point: Array, lengths: Array) -> Array:
    """The nearest point that `descend` can visit."""
    return np.clip(np.round(point / _LATTICE) * _LATTICE, 0.0, lengths)


def descend(
    score: Callable[[Array], float],
    point: Array,
    steps: Array,
    lengths: Array,
    finest: float,
    tolerance: float,
    ahead: Callable[[list[Array]], object] = lambda _: None,
) -> Array:
    """A minimum between 0 and `lengths`.

    It ends after a round that gains less than `tolerance`, with steps of at most `finest`. `ahead`
    is told of points that are about to be scored.
    """
    placed = partial(on_lattice, lengths=lengths)
    point = placed(point)
    for _ in range(_MOST_ROUNDS):
        here, moves = score(point), np.diag(steps)
        tried = [placed(point + sign * move) for sign in (1, -1) for move in moves]
        ahead(tried)
        up, down = np.reshape([score(each) for each in tried], (2, -1))
        slope, curvature = (up - down) / 2, np.diag(up + down - 2 * here)
        signs = np.where(up <= down, 1.0, -1.0)
        if len(point) == 2:
            tried.append(placed(point + signs * steps))
            mixed = score(tried[-1]) - np.minimum(up, down).sum() + here
            curvature[0, 1] = curvature[1, 0] = signs.prod() * mixed
        tried.append(placed(point + steps * _jump(slope, curvature, tolerance)))
        best = min([point, *tried], key=score)
        settled = here - score(best) < tolerance
        if settled and steps.max() <= finest:
            return best
        onward = (np.abs(best - point) > 0.9 * steps) & (not settled)
        point, steps = best, np.where(onward, steps, np.maximum(steps / _SHRINK, finest / _SHRINK))
    return point


def _jump(slope: Array, curvature: Array, tolerance: float) -> Array:
    """Newton's step. Along a direction with no upward curve, it is the longest allowed."""
    values, vectors = np.linalg.eigh(curvature)
    along = -(slope @ vectors) / np.maximum(values, tolerance)
    return np.asarray(vectors @ np.clip(along, -_LONGEST_JUMP, _LONGEST_JUMP))
