"""The one scorer. The packages define their figures differently, so none of theirs is used."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._families import GAUSSIAN
from igwr_bridge._models.contract import Estimate, row_products
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics.glm import glm
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring import metrics


@dataclass(frozen=True, eq=False)
class Scores:
    """A model at the observations. A figure that its family does not define is NaN."""

    selected: tuple[str, ...]  # the terms that any place uses
    columns: tuple[str, ...]
    coefficients: Array | None  # (n, 1 + columns); None for a model that only predicts
    fitted: Array  # on the response's scale
    p: float
    rss: float
    r2: float
    adj_r2: float
    enp: float
    aicc: float
    symm_diff: float
    deviance: float
    deviance_explained: float

    @property
    def range_to_mean(self) -> dict[str, float]:
        if self.coefficients is None:
            return {}
        ratios = metrics.range_to_mean(self.coefficients[:, 1:])
        return dict(zip(self.columns, ratios.tolist(), strict=True))


def means(problem: Problem, linear: Array, offset: Array | None) -> Array:
    """The response's scale, from the linear predictor without its offset."""
    return problem.family.mean(linear if offset is None else linear + offset)


def null_means(problem: Problem) -> Array:
    """Under the intercept and the offset alone."""
    family = problem.family
    if problem.offset is None:
        return np.full(problem.n, np.average(problem.y, weights=problem.weights))
    return glm(np.empty((problem.n, 0)), problem.y, family, problem.weights, problem.offset).mu


def null_deviance(problem: Problem) -> float:
    return problem.family.deviance(problem.y, null_means(problem), problem.weights)


def curved_columns(fitted: Fitted) -> list[int]:
    """Positions in X of the columns that have a curve beside their coefficient."""
    curved = {term for term, evidence in fitted.estimate.evidence.items() if evidence.curved}
    return [c for term in fitted.problem.terms if term.name in curved for c in term.columns]


def linear_at_rows(problem: Problem, estimate: Estimate) -> Array:
    """The observations' linear predictor, without the offset."""
    if estimate.linear is not None:
        return estimate.linear
    assert estimate.coefficients is not None
    return row_products(problem.X, estimate.coefficients)


def score_estimate(problem: Problem, estimate: Estimate) -> Scores:
    family = problem.family
    selected, columns, p, symm_diff = _selection(problem, estimate)
    coefficients = None
    if estimate.coefficients is not None:
        coefficients = estimate.coefficients[:, [0, *(1 + columns)]]
    fitted = means(problem, linear_at_rows(problem, estimate), problem.offset)
    deviance = family.common.deviance(problem.y, fitted, problem.weights)
    explained = 1 - deviance / null_deviance(replace(problem, family=family.common))
    r2 = explained if family.least_squares else math.nan
    enp = math.nan if estimate.enp is None else float(estimate.enp)
    jacobian = 0.0 if estimate.predictor is None else estimate.predictor.log_jacobian()
    likelihood = family.log_likelihood(problem.y, fitted, problem.weights)
    aicc = family.aicc(-2 * likelihood, enp + len(family.parameters), problem.n) - 2 * jacobian
    return Scores(
        selected=selected,
        columns=tuple(problem.columns[c] for c in columns),
        coefficients=coefficients,
        fitted=fitted,
        p=p,
        rss=GAUSSIAN.deviance(problem.y, fitted, problem.weights),
        r2=r2,
        adj_r2=metrics.adjusted_r2(r2, problem.n, p),
        enp=enp,
        aicc=aicc if family.has_likelihood else math.nan,
        symm_diff=symm_diff,
        deviance=deviance,
        deviance_explained=explained,
    )


def _selection(problem: Problem, estimate: Estimate) -> tuple[tuple[str, ...], Ints, float, float]:
    """The terms and the columns that any place uses, p, and the subsets' symmetric difference."""
    if estimate.coefficients is None:
        return (), np.empty(0, np.intp), math.nan, math.nan
    used = estimate.coefficients[:, 1:] != 0
    anywhere, selected = used.any(axis=0), estimate.selected
    if selected is None:
        selected = tuple(t.name for t in problem.terms if anywhere[list(t.columns)].any())
    for term in problem.terms:  # a chosen term keeps a column even if its estimate is exactly 0
        anywhere[term.columns[0]] |= term.name in selected and not anywhere[[*term.columns]].any()
    if not estimate.local_subsets:
        return selected, np.flatnonzero(anywhere), len(selected), 0.0
    subsets = np.column_stack([used[:, term.columns].any(axis=1) for term in problem.terms])
    p = float(subsets.sum(axis=1).mean())
    return selected, np.flatnonzero(anywhere), p, metrics.symmetric_difference(subsets)


def pearson_residuals(problem: Problem, fitted: Array) -> Array:
    """Residuals that have one variance under the model. Without weights, Gaussian ones as such."""
    weights = 1.0 if problem.weights is None else problem.weights
    return (problem.y - fitted) * np.sqrt(weights / problem.family.variance(fitted))


def common_columns(ratios: Iterable[Mapping[str, float]]) -> list[str]:
    """The columns that every model uses, given each model's range-to-mean ratios."""
    first, *others = list(ratios) or [{}]
    return [name for name in first if all(name in other for other in others)]


def mean_ratio(ratios: Mapping[str, float], common: list[str]) -> float:
    return float(np.mean([ratios[name] for name in common])) if common else math.nan
