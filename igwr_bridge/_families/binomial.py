"""Yes or no, and shares of successes. The prior weights are the trials."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import xlogy

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.spelling import either
from igwr_bridge._families.family import Family, Forecast, Objection, Wording, fractional
from igwr_bridge._families.links import Logit


class Binomial(Family):
    name, link = "binomial", Logit()
    wording = Wording(
        modelled_as="binomial",
        boundary="only one outcome",
        separated="the two outcomes",
        otherwise=(
            "For rare events, fit the successes with offset(log(trials)) as quasi-Poisson; for "
            "others, fit the logit of the share as Gaussian."
        ),
    )
    binary = True

    def variance(self, mu: Array) -> Array:
        return mu * (1 - mu)

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return np.maximum(2 * (xlogy(y, y / mu) + xlogy(1 - y, (1 - y) / (1 - mu))), 0.0)

    def start(self, y: Array, weights: Array | None = None) -> Array:
        trials = 1.0 if weights is None else weights
        return self.link((trials * y + 0.5) / (trials + 1))

    def predictive(self, new: Forecast) -> tuple[Array, Array, Array]:
        """For the probability, since a new outcome is 0 or 1."""
        sd = np.sqrt(new.variance)
        lower, upper = (self.mean(new.eta + sign * new.quantile * sd) for sign in (-1, 1))
        return self.link.slope(self.mean(new.eta)) * sd, lower, upper

    def objections(self, y: Array, weights: Array | None) -> Iterator[Objection]:
        yield Objection(
            (y < 0) | (y > 1),
            "A binomial response lies in [0, 1], but {name} {where}. For successes out of trials, "
            "write cbind(successes, failures); for two codes, write "
            + either("C", "factor")
            + "({name}); declare a code for no data with no_data.",
            fatal=True,
        )
        # Shares may have been rounded to two decimals, and 0 or 1 may carry any weight.
        trials = np.ones(len(y)) if weights is None else weights
        yield Objection(
            (y > 0) & (y < 1) & fractional(y * trials, 0.00501 * trials),
            "The share {name} {where}, which is no whole number of successes"
            f"{' in one trial' * (weights is None)}. Pass the numbers of trials as weights.",
        )

    def outcomes(self, y: Array) -> tuple[Array, ...]:
        return y, 1 - y

    def shows_dispersion(self, y: Array) -> bool:
        """Zeros and ones alone cannot."""
        return not np.isin(y, (0, 1)).all()

    def own_scores(self, y: Array, mu: Array, weights: Array) -> dict[str, float]:
        """Over trials: a share stands for that many ones and zeros."""
        from sklearn.metrics import roc_auc_score  # slow to import

        auc = math.nan
        if np.isfinite(mu).all() and y.any() and (1 - y).any():
            trials = np.r_[weights * y, weights * (1 - y)]
            auc = roc_auc_score(np.repeat([1, 0], len(y)), np.r_[mu, mu], sample_weight=trials)
        brier = np.average((y - mu) ** 2 + y * (1 - y), weights=weights)
        return {"brier": float(brier), "auc": float(auc)}
