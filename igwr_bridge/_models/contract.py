"""What every model is given, and what it gives back.

A model is one `Model` in the registry. Its `fit` raises `Unavailable` if it cannot run here or at
this size, `OutOfTime` at its time limit, and anything else if it fails. It returns an `Estimate`,
whose `Predictor` is all that folds, the scorer and the verdict need. Each subclass adds one
capability, and whatever uses a capability does without it where it is absent:

    Predictor   predicts new rows
    Surface     has coefficients at any place
    Uncertain   has their covariances, and so standard errors and intervals
    Smoother    can be applied to other responses, and so has a test of variation
    Constant    is `Uncertain` with one set of coefficients, and so has an ordinary table of them
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.threads import blocks
from igwr_bridge._families import Family, FamilyName
from igwr_bridge._numerics import collinearity
from igwr_bridge._numerics.collinearity import Collinearity
from igwr_bridge._problem.problem import Problem

Engine = Literal["auto", "r", "native"]
EngineName = Literal[Engine, "reference"]  # which is another spelling of "r"
Criterion = Literal["aicc", "bic", "elbow"]
State = Mapping[str, Any]  # each value a NumPy array of numbers, or plain JSON

NEIGHBOURS = 8

EVERY_FAMILY: tuple[FamilyName, ...] = get_args(FamilyName)


def number(stored: Any) -> float:
    """A number of a stored state. JSON has no NaN, so that is stored as None."""
    return math.nan if stored is None else float(stored)


@dataclass(frozen=True)
class Settings:
    """What a call asks of one model."""

    p: int | Criterion = "aicc"
    include: tuple[str, ...] = ()  # terms that must be in; they count towards p
    engine: Engine = "auto"
    time_limit: float | None = None  # seconds for this model
    options: Mapping[str, Any] = field(default_factory=dict)
    absent: tuple[str, ...] = ()  # terms of the formula that are excluded or constant here
    auxiliary: bool = False  # a fold or a subsample: its warnings and notes are not shown
    forecasting: bool = False  # it will be judged on later rows, which may be at the same places
    # Only for a model that is `self_contained`, when it is fitted alone.
    exclude: tuple[str, ...] = ()
    focal: Places | None = None


@dataclass(frozen=True)
class Step:
    """The subset that a selecting model holds at one p."""

    selected: tuple[str, ...]
    rss: float
    aicc: float
    history: tuple[float, ...] = ()  # IGWR's objective after each half step


@dataclass(frozen=True)
class RoleEvidence:
    """What a model that weighs the roles adds to a term's row of `roles`."""

    curved: bool = False
    p_included: float = 0.0
    p_varying: float = 0.0
    p_curved: float = 0.0
    temporal: bool = False  # the coefficient changes over time
    p_temporal: float = 0.0


@dataclass(frozen=True, eq=False)
class Curve:
    """What a column adds to the linear predictor, beyond its coefficient times itself."""

    column: str
    x: Array  # rising, over the column's range
    effect: Array
    se: Array


@dataclass(frozen=True, eq=False)
class Rows:
    """All that is known of some rows beside their response."""

    X: Array  # (c, columns), without the intercept
    places: Places
    offset: Array | None = None  # (c,)

    def __len__(self) -> int:
        return len(self.X)


def row_products(X: Array, coefficients: Array) -> Array:
    """Each row's value under its own coefficients, which have the intercept first."""
    return coefficients[:, 0] + np.einsum("ij,ij->i", X, coefficients[:, 1:])


class Predictor(ABC):
    """A fitted model, in the units of the problem that it was given."""

    columns: tuple[str, ...]  # the columns of X that it uses, in X's order

    @abstractmethod
    def linear(self, rows: Rows) -> tuple[Array, Mask]:
        """(c,) the linear predictor without the offset, and which of the places are singular."""

    def state(self) -> State | None:
        """All that `Model.restore` needs beside the problem. None if it cannot be stored."""
        return None

    def log_jacobian(self) -> float:
        """What the log-likelihood has beyond that of independent residuals. AICc counts it."""
        return 0.0


class Surface(Predictor):
    """It has k coefficients: the intercept, then one for each of `columns`."""

    @abstractmethod
    def at(self, places: Places) -> tuple[Array, Mask]:
        """(c, k) coefficients at any places, and which of those places are singular."""

    def linear(self, rows: Rows) -> tuple[Array, Mask]:
        coefficients, singular = self.at(rows.places)
        return row_products(rows.X, coefficients), singular

    def curves(self) -> tuple[Curve, ...]:
        """A model with curves is `scale_free`, and adds them in `linear` and `Estimate.linear`."""
        return ()

    def trends(self) -> tuple[Curve, ...]:
        """What time adds to each coefficient that changes with it, `Intercept` among them.

        A curve's `x` is time. `at` includes these effects, at the places' own times.
        """
        return ()


class Uncertain(Surface):
    """In its methods, `places=None` stands for the observations."""

    @abstractmethod
    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        """Each block of places with its (block, k, k) covariances, for a dispersion of 1."""

    @abstractmethod
    def residual_df(self) -> float:
        """What RSS is divided by to estimate the dispersion."""

    def dispersion(self) -> float | None:
        """The model's own estimate. None is the family's, from `residual_df`."""
        return None

    def with_variances(self, places: Places) -> tuple[Array, Array] | None:
        """(c, k) coefficients and their variances, if a `scale_free` model has a short cut.

        The variances are for a dispersion of 1.
        """
        return None

    def local_means(self, values: Array, places: Places | None) -> Array | None:
        """(c, q) means of the observations' (n, q) values under the intercept's kernel, if any."""
        return None

    def leverages(self) -> Array | None:
        """(n,) the diagonal of the hat matrix, at the fit's working weights."""
        return None

    def hat_products(self, vectors: Array) -> Array | None:
        """(n, b) the linear predictor that the fit gives to (n, b) other working responses.

        The bandwidths, priors and working weights stay as they are. A `Smoother` need not have it.
        """
        return None

    def leverage_error(self) -> float:
        """The root mean square error of `leverages`, where they are Monte Carlo estimates."""
        return 0.0

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity | None:
        """At the observations, for `columns` in the data's units. None if it has no kernel."""
        return None

    def traces(self) -> Array | None:
        """(k,) each coefficient's share of the trace, where each has its own bandwidth."""
        return None

    def degrees_of_freedom(self) -> Array | None:
        """(k,) as `traces`, but also of a model whose tests share one critical value."""
        return self.traces()

    def prediction_variances(self, rows: Array, places: Places) -> Array | None:
        """(c,) variances of the linear predictor's error at (c, k) rows, for a dispersion of 1.

        None takes them from `covariances`. A model that can count its own bias does so here.
        """
        return None

    def error_factors(self, rows: Rows) -> Array | float:
        """What the dispersion is multiplied by at new rows, if the model lets it differ."""
        return 1.0


class Smoother(Uncertain):
    """It is linear in the (working) response once its bandwidths are chosen."""

    @abstractmethod
    def smooth(self, responses: Array) -> Array:
        """(n, k, b) coefficients at the observations for (n, b) other (working) responses."""


class Constant(Uncertain):
    """Its coefficients are the same everywhere, so each is tested once."""

    n: int  # observations

    @abstractmethod
    def estimates(self) -> tuple[Array, Array]:
        """(k,) coefficients, and their (k, k) covariance for a dispersion of 1."""

    def at(self, places: Places) -> tuple[Array, Mask]:
        return np.tile(self.estimates()[0], (len(places), 1)), np.zeros(len(places), bool)

    def covariances(self, places: Places | None) -> Iterator[tuple[slice, Array]]:
        count, covariance = self.n if places is None else len(places), self.estimates()[1]
        for part in blocks(count, max(1, 2**20 // covariance.size)):
            yield part, np.broadcast_to(covariance, (len(range(count)[part]), *covariance.shape))

    def collinearity(self, X: Array, weights: Array | None) -> Collinearity:
        return collinearity.overall(X, weights)

    def feedback(self) -> float:
        """The coefficient of the neighbours' response, if that is among the predictors."""
        return 0.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model, in the units of the problem that it was given. It holds no scores."""

    # (n, 1 + m): the intercept, then every column of X; 0 where left out. None if it has none.
    coefficients: Array | None
    engine: str = "user"  # "native", or the package and its version: "GWmodel 2.3-2"
    selected: tuple[str, ...] | None = None  # None: all terms. In order of entry, if there is one
    local_subsets: bool = False  # each place has its own subset: its non-zero coefficients
    bandwidth: float | Array | None = None  # one, one a place, or (1 + m,) one a coefficient
    by_coefficient: bool = False  # the last of those: infinite if constant, NaN if left out
    adaptive: bool = False  # the bandwidth counts neighbours, and is no distance
    enp: float | None = None  # trace of the hat matrix
    singular: Mask | None = None  # (n,) places where the singular policy acted
    optimal: bool | None = None  # whether its subset is proven best; None if it makes no claim
    steps: tuple[Step, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # as used; plain JSON values
    facts: tuple[tuple[str, str], ...] = ()  # further labelled lines for its summary
    notes: tuple[str, ...] = ()  # whole sentences, for the table's note
    warnings: tuple[str, ...] = ()  # notes that are also issued as warnings
    predictor: Predictor | None = None
    neighbours: int = NEIGHBOURS  # without a predictor, a new place takes their mean coefficients
    # (n,) the linear predictor without the offset, where it is not the coefficients times the row.
    linear: Array | None = None
    evidence: Mapping[str, RoleEvidence] = field(default_factory=dict)  # by term, and `Intercept`
    family: Family | None = None  # with the parameters that it fitted, if it `estimates_shape`


@dataclass(frozen=True)
class Model:
    """A registered model."""

    fit: Callable[[Problem, Settings], Estimate]
    # Refuses bad options with an InputError, before any model runs.
    check_options: Callable[[Mapping[str, Any]], object]
    caveat: str = ""  # for the report: how to read this model's figures
    uses_p: bool = False  # it selects one subset of p terms for all places
    needs_terms: bool = False  # it has no fit of an intercept alone
    selects_locally: bool = False  # it selects a subset for each place
    # The predictor again, from its `state` and the problem as given, which may lack unused columns.
    # The state comes from a file: raise ValueError unless its shapes and ranges are right.
    restore: Callable[[Problem, State], Predictor] | None = None
    # Arguments of `fit` and `compare` that reach it among its options, such as "constraints".
    arguments: tuple[str, ...] = ()
    # Refuses, with an InputError, rules or options that this problem cannot meet.
    check_problem: Callable[[Problem, Settings], object] | None = None
    # Whether a bandwidth, adaptive or not, is so wide that its coefficient hardly varies.
    in_effect_constant: Callable[[float, bool, Space], bool] | None = None
    package: str | None = None  # the reference package that `engine` can choose
    native: bool = True  # it has an engine of our own, which folds use under "auto"
    scale_free: bool = False  # standardising changes nothing, so it gets the data's own units
    self_contained: bool = False  # it applies `exclude` itself, and focal points enter its fit
    families: tuple[FamilyName, ...] = ("gaussian",)
    estimates_shape: bool = False  # it fits a negative binomial's theta: see `Estimate.family`
    weighted: bool = False  # it takes prior weights
    temporal: bool = False  # it uses the rows' times, where they have any
    needs_time: bool = False
    rival: bool = False  # no GWR: it runs only if it is named, or under "all"
    out_of_bag: bool = False  # a row's fitted value is made without that row
    method: str = ""  # a sentence for a paper's methods
    references: tuple[str, ...] = ()  # the works to cite for it
    name: str = ""  # the registry sets it. A comparison may call the model something else
