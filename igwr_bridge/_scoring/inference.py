"""Local inference from a surface's covariances, conditional on the subset and the bandwidths."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.space import Places
from igwr_bridge._models.contract import Constant, Rows, Uncertain
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics.sums import Kernel, KernelSums
from igwr_bridge._scoring.scorer import Scores, null_means

_FEWEST_NEIGHBOURS = 20


@dataclass(frozen=True, eq=False)
class Inference:
    """Results have a column for the intercept and each of `fitted.columns`."""

    fitted: Fitted
    surface: Uncertain
    scores: Scores

    @cached_property
    def residual_df(self) -> float:
        return self.surface.residual_df()

    @cached_property
    def dispersion(self) -> float:
        """The variance of an error of weight 1; or its ratio to the family's."""
        if (own := self.surface.dispersion()) is not None:
            return own
        problem = self.fitted.problem
        return problem.family.dispersion(
            problem.y, self.scores.fitted, self.residual_df, problem.weights
        )

    def std_errors(self, places: Places | None) -> Array:
        if places is not None and (both := self.surface.with_variances(places)) is not None:
            return np.sqrt(np.maximum(both[1], 0.0) * self.dispersion)
        return self.errors_of(self.fitted.units, places)

    def errors_of(self, units: Array, places: Places | None) -> Array:
        """(c, q) standard errors of the surface's coefficients @ (k, q) units."""
        parts = [((own @ units) * units).sum(axis=1) for _, own in self.surface.covariances(places)]
        return np.sqrt(np.maximum(np.concatenate(parts), 0.0) * self.dispersion)

    def prediction_variances(self, X: Array, places: Places) -> Array:
        """Of the linear predictor at rows of `fitted.columns`, without a new error's own."""
        rows = self.fitted.as_seen(X)
        variances = self.surface.prediction_variances(rows, places)
        if variances is None:
            variances = np.empty(len(rows))
            for part, own in self.surface.covariances(places):
                variances[part] = np.einsum("oi,oij,oj->o", rows[part], own, rows[part])
        return np.maximum(variances, 0.0) * self.dispersion

    def error_factors(self, X: Array, places: Places) -> Array | float:
        """Of the dispersion, at rows of `fitted.columns`."""
        return self.surface.error_factors(Rows(self.fitted.as_seen(X)[:, 1:], places))

    def local_r2(self, places: Places | None) -> Array:
        """1 - sum(w e²) / sum(w (y - mean y)²), where e are the observations' own residuals."""
        problem = self.fitted.problem
        if not problem.family.least_squares:
            return np.full(problem.n if places is None else len(places), np.nan)
        squares = (
            problem.y[:, None] - np.column_stack([self.scores.fitted, null_means(problem)])
        ) ** 2
        if problem.weights is not None:
            squares *= problem.weights[:, None]
        means = self.surface.local_means(squares, places)
        errors, total = (self._neighbourhood_means(squares, places) if means is None else means).T
        return 1 - errors / total

    def _neighbourhood_means(self, values: Array, places: Places | None) -> Array:
        """For a model with no kernel: under a bisquare one of about its degrees of freedom."""
        problem, spent = self.fitted.problem, max(self.scores.enp - len(self.surface.columns), 1.0)
        count = min(problem.n, max(_FEWEST_NEIGHBOURS, round(3 * problem.n / spent)))
        counted = np.column_stack([np.ones(problem.n), values])
        sums = KernelSums(problem.space, places)(Kernel("bisquare", count, True), counted)
        return sums[:, 1:] / sums[:, :1]

    def critical_t(self, alpha: float) -> float | Array:
        """Two-sided, with da Silva and Fotheringham's correction for multiple tests."""
        if isinstance(self.surface, Constant):
            return self.quantile(1 - alpha)
        n, traces = self.fitted.problem.n, self.surface.traces()
        if traces is not None:
            return np.asarray(-special.stdtrit(n - 1, alpha / np.maximum(traces, 1.0) / 2))
        corrected = alpha * min(1.0, (1 + len(self.fitted.columns)) / self.scores.enp)
        return float(-special.stdtrit(n - 1, corrected / 2))

    def quantile(self, level: float) -> float:
        """The multiple of a standard error that a two-sided interval reaches."""
        known = not self.fitted.problem.family.estimates_dispersion
        return float(special.stdtrit(math.inf if known else self.residual_df, (1 + level) / 2))
