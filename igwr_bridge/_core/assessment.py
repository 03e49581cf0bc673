"""How well a solution fits and predicts the observations, beside global regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._core import criteria, local


@dataclass(frozen=True)
class Assessment:
    """Local fits at the observations themselves. y has mean 0 and unit deviation."""

    residuals: Array
    hat: Array
    left_out: Array
    global_residuals: Array
    global_hat: Array
    y: Array

    @classmethod
    def of(cls, Z: Array, fits: local.LocalFits) -> "Assessment":
        """Z holds the intercept, the chosen columns and y."""
        X, y = Z[:, :-1], Z[:, -1]
        whitened = X @ np.linalg.inv(np.linalg.cholesky(X.T @ X)).T
        assert fits.left_out is not None
        return cls(
            y - np.einsum("ij,ij->i", X, fits.beta),
            fits.hat(len(y)),
            fits.left_out,
            y - whitened @ (y @ whitened),
            np.einsum("ij,ij->i", whitened, whitened),
            y,
        )

    @property
    def rss(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def enp(self) -> float:
        return float(self.hat.sum())

    @property
    def aicc(self) -> float:
        return criteria.aicc(self.rss, self.enp, len(self.y))

    @property
    def global_aicc(self) -> float:
        rss = float(self.global_residuals @ self.global_residuals)
        return criteria.aicc(rss, float(self.global_hat.sum()), len(self.y))

    @cached_property
    def loo_r2(self) -> float:
        return self._loo_r2(self.left_out)

    @cached_property
    def global_loo_r2(self) -> float:
        return self._loo_r2(self.global_residuals / np.maximum(1 - self.global_hat, 1e-9))

    def _loo_r2(self, errors: Array) -> float:
        n = len(self.y)
        # A row that alone determines a coefficient is predicted by the mean of the others.
        alone = self.global_hat > 1 - 1e-9
        errors = np.where(alone, self.y * n / (n - 1), errors)
        return float(1 - errors @ errors / (self.y @ self.y))
