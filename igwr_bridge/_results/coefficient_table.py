"""A fit's coefficients in one table, as a paper prints them."""

import math

import numpy as np
import pandas as pd
from scipy import special

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._models.contract import Constant
from igwr_bridge._numerics.glm import glm, global_family
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._report.text.layout import grid, number
from igwr_bridge._results.local_results import LocalResults

_QUARTILES = ("min", "q1", "median", "q3", "max")


def coefficient_table(fit: LocalResults, standardized: bool) -> pd.DataFrame:
    """What a model does not have is NaN."""
    fit._fitted.check_coefficients()
    problem, surface, k = fit._fitted.problem, fit._fitted.uncertain, len(fit._names)
    X = problem.X[:, [problem.columns.index(name) for name in fit._names[1:]]]
    # Coefficients @ change, less `centre`, are those that are shown.
    change, centre = np.eye(k), np.zeros(k)
    if standardized:
        change = Scaling.of(X).scaled(change)
    if standardized and problem.family.least_squares:
        y = problem.y if problem.offset is None else problem.y - problem.offset
        change, centre[0] = change / y.std(ddof=1), y.mean() / y.std(ddof=1)
    feedback = surface.feedback() if isinstance(surface, Constant) else 0.0
    local = fit._coefficients @ change - (1 - feedback) * centre
    estimate, se = _global(fit, X, change)
    table = {"global_estimate": estimate - centre, "global_se": se}
    table |= dict(zip(_QUARTILES, np.quantile(local, np.linspace(0, 1, 5), axis=0), strict=True))
    table |= dict.fromkeys(("median_se", "bandwidth", "enp", "significant"), np.full(k, np.nan))
    table["bandwidth"] = _bandwidths(fit)
    if surface is not None:
        errors = _std_errors(fit, change, standardized)
        table["median_se"] = np.median(errors, axis=0)
        table["significant"] = (np.abs(local) > errors * np.asarray(fit.critical_t())).mean(axis=0)
        if standardized and feedback:  # centring y brings in the error of the lag's coefficient
            table["median_se"][0] = table["significant"][0] = np.nan
        if isinstance(surface, Constant):
            table["enp"] = np.ones(k)
        elif (traces := surface.traces()) is not None:
            table["enp"] = fit._shown(traces)
    elif fit._stated.std_errors:
        table["median_se"] = np.median(fit._std_errors, axis=0) * np.diag(change)
        table["significant"] = stated_significance(fit).to_numpy(copy=True)
        if standardized:  # centring brings in covariances, which the model did not give
            table["median_se"][0] = table["significant"][0] = np.nan
    return pd.DataFrame(table, pd.Index(fit._names, name="coefficient"))


def stated_significance(fit: LocalResults) -> pd.Series:
    """The share of significant places, by an own model's standard errors; NaN without any."""
    shares = np.asarray(fit._significant).mean(axis=0)
    return pd.Series(shares, fit._names).mask(np.isnan(fit._std_errors).all(axis=0))


def _global(fit: LocalResults, X: Array, change: Array) -> tuple[Array, Array]:
    """Estimates and their errors. As in R, a column that depends on earlier ones has neither."""
    problem, kept = fit._fitted.problem, independent_columns(X)
    scaling = Scaling.of(X[:, kept])
    family = global_family(X[:, kept], problem.y, problem.family, problem.weights, problem.offset)
    found = glm(scaling.apply(X[:, kept]), problem.y, family, problem.weights, problem.offset)
    own = [0, *(1 + c for c in kept)]
    dispersion = family.dispersion(problem.y, found.mu, problem.n - len(own), problem.weights)
    units = scaling.units() @ change[np.ix_(own, own)]
    both = np.full((2, len(change)), np.nan)
    both[0, own] = found.coefficients @ units
    both[1, own] = np.sqrt(dispersion * ((found.covariance @ units) * units).sum(axis=0))
    return both[0], both[1]


def _std_errors(fit: LocalResults, change: Array, standardized: bool) -> Array:
    errors = fit._std_errors.copy()
    if standardized:
        errors[:, 0] = fit._errors_at_means
    return errors * np.diag(change)


def _bandwidths(fit: LocalResults) -> Array:
    """Infinite for a constant coefficient; the median, if each place has its own."""
    if (bandwidth := fit._table_bandwidth) is None:
        return np.where(np.ptp(fit._coefficients, axis=0) > 0, np.nan, np.inf)
    return np.broadcast_to(bandwidth, len(fit._names)).astype(float)


def constant_estimates(fit: LocalResults) -> list[str]:
    """The summary's lines for a model whose coefficients are all constant; otherwise none."""
    if not isinstance(fit._fitted.uncertain, Constant):
        return []
    estimated = fit._fitted.problem.family.estimates_dispersion
    df, letter = (fit._inference.residual_df, "t") if estimated else (math.inf, "z")
    estimates, errors = fit._coefficients[0], fit._std_errors[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = estimates / errors
    chances = 2 * special.stdtr(df, -np.abs(ratios))
    rows = [
        [name, *map(number, figures), "< 2e-16" if p < 2e-16 else number(p, 3)]
        for name, *figures, p in zip(fit._names, estimates, errors, ratios, chances, strict=True)
    ]
    heads = ["", "Estimate", "Std. Error", f"{letter} value", f"Pr(>|{letter}|)"]
    return ["Coefficients", *grid([heads, *rows]), ""]
