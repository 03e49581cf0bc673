"""The warnings for a fit that follows its own rows too closely."""

import math

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.spelling import argument
from igwr_bridge._families import Family
from igwr_bridge._numerics.glm import glm
from igwr_bridge._problem.problem import Problem

_GAP = 0.3  # of R²
_RATIO = 3.0  # of squared errors; a weak model of few rows has a gap, but not this
_SATURATED = 0.75  # of the rows: a trace that leaves few of them to judge the fit by
_ALONE = 1e-4  # 1 less the leverage of a row that decides its own fit
_LONGEST_MOVE = 2.0  # on a link's scale, past which one step of scoring says nothing


def overfit_warning(r2: float, left_out_r2: float, figure: str = "R²") -> tuple[str, ...]:
    """One sentence, or none. An undefined R² on either side gives none."""
    if math.isnan(r2) or math.isnan(left_out_r2):
        return ()
    if r2 - left_out_r2 < _GAP or 1 - left_out_r2 < _RATIO * (1 - r2):
        return ()
    left_out = "below -1" if left_out_r2 < -1 else f"{round(left_out_r2, 2) + 0.0:.2f}"
    return (
        f"The fit is overfitted: its {figure} is {r2:.3f} in sample, but {left_out} on rows left "
        "out. Look for wild values, use a wider bandwidth or fewer terms, and judge it by held-out "
        f"scores ({argument('folds', 5)}).",
    )


def explained(family: Family) -> str:
    """The warning's figure. The tables' is at the theta that all models share, so it differs."""
    return family.wording.explained + "".join(f" at its own {name}" for name in family.parameters)


def saturation_warning(enp: float, n: int) -> tuple[str, ...]:
    """For a fit whose trace leaves hardly any degrees of freedom."""
    if not enp >= min(n - 2, _SATURATED * n):
        return ()
    return (
        "The local fits have nearly as many parameters as there are rows, so the in-sample figures "
        f"mean little{' and AICc is undefined' * bool(enp >= n - 2)}. Use a wider bandwidth.",
    )


def baseline_deviance(problem: Problem) -> float:
    """Of the intercept and the offset alone. NaN if they leave nothing to explain."""
    return _baseline(problem)[1]


def _baseline(problem: Problem) -> tuple[Array, float]:
    fit = glm(problem.X[:, :0], problem.y, problem.family, problem.weights, problem.offset)
    return fit.eta, fit.deviance or math.nan


def narrow_kernel_warnings(
    problem: Problem, eta: Array, leverages: Array | float
) -> tuple[str, ...]:
    """Both warnings, for a linear smoother whose linear predictor, offset included, is `eta`.

    `leverages` is the hat matrix's diagonal, or its mean. A row's error when left out is then its
    own over 1 less its leverage. A row that decides its own fit is predicted by the overall level.
    """
    y, family, weights = problem.y, problem.family, problem.weights
    (level, total), mu = _baseline(problem), family.mean(eta)
    spare = 1 - np.broadcast_to(leverages, problem.n)
    move = (y - mu) / family.link.slope(mu) * (1 - spare) / np.maximum(spare, _ALONE)
    if not family.least_squares:
        move = np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
    left_out = family.mean(np.where(spare > _ALONE, eta - move, level))
    own, others = (1 - family.deviance(y, means, weights) / total for means in (mu, left_out))
    return (
        *saturation_warning(float(problem.n - spare.sum()), problem.n),
        *overfit_warning(own, others, explained(family)),
    )
