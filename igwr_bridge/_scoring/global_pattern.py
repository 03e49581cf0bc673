"""A test of global regression against varying coefficients that needs no local fit.

If no coefficient varies, the global residuals times each column have no pattern. The statistic
looks for one in each column and in all together, at several scales. A wild bootstrap repeats that
whole search, so the level owes nothing to the bandwidths or roles that a model chose.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._numerics.monte_carlo import sign_blocks
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.autocorrelation import own_order, places_of, renumbered
from igwr_bridge._scoring.scorer import pearson_residuals
from igwr_bridge._scoring.variation import outcome

REPLICATES = 999
_CELLS = 256  # in which scores are summed, so that the cost is linear in the rows
_SCALES = (2, 8, 32, 128)  # each bandwidth is half the spacing of so many cells
_ENTRIES = 4_000_000  # of replicates that are held at once
_LEAST_SHARE = 0.05  # of its error's variance, in a residual
_FAR = 1e30  # for an infinite distance


def pattern_p_value(problem: Problem, columns: list[int], mu: Array, over_time: bool) -> float:
    """`mu` is global regression's fit. Rows at one place share their sign in a replicate."""
    space, n, order = problem.space, len(mu), own_order(problem)
    X = problem.X[:, columns]
    X = X[:, independent_columns(X)]
    root = np.sqrt(problem.family.information(mu, problem.weights))[:, None]
    design = Scaling.of(X).design(X) * root
    basis, places = np.linalg.qr(design)[0], renumbered(places_of(space), order)
    by_place = csr_array((np.ones(n), (places, np.arange(n))))
    grids = list(_grid(lambda i: space.distances(slice(i, i + 1))[0], order))
    if over_time and (time := space.time) is not None:
        grids += _grid(lambda i: np.abs(time - time[i]), order)

    def patterns(left: Array) -> Array:
        """(patterns, b) how alike near rows' scores are, against the scores' own size."""
        each = []
        for column in design.T:
            scores = column[:, None] * left
            size = np.maximum(np.square(by_place @ scores).sum(axis=0), np.finfo(float).tiny)
            totals = [(cells @ scores, kernels) for cells, kernels in grids]
            each.append(
                np.vstack([(t * (kernels @ t)).sum(axis=1) for t, kernels in totals]) / size
            )
        return np.vstack([*each, np.sum(each, axis=0)])

    residuals = pearson_residuals(problem, mu)[:, None]
    shares = np.maximum(1 - np.square(basis).sum(axis=1, keepdims=True), _LEAST_SHARE)
    errors, found = residuals / np.sqrt(shares), [patterns(residuals)]
    for _, signs in sign_blocks(by_place.shape[0], REPLICATES, max(1, _ENTRIES // n)):
        noise = signs[places] * errors
        found.append(patterns(noise - basis @ (basis.T @ noise)))
    return outcome(np.hstack(found))[1]


def _grid(distances: Callable[[int], Array], order: Ints) -> Iterator[tuple[csr_array, Array]]:
    """(cells, n) membership and (scales, cells, cells) kernels; nothing if all rows coincide.

    Each cell's centre is the row that is furthest from the earlier centres.
    """

    def away(row: int) -> Array:
        """In single precision, so that rounding does not decide a grid's ties."""
        return np.minimum(distances(row), _FAR).astype(np.float32)

    n, centres, spacings = len(order), [int(order[0])], []
    nearest, cell = away(centres[0]), np.zeros(n, np.intp)
    while len(centres) < _CELLS and nearest.max() > 0:
        spacings.append(float(nearest.max()))
        centres.append(int(order[np.argmax(nearest[order])]))
        new = away(centres[-1])
        cell[new < nearest], nearest = len(centres) - 1, np.minimum(new, nearest)
    if spacings:
        widths = np.unique([spacings[:count][-1] / 2 for count in _SCALES])
        between = np.array([away(row)[centres] for row in centres], float)
        kernels = np.exp(-0.5 * np.square(between / widths[:, None, None]))
        yield csr_array((np.ones(n), (cell, np.arange(n))), (len(centres), n)), kernels
