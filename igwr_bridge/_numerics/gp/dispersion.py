"""A dispersion, or a family's shape, from each row's prediction given all other rows.

The working residuals will not do. A fit that follows its rows shrinks them, which lowers the
dispersion and lets the process follow the rows still more.
"""

import math

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._families import Family
from igwr_bridge._families.negative_binomial import NegativeBinomial, largest_theta
from igwr_bridge._numerics.gp.vecchia import Precision

_NODES, _WEIGHTS = np.array([-(3**0.5), 0.0, 3**0.5]), np.array([1, 4, 1]) / 6  # Gauss-Hermite
_LEAST_PRECISION = 0.1  # of a row's, that the blocks' draws may leave
_LARGEST_VARIANCE = 4.0  # on the link's scale
_STEPS = 10
_SHAPE_NODES, _SHAPE_GRID, _LEAST_THETA = 15, 12, 1e-3


def left_out(residuals: Array, precision: Precision) -> tuple[Array, Array]:
    """Each row's residual given all other rows, and the variance of its linear predictor then.

    `residuals` has their posterior mean, then draws.
    """
    weighted, diagonal = precision.times(residuals), precision.diagonal
    total = np.maximum(diagonal - (weighted[:, 1:] ** 2).sum(axis=1), _LEAST_PRECISION * diagonal)
    variances = (1 / total - precision.errors.variances).clip(0, _LARGEST_VARIANCE)
    return weighted[:, 0] / total, variances


def fit_dispersion(
    family: Family, y: Array, weights: Array, eta: Array, variances: Array, start: float
) -> float:
    """By a normal pseudo-likelihood, in which the doubt about a row's mean adds to its variance."""
    means = family.mean(eta[:, None] + np.sqrt(variances)[:, None] * _NODES)
    mean, own, dispersion = means @ _WEIGHTS, family.variance(means) @ _WEIGHTS / weights, start
    doubt = (means - mean[:, None]) ** 2 @ _WEIGHTS
    for _ in range(_STEPS):
        total = dispersion * own + doubt
        dispersion *= max(float(np.average((y - mean) ** 2 / total, weights=own / total)), 0.1)
    return dispersion


def fit_shape(family: Family, y: Array, weights: Array, eta: Array, variances: Array) -> Family:
    """The negative binomial's theta, at which the rows are likeliest, each given all others."""
    from scipy.optimize import minimize_scalar

    nodes, masses = np.polynomial.hermite_e.hermegauss(_SHAPE_NODES)
    means = family.mean(eta[:, None] + np.sqrt(variances)[:, None] * nodes)

    def cost(log_theta: float) -> float:
        tried = NegativeBinomial(math.exp(log_theta))
        logs = -tried.unit_deviance(y[:, None], means) / 2
        top = logs.max(axis=1)
        mixed = top + np.log(np.exp(logs - top[:, None]) @ masses)
        return -tried.saturated(y, weights) - float(weights @ mixed)

    most = largest_theta(y)
    grid = np.linspace(math.log(_LEAST_THETA), math.log(most), _SHAPE_GRID)
    costs = np.array([cost(each) for each in grid])
    if (best := int(costs.argmin())) == len(grid) - 1 or costs[-1] < costs[best] + 1e-3:
        return NegativeBinomial(most)
    bounds = grid[max(best - 1, 0)], grid[best + 1]
    found = minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-3})
    return NegativeBinomial(math.exp(found.x))
