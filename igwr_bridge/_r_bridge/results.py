"""Results as the plain values that the R package keeps."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import Lacking
from igwr_bridge._base.threads import using_threads
from igwr_bridge._r_bridge.gwmodel import gwmodel_residuals
from igwr_bridge._r_bridge.mapped import mapped_values, time_values
from igwr_bridge._results import saving, wording
from igwr_bridge._results.comparison import Comparison
from igwr_bridge._results.igwr_fit import Fit, fits_of
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.path import FitPath

_ANY_MODEL = (
    *("model", "engine", "n", "longlat", "selected", "p", "fitted", "residuals"),
    *("bandwidth", "singular", "rss", "r2", "adj_r2", "enp", "aicc", "symm_diff", "moran_i"),
    *("settings", "deviance", "deviance_explained", "dispersion", "optimal", "theta"),
)
_INFERRED = ("std_errors", "t_values", "local_r2")
_IGWR = (
    *("gamma", "sigma", "objective", "history", "converged", "loo_r2", "solver", "gap"),
    "condition_numbers",
)


def fit_values(fit: ModelFit) -> dict[str, Any]:
    fitted = fit._fitted
    used = set(fitted.columns)
    values = {name: getattr(fit, name) for name in _ANY_MODEL} | {
        "range_to_mean": fit.range_to_mean.to_dict(),
        "steps": _flat(fit.steps),
        "built_in": fitted.model.name,
        "coefficients": fit.coefficients if fit._names else None,
        "roles": fit.roles.reset_index() if fit._names else None,
        "curves": fit.curves if fit._names else None,
        "by_coefficient": fitted.estimate.by_coefficient,
        "unit": wording.bandwidth_unit(fitted),
        # GWL may use a term at a new place that it used at no old one.
        "predictors": [term.name for term in fitted.problem.terms if used & set(term.columns)],
        "notes": [*fit._dataset.warnings, *fit.notes],
        "text": fit.summary(),
        "residual_df": np.nan if fit.enp is None else fit.n - fit.enp,
        "saved": _to_bytes(fit) if fit._storable else None,
    }
    values |= time_values(fit) | ({"mapped": mapped_values(fit)} if fit._names else {})
    if "_diagnostics" in vars(fit):  # the summary has worked them out, unless that takes long
        with suppress(Lacking):
            values["diagnostics"] = {"table": (table := fit.diagnostics), **table.attrs}
        values.setdefault("diagnostics", None)
    with suppress(Lacking):
        values["robust_weights"] = fit.robust_weights
    if fitted.uncertain is not None:
        values |= {name: getattr(fit, name) for name in _INFERRED}
        values |= {"critical_t": fit.critical_t(), "residual_df": fit._inference.residual_df}
        if fitted.estimate.evidence:
            values |= _posterior_figures(fit)
    elif fit._has_errors:  # an own model's, whose intervals are normal
        values |= {"std_errors": fit.std_errors, "t_values": fit.t_values}
        values |= {"critical_t": fit.critical_t(), "interval_df": np.inf}
    if isinstance(fit, Fit):
        values |= {name: getattr(fit, name) for name in _IGWR}
        if fit._focal is None:
            with using_threads(fit._threads):
                values |= gwmodel_residuals(fit)
    return values


def _posterior_figures(fit: ModelFit) -> dict[str, float]:
    """The intervals' degrees of freedom leave out the process, so are not the residuals' own."""
    inference = fit._inference
    figures = {
        "residual_df": fit.n - inference.scores.enp,
        "interval_df": inference.residual_df,
    }
    if fit._fitted.problem.family.least_squares:
        figures["error_sd"] = float(np.sqrt(inference.dispersion))
    return figures


def path_values(path: FitPath) -> dict[str, Any]:
    fits = {str(p): fit_values(path[p]) for p in path}
    return {"table": _flat(path.table), "fits": fits, "p": int(path.best.p), "text": repr(path)}


def comparison_values(result: Comparison) -> dict[str, Any]:
    names = ("n", "longlat", "notes", "settings", "folds", "cv_predictions")
    scored = result._losses.finished if result._predicted else []
    return {name: getattr(result, name) for name in names} | {
        "table": _flat(result.table),
        "fits": {name: fit_values(fit) for name, fit in result.fits.items()},
        "text": result.summary(),
        "verdict": result.verdict,
        "differences": {name: result.differences(name).reset_index() for name in scored},
    }


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The index as a column, and no lists in cells, which R's write.csv would refuse."""
    table = table.reset_index()
    table["selected"] = [", ".join(terms or ()) for terms in table["selected"]]
    if "note" in table:
        table["note"] = table["note"].fillna("")
    if "bandwidth" in table:
        single = [None if isinstance(value, list) else value for value in table["bandwidth"]]
        table["bandwidth"] = np.array(single, dtype=float)
    return table


def _to_bytes(fit: ModelFit) -> bytes:
    """The saved model with all its candidates, but without the geometry, which R holds already."""
    dataset, focal = replace(fit._dataset, geometry=None), fit._focal
    return saving.to_bytes(
        replace(fit._saved, dataset=dataset, focal=focal and replace(focal, geometry=None))
    )


def from_bytes(saved: bytearray) -> ModelFit:
    return saving.from_bytes(saved, lambda found: fits_of(found)[0])
