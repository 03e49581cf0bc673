"""Any scikit-learn estimator, as an entry in a comparison. scikit-learn is slow to import."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.space import Places
from igwr_bridge._base.words import unused_name
from igwr_bridge._models.contract import Estimate, Model, Rows, Settings
from igwr_bridge._models.custom import OWN, at_rows, linked
from igwr_bridge._models.surfaces import Function
from igwr_bridge._problem.problem import Problem

# Without a CRS, an estimator could take small planar coordinates for degrees.
_PLANE = 'LOCAL_CS["plane",UNIT["unknown",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
_PREDICTING = ("predict", "predict_proba")
_CAVEAT = (
    "The user's scikit-learn estimator. It has no local coefficients, and a flexible one fits its "
    "own rows almost perfectly: judge it by held-out scores."
)


def is_estimator(entry: Any) -> bool:
    return hasattr(entry, "get_params") and hasattr(entry, "fit")


def as_model(estimator: Any) -> Model:
    if isinstance(estimator, type):
        raise InputError(
            f"models holds the class {estimator.__name__}. Give {estimator.__name__}()."
        )
    # A stack has `predict` only once it is fitted, but its class always has.
    if not any(hasattr(e, name) for e in (estimator, type(estimator)) for name in _PREDICTING):
        raise InputError(f"models holds a {type(estimator).__name__}, which does not predict.")
    return replace(
        OWN,
        fit=partial(_fit, estimator),
        check_options=partial(_configured, estimator),
        caveat=_CAVEAT,
        temporal=True,
        method="an estimator was fitted to the predictors and the coordinates.",
    )


def _configured(estimator: Any, options: Mapping[str, Any]) -> Any:
    from sklearn import clone

    try:
        return clone(estimator).set_params(**options)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"In the options of {type(estimator).__name__}: {error}") from None


def _key(estimator: Any, name: str) -> str | None:
    """The keyword by which `fit` takes this argument, if it does, in a wrapper too."""
    from sklearn.utils.validation import has_fit_parameter

    if steps := getattr(estimator, "steps", None):
        inner = _key(steps[-1][1], name)
        return inner and f"{steps[-1][0]}__{inner}"
    if has_fit_parameter(estimator, name):
        return name
    members = _wrapped(estimator)
    passed_on = name == "sample_weight" and members and all(_key(each, name) for each in members)
    if passed_on and hasattr(estimator, "estimators"):  # an ensemble hands them to each member
        return name if all(_key(each, name) == name for each in members) else None
    return _key(members[0], name) if passed_on else None


def _wrapped(estimator: Any) -> list[Any]:
    """The estimators that a search, an ensemble or a transformed target fits in its turn."""
    if members := getattr(estimator, "estimators", None):
        return [each for _, each in members if not isinstance(each, str)]
    inner = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    return [] if inner is None else [inner]


@dataclass(frozen=True, eq=False)
class _Adapter:
    estimator: Any
    problem: Problem

    @property
    def _classifies(self) -> bool:
        from sklearn.base import is_classifier

        try:
            return bool(is_classifier(self.estimator))
        except AttributeError:  # it has no tags, as it inherits nothing from scikit-learn
            return hasattr(self.estimator, "predict_proba")

    @property
    def _gives_probabilities(self) -> bool:
        stack = hasattr(self.estimator, "final_estimator")  # which shows it only once fitted
        return stack or hasattr(self.estimator, "predict_proba")

    def fit(self) -> None:
        problem, name = self.problem, type(self.estimator).__name__
        for inner in _wrapped(self.estimator):
            placed = getattr(inner, "coords", None) is not None or _key(self.estimator, "geometry")
            if _key(inner, "geometry") and not placed:
                where, how = "two columns", "coords=(-2, -1)"
                if problem.space.time is not None:
                    where, how = "two columns before the time", "coords=(-3, -2), time=-1"
                raise Unavailable(
                    f"{name} cannot pass geometry on to {type(inner).__name__}. The places are X's "
                    f"last {where}: for IGWR, set {how} and longlat=False."
                )
        rows, y, weights = self._targets()
        X, further = self._inputs(problem.X[rows], problem.space.places.take(rows))
        if weights is not None:
            if (key := _key(self.estimator, "sample_weight")) is None:
                raise Unavailable(
                    f"{name} takes no sample_weight, which weights, shares and offsets need. "
                    "Choose an estimator that does."
                )
            further[key] = np.array(weights)
        self.estimator.fit(X, pd.Series(y) if isinstance(X, pd.DataFrame) else y, **further)

    def _targets(self) -> tuple[Ints, Array, Array | None]:
        """The rows to fit, their response and their weights."""
        problem, name = self.problem, type(self.estimator).__name__
        rows, y, weights = np.arange(problem.n), np.array(problem.y), problem.weights
        prior = np.ones(problem.n) if weights is None else weights
        if self._classifies and not (problem.family.binary and self._gives_probabilities):
            raise Unavailable(
                f"{name} is a classifier, which needs the binomial family and predict_proba."
            )
        if problem.offset is not None:
            if problem.family.binary:
                raise Unavailable("An estimator takes no offset for a binomial response.")
            # Rates, weighted by their exposure, have the deviance of the counts.
            exposure = problem.family.mean(problem.offset)
            return rows, y / exposure, prior * exposure
        if not self._classifies:
            return rows, y, weights
        if np.isin(y, (0, 1)).all():
            return rows, y.astype(np.intp), weights
        trials = np.r_[prior * y, prior * (1 - y)]  # a share is a row of ones and a row of zeros
        some = trials > 0
        return np.tile(rows, 2)[some], np.repeat([1, 0], problem.n)[some], trials[some]

    def _inputs(self, X: Array, places: Places) -> tuple[Any, dict[str, Any]]:
        """X with the places as two more columns, or else the places as `geometry`.

        Any time comes last. It counts from the first training row, which no other row can move.
        """
        space, names, time = self.problem.space, list(self.problem.columns), []
        if space.time is not None and places.time is not None:
            names, time = [*names, unused_name("time", names)], [places.time - space.time.min()]
        if places.coords is None:
            return np.column_stack([X, *time]), {}
        if (key := _key(self.estimator, "geometry")) is None:
            return np.column_stack([X, space.planar(places), *time]), {}
        import geopandas

        crs = "EPSG:4326" if space.longlat else _PLANE
        points = geopandas.GeoSeries(geopandas.points_from_xy(*places.coords.T), crs=crs)
        return pd.DataFrame(np.column_stack([X, *time]), columns=names), {key: points}

    def linear(self, rows: Rows) -> Array:
        from sklearn import config_context

        X, further = self._inputs(rows.X, rows.places)
        further = dict(zip(["geometry"], further.values(), strict=False))
        with config_context(enable_metadata_routing=False):
            if not self._classifies:
                return linked(self.estimator.predict(X, **further), self.problem, len(rows))
            shares = np.asarray(self.estimator.predict_proba(X, **further))
        return linked(shares[:, -1], self.problem, len(rows))


def _fit(estimator: Any, problem: Problem, settings: Settings) -> Estimate:
    from sklearn import config_context

    adapter = _Adapter(_configured(estimator, settings.options), problem)
    with config_context(enable_metadata_routing=False):
        adapter.fit()
    predictor, notes = Function(problem.columns, adapter.linear), []
    if problem.coords is None:
        notes.append("It was given no places, because there are only distances.")
    described = " ".join(repr(adapter.estimator).split())
    return Estimate(
        None,
        _engine(estimator),
        settings={"estimator": described},
        facts=(("Estimator", described),),
        notes=tuple(notes),
        predictor=predictor,
        linear=at_rows(predictor, problem),
    )


def _engine(estimator: Any) -> str:
    """The package that it comes from, where that has a version."""
    package = type(estimator).__module__.partition(".")[0]
    version = getattr(sys.modules.get(package), "__version__", None)
    name = {"sklearn": "scikit-learn", "igwr_bridge": "igwr-bridge"}.get(package, package)
    return f"{name} {version}" if isinstance(version, str) else "user"
