"""The global generalised linear model."""

from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._families import Family
from igwr_bridge._numerics.local_scoring import ScoringStep, local_scoring

_ITERATIONS = 250  # from far above the data, a step lowers a log mean by only 1
_TOLERANCE = 1e-8  # the largest change in any row's linear predictor
_RANK = 1e-11
_ALTERNATIONS = 50


@dataclass(frozen=True, eq=False)
class GLM:
    coefficients: Array  # (1 + m,) the intercept first
    covariance: Array  # (1 + m, 1 + m) for a dispersion of 1
    eta: Array  # (n,)
    mu: Array  # (n,)
    deviance: float
    converged: bool  # `separation` tells whether the reason is a likelihood without a maximum
    # The deviance for a degree of freedom. It is positive, and in the unit of the response and the
    # weights, so it is what a tolerance on a quasi-likelihood must be relative to.
    scale: float


def glm(
    X: Array,
    y: Array,
    family: Family,
    weights: Array | None = None,
    offset: Array | None = None,
    deadline: Deadline | None = None,
) -> GLM:
    """The global model on an intercept and X's columns, of which there may be none.

    Dependent columns share their coefficient. All results are finite, converged or not.
    """
    scaling = Scaling.of(X, by="max")
    rows, shift = scaling.design(X), 0.0 if offset is None else offset
    response, information = family.working(y, family.start(y, weights), weights, offset)
    root = np.sqrt(information)
    beta = np.linalg.lstsq(rows * root[:, None], response * root, rcond=_RANK)[0].astype(np.float64)
    # Stands in for a deviance of 0, in that deviance's own unit.
    least, lowest = 0.1 * float(information.mean()), np.inf

    def half_covariance(information: Array) -> Array:
        weighted = rows * np.sqrt(information)[:, None]
        return np.linalg.pinv(np.linalg.qr(weighted, mode="r"), _RANK)

    def step_at(beta: Array, _: Ints) -> ScoringStep:
        nonlocal lowest
        mu = family.mean(rows @ beta + shift)
        # From the score: the working response of a count whose mean is near 0 would drown the rest.
        half = half_covariance(family.observed_information(y, mu, weights))
        deviance = family.deviance(y, mu, weights)
        step = half @ (half.T @ (family.score(y, mu, weights) @ rows))
        length, gain = float(np.abs(rows @ step).max()), lowest - deviance
        lowest = min(lowest, deviance)
        # Under separation the steps stay long while the deviance has nothing left to lose.
        diverging = length > 0.5 and gain < 1e-9 * (deviance + least)
        return ScoringStep(step, length, deviance, 1e-10 * (deviance + least), diverging)

    converged = family.least_squares
    if not converged:
        found = local_scoring(
            step_at,
            beta,
            tolerance=_TOLERANCE,
            iterations=_ITERATIONS,
            deadline=deadline or Deadline(),
        )
        beta, converged = found.points, bool(found.converged[0])
    eta = rows @ beta + shift
    mu = family.mean(eta)
    half = scaling.units().T @ half_covariance(family.information(mu, weights))
    deviance = family.deviance(y, mu, weights)
    scale = max(deviance / max(len(y) - len(beta), 1), 1e-10 * least)
    return GLM(scaling.restore(beta), half @ half.T, eta, mu, deviance, converged, scale)


def global_family(
    X: Array, y: Array, family: Family, weights: Array | None = None, offset: Array | None = None
) -> Family:
    """The family with the global model's parameters by maximum likelihood, whatever it had."""
    if not family.parameters:
        return family
    family = type(family)()
    for _ in range(_ALTERNATIONS):  # few are needed: the means and the shape are orthogonal
        mu = glm(X, y, family, weights, offset).mu
        before, family = family, family.estimated(y, mu, weights)
        if np.allclose(before.variance(mu), family.variance(mu), rtol=1e-8, atol=0):
            break
    return family


def deviance_unit(overall: GLM, family: Family, weights: Array | None) -> float:
    """What a deviance is divided by, so that a fixed tolerance suits it in any units.

    Where the family fixes the dispersion, a deviance has a meaning of its own, unless weights that
    count less than one row each have shrunk it.
    """
    if family.estimates_dispersion:
        return overall.scale
    return 1.0 if weights is None else min(1.0, float(weights.mean()))
