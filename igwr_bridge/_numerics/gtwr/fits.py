"""BGWR's local fits, with its policies for singular places, under a kernel in space and time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.threads import blocks
from igwr_bridge._numerics import local
from igwr_bridge._numerics.budget import solve_in_time
from igwr_bridge._numerics.design import LocalDesign, to_blame
from igwr_bridge._numerics.gtwr.kernel import FAR, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import at_observations, at_places
from igwr_bridge._numerics.gwr.likelihood import LocalConstants, LocalLikelihood, Maxima
from igwr_bridge._numerics.gwr.linear import LocalSmoother, Weighting
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.sums import Kernel, KernelSums

ENTRIES = 4_000_000  # of Gram matrices or other sums that are held at once
_UNPREDICTABLE = 1e-6
_EMPTY = 1e-250  # a total weight
_LAST_RESORT = 1e-11  # the conditioning at which the rows that are not withheld do not suffice


@dataclass(frozen=True, eq=False)
class OwnFits:
    """At c of the observations, each with its own row in its fit."""

    coefficients: Array  # (c, 1 + m)
    singular: Mask
    leverages: Array
    deviance: float
    undetermined: tuple[int, ...] = ()  # the columns of X that make places singular


class LocalModel(ABC):
    """X's columns must be independent. Results are in the units of X and y."""

    def __init__(self, X: Array, response: GWRResponse, constants: LocalConstants) -> None:
        self.X, self.response, self.constants = X, response, constants

    @abstractmethod
    def at(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        """(c, 1 + m) coefficients, and which of the targets are singular."""

    @abstractmethod
    def covariances(self, sums: SpaceTimeSums) -> Array:
        """(c, 1 + m, 1 + m), for a dispersion of 1."""

    @abstractmethod
    def own_fits(self, sums: SpaceTimeSums) -> OwnFits: ...

    def in_sample(self, sums: SpaceTimeSums) -> tuple[float, float]:
        """The deviance and the trace of `own_fits`."""
        fits = self.own_fits(sums)
        return fits.deviance, float(fits.leverages.sum())

    @abstractmethod
    def unseen(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        """Coefficients for rows whose place or future is withheld, and which have no local fit.

        A singular fit borrows from the other rows only. Were it to borrow from all, a kernel that
        reaches nobody would score as well as global regression does in sample.
        """

    def held_out(self, sums: SpaceTimeSums) -> tuple[float, Mask]:
        """The deviance of rows that are left out of their own fits, and which have no local fit."""
        coefficients, lost = self.unseen(sums)
        return self._deviance(coefficients, sums.targets.rows)[0], lost

    def _deviance(self, coefficients: Array, rows: Ints | None) -> tuple[float, Array]:
        """With each row's information."""
        family, weights = self.response.family, self.response.weights
        means = family.mean(self.linear(coefficients, rows))
        prior = None if weights is None else weights[rows]
        deviance = family.deviance(self.response.y[rows], means, prior)
        return deviance, family.information(means, prior)

    def linear(self, coefficients: Array, rows: Ints | slice | None = slice(None)) -> Array:
        """Some observations' linear predictors, offset included."""
        values = coefficients[:, 0] + np.einsum("ij,ij->i", self.X[rows], coefficients[:, 1:])
        offset = self.response.offset
        return np.asarray(values if offset is None else values + offset[rows])


class LeastSquares(LocalModel):
    def __init__(self, X: Array, response: GWRResponse, constants: LocalConstants) -> None:
        super().__init__(X, response, constants)
        self.design = LocalDesign(X, response.y, response.weights)
        self._columns = list(range(X.shape[1]))
        self._where = self.design.slots(self._columns)
        self._mean_weight = 1.0 if response.weights is None else float(response.weights.mean())

    def _solve(self, grams: Array, inverse: bool = False) -> local.LocalFits:
        overall, threshold = self.design.overall, self.constants.singular
        return local.solve(grams, self._where, overall, inverse=inverse, threshold=threshold)

    def at(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        fits = self._solve(sums(self.design.moments))
        return self.design.in_data_units(fits.beta, self._columns), fits.singular

    def covariances(self, sums: SpaceTimeSums) -> Array:
        design, units = self.design, self.design.scaling.units()
        once, twice = sums(design.moments), sums(design.moments, squared=True)
        fits, where = self._solve(once, inverse=True), self._where[:-1, :-1]
        own = local.sandwich(fits, once, twice, where, design.overall, len(self.X))
        return np.asarray(units.T @ own @ units / self._mean_weight)

    def _errors(self, sums: SpaceTimeSums) -> tuple[Array, local.LocalFits, Array]:
        grams, Z = sums(self.design.moments), self.design.Z[sums.targets.rows]
        fits = solve_in_time(sums.deadline, grams, self._where, self.design.overall, Z[:, :-1])
        return grams, fits, Z[:, -1] - np.einsum("ij,ij->i", Z[:, :-1], fits.beta)

    def own_fits(self, sums: SpaceTimeSums) -> OwnFits:
        grams, fits, errors = self._errors(sums)
        return OwnFits(
            self.design.in_data_units(fits.beta, self._columns),
            fits.singular,
            fits.hat(len(self.X)),
            self._mean_weight * float(errors @ errors),
            tuple(to_blame(grams, fits.singular, self._where, self.design.overall)),
        )

    def in_sample(self, sums: SpaceTimeSums) -> tuple[float, float]:
        _, fits, errors = self._errors(sums)
        return self._mean_weight * float(errors @ errors), float(fits.hat(len(self.X)).sum())

    def unseen(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        design, (grams, fits, _) = self.design, self._errors(sums)
        if len(needy := np.flatnonzero(fits.singular)):
            others = sums.targets.take(needy).means_of_others(sums.space, design.moments)
            eased = grams[needy] + fits.added[needy, None] * others
            again = local.solve(eased, self._where, design.overall, threshold=_LAST_RESORT)
            fits.beta[needy] = again.beta
        return design.in_data_units(fits.beta, self._columns), grams[:, 0] < _EMPTY

    def held_out(self, sums: SpaceTimeSums) -> tuple[float, Mask]:
        if not sums.targets.withholds_only_own_rows:
            return super().held_out(sums)
        grams, fits, errors = self._errors(sums)
        # The singular policy gives every row some weight, the one left out too. Take that back.
        if fits.singular.any():
            spare = 1 - fits.leverage * fits.added / len(self.X)
            errors /= np.where(spare > _UNPREDICTABLE, spare, 1.0)
            errors[self._alone[sums.targets.rows]] = 0.0
        return self._mean_weight * float(errors @ errors), grams[:, 0] < _EMPTY

    @cached_property
    def _alone(self) -> Mask:
        """Rows that alone determine a coefficient. Left out, they give only rounding."""
        basis = np.linalg.qr(self.design.Z[:, :-1])[0]
        return np.asarray(np.einsum("ij,ij->i", basis, basis) > 1 - 1e-9)

    def smoother(self, space: Space, kernel: SpaceTimeKernel) -> LocalSmoother:
        design, past = self.design, kernel.past_only

        def weightings(places: Places | None) -> Iterator[tuple[slice, Weighting]]:
            own = places is None
            every = (
                at_observations(space, past) if places is None else at_places(space, places, past)
            )
            for part in blocks(len(every), len(every) if own else ENTRIES // len(design.overall)):
                sums = SpaceTimeSums(space, kernel, every.take(part))
                yield part, _Weighting(sums, design.moments)

        given = design.Z[:, :-1], design.overall, design.scaling.units(), weightings
        return LocalSmoother(*given, self._mean_weight, self.constants.singular)


class _Weighting(Weighting):
    def __init__(self, sums: SpaceTimeSums, moments: Array) -> None:
        self._sums, self._moments = sums, moments
        self.columns_at_once = ENTRIES // len(moments)

    def grams(self, squared: bool = False) -> Array:
        return self._sums(self._moments, squared)

    def sums(self, values: Array) -> Array:
        return self._sums(values)


class _DirectWeights(KernelSums):
    """The weights in space and time, in the form in which `LocalLikelihood` asks for them."""

    def __init__(self, sums: SpaceTimeSums, borrowed: float = 0.0) -> None:
        super().__init__(sums.space, deadline=sums.deadline, method="direct")
        self._given, self._borrowed, self.c = sums, borrowed, len(sums.targets)

    def weights(self, kernel: Kernel, rows: slice | Ints, *, squared: bool = False) -> Array:
        block = np.arange(self.c)[rows]
        weights = self._given.weights(block, squared)
        if self._borrowed:
            usable = self._given.squares(block) < FAR
            weights += usable * (self._borrowed / np.maximum(usable.sum(axis=1, keepdims=True), 1))
        return weights


class Likelihood(LocalModel):
    def __init__(
        self, X: Array, response: GWRResponse, constants: LocalConstants, deadline: Deadline | None
    ) -> None:
        super().__init__(X, response, constants)
        self.model = LocalLikelihood(X, response, constants, deadline)
        self._last: Array | None = None

    def _maxima(self, sums: SpaceTimeSums, middle: bool = False) -> Maxima:
        return self.model.maximise(_DirectWeights(sums), sums.kernel.kernel, middle=middle)

    def at(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        found = self._maxima(sums)
        return found.beta @ self.model.units, found.borrowed

    def covariances(self, sums: SpaceTimeSums) -> Array:
        found = self._maxima(sums, middle=True)
        half = found.inverse @ self.model.units
        return np.asarray(np.swapaxes(half, 1, 2) @ found.middle @ half)

    def own_fits(self, sums: SpaceTimeSums) -> OwnFits:
        found, rows = self._maxima(sums), self.model.rows[sums.targets.rows]
        deviance, information = self._deviance(found.beta @ self.model.units, sums.targets.rows)
        own = 1 + found.borrowed * self.constants.borrowed_rows / len(self.X)
        leverages = np.einsum("oi,oij,oj->o", rows, found.inverse, rows) * information * own
        return OwnFits(found.beta @ self.model.units, found.borrowed, leverages, deviance)

    def unseen(self, sums: SpaceTimeSums) -> tuple[Array, Mask]:
        found = self._maxima(sums)
        return self._unseen(sums, found), found.borrowed

    def _unseen(self, sums: SpaceTimeSums, found: Maxima) -> Array:
        if len(needy := np.flatnonzero(found.borrowed)):
            some = SpaceTimeSums(sums.space, sums.kernel, sums.targets.take(needy), sums.deadline)
            eased = _DirectWeights(some, self.constants.borrowed_rows)
            found.beta[needy] = self.model.maximise(eased, sums.kernel.kernel).beta
        return np.asarray(found.beta @ self.model.units)

    def held_out(self, sums: SpaceTimeSums) -> tuple[float, Mask]:
        targets = sums.targets
        as_bgwr = targets.withholds_only_own_rows and len(targets) == len(self.X)
        # The maxima under the search's last kernel save steps.
        start = self._last if self._last is not None and len(self._last) == len(targets) else None
        weights, kernel = _DirectWeights(sums), sums.kernel.kernel
        found = self.model.maximise(weights, kernel, start, leave_out=as_bgwr)
        self._last = found.beta
        coefficients = found.beta @ self.model.units if as_bgwr else self._unseen(sums, found)
        return self._deviance(coefficients, targets.rows)[0], found.borrowed


def local_model(
    X: Array, response: GWRResponse, constants: LocalConstants, deadline: Deadline | None = None
) -> LocalModel:
    if response.family.least_squares:
        return LeastSquares(X, response, constants)
    return Likelihood(X, response, constants, deadline)
