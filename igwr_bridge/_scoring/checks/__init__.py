"""Checks on any model's residuals: what must be said before its maps and intervals are believed.

docs/guides/inference.md states each rule, and comparisons/checks.py counts how often they speak.
"""

from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._models.contract import row_products
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.checks.baseline import global_fit, worse_than_global
from igwr_bridge._scoring.checks.dispersion import dispersion_warnings, measured_dispersion
from igwr_bridge._scoring.checks.sample import linearised
from igwr_bridge._scoring.checks.slopes import slope_findings
from igwr_bridge._scoring.checks.weights import weights_as_copies, weights_as_trials
from igwr_bridge._scoring.scorer import Scores, curved_columns, linear_at_rows

__all__ = ["Findings", "findings", "measured_dispersion"]

_EXACT = 1e-12  # of the deviance unexplained, below which residuals are rounding error


@dataclass(frozen=True)
class Findings:
    """Whole sentences. No warning is repeated among the notes."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def findings(fitted: Fitted, scores: Scores) -> Findings:
    """For a fit on all rows. It depends neither on units nor on the order of the rows."""
    # All checks but one are about maps and standard errors, which a model that only predicts lacks.
    problem, mapped = fitted.problem, fitted.estimate.coefficients is not None
    warnings = weights_as_trials(problem) + weights_as_copies(problem) if mapped else ()
    if not (np.isfinite(scores.fitted).all() and 1 - scores.deviance_explained > _EXACT):
        return Findings(warnings)
    if fitted.model.out_of_bag:  # so global regression's fit to its own rows is no yardstick
        return Findings()
    sample = linearised(problem, scores.fitted)
    baseline = global_fit(problem, sample.rows)
    common = replace(problem, family=problem.family.common)  # whose deviance the scores hold
    scored = global_fit(common, sample.rows) if problem.family.parameters else baseline
    worse, notes = worse_than_global(replace(fitted, problem=common), scores, sample.rows, scored)
    if not mapped:
        return Findings(worse, notes)
    if curved_columns(fitted) and not problem.family.least_squares:
        problem = _with_curves_as_offset(fitted)
        baseline = global_fit(problem, sample.rows)
    warnings += (*worse, *dispersion_warnings(problem, scores, sample, baseline))
    if not scores.columns or fitted.model.rival:  # whose slopes have no map to mislead
        return Findings(warnings, notes)
    too_smooth, curved = slope_findings(fitted, scores, sample)
    return Findings(warnings + too_smooth, notes + curved)


def _with_curves_as_offset(fitted: Fitted) -> Problem:
    """The check of the dispersion fits straight lines, and would take a curve for variance."""
    problem = fitted.problem
    curves = linear_at_rows(problem, fitted.estimate) - row_products(problem.X, fitted.coefficients)
    return replace(problem, offset=curves if problem.offset is None else problem.offset + curves)
