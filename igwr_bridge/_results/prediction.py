"""A fit at new rows and new places."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.spelling import argument
from igwr_bridge._models import stated
from igwr_bridge._models.contract import Rows
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled, new_places
from igwr_bridge._problem.labels import alignment, row_name, row_names
from igwr_bridge._problem.places.remote import from_centre
from igwr_bridge._problem.problem import columns_of
from igwr_bridge._problem.table import Table
from igwr_bridge._scoring import intervals
from igwr_bridge._scoring.extrapolation import extrapolation, steadying
from igwr_bridge._scoring.inference import Inference


@dataclass(frozen=True, eq=False)
class NewRows:
    """Arrays have a row for each new row, NaN where it is not `complete`."""

    where: Labelled
    complete: Mask
    X: Array  # the fit's columns
    linear: Array  # the linear predictor, offset included
    offset: Array | None = None

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        fitted: Fitted,
        data: Any,
        coords: Any,
        distances: Any,
        time: Any = None,
    ) -> "NewRows":
        problem = dataset.problem
        terms = tuple(t.name for t in problem.terms if set(t.columns) & set(fitted.columns))
        known = columns_of(problem, terms)
        X = dataset.recipe.design(data, terms)[:, [known.index(c) for c in fitted.columns]]
        offset = None if problem.offset is None else dataset.recipe.offset(data)
        where = placed(dataset, fitted, data, coords, distances, time)
        complete = where.located & ~np.isnan(X.sum(axis=1) + (0.0 if offset is None else offset))
        warn_of_gaps(where, complete)
        linear = np.full(len(X), np.nan)
        if complete.any():
            rows = Rows(
                X[complete], where.only(complete), None if offset is None else offset[complete]
            )
            linear[complete], singular = fitted.linear(rows)
            warn_of_singular(where, complete, singular)
            for sentence in extrapolation(
                fitted, rows, linear[complete], partial(_named, where, complete)
            ):
                warn(sentence)
        return cls(where, complete, X, linear, offset)


def placed(
    dataset: Dataset, fitted: Fitted, data: Any, coords: Any, distances: Any, time: Any
) -> Labelled:
    """Only a model that uses time asks for it."""
    return new_places(dataset, data, coords, distances, time, timed=fitted.model.temporal)


def one_time(dataset: Dataset, fitted: Fitted, time: Any) -> float | None:
    """A grid's time on the model's clock. None if the model uses no time."""
    space = dataset.problem.space
    assert space.coords is not None
    if space.clock and fitted.model.temporal and (time is None or np.size(time) != 1):
        assert space.time is not None
        last = float(space.time.max())
        example = argument("time", space.clock.text(last) if space.clock.dated else last, "--time")
        raise InputError(
            f"{fitted.name}'s coefficients can change with time, so a grid is for one time. "
            f"Give it, as in {example}."
        )
    # An observation that is not remote stands for the grid, so that no warning is of its place.
    middle = space.coords[[from_centre(space).argmin()]]
    where = placed(dataset, fitted, middle, None, None, time)
    if not where.located.all():
        raise InputError("time is missing. Give a date or a number.")
    return None if where.places.time is None else float(where.places.time[0])


def coefficients_at(fitted: Fitted, where: Labelled, complete: Mask) -> Array:
    coefficients = np.full((len(complete), 1 + len(fitted.columns)), np.nan)
    warn_of_gaps(where, complete)
    if complete.any():
        coefficients[complete], singular = fitted.at(where.only(complete))
        warn_of_singular(where, complete, singular)
    return coefficients


def _named(where: Labelled, complete: Mask, some: Ints) -> str:
    return row_names(where.index, np.flatnonzero(complete)[some], 3)


def warn_of_gaps(where: Labelled, complete: Mask) -> None:
    if not complete.all():
        what = (
            "a value or a location"
            if where.places.time is None
            else "a value, a location or a time"
        )
        warn(
            f"{np.sum(~complete)} of {len(complete)} rows lack {what}, so their "
            f"results are missing. The first is {row_name(where.index, complete.argmin())}."
        )


def warn_of_singular(where: Labelled, complete: Mask, singular: Mask) -> None:
    if singular.any():
        first = _named(where, complete, np.flatnonzero(singular)[:1])
        warn(
            f"The local fit is singular at {singular.sum()} of {len(complete)} new places, "
            f"the first being {first}: too few training rows are near. What those cannot "
            "determine comes from all rows."
        )


def intervals_at(inference: Inference, rows: NewRows, level: float, weights: Array) -> Array:
    """Columns predicted, se, lower and upper; and last the linear predictor's standard error.

    A row whose weight is 0 or missing keeps its prediction, and has no interval.
    """
    known, found = rows.complete, np.full((len(rows.X), 5), np.nan)
    if known.any():
        new = rows.X[known], rows.where.only(known)
        variance = inference.prediction_variances(*new)
        prior = np.where(weights > 0, weights, 1.0)[known] / inference.error_factors(*new)
        found[known, :4] = intervals.interval(inference, rows.linear[known], variance, level, prior)
        found[known, 4] = np.sqrt(variance)
    vague = np.flatnonzero(found[:, 4] > inference.fitted.problem.family.link.vaguest)
    if len(vague):
        warn(
            f"The data hardly determine the mean in {row_names(rows.where.index, vague, 3)}: the "
            f"standard error of its logarithm reaches {np.nanmax(found[:, 4]):.3g}, so the upper "
            "end of the interval means nothing. Nearby rows are too few, or nearly all zeros"
            f"{steadying(inference.fitted)}."
        )
    return _without_weightless(found, rows, weights)


def stated_intervals_at(fitted: Fitted, rows: NewRows, level: float, weights: Array) -> Array:
    """Columns predicted, se, lower and upper, where an own model gives the ends and no `se`."""
    known, found = rows.complete, np.full((len(rows.X), 4), np.nan)
    if known.any():
        offset = None if rows.offset is None else rows.offset[known]
        new = Rows(rows.X[known], rows.where.only(known), offset)
        found[known, 0] = fitted.problem.family.mean(rows.linear[known])
        prior = np.where(weights > 0, weights, 1.0)[known]
        found[known, 2:] = stated.intervals(fitted, new, level, prior)
    return _without_weightless(found, rows, weights)


def _without_weightless(found: Array, rows: NewRows, weights: Array) -> Array:
    if len(weightless := np.flatnonzero(rows.complete & ~(weights > 0))):
        found[weightless, 1:4] = np.nan
        warn(
            f"The weight is 0 or missing in {row_names(rows.where.index, weightless, 3)}, so there "
            "is no interval there."
        )
    return found


def new_weights(dataset: Dataset, given: Any, data: pd.DataFrame) -> Array:
    """The prior weight of each new row, from a number, a column's name, an array or None."""
    problem = dataset.problem
    if problem.family.binary and given is not None:
        raise InputError("A probability's interval does not depend on weights. Leave them out.")
    if given is None:
        given = _usual_weights(dataset, data)
    if isinstance(given, str):
        given = Table(data, dataset.recipe.no_data, new=True).numbers(given)
    elif isinstance(given, pd.Series):
        order, said = alignment(given.index, data.index, "weights", "the new data")
        for sentence in said:
            warn(sentence)
        given = given if order is None else given.iloc[order]
    try:
        weights = np.broadcast_to(np.asarray(given, dtype=np.float64), len(data))
    except (TypeError, ValueError):
        raise InputError("weights must be a number, a column, or one number a new row.") from None
    for row in np.flatnonzero((weights < 0) | np.isinf(weights))[:1]:
        raise InputError(
            f"weights must be finite and not negative, but is not in {row_name(data.index, row)}."
        )
    return weights


def _usual_weights(dataset: Dataset, data: pd.DataFrame) -> float | str:
    """A rate of weight 1 would be one person's, which no row of the data resembles."""
    problem, weight = dataset.problem, 1.0
    if problem.weights is None or problem.family.binary:
        return weight
    if not problem.family.least_squares:
        if dataset.weights_column is not None and dataset.weights_column in data.columns:
            return dataset.weights_column
        weight = float(1 / np.mean(1 / problem.weights))  # that of the rows' mean variance
    warn(f"The intervals are for new rows of weight {weight:.4g}. Give their own with weights.")
    return weight
