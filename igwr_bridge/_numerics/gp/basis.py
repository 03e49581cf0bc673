"""Eigenfunctions of the places, and Matérn processes as priors on their coefficients."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.constants import Approximations
from igwr_bridge._numerics.gp.matern import Matern
from igwr_bridge._numerics.gp.places import maxmin_order

_CANDIDATES = 3  # places for each knot, which are taken in proportion to the places' density
_RANK = 1e-11  # of the largest eigenvalue


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Functions of mean 0 and variance 1 over the knots, extended elsewhere by Nyström's rule."""

    kernel: Matern
    knots: Array  # (q, 3)
    masses: Array  # (q,) the share of the places that each knot stands for
    analysis: Array  # (q, size) from a surface's values at the knots to its coefficients
    eigenvalues: Array  # (size,)
    means: Array  # (size,) of the extensions, before they are centred

    @classmethod
    def of(cls, places: Array, limits: Approximations) -> "Eigenbasis":
        """The places are distinct, and in spatial order."""
        count = min(len(places), _CANDIDATES * limits.knots)
        some = places[np.arange(count) * len(places) // count]
        knots = some[maxmin_order(some)[: limits.knots]]
        masses = np.bincount(KDTree(knots).query(some)[1], minlength=len(knots)) / count
        kernel, root = Matern(*limits.basis_kernel), np.sqrt(masses)
        covariance = kernel(cdist(knots, knots))
        means = covariance @ masses
        centred = covariance - means - means[:, None] + means @ masses
        values, vectors = np.linalg.eigh(centred * np.outer(root, root))
        size = min(limits.eigenfunctions[1], int((values > _RANK * max(values[-1], 1e-3)).sum()))
        values, analysis = values[::-1][:size], vectors[:, ::-1][:, :size] * root[:, None]
        analysis *= np.where(
            np.sin(np.arange(len(knots)) ** 2 + 1) @ analysis < 0, -1, 1
        )  # fix signs
        analysis -= np.outer(masses, analysis.sum(axis=0))  # small eigenvalues magnify rounding
        return cls(kernel, knots, masses, analysis, values.copy(), means @ analysis / values)

    @property
    def size(self) -> int:
        return len(self.eigenvalues)

    def leading(self, size: int) -> "Eigenbasis":
        parts = {name: getattr(self, name)[..., :size].copy() for name in _BY_FUNCTION}
        return replace(self, **parts)

    def __call__(self, points: Array, size: int) -> Array:
        """(points, size) values of the leading functions."""
        if not size:
            return np.empty((len(points), 0))
        return (
            self.kernel(cdist(points[:, :3], self.knots)) @ self.extension(size) - self.means[:size]
        )

    def extension(self, size: int) -> Array:
        """(q, size) from the kernel at the knots to the functions, before they are centred."""
        return self.analysis[:, :size] / self.eigenvalues[:size]

    def prior(self, process: Matern, distances: Array, size: int) -> tuple[Array, float]:
        """The covariance of a process's coefficients; and its variance about its mean, in all.

        `distances` are those between the knots.
        """
        covariance, analysis = process(distances), self.analysis[:, :size]
        spread = process.variance - float(self.masses @ covariance @ self.masses)
        return analysis.T @ (covariance @ analysis), spread


_BY_FUNCTION = ("analysis", "eigenvalues", "means")
