"""A fitted IGWR-GP as a function of place and time, in the data's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.contract import Curve, Rows, State, Uncertain, row_products
from igwr_bridge._models.igwr_gp import stored
from igwr_bridge._models.igwr_gp.profiles import profiles
from igwr_bridge._models.igwr_gp.setting import positions, with_time
from igwr_bridge._numerics.gp.design import CONSTANT
from igwr_bridge._numerics.gp.grid import with_variances
from igwr_bridge._numerics.gp.smoother import HatMatrix
from igwr_bridge._numerics.profile import Profile
from igwr_bridge._problem.problem import INTERCEPT, Problem

_CURVE_POINTS = 100  # evenly spaced, and as many at the column's quantiles
_TREND_POINTS = 500
_HELD_VALUES = 50_000_000  # of covariances


@dataclass(frozen=True, eq=False)
class ProcessSurface(Uncertain):
    """`problem` holds the chosen terms only."""

    problem: Problem
    fit: stored.ProcessModel
    columns: tuple[str, ...]

    def _points(self, places: Places | None) -> Array:
        space = self.problem.space
        points = self.fit.area.points(positions(space, places))
        return with_time(points, self.fit.era, (space if places is None else places).time)

    @cached_property
    def _units(self) -> Array:
        """The core's coefficients @ units are the data's, but for the intercept's level."""
        design = self.fit.posterior.design
        units, first = np.zeros((design.coefficients, 1 + len(self.columns))), 1
        units[0, 0] = 1.0
        for term in list(design.terms.values())[1:]:
            basis, own = term.basis, slice(first, first + term.basis.width)
            units[own, 1 + basis.columns] = basis.rotation.T
            units[own, 0], first = -basis.mean @ basis.rotation, own.stop
        return units * self.fit.units.scale

    def _coefficients(self, points: Array) -> Array:
        found = self.fit.posterior.coefficients(points) @ self._units
        found[:, 0] += self.fit.units.level
        return found

    def at_rows(self) -> tuple[Array, Array]:
        """The observations' coefficients, and their linear predictor."""
        rows = self.fit.posterior.rows
        if self.fit.era is None:
            coefficients = self._coefficients(rows.points)[rows.place]
        else:
            coefficients = self._coefficients(self._points(None))
        return coefficients, self._linear(self.problem.X, coefficients)

    def at(self, places: Places) -> tuple[Array, Mask]:
        return self._coefficients(self._points(places)), np.zeros(len(places), bool)

    def _linear(self, X: Array, coefficients: Array) -> Array:
        return row_products(X, coefficients) + self.fit.units.scale * self.fit.posterior.curves(X)

    def linear(self, rows: Rows) -> tuple[Array, Mask]:
        coefficients, singular = self.at(rows.places)
        return self._linear(rows.X, coefficients), singular

    def curves(self) -> tuple[Curve, ...]:
        posterior, scale, found = self.fit.posterior, self.fit.units.scale, {}
        for t, term in posterior.design.terms.items():
            if term.curved:
                basis, shares = term.basis, np.linspace(0, 1, _CURVE_POINTS)
                values = self.problem.X[:, (column := int(basis.columns[0]))]
                even = np.linspace(values.min(), values.max(), _CURVE_POINTS)
                x = np.union1d(even, np.quantile(values, shares, method="nearest"))
                effect, variance = posterior.curve(t, (x - basis.mean[0]) * basis.rotation[0, 0])
                found[column] = Curve(
                    self.columns[column], x, scale * effect, scale * variance**0.5
                )
        return tuple(found[column] for column in sorted(found))

    def trends(self) -> tuple[Curve, ...]:
        """The intercept's is that at the predictors' means."""
        posterior, era, time, found = self.fit.posterior, self.fit.era, self.problem.space.time, {}
        if era is None or time is None:
            return ()
        x = np.unique(time)
        x = x if len(x) <= _TREND_POINTS else np.linspace(x[0], x[-1], _TREND_POINTS)
        for t, term in posterior.design.terms.items():
            if term.periods:
                means, covariances = posterior.trend(t, era.points(x[:, None])[:, 0])
                rotation = np.ones((1, 1)) if t == CONSTANT else term.basis.rotation
                for column, own in zip(
                    [-1] if t == CONSTANT else term.basis.columns.tolist(),
                    rotation * self.fit.units.scale,
                    strict=True,
                ):
                    name = INTERCEPT if t == CONSTANT else self.columns[column]
                    found[column] = Curve(name, x, means @ own, np.sqrt(own @ covariances @ own))
        return tuple(found[column] for column in sorted(found))

    def with_variances(self, places: Places) -> tuple[Array, Array]:
        means, variances = with_variances(self.fit.posterior, self._units, self._points(places))
        means[:, 0] += self.fit.units.level
        return means, variances / self.fit.dispersion

    @cached_property
    def _hat(self) -> HatMatrix:
        return HatMatrix(self.fit.posterior)

    def leverages(self) -> Array:
        return self._hat.diagonal()

    def hat_products(self, vectors: Array) -> Array:
        return self._hat.times(vectors)

    def bandwidth_profiles(self) -> list[Profile]:
        return profiles(self.problem, self.fit)

    def dispersion(self) -> float:
        return self.fit.dispersion

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        points, units = self._points(places), self._units / np.sqrt(self.fit.dispersion)
        for part in blocks(len(points), _HELD_VALUES // units.size):
            found = self.fit.posterior.covariances(points[part])
            for some in blocks(len(found), 20_000):
                own = slice(part.start + some.start, part.start + some.stop)
                yield own, units.T @ found[some] @ units

    def prediction_variances(self, rows: Array, places: Places) -> Array:
        variances = self.fit.posterior.variances(
            with_time(rows[:, 1:], self.fit.era, places.time), self._points(places)
        )
        return variances * self.fit.optimism * self.fit.units.scale**2 / self.fit.dispersion

    def error_factors(self, rows: Rows) -> Array | float:
        fit = self.fit
        if not self.problem.family.least_squares:
            return 1.0
        fitted = (self.linear(rows)[0] - fit.units.level) / fit.units.scale
        return fit.optimism * fit.trend(fitted, fit.posterior.design.extremities(rows.X))

    def residual_df(self) -> float:
        return self.fit.residual_df

    def traces(self) -> Array:
        return self.fit.traces.copy()

    def state(self) -> State:
        return stored.as_state(self.problem, self.fit)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self.problem, self.state())


def restore(problem: Problem, state: State) -> ProcessSurface:
    used, fit = stored.from_state(problem, state)
    return ProcessSurface(used, fit, used.columns)
