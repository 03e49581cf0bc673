"""A result table as text for people: the one source of Markdown, LaTeX and HTML."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._report.text.cells import PROBABILITIES, cell
from igwr_bridge._report.text.layout import printable

_HEADINGS = {
    **{
        name: name.capitalize()
        for name in (
            *("model", "status", "engine", "selected", "bandwidth", "sigma", "seconds", "note"),
            *("objective", "converged", "optimal", "chosen", "term", "coefficient", "fold"),
            *("rows", "median", "significant", "setting", "gamma"),
            *("deviance", "lower", "upper", "role", "best", "better", "worse", "over"),
            *("range", "curved", "temporal", "effect"),
        )
    },
    **PROBABILITIES,
    "se": "S.e.",
    "dataset": "Data set",
    "rss": "RSS",
    "r2": "R²",
    "adj_r2": "Adj. R²",
    "loo_r2": "LOO R²",
    "enp": "ENP",
    "aicc": "AICc",
    "symm_diff": "Symm. diff.",
    "range_to_mean": "Range/mean",
    "moran_i": "Moran's I",
    "cv_rmse": "CV RMSE",
    "cv_r2": "CV R²",
    "cv_rmse_sd": "CV RMSE s.d.",
    "cv_r2_sd": "CV R² s.d.",
    "global_cv_rmse": "Global CV RMSE",
    "global_cv_r2": "Global CV R²",
    "cv_mae": "CV MAE",
    "cv_coverage": "CV coverage",
    "global_cv_mae": "Global CV MAE",
    "global_cv_coverage": "Global CV coverage",
    "coef_rmse": "Slope RMSE",
    "coef_coverage": "Slope coverage",
    "subset_right": "Subset right",
    "roles_right": "Roles right",
    "cv_engine": "CV engine",
    "deviance_explained": "Deviance explained",
    "cv_deviance": "CV deviance",
    "cv_deviance_explained": "CV deviance explained",
    "cv_brier": "CV Brier score",
    "cv_auc": "CV AUC",
    "global_cv_deviance": "Global CV deviance",
    "global_cv_deviance_explained": "Global CV deviance explained",
    "global_cv_brier": "Global CV Brier score",
    "global_cv_auc": "Global CV AUC",
    "rmse_difference": "RMSE difference",
    "deviance_difference": "Deviance difference",
    "mean_rank": "Mean rank",
    "cv_difference": "CV difference",
    "cv_lower": "Lower",
    "cv_upper": "Upper",
    "global_estimate": "Global",
    "global_se": "Global s.e.",
    "median_se": "Median s.e.",
    "p_value": "p-value",
    "max_leverage": "Max. leverage",
    "max_cooks_distance": "Max. Cook's D",
    "residuals_beyond_3": "Residual beyond 3",
    "condition_above_30": "Condition above 30",
    "vif_above_10": "VIF above 10",
    "min": "Min.",
    "q1": "1st Qu.",
    "q3": "3rd Qu.",
    "max": "Max.",
}


def heading(column: Any) -> str:
    """A column's name in words. A name of several levels is joined."""
    parts = column if isinstance(column, tuple) else (column,)
    return " ".join(_HEADINGS.get(part, str(part)) for part in parts if part not in ("", None))


def has_labels(table: pd.DataFrame) -> bool:
    """Whether the index says more than the rows' positions."""
    return any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]  # by column
    labels: int  # leading columns that name the row

    @classmethod
    def of(cls, table: pd.DataFrame, metric: str | None = None) -> "Sheet":
        """`metric` names what all cells hold, where the columns' own names do not."""
        labels = table.index.nlevels if has_labels(table) else 0
        names = [*table.index.names[:labels], *table.columns]
        columns = [table.index.get_level_values(k).tolist() for k in range(labels)]
        texts = [[str(label) for label in column] for column in columns]
        for name, values in table.items():
            columns.append(values.tolist())
            texts.append([_text(metric or _measured(name), value) for value in columns[-1]])
        return cls(
            [printable(heading(name)) for name in names],
            [[printable(text) for text in row] for row in zip(*texts, strict=True)],
            [j >= labels and any(map(_is_number, column)) for j, column in enumerate(columns)],
            labels,
        )


def _measured(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return str(next((part for part in parts if part in _HEADINGS), parts[0]))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def _text(column: str, value: Any) -> str:
    if value is pd.NA:
        return ""
    known = value is None or isinstance(value, numbers.Real | list | tuple | np.ndarray | np.bool_)
    return cell(column, value) if known else str(value)
