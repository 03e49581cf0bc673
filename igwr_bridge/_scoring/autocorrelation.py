"""A one-sided test of Moran's I of the residuals, against independent errors.

A smoother's residuals are not independent under that null. Its fit to the noise makes neighbours
unlike, and the smooth signal that it misses makes them alike. A wild bootstrap through the smoother
reproduces the first. The second is taken out of the data and the replicates alike: the residuals
are smoothed again (Tukey's twicing), and what is left is cleared of all that polynomial coefficient
surfaces would leave there. For global regression neither step does anything, and this is the
ordinary test.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse import block_diag, csr_array

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import Unavailable
from igwr_bridge._base.space import Space
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.autoregression.weights import Neighbours
from igwr_bridge._numerics.monte_carlo import row_variances, sign_blocks
from igwr_bridge._problem.places import links
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring import metrics
from igwr_bridge._scoring.residual_maker import ResidualMaker

_MOST_TRENDS, _TREND_SHARE = 120, 0.2  # columns of polynomials, and their share of the rows
_LANDMARKS = 30
_LINKED_ROWS = 100_000  # whose links are held at once
# With many rows the null is close to normal, and a few replicates give its mean and variance.
_ENTRIES, _FEWEST, _MOST = 500_000, 50, 500
_FOR_SKEWNESS = 200  # replicates
_SIGN_VECTORS, _LEAST_SHARE = 50, 0.05  # for the share of its error's variance in a residual


@dataclass(frozen=True)
class MoranTest:
    statistic: float
    expected: float  # its mean where the errors are independent and the smoothing has no bias
    p_value: float


def places_of(space: Space) -> Ints:
    """(n,) a number for each row's place."""
    if space.matrix is None:
        return np.unique(np.asarray(space.coords), axis=0, return_inverse=True)[1].ravel()
    return np.unique([np.argmin(row) for row in space.matrix], return_inverse=True)[1]


def own_order(problem: Problem) -> Ints:
    """The rows, sorted by their values. Random signs dealt in this order ignore the table's."""
    space = problem.space
    keys = [*problem.X.T, problem.y, problem.weights, problem.offset, space.time]
    if space.matrix is None:
        keys.extend(np.asarray(space.coords).T)
    return np.lexsort([key for key in keys if key is not None])


def renumbered(clusters: Ints, order: Ints) -> Ints:
    """Clusters 0, 1, ... in the order in which `order` meets them."""
    first = np.unique(clusters[order], return_index=True)[1]
    return np.argsort(np.argsort(first))[clusters]


def panel_places(space: Space) -> Ints | None:
    """(n,) each row's place, if most places are seen again and most times are shared."""
    if space.time is None or 3 * len(np.unique(space.time)) > len(space):
        return None
    place = places_of(space)
    visits = np.unique(np.column_stack([place, space.time]), axis=0)
    return place if 3 * (place.max() + 1) <= 2 * len(visits) else None


def spatial_weights(space: Space, rule: Neighbours, by_period: bool) -> tuple[csr_array, int]:
    """Weights that sum to 1 in each row, and the number of rows that the rule links to none."""
    if not by_period or rule.graph is not None:
        weights, _, islands = rule.among(space)
        return weights, islands
    order = np.argsort(np.asarray(space.time), kind="stable")
    periods = np.split(order, 1 + np.flatnonzero(np.diff(np.asarray(space.time)[order])))
    each = [
        spatial_weights(space.take(rows), rule, False) if len(rows) > 1 else (csr_array((1, 1)), 0)
        for rows in periods
    ]
    back = np.argsort(order)
    weights = csr_array(block_diag([own for own, _ in each], format="csr"))
    return weights[back][:, back], sum(islands for _, islands in each)


def moran_i(residuals: Array, space: Space) -> float:
    """On the usual count of neighbours, which are those of the test."""
    if space.time is None:
        near = space.nearest(metrics.NEIGHBOURS + 1)
        if near.shape[1] > metrics.NEIGHBOURS and links.last_two_tie(space, near):
            return _with_ties(residuals - residuals.mean(), space)
        return metrics.moran_i(residuals, near[:, : metrics.NEIGHBOURS])
    rule = Neighbours("nearest", metrics.NEIGHBOURS)
    try:
        weights = spatial_weights(space, rule, panel_places(space) is not None)[0]
    except Unavailable:  # so many rows are tied that their links cannot be held
        return math.nan
    centred = residuals - residuals.mean()
    total = float(centred @ centred) * weights.sum() / len(space)
    return float(centred @ (weights @ centred) / total) if total > 0 else math.nan


def _with_ties(centred: Array, space: Space) -> float:
    """A crowded place's rows are each other's only neighbours, so they need no table of links."""
    place, k = places_of(space), metrics.NEIGHBOURS
    others = np.bincount(place)[place] - 1
    lags = (np.bincount(place, centred)[place] - centred) / np.maximum(others, 1)
    sparse = np.flatnonzero(others < k)
    for part in blocks(len(sparse), _LINKED_ROWS):
        rows = sparse[part]
        try:
            lags[rows] = links.nearest(space, k, space.places.take(rows), rows) @ centred / k
        except Unavailable:  # so many rows are tied that their links cannot be held
            return math.nan
    total = float(centred @ centred)
    return float(centred @ lags) / total if total > 0 else math.nan


def moran_test(
    residuals: Array, maker: ResidualMaker, weights: csr_array, clusters: Ints | None, seed: int
) -> MoranTest:
    """Rows of one cluster share their sign in a replicate, so their errors may be correlated."""
    n, count = len(residuals), min(max(_ENTRIES // len(residuals), _FEWEST), _MOST)
    order, scale = own_order(maker.fitted.problem), n / weights.sum()
    rank, bias = np.argsort(order), _bias_directions(maker, order)
    clusters = rank if clusters is None else renumbered(clusters, order)

    def cross(one: Array, other: Array) -> Array:
        """(b,) Moran's I between the columns of two (n, b) arrays."""
        one, other = one - one.mean(axis=0), other - other.mean(axis=0)
        products = (one * (weights @ other) + other * (weights @ one)).sum(axis=0) / 2
        return np.asarray(scale * products / np.maximum((one * other).sum(axis=0), 1e-300))

    def statistics(left: Array) -> Array:
        """(3, b) Moran's I; after the second pass; and between that pass and its input."""
        once, twice = (each - bias @ (bias.T @ each) for each in (left, maker(left)))
        return np.array([cross(left, left), cross(twice, twice), cross(once, twice)])

    residuals = residuals / np.abs(residuals).max()
    shares = row_variances(lambda z: maker(z[rank]), n, _SIGN_VECTORS, maker.block, seed + 1)
    errors, found = residuals / np.sqrt(np.maximum(shares, _LEAST_SHARE)), []
    for part, signs in sign_blocks(int(clusters.max()) + 1, count, maker.block, seed):
        progress.report(f"replicate {part.start + 1} of {count}")
        found.append(statistics(maker(signs[clusters] * errors[:, None])))
    (plain, null, with_bias), own = np.hstack(found), statistics(residuals[:, None])[:, 0]
    # Where a smoother suits the signal, error and bias together have the covariance I - S and not
    # (I - S)(I - S)'. So one pass fewer on one side gives the mean with what bias is left.
    shift = max(float(with_bias.mean() - null.mean()), 0.0)
    return MoranTest(float(own[0]), float(plain.mean()), _upper_tail(own[1] - shift, null))


def _bias_directions(maker: ResidualMaker, order: Ints) -> Array:
    """(n, q) orthonormal columns: what two passes leave of polynomial coefficient surfaces.

    The more the fit has spent on its surfaces, the higher their degree.
    """
    (n, k), space = maker.basis.shape, maker.fitted.problem.space
    most = min(2 * (maker.scores.enp - k), _TREND_SHARE * n, _MOST_TRENDS) if maker.is_local else 0

    def count(degree: int) -> int:
        """The intercept's bias is all autocorrelation, so it has two degrees more."""
        return math.comb(degree + 4, 2) + (k - 1) * math.comb(degree + 2, 2) - k

    degree = sum(count(each) <= most for each in range(16)) - 1
    if degree < 0:
        return np.empty((n, 0))
    plane = _plane(space, order)
    plane = 2 * (plane - plane.min(axis=0)) / np.maximum(np.ptp(plane, axis=0), 1e-300) - 1
    u, v = (np.polynomial.legendre.legvander(axis, degree + 2) for axis in plane.T)
    trends = np.column_stack(
        [
            column * u[:, a] * v[:, total - a]
            for j, column in enumerate(maker.basis.T)
            for total in range(1, degree + (1 if j else 3))
            for a in range(total + 1)
        ]
    )
    parts = blocks(trends.shape[1], maker.block)
    left = np.hstack([maker(maker(trends[:, part])) for part in parts])
    axes, sizes, _ = np.linalg.svd(left, full_matrices=False)
    return np.asarray(axes[:, sizes > 1e-5])


def _plane(space: Space, order: Ints) -> Array:
    """(n, 2) coordinates. For the user's distances, they come from scaling on a few landmarks."""
    if space.matrix is None:
        return space.points.chart
    squares = np.square(space.matrix[:, order[:: 1 + len(space) // _LANDMARKS]])
    squares = np.minimum(squares, squares[np.isfinite(squares)].max())
    squares -= squares.mean(axis=0)
    axes = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)[0]
    return np.asarray(axes[:, :2])


def _upper_tail(value: float, null: Array) -> float:
    """By three moments (Wilson and Hilferty). Student's t allows for their being estimates."""
    count, sd = len(null), float(null.std(ddof=1))
    if not sd > 1e-9:
        return math.nan
    z = (value - null.mean()) / sd
    skewness = float(np.mean((null - null.mean()) ** 3)) / sd**3
    if count >= _FOR_SKEWNESS and skewness > 0.01:
        z = 6 / skewness * (np.cbrt(1 + skewness * z / 2) - 1) + skewness / 6
    return float(special.stdtr(count - 1, -z / math.sqrt(1 + 1 / count)))
