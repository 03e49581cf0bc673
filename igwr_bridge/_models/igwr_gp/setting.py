"""From a problem to the numerical core's terms: standard units, and orders that the data decide."""

import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.space import Places, Space
from igwr_bridge._models.contract import Settings
from igwr_bridge._models.igwr_gp.options import ResolvedOptions
from igwr_bridge._numerics.glm import glm
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.constants import Approximations, Priors
from igwr_bridge._numerics.gp.design import CONSTANT
from igwr_bridge._numerics.gp.periods import Periods
from igwr_bridge._numerics.gp.places import StudyArea, distinct_places
from igwr_bridge._numerics.gp.roles import Fixed
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.specification import Sample, Specification
from igwr_bridge._numerics.gp.terms import INTERCEPT, TermBasis
from igwr_bridge._problem import problem as problems
from igwr_bridge._problem.problem import Problem

_RANGES = 1e-6, 100.0  # of the area's radius: beyond these a given range changes nothing


def positions(space: Space, places: Places | None = None) -> Array:
    """(c, 3). On the sphere the axes are east, north and up, and distances are chords."""
    xyz = (space.points if places is None else space.points_of(places)).xyz.T
    return xyz[:, [1, 2, 0]] if space.longlat else xyz


def with_time(values: Array, era: StudyArea | None, time: Array | None) -> Array:
    """With the time in standard units as a last column, if the fit has any."""
    if era is None:
        return values
    assert time is not None
    return np.column_stack([values, era.points(time[:, None])])


def term_numbers(problem: Problem) -> dict[str, int]:
    return {problems.INTERCEPT: CONSTANT, **{t.name: at for at, t in enumerate(problem.terms)}}


@dataclass(frozen=True)
class Units:
    """The linear predictor is `level` plus `scale` times the core's."""

    level: float
    scale: float
    weight: float  # the prior weight that the core takes for 1


@dataclass(frozen=True, eq=False)
class Setting:
    area: StudyArea
    units: Units
    order: Ints  # of the problem's rows in `sample`
    sample: Sample
    spec: Specification
    era: StudyArea | None  # of the times, if they differ

    @classmethod
    def of(
        cls,
        problem: Problem,
        settings: Settings,
        asked: ResolvedOptions,
        limits: Approximations = Approximations(),  # noqa: B008  (it is frozen)
    ) -> "Setting":
        xyz, family = positions(problem.space), problem.family
        area = StudyArea.of(xyz)
        points, place = distinct_places(area.points(xyz))
        size = (Scaling.of(problem.X, by="rms").apply(problem.X) ** 2).sum(axis=1)
        time = problem.space.time
        timed = time is not None and np.ptp(time) and {*asked.temporal.values()} != {False}
        era = StudyArea.of(time[:, None]) if time is not None and timed else None
        X = with_time(problem.X, era, time)
        order = np.lexsort((size.round(8), problem.y, *X[:, len(problem.columns) :].T, place))
        deadline = Deadline(settings.time_limit)
        units, sample = _standardised(
            problem,
            PlacedRows(X[order], place[order], points, Eigenbasis.of(points, limits), deadline),
            order,
        )
        bases = _bases(problem, asked, sample, limits)
        names = {number: name for name, number in term_numbers(problem).items()}
        radius = area.radius * problem.space.radius
        fixed = {
            t: _fixed(names[t], t, asked, basis.straight(sample.rows.X), radius, len(points))
            for t, basis in bases.items()
        }
        if era is not None:
            periods = Periods.of(X[:, -1], limits)
            for t in (t for t in bases if asked.temporal[names[t]] is not False):
                bases[t] = replace(bases[t], periods=periods)
                fixed[t] = replace(fixed[t], temporal=asked.temporal[names[t]])
        priors = Priors().crowded(problem.n, sum(basis.width for basis in bases.values()) - 1)
        priors = priors.sceptical(problem.n) if settings.p == "bic" else priors
        count = settings.p if isinstance(settings.p, int) else None
        spec = Specification(family, bases, fixed, asked.rules, count, priors, limits)
        return cls(area, units, order, sample, spec, era)


def _standardised(problem: Problem, rows: PlacedRows, order: Ints) -> tuple[Units, Sample]:
    family, y = problem.family, problem.y[order]
    weights = np.ones(problem.n) if problem.weights is None else problem.weights[order]
    offset = np.zeros(problem.n) if problem.offset is None else problem.offset[order]
    if not family.least_squares:
        level = glm(rows.X[:, :0], y, family, weights, offset, rows.deadline).coefficients[0]
        return Units(float(level), 1.0, 1.0), Sample(rows, y, weights, offset + level)
    scaling = Scaling.of(y[:, None], weights, by="rms")
    units = Units(float(scaling.mean[0]), float(scaling.scale[0]), math.exp(np.log(weights).mean()))
    return units, Sample(rows, (y - units.level) / units.scale, weights / units.weight, offset)


def _bases(
    problem: Problem, asked: ResolvedOptions, sample: Sample, limits: Approximations
) -> dict[int, TermBasis]:
    """The intercept, then the terms from the most to the least correlated with the response."""
    X, found = sample.rows.X, {}
    for t, term in enumerate(problem.terms):
        if t not in asked.rules.exclude:
            cosines = limits.cosines * asked.may_curve(term.name)
            found[t] = TermBasis.of(X, np.array(term.columns), cosines)
    response = problem.family.start(sample.y, sample.weights) - sample.offset
    response = Scaling.of(response[:, None], by="rms").apply(response[:, None])[:, 0] / len(X)
    shares = {
        t: round(((response @ basis.straight(X)) ** 2).sum(), 8) for t, basis in found.items()
    }
    ordered = sorted(found, key=lambda t: (-shares[t], problem.terms[t].name))
    return {CONSTANT: INTERCEPT, **{t: found[t] for t in ordered}}


def _fixed(
    name: str, term: int, asked: ResolvedOptions, columns: Array, radius: float, places: int
) -> Fixed:
    role, reach, width = asked.roles.get(name), asked.bandwidths.get(name), columns.shape[1]
    return Fixed(
        included=term == CONSTANT or term in asked.rules.include,
        varying=False if places == 1 else None if role is None else role == "varying",
        range=reach and float(np.clip(reach / radius, *_RANGES)),
        # Mardia's, scaled to 3 for normal columns.
        kurtosis=float(np.mean((columns**2).sum(axis=1) ** 2)) * 3 / (width * (width + 2)),
    )
