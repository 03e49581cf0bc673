"""A fitted GTWR as a function of place and time."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks, using_threads
from igwr_bridge._models.basic_surface import FIRST_CONSTANTS
from igwr_bridge._models.contract import Rows, Smoother, State
from igwr_bridge._models.gtwr.options import spec_from
from igwr_bridge._models.preparation import response_of, stored_columns
from igwr_bridge._models.stored_constants import stored_constants
from igwr_bridge._numerics.collinearity import Collinearity, under_kernel
from igwr_bridge._numerics.gtwr.backtest import Backtest, Drift, linear_variances
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec
from igwr_bridge._numerics.gtwr.fits import ENTRIES, LeastSquares, LocalModel, OwnFits, local_model
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.profiles import profiles
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import Targets, at_observations, at_places, times_of
from igwr_bridge._numerics.gwr.likelihood import LocalConstants
from igwr_bridge._numerics.gwr.linear import LocalSmoother
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.profile import Profile
from igwr_bridge._problem.places.repeats import place_numbers, rows_sharing_a_place
from igwr_bridge._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class SpaceTimeSurface(Smoother):
    problem: Problem  # with the fit's columns and no others
    kernel: SpaceTimeKernel
    spec: GTWRSpec  # for its criterion
    enp: float
    constants: LocalConstants
    scale: float = 1.0  # the dispersion by which a quasi-likelihood's AICc was divided

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.problem.columns

    @cached_property
    def _model(self) -> LocalModel:
        return local_model(self.problem.X, response_of(self.problem), self.constants)

    def _targets(self, places: Places | None) -> Targets:
        if places is None:
            return at_observations(self.problem.space, self.kernel.past_only)
        if places.time is None:
            raise InputError("GTWR's coefficients change with time: give each new place a time.")
        return at_places(self.problem.space, places, self.kernel.past_only)

    def _sums(self, places: Places | None) -> Iterator[tuple[slice, SpaceTimeSums]]:
        targets = self._targets(places)
        for part in blocks(len(targets), ENTRIES // (2 + len(self.columns)) ** 2):
            yield part, SpaceTimeSums(self.problem.space, self.kernel, targets.take(part))

    @cached_property
    def _at_rows(self) -> SpaceTimeSums:
        return SpaceTimeSums(self.problem.space, self.kernel, self._targets(None))

    @cached_property
    def _own(self) -> OwnFits:
        return self._model.own_fits(self._at_rows)

    @cached_property
    def _linear(self) -> LocalSmoother:
        """The fit; or its linear approximation, with each row at its own fitted mean."""
        problem, model = self.problem, self._model
        if not isinstance(model, LeastSquares):
            eta = model.linear(self._own.coefficients)
            y, weights = problem.family.working(problem.y, eta, problem.weights, problem.offset)
            model = LeastSquares(problem.X, GWRResponse(y, weights=weights), self.constants)
        return model.smoother(problem.space, self.kernel)

    def at(self, places: Places) -> tuple[Array, Mask]:
        with using_threads():
            found = [self._model.at(sums) for _, sums in self._sums(places)]
        coefficients, singular = zip(*found, strict=True)
        return np.concatenate(coefficients), np.concatenate(singular)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        return ((part, self._model.covariances(sums)) for part, sums in self._sums(places))

    @cached_property
    def prediction_df(self) -> float:
        """n - 2 trace(S) + trace(S'S), as in GWmodel."""
        left = self.problem.n - 2 * self.enp + self._linear.squared_trace()
        return left if self.problem.family.least_squares else max(left, 1.0)

    def residual_df(self) -> float:
        gaussian = self.problem.family.least_squares
        return self.prediction_df if gaussian else self.problem.n - self.enp

    def local_means(self, values: Array, places: Places | None) -> Array:
        return self._linear.means(values, places)

    def leverages(self) -> Array:
        return self._own.leverages

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity:
        return under_kernel(self._at_rows, X, weights)

    def smooth(self, responses: Array) -> Array:
        return self._linear.smooth(responses)

    def bandwidth_profiles(self) -> list[Profile]:
        return profiles(self._model, self.problem.space, self.spec, self.kernel, self.scale)

    @cached_property
    def _wider(self) -> float:
        """Over n - enp, a narrow kernel's residuals understate a new row's dispersion."""
        family = self.problem.family
        if family.least_squares or not family.estimates_dispersion:
            return 1.0
        return max(self.residual_df() / self.prediction_df, 1.0)

    def error_factors(self, rows: Rows) -> float:
        return self._wider

    @cached_property
    def _backtest(self) -> Backtest:
        problem, family = self.problem, self.problem.family
        means = family.mean(self._model.linear(self._own.coefficients))
        dispersion = family.dispersion(problem.y, means, self.residual_df(), problem.weights)
        return Backtest(self._model, problem.space, self.kernel, self._wider * dispersion)

    @cached_property
    def _drift(self) -> Drift:
        return self._backtest.drift()

    @cached_property
    def _places(self) -> Ints | None:
        """Each row's place, if the rows are a panel."""
        space = self.problem.space
        return place_numbers(space) if 2 * rows_sharing_a_place(space) > len(space) else None

    @cached_property
    def _at_new_places(self) -> float:
        assert self._places is not None
        return self._backtest.at_new_places(self._places)

    def _are_new(self, places: Places) -> Mask:
        space = self.problem.space
        if places.matrix is not None and space.matrix is not None:
            return np.asarray(places.matrix.min(axis=1) > 0)
        nearest = space.points.xyz[:, space.nearest(1, places)[:, 0]]
        return np.asarray((space.points_of(places).xyz - nearest).any(axis=0))

    def prediction_variances(self, rows: Array, places: Places) -> Array:
        """With the variance that backtests add away from the dates, and at a panel's new places."""
        targets, added = self._targets(places), np.zeros(len(places))
        dates = np.unique(times_of(self.problem.space))
        with using_threads():
            parts = [linear_variances(self._model, s, rows[part]) for part, s in self._sums(places)]
            if (reach := np.abs(targets.time - targets.nearest_dates(dates))).any():
                added += self._drift(reach)
            if self._places is not None and (new := self._are_new(places)).any():
                added[new] += self._at_new_places
        if added.any() and self._backtest.dispersion > 0:
            added /= self._backtest.dispersion
        return np.asarray(self._wider * (np.concatenate(parts) + added))

    def state(self) -> State:
        """A bandwidth of 0 stands for infinity."""
        kernel, metric, spec = self.kernel.kernel, self.kernel.metric, self.spec
        return {
            "columns": list(self.columns),
            "options": {
                "kernel": kernel.shape,
                "adaptive": kernel.adaptive,
                "criterion": spec.basic.criterion,
                "past_only": spec.past_only,
                "holdout": spec.holdout if spec.basic.criterion == "cv" else None,
                "horizon": spec.horizon,
                "ksi": metric.ksi,
            },
            "bandwidth": float(kernel.bandwidth) if kernel.bandwidth < math.inf else 0.0,
            "space": metric.space,
            "time": metric.time,
            "enp": self.enp,
            "scale": self.scale,
            "constants": asdict(self.constants),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def restore(problem: Problem, state: State) -> SpaceTimeSurface:
    numbers = [state[name] for name in ("bandwidth", "space", "time", "enp", "scale")]
    bandwidth, space, time, enp, scale = numbers
    if not all(isinstance(x, float) and 0 <= x < math.inf for x in numbers) or not enp * scale:
        raise ValueError("its bandwidth, distance or trace is out of range")
    if problem.space.time is None or not isinstance(state["options"], dict):
        raise ValueError("it lacks its times or its options")
    try:
        spec = spec_from(state["options"])
    except InputError:
        raise ValueError("its options are unknown") from None
    kernel = spec.at(bandwidth or math.inf, Metric(space, time, spec.ksi))
    constants = LocalConstants(**stored_constants(state, FIRST_CONSTANTS))
    return SpaceTimeSurface(stored_columns(problem, state), kernel, spec, enp, constants, scale)
