"""Least squares or the generalised linear model, with one set of coefficients for all places."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._families import FAMILIES
from igwr_bridge._models.contract import Constant, Estimate, Model, Settings, State
from igwr_bridge._models.notes import separation_warning, stop_if_late
from igwr_bridge._models.preparation import prepare, stored_array, stored_columns
from igwr_bridge._numerics import leverage
from igwr_bridge._numerics.glm import glm
from igwr_bridge._problem.problem import Problem


@dataclass(eq=False)
class GlobalRegression(Constant):
    problem: Problem  # with the fit's columns and no others
    coefficients: Array
    covariance: Array

    def __post_init__(self) -> None:
        self.columns, self.n = self.problem.columns, self.problem.n

    def estimates(self) -> tuple[Array, Array]:
        return self.coefficients, self.covariance

    def residual_df(self) -> float:
        return self.n - len(self.coefficients)

    def leverages(self) -> Array:
        problem, X = self.problem, self.problem.X
        linear = self.coefficients[0] + X @ self.coefficients[1:]
        mu = problem.family.mean(linear if problem.offset is None else linear + problem.offset)
        root = np.sqrt(problem.family.information(mu, problem.weights))
        return leverage.of_design(Scaling.of(X).design(X) * root[:, None])

    def state(self) -> State:
        arrays = {"coefficients": self.coefficients, "covariance": self.covariance}
        return {"columns": list(self.columns), **arrays}

    @classmethod
    def restore(cls, problem: Problem, state: State) -> "GlobalRegression":
        problem = stored_columns(problem, state)
        k = 1 + len(problem.columns)
        arrays = stored_array(state, "coefficients", k), stored_array(state, "covariance", k, k)
        return cls(problem, *arrays)


def check_options(options: Mapping[str, Any]) -> None:
    for name in options:
        raise InputError(f"Global regression has no options; got {name!r}. Leave it out.")


def fit(problem: Problem, settings: Settings) -> Estimate:
    deadline, data = Deadline(settings.time_limit), prepare(problem, scale=False)
    kept, k = data.problem, 1 + len(data.kept)
    if problem.n <= k:
        raise Unavailable(f"{problem.n} rows are too few for {k} coefficients. Use fewer terms.")
    separated = separation_warning(kept, deadline=deadline)
    found = glm(kept.X, kept.y, kept.family, kept.weights, kept.offset, deadline)
    stop_if_late(deadline)
    unsettled = ("The iterations did not converge.",) * (not found.converged)
    return Estimate(
        data.restore(np.tile(found.coefficients, (problem.n, 1))),
        "native",
        selected=tuple(term.name for term in kept.terms),
        enp=float(k),
        warnings=(*data.left_out, *(separated or unsettled)),
        predictor=GlobalRegression(kept, found.coefficients, found.covariance),
    )


MODEL = Model(
    fit,
    check_options,
    caveat=(
        "Global regression ignores the places. Its standard errors take the rows to be "
        "independent, and are too small where the residuals are spatially correlated."
    ),
    restore=GlobalRegression.restore,
    families=tuple(FAMILIES),  # type: ignore[arg-type]
    weighted=True,
    rival=True,
    method="The global regression had every predictor, with one coefficient each for all places.",
)
