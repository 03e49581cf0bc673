"""A study's table of results, from the cells of the present plan alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._problem.problem import keep_rows
from igwr_bridge._report.methods import references
from igwr_bridge._report.studies.methods import Design
from igwr_bridge._report.studies.tables import BASELINE
from igwr_bridge._results.wording import distance_in_words
from igwr_bridge._scoring import scorer
from igwr_bridge._scoring.differences import Losses
from igwr_bridge._study.cell import Outcome
from igwr_bridge._study.plan import Group, Plan
from igwr_bridge._study.spec import DEFAULTS

_FIRST = (
    *("n", "distance", "status", "engine", "p", "selected", "bandwidth", "sigma", "rss", "r2"),
    *("adj_r2", "enp", "aicc", "symm_diff", "range_to_mean", "moran_i", "seconds"),
)
_LAST = ("common_columns", "note", "dataset_note")
_GAPS = ("cv_difference", "cv_lower", "cv_upper")
_NOT_RUN = Outcome.failure("Interrupted before it finished.")


def design(plan: Plan, outcomes: Mapping[str, Outcome]) -> Design:
    methods: dict[str, str] = {}
    changed: dict[str, dict[str, Any]] = {}
    stated: dict[str, dict[str, dict[str, Any] | None]] = {}
    for group, cells in plan.items():
        own = {k: v for k, v in group.arguments.items() if k not in group.source.own}
        changed[group.setting] = {k: v for k, v in own.items() if v != DEFAULTS[k]}
        for (name, model), cell in zip(group.models.items(), cells, strict=True):
            methods[name] = cell.own.method if cell.own else model.method
            outcome = outcomes.get(cell.key, _NOT_RUN)
            found = stated.setdefault(group.setting, {})
            so_far = found.setdefault(name, None)
            if outcome.row["status"] == "ok" and not cell.own:
                # Only what holds on every data set can be said of the study.
                given = outcome.settings if so_far is None else so_far
                found[name] = {k: v for k, v in given.items() if outcome.settings.get(k) == v}
    return Design(
        methods,
        references(model.references for group in plan for model in group.models.values()),
        {setting: DEFAULTS | given for setting, given in changed.items()},
        changed,
        tuple(dict.fromkeys(s for group in plan for s in group.source.holding)),
        stated,
    )


def results(plan: Plan, outcomes: Mapping[str, Outcome], against: str = BASELINE) -> pd.DataFrame:
    """One row a cell, indexed by setting, data set and model."""
    rows = []
    for group, cells in plan.items():
        own = {
            name: outcomes.get(cell.key, _NOT_RUN)
            for name, cell in zip(group.models, cells, strict=True)
        }
        fitted = {model: o.ratios for model, o in own.items() if _has_coefficients(o)}
        common, dataset = scorer.common_columns(fitted.values()), group.source.dataset
        shared = {
            "setting": group.setting,
            "dataset": group.source.name,
            "n": dataset.problem.n,
            "distance": distance_in_words(dataset.problem),
            "common_columns": common,
            "dataset_note": " ".join(group.notes),
        }
        if group.scope:
            shared["cv_scope"] = group.scope
        if group.source.design is not None:
            shared["design"] = group.source.design
        gaps = {} if against == BASELINE else _differences(group, own, against)
        for model, outcome in own.items():
            ratio = scorer.mean_ratio(outcome.ratios, common if model in fitted else [])
            row = shared | outcome.row | {"model": model, "range_to_mean": ratio}
            if against != BASELINE and "cv_rmse" in row:
                row |= dict(zip(_GAPS, gaps.get(model, [np.nan] * 3), strict=True))
            rows.append(row)
    table = pd.DataFrame(rows).set_index(["setting", "dataset", "model"])
    middle = [name for name in table if name not in (*_FIRST, *_LAST)]
    table = table.reindex(columns=[*_FIRST, *middle, *_LAST])
    return table if against == BASELINE else table.assign(against=against)


def _has_coefficients(outcome: Outcome) -> bool:
    """A model that only predicts must not leave the others without common columns."""
    row = outcome.row
    return row["status"] == "ok" and (bool(outcome.ratios) or not pd.isna(row.get("p")))


def _differences(group: Group, own: Mapping[str, Outcome], against: str) -> dict[str, list[float]]:
    """What `Comparison.differences` gives, from the cells' held-out predictions."""
    predicted = {m: o.predicted for m, o in own.items() if o.finished and o.predicted is not None}
    if against not in predicted:
        return {}
    source = group.source
    held, test = np.isfinite(predicted[against]), source.dataset.test
    scored, some = source.dataset if test is None else test.dataset, np.flatnonzero(held.any(0))
    losses = Losses(
        scored.problem if len(some) == scored.problem.n else keep_rows(scored.problem, some),
        {model: each[:, some] for model, each in predicted.items()},
        None if group.together is None else group.together[some],
        held[:, some],
        shared_training=test is None,
        row_names=lambda rows: scored.row_names(some[rows]),
        scope=group.scope,
    )
    gaps = {model: losses.difference(model, against) for model in predicted if model != against}
    return {model: [gap.value, *gap.interval()] for model, gap in gaps.items()}
