"""What R asks of a fit that it holds as bytes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import share, true_or_false, warn
from igwr_bridge._base.working import working
from igwr_bridge._problem.checks.codes import code_warning, codes_in_new_rows
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._r_bridge.frames import Given, frame_of, time_of
from igwr_bridge._r_bridge.results import from_bytes
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.prediction import NewRows, intervals_at, new_weights


def coefficients_at(saved: bytearray, places: Given, distances: Any) -> pd.DataFrame:
    frame, coords = frame_of(places)
    fit = from_bytes(saved)
    return fit.coefficients_at(frame, coords=coords, distances=distances, time=time_of(places))


def predict(
    saved: bytearray,
    new: Given | None,
    level: float,
    spread: bool,
    observation: bool,
    weights: Array | None,
    weights_column: Array | None,
    back_transform: bool = False,
) -> Given:
    """The linear predictor at new rows, or else at the fitted ones; as asked, its spread.

    `weights_column` is what the new rows have in the column that gave the fit's weights. With
    `back_transform`, `link`, `lwr` and `upr` are on the scale of the untransformed response.
    """
    fit = from_bytes(saved)
    with working(None, True):
        back = fit._back if true_or_false("back_transform", back_transform) else None
        rows = _own_rows(fit) if new is None else _new_rows(fit, **new)
        if not spread:
            return {"link": rows.linear if back is None else back.mean(fit._restrained(rows))}
        inference, level, dataset = fit._inference, share("level", level), fit._dataset
        if weights is None and (new is None or not observation):
            own = dataset.problem.weights if new is None else None
            prior = np.ones(len(rows.X)) if own is None else own
        else:
            columns = {} if weights_column is None else {"weights": weights_column}
            frame = pd.DataFrame(columns, rows.where.index)
            prior = new_weights(replace(dataset, weights_column="weights"), weights, frame)
        table = intervals_at(inference, rows, level, prior)
        if back is not None:
            table = back.interval(np.column_stack([fit._restrained(rows), table[:, 1:4]]))
            return {"link": table[:, 0], "lwr": table[:, 2], "upr": table[:, 3]}
        found = dict(zip(("lwr", "upr", "se"), table[:, 2:].T, strict=True))
        return {"link": rows.linear, "reach": inference.quantile(level)} | found


def _own_rows(fit: ModelFit) -> NewRows:
    problem = fit._dataset.problem
    linear = problem.family.link(fit._scores.fitted)
    X = problem.X[:, fit._fitted.columns]
    return NewRows(
        Labelled.rows_of(fit._dataset), np.ones(problem.n, bool), X, linear, problem.offset
    )


def _new_rows(
    fit: ModelFit,
    places: Given,
    columns: Any,
    sources: dict[str, Array] | list[Any],
    distances: Any,
) -> NewRows:
    frame, coords = frame_of(places, columns)
    ranges = fit._dataset.recipe.ranges or {}
    for name, values in dict(sources).items():
        if name in ranges and (codes := codes_in_new_rows(values, ranges[name])):
            at = np.flatnonzero(np.isin(values, codes))
            warn(code_warning(f"In the new rows, {name!r}", name, codes, frame.index, at))
    return NewRows.of(fit._dataset, fit._fitted, frame, coords, distances, time_of(places))


def critical_t(saved: bytearray, alpha: float) -> float | pd.Series:
    return from_bytes(saved).critical_t(alpha)


def coefficient_table(saved: bytearray, standardized: bool) -> pd.DataFrame:
    return from_bytes(saved).coefficient_table(standardized).reset_index()


def stability(saved: bytearray, replicates: int, seed: int) -> pd.DataFrame:
    return from_bytes(saved).stability(replicates, seed).reset_index()


def test_variation(saved: bytearray, replicates: int, seed: int) -> pd.DataFrame:
    return from_bytes(saved).test_variation(replicates, seed).reset_index()


def residual_df(saved: bytearray) -> float:
    return from_bytes(saved)._inference.residual_df


def layout(saved: bytearray) -> Given:
    """Where a fit's rows and focal points are, and its distances unless they are planar."""
    model = from_bytes(saved)
    space, focal = model._dataset.problem.space, model._elsewhere
    return {
        "coords": space.coords,
        "focal": None if focal is None else focal.coords,
        "distances": None if space.kind == "planar" else space.distances(places=focal).T,
    }
