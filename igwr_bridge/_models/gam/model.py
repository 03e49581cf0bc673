"""The GAM as a registered model: its options, the size of its bases, and its limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from igwr_bridge._base.errors import InputError, Unavailable, true_or_false, whole_number
from igwr_bridge._base.spelling import argument
from igwr_bridge._families.negative_binomial import NegativeBinomial, largest_theta
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings, row_products
from igwr_bridge._models.engines import Workload, passed_on
from igwr_bridge._models.gam.mgcv import GAMSpec, call_mgcv, time_arguments, time_basis
from igwr_bridge._models.gam.surface import GAMParameters, GAMSurface
from igwr_bridge._models.gam.timing import TimeSpec
from igwr_bridge._models.notes import left_out_note, listed, separation_warning
from igwr_bridge._models.preparation import Prepared, is_presence_only, refuse_unknown
from igwr_bridge._models.workers.process import PackageFailed
from igwr_bridge._models.workers.r import package_version
from igwr_bridge._models.workers.session import workers
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._problem.names import find_term
from igwr_bridge._problem.places.repeats import place_numbers
from igwr_bridge._problem.problem import Problem, Term, columns_of

_SMALLEST, _LARGEST, _LARGEST_FOR_SLOPES = 4, 150, 30  # sizes of a basis
_LARGE = 5000  # rows, past which mgcv::bam fits
_AGREEMENT = 0.01  # of the linear predictor's range, between mgcv's and ours
_LARGE_WITH_TIME = 5e6  # rows times parameters squared, likewise
_NEARLY_FULL = 0.8  # of the basis, past which a smooth may be held back by it
_STRAIGHT = 1e-4  # the places' spread across a line, over that along it
_FULL = "The smooth uses most of its basis: a larger k might fit better."
_ON_A_LINE = (
    "The places lie on a straight line, so the GAM smooths along it. A place off the line has the "
    "coefficients of the nearest point on it."
)


@dataclass(frozen=True)
class GAMOptions:
    k: int | None  # None is a third of the places, at most _LARGEST
    smooth_slopes: bool | tuple[str, ...]
    k_time: int | None


def check_options(options: Mapping[str, Any]) -> GAMOptions:
    refuse_unknown("GAM", options, ("k", "smooth_slopes", "k_time"))
    k, slopes = options.get("k"), options.get("smooth_slopes", False)
    if isinstance(slopes, str):
        slopes = [slopes]
    if isinstance(slopes, Iterable):
        slopes = tuple(map(str, slopes))
    else:
        slopes = true_or_false("GAM's smooth_slopes", slopes)
    k_time = options.get("k_time")
    return GAMOptions(
        None if k is None else whole_number("GAM's k", k, _SMALLEST),
        slopes,
        None if k_time is None else whole_number("GAM's k_time", k_time, 2, 2000),
    )


def _smooth_columns(problem: Problem, settings: Settings) -> list[int]:
    slopes, terms = check_options(settings.options).smooth_slopes, [t.name for t in problem.terms]
    if isinstance(slopes, bool):
        return list(range(len(problem.columns))) * slopes
    try:
        return columns_of(problem, tuple(find_term(s, [*terms, *settings.absent]) for s in slopes))
    except InputError as error:
        raise InputError(f"In GAM's smooth_slopes: {error}") from None


def _line(problem: Problem) -> tuple[float, ...]:
    """The direction of the straight line that all places lie on, if there is one."""
    coords = problem.space.planar(problem.space.places)
    centred = np.unique(coords, axis=0) - coords.mean(axis=0)
    axes = np.linalg.svd(centred, full_matrices=False)[2]
    along, across = np.sort(centred @ axes[0]), np.ptp(centred @ axes[-1])
    # Tight clusters far apart are narrow too, but not beside the gaps between their places.
    straight = across <= min(_STRAIGHT * np.ptp(along), 0.1 * np.median(np.diff(along)))
    return tuple(axes[0].tolist()) if straight else ()


def _identifiable(problem: Problem) -> tuple[list[int], list[str]]:
    """The columns to keep, and the warnings on the others. A smooth holds any linear trend."""
    independent = independent_columns(problem.X) if problem.columns else []
    kept = independent
    for coords in (problem.space.planar(problem.space.places), problem.coords):
        assert coords is not None
        axes = coords[:, np.ptp(coords, axis=0) > 0]
        found = independent_columns(np.column_stack([axes, problem.X[:, kept]]))
        kept = [kept[c - axes.shape[1]] for c in found if c >= axes.shape[1]]
    names = problem.columns
    dependent = [name for c, name in enumerate(names) if c not in independent]
    warnings = [left_out_note(dependent)] if dependent else []
    if trends := [names[c] for c in independent if c not in kept]:
        warnings.append(
            f"The GAM left out {listed(trends)}: the smooth of place holds any linear trend in the "
            "coordinates, so such an effect is part of the intercept's map. Remove it from the "
            "formula."
        )
    return kept, warnings


def _spec(problem: Problem, kept: list[int], settings: Settings) -> GAMSpec:
    """mgcv takes no more parameters than rows, and no larger basis than there are places."""
    given, places = check_options(settings.options).k, int(place_numbers(problem.space).max()) + 1
    smooth = [c for c in _smooth_columns(problem, settings) if c in kept]
    # A forecast at the same places gains from a level for each, where they have rows enough.
    most = min(places, problem.n // 3) if settings.forecasting else places // 3
    k = max(_SMALLEST, min(_LARGEST, most)) if given is None else given
    room = problem.n - k - len(kept) - 1
    k_slopes = min(_LARGEST_FOR_SLOPES, k, room // (2 * len(smooth) or 1))
    if k > places or room < 1 or (smooth and k_slopes < _SMALLEST):
        raise Unavailable(
            f"{problem.n} rows at {places} places are too few for the GAM's smooths. Use fewer "
            "predictors or smooth_slopes, or a smaller k."
        )
    names = (tuple(problem.columns[c] for c in columns) for columns in (kept, smooth))
    return GAMSpec(next(names), next(names), k, k_slopes, problem.n > _LARGE, _line(problem))


def _time_spec(problem: Problem, spec: GAMSpec, size: int, settings: Settings) -> TimeSpec | None:
    """`size` counts the parameters without time."""
    time, room = problem.space.time, problem.n - size - 1
    if time is None or not np.ptp(time):
        return None
    timing = TimeSpec.suited(time, spec.k, room, check_options(settings.options).k_time)
    if timing.size > room:
        raise Unavailable(
            f"{problem.n} rows are too few for the GAM's smooths of place and time. Use fewer "
            "predictors or smooth_slopes, or a smaller k or k_time."
        )
    return timing


def _response_unit(problem: Problem) -> float:
    """mgcv's starting values and thresholds suit amounts that are roughly as large as counts."""
    family, mean = problem.family, float(np.average(problem.y, weights=problem.weights))
    amounts = family.estimates_dispersion and not family.least_squares
    return mean if amounts and not 1e-4 < mean < 1e8 else 1.0


def _in_unit(problem: Problem, unit: float) -> Problem:
    """The offset takes up the unit, so that the coefficients stay as they are."""
    if unit == 1:
        return problem
    offset = np.zeros(problem.n) if problem.offset is None else problem.offset
    return replace(problem, y=problem.y / unit, offset=offset - math.log(unit))


def _with_trend(problem: Problem, spec: GAMSpec) -> Problem:
    """All that the GAM leaves unpenalised, and that can therefore separate a response."""
    coords, count = spec.coordinates(problem.space, problem.space.places), len(problem.columns)
    trend = Term("the coordinates", tuple(range(count, count + coords.shape[1])))
    columns = (*problem.columns, *("" for _ in trend.columns))
    X = np.column_stack([problem.X, coords])
    return replace(problem, X=X, columns=columns, terms=(*problem.terms, trend))


def fit(problem: Problem, settings: Settings) -> Estimate:
    if settings.engine == "native":
        raise Unavailable(f"The GAM runs only in R, with mgcv. Use {argument('engine', 'auto')}.")
    if problem.space.matrix is not None:
        raise Unavailable("mgcv smooths over coordinates, and cannot take your distances.")
    kept, warnings = _identifiable(problem)
    data = Prepared(problem, kept, 1.0)
    spec = _spec(problem, kept, settings)
    size, smooths = spec.k + len(spec.smooth) * spec.k_slopes + len(kept), 1 + len(spec.smooth)
    time, timing, in_time = problem.space.time, _time_spec(problem, spec, size, settings), {}
    if time is not None and timing is not None:
        size, smooths, in_time = size + timing.size, smooths + 2, time_arguments(time, timing)
        spec = replace(spec, large=spec.large or problem.n * size**2 > _LARGE_WITH_TIME)
    passes = 1 if spec.large and problem.family.least_squares else 10 * smooths
    passes = min(passes, 10) if timing and spec.large else passes
    work = Workload("mgcv", problem.n, lambda n: 2 + n * (3e-4 * smooths + 1e-9 * passes * size**2))
    work.check(settings.time_limit, "Use fewer rows or smooth slopes")
    with workers(), work.deadline(settings.time_limit) as deadline:
        engine = f"mgcv {package_version('mgcv')}"
        warnings += separation_warning(_with_trend(data.problem, spec), deadline=deadline)
        unit = _response_unit(problem)
        reply, bases = call_mgcv(_in_unit(problem, unit), spec, deadline, **in_time)
    value = reply.value
    edf, dispersion = float(value["edf"][0]), unit * float(value["dispersion"][0])
    basis = None if time is None or timing is None else time_basis(time, timing, reply, unit)
    parameters = GAMParameters(value["beta"], value["covariance"] / unit, bases, basis)
    if "theta" in value:
        theta = min(float(value["theta"][0]), largest_theta(problem.y))
        problem = replace(problem, family=NegativeBinomial(theta))
    surface = GAMSurface(problem, spec, parameters, value["sp"], edf, dispersion)
    coefficients = surface.at(problem.space.places)[0]
    if timing is not None:
        offset = _in_unit(problem, unit).offset
        theirs = value["linear"] - (0.0 if offset is None else offset)
        gaps = row_products(problem.X[:, kept], coefficients) - theirs
        if not np.abs(gaps).max() <= _AGREEMENT * np.ptp(theirs) + 1e-8 * np.abs(theirs).max():
            raise PackageFailed(
                "The GAM's terms in time cannot be evaluated accurately. Look for a wild time or "
                "coordinate, or use a smaller k_time."
            )
    warnings += passed_on("mgcv", reply.warnings)
    if not value["converged"][0]:
        warnings.append("mgcv's iterations did not converge.")
    full = not (spec.smooth or timing) and edf - len(kept) > _NEARLY_FULL * spec.k
    if not problem.family.estimates_dispersion and is_presence_only(problem):
        full = False
        warnings.append(
            "The rows with events have next to no weight, as in presence-only data. A smooth can "
            "then peak at each of them, and the slopes go astray. Do not rely on this fit unless "
            f"it agrees with one under a small k, such as {argument('options', {'k': 10})}."
        )
    return Estimate(
        data.restore(coefficients),
        engine,
        enp=edf,
        settings={
            "k": spec.k,
            "smooth_slopes": list(spec.smooth),
            "k_slopes": spec.k_slopes if spec.smooth else None,
            "criterion": "fREML" if spec.large else "REML",
        }
        | ({"time": asdict(timing)} if timing else {}),
        facts=(
            ("Smooth of place", f"thin-plate, {spec.k} basis functions"),
            *([("Smooth of time", timing.in_words())] if timing else []),
        ),
        notes=(_FULL,) * full + (_ON_A_LINE,) * bool(spec.line),
        warnings=tuple(warnings),
        predictor=surface,
        family=problem.family,
    )


MODEL = Model(
    fit,
    check_options,
    caveat=(
        "The GAM is not one of the paper's models. It uses every predictor, and only its intercept "
        "varies unless smooth_slopes is set. Its standard errors are mgcv's Bayesian ones."
    ),
    restore=GAMSurface.restore,
    check_problem=_smooth_columns,
    package="mgcv",
    native=False,
    families=EVERY_FAMILY,
    estimates_shape=True,
    weighted=True,
    temporal=True,
    method=(
        "A generalised additive model (GAM; Wood 2017) had linear terms and a thin-plate smooth of "
        "place."
    ),
    references=(
        "Wood, S. N. (2017). Generalized Additive Models: An Introduction with R, 2nd edition. "
        "Chapman and Hall/CRC.",
    ),
)
