"""A fitted MGWR as a function of place: each column's last smooth, centred anywhere."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.contract import Smoother, State
from igwr_bridge._models.mgwr.options import SHAPES
from igwr_bridge._models.preparation import stored_columns
from igwr_bridge._models.stored_constants import stored_constants
from igwr_bridge._numerics.backfitting import collinearity, fitting, inference
from igwr_bridge._numerics.backfitting.constants import BackfitConstants
from igwr_bridge._numerics.backfitting.task import BackfitHistory
from igwr_bridge._numerics.collinearity import Collinearity
from igwr_bridge._numerics.sums import Kernel
from igwr_bridge._problem.problem import Problem

_MOST_STORED_SWEEPS = 10_000
_FIRST_LATTICE = {
    "bisquare": {"reach": 1.0, "cell": 0.25},
    "gaussian": {"reach": 4.5, "cell": 0.7},
    "exponential": {"reach": 10.0, "cell": 0.7},
}
_FIRST_CONSTANTS = {
    "edge": 1.0000001,
    "singular": 1e-11,
    "cell_neighbours": 12,
    "kernel_neighbours": 400,
    "exact_rows": 1200,
    "vectors": 512,
    "seed": 0,
    "double_operations": 4e9,
    "error_bound": 1e-3,
}


class MultiscaleSurface(Smoother):
    def __init__(
        self,
        columns: tuple[str, ...],
        history: BackfitHistory,
        partials: Array,
        traces: Array | None = None,
        known: inference.SmootherVariances | None = None,
    ) -> None:
        self.columns, self.history, self.partials, self._traces = columns, history, partials, traces
        self._n, self._vectors = len(partials), history.constants.vectors_for(len(partials))
        self._known = known if known and known.count == self._vectors else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": None}  # it is far larger than the rest

    def _variances(self) -> inference.SmootherVariances:
        if self._known is None:
            self._known = inference.SmootherVariances(self.history, self._vectors)
        return self._known

    def at(self, places: Places) -> tuple[Array, Mask]:
        coefficients, singular = fitting.coefficients_at(self.history, self.partials, places)
        return coefficients, np.asarray(singular.any(axis=1))

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        if places is None:
            yield slice(0, self._n), self._variances().covariances_at_rows.copy()
        else:
            yield from self._variances().covariances(places)

    def traces(self) -> Array:
        if self._traces is None:
            self._traces = inference.for_traces(self.history, None, Deadline()).traces
        return self._traces.copy()

    def leverages(self) -> Array:
        return self._variances().sharper_leverages()

    def leverage_error(self) -> float:
        return self._variances().leverage_error

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity:
        """Of the columns as they were fitted, since centring changes this model."""
        return collinearity.by_column(self.history, weights)

    def residual_df(self) -> float:
        return self._n - float(self.traces().sum())

    def local_means(self, values: Array, places: Places | None) -> Array:
        """A place whose kernel holds no row has the means of all rows."""
        history = self.history
        kernel = Kernel(history.shape, float(history.bandwidths[0]), history.adaptive)
        with using_threads():
            sums = fitting.sums_at(history, places)(kernel, np.c_[values, np.ones(self._n)])
        sums[sums[:, -1] <= 0] = np.r_[values.mean(axis=0), 1.0]
        return sums[:, :-1] / sums[:, -1:]

    def smooth(self, responses: Array) -> Array:
        if self._n > self.history.constants.exact_rows:
            return inference.coefficients_for(self.history, responses)
        return self._variances().coefficients(responses)

    def state(self) -> State:
        """A bandwidth of 0 stands for infinity."""
        history = self.history
        return {
            "columns": list(self.columns),
            "kernel": history.shape,
            "adaptive": history.adaptive,
            "exact": history.exact,
            "floor": history.floor,
            "first": history.first if history.first < math.inf else 0.0,
            "history": np.where(np.isinf(history.sweeps), 0.0, history.sweeps),
            "weights": history.weights,
            "partials": self.partials,
            "traces": self.traces(),
            "constants": asdict(history.constants),
        }


def restore(problem: Problem, state: State) -> MultiscaleSurface:
    problem, adaptive, exact = (
        stored_columns(problem, state),
        state.get("adaptive"),
        state.get("exact"),
    )
    names, X = problem.columns, problem.X
    if state.get("kernel") not in SHAPES or {type(adaptive), type(exact)} != {bool}:
        raise ValueError("its kernel is unknown")
    n, k, count = problem.n, 1 + len(names), np.shape(state.get("history", 0))[:1]
    shapes = {"floor": (), "first": (), "history": (*count, k), "weights": (n,)}
    floor, first, sweeps, weights, partials, traces = (
        _numbers(state, name, shape)
        for name, shape in (shapes | {"partials": (n, k), "traces": (k,)}).items()
    )
    widths = np.r_[first, sweeps.ravel()]
    counts = (widths == np.round(widths)) & (widths != 1) & (widths <= n)
    if not 0 < len(sweeps) <= _MOST_STORED_SWEEPS or sweeps.ndim != 2:
        raise ValueError("its sweeps are too few or too many")
    if widths.min() < 0 or (adaptive and not counts.all()) or floor < 0 or weights.min() <= 0:
        raise ValueError("its bandwidths or weights are out of range")
    constants = stored_constants(state, _FIRST_LATTICE[state["kernel"]] | _FIRST_CONSTANTS)
    history = BackfitHistory(
        np.column_stack([np.ones(n), X]),
        problem.space,
        state["kernel"],
        bool(adaptive),
        weights,
        float(floor),
        float(first) or math.inf,
        np.where(sweeps == 0, np.inf, sweeps),
        bool(exact),
        BackfitConstants(**constants),
    )
    return MultiscaleSurface(names, history, partials, traces)


def _numbers(state: State, name: str, shape: tuple[int, ...]) -> Array:
    values = np.asarray(state.get(name))
    if values.dtype.kind not in "fiu" or values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"its {name} must be finite numbers of shape {shape}")
    return values.astype(np.float64)
