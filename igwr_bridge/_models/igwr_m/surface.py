"""A fitted IGWR-M as a function of place, and how it is stored."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places
from igwr_bridge._models.contract import Smoother, State
from igwr_bridge._models.igwr_m.stored_constants import as_stored, stored_constants
from igwr_bridge._numerics.layers import uncertainty
from igwr_bridge._numerics.layers.basis import MultiresolutionBasis
from igwr_bridge._numerics.layers.cache import LEVEL_BOUND, BasisCache, Scales, TermScale
from igwr_bridge._numerics.layers.design import INTERCEPT, PLACE, LayerDesign
from igwr_bridge._numerics.layers.search import Roles
from igwr_bridge._numerics.layers.smoother import LayerCoefficients, LayerSmoother
from igwr_bridge._numerics.monte_carlo import neighbour_ranks
from igwr_bridge._problem.problem import Problem, columns_of, keep_columns


def design_of(problem: Problem, basis: MultiresolutionBasis) -> LayerDesign:
    groups, names = [t.columns for t in problem.terms], [t.name for t in problem.terms]
    return LayerDesign(basis, problem.X, problem.y, problem.weights, groups, names)


class LayerSurface(Smoother):
    """`problem` holds the chosen terms only, and `scales` goes by their positions in it.

    `response` and `weights` are the working ones, in the basis's order.
    """

    def __init__(
        self,
        problem: Problem,
        basis: MultiresolutionBasis,
        scales: Scales,
        response: Array,
        weights: Array,
    ) -> None:
        self.columns, self._problem, self._response = problem.columns, problem, response
        design = design_of(problem, basis)
        self._fit = LayerSmoother(
            BasisCache(design, weights), Roles(tuple(range(len(problem.terms))), scales)
        )
        self._units = design.units(self._fit.columns)
        self._order, self._back = basis.order, np.argsort(basis.order)

    @cached_property
    def _solution(self) -> LayerCoefficients:
        return self._fit.solve((self._response * self._fit.cache.root)[:, None])

    @cached_property
    def _fit_to_noise(self) -> LayerCoefficients:
        return uncertainty.fit_to_noise(self._fit)

    @cached_property
    def _traces(self) -> Array:
        return uncertainty.traces(self._fit)

    @cached_property
    def _leverages(self) -> tuple[Array, float]:
        position = neighbour_ranks(self._problem.space)
        return uncertainty.leverages(self._fit, None if position is None else position[self._order])

    def leverages(self) -> Array:
        return self._leverages[0][self._back]

    def leverage_error(self) -> float:
        return self._leverages[1]

    def at_rows(self) -> Array:
        return self._fit.coefficients(self._solution)[self._back, :, 0] @ self._units.T

    def at(self, places: Places) -> tuple[Array, Mask]:
        found = self._fit.coefficients(self._solution, places)[:, :, 0] @ self._units.T
        return found, np.zeros(len(found), dtype=bool)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        where = self._back if places is None else places
        for part, block in self._fit.coefficient_blocks(self._fit_to_noise, where):
            yield part, self._units @ (block @ block.transpose(0, 2, 1)) @ self._units.T

    def prediction_variances(self, rows: Array, places: Places) -> Array:
        standard, out = rows @ self._units, np.empty(len(rows))
        for part, block in self._fit.coefficient_blocks(self._fit_to_noise, places):
            out[part] = (np.einsum("ik,ikb->ib", standard[part], block) ** 2).sum(axis=1)
        for part, variances in uncertainty.bias_variances(self._fit, places):
            out[part] += ((standard[part] @ self._fit.loadings.T) ** 2 * variances).sum(axis=1)
        return out

    def traces(self) -> Array:
        return self._traces.copy()

    def residual_df(self) -> float:
        return len(self._order) - float(self._traces.sum())

    @cached_property
    def prediction_df(self) -> float:
        """n - 2 trace(S) + trace(S'S): what the residuals keep of the errors' variance."""
        spent = float(self._traces.sum()) - uncertainty.squared_trace(self._fit)
        return max(self.residual_df() - spent, 1.0)

    def smooth(self, responses: Array) -> Array:
        solution = self._fit.solve(responses[self._order] * self._fit.cache.root[:, None])
        return self._units @ self._fit.coefficients(solution)[self._back]

    def local_means(self, values: Array, places: Places | None) -> Array:
        cache, scale = self._fit.cache, self._fit.roles.scales.get(INTERCEPT)
        out = np.tile(values.mean(axis=0), (len(self._order if places is None else places), 1))
        if scale is None or scale.level < 0:
            return out
        index, fewest = math.floor(scale.level), cache.basis.constants.places_in_a_mean
        while index and (not cache.basis.has(index) or cache.places(index) < fewest):
            index -= 1
        counted = np.column_stack([np.ones(len(values)), values[self._order]])
        sums = cache.basis.kernels(index, self._back if places is None else places) @ (
            cache.basis[index].matrix @ counted
        )
        return np.divide(sums[:, 1:], sums[:, :1], out=out, where=sums[:, :1] > 0)

    def state(self) -> State:
        scales = self._fit.roles.scales
        return {
            "terms": [term.name for term in self._problem.terms],
            "columns": list(self.columns),
            "scales": [[int(o), float(s.level), bool(s.smooth)] for o, s in sorted(scales.items())],
            "ranks": self._back.astype(float),
            "response": self._response,
            "weights": self._fit.cache.weights,
            "constants": as_stored(self._fit.cache.basis.constants),
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self._problem, self.state())


def chosen(problem: Problem, terms: tuple[str, ...]) -> Problem:
    return keep_columns(problem, columns_of(problem, terms))


def restore(problem: Problem, state: State) -> LayerSurface:
    try:
        used = chosen(problem, tuple(state["terms"]))
        scales = {
            int(o): TermScale(float(level), bool(smooth)) for o, level, smooth in state["scales"]
        }
        arrays = [np.array(state[name], dtype=float) for name in ("ranks", "response", "weights")]
        constants = stored_constants(state)
        same = list(used.columns) == list(state["columns"])
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"IGWR-M's state is incomplete: {error}") from None
    ranks, response, weights = arrays
    if not (
        same
        and all(array.shape == (problem.n,) and np.isfinite(array).all() for array in arrays)
        and (weights > 0).all()
        and all(PLACE <= term < len(used.terms) for term in scales)
        and all(abs(scale.level) <= LEVEL_BOUND for scale in scales.values())
    ):
        raise ValueError("IGWR-M's state does not match its data.")
    basis = MultiresolutionBasis(problem.space, ranks, constants)
    return LayerSurface(used, basis, scales, response, weights)
