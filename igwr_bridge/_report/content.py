"""All that a figure, a table or a page is made from. Nothing here can fit a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import pandas as pd

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.truth import Truth

Items = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Path:
    """One model's subsets, by rising p."""

    subsets: Sequence[Sequence[str]]
    rss: Sequence[float]
    aicc: Sequence[float]
    chosen: int  # its p

    @property
    def sizes(self) -> list[int]:
        return [len(subset) for subset in self.subsets]


def terms_by_entry(paths: Mapping[str, Path]) -> list[str]:
    subsets = sorted((subset for path in paths.values() for subset in path.subsets), key=len)
    return list(dict.fromkeys(term for subset in subsets for term in subset))


class Further(Protocol):
    """What can cost as much as a fit, and so waits until it is asked for.

    What the model does not have raises `Lacking`. Here the intercept is always the linear
    predictor at the predictors' means: at zero it can be a house sold in the year 0.
    """

    @property
    def coefficients(self) -> Array: ...
    @property
    def std_errors(self) -> Array: ...
    @property
    def significant(self) -> Mask:
        """False, too, where there is no standard error."""

    @property
    def local_r2(self) -> Array: ...
    @property
    def changing(self) -> frozenset[str]:
        """The coefficients that change over time at one place."""

    @property
    def in_time_only(self) -> frozenset[str]:
        """Those of them that are the same everywhere. A map would show only who has which dates."""

    @property
    def trends(self) -> Mapping[str, Array]:
        """By coefficient, rows of a time, what it adds, and the standard error of that."""

    @property
    def diagnostics(self) -> pd.DataFrame: ...
    @property
    def profiled_at(self) -> float | pd.Series | None: ...
    @property
    def profile_units(self) -> Mapping[str, str]: ...
    @property
    def theta(self) -> float: ...
    @property
    def temporal(self) -> bool: ...
    def coefficient_table(self) -> pd.DataFrame: ...
    def test_residuals(self) -> pd.Series: ...
    def bandwidth_profile(self) -> pd.DataFrame: ...
    def bandwidth_interval(self) -> pd.Series | pd.DataFrame: ...


@dataclass(frozen=True, eq=False)
class ModelContent:
    """One model that finished."""

    engine: str
    places: Labelled  # where its coefficients are
    at_rows: bool  # whether those are the observations
    names: tuple[str, ...]  # of its coefficients; empty for a model that only predicts
    coefficients: Array
    constant: frozenset[str]  # of `names`, those that it holds constant
    fitted: Array
    residuals: Array
    roles: pd.DataFrame | None  # with probabilities, where the model weighs them
    posterior: bool  # its bandwidths are ranges, and its standard errors posterior ones
    curved: Mapping[str, str]  # of `names`, those that are only a straight part, and their terms
    curves: pd.DataFrame  # term, x, effect and se
    unit: str  # of its bandwidths
    widths: Array | None  # IGWR's bandwidth at each place
    history: Array | None  # IGWR's objective
    settings: Mapping[str, Any]
    notes: Sequence[str]
    caveat: str
    method: str
    references: Sequence[str]
    further: Further

    @property
    def weighs_roles(self) -> bool:
        return self.roles is not None and "p_varying" in self.roles

    def values(self, name: str) -> Array | None:
        return self.coefficients[:, self.names.index(name)] if name in self.names else None


@dataclass(frozen=True, eq=False)
class HeldOutContent:
    rows: Dataset  # those that are scored
    folds: pd.Series | None  # None for a test set
    predictions: pd.DataFrame  # a column a model, and last global regression's
    by_fold: pd.DataFrame  # their errors by fold, and last over all rows
    differences: pd.DataFrame  # against global regression
    measure: str  # what an error is, in words
    future: bool  # every held-out row is later than its training rows


@dataclass(frozen=True, eq=False)
class Content:
    kind: Literal["fit", "path", "comparison"]
    dataset: Dataset
    lead: Sequence[str]  # the lines under the title
    table: pd.DataFrame  # a row a model or, for a path, a row a p
    models: dict[str, ModelContent]
    paths: dict[str, Path]
    notes: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    verdict: str = ""
    held_out: HeldOutContent | None = None
    truth: Truth | None = None

    @property
    def with_coefficients(self) -> dict[str, ModelContent]:
        return {name: model for name, model in self.models.items() if model.names}

    @property
    def on_straight_parts(self) -> str:
        """A sentence to follow a caption of coefficients; empty if no term is curved."""
        each = [f"{', '.join(m.curved)} in {name}" for name, m in self.models.items() if m.curved]
        said = f" Only the straight part of a curved effect is given for {'; '.join(each)}."
        return said * bool(each)


@dataclass(frozen=True, eq=False)
class ModelDetails:
    """What only a written report needs of a model, and costs as much as its fit."""

    local: pd.DataFrame
    calibration: Items
    diagnostics: Items


@dataclass(frozen=True, eq=False)
class Details:
    record: Mapping[str, Any]  # the result as JSON
    models: dict[str, ModelDetails]
    files: Mapping[str, bytes]  # further ones, by name
