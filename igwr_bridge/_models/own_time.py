"""How the new rows' times reach the functions that a user's model returns."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from igwr_bridge._base.arrays import frozen
from igwr_bridge._base.space import Places
from igwr_bridge._base.spelling import either
from igwr_bridge._problem.problem import Problem

# How many arguments each takes by position, before any time.
_USUAL = {"predict": 2, "coefficients_at": 1, "predict_interval": 3}
_NEARBY = (
    "A new row takes the mean coefficients of the nearest places, whatever their times. Return "
    "predict or coefficients_at, to let its own time count."
)


def bound(
    fields: Mapping[str, Any], problem: Problem, read: bool
) -> tuple[dict[str, Any], bool, tuple[str, ...]]:
    """The fields, whose functions now take `Places` first; whether time counts; and notes on that.

    `read` says whether the model looked at the training rows' times.
    """
    timed, names = problem.space.time is not None, [name for name in _USUAL if name in fields]
    ways = {name: _way(fields[name], _USUAL[name], read) if timed else "" for name in names}
    fields = {**fields, **{name: partial(_call, fields[name], ways[name]) for name in names}}
    if not timed or any(ways.values()):
        return fields, timed, ()
    if not read:
        return fields, False, (f"It ignores time: it never read {either('given.', 'input$')}time.",)
    return fields, True, () if names else (_NEARBY,)


def _way(function: Callable[..., Any], usual: int, read: bool) -> str:
    """How it takes the times: by "name", by "position", or not at all."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may have no signature
        return ""
    if any(p.name == "time" and p.kind is not p.POSITIONAL_ONLY for p in parameters):
        return "name"
    if read and any(p.kind is p.VAR_KEYWORD for p in parameters):
        return "name"
    required = [p for p in parameters[usual:] if p.default is p.empty]
    further = [p for p in required if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return "position" if further and further[0].name not in ("weights", "offset") else ""


def _call(function: Callable[..., Any], way: str, places: Places, *given: Any, **named: Any) -> Any:
    if not way:
        return function(*given, **named)
    assert places.time is not None
    if way == "name":
        return function(*given, **named, time=frozen(places.time))
    return function(*given, frozen(places.time), **named)
