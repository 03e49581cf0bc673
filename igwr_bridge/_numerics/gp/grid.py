"""The coefficients and their variances at very many points, such as a map's cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._base.tree import build_tree
from igwr_bridge._numerics.gp.fields import Values
from igwr_bridge._numerics.gp.kriging import used_columns
from igwr_bridge._numerics.gp.patch import Patch
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import tiles

_PATCH = 2500  # points at most
_MOST_KEPT = 25_000_000  # values of the places' whitened columns
_POINTS_A_PLACE = 2  # from which those are worth keeping


@dataclass(frozen=True, eq=False)
class Grid:
    """Its coefficients are the posterior's times `units`, of which only the first has the process."""

    posterior: Posterior
    units: Array  # (k, 1 + columns)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """(c, 1 + columns) means and variances."""
        fit, tree = self.posterior, build_tree(points[:, :3], _PATCH)
        means, variances = np.empty((2, len(points), self.units.shape[1]))
        places = len(fit.rows.points)
        keep = places * fit.root.shape[1] <= _MOST_KEPT and len(points) >= _POINTS_A_PLACE * places
        kept = self._kept if keep and fit.process.variance else None
        fit.prepare()

        def fill(leaf: int) -> None:
            some = tree.rows(leaf)
            means[some], variances[some] = self._at(points[some], kept)

        in_parallel(fill, [leaf for leaf in range(len(tree.child)) if not tree.child[leaf]])
        return means, np.maximum(variances, 0.0)

    @cached_property
    def _kept(self) -> Array:
        places = np.arange(len(self.posterior.rows.points))
        kept = np.empty((len(places), self.posterior.root.shape[1]))
        in_parallel(
            lambda part: np.copyto(kept[part], self._rooted(places[part])), tiles(len(places))
        )
        return kept

    def _rooted(self, places: Ints) -> Array:
        return self.posterior.place_columns(places) @ self.posterior.root

    def _patch(self, points: Array) -> Patch | None:
        fields = self.posterior.fields
        if fields.levelled or np.ptp(points[:, 3:], axis=0).any():
            return None
        return Patch.of(points[:, :3], fields.basis.knots)

    def _at(self, points: Array, kept: Array | None) -> tuple[Array, Array]:
        fit, units = self.posterior, self.units
        if (patch := self._patch(points)) is None:
            parts = [fit.moments(points[part]) for part in tiles(len(points), fit.tile)]
            means, covariances = (np.concatenate(each) for each in zip(*parts, strict=True))
            return means @ units, ((covariances @ units) * units).sum(axis=1)
        fields, basis, size = fit.fields, fit.fields.basis, fit.design.functions
        features, loadings = patch.expand(basis.kernel, basis.extension(size))
        constant = (np.arange(len(loadings)) < patch.polynomials.shape[1]) * 1.0
        loadings -= np.outer(constant, basis.means[:size])
        values = Values(
            {t: loadings[:, : term.functions] for t, term in fit.design.terms.items()},
            fields.periods(np.full(len(loadings), points[0, -1])),
        )
        half = np.tensordot(units, fields.straight(values, fit.root, constant), (0, 1))
        weights, own = fit.kriging(points)
        variances = [self._intercept(features, half[0], weights, kept) + own * units[0, 0] ** 2]
        variances += [_squares(features, each) for each in half[1:]]
        in_space = {}
        for t, remainder in fields.surfaces.items():
            levels = np.column_stack([constant, values.places[t]])
            across, shared = patch.expand(remainder.kernel, remainder.analysis)
            left = features @ (levels @ remainder.prior @ levels.T) - across @ (
                2 * shared @ levels.T
            )
            in_space[t] = np.maximum(remainder.total + np.einsum("ij,ij->i", left, features), 0.0)
        left = fields.left_out(
            points[:1], Values({}, {t: v[:1] for t, v in values.periods.items()}), in_space
        )
        return fit.means(points, weights) @ units, np.column_stack(variances) + left @ units**2

    def _intercept(
        self, features: Array, half: Array, weights: csr_array, kept: Array | None
    ) -> Array:
        """The variance that the blocks give it, directly and through the process."""
        weights, places = used_columns(weights)
        if not len(places):
            return _squares(features, half)
        weights = weights * -self.units[0, 0]
        if len(places) > half.shape[1]:
            kriged = (
                self.posterior.kriged_columns(weights, places) @ self.posterior.root
                if kept is None
                else weights @ kept[places]
            )
            return ((features @ half + kriged) ** 2).sum(axis=1)
        rooted = self._rooted(places) if kept is None else kept[places]
        return _squares(np.hstack([features, weights.toarray()]), np.vstack([half, rooted]))


def _squares(features: Array, half: Array) -> Array:
    """The rows' sums of squares of features @ half."""
    return np.einsum("ij,ij->i", features @ (half @ half.T), features)
