"""A model's fit together with its family's shape, the negative binomial's theta."""

from dataclasses import replace

import numpy as np

from igwr_bridge._families import Family
from igwr_bridge._models.contract import Constant, Estimate, Model, Settings, row_products
from igwr_bridge._numerics.glm import global_family
from igwr_bridge._problem.problem import Problem


def fit_with_shape(model: Model, problem: Problem, settings: Settings) -> tuple[Estimate, Family]:
    """It starts from the global regression of these rows alone, so a fold knows no other row."""
    y, weights = problem.y, problem.weights
    family = global_family(problem.X, y, problem.family, weights, problem.offset)
    for _ in range(4):
        used, estimate = family, model.fit(replace(problem, family=family), settings)
        if model.estimates_shape:
            return estimate, estimate.family or family
        if isinstance(estimate.predictor, Constant):
            break
        eta = estimate.linear
        if eta is None:
            eta = row_products(problem.X, np.asarray(estimate.coefficients))
        mu = family.mean(eta if problem.offset is None else eta + problem.offset)
        family = family.estimated(y, mu, weights, (estimate.enp or 0.0) / problem.n)
        if np.abs(np.log(family.variance(mu) / used.variance(mu))).mean() < 0.02:
            break
    return estimate, used
