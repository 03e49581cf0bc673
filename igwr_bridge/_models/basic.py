"""What BGWR and FS share: their options, their call to GWmodel, and a basic GWR's estimate."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from igwr_bridge._base.arrays import Mask
from igwr_bridge._base.errors import one_of, positive_number, true_or_false, whole_number
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._models import robust
from igwr_bridge._models.basic_surface import surface_of
from igwr_bridge._models.contract import Estimate
from igwr_bridge._models.engines import RRun
from igwr_bridge._models.notes import separation_warning
from igwr_bridge._models.overfit import (
    baseline_deviance,
    explained,
    overfit_warning,
    saturation_warning,
)
from igwr_bridge._models.preparation import (
    Prepared,
    limit_warning,
    presence_only_warning,
    refuse_unknown,
    shared_places_warning,
    warning_of,
)
from igwr_bridge._numerics.gwr import basic as gwr
from igwr_bridge._numerics.gwr.basic import KERNELS, GWRSpec
from igwr_bridge._numerics.gwr.robust import Reweighted, reweighted, weighted_fit
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._problem.problem import Problem

REFERENCE = (
    "Brunsdon, C., Fotheringham, A. S. and Charlton, M. E. (1996). Geographically weighted "
    "regression: a method for exploring spatial nonstationarity. Geographical Analysis, 28(4), "
    "281-298."
)

_FEWEST_NEIGHBOURS = 20  # where GWmodel's adaptive search starts


def spec_from(model: str, options: Mapping[str, Any]) -> GWRSpec:
    refuse_unknown(model, options, [*asdict(GWRSpec()), "robust"])
    robust.is_asked(model, options)
    given = asdict(GWRSpec()) | dict(options)
    adaptive = true_or_false(f"{model}'s adaptive", given["adaptive"])
    return GWRSpec(
        one_of(f"{model}'s kernel", given["kernel"], KERNELS),
        adaptive,
        criterion_from(model, given["criterion"]),
        bandwidth_from(f"{model}'s bandwidth", given["bandwidth"], adaptive),
    )


def criterion_from(model: str, value: Any) -> Any:
    """Either "cv" or "aicc", which GWmodel and mgwr users write as "CV" and "AICc"."""
    folded = value.lower() if isinstance(value, str) else value
    return one_of(f"{model}'s criterion", folded, ("cv", "aicc"))


def bandwidth_from(option: str, value: Any, adaptive: bool) -> float | None:
    if value is None or (isinstance(value, float) and value == math.inf):
        return value
    if adaptive:
        return whole_number(f"{option}, a count of neighbours with an adaptive kernel,", value, 2)
    return positive_number(option, value)


def gwmodel_seconds(n: int, columns: int, spec: GWRSpec) -> float:
    """GWmodel's usual time for one search and fit."""
    passes = 1.0 if spec.bandwidth is None else 0.2
    return 0.01 + passes * n * (5e-5 + n * 2e-6 * (0.6 + 0.4 * ((columns + 1) / 7) ** 2))


def robust_seconds(n: int, columns: int) -> float:
    """R's usual time for the rounds of a robust fit, of which there are about ten."""
    return 10 * gwmodel_seconds(n, columns, GWRSpec(bandwidth=1.0))


def gwmodel_obstacle(problem: Problem, spec: GWRSpec) -> str | None:
    if not problem.family.least_squares:
        return "GWmodel fits counts and shares by another estimator, with no offset"
    if problem.weights is not None:
        return "GWmodel takes no weights"
    if not problem.columns:
        return "GWmodel needs a predictor"
    if spec.bandwidth == math.inf:
        return "GWmodel takes no infinite bandwidth"
    if spec.adaptive and spec.bandwidth is None and problem.n <= _FEWEST_NEIGHBOURS:
        return f"GWmodel's adaptive search needs more than {_FEWEST_NEIGHBOURS} rows"
    return None


def gwmodel_arguments(data: Prepared, spec: GWRSpec) -> dict[str, Any]:
    # GWmodel reads a place's distances from a column, and we hold them in a row.
    return {"y": data.y, "x": data.X, "distances": data.original.distances().T, **asdict(spec)}


def common_dispersion(data: Prepared, spec: GWRSpec, deadline: Deadline) -> float:
    """The one dispersion by which a quasi-likelihood's fits are compared; 1 for other families."""
    family = data.original.family
    if family.least_squares or not family.estimates_dispersion:
        return 1.0
    X = data.X[:, independent_columns(data.X)]
    return gwr.quasi_dispersion(X, data.response, data.original.space, spec, deadline)


def native_estimate(
    data: Prepared,
    spec: GWRSpec,
    deadline: Deadline,
    found: float | None = None,
    *,
    is_robust: bool = False,
) -> Estimate:
    """The native fit. `found` is the bandwidth, where an earlier search has found it."""
    used, problem = spec if found is None else replace(spec, bandwidth=found), data.original
    by_aicc = used.bandwidth is None and used.criterion == "aicc"
    dispersion = common_dispersion(data, used, deadline) if by_aicc else 1.0
    fit = gwr.basic_gwr(data.X, data.response, problem.space, used, deadline, dispersion)
    estimate = _estimate(data, spec, fit, "native")
    if is_robust:
        last = reweighted(data.X, data.response, problem.space, spec, fit, deadline)
        estimate, fit = robust.estimate_of(estimate, data, last), last.fit
    if problem.family.least_squares:
        warnings = data.singular(fit.singular, fit.undetermined)
    else:
        warnings = separation_warning(problem, data.kept, deadline)
        warnings += _no_maximum(problem, fit.singular)
    warnings += saturation_warning(fit.enp, problem.n)
    return warning_of(estimate, warnings)


def _no_maximum(problem: Problem, places: Mask) -> tuple[str, ...]:
    if not places.any():
        return ()
    return (
        f"At {places.sum()} of {len(places)} places nearby rows cannot determine the coefficients: "
        f"they hold {problem.family.wording.boundary}, or a predictor separates "
        "them or does not vary. There one row's worth of all the data is added, and `singular` "
        "flags these places. A wider bandwidth steadies them.",
    )


def r_estimate(
    data: Prepared, spec: GWRSpec, result: Mapping[str, Any], run: RRun, *, is_robust: bool = False
) -> Estimate:
    """The estimate for what bgwr.R returned."""
    # GWmodel inverts nearly singular matrices without a word, so we look for them ourselves.
    with run.checking():
        used = replace(spec, bandwidth=float(result["bandwidth"][0]))
        check = gwr.basic_gwr(data.X, data.response, data.original.space, used, Deadline())
    fit = replace(check, coefficients=result["coefficients"], enp=float(result["enp"][0]))
    estimate = _estimate(data, spec, fit, run.engine)
    if is_robust:
        last, warnings = _reweighted_in_r(data, used, run)
        estimate, fit = warning_of(robust.estimate_of(estimate, data, last), warnings), last.fit
    return warning_of(estimate, run.doubt_singular(fit.singular, data.names(fit.undetermined)))


def _reweighted_in_r(
    data: Prepared, spec: GWRSpec, run: RRun
) -> tuple[Reweighted, tuple[str, ...]]:
    arguments = gwmodel_arguments(data, spec)
    del arguments["criterion"]
    reply = run.call("robust_gwr", **arguments)
    result, weights = reply.value, reply.value["weights"]
    with run.checking():
        check = weighted_fit(data.X, data.response, data.original.space, spec, weights, Deadline())
    fit = replace(check, coefficients=result["coefficients"], enp=float(result["enp"][0]))
    return Reweighted(fit, weights, result["end"][0]), reply.warnings


def _estimate(data: Prepared, spec: GWRSpec, fit: gwr.GWRFit, engine: str) -> Estimate:
    problem, bandwidth, searched = data.problem, float(fit.bandwidth), spec.bandwidth is None
    warnings: tuple[str, ...] = ()
    if searched:
        limit = fit.at_limit or _near_limit(problem.space, spec, bandwidth)
        warnings = (*limit_warning(limit), *shared_places_warning(problem))
        warnings += presence_only_warning(problem, spec.criterion)
    total = baseline_deviance(problem) / data.divisor**2
    figure = explained(problem.family)
    warnings += overfit_warning(1 - fit.rss / total, 1 - fit.left_out / total, figure)
    return Estimate(
        data.restore(fit.coefficients),
        engine,
        bandwidth=bandwidth,
        adaptive=spec.adaptive,
        enp=fit.enp,
        singular=fit.singular,
        settings={
            **asdict(spec),
            "criterion": spec.criterion if searched else None,
            "bandwidth": fit.bandwidth if bandwidth < math.inf else None,
            "response_divisor": data.divisor,
        },
        notes=data.scaling,
        warnings=warnings,
        predictor=surface_of(problem, spec.at(bandwidth), fit.enp),
    )


def _near_limit(space: Space, spec: GWRSpec, bandwidth: float) -> str | None:
    low, high = gwr.search_limits(space, spec)
    if bandwidth >= (high - 1 if spec.adaptive else 0.99 * high):
        return "upper"
    return "lower" if bandwidth <= (low + 1 if spec.adaptive else 1.01 * low) else None
