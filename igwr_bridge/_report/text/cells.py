"""How each column of a result table is written for people, in every format alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.words import unused_name
from igwr_bridge._report.text.layout import fixed, is_empty, number
from igwr_bridge._scoring import truth

PROBABILITIES = {
    f"p_{role}": f"P({role})" for role in ("included", "varying", "curved", "temporal")
}
ON_RANGES = "A range is that of a Matérn process, and no kernel's bandwidth."
ON_PROBABILITIES = "P is a posterior probability, or 0 or 1 where an option or a rule decided."
ON_TEMPORAL = "A varying effect changes over space, and a temporal one over time."
ON_THETA = (
    "Each model has its own theta. Deviances are at global regression's, so that they compare."
)
ON_TRUTH = (
    "Against the true slopes: their RMSE over rows and candidates; the share inside the 95% "
    "intervals of the selected terms; and whether the subset, and every role, is the true one."
)
_GAUSSIAN = ("sigma", "rss", "r2", "adj_r2", "cv_r2", "cv_r2_sd", "cv_rmse_sd")
_HELD_OUT = (
    *("cv_deviance", "cv_deviance_explained", "cv_brier", "cv_auc"),
    *("cv_rmse", "cv_rmse_sd", "cv_r2", "cv_r2_sd", "cv_mae", "cv_coverage"),
)
_DECIMALS = {
    **dict.fromkeys(("r2", "adj_r2", "loo_r2", "moran_i", "cv_r2", "cv_r2_sd", "global_cv_r2"), 3),
    **dict.fromkeys(("deviance_explained", "cv_deviance_explained", "cv_auc"), 3),
    **dict.fromkeys(("global_cv_deviance_explained", "global_cv_auc"), 3),
    **dict.fromkeys(("mean_rank", "statistic", "selected", "varying", "curved"), 2),
    **dict.fromkeys(PROBABILITIES, 2),
    **dict.fromkeys(("coef_coverage", "cv_coverage"), 3),
    **dict.fromkeys(("subset_right", "roles_right"), 2),
    **dict.fromkeys(("symm_diff", "range_to_mean", "seconds"), 2),
    **dict.fromkeys(("enp", "aicc", "objective"), 1),
}


def cell(column: str, value: Any, *, brief: bool = False) -> str:
    """One value as text; empty where undefined. `brief` gives a list of numbers as its range."""
    if is_empty(value):
        return ""
    if isinstance(value, list | tuple | np.ndarray):
        if brief and len(value) and not isinstance(value[0], str):
            return "-".join(dict.fromkeys(cell(column, end) for end in (min(value), max(value))))
        return ", ".join(cell(column, item) for item in value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if column == "bandwidth" and value == math.inf:
        return "global"
    if column == "p":
        return number(value) if value == int(value) else fixed(value, 2)
    if column in _DECIMALS:
        return fixed(value, _DECIMALS[column])
    return number(value, 5 if column in ("rss", "deviance") else 4)


def scale_in_words(bandwidth: float, unit: str) -> str:
    """A bandwidth with its unit; empty unless it is finite."""
    return f"{number(bandwidth, 3)} {unit}".strip() if math.isfinite(bandwidth) else ""


def role_in_words(role: str, row: pd.Series) -> str:
    """The role in space, with what else its row of `roles` says of the term."""
    if row.get("temporal"):
        # "Constant" speaks of space alone, and would mislead here.
        role = "temporal" if role == "constant" else f"{role}, temporal"
    elif role == "constant" and math.isfinite(row["bandwidth"]):
        role = "in effect constant"
    return role + ", curved" * bool(row.get("curved"))


def shown_columns(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Those of a comparison's columns that it has, and that mean something for its family."""
    idle = _GAUSSIAN if "deviance" in table else ()
    return [name for name in names if name in table and name not in idle]


def truth_table(table: pd.DataFrame) -> pd.DataFrame:
    """A comparison's scores against the truth, with yes and no for 1 and 0."""
    answers = {name: table[name].map({1: True, 0: False}) for name in truth.COLUMNS[2:]}
    return table[list(truth.COLUMNS)].assign(**answers)


def errors_first(table: pd.DataFrame) -> pd.DataFrame:
    """A whole table for people: the true error leads, then the held-out one."""
    first = shown_columns(table, (*truth.COLUMNS, *_HELD_OUT))
    table = table.assign(**truth_table(table)) if "coef_rmse" in table else table
    return table[list(dict.fromkeys([*first, *table]))]


def held_out_table(table: pd.DataFrame) -> pd.DataFrame:
    """A comparison's held-out scores, with global regression's as a last row unless it has one."""
    names = shown_columns(table, _HELD_OUT)
    if ((table["cv_rmse"] == table["global_cv_rmse"]) & (table["engine"] == "native")).any():
        return table[names]
    baseline = [table[f"global_{c}"].iloc[0] if f"global_{c}" in table else np.nan for c in names]
    index = pd.Index([*table.index, unused_name("global regression", table.index)], name="model")
    return pd.DataFrame(np.vstack([table[names], baseline]), index, names)
