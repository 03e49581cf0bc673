"""A term's own columns: the standardised straight ones, and those of its curve."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import block_diag
from scipy.special import ndtr

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._numerics.gp.periods import Periods

_RANK_SHARE = 0.7  # of a value's position; the rest is its distance from the ends
_MARGIN = 0.1  # of positions, at either end, so that a cosine can still have a slope there
_KNOTS = 128  # evenly spaced, and as many at quantiles; positions are interpolated between them
_POLYNOMIALS = 4
_FEWEST_VALUES = 4
_RANK = 1e-10


@dataclass(frozen=True, eq=False)
class CurveBasis:
    """Cosines of a value's position, then polynomials of the value, less their least-squares lines.

    The cosines follow the bulk of a skewed column, and the polynomials a bend that goes on into its
    tails. All are flat past the data.
    """

    values: Array  # rising, from the least to the largest
    positions: Array  # of those, in [0, 1]
    cosines: int
    lines: Array  # (2, functions) intercepts and slopes

    @classmethod
    def of(cls, z: Array, cosines: int) -> "CurveBasis | None":
        """`z` has a mean of 0 and a variance of 1."""
        distinct = np.unique(z)
        if len(distinct) < _FEWEST_VALUES:
            return None
        shares = np.linspace(0, 1, _KNOTS + 1)
        quantiles = np.quantile(z, shares)
        values = np.sort(np.r_[quantiles, quantiles[0] + shares[1:-1] * np.ptp(z)])
        # The rank is smoothed, so that a curve has no kinks: by Silverman's rule for the knots.
        spread = min(1.0, np.subtract(*np.quantile(z, [0.75, 0.25])) / 1.34)
        width = 0.9 * max(spread, 0.01) * _KNOTS**-0.2
        width = max(width, float(np.median(np.diff(distinct))) / 2)  # nor a step at a common value
        ranks = ndtr((values[:, None] - quantiles) / width).mean(axis=1)
        positions = _RANK_SHARE * _in_unit(ranks) + (1 - _RANK_SHARE) * _in_unit(values)
        positions = _MARGIN + (1 - 2 * _MARGIN) * positions
        cosines = min(cosines, len(distinct) - 1)
        plain = cls(values, positions, cosines, np.zeros((2, cosines + _POLYNOMIALS)))
        parts = np.array_split(z, len(z) // 50_000 + 1)
        sums = sum(np.array([np.ones(len(part)), part]) @ plain(part) for part in parts)
        return replace(plain, lines=np.asarray(sums) / len(z))

    @property
    def size(self) -> int:
        return self.lines.shape[1]

    def __call__(self, z: Array) -> Array:
        low, high = self.values[[0, -1]]
        inside, angles = z.clip(low, high), np.pi * np.interp(z, self.values, self.positions)
        waves = chebvander(np.cos(angles), self.cosines)[:, 1:]
        powers = chebvander(2 * (inside - low) / (high - low) - 1, self.size - self.cosines + 1)
        return np.hstack([waves, powers[:, 2:]]) - self.lines[0] - np.outer(inside, self.lines[1])

    def spectra(self) -> Array:
        """(shapes, functions) relative variances: three of the cosines, one of the polynomials."""
        k, degrees = np.arange(1.0, self.cosines + 1), np.arange(2.0, self.size - self.cosines + 2)
        found = block_diag([k**-2, k**-4, (4 + k * k) ** -2], degrees**-6)
        return np.asarray(found / found.sum(axis=1, keepdims=True))


def _in_unit(rising: Array) -> Array:
    return (rising - rising[0]) / (rising[-1] - rising[0])


@dataclass(frozen=True, eq=False)
class TermBasis:
    """Its straight columns are orthonormal, so a category's prior ignores the reference level."""

    columns: Ints  # of X; none for the intercept
    mean: Array
    rotation: Array  # (columns, width) from centred columns to straight ones
    curve: CurveBasis | None = None
    periods: Periods | None = None  # if it may have a trend

    @classmethod
    def of(cls, X: Array, columns: Ints, cosines: int) -> "TermBasis":
        scaling = Scaling.of(X[:, columns], by="rms")
        Z = scaling.apply(X[:, columns])
        values, vectors = np.linalg.eigh(Z.T @ Z / len(Z))
        vectors, values = vectors[:, values > _RANK], values[values > _RANK]
        rotation = vectors / np.sqrt(values)
        if len(values) == len(columns):  # the symmetric root, which has no arbitrary signs
            rotation = rotation @ vectors.T
        curve = (
            CurveBasis.of(Z[:, 0] * rotation[0, 0], cosines)
            if len(columns) == 1 and cosines
            else None
        )
        return cls(columns, scaling.mean, rotation / scaling.scale[:, None], curve)

    @property
    def width(self) -> int:
        return self.rotation.shape[1]

    def straight(self, X: Array) -> Array:
        if not len(self.columns):
            return np.ones((len(X), 1))
        return (X[:, self.columns] - self.mean) @ self.rotation


INTERCEPT = TermBasis(np.empty(0, np.intp), np.empty(0), np.empty((0, 1)))
