"""A fitted basic GWR as a function of place, whichever engine chose its bandwidth."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.contract import Smoother, State
from igwr_bridge._models.preparation import response_of, stored_columns
from igwr_bridge._models.stored_constants import stored_constants
from igwr_bridge._numerics import leverage
from igwr_bridge._numerics.collinearity import Collinearity, under_kernel
from igwr_bridge._numerics.gwr.likelihood import LocalConstants, LocalLikelihood, Maxima
from igwr_bridge._numerics.gwr.linear import LocalRegression
from igwr_bridge._numerics.sums import KERNELS, Kernel, KernelSums
from igwr_bridge._problem.problem import Problem

FIRST_CONSTANTS = {
    "singular": 1e-8,
    "least_conditioning": 1e-6,
    "borrowed_rows": 1.0,
    "tolerance": 1e-7,
    "iterations": 100,
}


@dataclass(frozen=True, eq=False)
class BasicSurface(Smoother):
    """Of a Gaussian response."""

    problem: Problem  # with the fit's columns and no others
    kernel: Kernel
    enp: float
    constants: LocalConstants

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.problem.columns

    @cached_property
    def _linear(self) -> LocalRegression:
        return self._regression(self.problem.y, self.problem.weights)

    def _regression(self, y: Array, weights: Array | None) -> LocalRegression:
        X, space, threshold = self.problem.X, self.problem.space, self.constants.singular
        return LocalRegression(X, y, space, self.kernel, weights, threshold=threshold)

    def at(self, places: Places) -> tuple[Array, Mask]:
        with using_threads():
            return self._linear.at(places)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        return self._linear.covariances(places)

    def residual_df(self) -> float:
        """n - 2 trace(S) + trace(S'S), as in GWmodel."""
        return self.problem.n - 2 * self.enp + self._linear.squared_trace()

    def local_means(self, values: Array, places: Places | None) -> Array:
        return self._linear.means(values, places)

    def leverages(self) -> Array:
        return leverage.of_smoother(self._linear)

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity:
        sums = KernelSums(self.problem.space)
        return under_kernel(lambda v, squared: sums(self.kernel, v, squared=squared), X, weights)

    def smooth(self, responses: Array) -> Array:
        return self._linear.smooth(responses)

    def state(self) -> State:
        """A bandwidth of 0 stands for infinity."""
        kernel = self.kernel
        return {
            "columns": list(self.columns),
            "kernel": kernel.shape,
            "adaptive": kernel.adaptive,
            "bandwidth": float(kernel.bandwidth) if kernel.bandwidth < math.inf else 0.0,
            "enp": self.enp,
            "constants": asdict(self.constants),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


@dataclass(frozen=True, eq=False)
class LikelihoodSurface(BasicSurface):
    """Of counts or shares."""

    plain_df: bool = False  # its prediction intervals too take n - enp, as those of format 2 do

    @cached_property
    def _model(self) -> LocalLikelihood:
        return LocalLikelihood(self.problem.X, response_of(self.problem), self.constants)

    @cached_property
    def _at_rows(self) -> Maxima:
        return self._model.maximise(KernelSums(self.problem.space), self.kernel)

    @cached_property
    def _linear(self) -> LocalRegression:
        """The fit's linear approximation, with each row at its own fitted mean."""
        problem, model, family = self.problem, self._model, self.problem.family
        means = model.means(self._at_rows)
        working = family.working(problem.y, family.link(means), problem.weights, problem.offset)
        return self._regression(*working)

    def at(self, places: Places) -> tuple[Array, Mask]:
        with using_threads():
            found = self._model.maximise(KernelSums(self.problem.space, places), self.kernel)
        return found.beta @ self._model.units, found.borrowed

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        sums = KernelSums(self.problem.space, places)
        found = self._model.maximise(sums, self.kernel, middle=True)
        half = found.inverse @ self._model.units
        yield slice(0, sums.c), np.swapaxes(half, 1, 2) @ found.middle @ half

    def leverages(self) -> Array:
        problem, model, found = self.problem, self._model, self._at_rows
        lengths = np.einsum("oi,oij,oj->o", model.rows, found.inverse, model.rows)
        own = 1 + found.borrowed * self.constants.borrowed_rows / problem.n
        return lengths * problem.family.information(model.means(found), problem.weights) * own

    def residual_df(self) -> float:
        return self.problem.n - self.enp

    @cached_property
    def prediction_df(self) -> float:
        """For a new row's dispersion. Over n - enp, a narrow kernel's residuals understate it."""
        return self.residual_df() if self.plain_df else max(super().residual_df(), 1.0)

    def state(self) -> State:
        return {**super().state(), "plain_df": self.plain_df}


def surface_of(
    problem: Problem, kernel: Kernel, enp: float, constants: LocalConstants | None = None
) -> BasicSurface:
    kind = BasicSurface if problem.family.least_squares else LikelihoodSurface
    return kind(problem, kernel, float(enp), constants or LocalConstants())


def restore(problem: Problem, state: State) -> BasicSurface:
    shape, adaptive, bandwidth, enp = (state[k] for k in ("kernel", "adaptive", "bandwidth", "enp"))
    if shape not in get_args(KERNELS) or not isinstance(adaptive, bool):
        raise ValueError("its kernel is unknown")
    if not (isinstance(bandwidth, float) and isinstance(enp, float) and bandwidth >= 0 < enp):
        raise ValueError("its bandwidth or trace is out of range")
    kernel = Kernel(shape, bandwidth or math.inf, adaptive)
    constants = LocalConstants(**stored_constants(state, FIRST_CONSTANTS))
    surface = surface_of(stored_columns(problem, state), kernel, enp, constants)
    if isinstance(surface, LikelihoodSurface):
        return replace(surface, plain_df=state.get("plain_df") is not False)
    return surface
