"""IGWR-M as a registered model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from igwr_bridge._base import criteria
from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.progress import stage
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings, Step
from igwr_bridge._models.igwr_m import remarks
from igwr_bridge._models.igwr_m.options import ResolvedOptions, check_options, resolved
from igwr_bridge._models.igwr_m.surface import LayerSurface, chosen, design_of, restore
from igwr_bridge._models.role_options import SHARED
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.layers import constants, uncertainty
from igwr_bridge._numerics.layers.basis import MultiresolutionBasis
from igwr_bridge._numerics.layers.cache import LEVEL_BOUND
from igwr_bridge._numerics.layers.design import INTERCEPT
from igwr_bridge._numerics.layers.estimation import LayerFit, LayerProblem
from igwr_bridge._numerics.layers.search import FixedRoles
from igwr_bridge._numerics.layers.size import check_size
from igwr_bridge._numerics.layers.subsets import AllowedSubsets
from igwr_bridge._problem import problem as problems
from igwr_bridge._problem.problem import Problem


def _term_numbers(problem: Problem) -> dict[str, int]:
    terms = {term.name: at for at, term in enumerate(problem.terms)}
    return {problems.INTERCEPT: INTERCEPT, **terms}


def layer_problem(problem: Problem, settings: Settings, asked: ResolvedOptions) -> LayerProblem:
    deadline, terms = Deadline(settings.time_limit), _term_numbers(problem)
    basis = MultiresolutionBasis(problem.space, _ties(problem), constants.CURRENT)
    fixed = FixedRoles(
        frozenset(terms[name] for name, role in asked.roles.items() if role == "constant"),
        frozenset(terms[name] for name, role in asked.roles.items() if role == "varying"),
        {
            terms[name]: float(
                np.clip(math.log2(basis.top / width), -LEVEL_BOUND, LEVEL_BOUND).round(10)
            )
            for name, width in asked.bandwidths.items()
        },
        {terms[name]: texture == "smooth" for name, texture in asked.textures.items()},
    )
    plain = problem.offset is None or problem.family.least_squares
    offset = np.zeros(problem.n) if plain else np.asarray(problem.offset)[basis.order]
    design, family = design_of(problem, basis), problem.family
    return LayerProblem(
        design, family, offset, fixed, "bic" if settings.p == "bic" else "aicc", deadline
    )


def _ties(problem: Problem) -> Array:
    """Ranks of the rows that depend on no unit, and on no order of rows or columns."""
    distance = (Scaling.of(problem.X, by="rms").apply(problem.X) ** 2).sum(axis=1)
    return np.argsort(np.lexsort((distance.round(8), problem.y))).astype(float)


def _fit(problem: Problem, settings: Settings) -> Estimate:
    asked = resolved(problem, settings)
    # Along a path, each search starts near its end.
    searches = max(len(asked.sizes) / 2, 1.0)
    check_size(problem.n, len(problem.columns), searches, problem.family.least_squares)
    layered, steps = layer_problem(problem, settings, asked), tuple[Step, ...]()
    if asked.sizes:
        outcome, steps = _elbow(problem, layered, asked)
    else:
        outcome = layered.solve(
            AllowedSubsets(asked.rules, settings.p if isinstance(settings.p, int) else None)
        )
    roles, basis = outcome.fit.roles, layered.design.basis
    selected = tuple(problem.terms[term].name for term in roles.subset)
    scales = {o if o < 0 else roles.subset.index(o): scale for o, scale in roles.scales.items()}
    working = outcome.response, outcome.fit.cache.weights
    surface = LayerSurface(chosen(problem, selected), basis, scales, *working)
    coefficients = np.zeros((problem.n, 1 + len(problem.columns)))
    coefficients[:, outcome.fit.columns] = surface.at_rows()
    textures = {
        name: "smooth" if roles.scales[term].smooth else "rough"
        for name, term in _term_numbers(problem).items()
        if term in roles.scales
    }
    check_time(layered.deadline)
    enp = float(surface.traces().sum())
    return Estimate(
        coefficients,
        engine="native",
        selected=selected,
        bandwidth=_bandwidths(problem, asked, outcome),
        by_coefficient=True,
        enp=enp,
        optimal=outcome.proven,
        steps=steps,
        settings=_shown(settings, asked, textures),
        facts=remarks.facts(textures, outcome.proven),
        notes=remarks.notes(settings, outcome),
        warnings=() if settings.auxiliary else remarks.warnings(problem, asked, outcome, enp),
        predictor=surface,
    )


def _elbow(
    problem: Problem, layered: LayerProblem, asked: ResolvedOptions
) -> tuple[LayerFit, tuple[Step, ...]]:
    """The fit at each feasible p, each search starting where the last one ended."""
    design, steps, start = layered.design, list[Step](), None
    for size in asked.sizes:
        with stage(f"p={size}"):
            outcome = layered.solve(AllowedSubsets(asked.rules, size), start)
        start, enp = outcome.fit.roles, float(uncertainty.traces(outcome.fit).sum())
        deviance = layered.family.deviance(
            design.y, layered.family.mean(outcome.eta), design.weights
        )
        names = tuple(problem.terms[term].name for term in start.subset)
        steps.append(Step(names, deviance, layered.family.aicc(deviance, enp, problem.n)))
        if criteria.elbow([step.rss for step in steps]) == len(steps) - 1:
            best = outcome
    return best, tuple(steps)


def _bandwidths(problem: Problem, asked: ResolvedOptions, outcome: LayerFit) -> Array:
    widths = np.full(1 + len(problem.columns), np.nan)
    widths[outcome.fit.columns] = np.inf
    scales, top = outcome.fit.roles.scales, outcome.fit.cache.basis.top
    for name, term in _term_numbers(problem).items():
        if term in scales:
            columns = 0 if term == INTERCEPT else np.add(problem.terms[term].columns, 1)
            widths[columns] = asked.bandwidths.get(name, top / 2 ** scales[term].level)
    return widths


def _shown(
    settings: Settings, asked: ResolvedOptions, textures: dict[str, str]
) -> Mapping[str, Any]:
    return {
        "p": settings.p,
        "kernel": "bisquare",
        "max_correlation": asked.options.max_correlation,
        "constraints": list(asked.options.constraints),
        "roles": dict(asked.roles),
        "bandwidths": dict(asked.bandwidths),
        "textures": textures,
    }


MODEL = Model(
    _fit,
    check_options,
    caveat=(
        "Ours, not the paper's. Each term is absent, constant, or varies at its own bandwidth: the "
        "radius of a bisquare kernel below which detail is mostly smoothed away. The roles are "
        "locally best. Unless p='bic', the role 'varying' serves prediction and is not "
        "evidence of variation. " + remarks.SHRINKS
    ),
    uses_p=True,
    restore=restore,
    arguments=SHARED,
    check_problem=resolved,
    scale_free=True,
    families=EVERY_FAMILY,
    weighted=True,
    method=(
        "IGWR-M, igwr-bridge's own extension of IGWR, made each term absent, constant or varying "
        "at its own scale: a varying coefficient was a constant plus layers of bisquare kernels at "
        "halving radii, and roles and bandwidths were chosen by a penalised marginal likelihood."
    ),
)
