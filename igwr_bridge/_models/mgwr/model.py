"""MGWR as a model: the choice of engine, and the estimate that either one leads to."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings, row_products
from igwr_bridge._models.engines import RRun, run_engine
from igwr_bridge._models.mgwr import native, package
from igwr_bridge._models.mgwr.bounds import (
    SearchBounds,
    at_limits,
    bounds_for,
    in_effect_constant,
    names_of,
)
from igwr_bridge._models.mgwr.options import MGWROptions, check_options, given_bandwidths
from igwr_bridge._models.mgwr.surface import MultiscaleSurface, restore
from igwr_bridge._models.notes import separation_warning, singular_note
from igwr_bridge._models.overfit import narrow_kernel_warnings
from igwr_bridge._models.preparation import (
    Prepared,
    is_presence_only,
    prepare,
    presence_only_warning,
    shared_places_warning,
)
from igwr_bridge._numerics.backfitting import fitting, inference
from igwr_bridge._numerics.backfitting.task import Backfit, BackfitProblem
from igwr_bridge._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class _MultiscaleJob:
    data: Prepared
    settings: Settings
    options: MGWROptions
    bounds: SearchBounds
    task: BackfitProblem

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "_MultiscaleJob":
        options, given = check_options(settings.options), given_bandwidths(problem, settings)
        if "criterion" not in settings.options and is_presence_only(problem):
            options = replace(options, criterion="cv")
        # Only the CV score depends on the response's units.
        data = prepare(problem, scale=options.criterion == "cv")
        bounds, names = bounds_for(data, options, given), names_of(data)
        task = BackfitProblem(
            np.column_stack([np.ones(problem.n), data.X]),
            data.y,
            problem.space,
            options.kernel,
            options.adaptive,
            options.criterion,
            tuple(bounds.raised.get(name, bounds.lowest) for name in names),
            bounds.at_start,
            tuple(given.get(name) for name in names),
            problem.family,
            problem.weights,
            problem.offset,
        )
        return cls(data, settings, options, bounds, task)


def fit(problem: Problem, settings: Settings) -> Estimate:
    job = _MultiscaleJob.of(problem, settings)

    def in_mgwr(run: RRun) -> Estimate:
        answer = package.call(job.task, run.deadline, traces=not settings.auxiliary)
        with run.checking():
            estimate = _estimate(job, answer.backfit(job.task.y), run.engine, answer.traces)
        return replace(estimate, warnings=(*estimate.warnings, *answer.warnings))

    work, obstacle = package.workload(job.task), package.obstacle(job.task)
    return run_engine(settings, work, in_mgwr, partial(_natively, job), obstacle, package.HOST)


def _natively(job: _MultiscaleJob, deadline: Deadline) -> Estimate:
    native.check_size(job.task, job.settings.time_limit)
    outcome = fitting.fit(job.task, deadline)
    result, variances = outcome.fit, None
    warnings = [*separation_warning(job.data.original, job.data.kept, deadline)]
    warnings += native.boundary_warning(job.task.family, outcome.eventless)
    if not job.settings.auxiliary:
        variances = inference.for_traces(result.history, outcome.kernels, deadline)
    estimate = _estimate(job, result, "native", variances.traces if variances else None, variances)
    places = np.asarray(outcome.singular.any(axis=1))
    if places.any():
        names = [names_of(job.data)[j] for j in np.flatnonzero(outcome.singular.any(axis=0))]
        warnings.append(singular_note(int(places.sum()), len(places), names))
    return replace(
        estimate,
        singular=places,
        notes=(*native.route_notes(outcome, variances), *estimate.notes),
        warnings=(*estimate.warnings, *warnings),
    )


def _estimate(
    job: _MultiscaleJob,
    result: Backfit,
    engine: str,
    traces: Array | None,
    variances: inference.SmootherVariances | None = None,
) -> Estimate:
    data, history, names = job.data, result.history, names_of(job.data)
    notes, warnings = _on_the_search(job, result)
    if not result.converged:
        warnings.append(f"Backfitting had not converged after {result.iterations} iterations.")
    if traces is not None:
        problem = data.original
        eta = row_products(data.X, result.coefficients) * data.divisor
        eta += 0.0 if problem.offset is None else problem.offset
        leverages = (
            variances.leverages
            if variances and variances.exact
            else float(traces.sum()) / problem.n
        )
        warnings += narrow_kernel_warnings(problem, eta, leverages)
    bandwidths = np.full(1 + len(data.original.columns), np.nan)
    bandwidths[[0, *(1 + c for c in data.kept)]] = history.bandwidths
    partials = result.partials * data.divisor
    return Estimate(
        data.restore(result.coefficients),
        engine,
        bandwidth=bandwidths,
        by_coefficient=True,
        adaptive=history.adaptive,
        enp=None if traces is None else float(traces.sum()),
        settings={
            **job.options.plain(),
            "min_bandwidth": job.bounds.lowest,
            "iterations": result.iterations,
            "response_divisor": data.divisor,
        },
        notes=(*notes, *data.scaling),
        warnings=(*data.left_out, *warnings),
        predictor=MultiscaleSurface(tuple(names[1:]), history, partials, traces, variances),
    )


def _on_the_search(job: _MultiscaleJob, result: Backfit) -> tuple[list[str], list[str]]:
    """Notes and warnings on the bandwidths that were not given."""
    problem, history = job.data.original, result.history
    each = zip(names_of(job.data), history.bandwidths, job.task.given, strict=True)
    found = {name: bandwidth for name, bandwidth, given in each if given is None}
    if not found:
        return [], []
    every = len(found) == len(history.bandwidths)
    notes, warnings = at_limits(problem, job.options, job.bounds, found, every)
    if every and problem.family.least_squares and math.isinf(history.first):
        notes.append("Backfitting began at global regression, because basic GWR is singular here.")
    if is_presence_only(problem) and "criterion" not in job.settings.options:
        notes.append(
            "The bandwidths were chosen by CV, because AICc overfits where the rows with events "
            "have next to no weight, as in presence-only data."
        )
    warnings += presence_only_warning(problem, job.options.criterion)
    return notes, [*warnings, *shared_places_warning(problem)]


MODEL = Model(
    fit,
    check_options,
    caveat=(
        "MGWR uses every predictor, each with its own bandwidth. Its fit can depend strongly on "
        "the lowest bandwidth searched (the option min_bandwidth), and on whether the predictors "
        "are standardised. With the mgwr package, its seconds are fewer than plain mgwr's, "
        "because weights are reused."
    ),
    restore=restore,
    check_problem=given_bandwidths,
    in_effect_constant=in_effect_constant,
    package="mgwr",
    families=EVERY_FAMILY,
    weighted=True,
    method=(
        "Multiscale GWR (MGWR) gave each coefficient a bandwidth of its own, and was fitted by "
        "backfitting."
    ),
    references=(
        "Fotheringham, A. S., Yang, W. and Kang, W. (2017). Multiscale geographically weighted "
        "regression (MGWR). Annals of the American Association of Geographers, 107(6), 1247-1265.",
        "Yu, H., Fotheringham, A. S., Li, Z., Oshan, T., Kang, W. and Wolf, L. J. (2020). "
        "Inference in multiscale geographically weighted regression. Geographical Analysis, "
        "52(1), 87-106.",
    ),
)
