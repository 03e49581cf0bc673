"""Running one model: the scaling that all share, the clock, and a status in place of an error."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array, CompileClock
from igwr_bridge._base.errors import InputError, OutOfTime, Unavailable
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.workers.session import overhead
from igwr_bridge._problem.problem import Problem, Scaling, keep_columns

Status = Literal["ok", "failed", "timeout", "unavailable"]


@dataclass(frozen=True)
class Run:
    """An estimate in the data's own units; or else the reason why there is none."""

    status: Status
    seconds: float = np.nan
    estimate: Estimate | None = None
    reason: str = ""


def run(model: Model, problem: Problem, settings: Settings, standardize: bool) -> Run:
    """Only Ctrl-C gets through, so that one model's failure leaves the others standing."""
    compiling = CompileClock()

    def clock() -> float:
        """It stands still during what only a first run pays for."""
        return time.perf_counter() - overhead() - compiling.seconds

    began = clock()
    status: Status
    try:
        with compiling.running():
            estimate = _fit(model, problem, settings, standardize)
    except Unavailable as error:
        return Run("unavailable", reason=str(error))
    except OutOfTime as error:
        status, reason = "timeout", str(error) or "The time limit passed. Raise time_limit."
    except MemoryError:
        status, reason = "failed", "Out of memory. Use fewer rows or predictors."
    except Exception as error:
        worded = isinstance(error, InputError | RuntimeError) and str(error)
        status, reason = "failed", worded or f"{type(error).__name__}: {error}"
    else:
        return Run("ok", max(clock() - began, 0.0), estimate)
    return Run(status, max(clock() - began, 0.0), reason=reason)


def _fit(model: Model, problem: Problem, settings: Settings, standardize: bool) -> Estimate:
    given, restore = _as_given(problem, standardize)
    # In a held-out fold, a term can be constant on the training rows.
    present = {term.name for term in given.terms}
    lost = tuple(term.name for term in problem.terms if term.name not in present)
    include = tuple(name for name in settings.include if name in present)
    estimate = model.fit(given, replace(settings, include=include, absent=settings.absent + lost))
    if not np.isfinite(estimate.coefficients).all():
        raise RuntimeError("The fit gave coefficients that are not finite.")
    at = estimate.coefficients_at
    return replace(
        estimate,
        coefficients=restore(estimate.coefficients),
        coefficients_at=None if at is None else lambda places: restore(at(places)),
    )


def _as_given(problem: Problem, standardize: bool) -> tuple[Problem, Callable[[Array], Array]]:
    """The problem that a model sees, and the way back for its coefficients."""
    varying = np.flatnonzero(np.ptp(problem.X, axis=0) > 0).tolist()
    if not varying or np.ptp(problem.y) == 0:
        raise InputError("The response, or every predictor, is constant on these rows.")
    given = keep_columns(problem, varying)
    scaling = Scaling.of(given.X)

    def restore(coefficients: Array) -> Array:
        wide = np.zeros((len(coefficients), 1 + len(problem.columns)))
        restored = scaling.restore(coefficients) if standardize else coefficients
        wide[:, [0, *(1 + c for c in varying)]] = restored
        return wide

    return (replace(given, X=scaling.apply(given.X)) if standardize else given), restore
