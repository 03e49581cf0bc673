"""Each row's influence, and the collinearity at its place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import Rows, Uncertain
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics.collinearity import Collinearity
from igwr_bridge._scoring import equivalent_kernels
from igwr_bridge._scoring.scorer import Scores, pearson_residuals

_LEAST_SPARE = 1e-7  # of 1 - leverage: with less, a residual is rounding


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """All are at the observations, and NaN where they are undefined."""

    fitted: Fitted
    surface: Uncertain
    scores: Scores

    @cached_property
    def leverages(self) -> Array:
        found = self.surface.leverages()
        if found is None:
            return np.full(self.fitted.problem.n, np.nan)
        return np.clip(found, 0.0, 1.0) if self.surface.leverage_error() else found

    @cached_property
    def _spare(self) -> Array:
        least = max(_LEAST_SPARE, 3 * self.surface.leverage_error())
        return np.where(1 - self.leverages > least, 1 - self.leverages, np.nan)

    @cached_property
    def std_residuals(self) -> Array:
        """The dispersion is over n - enp, which is what the divisors 1 - leverage add up to."""
        problem, residuals = self.fitted.problem, model_residuals(self.fitted, self.scores)
        dispersion, left = 1.0, float((1 - self.leverages).sum())
        if problem.family.estimates_dispersion:
            exact = self.scores.deviance_explained >= 1 or left < 1e-6
            dispersion = np.nan if exact else float(residuals @ residuals) / left
        return np.asarray(residuals / np.sqrt(dispersion * self._spare))

    @property
    def cooks_distances(self) -> Array:
        return self.std_residuals**2 * self.leverages / (self.leverages.sum() * self._spare)

    @cached_property
    def collinearity(self) -> Collinearity | None:
        if self._neighbour_counts is None:
            return self._under_own_kernel
        return equivalent_kernels.under_equivalent_kernels(self.fitted, self._neighbour_counts)

    @cached_property
    def _under_own_kernel(self) -> Collinearity | None:
        problem = self.fitted.problem
        return self.surface.collinearity(problem.X[:, self.fitted.columns], problem.weights)

    @cached_property
    def _neighbour_counts(self) -> Array | None:
        if self._under_own_kernel is not None:
            return None
        return equivalent_kernels.neighbour_counts(self.fitted, self.surface)

    def notes(self) -> list[str]:
        """Why any cells are empty, and which figures are approximate."""
        name, notes, found = self.fitted.name, [], self.collinearity
        if np.isnan(self.leverages).all():
            notes.append(f"This {name} fit has no hat matrix, and so no measures of influence.")
        elif count := int(np.isnan(self.std_residuals).sum()):
            notes.append(
                f"{count:,} of the rows have no standardised residual or Cook's distance: their "
                "leverage cannot be told from 1, or the fit is exact."
            )
        if error := self.surface.leverage_error():
            notes.append(
                f"The leverages are Monte Carlo estimates, with a standard error of about "
                f"{error:.1g} beside their mean of {self.leverages.mean():.2g}. Cook's distances "
                "share that error."
            )
        if found is None:
            notes.append(
                f"{name} fits no regression under a kernel, so it has no local condition numbers "
                "or VIFs. Those of all rows are in the diagnostics of the model 'global'."
            )
            return notes
        if self._neighbour_counts is not None and self.surface.columns:
            notes.append(
                equivalent_kernels.described(self.fitted, self.surface, self._neighbour_counts)
            )
        if count := int(np.isnan(found.inflation).any(axis=1).sum()):
            notes.append(
                f"At {count:,} of the places a column is constant under the kernel, and has no VIF."
            )
        if not found.exact:
            notes.append("The condition numbers are approximate: they take distant rows in groups.")
        return notes


def model_residuals(fitted: Fitted, scores: Scores) -> Array:
    """Pearson's, over the root of any factor by which the model lets the dispersion differ."""
    problem, surface = fitted.problem, fitted.uncertain
    residuals = pearson_residuals(problem, scores.fitted)
    if surface is None:
        return residuals
    rows = Rows(fitted.as_seen(problem.X[:, fitted.columns])[:, 1:], problem.space.places)
    return np.asarray(residuals / np.sqrt(surface.error_factors(rows)))
