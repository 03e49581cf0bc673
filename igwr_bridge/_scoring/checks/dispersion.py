"""Variance that the family does not allow for.

A flexible fit absorbs such variance as if it were spatial variation, so its own residuals may not
show it. The two differ in scale: regressions within small cells leave all of the rows' own
variance, but less of what is spatial the smaller the cells are. So each figure is measured in
small cells and in cells of twice their width, and is extrapolated to a width of 0, as a
variogram's nugget is.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.spelling import argument
from igwr_bridge._families.family import fractional
from igwr_bridge._families.links import Log
from igwr_bridge._models.preparation import is_presence_only
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.cells import bisected, halvings
from igwr_bridge._scoring.checks.baseline import GlobalFit
from igwr_bridge._scoring.checks.sample import LinearisedRows
from igwr_bridge._scoring.scorer import Scores

_OVERDISPERSED, _CHANCE = 1.5, 1e-3
_MOST_ROWS = 2_000
_ROWS_A_COEFFICIENT, _FEWEST_ROWS = 2, 8  # in a small cell
_GROWTH = 2.5  # of the dispersion, from the lowest tenth of the means to the highest
# A likelihood-ratio chi-square on one degree of freedom, and the contrasts that it needs.
_CLEAR, _FEWEST_CONTRASTS = 15.0, 48


def measured_dispersion(problem: Problem, scores: Scores) -> float:
    """Pearson's chi-square over n - enp. Zeros and ones alone cannot show any."""
    if not problem.family.shows_dispersion(problem.y) or not problem.n - scores.enp >= 1:
        return math.nan
    pearson = problem.family.pearson(problem.y, scores.fitted, problem.weights)
    return pearson / (problem.n - scores.enp)


@dataclass(frozen=True, eq=False)
class _ErrorContrasts:
    """Uncorrelated combinations of the working response, free of each cell's coefficients.

    With a dispersion φ, and a further variance α of each row's linear predictor, a square has the
    mean φ · variance + α.
    """

    squares: Array
    variances: Array

    @property
    def dispersion(self) -> float:
        return float(np.mean(self.squares / self.variances))


@dataclass(frozen=True, eq=False)
class _NestedCells:
    """Some rows in small cells. Four of those make a large one."""

    problem: Problem
    rows: Ints  # (c,)
    design: Array  # (c, 1 + m)
    small: Ints  # (c,)

    @classmethod
    def of(cls, problem: Problem, sample: LinearisedRows) -> "_NestedCells":
        rows = sample.rows[:_MOST_ROWS]
        design = Scaling.of(problem.X[rows], by="max").design(problem.X[rows])
        depth = halvings(len(rows) / max(_ROWS_A_COEFFICIENT * design.shape[1], _FEWEST_ROWS))
        return cls(problem, rows, design, bisected(sample.points[:_MOST_ROWS], depth))

    def levelled(self, means: Array) -> Array:
        """(n,) global regression's means, scaled to about each large cell's total.

        A flexible fit's own means rise with their rows' noise, and the variance would seem to.
        """
        problem, rows, large = self.problem, self.rows, self.small >> 2
        weights = 1.0 if problem.weights is None else problem.weights[rows]
        one_row = np.mean(weights * means[rows])  # keeps a cell of zeros above 0
        seen, expected = (np.bincount(large, weights * v[rows]) for v in (problem.y, means))
        scaled = means.copy()
        scaled[rows] *= ((seen + one_row) / (expected + one_row))[large]
        return scaled

    def contrasts(self, means: Array) -> tuple[_ErrorContrasts, _ErrorContrasts]:
        """In the small cells and in the large, of the model linearised at these (n,) means."""
        problem, rows = self.problem, self.rows
        weights, offset = (v if v is None else v[rows] for v in (problem.weights, problem.offset))
        eta = problem.family.link(means[rows])
        response, information = problem.family.working(problem.y[rows], eta, weights, offset)
        # A mean that rounds to the end of its range would swamp the other rows' variances.
        information = np.maximum(information, 1e-8 * information.mean())
        small, large = (
            _error_contrasts(self.design, response, information, cells)
            for cells in (self.small, self.small >> 2)
        )
        return small, large


def dispersion_warnings(
    problem: Problem, scores: Scores, sample: LinearisedRows, baseline: GlobalFit
) -> tuple[str, ...]:
    family, found = problem.family, []
    if family.least_squares or not family.shows_dispersion(problem.y):
        return ()
    if is_presence_only(problem) and not family.binary:  # Pearson's statistic then means nothing
        return (
            "The rows with events have next to no weight, as in presence-only data, where an "
            "estimated dispersion means nothing. Standard errors are then far too large, and terms "
            f"that matter can be dropped. Use {argument('family', 'poisson')}.",
        ) * family.estimates_dispersion
    if family.parameters:  # a negative binomial's shape has taken up the variance and its growth
        return ()
    cells = _NestedCells.of(problem, sample)
    if not family.estimates_dispersion:
        found += _overdispersion(problem, scores, baseline, *cells.contrasts(scores.fitted))
    allows_more = family.estimates_dispersion or found
    if isinstance(family.link, Log) and allows_more:
        found += _growing_variance(problem, *cells.contrasts(cells.levelled(baseline.means)))
    return tuple(found)


def _overdispersion(
    problem: Problem,
    scores: Scores,
    baseline: GlobalFit,
    small: _ErrorContrasts,
    large: _ErrorContrasts,
) -> list[str]:
    family = problem.family
    harm = (
        "Standard errors are too small, and constant terms look as if they vary. "
        f"{family.wording.if_overdispersed}"
    )
    if _exceeds(dispersion := measured_dispersion(problem, scores), problem.n - scores.enp):
        return [
            f"The response is overdispersed: its variance is {dispersion:.3g} times the "
            f"{family.name} family's. {harm}"
        ]
    if not len(small.squares):
        return []
    left = problem.n - baseline.parameters
    pooled = family.pearson(problem.y, baseline.means, problem.weights) / left
    nugget = 2 * small.dispersion - large.dispersion
    if not (_exceeds(pooled, left) and _exceeds(min(nugget, small.dispersion), len(small.squares))):
        return []
    absorbed = (
        f" The fit absorbs that with {scores.enp:.0f} effective parameters on {problem.n:,} rows, "
        "but these rows cannot tell it from spatial variation."
    ) * math.isfinite(scores.enp)
    return [
        f"The response is overdispersed: among neighbouring rows its variance is "
        f"{small.dispersion:.3g} times the {family.name} family's.{absorbed} {harm}"
    ]


def _exceeds(dispersion: float, df: float) -> bool:
    return bool(dispersion > _OVERDISPERSED and chdtrc(df, dispersion * df) <= _CHANCE)


def _growing_variance(
    problem: Problem, small: _ErrorContrasts, large: _ErrorContrasts
) -> list[str]:
    if len(small.squares) < _FEWEST_CONTRASTS or not small.squares.any():
        return []
    (dispersion, extra, evidence), (_, wider, more) = _components(small), _components(large)
    nugget = min(2 * extra - wider, extra)
    low, high = dispersion + max(nugget, 0.0) / np.quantile(small.variances, [0.9, 0.1])
    if min(evidence, more) < _CLEAR or high < _GROWTH * low:
        return []
    remedy = f"Use {argument('family', 'negbin')}."
    if fractional(problem.y, 0.0).any():
        remedy = (
            f"For rates, fit the counts with offset(log(exposure)) and "
            f"{argument('family', 'negbin')}; for amounts, fit their logarithm as Gaussian."
        )
    return [
        f"The variance grows faster than the mean, which the {problem.family.name} family does not "
        "allow for. Rows with large means get too much weight, their noise is mapped as spatial "
        f"variation, and constant terms look as if they vary. {remedy}"
    ]


def _components(contrasts: _ErrorContrasts) -> tuple[float, float, float]:
    """φ and α by restricted maximum likelihood, and the chi-square against α = 0.

    Heavy tails would inflate that, so it is scaled down by the squares' own variance.
    """
    squares, variances = contrasts.squares, contrasts.variances
    ratios = np.append(0.0, np.median(variances) * np.geomspace(1e-3, 1e3, 121))
    shapes = variances + ratios[:, None]
    dispersions = np.maximum((squares / shapes).mean(axis=1), np.finfo(float).tiny)
    deviances = len(squares) * np.log(dispersions) + np.log(shapes).sum(axis=1)
    best = int(deviances.argmin())
    tails = max(1.0, float(np.var(squares / shapes[best] / dispersions[best])) / 2)
    evidence = (deviances[0] - deviances[best]) / tails
    return dispersions[best], dispersions[best] * ratios[best], evidence


def _error_contrasts(
    design: Array, response: Array, information: Array, cells: Ints
) -> _ErrorContrasts:
    squares, variances = [], []
    for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1]):
        axes, sizes, _ = np.linalg.svd(design[rows])
        free = axes[:, np.count_nonzero(sizes > 1e-8 * sizes[0]) :]
        own, turn = np.linalg.eigh(free.T / information[rows] @ free)
        squares.append((response[rows] @ free @ turn) ** 2)
        variances.append(np.maximum(own, 1 / information[rows].max()))
    return _ErrorContrasts(np.concatenate(squares), np.concatenate(variances))
