"""Calls back into R: a user's function as an own model, and the encoding of a fold."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Ints
from igwr_bridge._models.custom import ModelInput
from igwr_bridge._problem.formula.parsing import GivenFold
from igwr_bridge._r_bridge.signals import interrupts_to_r
from igwr_bridge._r_bridge.wire import decode, encode

RFunction = Callable[[Any], Any]

_FIELDS = (
    *("y", "X", "columns", "coords", "longlat", "p", "options", "distances"),
    *("family", "weights", "offset", "time", "theta"),
)
_ARGUMENTS = {
    "coefficients_at": ("coords",),
    "predict": ("X", "coords"),
    "predict_interval": ("X", "coords", "level"),
}


def own_model(function: RFunction) -> Callable[[ModelInput], Any]:
    def model(given: ModelInput) -> Any:
        def distances(rows: Any) -> Any:
            return encode(given.distances(decode(rows).astype(np.intp) - 1))

        # R gets every field from a copy, and only what its function read is then read here.
        copy = replace(given, distances=distances, _read=set())
        reply = _ask_r(function, {name: getattr(copy, name) for name in _FIELDS})
        for name in set(reply["read"]).intersection(_FIELDS):
            getattr(given, name)
        fields = reply["fields"] if isinstance(reply["fields"], dict) else {}
        for name, arguments in _ARGUMENTS.items():
            if callable(fields.get(name)):
                fields[name] = _calling(fields[name], arguments, name in reply["timed"])
        return fields

    return model


def fold_encoder(function: RFunction) -> Callable[[Ints, Ints], GivenFold]:
    def encode_fold(kept: Ints, held: Ints) -> GivenFold:
        reply = _ask_r(function, {"kept": kept + 1, "held": held + 1})
        # An empty list loses its names.
        columns = {term: dict(own) for term, own in dict(reply["columns"]).items()}
        return GivenFold(columns, reply["unseen"], reply["whole"])

    return encode_fold


def _calling(function: RFunction, names: tuple[str, ...], timed: bool) -> Callable[..., Any]:
    """Its signature says whether the R function takes the new rows' times."""

    def with_time(*given: Any, time: Any, weights: Any = None, offset: Any = None) -> Any:
        more = {"time": time, "weights": weights, "offset": offset}
        more = {name: value for name, value in more.items() if value is not None}
        return _ask_r(function, dict(zip(names, given, strict=True)) | more)

    def without_time(*given: Any, weights: Any = None, offset: Any = None) -> Any:
        return with_time(*given, time=None, weights=weights, offset=offset)

    return with_time if timed else without_time


def _ask_r(function: RFunction, argument: Any) -> Any:
    """Call a function that R has wrapped, so that none of R's jumps crosses Python's frames."""
    encoded = encode(argument)
    with interrupts_to_r():
        reply = decode(function(encoded))
    if reply["status"] == "interrupted":
        raise KeyboardInterrupt
    if reply["status"] != "ok":
        raise RuntimeError(reply["error"])
    return reply["value"]
