"""A test, for each coefficient, of whether it is the same everywhere.

Under the null the term's effect is one curve or line for all places, and the others are as fitted.
What is then left in the residuals along its column should have no spatial pattern. The statistic
looks for one at several scales, and a wild bootstrap from the null model gives its distribution,
the search over scales included. So the test does not rest on the bandwidth or role that the model
chose for the term. In a panel a place's rows share their sign and count as one, so that what lasts
at a place does not pass for a pattern.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import Smoother, row_products
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics.monte_carlo import row_variances, sign_blocks
from igwr_bridge._numerics.sums.kernel import Kernel
from igwr_bridge._numerics.sums.routes import KernelSums
from igwr_bridge._problem.places.remote import remote_rows
from igwr_bridge._scoring.autocorrelation import panel_places
from igwr_bridge._scoring.checks.slopes import curvature
from igwr_bridge._scoring.splines import curves

_WIDEST = 1 / 4  # of the largest distance; each further scale is half the last
_FEWEST_NEIGHBOURS = 3  # about, within the narrowest scale
_MOST_SCALES = 6
# For the share of its error's variance that a residual keeps.
_SIGN_VECTORS, _LEAST_SHARE = 64, 0.05
_ENTRIES = 20_000_000  # of the replicates' coefficients that are held at once
_DETRENDED = 0.99  # not all, so that a column which is constant within towns keeps a direction
_CURVED = 0.1  # the p-value of a column's curves, below which its null has them
_NEGLIGIBLE = 1e-4  # of a curve's size, what must be left of it beside the columns


@dataclass(frozen=True, eq=False)
class _Linearised:
    """The fit as a linear smoother of its working response, on centred columns."""

    smoother: Smoother
    rows: Array  # (n, k) of [1, X], centred
    centre: Array  # (k,) what was taken off
    weights: Array  # (n,)
    directions: Array  # (n, k) what the residuals are multiplied by, for each coefficient
    # For each coefficient, (n, q) curves of its column and the instruments that estimate them.
    curves: list[tuple[Array, Array]]

    @property
    def block(self) -> int:
        return max(1, _ENTRIES // self.rows.size)

    def parts(self, responses: Array) -> tuple[Array, Array]:
        """(n, k, b) coefficients, the intercept's at the predictors' means; and residuals."""
        beta = np.array(self.smoother.smooth(responses))
        beta[:, 0] += np.einsum("j,ijb->ib", self.centre, beta)
        return beta, responses - np.einsum("ij,ijb->ib", self.rows, beta)

    def residual_scales(self) -> Array:
        """(n,) each residual's standard deviation over its error's, by Monte Carlo."""
        root = np.sqrt(self.weights)[:, None]
        shares = row_variances(
            lambda signs: root * self.parts(signs / root)[1], len(root), _SIGN_VECTORS, self.block
        )
        return np.sqrt(np.maximum(shares, _LEAST_SHARE))

    def held_constant(self, j: int, beta: Array, residuals: Array) -> Array:
        """(n, b) residuals where term j has one effect everywhere, and the rest are as fitted."""
        x, weighted = self.rows[:, j, None], self.directions[:, j]
        own = residuals + x * beta[:, j]
        bends, instruments = self.curves[j]
        own -= bends @ (instruments.T @ own)
        return own - x * (weighted @ own / (weighted @ x))


def variation_test(fitted: Fitted, smoother: Smoother, replicates: int, seed: int) -> Array:
    """(k, 2) the statistic and the p-value of the intercept and each of `fitted.columns`."""
    sums, kernels = KernelSums(fitted.problem.space), _scales(fitted)
    model, response = _linear(fitted, smoother, partial(sums, kernels[-1]))
    (n, k), places = model.rows.shape, panel_places(fitted.problem.space)
    units = np.arange(n) if places is None else places
    by_place = csr_array((np.ones(n), (units, np.arange(n))))

    def patterns(j: int, left: Array) -> Array:
        """(scales, b) how alike near rows' scores are, against the scores' own size."""
        scores = model.directions[:, [j]] * left
        size = np.maximum(np.square(by_place @ scores).sum(axis=0), np.finfo(float).tiny)
        return np.array([(scores * sums(kernel, scores)).sum(axis=0) / size for kernel in kernels])

    beta, residuals = model.parts(response[:, None])
    left = np.hstack([model.held_constant(j, beta, residuals) for j in range(k)])
    found = [[patterns(j, left[:, [j]])] for j in range(k)]
    # The smoother is linear, so one fit to the errors serves every coefficient's null model.
    null_beta, null_residuals = model.parts(response[:, None] - left)
    drift = [model.held_constant(j, null_beta, null_residuals)[:, [j]] for j in range(k)]
    errors = residuals / model.residual_scales()[:, None]
    for part, signs in sign_blocks(by_place.shape[0], replicates, model.block, seed):
        progress.report(f"replicate {part.start + 1} of {replicates}")
        noise = model.parts(signs[units] * errors)
        for j in range(k):
            found[j].append(patterns(j, drift[j] + model.held_constant(j, *noise)))
    return np.array([outcome(np.hstack(each)) for each in found])


def _linear(
    fitted: Fitted, smoother: Smoother, near: Callable[[Array], Array]
) -> tuple[_Linearised, Array]:
    problem = fitted.problem
    linear = row_products(problem.X, fitted.coefficients)
    eta = linear if problem.offset is None else linear + problem.offset
    response, weights = problem.family.working(problem.y, eta, problem.weights, problem.offset)
    rows = fitted.as_seen(problem.X[:, fitted.columns])
    centre = np.append(0.0, rows[:, 1:].mean(axis=0))
    rows = rows - centre
    directions = _directions(rows, weights, near)
    # Allowing for a curve costs power, so it is done only where there is a sign of one.
    straight = np.append(1.0, curvature(problem, fitted.columns, problem.family.mean(eta)))
    none = rows[:, :0], rows[:, :0]
    bends = [
        _curves(rows, j, weights, near) if p < _CURVED else none for j, p in enumerate(straight)
    ]
    return _Linearised(smoother, rows, centre, weights, directions, bends), response


def _curves(
    rows: Array, j: int, weights: Array, near: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The curves of column j that no column gives, and their estimators' weights on the rows.

    A curve's slope differs wherever its column does, and would pass for variation. It is estimated
    from contrasts with local means, since the intercept's surface has taken the rest.
    """
    bends, root = curves(rows[:, [j]])[:, 0], np.sqrt(weights)[:, None]
    both = np.hstack([bends, rows[:, 1:]])
    totals = near(np.column_stack([weights, both * weights[:, None]]))
    own, lines = np.split((both - totals[:, 1:] / totals[:, :1]) * root, [bends.shape[1]], axis=1)
    lines /= np.linalg.norm(rows[:, 1:] * root, axis=0)
    own -= lines @ np.linalg.lstsq(lines, own, rcond=None)[0]
    axes, sizes, turn = np.linalg.svd(own, full_matrices=False)
    kept = sizes > _NEGLIGIBLE * np.linalg.norm(bends * root)
    bends, instruments = bends @ turn[kept].T, axes[:, kept] * root
    return bends, instruments @ np.linalg.pinv(bends.T @ instruments)


def _directions(rows: Array, weights: Array, near: Callable[[Array], Array]) -> Array:
    """Each column, weighted, less what the others explain of it and less its trend over space.

    Those parts would carry the errors in the other slopes and in the intercept into its scores.
    """
    own, root = rows.copy(), np.sqrt(weights)[:, None]
    for j in range(rows.shape[1]):
        others = np.delete(rows, j, axis=1)
        own[:, [j]] -= others @ np.linalg.lstsq(others * root, rows[:, [j]] * root, rcond=None)[0]
    totals = near(np.column_stack([weights, own[:, 1:] * weights[:, None]]))
    own[:, 1:] -= _DETRENDED * totals[:, 1:] / totals[:, :1]
    return own * weights[:, None]


def _scales(fitted: Fitted) -> list[Kernel]:
    space = fitted.problem.space
    usual = np.setdiff1d(np.arange(len(space)), remote_rows(space))
    widest = _WIDEST * (space if len(usual) == len(space) else space.take(usual)).largest
    count = np.clip(round(np.log2(len(space) / _FEWEST_NEIGHBOURS) / 2), 1, _MOST_SCALES)
    return [Kernel("gaussian", widest / 2**level) for level in range(count)]


def outcome(patterns: Array) -> tuple[float, float]:
    """From (scales, 1 + replicates), the data's first. The statistic is the highest z-score."""

    def highest(reference: Array) -> Array:
        sd = np.maximum(reference.std(axis=1, keepdims=True), np.finfo(float).tiny)
        return ((patterns - reference.mean(axis=1, keepdims=True)) / sd).max(axis=0)

    # Standardising by all columns treats the data like any replicate, which keeps the level.
    ranked = highest(patterns)
    return float(highest(patterns[:, 1:])[0]), float(np.mean(ranked >= ranked[0]))
