"""A model's fit together with its family's shape, the negative binomial's theta.

The fit and theta take turns, from the global regression's theta on. That one counts all spatial
variation as noise, so the turns end at the smoothest fit that agrees with its own theta.
"""

import math
import time
from dataclasses import replace

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import OutOfTime
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.spelling import argument
from igwr_bridge._families import Family
from igwr_bridge._families.negative_binomial import largest_theta
from igwr_bridge._models.contract import Constant, Estimate, Model, Settings, row_products
from igwr_bridge._numerics.glm import global_family
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import Problem

_MOST_FITS = 5
# The mean relative change of the rows' variances that is not worth another fit: a quarter of an
# estimated variance's standard error, within these bounds.
_FINEST, _COARSEST = 0.01, 0.04
_UNSETTLED = 0.2  # a change that is left after the last fit, and is worth a warning
_LATE = (
    "The time limit passed before theta had settled, so the fit may be too smooth and its "
    "intervals too wide. Raise time_limit."
)
_NO_ENP = (
    "Its theta is global regression's. A model that returns 'enp' gets its own, since that says "
    "how closely its means follow the counts."
)


def with_common_shape(dataset: Dataset) -> Dataset:
    """The data with the family by which all of its models are scored: global regression's."""
    if not dataset.problem.family.parameters:
        return dataset
    family, test = _global(dataset.problem), dataset.test
    if test is not None:
        scored = replace(test.dataset.problem, family=family)
        test = replace(test, dataset=replace(test.dataset, problem=scored))
    return replace(dataset, problem=replace(dataset.problem, family=family), test=test)


def fit_with_shape(model: Model, problem: Problem, settings: Settings) -> tuple[Estimate, Family]:
    """The problem's own theta is not used, so a fold learns nothing from the rows it holds out."""
    problem = replace(problem, family=_global(problem))
    if model.estimates_shape:
        estimate = model.fit(problem, settings)
        family = estimate.family or problem.family
    else:
        estimate, family = _in_turns(model, problem, settings)
    if family.parameters["theta"] < largest_theta(problem.y):
        return estimate, family
    note = (
        "The counts vary no more than Poisson counts do, so theta is at its upper bound and the "
        f"fit is in effect that of {argument('family', 'poisson')}."
    )
    return replace(estimate, notes=(*estimate.notes, note)), family


def _global(problem: Problem) -> Family:
    return global_family(problem.X, problem.y, problem.family, problem.weights, problem.offset)


def _in_turns(model: Model, problem: Problem, settings: Settings) -> tuple[Estimate, Family]:
    """The family is the one that the estimate was made with, so the two agree exactly."""
    deadline, began = Deadline(settings.time_limit), time.monotonic()
    estimate = model.fit(problem, settings)
    seconds = time.monotonic() - began
    tolerance = min(max(math.sqrt(2 / problem.n) / 4, _FINEST), _COARSEST)
    if model.name and isinstance(estimate.predictor, Constant):
        return estimate, problem.family
    for turn in range(1, _MOST_FITS + 1):
        if estimate.enp is None:
            return replace(estimate, notes=(*estimate.notes, _NO_ENP)), problem.family
        mu = _means(problem, estimate)
        family = _estimated(problem, mu, _spent(problem, estimate))
        if not (model.name or getattr(estimate, "reads_shape", False)):
            return estimate, family  # a user's model that would only repeat itself
        change = np.abs(np.log(family.variance(mu) / problem.family.variance(mu))).mean()
        if change < tolerance or turn == _MOST_FITS:
            break
        if deadline.remaining < seconds:  # a fit that is cut short would be worse than the last
            return _warned(estimate, _LATE), problem.family
        left = None if settings.time_limit is None else deadline.remaining
        progress.report(f"again, with theta = {family.parameters['theta']:.3g}")
        try:
            estimate = model.fit(
                replace(problem, family=family), replace(settings, time_limit=left)
            )
        except OutOfTime:
            return _warned(estimate, _LATE), problem.family
        problem = replace(problem, family=family)
    if change > _UNSETTLED:
        used, next_one = (each.parameters["theta"] for each in (problem.family, family))
        estimate = _warned(
            estimate,
            f"Theta did not settle: the fit with {used:.3g} leaves residuals that call for "
            f"{next_one:.3g}. These rows hardly tell noise from spatial variation, so judge the "
            "fit by held-out scores.",
        )
    return estimate, problem.family


def _means(problem: Problem, estimate: Estimate) -> Array:
    eta = estimate.linear
    if eta is None:
        eta = row_products(problem.X, np.asarray(estimate.coefficients))
    return problem.family.mean(eta if problem.offset is None else eta + problem.offset)


def _spent(problem: Problem, estimate: Estimate) -> float:
    """2 trace(S) - trace(S'S) where the model has it. The trace alone leaves theta too large."""
    left = getattr(estimate.predictor, "prediction_df", None)
    return float(estimate.enp or 0.0) if left is None else problem.n - left


def _estimated(problem: Problem, mu: Array, spent: float) -> Family:
    """The fit's degrees of freedom are shared among the rows by their information."""
    information = problem.family.information(mu, problem.weights)
    leverages = np.minimum(spent * information / information.sum(), 1.0)
    return problem.family.estimated(problem.y, mu, problem.weights, leverages)


def _warned(estimate: Estimate, sentence: str) -> Estimate:
    return replace(estimate, warnings=(*estimate.warnings, sentence))
