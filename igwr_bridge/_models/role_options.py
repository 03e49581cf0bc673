"""The options that fix terms' roles and bandwidths, and the rules on the subset that follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from igwr_bridge._base.errors import InputError, one_of, positive_number, suggestion
from igwr_bridge._base.spelling import literal, received
from igwr_bridge._models.contract import Settings
from igwr_bridge._models.igwr import options as igwr
from igwr_bridge._models.igwr.rules import NamedRules, named_terms
from igwr_bridge._problem.names import find_term
from igwr_bridge._problem.problem import INTERCEPT, Problem

Role = Literal["absent", "constant", "varying"]

SHARED = ("max_correlation", "constraints")


@dataclass(frozen=True)
class RoleOptions:
    roles: Mapping[str, Role]
    bandwidths: Mapping[str, float]  # infinite for a constant
    rules: igwr.Options

    @classmethod
    def checked(cls, model: str, given: Mapping[str, Any], *own: str) -> "RoleOptions":
        """`own` are the model's further options."""
        known = ("roles", "bandwidths", *own, *SHARED)
        for name in given:
            if name not in known:
                raise InputError(
                    f"{model} has no option {name!r}.{suggestion(name, known)} "
                    f"Its options are {', '.join(known)}."
                )
        roles = by_term("roles", given.get("roles"), "constant")
        widths = by_term("bandwidths", given.get("bandwidths"), 25)
        return cls(
            {term: one_of(f"The role of {term!r}", role, Role) for term, role in roles.items()},
            {term: _bandwidth(term, width) for term, width in widths.items()},
            igwr.Options(**{name: given[name] for name in SHARED if name in given}),
        )

    def named(
        self, problem: Problem, settings: Settings
    ) -> tuple[dict[str, Role], dict[str, float]]:
        """Under the problem's own names: the roles, implied ones too, and the finite bandwidths."""
        roles: dict[str, Role] = named("roles", self.roles, problem, settings)
        widths: dict[str, float] = named("bandwidths", self.bandwidths, problem, settings)
        for name, width in widths.items():
            implied: Role = "constant" if width == math.inf else "varying"
            if roles.setdefault(name, implied) != implied:
                raise InputError(
                    f"{name!r} has the role {roles[name]!r}, but its bandwidth of {width:g} makes "
                    f"it {implied}. Remove it from roles or from bandwidths."
                )
        return roles, {name: width for name, width in widths.items() if width < math.inf}


def by_term(option: str, value: Any, example: object) -> dict[str, Any]:
    """Anything with `items`, so that a column of an earlier fit's `roles` serves too."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return {}
    if not hasattr(value, "items") or not all(isinstance(term, str) for term, _ in value.items()):
        raise InputError(
            f"{option} must go by term, as in {literal({'a': example})}; got {received(value)}."
        )
    # A NaN is what an absent term has for a bandwidth.
    return {term: v for term, v in value.items() if not (isinstance(v, float) and math.isnan(v))}


def _bandwidth(term: str, value: Any) -> float:
    if isinstance(value, float | str) and value in (math.inf, "inf", "Inf"):
        return math.inf
    return positive_number(f"The bandwidth of {term!r}", value)


def named(
    option: str, given: Mapping[str, Any], problem: Problem, settings: Settings
) -> dict[str, Any]:
    names, found = [term.name for term in problem.terms], {}
    for text, value in given.items():
        try:
            plain = INTERCEPT if text == "(Intercept)" else text
            name = find_term(plain, [INTERCEPT, *names, *settings.absent])
        except InputError as error:
            raise InputError(f"In {option}: {error}") from None
        if name in found:
            raise InputError(f"{option} names {name!r} twice. Remove one.")
        if name == INTERCEPT or name in names:
            found[name] = value
        # In a fold, a term may be constant.
        elif not settings.auxiliary and value not in ("absent", False):
            raise InputError(
                f"{option} names {name!r}, which is excluded or constant. Remove it from {option}."
            )
    return found


def subset_rules(
    problem: Problem, settings: Settings, roles: Mapping[str, Role], shared: igwr.Options
) -> tuple[igwr.Options, NamedRules]:
    """Refuses rules that this problem cannot meet. A term with a role is forced in or out."""
    names = [term.name for term in problem.terms]
    if roles.get(INTERCEPT) == "absent":
        raise InputError("The intercept is always in: its role can be 'constant' or 'varying'.")
    if isinstance(settings.p, int) and not names:
        raise InputError(f"p={settings.p} is too large: the formula has no terms. Leave p out.")
    options = replace(shared, include=settings.include, absent=settings.absent)
    included = named_terms(problem, options)[0]
    absent = tuple(name for name in names if roles.get(name) == "absent")
    if both := [name for name in included if name in absent]:
        raise InputError(f"{both[0]!r} is in include, but its role is 'absent'. Remove one.")
    forced = tuple(n for n in names if n in included or roles.get(n, "absent") != "absent")
    options = replace(options, include=forced, exclude=absent)
    try:
        rules = NamedRules(problem, np.atleast_2d(np.corrcoef(problem.X, rowvar=False)), options)
        if isinstance(settings.p, int) or not rules.rules.allows(()):
            rules.check(settings.p if isinstance(settings.p, int) else None)
    except InputError as error:
        if forced == included and not absent:
            raise
        hint = "A term with a fixed role or bandwidth counts as included, or if absent as excluded."
        raise InputError(f"{error} {hint}") from None
    return options, rules
