"""How a fit's coefficients follow the response: traces, covariances, and other responses' fits.

With few rows, the smoother is applied to a unit response at each row, as mgwr does. With more,
rows far apart share a response, each with a random sign, so that their cross terms average to 0.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks, using_threads
from igwr_bridge._numerics.backfitting.kernel_weights import (
    DenseWeights,
    KernelWeights,
    exact_weights,
)
from igwr_bridge._numerics.backfitting.lattice import LatticeWeights
from igwr_bridge._numerics.backfitting.smoother import apply_smoother, smoothed
from igwr_bridge._numerics.backfitting.start import Start
from igwr_bridge._numerics.backfitting.task import BackfitHistory
from igwr_bridge._numerics.monte_carlo import GroupedSigns, add_covariances, neighbour_ranks

_EXACT_TRACE_ROWS = 640
_TRACE_VECTORS = 128
_TRACE_ERROR = 0.005  # the largest standard error, as a share of the trace, at which those do
_BLOCK_ENTRIES = 8_000_000


def for_traces(
    history: BackfitHistory, kernels: KernelWeights | None, deadline: Deadline
) -> "SmootherVariances":
    """The cheapest estimates that give the trace well enough. `kernels` may be the search's."""
    n, kernels = len(history.design), kernels or _kernels_for(history)
    if n > _EXACT_TRACE_ROWS:
        rough = SmootherVariances(history, _TRACE_VECTORS, kernels, deadline)
        if rough.trace_error <= _TRACE_ERROR * rough.traces.sum():
            return rough
        del rough
    return SmootherVariances(history, history.constants.vectors_for(n), kernels, deadline)


def needs_dense(history: BackfitHistory) -> bool:
    """Whether inference runs on exact sums."""
    return len(history.design) <= history.constants.exact_rows or history.space.matrix is not None


def _kernels_for(history: BackfitHistory) -> KernelWeights:
    """Made afresh for each use, because they come to hold far more than the fit does."""
    make = exact_weights if needs_dense(history) else LatticeWeights
    return make(history.space, history.shape, history.adaptive, history.constants)


class SmootherVariances:
    """Estimates from the smoother's fits to `count` vectors. With one a row, they are exact."""

    def __init__(
        self,
        history: BackfitHistory,
        count: int,
        kernels: KernelWeights | None = None,
        deadline: Deadline | None = None,
    ) -> None:
        self.history, self.count, (self.n, self.k) = history, count, history.design.shape
        self.exact, kernels = count == self.n, kernels or _kernels_for(history)
        position = None if self.exact else neighbour_ranks(history.space)
        self._signs = GroupedSigns.of(self.n, count, position, history.constants.seed)
        self._sd = 1 / np.sqrt(history.weights)  # of each row's error
        self._value = self._sd * self._signs.sign
        single = 2 * history.sweeps.size * self.n**3 > history.constants.double_operations
        self._partials = apply_smoother(
            history, kernels, self._errors, count, single=single, deadline=deadline
        )
        self.leverages = np.zeros(self.n)  # the hat matrix's diagonal
        self.traces, self.trace_error, self.covariances_at_rows = self._at_rows(kernels)

    @property
    def leverage_error(self) -> float:
        """Their root mean square error. The trace's counts each pair of rows twice."""
        return self.trace_error / math.sqrt(2 * self.n)

    def sharper_leverages(self) -> Array:
        """`leverages` with global regression's share, which is known, in place of its estimate."""
        weighted = self.history.design / self._sd[:, None]
        basis, signs = np.linalg.qr(weighted)[0], self._signs
        totals = np.zeros((self.count, self.k))
        np.add.at(totals, signs.vector, basis * signs.sign[:, None])
        guessed = np.einsum("ij,ij->i", basis, totals[signs.vector]) * signs.sign
        return np.asarray(self.leverages - guessed + np.square(basis).sum(axis=1))

    def _errors(self, part: slice) -> Array:
        return self._signs.block(part) * self._sd[:, None]

    def _at_rows(self, kernels: KernelWeights) -> tuple[Array, float, Array]:
        """Global regression's share of the trace is known, 1 a column. Signs give the rest."""
        design, start = self.history.design, Start(self.history.design, self.history.weights)
        traces, covariances = np.ones(self.k), np.zeros((self.n, self.k, self.k))
        done, variance, offsets = 0, 0.0, self.count // 2 + np.arange(-4, 4)
        with using_threads():
            for betas in smoothed(self.history, kernels, self._partials, None):
                part = slice(done, done := done + betas.shape[2])
                overall = start.overall(self._errors(part))
                add_covariances(covariances, betas)
                # A row's error is like its response to a vector whose rows are all far from it.
                for offset in (0, *(() if self.exact else offsets)):
                    rows, vectors = self._signs.entries(part, offset)
                    local = betas[rows, :, vectors] - overall.T[vectors]
                    shares = local * design[rows] / self._value[rows, None]
                    if offset:
                        variance += 2 * float((shares.sum(axis=1) ** 2).sum()) / len(offsets)
                    else:
                        traces += shares.sum(axis=0)
                        own = np.einsum("ij,ij->i", betas[rows, :, vectors], design[rows])
                        self.leverages[rows] = own / self._value[rows]
        return traces, math.sqrt(variance), covariances

    def covariances(self, places: Places) -> Iterator[tuple[slice, Array]]:
        """Each block of places with its (block, k, k) covariances, for a dispersion of 1."""
        kernels = _kernels_for(self.history)
        width = self.n if isinstance(kernels, DenseWeights) else 32
        for part in blocks(len(places), _BLOCK_ENTRIES // (self.k * width)):
            some = places.take(part)
            total = np.zeros((len(some), self.k, self.k))
            with using_threads():
                for betas in smoothed(self.history, kernels, self._partials, some):
                    add_covariances(total, betas)
            yield part, total

    def coefficients(self, responses: Array) -> Array:
        """(n, k, b) coefficients at the rows for (n, b) responses, from a vector for each row."""
        assert self.exact
        # Every smooth reproduces the global fit, which can be most of a response's size.
        overall = Start(self.history.design, self.history.weights).overall(responses)
        amounts = (responses - self.history.design @ overall) / self._value[:, None]
        operator = self._operator
        betas = operator.reshape(-1, self.n) @ amounts.astype(operator.dtype)
        return betas.reshape(self.n, self.k, -1) + overall

    @cached_property
    def _operator(self) -> Array:
        return _joined(self.history, _kernels_for(self.history), self._partials)


def coefficients_for(history: BackfitHistory, responses: Array) -> Array:
    """(n, k, b) coefficients at the rows for (n, b) responses, by running the smooths again."""
    kernels, overall = (
        _kernels_for(history),
        Start(history.design, history.weights).overall(responses),
    )
    rest = responses - history.design @ overall
    count = rest.shape[1]
    partials = apply_smoother(history, kernels, lambda part: rest[:, part], count, single=True)
    return _joined(history, kernels, partials) + overall


def _joined(history: BackfitHistory, kernels: KernelWeights, partials: list[Array]) -> Array:
    with using_threads():
        return np.concatenate(list(smoothed(history, kernels, partials, None)), axis=2)
