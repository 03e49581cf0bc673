"""IGWR as a scikit-learn estimator."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, column_or_1d

from igwr_bridge._api.estimator_input import (
    aligned,
    as_table,
    axis_names,
    coordinate_columns,
    placed,
    time_column,
    times,
)
from igwr_bridge._api.fit import fit
from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, one_of, warn
from igwr_bridge._base.words import unused_name
from igwr_bridge._families import FAMILIES, Family, FamilyName
from igwr_bridge._models.contract import Criterion, Engine
from igwr_bridge._models.igwr.options import Bandwidth, Names, SigmaRule, SolverName
from igwr_bridge._numerics.sums.routine import Method
from igwr_bridge._problem.formula.parsing import GivenDesign
from igwr_bridge._results.igwr_fit import Fit
from igwr_bridge._results.model_fit import ModelFit


class IGWR(RegressorMixin, BaseEstimator):
    """Any built-in model; by default IGWR-G, which chooses p columns of X and the bandwidth.

    Its settings mean what they do in `fit`. Incomplete rows are an error.

    Places come from `geometry=` (geometries, or an n x 2 array), from a GeoDataFrame X, or from
    the two columns of X that `coords` gives by name or position, which are then no predictors.
    An array's columns are called x0, x1 and so on.

    Times come from the column of X that `time` gives, likewise, or from `time=` beside `geometry=`.
    With times, the default model is IGWR-GP.

    Attributes:
        result_: The whole fit, with inference, diagnostics and `save`.
        selected_: Its `selected`.
        coefficients_: Its `coefficients`.
        gamma_: Its `gamma`, for IGWR-G and IGWR-L; otherwise None.
        sigma_: Its `sigma`, likewise.
        classes_: For a binomial fit, the two labels, sorted.
    """

    __module__ = "igwr_bridge"  # what pickles name

    # Nothing works without the places, so routing asks for them unless told otherwise.
    __metadata_request__fit: ClassVar = {"geometry": True, "time": True}
    __metadata_request__predict: ClassVar = {"geometry": True, "time": True}
    __metadata_request__predict_proba: ClassVar = {"geometry": True, "time": True}
    __metadata_request__score: ClassVar = {"geometry": True, "time": True}

    def __init__(
        self,
        p: int | Criterion = "aicc",
        *,
        bandwidth: Bandwidth = "global",
        sigma: float | SigmaRule = "auto",
        max_correlation: float | None = 0.9,
        include: Names = (),
        exclude: Names = (),
        constraints: Names = (),
        solver: SolverName = "native",
        tol: float = 1e-4,
        max_iter: int = 100,
        time_limit: float | None = None,
        coords: Any = None,
        longlat: bool | None = None,
        sums: Method = "auto",
        threads: int | None = None,
        model: str | None = None,
        engine: Engine = "auto",
        options: Mapping[str, Any] | None = None,
        standardize: bool = True,
        family: FamilyName = "gaussian",
        time: str | int | None = None,
    ) -> None:
        self.p = p
        self.bandwidth = bandwidth
        self.sigma = sigma
        self.max_correlation = max_correlation
        self.include = include
        self.exclude = exclude
        self.constraints = constraints
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.coords = coords
        self.longlat = longlat
        self.sums = sums
        self.threads = threads
        self.model = model
        self.engine = engine
        self.options = options
        self.standardize = standardize
        self.family = family
        self.time = time

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A setting that a pickle is too old to have takes its default."""
        super().__setstate__(vars(IGWR()) | {"_axes": [], "_event": 1} | state)
        if "result_" in state and "_coords" not in state:
            self._coords = self.coords

    def fit(
        self, X: Any, y: Any, geometry: Any = None, sample_weight: Any = None, time: Any = None
    ) -> "IGWR":
        """A fit that fails leaves the estimator as it was."""
        table = as_table(X)
        columns, axes = list(table.columns), axis_names(geometry)
        places = coordinate_columns(self.coords, columns, table)
        data, coords = placed(X, table, geometry, places, axes)
        values = column_or_1d(aligned(y, X, "y"), warn=True)
        if len(values) != len(data):
            raise InputError(f"y has {len(values)} rows and X has {len(data)}. They must agree.")
        family = FAMILIES[one_of("family", self.family, FamilyName)]
        response = unused_name(str(getattr(y, "name", None) or "y"), data.columns)
        data[response] = _labelled(values) if family.binary else values
        weights = _unless_equal(aligned(sample_weight, X, "sample_weight"), len(data), family)

        dated = time_column(self.time, columns)
        terms: dict[str, Any] = {name: [name] for name in columns if name not in (*places, dated)}
        design, time = GivenDesign(response, terms), times(time, X, dated)
        settings = self.get_params() | {"coords": coords, "missing": "error", "progress": False}
        result = fit(design, data, weights=weights, **settings | {"time": time})  # type: ignore[arg-type]
        usual = self.model is None and time is None
        if usual and family.least_squares and not isinstance(result, Fit):
            warn(
                f"The model is {result.model}, because sample_weight is unequal and IGWR-G takes "
                f'no weights. Set model="{result.model}" to confirm it. Ensembles such as '
                "BaggingRegressor resample by weights; to make them draw rows instead, and keep "
                "IGWR-G, wrap the estimator in make_pipeline."
            )
        classes = _classes(values, result) if family.binary else None

        for name in ("feature_names_in_", "classes_"):
            self.__dict__.pop(name, None)
        self._columns, self._axes, self._coords = columns, axes, places or None
        self.result_, self.n_features_in_ = result, len(columns)
        self.selected_, self.coefficients_ = result.selected, result.coefficients
        self.gamma_, self.sigma_ = getattr(result, "gamma", None), getattr(result, "sigma", None)
        if isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.array(columns, dtype=object)
        if classes is not None:
            self.classes_, self._event = classes
        return self

    def predict(self, X: Any, geometry: Any = None, time: Any = None) -> Array:
        """The response's mean; for two labels, the probability of the event."""
        check_is_fitted(self, "result_")
        table = as_table(X)
        if not (isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")):
            if table.shape[1] != self.n_features_in_:
                raise InputError(
                    f"X has {table.shape[1]} features, but IGWR is expecting "
                    f"{self.n_features_in_} features as input."
                )
            table.columns = self._columns
        places = coordinate_columns(
            self._coords if geometry is None else None, self._columns, table
        )
        data, coords = placed(X, table, geometry, places, self._axes)
        when = {} if time is None else {"time": times(time, X, None)}
        return np.array(self.result_.predict(data, coords=coords, **when))

    def _is_binary(self) -> bool:
        family = FAMILIES.get(self.result_.family if hasattr(self, "result_") else self.family)
        return family is not None and family.binary

    @available_if(_is_binary)
    def predict_proba(self, X: Any, geometry: Any = None, time: Any = None) -> Array:
        """For a binomial fit: the probability of each of `classes_`, as two columns."""
        event = self.predict(X, geometry, time)
        return np.column_stack([1 - event, event] if self._event else [event, 1 - event])

    def score(
        self, X: Any, y: Any, geometry: Any = None, sample_weight: Any = None, time: Any = None
    ) -> float:
        """R² of the predictions. Of two labels, the event counts as 1 and the other as 0."""
        predicted, values = self.predict(X, geometry, time), column_or_1d(aligned(y, X, "y"))
        if (classes := getattr(self, "classes_", None)) is not None and list(classes) != [0, 1]:
            if not (known := pd.Index(values).isin(classes)).all():
                raise InputError(
                    f"y holds {values[~known].tolist()[0]!r}, but the labels of the fit are "
                    f"{classes.tolist()}."
                )
            values = 1.0 * (values == classes[self._event])
        weights = aligned(sample_weight, X, "sample_weight")
        return float(r2_score(values, predicted, sample_weight=weights))


def _unless_equal(given: Any, n: int, family: Family) -> np.ndarray | None:
    """Equal weights are none. Where the dispersion is fixed they count trials, so only ones are."""
    if given is None:
        return None
    weights = np.full(n, given) if np.ndim(given) == 0 else np.asarray(given)
    if weights.dtype.kind not in "biuf" or weights.size != n:
        return weights  # `fit` says what is wrong with them
    equal = 0 < weights.min() == weights.max() < np.inf
    return None if equal and (family.estimates_dispersion or weights.max() == 1) else weights


def _labelled(values: np.ndarray) -> Any:
    """Two numbers that are no shares, such as -1 and 1, as labels. The larger is the event."""
    if values.dtype.kind not in "iuf":
        return values
    codes = pd.Categorical(values)
    if len(codes.categories) != 2 or 0 <= codes.categories[0] < codes.categories[1] <= 1:
        return values
    return codes.rename_categories(lambda code: f"class {code}")


def _classes(values: np.ndarray, result: ModelFit) -> tuple[np.ndarray, int]:
    """The labels in scikit-learn's order, and the event's position. Shares have 0 and 1."""
    labels, coded = values[result._dataset.rows], result._dataset.problem.y
    if not np.isin(coded, (0, 1)).all():
        return np.array([0, 1]), 1
    pair = labels[[coded.argmin(), coded.argmax()]]
    return np.sort(pair), int(pair[0] < pair[1])
