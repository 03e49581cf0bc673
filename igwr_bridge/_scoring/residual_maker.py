"""I - S for a fit's hat matrix S, on the scale of Pearson residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.contract import Smoother
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._scoring.scorer import Scores

DENSE_ROWS = 1000  # up to which the whole matrix takes fewer fits than a test would
_ENTRIES = 20_000_000  # of coefficients that are held at once


@dataclass(frozen=True, eq=False)
class ResidualMaker:
    """Bandwidths and working weights stay as fitted. Without an S, it takes global regression's."""

    fitted: Fitted
    scores: Scores

    @cached_property
    def _root(self) -> Array:
        problem = self.fitted.problem
        information = problem.family.information(self.scores.fitted, problem.weights)
        return np.sqrt(np.maximum(information, 1e-100))[:, None]

    @cached_property
    def _rows(self) -> Array:
        return self.fitted.as_seen(self.fitted.problem.X[:, self.fitted.columns])

    @cached_property
    def basis(self) -> Array:
        """(n, k) orthonormal columns that span the weighted global design."""
        X = self._rows[:, 1:] if self.scores.coefficients is not None else self._rows[:, :0]
        X = X[:, independent_columns(X)]
        return np.asarray(np.linalg.qr(Scaling.of(X).design(X) * self._root)[0])

    @cached_property
    def is_local(self) -> bool:
        """Whether S is the model's own."""
        surface = self.fitted.uncertain
        if surface is None or isinstance(surface, Smoother):
            return surface is not None
        return surface.hat_products(np.zeros_like(self._root)) is not None

    @property
    def block(self) -> int:
        """How many vectors to give it at once."""
        return max(1, _ENTRIES // self._rows.size)

    def __call__(self, vectors: Array) -> Array:
        if not self.is_local:
            return np.asarray(vectors - self.basis @ (self.basis.T @ vectors))
        return self._matrix @ vectors if len(vectors) <= DENSE_ROWS else self._applied(vectors)

    @cached_property
    def _matrix(self) -> Array:
        unit = np.eye(len(self._root))
        return np.hstack([self._applied(unit[:, part]) for part in blocks(len(unit), self.block)])

    def _applied(self, vectors: Array) -> Array:
        surface, responses = self.fitted.uncertain, vectors / self._root
        assert surface is not None
        if (found := surface.hat_products(responses)) is None:
            assert isinstance(surface, Smoother)
            found = np.einsum("ij,ijb->ib", self._rows, surface.smooth(responses))
        return vectors - self._root * found
