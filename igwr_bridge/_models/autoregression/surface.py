"""A fitted error or lag model, which predicts from the neighbours' observed values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.space import Places
from igwr_bridge._models.autoregression.likelihood import Solution
from igwr_bridge._models.autoregression.weights import Neighbours
from igwr_bridge._models.contract import Constant, Rows, State
from igwr_bridge._models.preparation import stored_array, stored_columns
from igwr_bridge._numerics import leverage
from igwr_bridge._problem.problem import Problem

_SCALARS = ("rho", "variance", "log_determinant", "multiplier")


class Standard:
    """The problem in the units in which the likelihood is maximised."""

    def __init__(self, problem: Problem) -> None:
        self.scaling = Scaling.of(problem.X)
        self.centre, self.unit = float(problem.y.mean()), float(problem.y.std())
        self.X, self.y = self.scaling.design(problem.X), (problem.y - self.centre) / self.unit


@dataclass(eq=False)
class Autoregression(Constant):
    """A new row depends on the observations as they do on each other, and they not on it."""

    problem: Problem
    lag: bool
    neighbours: Neighbours
    solution: Solution  # in standard units

    def __post_init__(self) -> None:
        self.columns, self.n = self.problem.columns, self.problem.n
        self._standard = Standard(self.problem)

    @cached_property
    def _estimates(self) -> tuple[Array, Array]:
        standard, found = self._standard, self.solution
        # Centring y takes centre * (1 - rho) off a lag model's intercept.
        change = np.vstack([standard.scaling.units() * standard.unit, np.zeros(len(found.beta))])
        change[-1, 0] = -standard.centre * self.lag
        coefficients = np.append(found.beta, found.rho) @ change
        coefficients[0] += standard.centre
        return coefficients, change.T @ found.covariance @ change / self.dispersion()

    def estimates(self) -> tuple[Array, Array]:
        return self._estimates

    def feedback(self) -> float:
        return self.solution.rho * self.lag

    def dispersion(self) -> float:
        return self.solution.variance * self._standard.unit**2

    def residual_df(self) -> float:
        return self.n - len(self.solution.covariance)

    def leverages(self) -> Array:
        """Of the regression that is left once the spatial parameter is given."""
        X = self._standard.X
        if not self.lag:
            X = X - self.solution.rho * (self.neighbours.among(self.problem.space)[0] @ X)
        return leverage.of_design(X)

    def log_jacobian(self) -> float:
        return self.solution.log_determinant

    @property
    def _signal(self) -> Array:
        """What the neighbours pass on: their response, or their error."""
        standard = self._standard
        return standard.y if self.lag else standard.y - standard.X @ self.solution.beta

    def given_weights(self, X: Array, W: csr_array) -> Array:
        standard, found = self._standard, self.solution
        values = standard.scaling.design(X) @ found.beta + found.rho * (W @ self._signal)
        return standard.centre + standard.unit * values

    def linear(self, rows: Rows) -> tuple[Array, Mask]:
        W = self.neighbours.at(self.problem.space, rows.places)
        return self.given_weights(rows.X, W), np.zeros(len(rows), bool)

    def prediction_variances(self, rows: Array, places: Places) -> Array:
        """By the delta method, in beta and rho together."""
        W, found = self.neighbours.at(self.problem.space, places), self.solution
        design = self._standard.scaling.design(rows[:, 1:])
        if not self.lag:
            design -= found.rho * (W @ self._standard.X)
        slopes = np.column_stack([design, W @ self._signal])
        return ((slopes @ found.covariance) * slopes).sum(axis=1) / found.variance

    def state(self) -> State:
        own = {"columns": list(self.columns), "lag": self.lag, **vars(self.solution)}
        return own | dict(self.neighbours.state(self.problem.space))

    @classmethod
    def restore(cls, problem: Problem, state: State) -> "Autoregression":
        problem = stored_columns(problem, state)
        k, (neighbours, space) = 1 + len(problem.columns), Neighbours.restore(problem.space, state)
        solution = Solution(
            beta=stored_array(state, "beta", k),
            covariance=stored_array(state, "covariance", k + 1, k + 1),
            **{name: float(stored_array(state, name)) for name in _SCALARS},
        )
        if not (abs(solution.rho) < 1 and solution.variance > 0):
            raise ValueError("its parameters are out of range")
        return cls(replace(problem, space=space), bool(state["lag"]), neighbours, solution)
