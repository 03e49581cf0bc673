"""The Matérn covariance of half-integer smoothness, in space or in space and time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array, compiled
from igwr_bridge._base.simd import exp

# By smoothness, the polynomial that multiplies the exponential, after its constant 1.
POLYNOMIALS = {
    0.5: (0.0, 0.0, 0.0),
    1.5: (1.0, 0.0, 0.0),
    2.5: (1.0, 1 / 3, 0.0),
    3.5: (1.0, 2 / 5, 1 / 15),
}


@dataclass(frozen=True)
class Matern:
    """With a smoothness of 1/2, the covariance is variance * exp(-distance / range)."""

    smoothness: float
    range: float
    variance: float = 1.0

    @property
    def parameters(self) -> Array:
        """As the compiled loops take them."""
        rate = math.sqrt(2 * self.smoothness) / self.range
        return np.array([self.variance, rate, *POLYNOMIALS[self.smoothness]])

    def scaled(self, factor: float) -> "Matern":
        return replace(self, variance=self.variance * factor)

    def __call__(self, distances: Array) -> Array:
        out = np.empty(distances.shape)
        fill_covariances(np.ascontiguousarray(distances).ravel(), self.parameters, out.ravel())
        return out


@dataclass(frozen=True)
class SpaceTime:
    """The sum of a process of place, and of one that also decays as exp(-|lag| / memory)."""

    lasting: Matern
    joint: Matern
    memory: float

    @property
    def variance(self) -> float:
        return self.lasting.variance + self.joint.variance

    @property
    def parameters(self) -> Array:
        return np.r_[self.lasting.parameters, self.joint.parameters, 1 / self.memory]

    def scaled(self, factor: float) -> "SpaceTime":
        return SpaceTime(self.lasting.scaled(factor), self.joint.scaled(factor), self.memory)


Process = Matern | SpaceTime


@compiled
def add_joint(distances: Array, lags: Array, parameters: Array, out: Array) -> None:
    variance, rate, decay = parameters[5], parameters[6], parameters[10]
    first, second, third = parameters[7], parameters[8], parameters[9]
    for i in range(len(out)):
        r = rate * distances[i]
        polynomial = 1.0 + r * (first + r * (second + r * third))
        out[i] += variance * polynomial * exp(-r - decay * lags[i])


@compiled
def fill_covariances(distances: Array, parameters: Array, out: Array) -> None:
    variance, rate = parameters[0], parameters[1]
    first, second, third = parameters[2], parameters[3], parameters[4]
    for i in range(len(out)):
        r = rate * distances[i]
        out[i] = variance * (1.0 + r * (first + r * (second + r * third))) * exp(-r)
