"""GTWR's options, checked and turned into what the numerics take."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, get_args

from igwr_bridge._base.errors import InputError, one_of, positive_number, received, true_or_false
from igwr_bridge._base.spelling import argument
from igwr_bridge._models import basic
from igwr_bridge._models.preparation import refuse_unknown
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec, Holdout
from igwr_bridge._numerics.gtwr.kernel import Metric

_SHARED = ("kernel", "adaptive", "criterion", "bandwidth")
_OWN = ("tau", "past_only", "holdout", "horizon", "distance", "lambda", "ksi")
_LARGEST_TAU = 1e60


def spec_from(options: Mapping[str, Any], forecasting: bool = False) -> GTWRSpec:
    refuse_unknown("GTWR", options, (*_SHARED, *_OWN))
    shared = basic.spec_from("GTWR", {name: options[name] for name in _SHARED if name in options})
    given = {name: options[name] for name in _OWN if options.get(name) is not None}
    metric, ksi = _distance(given)
    past_only = true_or_false("GTWR's past_only", given.get("past_only", ksi is not None))
    horizon = positive_number("GTWR's horizon", given["horizon"]) if "horizon" in given else None
    usual = "future" if horizon or (forecasting and shared.criterion == "cv") else "place"
    holdout: Any = one_of("GTWR's holdout", given.get("holdout", usual), get_args(Holdout))
    if horizon and holdout != "future":
        raise InputError(f"GTWR's horizon goes with {argument('holdout', 'future')} only.")
    if shared.criterion == "aicc" and holdout != "row" and given.keys() & {"holdout", "horizon"}:
        raise InputError(
            f"AICc judges each row by its own fit, and cannot hold out a place or the future. "
            f"Give GTWR {argument('criterion', 'cv')}."
        )
    return GTWRSpec(shared, metric, ksi, past_only, holdout, horizon)


def _distance(given: Mapping[str, Any]) -> tuple[Metric | None, float | None]:
    """The metric, unless it is to be searched; and GWmodel's angle, if the distance is that one."""
    theirs = given.keys() & {"lambda", "ksi"}
    name = given.get("distance", "gwmodel" if theirs else "euclidean")
    name = one_of("GTWR's distance", name.lower() if isinstance(name, str) else name, _DISTANCES)
    if theirs if name == "euclidean" else "tau" in given:
        raise InputError(
            f"GTWR's tau belongs to {argument('distance', 'euclidean')}, and lambda and ksi to "
            f"{argument('distance', 'gwmodel')}. Give the options of one distance."
        )
    if name == "euclidean":
        if "tau" not in given:
            return None, None
        return Metric(1.0, math.sqrt(_up_to("tau", given["tau"], _LARGEST_TAU))), None
    ksi = _up_to("ksi, an angle in radians,", given.get("ksi", 0.0), math.pi)
    if "lambda" not in given:
        return None, ksi
    share = _up_to("lambda", given["lambda"], 1.0)
    return Metric(share, 1 - share, ksi), ksi


_DISTANCES = ("euclidean", "gwmodel")


def _up_to(option: str, value: Any, most: float) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 <= float(value) <= most
    ):
        limits = "0 or more" if most == _LARGEST_TAU else f"from 0 to {most:.5g}"
        raise InputError(
            f"GTWR's {option} must be a finite number, {limits}; got {received(value)}."
        )
    return float(value)


def as_options(metric: Metric) -> dict[str, Any]:
    """The options that give this metric."""
    if metric.ksi is None:
        return {"distance": "euclidean", "tau": float(f"{metric.time**2:.15g}")}  # as it was given
    return {"distance": "gwmodel", "lambda": metric.space, "ksi": metric.ksi}
