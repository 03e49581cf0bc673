"""A comparison's table: one row a model, whatever became of it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._models.running import Run
from igwr_bridge._problem.problem import Problem
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._scoring import scorer
from igwr_bridge._scoring.differences import Losses
from igwr_bridge._scoring.held_out import held_out_scores
from igwr_bridge._scoring.runs import Runs

Rows = dict[str, dict[str, Any]]

_FIGURES = ("rss", "r2", "adj_r2", "enp", "aicc", "symm_diff")
_COLUMNS = (
    *("status", "engine", "p", "selected", "bandwidth", "sigma"),
    *_FIGURES,
    *("range_to_mean", "moran_i", "seconds"),
)
_OF_COUNTS = ("deviance", "deviance_explained")
_TEXT = ("status", "engine", "selected", "cv_engine")
_NEAR_LIMIT = 0.75  # of the link's
_CLEARLY = 0.05  # of held-out R², or of deviance explained


def row_of(run: Run, fit: ModelFit | None, common: list[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"status": run.status, "seconds": run.seconds, "note": [run.reason]}
    if fit is None:
        return row
    estimate, notes = fit._fitted.estimate, list(fit._notes)
    if isinstance(estimate.bandwidth, np.ndarray) and not estimate.by_coefficient:
        low, high = np.min(estimate.bandwidth), np.max(estimate.bandwidth)
        notes.append(f"The bandwidth shown is the median; it runs from {low:.4g} to {high:.4g}.")
    if estimate.evidence:
        notes.append("Its bandwidths are the ranges of Matérn processes.")
    return row | {
        **{name: getattr(fit, name) for name in ("engine", "p", "moran_i", *_FIGURES, *_OF_COUNTS)},
        **fit._fitted.problem.family.parameters,
        "selected": None if estimate.local_subsets or not fit._names else list(fit.selected),
        "bandwidth": fit._table_bandwidth,
        "sigma": getattr(fit, "sigma", math.nan),
        "range_to_mean": scorer.mean_ratio(fit._scores.range_to_mean, common * bool(fit._names)),
        "note": notes,
    }


def add_held_out(rows: Rows, runs: Runs, losses: Losses, baseline: str) -> list[str]:
    """Put the held-out scores into the rows. Returns the columns that they fill."""
    assert runs.schedule.partition is not None
    problem, assigned = losses.problem, runs.schedule.partition.assigned
    assigned = assigned[:, (assigned >= 0).any(axis=0)]
    lowest = held_out_scores(problem, losses.predicted[baseline], assigned)
    pooled = {f"global_{k}": v for k, v in lowest.items() if not k.endswith("_sd")}
    for row in rows.values():
        row |= pooled
    for name, held in runs.held_out.items():
        scores = held_out_scores(problem, losses.predicted[name], assigned)
        rows[name] |= runs.mae_and_coverage(name)
        rows[name] |= scores | {"cv_engine": ", ".join(held.engines) or None}
        rows[name]["note"] += [
            *held.notes,
            held.failure,
            _impossible(losses, name),
            _worse(losses, name, baseline, scores, lowest),
        ]
    return [*lowest, *pooled, "cv_engine", "cv_mae", "cv_coverage"]


def _impossible(losses: Losses, name: str) -> str:
    """A forest can give an outcome no chance at all, and its deviance is then infinite."""
    family, predicted = losses.problem.family, losses.predicted[name]
    at_end = np.abs(family.link(predicted)) > _NEAR_LIMIT * family.link.limit
    rows = np.flatnonzero(
        (at_end & (family.unit_deviance(losses.problem.y, predicted) > 1)).any(axis=0)
    )
    if not len(rows):
        return ""
    return (
        f"It gives no chance to what happened in {losses.row_names(rows)}. Such a row's deviance "
        "has no bound, and is capped, so this model's held-out deviance is only a lower limit."
    )


def _worse(
    losses: Losses, name: str, baseline: str, ours: Mapping[str, float], theirs: Mapping[str, float]
) -> str:
    wording = losses.problem.family.wording
    score, words = f"cv_{wording.explained_column}", wording.explained
    gap = losses.difference(name, baseline)
    if not (theirs[score] - ours[score] >= _CLEARLY and gap.value > gap.plain_se):
        return ""
    return (
        f"It predicts worse than global regression: held-out {words} {ours[score]:.2f} against "
        f"{theirs[score]:.2f}."
    )


def table_of(rows: Rows, problem: Problem, further: list[str]) -> pd.DataFrame:
    index = pd.Index(list(rows), name="model")

    def column(name: str) -> pd.Series:
        values = [row.get(name) for row in rows.values()]
        mixed = name in _TEXT or any(isinstance(v, list) for v in values)
        return pd.Series(values, index, dtype=object if mixed else float)

    family = problem.family
    names = (*_COLUMNS, *_OF_COUNTS * (not family.least_squares), *family.parameters, *further)
    table = pd.DataFrame({name: column(name) for name in names})
    table["note"] = [" ".join(filter(None, row["note"])) for row in rows.values()]
    return table
