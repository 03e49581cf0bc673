"""What a prediction's error has beyond its standard error, measured on the observations themselves.

A local fit's standard error knows nothing of how the coefficients move on after the last date, or
of how a new place differs from those of a panel. Both add a variance to the linear predictor.
"""

from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.space import Space
from igwr_bridge._families import Family
from igwr_bridge._numerics.gtwr.fits import LocalModel
from igwr_bridge._numerics.gtwr.kernel import SpaceTimeKernel
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import (
    Targets,
    at_observations,
    forecasts,
    times_of,
    usual_step,
)

_ROWS = 1500  # that are predicted in one trial
_LEADS = 6
_LONGEST_LEAD = 0.5  # of the span of the dates
_SHORTEST_LEAD = 0.002
_DEVIATIONS = np.r_[0.0, np.geomspace(0.02, 4.0, 120)]  # that are tried, on a link's scale
_LARGEST_ERROR, _HALVINGS = 32.0, 22


def linear_variances(model: LocalModel, sums: SpaceTimeSums, rows: Array) -> Array:
    """(c,) of the linear predictor at rows of [1, X], for a dispersion of 1.

    Away from the data's dates it is never less than at the nearest of them.
    """
    variances = np.einsum("oi,oij,oj->o", rows, model.covariances(sums), rows)
    targets = sums.targets
    nearest = targets.nearest_dates(np.unique(times_of(sums.space)))
    if len(away := np.flatnonzero(nearest != targets.time)) and sums.kernel.metric.time > 0:
        there = SpaceTimeSums(sums.space, sums.kernel, targets.take(away).on(nearest[away]))
        floor = np.einsum("oi,oij,oj->o", rows[away], model.covariances(there), rows[away])
        variances[away] = np.maximum(variances[away], floor)
    return np.asarray(variances)


@dataclass(frozen=True, eq=False)
class Drift:
    """The added variance by the time to the nearest date with data. It never falls."""

    reaches: Array  # rising from 0
    variances: Array

    def __call__(self, reach: Array) -> Array:
        """Past the longest reach that was tried it grows in proportion, as a random walk's does."""
        within = np.interp(reach, self.reaches, self.variances)
        return np.asarray(within * np.maximum(reach / (self.reaches[-1] or np.inf), 1.0))


@dataclass(frozen=True, eq=False)
class Backtest:
    model: LocalModel
    space: Space
    kernel: SpaceTimeKernel
    dispersion: float

    def drift(self) -> Drift:
        """From forecasts of the observations, at leads up to half the span of their dates."""
        from sklearn.isotonic import isotonic_regression  # slow to import

        span = float(np.ptp(times_of(self.space)))
        if span == 0:
            return Drift(np.zeros(1), np.zeros(1))
        shortest = max(usual_step(self.space), _SHORTEST_LEAD * span)
        found: dict[float, float] = {}
        for lead in np.geomspace(shortest, max(shortest, _LONGEST_LEAD * span), _LEADS):
            trials = forecasts(self.space, lead).sample(_ROWS, self.space, self.model.response.y)
            reach = float(np.mean(trials.time - trials.latest))
            if reach > 1.001 * max(found, default=0.0):
                found[reach] = self._excess(trials)
        variances = isotonic_regression(np.array([*found.values()]))
        return Drift(np.array([0.0, *found]), np.array([0.0, *variances]))

    def at_new_places(self, places: Ints) -> float:
        """From predictions of the observations without any row of their own `places`."""
        trials = at_observations(self.space, self.kernel.past_only, places)
        return self._excess(trials.sample(_ROWS, self.space, self.model.response.y))

    def _excess(self, trials: Targets) -> float:
        """The variance that the trials' linear predictors lack."""
        model, rows, response = self.model, trials.rows, self.model.response
        sums = SpaceTimeSums(self.space, self.kernel, trials)
        eta, y = model.linear(model.unseen(sums)[0], rows), response.y[rows]
        weights = np.ones(len(y)) if response.weights is None else response.weights[rows]
        design = np.column_stack([np.ones(len(trials)), model.X[rows]])
        known = self.dispersion * np.maximum(linear_variances(model, sums, design), 0.0)
        if not self.dispersion > 0:
            return 0.0
        if response.family.least_squares:
            return _by_moments((y - eta) ** 2, known + self.dispersion / weights)
        return _by_likelihood(response.family, y, eta, weights / self.dispersion, known)


def _by_moments(squares: Array, known: Array) -> float:
    """The added variance at which the standardised errors have a mean square of 1."""
    from scipy.optimize import brentq  # slow to import

    if not np.mean(squares / known) > 1:
        return 0.0
    most = float(squares.mean())
    return most * float(brentq(lambda s: np.mean(squares / (known + s * most)) - 1, 0.0, 1.001))


def _by_likelihood(family: Family, y: Array, eta: Array, precisions: Array, known: Array) -> float:
    """The likeliest variance of a normal error in `eta`, by Laplace's approximation.

    Moments would be decided by a single count where next to none was predicted.
    """
    variances = np.maximum(known + _DEVIATIONS[:, None] ** 2, 1e-12)
    errors, y = np.zeros_like(variances), np.broadcast_to(y, variances.shape)
    for halving in range(_HALVINGS):  # to each row's likeliest error, by bisection
        slope = family.score(y, family.mean(eta + errors), precisions) - errors / variances
        errors += np.sign(slope) * _LARGEST_ERROR / 2 ** (halving + 1)
    means = family.mean(eta + errors)
    scores = precisions * family.unit_deviance(y, means) + errors**2 / variances
    scores += np.log1p(variances * family.information(means, precisions))
    return float(_DEVIATIONS[np.argmin(scores.sum(axis=1))] ** 2)
