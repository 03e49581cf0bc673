"""The Matérn priors that a surface or a trend may have, on the eigenfunctions' coefficients."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.constants import Priors
from igwr_bridge._numerics.gp.evidence import Evidence, cholesky, log_sum
from igwr_bridge._numerics.gp.matern import Matern

_JITTER = 1e-10
_NEGLIGIBLE = 0.02  # of the likeliest shape's probability


@dataclass(frozen=True, eq=False)
class Shape:
    """A process that is scaled so that its map has a variance of 1 about its own mean."""

    process: Matern
    covariance: Array  # (functions, functions)
    root: Array
    log_weight: float  # its prior probability


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface's prior, if it is in: the shapes, averaged by their posterior probabilities."""

    mixture: tuple[Matern, ...]  # for each smoothness, its shapes' variance at their best range
    root: Array  # of one column's coefficients
    range: float  # the posterior's geometric mean
    spread: float  # the variance of its map
    likeliest: Ints  # the shapes that count, by number, with the best first
    ranges: tuple[Array, Array]  # those that were weighed, and their posterior probabilities
    last_df: float  # of the last quarter of its functions
    doubt: float  # the posterior variance of its variance's logarithm

    @classmethod
    def of(cls, shapes: dict[int, Shape], found: Evidence, information: Array) -> "Surface":
        """`information` is (columns, functions): the diagonal of the block's Schur complement."""
        each, (width, size) = list(shapes.values()), information.shape
        reach = math.exp(found.weights @ np.log([shape.process.range for shape in each]))
        kept = np.argsort(-found.weights.round(8), kind="stable")
        kept = kept[found.weights[kept] > _NEGLIGIBLE * found.weights.max()]
        variances = (found.weights * found.deviations**2)[kept] / found.weights[kept].sum() / width
        covariance, mixture = np.zeros((size, size)), dict[float, Matern]()
        for at, variance in zip(kept, variances, strict=True):
            covariance += variance * each[at].covariance
            best = next(each[k].process for k in kept if _alike(each[k], each[at]))
            so_far = mixture[best.smoothness].variance if best.smoothness in mixture else 0.0
            mixture[best.smoothness] = replace(best, variance=so_far + best.variance * variance)
        signal = np.diag(covariance) * information.mean(axis=0)
        last_df = float((signal / (1 + signal))[size * 3 // 4 :].sum())
        numbers, spread = np.array(list(shapes))[kept], float(variances.sum())
        ranges, which = np.unique([shape.process.range for shape in each], return_inverse=True)
        return cls(
            tuple(mixture.values()),
            cholesky(covariance),
            reach,
            spread,
            numbers,
            (ranges, np.bincount(which, found.weights).astype(np.float64)),
            last_df,
            found.doubt,
        )

    def scaled(self, factor: float) -> "Surface":
        mixture = tuple(process.scaled(factor) for process in self.mixture)
        root, spread = self.root * math.sqrt(factor), self.spread * factor
        return replace(self, mixture=mixture, root=root, spread=spread)


def _alike(one: Shape, other: Shape) -> bool:
    return one.process.smoothness == other.process.smoothness


class SurfacePriors:
    """The shapes are a grid of smoothness by range. Each is worked out when it is first needed."""

    def __init__(self, basis: Eigenbasis, priors: Priors, *sizes: int) -> None:
        """`sizes` are the numbers of functions that are usual, short of all."""
        self._basis, self._priors = basis, priors
        self._sizes = [size for size in sizes if size < basis.size] + [basis.size]
        self._distances = cdist(basis.knots, basis.knots)
        self._known: dict[tuple[Matern, int], tuple[Matern, Array, Array]] = {}

    def shapes(
        self, size: int, fixed_range: float | None, before: Surface | None
    ) -> dict[int, Shape]:
        """All shapes; or those that counted `before`, and those next to the best on the grid."""
        ranges = self._priors.surface_ranges if fixed_range is None else (fixed_range,)
        grid = [Matern(nu, reach) for nu in self._priors.surface_smoothness for reach in ranges]
        mean, sd = self._priors.surface_range
        log_weights = -(((np.log([process.range for process in grid]) - mean) / sd) ** 2) / 2
        log_weights -= log_sum(log_weights)
        numbers = np.arange(len(grid))
        if before is not None:
            cells = np.array(np.divmod(numbers, len(ranges)))
            steps = np.abs(cells - cells[:, before.likeliest[:1]]).sum(axis=0)
            numbers = np.union1d(before.likeliest, numbers[steps == 1])
        held = next(each for each in self._sizes if size <= each)
        missing = [key for at in numbers if (key := (grid[at], held)) not in self._known]
        self._known |= dict(zip(missing, in_parallel(self._projected, missing), strict=True))
        found = {}
        for at in numbers.tolist():
            process, covariance, root = self._known[grid[at], held]
            cut = np.s_[:size, :size]
            found[at] = Shape(process, covariance[cut], root[cut], float(log_weights[at]))
        return found

    def _projected(self, key: tuple[Matern, int]) -> tuple[Matern, Array, Array]:
        process, size = key
        covariance, spread = self._basis.prior(process, self._distances, size)
        spread = max(spread, _JITTER)
        covariance = covariance / spread + np.eye(size) * (_JITTER + 1e-14 / spread)
        return replace(process, variance=1 / spread), covariance, cholesky(covariance)
