"""Weights that a family takes for numbers of rows, and that are none."""

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.cells import distinct, positions

_FACTOR = 1.2  # by which the weights must misstate the information, either way
_COUNTS_FACTOR = 1.5  # likewise, by their mean
_PAIRED = 0.25  # of the weight, in a table of frequencies


def weights_as_trials(problem: Problem) -> tuple[str, ...]:
    """The warning, where each row is one yes or no, and yet counts as more or fewer than one."""
    family, weights = problem.family, problem.weights
    if not family.binary or weights is None or family.shows_dispersion(problem.y):
        return ()
    # The rows are worth Kish's effective sample size, and are counted as the sum of the weights.
    counted, worth = float(weights.sum()), float(weights.sum() ** 2 / (weights @ weights))
    if 1 / _FACTOR < counted / worth < _FACTOR or _frequency_table(problem, weights):
        return ()
    effect = (
        "standard errors are too small, and constant slopes look as if they vary"
        if counted > worth
        else "standard errors are too large, and varying slopes look constant"
    )
    return (
        f"Binomial weights count as trials: these {problem.n:,} rows of 0 or 1 are taken as "
        f"{counted:,.6g} independent trials. If they are class or survey weights, {effect}. Leave "
        "out class weights, which should move only the intercept, and change the threshold for "
        f"a predicted yes instead. Multiply survey weights by {worth / counted:.3g}, so that they "
        f"add up to the effective sample size, {worth:,.0f}.",
    )


def weights_as_copies(problem: Problem) -> tuple[str, ...]:
    """The warning for the negative binomial, whose theta cannot make up for the weights' unit.

    Poisson counts with such weights look overdispersed, and have that warning instead.
    """
    if not problem.family.parameters or (weights := problem.weights) is None:
        return ()
    mean = float(weights.mean())
    if 1 / _COUNTS_FACTOR < mean < _COUNTS_FACTOR or _tallies(problem, weights):
        return ()
    effect = (
        "standard errors are too small, and a flexible fit follows the noise"
        if mean > 1
        else "standard errors are too large, and varying slopes look constant"
    )
    return (
        f"Negative binomial weights count as copies of a row: these {problem.n:,} rows are taken "
        f"as {weights.sum():,.6g} independent counts. If each row is one count, {effect}. Divide "
        f"the weights by their mean, {mean:.4g}. A population or another exposure belongs in "
        "offset(log(exposure)) instead.",
    )


def _tallies(problem: Problem, weights: Array) -> bool:
    """Whether the weights tally the different counts of one place and one set of predictors."""
    if (weights != np.round(weights)).any():
        return False
    offset = np.zeros(problem.n) if problem.offset is None else problem.offset
    pattern = distinct(np.column_stack([positions(problem), problem.X, offset]))[1]
    if len(np.unique(np.column_stack([pattern, problem.y]), axis=0)) < problem.n:
        return False
    return bool(weights[np.bincount(pattern)[pattern] > 1].sum() >= _PAIRED * weights.sum())


def _frequency_table(problem: Problem, weights: Array) -> bool:
    """Whether the trials of one place and one set of predictors fill two rows, one an outcome."""
    if (weights != np.round(weights)).any():
        return False
    pattern = distinct(np.hstack([positions(problem), problem.X]))[1]
    ones, rows = np.bincount(pattern, problem.y), np.bincount(pattern)
    if max(ones.max(), (rows - ones).max()) > 1:
        return False
    return bool(weights[rows[pattern] == 2].sum() >= _PAIRED * weights.sum())
