"""IGWR and GWR written in the plainest way, from the paper, with none of the package's code."""

from itertools import combinations

import numpy as np
from scipy.optimize import brentq


def distances(a, b, longlat=False):
    a, b = np.asarray(a, dtype=float)[:, None], np.asarray(b, dtype=float)[None]
    if not longlat:
        return np.linalg.norm(a - b, axis=2)
    lon, lat = np.radians(a - b).transpose(2, 0, 1)
    both = np.cos(np.radians(a[..., 1])) * np.cos(np.radians(b[..., 1]))
    return 2 * 6371 * np.arcsin(np.sqrt(np.sin(lat / 2) ** 2 + both * np.sin(lon / 2) ** 2))


def with_ones(X):
    return np.column_stack([np.ones(len(X)), X])


def local_fits(X, y, weights):
    """One weighted regression for each row of `weights`."""
    design, y = with_ones(X), np.asarray(y, dtype=float)
    norms = np.linalg.norm(design, axis=0)
    roots = np.sqrt(weights)
    fits = [np.linalg.lstsq(design / norms * r[:, None], y * r, rcond=None)[0] for r in roots]
    return np.array(fits) / norms


def cost(X, y, weights):
    errors = y - local_fits(X, y, weights) @ with_ones(X).T
    return float(np.sum(weights * errors**2))


def best_subset(X, y, weights, p, allowed=lambda subset: True, groups=None):
    """The cheapest allowed subset and its cost, by trying all; None if there is none."""
    groups = groups or [[j] for j in range(X.shape[1])]
    costs = {
        subset: cost(X[:, [c for term in subset for c in groups[term]]], y, weights)
        for subset in combinations(range(len(groups)), p)
        if allowed(subset)
    }
    return min(costs.items(), key=lambda item: item[1], default=None)


def gamma_step(squared_errors, squares):
    def slope(gamma):
        return np.sum(squared_errors * squares * np.exp(-gamma * squares)) - squares.sum()

    return brentq(slope, 0, 1e7, xtol=1e-13) if slope(0) > 0 else 0.0


def igwr(X, y, d, p, local=False, tol=1e-4, scale=None):
    """Algorithm 2 with sigma = 1: the subset, the gammas, the coefficients and the history."""
    squares, y = (d / (scale or d.max())) ** 2, np.asarray(y, dtype=float)

    def gammas(errors):
        if local:
            return np.array([gamma_step(e**2, s) for e, s in zip(errors, squares, strict=True)])
        return np.full(len(squares), gamma_step(errors**2, squares))

    def objective(errors, gamma):
        exponent = gamma[:, None] * squares
        return np.sum(exponent + errors**2 * np.exp(-exponent))

    gamma, history = gammas(np.tile(y - y.mean(), (len(d), 1))), []
    while len(history) < 4 or history[-3] - history[-1] > tol * history[-3]:
        weights = np.exp(-gamma[:, None] * squares)
        subset = list(best_subset(X, y, weights, p)[0])
        errors = y - local_fits(X[:, subset], y, weights) @ with_ones(X[:, subset]).T
        history.append(objective(errors, gamma))
        gamma = gammas(errors)
        history.append(objective(errors, gamma))
    beta = local_fits(X[:, subset], y, np.exp(-gamma[:, None] * squares))
    history.append(objective(y - beta @ with_ones(X[:, subset]).T, gamma))
    return subset, gamma, beta, history
