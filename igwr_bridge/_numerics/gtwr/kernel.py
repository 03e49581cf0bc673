"""Distances in space and time, and the kernel weights that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, compiled
from igwr_bridge._numerics.sums.kernel import Kernel, adaptive_widths, weigh

FAR = 1e200  # the squared distance of a row that a fit may not use
WIDEST = 1e60  # a width at which every other row has weight 1
_NEGLIGIBLE = 45.0  # a weight this many powers of e below the nearest row's is left out
_TIE = 1e-7  # rows this near a boxcar's edge are on it, however the unit of time rounds
_ROUNDING = (
    1e-12  # by which the distance to the k-th neighbour can differ when it is computed again
)


@dataclass(frozen=True)
class Metric:
    """With a = `space` ds and b = `time` dt, the distance is sqrt(a² + b²).

    With `ksi` it is GWmodel's: a + b + 2 sqrt(ab) cos(ksi).
    """

    space: float
    time: float
    ksi: float | None = None

    @classmethod
    def at_speed(cls, speed: float, ksi: float | None) -> "Metric":
        """In which one unit of time is as far as `speed` units of space."""
        total = 1.0 if ksi is None else 1.0 + speed
        return cls(1.0 / total, speed / total, ksi)

    @property
    def cross(self) -> float:
        return 0.0 if self.ksi is None else 2 * math.cos(self.ksi)

    def join(self, squares: Array, ours: Array, theirs: Array, latest: Array) -> Array:
        """Add time to (c, m) squared distances in place. Rows after `latest` become FAR."""
        additive = self.ksi is not None
        _join(squares, ours, theirs, latest, self.space, self.time, additive, self.cross)
        return squares

    def least(self, ours: Array, latest: Array, low: Array, high: Array) -> Array:
        """(c, m) lower bounds on the squared distances from (c, 4) points to (4, m) boxes.

        The last of the four coordinates is time.
        """
        out = np.empty((len(ours), low.shape[1]))
        # At an obtuse angle the cross term can cancel a part of a + b.
        shrink = 1 + min(self.cross, 0.0) / 2
        _least(ours, latest, low, high, shrink * self.space, shrink * self.time, out)
        return out


@compiled
def _join(
    squares: Array,
    ours: Array,
    theirs: Array,
    latest: Array,
    space: float,
    time: float,
    additive: bool,
    cross: float,
) -> None:
    for i in range(len(squares)):
        row, now, last = squares[i], ours[i], latest[i]
        if additive:
            for j in range(len(row)):
                a, b = space * np.sqrt(row[j]), time * abs(now - theirs[j])
                distance = a + b + cross * np.sqrt(a * b)
                row[j] = distance * distance if theirs[j] <= last else FAR
        else:
            for j in range(len(row)):
                b = time * (now - theirs[j])
                row[j] = space * space * row[j] + b * b if theirs[j] <= last else FAR


@compiled
def _least(
    ours: Array, latest: Array, low: Array, high: Array, space: float, time: float, out: Array
) -> None:
    for i in range(len(ours)):
        row = out[i]
        row[:] = 0.0
        for axis in range(4):
            at, factor = ours[i, axis], time if axis == 3 else space
            below, above = low[axis], high[axis]
            for j in range(len(row)):
                gap = factor * max(below[j] - at, at - above[j], 0.0)
                row[j] += gap * gap
        for j in range(len(row)):
            if low[3, j] > latest[i]:
                row[j] = FAR


@compiled
def exclude(squares: Array, ours: Ints, theirs: Ints) -> None:
    """Rows of a place's own group become FAR."""
    for i in range(len(squares)):
        row, group = squares[i], ours[i]
        for j in range(len(row)):
            row[j] = FAR if theirs[j] == group else row[j]


@dataclass(frozen=True)
class SpaceTimeKernel:
    """One of BGWR's kernels on a `metric`. With `past_only`, later rows have no weight."""

    kernel: Kernel
    metric: Metric
    past_only: bool = False

    @property
    def compact(self) -> bool:
        return self.kernel.shape not in ("gaussian", "exponential")

    @property
    def horizon(self) -> float:
        """How far beyond the data's dates the fit still changes. It is then held as it is.

        Further out a compact kernel would be empty, and a Gaussian one would close in on the very
        last rows. An adaptive kernel widens by itself.
        """
        if self.kernel.adaptive or self.metric.time == 0:
            return math.inf
        return (0.5 if self.compact else 2.0) * self.kernel.bandwidth / self.metric.time

    def widths(self, squares: Array, neighbours: float) -> Array:
        """(c,) of an adaptive kernel. With too few rows to count, all have weight 1."""
        return np.minimum(adaptive_widths(squares, neighbours), WIDEST)

    def reach(self, widths: Array, nearest: Array) -> Array:
        """(c,) the distance past which weights are negligible, given that of the nearest row."""
        if self.compact:
            return widths * (1 + 2 * _TIE)
        if self.kernel.shape == "gaussian":
            return np.sqrt(nearest**2 + 2 * _NEGLIGIBLE * widths**2)
        return nearest + _NEGLIGIBLE * widths

    def weigh(self, squares: Array, widths: Array, gaps: Array, squared: bool) -> Array:
        """Turn squared distances into weights, in place.

        gaps: (c,) the time to the nearest date with data. The weight that it would cost every row
        is given back, which changes no fit, so that a narrow kernel does not underflow.
        """
        shape = self.kernel.shape
        if shape == "boxcar":
            widths = widths * (1 + (_TIE if self.metric.time else _ROUNDING))
        elif self.compact:
            widths = widths * (1 - _ROUNDING)
        elif self.metric.cross >= 0 and (least := self.metric.time * gaps[:, None]).any():
            if shape == "gaussian":
                squares -= least**2
            else:
                np.square(np.sqrt(squares, out=squares) - least, out=squares)
        return weigh(squares, shape, widths, squared)
