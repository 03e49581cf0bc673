"""A user's own model, as an entry in a comparison."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, frozen
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.space import Places
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.problem import INTERCEPT, Problem

_FIELDS = ("coefficients", "enp", "bandwidth", "note", "coefficients_at")


@dataclass(frozen=True, eq=False)
class ModelInput:
    """What a user's model is given. Its arrays are read-only."""

    y: Array  # (n,)
    X: Array  # (n, m), without the intercept
    columns: tuple[str, ...]
    coords: Array | None  # (n, 2)
    longlat: bool
    distances: Callable[..., Array]  # distances(rows) is (rows, n); distances() is (n, n)
    p: int | str
    options: Mapping[str, Any]


def as_model(function: Callable[[ModelInput], Any]) -> Model:
    caveat = "The user's own model."
    return Model(partial(_fit, function), lambda options: options, caveat)


def _fit(function: Callable[[ModelInput], Any], problem: Problem, settings: Settings) -> Estimate:
    coords = None if problem.coords is None else frozen(problem.coords)
    where = coords, problem.longlat, problem.distances
    result = function(
        ModelInput(problem.y, problem.X, problem.columns, *where, settings.p, settings.options)
    )
    fields = dict(result) if isinstance(result, Mapping) else {"coefficients": result}
    if "coefficients" not in fields or set(fields) - set(_FIELDS):
        raise InputError(
            f"A model's dict needs 'coefficients', and may hold {listed(_FIELDS[1:])}; "
            f"got {listed(list(fields))}."
        )
    coefficients = _coefficients(fields["coefficients"], problem, problem.n)
    used, at = coefficients[:, 1:] != 0, fields.get("coefficients_at")

    def coefficients_at(places: Places) -> Array:
        assert at is not None
        return _coefficients(at(places.coords), problem, len(places))

    return Estimate(
        coefficients,
        local_subsets=bool((used != used[0]).any()),
        bandwidth=None if fields.get("bandwidth") is None else float(fields["bandwidth"]),
        enp=None if fields.get("enp") is None else float(fields["enp"]),
        notes=(str(fields["note"]),) if fields.get("note") else (),
        coefficients_at=None if at is None else coefficients_at,
    )


def _coefficients(given: Any, problem: Problem, places: int) -> Array:
    """(places, 1 + m), from an array, one row for all places, or a data frame of some columns."""
    names = [INTERCEPT, *problem.columns]
    if hasattr(given, "columns"):
        if unknown := [name for name in given.columns if name not in names]:
            raise InputError(f"The model returned {listed(unknown)}; it was given {listed(names)}.")
        given = given.reindex(columns=names, fill_value=0.0)
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((len(names),), (places, len(names))):
        raise InputError(
            f"The model must return {places} x {len(names)} coefficients, the intercept first; "
            f"got the shape {values.shape}."
        )
    return np.array(np.broadcast_to(values, (places, len(names))))
