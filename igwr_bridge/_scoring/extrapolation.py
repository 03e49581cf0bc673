"""The warning for new rows whose predictors or predictions lie far outside the training rows'."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._models.contract import Rows
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._scoring.scorer import curved_columns, linear_at_rows

# A predictor is far outside past all three: of its range, beyond that; standard deviations from its
# mean; and standard deviations of the linear predictor that the excess adds. A new sample of a
# skewed predictor often passes the first two, and to no effect.
_BEYOND, _STANDARD_DEVIATIONS, _EFFECT = 1 / 3, 5.0, 0.2
_ABSURD = 10.0  # of its range, whatever the effect
_PREDICTION_BEYOND = 0.5  # of the training rows' range
_TIME_BEYOND = 1.01  # of their length. Years and months differ in days
_LEAST_ON_LINK = 3.0  # on a log or logit scale, where the fitted range can be next to nothing


def extrapolation(
    fitted: Fitted, rows: Rows, linear: Array, named: Callable[[Ints], str]
) -> Iterator[str]:
    """`linear` is the rows' linear predictor, offset included."""
    problem = fitted.problem
    own = linear if rows.offset is None else linear - rows.offset
    usual = _training_values(fitted)
    far = _far_predictors(fitted, rows, linear, float(usual.std()))
    if len(some := np.flatnonzero(far.any(axis=1))):
        j = int(far[some[0]].argmax())
        name, column = problem.columns[fitted.columns[j]], problem.X[:, fitted.columns[j]]
        yield (
            f"A predictor lies far outside the training data in {named(some)}: {name!r} is "
            f"{rows.X[some[0], j]:.4g}, where it ran from {column.min():.4g} to "
            f"{column.max():.4g}. The prediction there is an extrapolation. Check the value and "
            "its unit."
        )
    yield from _far_times(fitted, rows, named)
    least = 0.0 if problem.family.least_squares else _LEAST_ON_LINK
    wild = _beyond(own, usual) > max(_PREDICTION_BEYOND * np.ptp(usual), least)
    if len(some := np.flatnonzero(wild & ~far.any(axis=1))):
        yield (
            f"The prediction lies far outside the training data in {named(some)}: it is "
            f"{problem.family.mean(linear[some[:1]])[0]:.4g}, where {problem.response} ran from "
            f"{problem.y.min():.4g} to {problem.y.max():.4g}. Nearby training rows are too few, or "
            f"too unlike it, to support that. Do not rely on it{steadying(fitted)}."
        )


def _far_times(fitted: Fitted, rows: Rows, named: Callable[[Ints], str]) -> Iterator[str]:
    """Further from the data than they last, with each date counted as one usual step."""
    space, new = fitted.problem.space, rows.places.time
    if not fitted.model.temporal or space.time is None or space.clock is None or new is None:
        return
    dates, text = np.unique(space.time), space.clock.text
    length = np.ptp(dates) * len(dates) / (len(dates) - 1) if len(dates) > 1 else np.inf
    if len(some := np.flatnonzero(_beyond(new, dates) > length * _TIME_BEYOND)):
        yield (
            f"The time lies far outside the training data in {named(some)}: it is "
            f"{text(new[some[0]])}, where they ran from {text(dates[0])} to {text(dates[-1])}. The "
            "data cannot say what changes over so long. Check the time and its unit."
        )


def steadying(fitted: Fitted) -> str:
    """A clause of advice, which is idle where the scales are ranges and no kernel's bandwidths."""
    return "; a wider bandwidth steadies it" * (not fitted.estimate.evidence)


def _training_values(fitted: Fitted) -> Array:
    """On the link's scale, without the offset: the response where that is finite, else the fit."""
    problem = fitted.problem
    if not problem.family.least_squares:
        return linear_at_rows(problem, fitted.estimate)
    return problem.y if problem.offset is None else problem.y - problem.offset


def _beyond(values: Array, training: Array) -> Array:
    return np.maximum(training.min(axis=0) - values, values - training.max(axis=0))


def _far_predictors(fitted: Fitted, rows: Rows, linear: Array, spread: float) -> np.ndarray:
    X = fitted.problem.X[:, fitted.columns]
    excess, width = _beyond(rows.X, X), np.ptp(X, axis=0)
    far = excess > _BEYOND * width
    if far.any():
        far &= np.abs(rows.X - X.mean(axis=0)) > _STANDARD_DEVIATIONS * X.std(axis=0)
    if len(some := np.flatnonzero(far.any(axis=1))):
        offset = None if rows.offset is None else rows.offset[some]
        inside = np.clip(rows.X[some], X.min(axis=0), X.max(axis=0))
        tamed = fitted.linear(replace(rows, X=inside, places=rows.places.take(some), offset=offset))
        harmless = some[np.abs(linear[some] - tamed[0]) <= _EFFECT * spread]
        # Nothing is known of a curve out there, however little the fitted one adds.
        far[harmless] &= np.isin(fitted.columns, curved_columns(fitted))
    return far | (excess > _ABSURD * width)
