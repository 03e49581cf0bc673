"""IGWR-G and IGWR-L as entries in a comparison."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from igwr_bridge._base.errors import InputError, suggestion
from igwr_bridge._models.contract import Estimate, Model, Settings, Step
from igwr_bridge._models.igwr.options import Bandwidth, Options
from igwr_bridge._models.igwr.selection import Selection
from igwr_bridge._problem.problem import Problem

# What `compare` hands to both, and a user may set for one of them alone.
OWN_OPTIONS = ("sigma", "max_correlation", "constraints", "solver", "tol", "max_iter", "sums")


def check_options(given: Mapping[str, Any]) -> Options:
    for name in given:
        if name not in OWN_OPTIONS:
            raise InputError(
                f"IGWR has no option {name!r}.{suggestion(name, OWN_OPTIONS)} "
                f"Its options are {', '.join(OWN_OPTIONS)}."
            )
    return Options.checked(**given)


def _selection(bandwidth: Bandwidth, problem: Problem, settings: Settings) -> Selection:
    shared = {name: getattr(settings, name) for name in ("include", "time_limit", "absent")}
    options = replace(check_options(settings.options), bandwidth=bandwidth, **shared)
    return Selection(problem, options)


def steps_up_to(
    most: int, bandwidth: Bandwidth, problem: Problem, settings: Settings
) -> list[Step]:
    """The path below a p that was given as a number."""
    return _selection(bandwidth, problem, settings).path("aicc", most)[1]


def check_rules(problem: Problem, settings: Settings) -> None:
    """Refuse rules that cannot be met, before any model runs."""
    p = settings.p if isinstance(settings.p, int) else None
    _selection("global", problem, settings).named.check(p)


def _fit(bandwidth: Bandwidth, problem: Problem, settings: Settings) -> Estimate:
    selection = _selection(bandwidth, problem, settings)
    record, steps = selection.fit(settings.p)
    surface, notes = record.surface(problem), record.notes
    if bandwidth == "local":
        low, high = np.min(record.bandwidth), np.max(record.bandwidth)
        notes += (f"The bandwidth shown is the median; it runs from {low:.4g} to {high:.4g}.",)
    return Estimate(
        record.widen(record.at_rows.coefficients, problem),
        engine="native",
        selected=record.selected,
        bandwidth=record.bandwidth,
        enp=record.enp,
        singular=record.at_rows.singular,
        steps=tuple(steps),
        settings=selection.options.settings(settings.p),
        notes=notes,
        warnings=record.warnings,
        coefficients_at=lambda places: record.widen(surface.coefficients_at(places)[0], problem),
        detail=record,
    )


_CAVEAT = (
    "The subset is exact at the bandwidth found, and the two together are a partial minimum of "
    "the objective, not always its global one. The bandwidth shown is that of the equivalent "
    "Gaussian kernel; it depends on sigma."
)
GLOBAL = Model(partial(_fit, "global"), check_options, _CAVEAT, uses_p=True)
LOCAL = Model(partial(_fit, "local"), check_options, _CAVEAT, uses_p=True)
MODELS = {"IGWR-G": GLOBAL, "IGWR-L": LOCAL}
