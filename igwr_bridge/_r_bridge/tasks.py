"""What the R package in r/ calls. Private: the two are released together, under one version.

R evaluates the formula, drops incomplete rows and sends the design. `call` raises nothing, so
that R's user never sees a traceback.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from igwr_bridge._api.compare import Interrupted, compare
from igwr_bridge._api.fit import fit, fit_path
from igwr_bridge._api.simulate import simulate
from igwr_bridge._base.errors import IGWRWarning, InputError, true_or_false, warn
from igwr_bridge._base.files import check_folder
from igwr_bridge._base.spelling import speaking_r
from igwr_bridge._input.datasets import load_dataset
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.formula.dot import Dot
from igwr_bridge._problem.formula.parsing import GivenDesign
from igwr_bridge._problem.table import Table
from igwr_bridge._r_bridge import diagnosed, results, stored, studies
from igwr_bridge._r_bridge.frames import Given, add_time, frame_of, time_of
from igwr_bridge._r_bridge.own_models import fold_encoder, own_model
from igwr_bridge._r_bridge.signals import clear_in_r, interrupts_to_python
from igwr_bridge._r_bridge.wire import decode, encode
from igwr_bridge._results.comparison import Comparison
from igwr_bridge._results.path import FitPath

# The last comparison, until R says that it has arrived: an interrupt can make R lose a reply.
_kept: list[Given] = []


def call(task: str, arguments: Any, session: Any = None) -> Any:
    """Run a task. The reply holds its `status`, its `value` or `error`, and its `warnings`.

    `session` gives the calling R's home and libraries.
    """
    reply: Given = {"status": "ok"}
    forget_comparison()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", IGWRWarning)
        try:
            with speaking_r(), interrupts_to_python(), workers(**decode(session) or {}):
                try:
                    reply["value"] = _TASKS[task](**decode(arguments))
                except Interrupted as stop:
                    reply["status"] = "interrupted"
                    _kept[:] = [results.comparison_values(stop.result)]
        except KeyboardInterrupt:
            reply["status"] = "interrupted"
        except InputError as error:
            reply = {"status": "input", "error": str(error)}
        except MemoryError:
            reply = {"status": "failed", "error": "Out of memory. Use fewer rows or predictors."}
        except Exception as error:
            said = f"igwr failed unexpectedly ({type(error).__name__}): {error}"
            reply = {"status": "failed", "error": said}
    sentences = dict.fromkeys(str(warning.message) for warning in caught)
    return encode(reply | {"warnings": list(sentences)})


def take_comparison() -> Any:
    """After an interrupt: the models that finished, or `None`."""
    clear_in_r()
    return encode(_kept.pop() if _kept else None)


def forget_comparison() -> None:
    _kept.clear()


def _run(function: Callable[..., Any], design: Given, options: Given, **output: Any) -> Any:
    """One of the public calls on R's design; then the report, if one is asked for."""
    folder, overwrite = output["report"], true_or_false("overwrite", output["overwrite"])
    if folder is not None:
        check_folder(folder, overwrite=overwrite)
    frame, coords = frame_of(design["places"], design["columns"])
    said = Dot(Table(frame), None, ()).warnings(tuple(design["dotted"]))
    for sentence in said:
        warn(sentence)
    if (time := time_of(design["places"])) is not None:
        options["time"] = add_time(frame, time, design["time_name"])
    if (places := options.get("focal")) is not None:
        focal, named = frame_of(places)
        options["focal"] = focal if named is None else named
        if (time := time_of(places)) is not None:
            options["focal"] = pd.DataFrame(options["focal"]).assign(**{options["time"]: time})
    if options.get("truth") is not None:
        options["truth"] = options["truth"].reindex(range(len(frame))).set_axis(frame.index)
    formula = GivenDesign(design["response"], design["terms"], design["offset"], design["sources"])
    if (in_r := design.get("encode_fold")) is not None:
        formula = replace(formula, encode_fold=fold_encoder(in_r))
    result = function(formula, frame, coords=coords, **options)
    _add_notes(result, (*design["notes"], *said))
    if folder is not None:
        try:
            (result.best if isinstance(result, FitPath) else result).report(
                folder, overwrite=overwrite
            )
        except Exception as error:  # the result of the long work must still reach R
            warn(f"The report was not written: {error}")
    return result


def _add_notes(result: Any, notes: tuple[str, ...]) -> None:
    """What was said of the data before the fit belongs in its summary and report too."""
    holders = [result[p] for p in result] if isinstance(result, FitPath) else [result]
    if isinstance(result, Comparison):
        holders += result.fits.values()
        result.notes[:] = [*notes, *result.notes]
    for holder in holders:
        said = (*notes, *holder._dataset.warnings)
        holder._dataset = replace(holder._dataset, warnings=said)


def _fit(**given: Any) -> Given:
    return results.fit_values(_run(fit, **given))


def _path(**given: Any) -> Given:
    return results.path_values(_run(fit_path, **given))


def _compare(options: Given, **given: Any) -> Given:
    if "models" in options:
        options["models"] = [_entry(entry) for entry in options["models"]]
    _kept[:] = [results.comparison_values(_run(compare, options=options, **given))]
    return _kept[0]


def _entry(entry: str | Given) -> Any:
    if isinstance(entry, str):
        return entry
    model = entry["model"]
    return {entry["name"]: model if isinstance(model, str) else own_model(model)}


def _dataset(name: str) -> Given:
    data = load_dataset(name)
    return {
        "columns": pd.DataFrame(data.drop(columns=data.geometry.name)),
        "wkb": list(data.geometry.to_wkb()),
        "crs": None if data.crs is None else data.crs.to_wkt(),
    }


def _simulate(**given: Any) -> Given:
    return dict(zip(("data", "truth"), simulate(**given), strict=True))


_TASKS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "path": _path,
    "compare": _compare,
    "coefficients_at": stored.coefficients_at,
    "predict": stored.predict,
    "critical_t": stored.critical_t,
    "coefficient_table": stored.coefficient_table,
    "stability": stored.stability,
    "test_variation": stored.test_variation,
    "diagnostics": diagnosed.diagnostics,
    "anova": diagnosed.anova,
    "test_residuals": diagnosed.test_residuals,
    "bandwidth_profile": diagnosed.bandwidth_profile,
    "surface": diagnosed.surface,
    "write_raster": diagnosed.write_raster,
    "residual_df": stored.residual_df,
    "layout": stored.layout,
    "dataset": _dataset,
    "simulate": _simulate,
    "study": studies.study,
}
