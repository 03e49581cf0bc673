"""What the peer models do to a problem before fitting, and undo or report afterwards."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.errors import InputError, suggestion
from igwr_bridge._base.spelling import argument, either
from igwr_bridge._models.contract import Estimate, State
from igwr_bridge._models.notes import left_out_note, listed, singular_note
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._problem.places.repeats import rows_sharing_a_place
from igwr_bridge._problem.problem import Problem, keep_columns

_SLIGHT = 0.01  # of the other rows' mean weight


def refuse_unknown(model: str, options: Mapping[str, Any], known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            raise InputError(
                f"{model} has no option {name!r}.{suggestion(name, known)} "
                f"Its options are {listed(list(known))}."
            )


def response_divisor(y: Array) -> float:
    """The power of ten, nearest to 1, that brings y's standard deviation into [1, 100).

    The R packages stop their searches at absolute thresholds, which suit only such a response.
    """
    exponent = math.floor(math.log10(np.std(y, ddof=1)))
    return 10.0 ** (exponent if exponent < 0 else max(exponent - 1, 0))


@dataclass(frozen=True, eq=False)
class Prepared:
    """The columns and the response that a package is given."""

    original: Problem
    kept: list[int]  # positions in the original X
    divisor: float

    @property
    def problem(self) -> Problem:
        """The kept columns, with the original response."""
        return keep_columns(self.original, self.kept)

    @property
    def X(self) -> Array:
        return self.original.X[:, self.kept]

    @property
    def y(self) -> Array:
        return self.original.y / self.divisor

    @property
    def response(self) -> GWRResponse:
        return response_of(self.original, self.divisor)

    def names(self, columns: Collection[int]) -> list[str]:
        return [self.original.columns[self.kept[c]] for c in columns]

    def only(self, columns: list[int]) -> "Prepared":
        return Prepared(self.original, [self.kept[c] for c in columns], self.divisor)

    def restore(self, coefficients: Array) -> Array:
        """Coefficients for all the original columns, in the original response's units."""
        if not np.isfinite(coefficients).all():
            raise RuntimeError("The fit gave coefficients that are not finite.")
        full = np.zeros((len(coefficients), 1 + len(self.original.columns)))
        full[:, [0, *(1 + c for c in self.kept)]] = coefficients * self.divisor
        return full

    @property
    def left_out(self) -> tuple[str, ...]:
        """The warning on columns that were left out, if any were."""
        names = [name for c, name in enumerate(self.original.columns) if c not in self.kept]
        return (left_out_note(names),) if names else ()

    @property
    def scaling(self) -> tuple[str, ...]:
        """The note on the response's scaling, if it was scaled."""
        if self.divisor == 1:
            return ()
        exponent = round(math.log10(self.divisor))
        how = f"divided by 1e{exponent}" if exponent > 0 else f"multiplied by 1e{-exponent}"
        return (f"The response was {how} for the fit; the results are in its own units.",)

    def singular(self, places: Mask, blamed: Collection[int]) -> tuple[str, ...]:
        """The warning on places where the singular policy acted, if it did."""
        count = int(places.sum())
        return (singular_note(count, len(places), self.names(blamed)),) if count else ()


def prepare(problem: Problem, kept: list[int] | None = None, *, scale: bool = True) -> Prepared:
    """Keep the given columns; by default, all that are independent."""
    kept = independent_columns(problem.X) if kept is None else kept
    if np.ptp(problem.y) == 0:
        raise InputError(f"The response {problem.response!r} is constant on these rows.")
    if problem.columns and not kept:
        raise InputError("No predictor varies on these rows.")
    scale = scale and problem.family.least_squares
    return Prepared(problem, kept, response_divisor(problem.y) if scale else 1.0)


def response_of(problem: Problem, divisor: float = 1.0) -> GWRResponse:
    return GWRResponse(problem.y / divisor, problem.family, problem.weights, problem.offset)


def stored_columns(problem: Problem, state: State) -> Problem:
    """The problem with just the columns that a stored state names."""
    names = state.get("columns")
    if not isinstance(names, list) or names != [c for c in problem.columns if c in names]:
        raise ValueError("its columns are not the data's")
    kept = keep_columns(problem, [problem.columns.index(name) for name in names])
    if len(independent_columns(kept.X)) < len(names):
        raise ValueError("its columns are not independent")
    return kept


def stored_array(state: State, name: str, *shape: int) -> Array:
    """A stored state's finite array of this shape."""
    values = np.asarray(state[name], dtype=np.float64)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError("its arrays do not agree")
    return values


def limit_warning(limit: str | None) -> tuple[str, ...]:
    """The warning on a bandwidth search that ended at its "lower" or "upper" limit."""
    if limit is None:
        return ()
    other = "narrower" if limit == "lower" else "wider"
    return (
        f"The bandwidth search ended at its {limit} limit: a {other} kernel might score better.",
    )


def shared_places_warning(problem: Problem) -> tuple[str, ...]:
    """The warning for a model whose own criterion takes rows at one place to be independent."""
    count = rows_sharing_a_place(problem.space)
    if 2 * count <= problem.n:
        return ()
    remedy = (
        f"Score it on new places with {either('compare', 'igwr_compare')}"
        f"({argument('folds', 5)}, {argument('groups', 'place')})."
        if problem.space.time is None
        else "GTWR and IGWR-GP do not let a place vouch for itself from another date."
    )
    return (
        f"{count:,} of {problem.n:,} rows share their place with another. This model's criterion "
        "judges one row at a time, so it can favour a kernel that fits these places and no new "
        f"one. {remedy}",
    )


def is_presence_only(problem: Problem) -> bool:
    """Whether events have next to no weight beside other rows, which then stand for an area."""
    weights, events = problem.weights, problem.y > problem.family.link.means[0]
    if weights is None or events.all() or not events.any():
        return False
    return bool(weights[events].max() <= _SLIGHT * weights[~events].mean())


def presence_only_warning(problem: Problem, criterion: str) -> tuple[str, ...]:
    """An event then draws the fit towards itself, yet adds nothing to AICc's trace."""
    if criterion != "aicc" or not is_presence_only(problem):
        return ()
    return (
        "The rows with events have next to no weight, as in presence-only data. AICc then chooses "
        f"far too narrow a kernel: use the option {argument('criterion', 'cv')}.",
    )


def warning_of(estimate: Estimate, sentences: tuple[str, ...]) -> Estimate:
    """The estimate with more warnings."""
    return replace(estimate, warnings=(*sentences, *estimate.warnings))
