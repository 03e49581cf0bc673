"""GTWR: basic GWR on all the predictors, with one kernel in space and time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings
from igwr_bridge._models.engines import RRun, run_engine
from igwr_bridge._models.gtwr import reference, remarks
from igwr_bridge._models.gtwr.options import as_options, spec_from
from igwr_bridge._models.gtwr.surface import SpaceTimeSurface, restore
from igwr_bridge._models.preparation import Prepared, prepare, warning_of
from igwr_bridge._numerics.budget import check_size
from igwr_bridge._numerics.gtwr import search
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec, criterion_of
from igwr_bridge._numerics.gtwr.fits import LocalModel, OwnFits, local_model
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.profiles import scales
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import at_observations, times_of
from igwr_bridge._numerics.gwr.likelihood import LocalConstants
from igwr_bridge._problem.problem import Problem

_SCORING_STEPS = 5  # passes for one kernel, where a likelihood is maximised
_TREE_GROWTH = 0.75  # the power of the rows with which a place's work grows, for a compact kernel

REFERENCE = (
    "Huang, B., Wu, B. and Barry, M. (2010). Geographically and temporally weighted regression for "
    "modeling spatio-temporal variation in house prices. International Journal of Geographical "
    "Information Science, 24(3), 383-401."
)


@dataclass(frozen=True, eq=False)
class _Outcome:
    found: search.Found
    fits: OwnFits
    enp: float
    dispersion: float


def fit(problem: Problem, settings: Settings) -> Estimate:
    _check_problem(problem, settings)
    spec, notes = _possible(problem, spec_from(settings.options, settings.forecasting))
    data, done = prepare(problem), list[_Outcome]()

    def outcome(deadline: Deadline) -> _Outcome:
        if not done:  # the search is native under either engine, and runs once
            done.append(_search_and_fit(data, spec, deadline))
        return done[0]

    def natively(deadline: Deadline) -> Estimate:
        ours = outcome(deadline)
        warnings = remarks.singular(data, ours.fits, deadline)
        return warning_of(_estimate(data, spec, ours, "native"), warnings)

    def in_r(run: RRun) -> Estimate:
        ours = outcome(run.deadline)
        fits, enp, warnings = reference.fit_in_r(data, ours.found.kernel, ours.fits, run)
        estimate = _estimate(data, spec, replace(ours, fits=fits, enp=enp), run.engine)
        own = ("The native engine searched for the kernel, and GWmodel fitted it.",)
        return replace(warning_of(estimate, warnings), notes=estimate.notes + own * _searched(spec))

    # GWmodel has no tau, so it is the usual engine of its own distance only.
    if settings.engine == "auto" and spec.ksi is None:
        settings = replace(settings, engine="native")
    work, obstacle = reference.workload(problem.n), reference.obstacle(problem, spec)
    estimate = run_engine(settings, work, in_r, natively, obstacle)
    return warning_of(replace(estimate, notes=(*notes, *estimate.notes)), data.left_out)


def _check_problem(problem: Problem, settings: Settings) -> None:
    if problem.space.time is None:
        raise InputError(
            f"GTWR needs each row's time: name its column, as in {argument('time', 'date')}."
        )


def _possible(problem: Problem, spec: GTWRSpec) -> tuple[GTWRSpec, tuple[str, ...]]:
    """Time has no weight to search for among rows of one date, or under an infinite bandwidth."""
    timeless = replace(spec, metric=spec.metric or Metric.at_speed(0.0, spec.ksi))
    if np.ptp(times_of(problem.space)) > 0:
        return timeless if spec.basic.bandwidth == math.inf else spec, ()
    holdout = "place" if spec.holdout == "future" else spec.holdout
    metric = timeless.metric
    if metric is not None and metric.space == 0:
        raise InputError("All rows have one time, so GTWR's lambda must be above 0.")
    note = "All rows have one time, so this fit is a basic GWR in space alone."
    return replace(timeless, holdout=holdout, horizon=None), (note,)


def _searched(spec: GTWRSpec) -> bool:
    return spec.basic.bandwidth is None or spec.metric is None


def _search_and_fit(data: Prepared, spec: GTWRSpec, deadline: Deadline) -> _Outcome:
    space, family, (n, m) = data.original.space, data.original.family, data.X.shape
    passes = (search.PASSES if _searched(spec) else 1) * (
        1 if family.least_squares else _SCORING_STEPS
    )
    compact = spec.basic.kernel not in ("gaussian", "exponential")
    on_tree = compact and family.least_squares and space.matrix is None
    check_size("GTWR", n, m, passes, growth=_TREE_GROWTH if on_tree else 1.0)
    with using_threads():
        model, dispersion = local_model(data.X, data.response, LocalConstants(), deadline), 1.0

        def own_fits(kernel: SpaceTimeKernel) -> OwnFits:
            targets = at_observations(space, spec.past_only)
            return model.own_fits(SpaceTimeSums(space, kernel, targets, deadline))

        if spec.basic.criterion == "aicc" and family.estimates_dispersion > family.least_squares:
            by_cv = replace(spec, basic=replace(spec.basic, criterion="cv"))
            first = search.search(criterion_of(model, space, by_cv, deadline), by_cv)
            dispersion = _pearson(model, own_fits(first.kernel))
        found = search.search(criterion_of(model, space, spec, deadline, dispersion), spec)
        fits = own_fits(found.kernel)
    return _Outcome(found, fits, float(fits.leverages.sum()), dispersion)


def _pearson(model: LocalModel, fits: OwnFits) -> float:
    """The one dispersion by which a quasi-likelihood's kernels are compared."""
    response, family = model.response, model.response.family
    means, left = family.mean(model.linear(fits.coefficients)), np.sum(1 - fits.leverages)
    found = family.dispersion(response.y, means, float(left), response.weights)
    return found if found > 0 else 1.0


def _estimate(data: Prepared, spec: GTWRSpec, outcome: _Outcome, engine: str) -> Estimate:
    problem, kernel, fits = data.problem, outcome.found.kernel, outcome.fits
    bandwidth, searched = kernel.kernel.bandwidth, _searched(spec)
    coefficients = data.restore(fits.coefficients)
    in_space, in_time = scales(problem.space, kernel, problem.y)
    warnings = remarks.on_search(problem, spec, outcome.found.at_limit) if searched else ()
    by_cv = searched and spec.basic.criterion == "cv"
    notes = data.scaling
    overfit = remarks.on_overfit(problem, data.divisor * fits.coefficients, fits.leverages)
    if overfit and by_cv and spec.holdout == "future":
        # A place's last value can be its best forecast, and leaving out one row does not test that.
        notes += remarks.on_close_forecast()
    else:
        warnings += overfit
    return Estimate(
        coefficients,
        engine,
        bandwidth=float(bandwidth),
        adaptive=spec.basic.adaptive,
        enp=outcome.enp,
        singular=fits.singular,
        settings={
            "kernel": spec.basic.kernel,
            "adaptive": spec.basic.adaptive,
            "criterion": spec.basic.criterion if searched else None,
            "bandwidth": bandwidth if bandwidth < math.inf else None,
            **as_options(kernel.metric),
            "past_only": spec.past_only,
            "holdout": spec.holdout if by_cv else None,
            "horizon": spec.horizon_in(problem.space) if by_cv else None,
            "time_scale": in_time if in_time < remarks.ENDLESS else None,
            "response_divisor": data.divisor,
        },
        facts=remarks.facts(problem.space, spec, kernel, (in_space, in_time), by_cv),
        notes=notes,
        warnings=warnings,
        predictor=SpaceTimeSurface(
            problem, kernel, spec, outcome.enp, LocalConstants(), outcome.dispersion
        ),
    )


MODEL = Model(
    fit,
    spec_from,
    caveat="GTWR selects nothing: it uses every predictor, with one kernel in space and time.",
    package="GWmodel",
    restore=restore,
    families=EVERY_FAMILY,
    weighted=True,
    temporal=True,
    needs_time=True,
    method=(
        "Geographically and temporally weighted regression (GTWR) fitted all predictors at every "
        "place and time, with one kernel on a distance that joins space and time."
    ),
    references=(REFERENCE,),
)
