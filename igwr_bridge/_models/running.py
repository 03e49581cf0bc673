"""Running one model: the scaling that all share, the clock, and a status in place of an error."""

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import CompileClock
from igwr_bridge._base.errors import InputError, OutOfTime, Unavailable
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.fitted import Fitted, as_given, to_units, varying_columns, widened
from igwr_bridge._models.preparation import shared_places_warning
from igwr_bridge._models.shape import fit_with_shape
from igwr_bridge._models.stated import Stated
from igwr_bridge._models.workers.session import overhead
from igwr_bridge._problem.problem import Problem

Status = Literal["ok", "failed", "timeout", "unavailable"]


@dataclass(frozen=True)
class Run:
    """A fit; or else the reason why there is none."""

    status: Status
    seconds: float = np.nan
    fitted: Fitted | None = None
    reason: str = ""

    @property
    def estimate(self) -> Estimate | None:
        return None if self.fitted is None else self.fitted.estimate


def run(name: str, model: Model, problem: Problem, settings: Settings, standardize: bool) -> Run:
    """Only Ctrl-C gets through, so that one model's failure leaves the others standing."""
    compiling = CompileClock()

    def clock() -> float:
        """It stands still during what only a first run pays for."""
        return time.perf_counter() - overhead() - compiling.seconds

    began = clock()
    status: Status
    try:
        with compiling.running():
            fitted = fit_model(name, model, problem, settings, standardize)
    except Unavailable as error:
        return Run("unavailable", reason=str(error))
    except OutOfTime as error:
        status, reason = "timeout", str(error) or "The time limit passed. Raise time_limit."
    except MemoryError:
        status, reason = "failed", "Out of memory. Use fewer rows or predictors."
    except Exception as error:
        status, reason = "failed", worded(error)
    else:
        return Run("ok", max(clock() - began, 0.0), fitted)
    return Run(status, max(clock() - began, 0.0), reason=reason)


def worded(error: Exception) -> str:
    ours = isinstance(error, InputError | RuntimeError) and str(error)
    return ours or f"{type(error).__name__}: {error}"


def lacks(model: Model, problem: Problem) -> str:
    """What the problem needs and the model does not have, in words; empty if nothing."""
    if problem.family.name not in model.families:
        return f"the {problem.family.name} family"
    if model.needs_terms and not problem.terms:
        return "a formula with no predictor"
    return "weights" if problem.weights is not None and not model.weighted else ""


def fit_model(
    name: str, model: Model, problem: Problem, settings: Settings, standardize: bool
) -> Fitted:
    """As `run`, but a failure is raised."""
    if needed := lacks(model, problem):
        raise Unavailable(f"{name} does not take {needed}. Choose a model that does.")
    standardize = standardize and not model.scale_free
    given = as_given(problem, standardize)
    present = {term.name for term in given.terms}
    lost = tuple(term.name for term in problem.terms if term.name not in present)
    include = tuple(term for term in settings.include if term not in lost)
    asked = replace(settings, include=include, absent=settings.absent + lost)
    if problem.family.parameters:
        estimate, family = fit_with_shape(model, given, asked)
        problem = replace(problem, family=family.beside(problem.family.common))
    else:
        estimate = model.fit(given, asked)
    estimate = _in_data_units(estimate, problem, standardize)
    if isinstance(estimate, Stated) and estimate.timeless:
        model = replace(model, temporal=False)
    if settings.forecasting:  # a panel's forecasts are of its own places, which may vouch
        idle = shared_places_warning(problem)
        estimate = replace(estimate, warnings=tuple(w for w in estimate.warnings if w not in idle))
    return Fitted(name, model, problem, settings, standardize, estimate)


def _in_data_units(estimate: Estimate, problem: Problem, standardized: bool) -> Estimate:
    if estimate.coefficients is None:
        return estimate
    if not np.isfinite(estimate.coefficients).all():
        raise RuntimeError("The fit gave coefficients that are not finite.")
    seen = varying_columns(problem)
    coefficients = estimate.coefficients @ to_units(problem, seen, standardized)
    estimate = replace(estimate, coefficients=widened(coefficients, seen, problem))
    if not estimate.by_coefficient:
        return estimate
    bandwidth = widened(np.asarray(estimate.bandwidth), seen, problem, np.nan)
    return replace(estimate, bandwidth=bandwidth)
