"""`igwr compare`, `fit` and `predict`. Each says whether all that was asked for finished."""

import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from igwr_bridge._api import compare as comparing
from igwr_bridge._api import fit as fitting
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.files import check_file, check_folder
from igwr_bridge._base.progress import showing_progress
from igwr_bridge._base.words import unused_name
from igwr_bridge._cli.further import Further
from igwr_bridge._input.datasets import DATASETS, load_dataset
from igwr_bridge._input.read import read, read_verbatim
from igwr_bridge._report.plain import to_json
from igwr_bridge._report.tables import data_files, fields
from igwr_bridge._results.comparison import Comparison
from igwr_bridge._results.igwr_fit import load
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.saving import MODEL_FILE
from igwr_bridge._results.shown import write_report

Flags = dict[str, Any]

_AS_THE_DATA = (
    "encoding",
    "separator",
    "decimal",
    "date_order",
)  # flags that serve --test and --truth too


def compare(given: Flags) -> bool:
    output = _Output(given)
    how = {flag: given[flag] for flag in _AS_THE_DATA if flag in given}
    formula, data = _problem(given)
    if "test" in given and given["test"] not in data.columns and Path(given["test"]).suffix:
        try:
            given["test"] = read(given["test"], **how)
        except InputError as error:
            raise InputError(
                f"In --test: {error} (--sheet, --layer and --header-row apply to FILE alone, so "
                "the test rows need a plain file of their own.)"
            ) from None
    if "truth" in given:
        try:
            given["truth"] = read(given["truth"], **how)
        except InputError as error:
            raise InputError(f"In --truth: {error}") from None
    try:
        result = comparing.compare(formula, data, **given)
    except comparing.Interrupted as stop:
        with output.showing(stop.result):
            if stop.result.fits:
                output.write(stop.result, figures=False)
        raise
    with output.showing(result):
        output.write(result)
    return result._finished


def fit(given: Flags) -> bool:
    output, saved = _Output(given), given.pop("save", None)
    if saved is not None:
        check_file(saved, overwrite=output.overwrite)
    if "focal" in given:
        given["focal"] = read(given["focal"], date_order=given.get("date_order"))
    further = Further(given, output.overwrite, output.progress)
    result = fitting.fit(*_problem(given), **given)
    try:
        further.compute(result)
    finally:  # the fit is not lost with them
        with output.showing(result, further):
            if saved is not None:
                result.save(saved, overwrite=output.overwrite)
            output.write(result)
            further.write()
    return True


def predict(given: Flags) -> bool:
    """The file's rows, with the prediction, and any interval, as more columns."""
    out, overwrite = given.get("out"), given.get("overwrite", False)
    if out is not None:
        data_files.check_kind(out)
        check_file(out, overwrite=overwrite)
    path, file = Path(given["model"]), given["file"]
    how = {flag: given[flag] for flag in inspect.signature(read).parameters if flag in given}
    model, data = load(path / MODEL_FILE if path.is_dir() else path), _data(given)
    distances = _distances(given["distances"]) if "distances" in given else None
    back = given.get("back_transform", False)
    where = {"distances": distances, "back_transform": back}
    where |= {flag: given.get(flag) for flag in ("coords", "time")}
    if "interval" in given:
        found = model.predict_interval(
            data, given["interval"], weights=given.get("weights"), **where
        )
    else:
        found = model.predict(data, **where).to_frame()
    response = model._dataset.problem.response
    transformed = response not in data and "(" in response
    if transformed and not (back or model._dataset.problem.family.binary):
        print(
            f"igwr: the predictions are of {response}, on that scale; --back-transform undoes a "
            "logarithm or a square root",
            file=sys.stderr,
        )
    if not _is_built_in(file):  # what was read for the model has lost digits and spellings
        as_text = out is None or Path(out).suffix.lower() in (".csv", ".tsv")
        data = read_verbatim(file, "text" if as_text else "typed", **how)
    meanings = {}
    for name, values in found.items():
        data[added := unused_name(str(name), data.columns)] = values.to_numpy()
        meanings[added] = fields.of_prediction(str(name), response, back)
    if out is None:
        data_files.write_csv(data, sys.stdout)
    else:
        data.attrs["fields"] = meanings
        data_files.save_table(data, out, overwrite=overwrite)
    return True


class _Output:
    """Where results go. The folder is checked now, before the long work."""

    def __init__(self, given: Flags) -> None:
        self._folder, self._json = given.pop("out", None), given.pop("json", False)
        self.overwrite = given.pop("overwrite", False)
        self._source, self.progress = given["file"], given.get("progress", True)
        if self._folder is not None:
            check_folder(self._folder, overwrite=self.overwrite)

    @contextmanager
    def showing(self, result: Comparison | ModelFit, more: Further | None = None) -> Iterator[None]:
        """Prints, then lets the body write files: even if a reader such as `head` has gone."""
        try:
            self._show(result, more)
        except OSError:
            yield
            raise
        yield

    def _show(self, result: Comparison | ModelFit, more: Further | None) -> None:
        if self._json:
            print(to_json(result._record() | (more.record() if more else {})), flush=True)
        else:
            print(result.summary(), *(more.texts() if more else ()), sep="\n\n", flush=True)

    def write(self, result: Comparison | ModelFit, figures: bool = True) -> None:
        if self._folder is None:
            return
        source = self._source if os.path.isfile(self._source) else None
        with showing_progress(self.progress):
            write_report(
                result, self._folder, overwrite=self.overwrite, source=source, figures=figures
            )
        print(f"igwr: wrote {self._folder}", file=sys.stderr)


def _is_built_in(name: str) -> bool:
    return name.lower() in DATASETS and not os.path.isfile(name)


def _data(given: Flags) -> Any:
    """Read the file, taking its flags out of `given`."""
    name = given.pop("file")
    how = {flag: given.pop(flag) for flag in inspect.signature(read).parameters if flag in given}
    return load_dataset(name.lower()) if _is_built_in(name) else read(name, **how)


def _problem(given: Flags) -> tuple[str, Any]:
    """The formula and the data. A built-in data set brings its own formula and coordinates."""
    if _is_built_in(given["file"]):
        known = DATASETS[given["file"].lower()]
        given.setdefault("formula", known.formula)
        given.setdefault("coords", known.coords)
    data = _data(given)
    if "formula" not in given:
        raise InputError(
            'Say what to fit with --formula, such as --formula "y ~ ." for all columns.'
        )
    if "distances" in given:
        given["distances"] = _distances(given["distances"])
    if "options" in given:
        given["options"] = _nested(given["options"])
    if "no_data" in given:
        given["no_data"] = _codes(given["no_data"], data)
    return given.pop("formula"), data


def _nested(options: list[tuple[list[str], Any]]) -> Flags:
    """From each flag's keys and value."""
    nested: Flags = {}
    for (*outer, last), value in options:
        inner = nested
        for key in outer:
            if not isinstance(inner := inner.setdefault(key, {}), dict):
                raise InputError(f"--options gives {key} both whole and by term. Give it one way.")
        inner[last] = value
    return nested


def _codes(flags: list[tuple[str | None, list[float]]], data: Any) -> Any:
    """Codes for all columns; or by column, if any flag names one."""
    everywhere = [code for column, codes in flags if column is None for code in codes]
    if all(column is None for column, _ in flags):
        return everywhere
    named = {str(name): [*everywhere] for name in data.select_dtypes("number") if everywhere}
    for column, codes in flags:
        if column is not None:
            named.setdefault(column, []).extend(codes)
    return named


def _distances(path: str) -> Any:
    try:
        if path.lower().endswith(".npy"):
            return np.load(path, allow_pickle=False)
        return np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")
    except (OSError, ValueError, EOFError) as error:
        raise InputError(
            f"Cannot read --distances {path}: {str(error).rstrip('.')}. Give a .npy file, or "
            "numbers separated by commas with no header and no row labels."
        ) from None
