"""Collinearity for a model that has no kernel, at the scale on which each slope varies."""

import math

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import Uncertain
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics import collinearity
from igwr_bridge._numerics.collinearity import Collinearity
from igwr_bridge._numerics.sums import Kernel, KernelSums

_FEWEST = 20
_FOR_EACH_COEFFICIENT = 5  # with fewer neighbours, unrelated columns look collinear by chance


def neighbour_counts(fitted: Fitted, surface: Uncertain) -> Array | None:
    """(m,) for each slope, the adaptive bisquare kernel with its degrees of freedom.

    That kernel's mean weight is a third, so on k neighbours it has about 3 n / k of them. The count
    is infinite for a slope that is the same at every place, or nearly so.
    """
    if (spent := surface.degrees_of_freedom()) is None:
        return None
    n, estimate = fitted.problem.n, fitted.estimate
    fewest = max(_FEWEST, _FOR_EACH_COEFFICIENT * len(spent))
    counts = np.maximum(np.round(3 * n / np.maximum(spent[1:], 1.0)), fewest)
    if estimate.by_coefficient:  # a slope can spend its degrees of freedom on time alone
        counts[np.isinf(np.asarray(estimate.bandwidth)[1:][fitted.columns])] = math.inf
    return np.where(counts < n, counts, math.inf)


def under_equivalent_kernels(fitted: Fitted, counts: Array) -> Collinearity:
    """Each VIF is under its own slope's kernel, and the condition number under the narrowest."""
    problem = fitted.problem
    X, sums = problem.X[:, fitted.columns], KernelSums(problem.space)
    if np.isinf(counts).all():
        return collinearity.overall(X, problem.weights)
    moments, inflation = collinearity.standard_moments(X, problem.weights), np.empty(X.shape)
    for count in np.unique(counts):
        if math.isinf(count):
            grams = moments.sum(axis=0, keepdims=True)
        else:
            grams = sums(Kernel("bisquare", count, True), moments)
        inflation[:, counts == count] = collinearity.inflation(grams)[:, counts == count]
    narrowest = sums(Kernel("bisquare", counts.min(), True), moments, squared=True)
    return Collinearity(collinearity.condition_numbers(narrowest, X), inflation)


def described(fitted: Fitted, surface: Uncertain, counts: Array) -> str:
    local = [
        f"{count:,.0f} neighbours for {name}"
        for name, count in zip(surface.columns, counts, strict=True)
        if math.isfinite(count)
    ]
    if not local:
        return (
            f"The slopes of this {fitted.name} fit vary little or not at all between places, so "
            "its VIFs and condition number are those of all rows."
        )
    return (
        f"{fitted.name} has no kernel, so each VIF is under its slope's equivalent kernel, the "
        f"adaptive bisquare with the same degrees of freedom: {', '.join(local)}"
        + ", and all rows for the rest" * (len(local) < len(counts))
        + ". The condition number is under the narrowest."
    )
