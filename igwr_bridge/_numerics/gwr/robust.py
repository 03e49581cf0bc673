"""Robust GWR: rows with large residuals lose weight, and the fit is repeated.

This is the automatic approach of GWmodel's `gwr.robust`, with the results of its version 2.1-4.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.progress import report
from igwr_bridge._base.space import Space
from igwr_bridge._numerics.gwr.basic import GWRFit, GWRResponse, GWRSpec, basic_gwr
from igwr_bridge._numerics.local import independent_columns

ROUNDS = 20
_TOLERANCE = 1e-5  # the relative change of the mean squared residual
_EXACT = 1e-20  # of the response's variance: smaller squared residuals are rounding

End = Literal["settled", "rounds", "undetermined"]


@dataclass(frozen=True, eq=False)
class Reweighted:
    fit: GWRFit  # under the prior weights times `weights`
    weights: Array  # (n,) from 0 to 1
    end: End


def reweighted(
    X: Array, response: GWRResponse, space: Space, spec: GWRSpec, fit: GWRFit, deadline: Deadline
) -> Reweighted:
    """From the ordinary `fit`, at its bandwidth."""
    weights, errors = np.ones(len(X)), residuals(X, response, fit.coefficients)
    if np.mean(errors**2) <= _EXACT * np.mean(_prior(response)) * np.var(response.y):
        return Reweighted(fit, weights, "settled")
    for done in range(ROUNDS):
        report(f"robust round {done + 1}")
        wanted, before = (1 - _excess(errors) ** 2) ** 2, errors @ errors
        if len(independent_columns(X[wanted > 0])) < X.shape[1]:
            return Reweighted(fit, weights, "undetermined")
        weights = wanted
        fit = weighted_fit(
            X, response, space, replace(spec, bandwidth=fit.bandwidth), weights, deadline
        )
        errors = residuals(X, response, fit.coefficients)
        if abs(errors @ errors - before) <= _TOLERANCE * (errors @ errors):
            return Reweighted(fit, weights, "settled")
    return Reweighted(fit, weights, "rounds")


def weighted_fit(
    X: Array, response: GWRResponse, space: Space, spec: GWRSpec, weights: Array, deadline: Deadline
) -> GWRFit:
    weighted = replace(response, weights=_prior(response) * weights)
    return basic_gwr(X, weighted, space, spec, deadline)


def residuals(X: Array, response: GWRResponse, coefficients: Array) -> Array:
    """Times the roots of any prior weights, so that they have one variance."""
    fitted = coefficients[:, 0] + np.einsum("ij,ij->i", X, coefficients[:, 1:])
    return np.asarray((response.y - fitted) * np.sqrt(_prior(response)))


def variance_factor(errors: Array, weights: Array) -> float:
    """What turns the weighted fit's covariances into Huber's for an M-estimator.

    His are mean(psi²) / mean(psi')² times those of the ordinary fit for errors of variance 1, where
    psi is a residual times its weight. The weighted fit's are mean(e²) / mean(weight) times those.
    """
    if weights.min() == 1:
        return 1.0
    excess = _excess(errors)
    slopes = (1 - excess**2) * (1 - excess**2 - 4 * excess * (2 + excess))
    kept = np.sum((weights * errors) ** 2) / (errors @ errors)
    return float(kept * weights.mean() / slopes.mean() ** 2)


def _excess(errors: Array) -> Array:
    """By how much each is above twice the root mean square, in that unit and up to 1."""
    return np.asarray(np.clip(np.abs(errors) / np.sqrt(np.mean(errors**2)) - 2, 0.0, 1.0))


def _prior(response: GWRResponse) -> Array:
    return np.ones(len(response.y)) if response.weights is None else response.weights
