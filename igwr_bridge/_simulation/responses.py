"""A design's response in each family, with the true coefficients on that family's link scale."""

import numpy as np
from scipy.special import expit

from igwr_bridge._base.arrays import Array
from igwr_bridge._families import FamilyName
from igwr_bridge._simulation.draw import Draw, linear_predictor

_MISRECORDED = 0.05
THETA = 5.0  # of the negative binomial


def respond(draw: Draw, family: FamilyName, scale: float, trials: int) -> tuple[Array, Array]:
    """The response, and the coefficients that it was drawn from."""
    random, n, truth = draw.random, len(draw.X), draw.coefficients.copy()
    if family == "gaussian":
        error = 0.6 * random.standard_t(2.5, n) if draw.outliers else random.normal(size=n)
        return linear_predictor(draw.X, truth) + (draw.noise * error + draw.curve), truth

    if family == "binomial":  # centred, so that neither outcome is rare
        truth[:, 0] -= truth[:, 0].mean()
        truth /= scale
    else:
        scale *= 2.5
        truth /= scale
        truth[:, 0] += 1.5
    eta = linear_predictor(draw.X, truth) + draw.curve / scale
    match family:
        case "binomial":
            y = random.binomial(trials, expit(eta)) / trials
        case "poisson":
            y = random.poisson(np.exp(eta))
        case "quasipoisson":  # a gamma mixture whose variance is three times its mean
            y = random.poisson(random.gamma(np.exp(eta) / 2, 2))
        case "negbin":
            y = random.poisson(random.gamma(THETA, np.exp(eta) / THETA))
    if draw.outliers:  # there is no error term to give heavy tails
        y = np.where(random.random(n) < _MISRECORDED, random.permutation(y), y)
    return np.asarray(y), truth
