"""From the last state of the estimation to the fitted model, its roles and its ranges."""

import math
from dataclasses import replace

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import RoleEvidence
from igwr_bridge._models.igwr_gp.setting import Setting, term_numbers
from igwr_bridge._models.igwr_gp.stored import ProcessModel, as_state
from igwr_bridge._models.igwr_gp.surface import ProcessSurface, restore
from igwr_bridge._numerics.gp.design import CONSTANT, Design
from igwr_bridge._numerics.gp.estimation import Estimation
from igwr_bridge._numerics.gp.fields import Omitted
from igwr_bridge._numerics.gp.matern import SpaceTime
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.vecchia import Errors
from igwr_bridge._problem.problem import Problem, keep_columns

_TRACE_DRAWS = 64


def surface_of(
    problem: Problem, setting: Setting, state: Estimation
) -> tuple[ProcessSurface, float]:
    """The surface, which goes through its stored form as a loaded one does; and the trace."""
    design, solution, back = state.design, state.solution, np.argsort(setting.order)
    residuals = state.residuals(_TRACE_DRAWS)
    errors, weighted = state.precision.errors.variances, state.precision.times(residuals)
    # The hat matrix is I - N (Q - Q D S D' Q), for the errors' variances N.
    kept = state.precision.diagonal - (weighted[:, 1:] ** 2).sum(axis=1)
    enp = float(np.clip(problem.n - errors @ kept, solution.traces.sum(), problem.n))
    terms = sorted(set(design.terms) - {CONSTANT})
    used = keep_columns(problem, sorted(c for t in terms for c in problem.terms[t].columns))
    number = {CONSTANT: CONSTANT, **{t: at for at, t in enumerate(terms)}}
    rows = state.sample.rows
    posterior = Posterior(
        replace(rows, basis=rows.basis.leading(design.functions)),
        Design({number[t]: term for t, term in design.terms.items()}),
        solution.effects,
        _root(state),
        state.fitted_process,
        Errors(errors[back], rows.place[back]),
        residuals[back, 0],
        {number[t]: _omitted(state, t) for t in design.terms},
        state.spec.limits.kriging_neighbours,
    )
    units, traces = setting.units, _traces(state, terms, used, enp)
    dispersion = state.dispersion * state.factors.mean_inflation * units.scale**2 * units.weight
    trend = state.factors.trend
    trend = replace(trend, powers={number[t]: p for t, p in trend.powers.items() if t in number})
    left, optimism = max(problem.n - float(solution.traces.sum()), 1.0), _optimism(state)
    era = setting.era if is_timed(state) else None
    model = ProcessModel(
        posterior,
        setting.area,
        units,
        dispersion,
        trend,
        optimism,
        traces,
        left,
        era,
        _ranges(problem, setting, state),
    )
    return restore(used, as_state(used, model)), enp


def is_timed(state: Estimation) -> bool:
    return any(term.basis.periods for term in state.design.terms.values())


def _ranges(problem: Problem, setting: Setting, state: Estimation) -> dict[str, Array]:
    """By varying slope: ranges in the unit of distance, over their posterior probabilities."""
    found, unit = {}, setting.area.radius * problem.space.radius
    for t, term in state.design.terms.items():
        if t != CONSTANT and term.functions and (surface := state.selection.roles[t].surface):
            found[problem.terms[t].name] = np.array(surface.ranges) * [[unit], [1.0]]
    return found


def _optimism(state: Estimation) -> float:
    """Akaike's final prediction error, for the variance parameters that the rows have chosen."""
    kinds, n = [kind for _, kind in state.design.spans], len(state.response)
    ranges = kinds.count("surface") + kinds.count("trend") + bool(state.fitted_process.variance)
    further = kinds.count("product") + 3 * isinstance(state.fitted_process, SpaceTime)
    slopes = sum(not state.spec.fixed[t].included for t in state.design.terms)
    count = slopes + kinds.count("curve") + 2 * ranges + further + len(state.factors.trend.powers)
    share = min(
        (count + state.family.estimates_dispersion + len(state.family.parameters)) / n, 1 / 3
    )
    return (1 + share) / (1 - share)


def _root(state: Estimation) -> Array:
    """With Kass and Steffey's (1989) allowance for doubt about each Matérn block's variance."""
    columns = [state.solution.root]
    for (term, kind), move in state.solution.sensitivities.items():
        if kind in ("surface", "trend") and (own := getattr(state.selection.roles[term], kind)):
            columns.append(move * math.sqrt(own.doubt))
    return np.column_stack(columns)


def _omitted(state: Estimation, term: int) -> Omitted:
    role, columns, variance = state.selection.roles[term], state.design.terms[term], 0.0
    if columns.curved and (curve := columns.basis.curve):
        # The straight part is the least-squares line of these rows. Others would give another.
        z = columns.basis.straight(state.sample.rows.X)[:, 0]
        effect = curve(z) @ state.solution.effects[state.design.spans[term, "curve"]]
        variance = float(np.mean((z * effect) ** 2)) / len(z)
    found = Omitted()
    if role.surface and columns.functions:
        found = replace(found, surface=role.surface.mixture)
    elif role.surface:
        variance += role.varying * role.surface.spread
    if role.trend and columns.periods:
        found = replace(found, trend=role.trend.mixture)
    elif role.trend:
        # A random walk that has this spread over the rows' times goes on at this rate.
        spread = role.temporal * role.trend.spread
        variance += spread
        found = replace(found, drift=6 * spread / float(np.ptp(state.sample.rows.X[:, -1])))
    return replace(found, variance=variance)


def _traces(state: Estimation, terms: list[int], used: Problem, enp: float) -> Array:
    """A curve's degrees of freedom are no coefficient's. The intercept has the process's."""
    own = dict.fromkeys(state.design.terms, 0.0)
    for (term, kind), span in state.design.spans.items():
        own[term] += float(state.solution.traces[span].sum()) * (kind != "curve")
    traces = np.full(1 + len(used.columns), own[CONSTANT] + enp - state.solution.traces.sum())
    for t, kept in zip(terms, used.terms, strict=True):
        traces[np.add(kept.columns, 1)] = own[t] / len(kept.columns)
    return traces


def evidence_of(problem: Problem, state: Estimation) -> dict[str, RoleEvidence]:
    found, inside = {}, state.design.terms
    for name, t in term_numbers(problem).items():
        if (role := state.selection.roles.get(t)) is not None:
            varying, temporal = role.included * role.varying, role.included * role.temporal
            curved, timed = (
                t in inside and inside[t].curved,
                t in inside and bool(inside[t].periods),
            )
            if t == CONSTANT:
                joint = state.joint.probability if state.joint else 0.0
                varying = 1 - (1 - varying) * (1 - state.process.probability) * (1 - joint)
                temporal, timed = 1 - (1 - temporal) * (1 - joint), timed or joint > 0.5
            shares = np.clip([role.included, varying, role.included * role.curved, temporal], 0, 1)
            included, varying, bent, temporal = shares.tolist()
            found[name] = RoleEvidence(curved, included, varying, bent, timed, temporal)
    return found


def ranges_of(problem: Problem, setting: Setting, state: Estimation) -> Array:
    """By coefficient, in the unit of distance: infinite if constant, and NaN if absent."""
    ranges = np.full(1 + len(problem.columns), np.nan)
    for t, term in state.design.terms.items():
        surface = state.selection.roles[t].surface
        own = 0 if t == CONSTANT else 1 + term.basis.columns
        ranges[own] = surface.range if surface and term.functions else math.inf
    if isinstance(process := state.fitted_process, SpaceTime):
        ranges[0] = max(process.lasting, process.joint, key=lambda part: part.variance).range
    elif process.variance:
        ranges[0] = process.range
    return ranges * setting.area.radius * problem.space.radius
