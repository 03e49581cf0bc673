"""IGWR-GP's options, checked, and what they mean for one problem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.spelling import literal, received
from igwr_bridge._models.contract import Settings
from igwr_bridge._models.igwr import options as igwr
from igwr_bridge._models.role_options import Role, RoleOptions, by_term, named, subset_rules
from igwr_bridge._numerics.subsets.rules import Rules
from igwr_bridge._problem.problem import INTERCEPT, Problem

Marks = bool | dict[str, bool]  # for all terms alike, or for just those that are marked


def check_options(given: Mapping[str, Any]) -> tuple[RoleOptions, Marks, Marks, tuple[str, ...]]:
    """Also which terms may curve, which may change over time, and which have that for a role."""
    roles = by_term("roles", given.get("roles"), "constant")
    timed = tuple(
        term for term, role in roles.items() if isinstance(role, str) and role == "temporal"
    )
    given = {**given, "roles": roles | dict.fromkeys(timed, "constant")}
    return (
        RoleOptions.checked("IGWR-GP", given, "curves", "temporal"),
        _marks("curves", given.get("curves"), "curve"),
        _marks("temporal", given.get("temporal"), "change over time"),
        timed,
    )


def _marks(option: str, value: Any, verb: str) -> Marks:
    if value is None or isinstance(value, bool | np.bool_):
        return value is None or bool(value)
    if isinstance(value, str):
        return {value: True}
    if isinstance(value, Iterable):
        # So that a column of an earlier fit's `roles` serves too.
        marks = list(value.items() if hasattr(value, "items") else ((t, True) for t in value))
        if all(isinstance(term, str) and isinstance(on, bool | np.bool_) for term, on in marks):
            return {term: bool(on) for term, on in marks}
    raise InputError(
        f"{option} must be {literal(True)}, {literal(False)} or the terms that may {verb}, as in "
        f"{literal(['a', 'b'])}; got {received(value)}."
    )


@dataclass(frozen=True)
class ResolvedOptions:
    """The options under the problem's own names. A bandwidth has become a role too."""

    roles: Mapping[str, Role]
    bandwidths: Mapping[str, float]  # finite
    curves: bool | tuple[str, ...]
    options: igwr.Options
    rules: Rules
    temporal: Mapping[str, bool | None]  # by term: whether it has a trend; None if the data decide

    def may_curve(self, term: str) -> bool:
        return self.curves if isinstance(self.curves, bool) else term in self.curves


def resolved(problem: Problem, settings: Settings) -> ResolvedOptions:
    """Refuses options and rules that this problem cannot meet."""
    given, marks, changing, timed = check_options(settings.options)
    roles, widths = given.named(problem, settings)
    curves = marks if isinstance(marks, bool) else _curved_terms(marks, problem, settings)
    options, rules = subset_rules(problem, settings, roles, given.rules)
    temporal = _temporal(problem, settings, roles, changing, timed)
    return ResolvedOptions(roles, widths, curves, options, rules.rules, temporal)


def _temporal(
    problem: Problem,
    settings: Settings,
    roles: Mapping[str, Role],
    changing: Marks,
    timed: tuple[str, ...],
) -> dict[str, bool | None]:
    """The role "constant" holds in time too, unless `temporal` names the term."""
    names = [INTERCEPT, *(term.name for term in problem.terms)]
    forced = named("roles", dict.fromkeys(timed, True), problem, settings)
    if isinstance(changing, bool):
        free = [name for name in names if changing and roles.get(name) != "constant"]
    else:
        free = [name for name, on in named("temporal", changing, problem, settings).items() if on]
    if problem.space.time is None and (asked := [*forced, *free * isinstance(changing, dict)]):
        raise InputError(
            f"{asked[0]!r} can change over time only if the rows have a time. Give time, or "
            "remove that from the options."
        )
    return {name: True if name in forced else None if name in free else False for name in names}


def _curved_terms(marks: dict[str, bool], problem: Problem, settings: Settings) -> tuple[str, ...]:
    wanted = tuple(name for name, on in named("curves", marks, problem, settings).items() if on)
    wide = [term.name for term in problem.terms if len(term.columns) > 1]
    for name in wanted:
        if name in (INTERCEPT, *wide):
            raise InputError(
                f"curves names {name!r}, but only a term of one numeric column can curve. "
                "Remove it from curves."
            )
    return wanted
