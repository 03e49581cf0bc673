"""What a surface's or a trend's functions leave out of its prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.matern import Matern

_NUGGET = 1e-7  # of the variance. Without one, a smooth prior would extrapolate rounding


@dataclass(frozen=True, eq=False)
class Remainder:
    """The prior is the sum of `processes`. `values` are those of the leading functions."""

    basis: Eigenbasis
    processes: Sequence[Matern]
    size: int

    @cached_property
    def analysis(self) -> Array:
        """From values at the knots to their level, and to their coefficients."""
        return np.column_stack([self.basis.masses, self.basis.analysis[:, : self.size]])

    @cached_property
    def prior(self) -> Array:
        """The covariance of the level and the coefficients."""
        return self.analysis.T @ self._across(self.basis.knots)

    @property
    def total(self) -> float:
        return sum(process.variance for process in self.processes)

    def kernel(self, distances: Array) -> Array:
        return np.asarray(sum(process(distances) for process in self.processes))

    def _across(self, points: Array) -> Array:
        return self.kernel(cdist(points[:, :3], self.basis.knots)) @ self.analysis

    def variances(self, points: Array, values: Array) -> Array:
        values = np.column_stack([np.ones(len(values)), values])
        left = np.einsum("ij,ij->i", values @ self.prior - 2 * self._across(points), values)
        return np.maximum(self.total + left, 0.0)

    def kriged(self, points: Array, values: Array) -> Array:
        """What to add to the values, for the remainder's mean given the coefficients."""
        shared = self._across(points) - self.prior[0] - values @ self.prior[1:]
        return shared[:, 1:] @ self._inverse

    @cached_property
    def _inverse(self) -> Array:
        nugget = np.eye(self.size) * _NUGGET * self.total
        return np.asarray(np.linalg.inv(self.prior[1:, 1:] + nugget), np.float64)
