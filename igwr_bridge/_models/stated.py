"""What a user's model states beside its estimates: standard errors, roles and intervals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import Estimate, Rows
from igwr_bridge._models.fitted import Fitted, to_units
from igwr_bridge._problem.problem import INTERCEPT

NO_INTERCEPT_ERROR = (
    "The intercept has no standard error, and its map shows no test: in the data's units it needs "
    "the covariances of the standardised fit. Without standardising, it is the model's own."
)


@dataclass(frozen=True, eq=False)
class Stated(Estimate):
    """These stay as the model gave them, for the columns that it saw."""

    reads_shape: bool = False  # it looked at theta, so another theta would change it
    timeless: bool = False  # it took no notice of time, so new rows need none
    std_errors: Mapping[str, Array] = field(default_factory=dict)  # by coefficient, each (n,)
    roles: Mapping[str, str] = field(default_factory=dict)  # by term, and `Intercept`
    # (c, 2) ends on the response's scale, from rows, a level and the rows' prior weights.
    interval: Callable[[Rows, float, Array], Array] | None = None


def of(fitted: Fitted) -> Stated:
    """Empty for a built-in model."""
    return fitted.estimate if isinstance(fitted.estimate, Stated) else Stated(None)


def std_errors(fitted: Fitted, names: tuple[str, ...]) -> Array:
    """(n, names) in the data's units. The intercept is first, and NaN if centring has moved it."""
    problem, given = fitted.problem, of(fitted).std_errors
    columns = [problem.columns.index(name) for name in names[1:]]
    errors = np.column_stack([given.get(name, np.full(problem.n, np.nan)) for name in names])
    errors *= np.diag(to_units(problem, columns, fitted.standardized))
    if fitted.standardized and columns:
        errors[:, 0] = np.nan
    return errors


def notes(fitted: Fitted, names: tuple[str, ...]) -> list[str]:
    lost = INTERCEPT in of(fitted).std_errors and fitted.standardized and len(names) > 1
    return [NO_INTERCEPT_ERROR] * lost


def critical_values(fitted: Fitted, names: tuple[str, ...], alpha: float) -> Array:
    """Normal, with da Silva and Fotheringham's correction; without `enp`, at its most, n.

    A coefficient that is the same everywhere is tested once.
    """
    problem, enp = fitted.problem, fitted.estimate.enp
    spent = problem.n if enp is None or math.isnan(enp) else enp
    shown = [0, *(1 + problem.columns.index(name) for name in names[1:])]
    varies = np.ptp(fitted.coefficients[:, shown], axis=0) > 0
    return np.asarray(-ndtri(alpha / np.where(varies, max(spent / len(names), 1.0), 1.0) / 2))


def intervals(fitted: Fitted, rows: Rows, level: float, weights: Array | None) -> Array:
    """(c, 2) ends of the prediction intervals, at rows of `fitted.columns` in the data's units."""
    interval, X = of(fitted).interval, fitted.as_seen(rows.X)[:, 1:]
    assert interval is not None
    prior = np.ones(len(rows)) if weights is None else weights
    if rows.offset is None or not fitted.problem.family.least_squares:
        return interval(Rows(X, rows.places, rows.offset), level, prior)
    # A Gaussian offset was taken off the response, so the model knows nothing of it.
    return interval(Rows(X, rows.places), level, prior) + rows.offset[:, None]
