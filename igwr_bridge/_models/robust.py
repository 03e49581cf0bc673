"""The option `robust` of BGWR and FS: their last fit, repeated with less weight on outliers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, true_or_false
from igwr_bridge._base.space import Places
from igwr_bridge._base.spelling import argument
from igwr_bridge._models import basic_surface
from igwr_bridge._models.basic_surface import BasicSurface
from igwr_bridge._models.contract import Estimate, Settings, State
from igwr_bridge._models.preparation import Prepared, stored_array
from igwr_bridge._numerics.gwr import robust
from igwr_bridge._numerics.gwr.linear import LocalRegression
from igwr_bridge._problem.problem import Problem


def is_asked(model: str, options: Mapping[str, Any]) -> bool:
    return true_or_false(f"{model}'s robust", options.get("robust", False))


def check_family(model: str, problem: Problem, settings: Settings) -> None:
    if is_asked(model, settings.options) and not problem.family.least_squares:
        raise InputError(
            f"{model}'s option robust needs a Gaussian response: its cut-offs would take ordinary "
            "counts and rare outcomes for outliers. Leave it out; for counts with a long tail, "
            f"use {argument('family', 'negbin')}."
        )


@dataclass(frozen=True, eq=False)
class RobustSurface(BasicSurface):
    """The rows keep the weights that the last round gave them."""

    robust_weights: Array
    variance_factor: float

    @cached_property
    def _linear(self) -> LocalRegression:
        prior = 1.0 if self.problem.weights is None else self.problem.weights
        return self._regression(self.problem.y, prior * self.robust_weights)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        for part, own in super().covariances(places):
            yield part, self.variance_factor * own

    def state(self) -> State:
        own = {"robust_weights": self.robust_weights, "variance_factor": self.variance_factor}
        return {**super().state(), **own}


def restore(problem: Problem, state: State) -> BasicSurface:
    plain = basic_surface.restore(problem, state)
    if "variance_factor" not in state:
        return plain
    weights, factor = stored_array(state, "robust_weights", problem.n), state["variance_factor"]
    in_range = weights.min() >= 0 < weights.max() <= 1 and 0 <= factor < math.inf
    if not (in_range and problem.family.least_squares):
        raise ValueError("its robust weights are out of range")
    return RobustSurface(plain.problem, plain.kernel, plain.enp, plain.constants, weights, factor)


def estimate_of(ordinary: Estimate, data: Prepared, found: robust.Reweighted) -> Estimate:
    """What was said of the ordinary fit's search and bandwidth still holds."""
    fit, weights, plain = found.fit, found.weights, ordinary.predictor
    assert isinstance(plain, BasicSurface)
    factor = robust.variance_factor(
        robust.residuals(data.X, data.response, fit.coefficients), weights
    )
    note = (
        f"The fit is robust: {int((weights < 1).sum()):,} of {len(weights):,} rows have less "
        f"weight, and {int((weights == 0).sum()):,} of those have none; see `robust_weights`. Any "
        "search used ordinary fits, and RSS, R² and AICc count every row in full."
    )
    if found.end == "rounds":
        note += f" The weights were still changing after {robust.ROUNDS} rounds."
    stopped = (
        "The robust fit stopped early, so outliers may still move it: without them some "
        "coefficient, as of a rare category, has no rows to determine it. Merge or drop that term.",
    )
    return replace(
        ordinary,
        coefficients=data.restore(fit.coefficients),
        enp=fit.enp,
        singular=fit.singular,
        settings={**ordinary.settings, "robust": True},
        notes=(note, *ordinary.notes),
        warnings=(*stopped * (found.end == "undetermined"), *ordinary.warnings),
        predictor=RobustSurface(
            plain.problem, plain.kernel, fit.enp, plain.constants, weights, factor
        ),
    )
