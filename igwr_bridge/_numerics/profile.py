"""A criterion over the whole range of bandwidths, its Akaike weights, and the interval they give.

The weights are exp(-criterion / 2) on evenly spaced bandwidths. The criterion is computed on a
geometric grid, then more finely wherever there is weight, and is interpolated in between.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.progress import report

# From a bandwidth to the criterion, and to the same on the scale of -2 log likelihood.
Score = Callable[[float], tuple[float, float]]

_STEPS_AN_OCTAVE = {True: 3, False: 2}  # for counts of neighbours, and for distances
_UNDEFINED = 2  # bandwidths in a row without a score, after which narrower ones are not tried
_REFINEMENTS = 40
_NEGLIGIBLE = 16.0  # above the least score: a weight of 0.0003 of the best
_RESOLVED = 0.5  # a cell's share of the weight in tenths, or its rise in fours
_FINE = 64  # points in a cell


@dataclass(frozen=True, eq=False)
class Profile:
    term: str | None  # None where one bandwidth serves all coefficients
    criterion: str
    bandwidths: Array  # rising
    values: Array
    fine: Array  # rising bandwidths, at which the weights are known
    log_density: Array  # of the weight, by which they are ranked
    masses: Array  # they add up to 1

    @classmethod
    def of_posterior(cls, term: str | None, ranges: Array, probabilities: Array) -> "Profile":
        """From rising ranges with their posterior probabilities."""
        ranges, masses = ranges[probabilities > 0], probabilities[probabilities > 0]
        masses = masses / masses.sum()
        logs = np.log(masses)
        return cls(term, "-2 log posterior", ranges, -2 * logs, ranges, logs, masses)

    @property
    def weights(self) -> Array:
        """Each of `bandwidths` has the weight of the stretch that is nearest to it."""
        nearest = np.searchsorted((self.bandwidths[1:] + self.bandwidths[:-1]) / 2, self.fine)
        return np.bincount(nearest, self.masses, len(self.bandwidths)).astype(np.float64)

    def interval(self, level: float) -> tuple[float, float]:
        """The range of the best bandwidths that together have this share of the weight."""
        order = np.argsort(-self.log_density, kind="stable")
        best = self.fine[order[: 1 + np.searchsorted(np.cumsum(self.masses[order]), level)]]
        return float(best.min()), float(best.max())


def traced(
    score: Score,
    low: float,
    high: float,
    chosen: float,
    *,
    whole: bool,
    criterion: str,
    term: str | None = None,
    every: bool = False,
) -> Profile:
    """The profile on [low, high], over `whole` numbers if need be: `every` one, if that is cheap.

    A `chosen` bandwidth outside the range is shown, and has no weight.
    """
    known: dict[float, tuple[float, float]] = {}

    def defined(bandwidth: float) -> bool:
        if bandwidth not in known:
            report(*([term] if term else []), f"bandwidth {bandwidth:.6g}")
            known[bandwidth] = score(bandwidth)
        return all(map(math.isfinite, known[bandwidth]))

    def inside() -> tuple[Array, Array]:
        nodes = [h for h in sorted(known) if low <= h <= high and defined(h)]
        return np.array(nodes), np.array([known[h][1] for h in nodes])

    missed = 0
    for bandwidth in _grid(low, high, whole, every)[::-1]:
        missed = 0 if defined(bandwidth) else missed + 1
        if missed >= _UNDEFINED and bandwidth < chosen:
            break
    if math.isfinite(chosen):
        defined(float(chosen))
    if not len(inside()[0]):
        raise ArithmeticError(f"{criterion} is undefined at every bandwidth")
    for _ in range(_REFINEMENTS):
        if (wanted := _next_bandwidth(*inside(), whole, set(known))) is None:
            break
        defined(wanted)

    fine, log_density, masses = _weights(*inside(), whole)
    shown = [h for h in sorted(known) if defined(h)]
    values = np.array([known[h][0] for h in shown])
    return Profile(term, criterion, np.array(shown), values, fine, log_density, masses)


def _grid(low: float, high: float, whole: bool, every: bool) -> list[float]:
    if whole and every:
        return [float(count) for count in range(math.ceil(low), int(high) + 1)]
    grid = np.geomspace(low, high, 1 + math.ceil(_STEPS_AN_OCTAVE[whole] * math.log2(high / low)))
    return [float(h) for h in np.unique(np.round(grid) if whole else grid)]


def _weights(nodes: Array, scores: Array, whole: bool) -> tuple[Array, Array, Array]:
    """Finely spaced bandwidths, the logarithm of the weight's density there, and their weights."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    if len(nodes) == 1:
        return nodes, np.zeros(1), np.ones(1)
    if whole:
        fine = np.arange(nodes[0], nodes[-1] + 1)
    else:
        cells = np.linspace(nodes[:-1], nodes[1:], _FINE, endpoint=False)
        fine = np.unique(np.r_[cells.ravel(), nodes[-1]])
    # It never overshoots, so a steep end cannot make a false minimum.
    log_density = -PchipInterpolator(nodes, scores - scores.min())(fine) / 2
    masses = np.exp(log_density) * np.gradient(fine)
    return fine, log_density, masses / masses.sum()


def _next_bandwidth(nodes: Array, scores: Array, whole: bool, tried: set[float]) -> float | None:
    """The middle of the cell that most needs splitting, if any does."""
    if len(nodes) == 1:
        return None
    fine, _, masses = _weights(nodes, scores, whole)
    shares, above = np.histogram(fine, nodes, weights=masses)[0], scores - scores.min()
    rises = np.abs(np.diff(np.minimum(above, _NEGLIGIBLE)))
    need = np.maximum(10 * shares, rises / 4)
    for cell in np.argsort(-need, kind="stable"):
        middle = math.sqrt(nodes[cell]) * math.sqrt(nodes[cell + 1])
        middle = float(round(middle)) if whole else middle
        if need[cell] > _RESOLVED and middle not in tried:
            return middle
    return None
