"""What IGWR-GP says about its own fit."""

import math

import numpy as np

from igwr_bridge._base.spelling import argument, literal
from igwr_bridge._families.links import Log
from igwr_bridge._models.contract import Settings
from igwr_bridge._models.igwr_gp.options import ResolvedOptions
from igwr_bridge._models.igwr_gp.setting import Setting, term_numbers
from igwr_bridge._models.notes import listed, separation_warning
from igwr_bridge._models.preparation import is_presence_only
from igwr_bridge._numerics.gp.design import CONSTANT
from igwr_bridge._numerics.gp.dispersion import left_out
from igwr_bridge._numerics.gp.estimation import Estimation
from igwr_bridge._numerics.gp.matern import Matern, SpaceTime
from igwr_bridge._numerics.gp.specification import FEWEST_ROWS, WIDEST_TRIED
from igwr_bridge._problem.problem import Problem

OURS = "IGWR-GP is this package's extension of IGWR, and not the paper's."
_STRONG = 7.0  # log odds
_COSTLY = 0.05  # of R²
_SHORT = 0.05  # of a total
_SATURATED = 0.75  # of the rows


def facts(problem: Problem, setting: Setting, state: Estimation) -> tuple[tuple[str, str], ...]:
    process, units, factors, found = state.fitted_process, setting.units, state.factors, []
    if (lasting := process.lasting if isinstance(process, SpaceTime) else process).variance:
        found.append(("Process in the intercept", _described(lasting, units.scale)))
    found += _of_time(problem, setting, state)
    if problem.family.least_squares:
        usual = np.quantile(factors.usual, [0.05, 0.95])
        low, high = np.sqrt(state.dispersion * units.weight * usual) * units.scale
        text = f"{low:.4g} to {high:.4g} in 90% of rows" if low < high else f"{low:.4g}"
        found.append(("Standard deviation of errors", text))
        if outliers := int((factors.inflation > 1).sum()):
            found.append(("Rows down-weighted as outliers", f"{outliers:,}"))
    return tuple(found)


def _described(process: Matern, scale: float) -> str:
    sd = math.sqrt(process.variance) * scale
    return f"Matérn, smoothness {process.smoothness:g}, standard deviation {sd:.4g}"


def _of_time(problem: Problem, setting: Setting, state: Estimation) -> list[tuple[str, str]]:
    space, era, process, found = problem.space, setting.era, state.fitted_process, []
    if era is None or space.clock is None:
        return []
    if isinstance(process, SpaceTime):
        reach = (
            f"{process.joint.range * setting.area.radius * space.radius:.4g} {space.unit}".strip()
        )
        lasts = f"{process.memory * era.radius:.4g} {space.clock.unit}"
        found.append(("Process in space and time", _described(process.joint, setting.units.scale)))
        found.append(("Its ranges", f"{reach}; {lasts}"))
    for name, t in term_numbers(problem).items():
        term = state.design.terms.get(t)
        if term and term.periods and (trend := state.selection.roles[t].trend):
            text = f"{trend.range * era.radius:.4g} {space.clock.unit}"
            found.append(
                (f"Range in time of {name}", text + "; it differs by place" * term.product)
            )
    return found


def of_selection(settings: Settings) -> tuple[str, ...]:
    if settings.p != "elbow":
        return (OURS,)
    return OURS, (
        f"IGWR-GP has no path of subsets, so with {argument('p', 'elbow')} it keeps the terms "
        "that are more probably in than out, as by default."
    )


def notes(
    problem: Problem, asked: ResolvedOptions, state: Estimation, enp: float
) -> tuple[str, ...]:
    spec, found = state.spec, [_barred(problem, asked, state)[0]]
    rows = state.sample.rows
    untried = [
        problem.terms[t].name
        for t in state.design.terms
        if t != CONSTANT and spec.fixed[t].varying is None and not spec.may_vary(t, rows)
    ]
    if untried:
        found.append(
            f"IGWR-GP held {listed(untried)} constant: it does not try a term that has over "
            f"{WIDEST_TRIED} columns, or that rests on fewer than {FEWEST_ROWS} rows. To let such "
            "a term vary, give it that role."
        )
    if enp > _SATURATED * problem.n:
        found.append(
            "The fit follows nearly every row, so its in-sample figures mean little. Judge it on "
            "held-out rows."
        )
    if isinstance(problem.family.link, Log):
        doubt = left_out(state.residuals(spec.limits.draws), state.precision)[1]
        if (short := -math.expm1(-float(np.median(doubt)) / 2)) > _SHORT:
            found.append(
                "A prediction is the posterior median of a row's mean. The process is uncertain "
                f"between places, so a sum of predictions at new places may be about {short:.0%} "
                "too low."
            )
    return tuple(text for text in found if text)


def _barred(problem: Problem, asked: ResolvedOptions, state: Estimation) -> tuple[str, float]:
    """Terms that the data want and max_correlation keeps out; and about what R² that costs."""
    selection, names = state.selection, [term.name for term in problem.terms]
    inside = sorted(selection.inside - {CONSTANT})
    pairs = {
        (t, other): role.log_odds
        for t, role in selection.roles.items()
        for other in inside
        if t != CONSTANT and asked.rules.conflicts[t, other] and role.log_odds > _STRONG
    }
    if not pairs:
        return "", 0.0
    # The response has a variance of 1, and a gain in log-likelihood is a share of the errors'.
    left = min(float(state.noise.mean()), 1.0) * problem.family.least_squares
    barred = "; ".join(f"{names[a]!r} with {names[b]!r}" for a, b in list(pairs)[:3])
    return (
        f"max_correlation={asked.options.max_correlation:g} bars {barred}, though the evidence "
        f"for both is strong. Raise max_correlation, or lift it with {literal(None)}."
    ), -left * math.expm1(-2 * max(pairs.values()) / problem.n)


def warnings(
    name: str, problem: Problem, asked: ResolvedOptions, state: Estimation, columns: list[int]
) -> tuple[str, ...]:
    found = separation_warning(problem, columns, state.sample.rows.deadline)
    if not found and not state.converged:
        found = (
            f"{name}'s local scoring did not converge; these are its last coefficients. Look for "
            "wild values, and check the offset and the weights.",
        )
    design = state.design
    if is_presence_only(problem) and (state.fitted_process.variance or design.functions):
        found += (
            "The rows with events have next to no weight, as in presence-only data. "
            f"{name} then follows single events, and its slopes can be far off. Give every term, "
            "and the intercept, a wide bandwidth or the role 'constant' in IGWR-GP's options.",
        )
    barred, cost = _barred(problem, asked, state)
    return (*found, barred) if cost > _COSTLY else found
