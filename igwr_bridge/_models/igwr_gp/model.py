"""IGWR-GP and its simplest case, kriging, as registered models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.limits import memory_budget
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings
from igwr_bridge._models.fitted import widened
from igwr_bridge._models.igwr.rules import SPARE_ROWS
from igwr_bridge._models.igwr_gp import outcome, remarks
from igwr_bridge._models.igwr_gp.options import ResolvedOptions, check_options, resolved
from igwr_bridge._models.igwr_gp.setting import Setting
from igwr_bridge._models.igwr_gp.surface import restore
from igwr_bridge._models.preparation import prepare, warning_of
from igwr_bridge._models.role_options import SHARED
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gp.rounds import estimate
from igwr_bridge._problem.problem import INTERCEPT, Problem

_MOST_COLUMNS = 400  # the equations of all their blocks are held at once
_BYTES_A_ROW, _BYTES_A_VALUE = 2_000, 80


def _check(name: str, problem: Problem) -> None:
    if problem.space.matrix is not None:
        raise Unavailable(
            f"{name} needs coordinates, and does not take your own distances: a Matérn function of "
            "travel times or other such distances need not be a valid covariance. Leave the "
            "distances out, or use IGWR-M."
        )
    columns = len(problem.columns)
    if columns > _MOST_COLUMNS:
        raise Unavailable(
            f"{name} takes at most {_MOST_COLUMNS} columns, and the formula has {columns:,}. Use "
            "fewer predictors, or merge a category's levels."
        )
    if problem.n > (most := memory_budget() // (_BYTES_A_ROW + _BYTES_A_VALUE * columns)):
        raise Unavailable(
            f"{name} would not fit in memory on {problem.n:,} rows: with these predictors its "
            f"limit is {most:,} rows. Use fewer rows or predictors."
        )


def _estimate(name: str, problem: Problem, settings: Settings, asked: ResolvedOptions) -> Estimate:
    setting = Setting.of(problem, settings, asked)
    state = estimate(setting.spec, setting.sample)
    surface, enp = outcome.surface_of(problem, setting, state)
    check_time(setting.sample.rows.deadline)
    coefficients, linear = surface.at_rows()
    columns = [problem.columns.index(column) for column in surface.columns]
    ranges = outcome.ranges_of(problem, setting, state)
    for term, width in asked.bandwidths.items():
        own = next((np.add(t.columns, 1) for t in problem.terms if t.name == term), 0)
        ranges[own] = np.where(np.isfinite(ranges[own]), width, ranges[own])
    return Estimate(
        widened(coefficients, columns, problem),
        engine="native",
        selected=tuple(term.name for term in surface.problem.terms),
        bandwidth=ranges,
        by_coefficient=True,
        enp=enp,
        facts=remarks.facts(problem, setting, state),
        warnings=()
        if settings.auxiliary
        else remarks.warnings(name, problem, asked, state, columns),
        notes=remarks.notes(problem, asked, state, enp),
        predictor=surface,
        linear=linear,
        evidence=outcome.evidence_of(problem, state),
        family=state.family if state.family.parameters else None,
    )


def _fit(problem: Problem, settings: Settings) -> Estimate:
    _check("IGWR-GP", problem)
    asked = resolved(problem, settings)
    shown: dict[str, Any] = {
        "p": settings.p,
        "max_correlation": asked.options.max_correlation,
        "constraints": list(asked.options.constraints),
        "roles": dict(asked.roles),
        "bandwidths": dict(asked.bandwidths),
        "curves": asked.curves if isinstance(asked.curves, bool) else list(asked.curves),
    }
    if problem.space.time is not None:
        shown["temporal"] = [name for name, may in asked.temporal.items() if may is not False]
        shown["roles"] = dict(asked.roles) | {
            n: "temporal" for n, must in asked.temporal.items() if must
        }
    found = _estimate("IGWR-GP", problem, settings, asked)
    notes = (*remarks.of_selection(settings), *found.notes)
    return replace(found, settings=shown, optimal=False, notes=notes)


def _krige(problem: Problem, settings: Settings) -> Estimate:
    _check("Kriging", problem)
    prepared = prepare(problem, scale=False)
    kept = prepared.problem
    if len(kept.columns) > problem.n - SPARE_ROWS:
        raise InputError(
            f"Kriging needs {len(kept.columns) + SPARE_ROWS} rows for {len(kept.columns)} columns, "
            f"and has {problem.n}. Use fewer predictors, or let IGWR-GP choose among them."
        )
    roles = {term.name: "constant" for term in kept.terms if term.name != INTERCEPT}
    options = {"roles": roles, "curves": False, "max_correlation": None}
    settings = replace(settings, p="aicc", include=(), options=options)
    found = _estimate("Kriging", kept, settings, resolved(kept, settings))
    coefficients = widened(np.asarray(found.coefficients), prepared.kept, problem)
    ranges = widened(np.asarray(found.bandwidth), prepared.kept, problem, np.nan)
    found = replace(found, coefficients=coefficients, bandwidth=ranges)
    return warning_of(found, prepared.left_out)


def _no_options(given: Mapping[str, Any]) -> None:
    for name in given:
        raise InputError(f"Kriging has no option {name!r}, nor any other. IGWR-GP has options.")


_VECCHIA = (
    "Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes. "
    "Journal of the Royal Statistical Society B, 50(2), 297-312."
)

MODEL = Model(
    _fit,
    check_options,
    caveat=(
        "Ours, not the paper's. Each term is absent, constant or varying, and may be curved; each "
        "role has a posterior probability. A bandwidth is the range of a Matérn process, and a "
        "standard error is a posterior standard deviation. The coefficient of a curved term is its "
        "straight part."
    ),
    uses_p=True,
    restore=restore,
    arguments=SHARED,
    check_problem=resolved,
    scale_free=True,
    families=EVERY_FAMILY,
    weighted=True,
    temporal=True,
    estimates_shape=True,
    method=(
        "IGWR-GP, igwr-bridge's own extension of IGWR, gave the intercept and each varying slope a "
        "Matérn Gaussian-process prior, and chose the subset, each term's role (constant or "
        "varying, straight or curved) and its range by the marginal likelihood, with Vecchia's "
        "approximation for the intercept and an eigenfunction basis for the slopes. Where the "
        "residuals of a Gaussian response called for it, it let their variance differ by row and "
        "down-weighted outliers."
    ),
    references=(
        "Gelfand, A. E., Kim, H.-J., Sirmans, C. F. and Banerjee, S. (2003). Spatial modeling with "
        "spatially varying coefficient processes. Journal of the American Statistical Association, "
        "98(462), 387-396.",
        _VECCHIA,
    ),
)

KRIGING = Model(
    _krige,
    _no_options,
    caveat=(
        "IGWR-GP with every term in, constant and straight: only the intercept varies. Its "
        "bandwidth is the range of a Matérn process."
    ),
    restore=restore,
    scale_free=True,
    families=EVERY_FAMILY,
    weighted=True,
    temporal=True,
    estimates_shape=True,
    method=(
        "Kriging had constant slopes for all terms and a Matérn Gaussian process in the intercept, "
        "estimated by the marginal likelihood with Vecchia's approximation."
    ),
    references=(_VECCHIA,),
)
