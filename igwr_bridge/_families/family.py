"""What a family must say, and what follows from that for all of them.

`eta` is the linear predictor, offset included, and `mu` the mean. `weights` are prior weights, as
in R's glm. Arrays may have any shapes that broadcast.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.spelling import argument
from igwr_bridge._families.links import Link


@dataclass(frozen=True)
class Wording:
    """How messages and reports speak of a family."""

    modelled_as: str = ""  # in a methods paragraph
    error: str = "mean deviance"  # the held-out error that ranks models
    error_column: str = "deviance"
    explained: str = "deviance explained"
    explained_column: str = "deviance_explained"
    boundary: str = ""  # rows whose likelihood has no maximum
    separated: str = ""  # what predictors can separate
    wider_families: tuple[str, ...] = ()  # those for a response that is overdispersed
    otherwise: str = "Judge by held-out rows."  # the remedy, where there is no such family

    @property
    def if_overdispersed(self) -> str:
        if not self.wider_families:
            return self.otherwise
        return f"Use {' or '.join(argument('family', name) for name in self.wider_families)}."


@dataclass(frozen=True, eq=False)
class Objection:
    """To some values of a response. `sentence` has the fields `name` and `where`."""

    rows: Mask
    sentence: str
    fatal: bool = False


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is known of some new rows."""

    eta: Array
    variance: Array  # of the error in `eta`
    dispersion: float
    weights: Array | float  # prior weights
    level: float
    quantile: float  # the multiple of a standard error that reaches `level`, on two sides
    # The rows of the fit, which show what values the response takes.
    seen: Array
    seen_means: Array
    seen_weights: Array | float


@dataclass(frozen=True)
class Family(ABC):
    """A subclass's dataclass fields are its parameters, such as a negative binomial's shape."""

    name: ClassVar[str]
    link: ClassVar[Link]
    wording: ClassVar[Wording]
    least_squares: ClassVar[bool] = False  # a fit is linear in y, and its deviance is the RSS
    estimates_dispersion: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True  # a quasi-likelihood has no AICc of its own
    binary: ClassVar[bool] = False  # the response is a share of two outcomes, which may be labels

    @property
    def parameters(self) -> dict[str, float]:
        """Those that a fit estimates beside its coefficients and any dispersion."""
        return asdict(self)

    @property
    def common(self) -> "Family":
        """The family whose deviance scores every model of these data, whatever their parameters."""
        return self

    def beside(self, common: "Family") -> "Family":
        """This family, with that one as its `common`."""
        return self

    def estimated(
        self, y: Array, mu: Array, weights: Array | None = None, leverages: Array | float = 0.0
    ) -> "Family":
        """The family with the parameters that suit these means, fitted with these leverages."""
        return self

    def saturated(self, y: Array, weights: Array | None = None) -> float:
        """The log-likelihood where each mean is its response. Only parameters make it matter."""
        return 0.0

    def log_likelihood(self, y: Array, mu: Array, weights: Array | None = None) -> float:
        """In full for a family with parameters; for another, up to a constant and a dispersion."""
        return self.saturated(y, weights) - self.deviance(y, mu, weights) / 2

    @abstractmethod
    def variance(self, mu: Array) -> Array:
        """Of a row of weight 1, for a dispersion of 1."""

    @abstractmethod
    def unit_deviance(self, y: Array, mu: Array) -> Array: ...

    @abstractmethod
    def start(self, y: Array, weights: Array | None = None) -> Array:
        """A linear predictor near the data, to start iterations from."""

    @abstractmethod
    def predictive(self, new: Forecast) -> tuple[Array, Array, Array]:
        """The standard deviation of a new response, and the two ends of its interval."""

    def objections(self, y: Array, weights: Array | None) -> Iterator[Objection]:
        """To values that this family cannot give."""
        return iter(())

    def outcomes(self, y: Array) -> tuple[Array, ...]:
        """Amounts that must each occur among some rows, for their likelihood to have a maximum."""
        return ()

    def shows_dispersion(self, y: Array) -> bool:
        return True

    def own_scores(self, y: Array, mu: Array, weights: Array) -> dict[str, float]:
        """Scores of predictions that only this family has."""
        return {}

    def error(self, mean_deviance: Array) -> Array:
        """What `wording.error` names."""
        return mean_deviance

    def error_slope(self, mean_deviance: float) -> float:
        """The derivative of `error`."""
        return 1.0

    def mean(self, eta: Array) -> Array:
        return self.link.inverse(eta)

    def deviance(self, y: Array, mu: Array, weights: Array | None = None) -> float:
        return _total(self.unit_deviance(y, mu), weights)

    def pearson(self, y: Array, mu: Array, weights: Array | None = None) -> float:
        """Pearson's chi-square. Over the residual degrees of freedom, it measures dispersion."""
        return _total((y - mu) ** 2 / self.variance(mu), weights)

    def dispersion(
        self, y: Array, mu: Array, residual_df: float, weights: Array | None = None
    ) -> float:
        """1 where the family fixes it; else Pearson's estimate, or NaN if nothing is left over."""
        if not self.estimates_dispersion:
            return 1.0
        return self.pearson(y, mu, weights) / residual_df if residual_df > 1e-6 else math.nan

    def information(self, mu: Array, weights: Array | None = None) -> Array:
        """Fisher's, about each row's linear predictor: the working weights."""
        slope = self.link.slope(mu)
        each = slope * (slope / self.variance(mu))
        return each if weights is None else each * weights

    def observed_information(self, y: Array, mu: Array, weights: Array | None = None) -> Array:
        """What Newton's steps divide by. It is Fisher's where the link is canonical."""
        return self.information(mu, weights)

    def score(self, y: Array, mu: Array, weights: Array | None = None) -> Array:
        """The derivative of each row's log-likelihood in its linear predictor."""
        each = (y - mu) * (self.link.slope(mu) / self.variance(mu))
        return each if weights is None else each * weights

    def working(
        self, y: Array, eta: Array, weights: Array | None = None, offset: Array | None = None
    ) -> tuple[Array, Array]:
        """The working response, less the offset, and the working weights, prior ones included."""
        mu = self.mean(eta)
        response = self.link.bounded(eta) + (y - mu) / self.link.slope(mu)
        return response if offset is None else response - offset, self.information(mu, weights)

    def aicc(self, deviance: float, enp: float, n: int, scale: float = 1.0) -> float:
        """GWR4's, on the deviance. NaN where undefined.

        `scale` is a quasi-likelihood's dispersion, which must be one for all models compared.
        """
        if not n - enp - 1 > 0:
            return math.nan
        return deviance / scale + 2 * enp * n / (n - enp - 1)

    def bic(self, deviance: float, enp: float, n: int, scale: float = 1.0) -> float:
        """NaN where undefined; `scale` is as in `aicc`."""
        return deviance / scale + enp * math.log(n)


def _total(values: Array, weights: Array | None) -> float:
    return float(np.sum(values if weights is None else values * weights))


def fractional(values: Array, tolerance: Array | float) -> Mask:
    return np.abs(values - np.round(values)) > tolerance
