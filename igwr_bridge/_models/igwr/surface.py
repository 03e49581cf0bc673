"""A fitted IGWR model as a function of place: coefficients anywhere, and local inference."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._models.contract import Smoother, State
from igwr_bridge._models.igwr.alternation import Gamma, own_gammas
from igwr_bridge._models.igwr.record import Record
from igwr_bridge._models.igwr.standardised import Standardised
from igwr_bridge._numerics import collinearity, leverage, local
from igwr_bridge._numerics.collinearity import Collinearity
from igwr_bridge._numerics.gwr.linear import LocalSmoother, Weighting
from igwr_bridge._numerics.sums.gaussian import GaussianSums
from igwr_bridge._numerics.sums.routine import Grams, Sums
from igwr_bridge._problem.problem import Problem

_MEANS_TOLERANCE = 1e-7  # of a place's total weight; the bound on the error is pessimistic


@dataclass(frozen=True, eq=False)
class _GammaWeighting(Weighting):
    """exp(-gamma (d / scale)²), with one gamma or one for each place."""

    source: Sums
    gamma: Gamma
    scale: float
    columns_at_once = 512

    def _grams(self, gamma: Gamma) -> Grams:
        return self.source.grams(gamma, list(range(self.source.Z.shape[1])))

    @cached_property
    def _once(self) -> Grams:
        return self._grams(self.gamma)

    def grams(self, squared: bool = False) -> Array:
        return (self._grams(2 * self.gamma) if squared else self._once).values

    def sums(self, values: Array) -> Array:
        return self._plain(values).within(self.gamma, lambda _: self._once.allowed)

    def totals(self, counted: Array) -> Array:
        return self._plain(counted).within(self.gamma, lambda out: _MEANS_TOLERANCE * out[:, -1])

    def _plain(self, values: Array) -> GaussianSums:
        like = self.source
        return GaussianSums(values, like.space, self.scale, like.fast, like.places, plain=True)


@dataclass(frozen=True, eq=False)
class IGWRSurface(Smoother):
    problem: Problem
    record: Record
    focal: Places | None = None  # the places of `record.at_focal`, if they are not the rows

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.record.columns

    def state(self) -> State:
        focal = {} if self.focal is None else {"focal/coords": self.focal.coords}
        return {**self.record.state(), **focal}

    @classmethod
    def restore(cls, problem: Problem, state: State) -> "IGWRSurface":
        focal = Places(state["focal/coords"]) if "focal/coords" in state else None
        record = Record.restore(state, problem.n, None if focal is None else len(focal))
        return cls(problem, record, focal)

    @cached_property
    def data(self) -> Standardised:
        return Standardised.of(
            self.problem.X[:, self.record.positions(self.problem)], self.problem.y
        )

    @property
    def every_column(self) -> list[int]:
        return list(range(len(self.columns) + 2))

    def sums(self, places: Places | None) -> Sums:
        record = self.record
        given = self.data.Z, self.problem.space, record.scale, record.sums, places
        return Sums(*given, threshold=record.threshold, independent=True)

    def at(self, places: Places) -> tuple[Array, Mask]:
        if self._is_focal(places):
            return self.record.at_focal.coefficients, self.record.at_focal.singular
        fits = self.sums(places).grams(self._gamma_at(places), self.every_column).fits
        return self.data.restore(fits.beta), fits.singular

    def _is_focal(self, places: Places) -> bool:
        if self.focal is None or self.focal.coords is None or places.coords is None:
            return False
        return np.array_equal(places.coords, self.focal.coords)

    def _gamma_at(self, places: Places | None) -> Gamma:
        """A local gamma solves the place's own problem; at an observation that has been done."""
        known, space = self.record.at_rows.gamma, self.problem.space
        if places is not None and self._is_focal(places):
            return self.record.at_focal.gamma
        if places is None or isinstance(known, float):
            return known
        nearest = space.nearest(1, places)[:, 0]
        if places.matrix is None:
            assert space.coords is not None and places.coords is not None
            new = np.not_equal(places.coords, space.coords[nearest]).sum(axis=1) > 0
        else:
            new = places.matrix[np.arange(len(places)), nearest] > 0
        gamma = known[nearest]
        if new.any():
            sigma = self.record.sigma / self.data.y_sd
            gamma[new] = own_gammas(self.sums(places), self.every_column, sigma, new)[new]
        return gamma

    def _weightings(self, places: Places | None) -> list[tuple[slice, Weighting]]:
        sums, gamma = self.sums(places), self._gamma_at(places)
        return [(slice(0, sums.c), _GammaWeighting(sums, gamma, self.record.scale))]

    @property
    def _smoother(self) -> LocalSmoother:
        Z, units = self.data.Z, self.data.scaling.take(slice(-1)).units()
        overall = (Z.T @ Z / len(Z))[np.triu_indices(Z.shape[1])]
        threshold = self.record.threshold
        return LocalSmoother(Z[:, :-1], overall, units, self._weightings, threshold=threshold)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        return self._smoother.covariances(places)

    def smooth(self, responses: Array) -> Array:
        return self._smoother.smooth(responses)

    def residual_df(self) -> float:
        """n - 2 trace(S) + trace(S'S)."""
        return self.problem.n - 2 * self.record.enp + self._smoother.squared_trace()

    def local_means(self, values: Array, places: Places | None) -> Array:
        return self._smoother.means(values, places)

    def leverages(self) -> Array:
        return leverage.of_smoother(self._smoother)

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity:
        grams, k = self.sums(None).grams(self._gamma_at(None), self.every_column), X.shape[1] + 1
        without_y = local.slots(k + 1)[np.triu_indices(k)]
        inflation = collinearity.inflation(grams.values[:, without_y])
        return Collinearity(self.condition_numbers(None), inflation)

    def condition_numbers(self, places: Places | None) -> Array:
        """Of the weighted [1, X] with its columns scaled to unit length; X is not centred."""
        grams = self.sums(places).grams(2 * self._gamma_at(places), self.every_column)
        k = len(self.columns) + 1
        scaling, raw = self.data.scaling, np.eye(k)
        raw[0, 1:] = (scaling.mean / scaling.scale)[:-1]  # undoes the centring
        where = local.slots(k + 1)[:k, :k]

        def conditions(part: slice) -> Array:
            packed = grams.values[part] + grams.fits.added[part, None] * grams.overall
            gram = raw.T @ packed[:, where] @ raw
            length = np.sqrt(np.maximum(np.diagonal(gram, axis1=1, axis2=2), 1e-300))
            spectrum = np.linalg.eigvalsh(gram / length[:, :, None] / length[:, None, :])
            return np.sqrt(spectrum[:, -1] / np.maximum(spectrum[:, 0], 1e-16))

        return np.concatenate(in_parallel(conditions, blocks(len(grams.values), 200_000 // k**2)))
