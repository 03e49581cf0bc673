"""Every figure of the report, as a function that draws on a matplotlib axis and returns it.

`result` is what `fit`, `fit_path` or `compare` returned. Without `ax`, a function makes a new
figure of a suitable size. Several maps side by side share the one axis that they are given.
"""

import numpy as _np
import pandas as _pd
from matplotlib.axes import Axes as _Axes

from igwr_bridge._base import errors as _errors
from igwr_bridge._report.figures.boxes import boxes as _boxes
from igwr_bridge._report.figures.catalogue import Figures as _Figures
from igwr_bridge._report.tables.sheet import heading as _heading
from igwr_bridge._results.shown import Shown as _Result
from igwr_bridge._results.shown import content_of as _content

__all__ = [
    "bandwidth_map",
    "bandwidth_profile",
    "box_plot",
    "coefficient_map",
    "convergence",
    "correlation_matrix",
    "curves",
    "diagnostic_map",
    "differences",
    "held_out_errors",
    "local_r2_map",
    "period_map",
    "ratio_map",
    "residual_map",
    "rss_by_p",
    "std_error_map",
    "subsets_by_p",
    "trends",
    "variable_map",
]


def coefficient_map(
    result: _Result, column: str | None = None, ax: _Axes | None = None, *, mute: bool = False
) -> _Axes:
    """A column's local coefficient; for a comparison, every model's, on one colour scale.

    Without `column`: all of a fit's coefficients, or the one that most compared models use.
    `mute` greys the places where it is not significant, as the report does. The intercept is
    mapped at the predictors' means.
    """
    return _Figures(_content(result), mute=mute).overview(column).on(ax)


def ratio_map(
    result: _Result, column: str | None = None, ax: _Axes | None = None, *, mute: bool = False
) -> _Axes:
    """As `coefficient_map`, with slopes as rate or odds ratios, on a log scale."""
    return _Figures(_content(result), mute=mute).ratios(column).on(ax)


def period_map(
    result: _Result, column: str | None = None, ax: _Axes | None = None, *, mute: bool = False
) -> _Axes:
    """A coefficient that changes over time, in up to six periods, on one colour scale.

    Without `column`: a fit's leading three, or a comparison's first.
    """
    return _Figures(_content(result), mute=mute).by_period(column).on(ax)


def trends(result: _Result, column: str | None = None, ax: _Axes | None = None) -> _Axes:
    """Each coefficient that changes over time, or one of them, as a curve with a band."""
    return _Figures(_content(result)).trends(column).on(ax)


def std_error_map(result: _Result, column: str | None = None, ax: _Axes | None = None) -> _Axes:
    """The standard errors of the coefficients that `coefficient_map` shows."""
    return _Figures(_content(result)).std_errors(column).on(ax)


def local_r2_map(result: _Result, ax: _Axes | None = None) -> _Axes:
    """Each model's local R², on one colour scale."""
    return _Figures(_content(result)).local_r2().on(ax)


def diagnostic_map(result: _Result, column: str | None = None, ax: _Axes | None = None) -> _Axes:
    """A column of `diagnostics` in every model; `"vif"` is each row's largest.

    Without `column`: all of a fit's, or the compared models' Cook's distances.
    """
    return _Figures(_content(result)).diagnostics(column).on(ax)


def bandwidth_profile(result: _Result, ax: _Axes | None = None) -> _Axes:
    """The criterion by bandwidth, with the fit's bandwidth and its 95% interval."""
    return _Figures(_content(result)).bandwidth_profiles().on(ax)


def curves(result: _Result, term: str | None = None, ax: _Axes | None = None) -> _Axes:
    """IGWR-GP's curved terms, or one of them: the whole effect, and the curve with its 95% band."""
    return _Figures(_content(result)).curves(term).on(ax)


def bandwidth_map(result: _Result, ax: _Axes | None = None) -> _Axes:
    """IGWR's bandwidth at each place, as that of the equivalent Gaussian kernel."""
    return _Figures(_content(result)).bandwidths().on(ax)


def variable_map(result: _Result, column: str | None = None, ax: _Axes | None = None) -> _Axes:
    """The response or a predictor, as fitted. Without `column`, the response and predictors."""
    return _Figures(_content(result)).variables(column).on(ax)


def correlation_matrix(result: _Result, ax: _Axes | None = None) -> _Axes:
    """Pearson correlations of the response and the predictors."""
    return _Figures(_content(result)).correlations().on(ax)


def rss_by_p(result: _Result, ax: _Axes | None = None) -> _Axes:
    """RSS against the number of terms, for IGWR and FS."""
    return _Figures(_content(result, refit=True)).rss_by_p().on(ax)


def subsets_by_p(result: _Result, ax: _Axes | None = None) -> _Axes:
    """Which terms IGWR and FS select at each p."""
    return _Figures(_content(result, refit=True)).subsets_by_p().on(ax)


def convergence(result: _Result, ax: _Axes | None = None) -> _Axes:
    """IGWR's objective after each half step."""
    return _Figures(_content(result)).convergence().on(ax)


def held_out_errors(result: _Result, ax: _Axes | None = None) -> _Axes:
    """Each model's RMSE by fold, against global regression's. Needs `compare(folds=...)`."""
    return _Figures(_content(result)).held_out().on(ax)


def differences(result: _Result, ax: _Axes | None = None) -> _Axes:
    """Each model's held-out error less global regression's, with its 95% interval."""
    return _Figures(_content(result)).differences().on(ax)


def residual_map(result: _Result, ax: _Axes | None = None, *, by_period: bool = False) -> _Axes:
    """Each model's residuals, on one colour scale. `by_period` needs rows with times."""
    figures = _Figures(_content(result))
    return (figures.residuals_by_period() if by_period else figures.residuals()).on(ax)


def box_plot(table: _pd.DataFrame, metric: str, ax: _Axes | None = None) -> _Axes:
    """One box a model across data sets, from a table with a row for each data set and model.

    `model` is a column or a level of the index, and `metric` a column of numbers.
    """
    if not isinstance(table, _pd.DataFrame) or table.empty:
        raise _errors.InputError(
            "table must be a DataFrame with a row for each data set and model."
        )
    for name, known in (("model", [*table, *table.index.names]), (metric, list(table))):
        if name not in known:
            hint = _errors.suggestion(name, known)
            raise _errors.InputError(f"The table has no column {name!r}.{hint}")
    try:
        values = table[metric].to_numpy(float, na_value=_np.nan)
    except (TypeError, ValueError):
        raise _errors.InputError(f"The column {metric!r} must hold one number a row.") from None
    models = table["model"] if "model" in table else table.index.get_level_values("model")
    names = _np.array([str(model) for model in models])
    groups = {name: values[names == name] for name in dict.fromkeys(names.tolist())}
    return _boxes(groups, _heading(metric)).on(ax)
