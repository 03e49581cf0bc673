"""A fitted GAM as a function of place and time, and how it is stored."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.contract import Curve, State, Uncertain
from igwr_bridge._models.gam.mgcv import GAMSpec, call_mgcv
from igwr_bridge._models.gam.thin_plate import ThinPlateBasis
from igwr_bridge._models.gam.timing import TimeBasis
from igwr_bridge._models.workers.r import package_version
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.problem import INTERCEPT, Problem

# For each coefficient, the parameters that it is made of, and their multipliers at some places.
Loadings = list[tuple[Any, Array]]


@dataclass(frozen=True, eq=False)
class GAMParameters:
    """Laid out as r_benchmarks/gam.R says."""

    beta: Array
    covariance: Array  # mgcv's Bayesian one, which allows for the bias of smoothing
    bases: list[ThinPlateBasis]
    time: TimeBasis | None = None


@dataclass(frozen=True, eq=False)
class GAMSurface(Uncertain):
    """One that release 0.2.0 saved has `row_bases`, and parameters with no bases."""

    problem: Problem
    spec: GAMSpec
    parameters: GAMParameters
    sp: Array
    edf: float
    scale: float | None  # mgcv's estimate of the dispersion
    row_bases: list[Array] | None = None  # each smooth's basis at the observations

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.spec.columns

    @cached_property
    def _anywhere(self) -> GAMParameters:
        """Without bases, mgcv has to make them again, at the stored smoothing parameters."""
        if self.parameters.bases:
            return self.parameters
        with workers():
            package_version("mgcv")  # which says how to install whatever is missing
            reply, bases = call_mgcv(self.problem, self.spec, Deadline(), sp=self.sp)
        return GAMParameters(reply.value["beta"], reply.value["covariance"], bases)

    def _blocks(self, places: Places | None) -> Iterator[tuple[slice, GAMParameters, Loadings]]:
        size = 1 + 2_000_000 // ((1 + len(self.columns)) * len(self.parameters.beta))
        if places is None and self.row_bases is not None:
            for part in blocks(self.problem.n, size):
                yield part, self.parameters, self._loadings([b[part] for b in self.row_bases])
            return
        space, parameters = self.problem.space, self._anywhere
        coords = self.spec.coordinates(space, space.places if places is None else places)
        for part in blocks(len(coords), size):
            loadings = self._loadings([b(coords[part]) for b in parameters.bases])
            if (basis := parameters.time) is not None:
                (own, rows), count = loadings[0], len(parameters.beta)
                rows = np.hstack([rows, basis(coords[part], self._times(places)[part])])
                loadings[0] = np.append(own, np.arange(count - basis.size, count)), rows
            yield part, parameters, loadings

    def _times(self, places: Places | None) -> Array:
        time = self.problem.space.time if places is None else places.time
        if time is None:
            raise InputError("This GAM changes with time, so each new place needs a time.")
        return time

    def _loadings(self, values: list[Array]) -> Loadings:
        linear = [name for name in self.columns if name not in self.spec.smooth]
        ends = np.cumsum([1 + len(linear), *(basis.shape[1] for basis in values)])
        smooths = [(np.arange(*ends[j : j + 2]), basis) for j, basis in enumerate(values)]
        ones = np.ones((len(values[0]), 1))
        by_name: dict[str, Any] = {name: ([1 + j], ones) for j, name in enumerate(linear)}
        by_name |= dict(zip(self.spec.smooth, smooths[1:], strict=True))
        intercept = np.append(0, smooths[0][0]), np.hstack([ones, values[0]])
        return [intercept, *(by_name[name] for name in self.columns)]

    def at(self, places: Places) -> tuple[Array, Mask]:
        out = np.empty((len(places), 1 + len(self.columns)))
        for part, parameters, loadings in self._blocks(places):
            out[part] = np.column_stack([rows @ parameters.beta[own] for own, rows in loadings])
        return out, np.zeros(len(places), bool)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        for part, parameters, loadings in self._blocks(places):
            halves = np.stack([rows @ parameters.covariance[own] for own, rows in loadings], axis=1)
            each = [np.einsum("oap,op->oa", halves[:, :, own], rows) for own, rows in loadings]
            covariances = np.stack(each, axis=2)
            if parameters.time is not None:
                covariances[:, 0, 0] += parameters.time.unforeseen(self._times(places)[part])
            yield part, covariances

    def _model_matrix(self) -> Iterator[tuple[slice, Array, Array]]:
        """Its blocks of rows, each with its working weights."""
        problem, family = self.problem, self.problem.family
        X = problem.X[:, [problem.columns.index(name) for name in self.columns]]
        for part, parameters, loadings in self._blocks(None):
            matrix = np.empty((len(X[part]), len(parameters.beta)))
            for column, (own, rows) in zip([1.0, *X[part].T[:, :, None]], loadings, strict=True):
                matrix[:, own] = column * rows
            offset = 0.0 if problem.offset is None else problem.offset[part]
            weights = family.information(family.mean(matrix @ parameters.beta + offset))
            yield part, matrix, weights * (1 if problem.weights is None else problem.weights[part])

    def leverages(self) -> Array:
        covariance = self.parameters.covariance
        return np.concatenate(
            [np.sum(B @ covariance * B, 1) * w for _, B, w in self._model_matrix()]
        )

    def degrees_of_freedom(self) -> Array:
        gram = sum(B.T @ (w[:, None] * B) for _, B, w in self._model_matrix())
        each = np.sum(self.parameters.covariance * gram, axis=1)
        return np.array([each[own].sum() for own, _ in next(self._blocks(None))[2]])

    def hat_products(self, vectors: Array) -> Array:
        totals = sum(B.T @ (w[:, None] * vectors[part]) for part, B, w in self._model_matrix())
        beta = self.parameters.covariance @ totals
        return np.concatenate([B @ beta for _, B, _ in self._model_matrix()])

    def trends(self) -> tuple[Curve, ...]:
        """The intercept's mean over the observations' places, less that mean's own over time."""
        parameters = self.parameters
        if (basis := parameters.time) is None:
            return ()
        x = basis.dates if len(basis.dates) else basis.knots
        space = self.problem.space
        rows = basis.averaged(self.spec.coordinates(space, space.places), x)
        # The dates' effects and the drift have no fixed level, which would widen the band.
        rows -= rows.mean(axis=0)
        own = slice(-basis.size, None)
        variances = np.maximum(np.sum(rows @ parameters.covariance[own, own] * rows, axis=1), 0.0)
        se = np.sqrt(variances * (1.0 if self.scale is None else self.scale))
        return (Curve(INTERCEPT, x, rows @ parameters.beta[own], se),)

    def residual_df(self) -> float:
        return self.problem.n - self.edf

    def dispersion(self) -> float | None:
        return self.scale

    def state(self) -> State:
        own = self.parameters
        arrays = {"beta": own.beta, "covariance": own.covariance, "sp": self.sp}
        arrays |= {f"bases/{j}": basis for j, basis in enumerate(self.row_bases or ())}
        for j, basis in enumerate(own.bases):
            arrays |= {f"splines/{j}/{name}": array for name, array in vars(basis).items()}
        arrays |= {} if own.time is None else own.time.state()
        return {**asdict(self.spec), "edf": self.edf, "dispersion": self.scale, **arrays}

    @classmethod
    def restore(cls, problem: Problem, state: State) -> "GAMSurface":
        columns, smooth = tuple(map(str, state["columns"])), tuple(map(str, state["smooth"]))
        sizes, line = (int(state["k"]), int(state["k_slopes"])), state.get("line", ())
        spec = GAMSpec(columns, smooth, *sizes, bool(state["large"]), tuple(map(float, line)))
        smooths, bases, row_bases = range(1 + len(smooth)), [], None
        if "bases/0" in state:
            row_bases = [state[f"bases/{j}"] for j in smooths]
            matrices, fitting = row_bases, all(len(basis) == problem.n for basis in row_bases)
        else:
            names = [field.name for field in fields(ThinPlateBasis)]
            bases = [ThinPlateBasis(*(state[f"splines/{j}/{n}"] for n in names)) for j in smooths]
            matrices = [basis.coefficients for basis in bases]
            fitting = all((len(line), len(basis.shift)) in ((0, 2), (2, 1)) for basis in bases)
        count = 1 + len(columns) - len(smooth) + sum(matrix.shape[-1] for matrix in matrices)
        time = TimeBasis.restore(state) if "time/knots" in state else None
        if time is not None:
            count, axes = count + time.size, 1 if line else 2
            fitting &= problem.space.time is not None and row_bases is None
            fitting &= time.place is None or len(time.place.shift) == axes
        scale = None if state.get("dispersion") is None else float(state["dispersion"])
        if not (
            fitting
            and set(smooth) <= set(columns) <= set(problem.columns)
            and (state["beta"].shape, state["covariance"].shape) == ((count,), (count, count))
            and (scale is None or 0 <= scale < math.inf)
        ):
            raise ValueError("its arrays do not agree")
        own = GAMParameters(state["beta"], state["covariance"], bases, time)
        sp, edf = state["sp"].astype(float), float(state["edf"])
        return cls(problem, spec, own, sp, edf, scale, row_bases)
