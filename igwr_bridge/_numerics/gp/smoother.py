"""The hat matrix of a fit, with its variances and working weights held.

It is I - N (Q - Q D S D' Q), for the errors' variances N, the precision Q of the process plus the
errors, the design D, and the blocks' posterior covariance S.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.threads import blocks
from igwr_bridge._numerics.gp.constants import Approximations
from igwr_bridge._numerics.gp.matern import SpaceTime
from igwr_bridge._numerics.gp.places import earlier_neighbours, maxmin_order
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import tiles
from igwr_bridge._numerics.gp.sites import Candidates
from igwr_bridge._numerics.gp.vecchia import Precision

_HELD_VALUES = 10_000_000


@dataclass(frozen=True, eq=False)
class HatMatrix:
    posterior: Posterior

    @cached_property
    def _precision(self) -> Precision:
        fit, limits = self.posterior, Approximations()
        points = fit.rows.points
        if isinstance(fit.process, SpaceTime):
            most, noise = limits.site_neighbours, fit.errors.of_means
            near = Candidates(points).earlier(fit.process, noise, most, slice(None))
        else:
            near = earlier_neighbours(points, maxmin_order(points), limits.neighbours)
        return Precision.of(fit.rows, near, fit.process, fit.errors.variances)

    @property
    def _root(self) -> Array:
        """Its further columns are allowances, and no part of the fit."""
        return self.posterior.root[:, : self.posterior.design.width]

    def diagonal(self) -> Array:
        fit, kept = self.posterior, self._precision.diagonal.copy()
        for part in blocks(fit.design.width, max(_HELD_VALUES // len(kept), 8)):
            weighted = self._precision.times(fit.rows.times(fit.design, self._root[:, part]))
            kept -= np.einsum("ij,ij->i", weighted, weighted)
        return (1 - fit.errors.variances * kept).clip(0, 1)

    def times(self, values: Array) -> Array:
        """Of (n, b) values."""
        fit, weighted = self.posterior, self._precision.times(values)
        rows, design, sums = fit.rows, fit.design, np.zeros((fit.design.width, values.shape[1]))
        for part in tiles(len(rows)):
            functions = rows.functions(rows.place[part], design.functions)
            sums += design.matrix(design.narrow(rows.X[part]), functions).T @ weighted[part]
        left = values - rows.times(design, self._root @ (self._root.T @ sums))
        return values - fit.errors.variances[:, None] * self._precision.times(left)
