"""Counts whose variance is `mu + mu² / theta`: Poisson counts with gamma noise in their rates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln, digamma, xlogy

from igwr_bridge._base.arrays import Array
from igwr_bridge._families.count_intervals import negative_binomial_interval
from igwr_bridge._families.family import Family, Forecast, Objection, Wording
from igwr_bridge._families.links import Log
from igwr_bridge._families.poisson import Poisson, QuasiPoisson

_LEAST = 1e-4
# Theta's bound, in multiples of the largest count. Each variance is then the Poisson's to 0.1%.
_MOST = 1e3
_ASYMPTOTIC = 1e3  # from this theta on, a series is more exact than a difference of digammas


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Its link is not canonical. A prior weight multiplies a log-likelihood, as in `glm.nb`."""

    theta: float = 1.0
    common_theta: float | None = None  # that of `common`, if it is another

    name = "negbin"
    link = Log()
    wording = Wording(
        modelled_as="negative binomial counts",
        boundary=QuasiPoisson.wording.boundary,
        separated=QuasiPoisson.wording.separated,
    )

    def __post_init__(self) -> None:
        for theta in (self.theta, self.common_theta):
            if theta is not None and not 0 < theta < math.inf:
                raise ValueError(f"theta must be positive and finite, but is {theta}.")

    @property
    def parameters(self) -> dict[str, float]:
        return {"theta": self.theta}

    @property
    def common(self) -> Family:
        return NegativeBinomial(self.common_theta or self.theta)

    def beside(self, common: Family) -> Family:
        return replace(self, common_theta=common.parameters["theta"])

    def variance(self, mu: Array) -> Array:
        return mu * (1 + mu / self.theta)

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        gap = (y + self.theta) * _log_ratio(y, mu, self.theta)
        return np.maximum(2 * (xlogy(y, y / mu) - gap), 0.0)

    def observed_information(self, y: Array, mu: Array, weights: Array | None = None) -> Array:
        """It is positive. Fisher's is far smaller at a large count, and steps then overshoot."""
        return self.information(mu, weights) * ((y + self.theta) / (mu + self.theta))

    def saturated(self, y: Array, weights: Array | None = None) -> float:
        theta = self.theta
        ways = -betaln(y + 1, theta) - np.log(y + theta)
        each = ways + xlogy(y, y / (y + theta)) - theta * np.log1p(y / theta)
        return float(np.sum(each if weights is None else each * weights))

    def start(self, y: Array, weights: Array | None = None) -> Array:
        return Poisson().start(y, weights)

    def predictive(self, new: Forecast) -> tuple[Array, Array, Array]:
        return negative_binomial_interval(new, self.link, self.theta)

    def objections(self, y: Array, weights: Array | None) -> Iterator[Objection]:
        return Poisson().objections(y, weights)

    def outcomes(self, y: Array) -> tuple[Array, ...]:
        return (y,)

    def estimated(
        self, y: Array, mu: Array, weights: Array | None = None, leverages: Array | float = 0.0
    ) -> Family:
        """Theta by maximum likelihood, with Cox and Reid's adjustment for fitted means.

        Means that follow the rows leave too little variance. The adjustment takes half the log
        determinant of their information off the likelihood, as REML does for normal errors. A row's
        weight multiplies its share of that too, since the fit follows all copies of it at once.
        """
        from scipy.optimize import brentq  # slow to import

        prior = 1.0 if weights is None else weights

        def slope(log_theta: float) -> float:
            theta = math.exp(log_theta)
            each = _shape_score(y, mu, theta) - leverages * mu / (2 * theta * (theta + mu))
            return float(np.sum(prior * each)) * theta

        most = largest_theta(y)
        low, high = math.log(_LEAST), math.log(most)
        # The likelihood can have a maximum inside and rise again, so each fall is a candidate.
        grid = np.linspace(low, high, 16)
        slopes = np.array([slope(at) for at in grid])
        falls = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
        found = [math.exp(brentq(slope, grid[i], grid[i + 1], xtol=1e-11)) for i in falls]
        found += [_LEAST] * bool(slopes[0] <= 0) + [most] * bool(slopes[-1] > 0)

        def adjusted(family: Family) -> float:
            volume = np.sum(prior * leverages * np.log(family.information(mu)))
            return family.log_likelihood(y, mu, weights) - float(volume) / 2

        return max((replace(self, theta=theta) for theta in found), key=adjusted)


def largest_theta(y: Array) -> float:
    """The bound that stands for Poisson counts, whose theta is infinite."""
    return _MOST * max(float(y.max()), 1.0)


def _log_ratio(y: Array, mu: Array, theta: float) -> Array:
    """log((y + theta) / (mu + theta)), exact for a huge theta and for a huge mean."""
    return np.copysign(np.log1p(np.abs(y - mu) / (np.minimum(y, mu) + theta)), y - mu)


def _shape_score(y: Array, mu: Array, theta: float) -> Array:
    """The derivative of each row's log-likelihood in theta."""
    if theta < _ASYMPTOTIC:
        rest = digamma(y + theta) - digamma(theta) - np.log1p(y / theta)
    else:
        rest = y / (2 * theta * (theta + y)) + (theta**-2 - (theta + y) ** -2.0) / 12
    return rest + (_log_ratio(y, mu, theta) - (y - mu) / (theta + mu))
