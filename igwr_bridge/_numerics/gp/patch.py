"""Sums over the knots, at many points that lie close together.

There the kernels of all but the nearest knots are smooth, so polynomials interpolate them. A few
dozen features then stand for hundreds of functions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import lu
from scipy.spatial.distance import cdist

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._numerics.gp.lapack import solve_lower

_DEGREE = 7
_NEAR = 3.0  # radii of the patch, within which a knot's kernel is computed at every point
_MOST_NEAR, _FEWEST_POINTS = 200, 100


@dataclass(frozen=True, eq=False)
class Patch:
    near: Mask  # (knots,)
    polynomials: Array  # (c, r), each 1 at its own node and 0 at the others
    to_near: Array  # (c, near) distances from the points
    to_far: Array  # (r, far) distances from the nodes

    @classmethod
    def of(cls, points: Array, knots: Array) -> "Patch | None":
        """None where it would save nothing."""
        low, high = points.min(axis=0), points.max(axis=0)
        centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2
        near = np.linalg.norm(knots - centre, axis=1) < _NEAR * radius
        if len(points) < _FEWEST_POINTS or near.sum() > _MOST_NEAR or not radius:
            return None
        axes = np.argsort(low - high)[:2]
        scaled = (points - centre)[:, axes] / np.maximum((high - low)[axes] / 2, 1e-9 * radius)
        first, second = (chebvander(each, _DEGREE) for each in scaled.T)
        full = np.hstack([first[:, [k]] * second[:, : _DEGREE + 1 - k] for k in range(_DEGREE + 1)])
        # The pivots are Leja points, which interpolate well on a patch of any shape.
        order, lower, _ = lu(full, p_indices=True)
        nodes, count = np.argsort(order), full.shape[1]
        polynomials = lower[order] @ solve_lower(lower[:count], np.eye(count))
        to_far = cdist(points[nodes[:count]], knots[~near])
        return cls(near, polynomials, cdist(points, knots[near]), to_far)

    def expand(self, kernel: Callable[[Array], Array], weights: Array) -> tuple[Array, Array]:
        """(c, r) features and (r, b) loadings, whose product is the kernel times the weights."""
        features = np.hstack([self.polynomials, kernel(self.to_near)])
        return features, np.vstack([kernel(self.to_far) @ weights[~self.near], weights[self.near]])
