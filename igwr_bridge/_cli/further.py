"""What `igwr fit` adds on request: tables to print, and tables and figures to write."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from igwr_bridge._base.errors import InputError, one_of, share, whole_number
from igwr_bridge._base.files import check_file, writing_file
from igwr_bridge._report.plain import table_rows
from igwr_bridge._report.tables import data_files
from igwr_bridge._report.text.terminal import table_text
from igwr_bridge._results import resampling
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.shown import PlotKind

_RESAMPLED = ("stability", "test_variation")
_PRINTED = {
    "coefficient_table": "Coefficients: the global fit beside the local one",
    "test_residuals": "Test of the residuals' autocorrelation, by Moran's I",
    "bandwidth_interval": "Bandwidths that the criterion can hardly tell from the best",
    "stability": "Stability: the share of random halves of the rows",
    "test_variation": "Tests that each coefficient is the same everywhere",
}
_WRITTEN = ("diagnostics", "bandwidth_profile")
_PICTURES = (".png", ".svg", ".pdf")


class Further:
    """It takes its flags out of `given`, and checks them before the long work."""

    def __init__(self, given: dict[str, Any], overwrite: bool, progress: bool) -> None:
        self._asked = {name: given.pop(name) for name in (*_PRINTED, *_WRITTEN) if name in given}
        self._seed = whole_number("seed", given.pop("seed", 0), 0)
        self._overwrite, self._progress = overwrite, progress
        self._found: dict[str, Any] = {}
        self._plots = {file: kind.partition(":")[::2] for kind, file in given.pop("plot", ())}
        self._figures: dict[str, Any] = {}
        for file, (kind, _) in self._plots.items():
            one_of("--plot", kind, PlotKind)
            one_of("The ending of --plot's file", Path(file).suffix.lower(), _PICTURES)
            check_file(file, overwrite=overwrite)
        for name, value in self._asked.items():
            if name in _RESAMPLED:
                resampling.checked_replicates(name, value)
            elif name == "bandwidth_interval":
                share("--bandwidth-interval", value)
            elif name in _WRITTEN:
                data_files.check_kind(value)
                check_file(value, overwrite=overwrite)

    def compute(self, fit: ModelFit) -> None:
        """What a model lacks is raised last, so that it does not cost the rest."""
        seed, progress = self._seed, self._progress
        calls: dict[str, Callable[[Any], Any]] = {
            "coefficient_table": lambda kind: fit.coefficient_table(kind == "standardized"),
            "test_residuals": lambda rule: _noted(
                fit.test_residuals(rule, seed=seed, progress=progress)
            ),
            "bandwidth_interval": lambda level: fit.bandwidth_interval(level, progress=progress),
            "stability": lambda count: fit.stability(count, seed, progress=progress),
            "test_variation": lambda count: fit.test_variation(count, seed, progress=progress),
            "diagnostics": lambda _: _diagnostics(fit),
            "bandwidth_profile": lambda _: fit.bandwidth_profile(progress=progress),
        }
        faults = []
        for name, value in self._asked.items():
            try:
                self._found[name] = calls[name](value)
            except InputError as error:
                faults.append(f"In --{name.replace('_', '-')}: {error}")
        for file, (kind, column) in self._plots.items():
            try:
                self._figures[file] = fit.plot(kind, column or None)
            except InputError as error:
                faults.append(f"In --plot {kind}: {error}")
        if faults:
            raise InputError(" ".join(faults))

    def record(self) -> dict[str, Any]:
        return {
            name: found.to_dict() if isinstance(found, pd.Series) else table_rows(found)
            for name, found in self._found.items()
            if name in _PRINTED
        }

    def texts(self) -> list[str]:
        return [
            table_text(self._title(name), _as_table(found))
            for name, found in self._found.items()
            if name in _PRINTED
        ]

    def _title(self, name: str) -> str:
        return _PRINTED[name] + ", standardised" * (self._asked[name] == "standardized")

    def write(self) -> None:
        for name in filter(self._found.__contains__, _WRITTEN):
            data_files.save_table(self._found[name], self._asked[name], overwrite=self._overwrite)
            print(f"igwr: wrote {self._asked[name]}", file=sys.stderr)
        for file, figure in self._figures.items():
            with writing_file(file, overwrite=self._overwrite) as scratch:
                figure.savefig(scratch, format=Path(file).suffix[1:].lower(), dpi=200)
            print(f"igwr: wrote {file}", file=sys.stderr)


def _as_table(found: pd.Series | pd.DataFrame) -> pd.DataFrame:
    if isinstance(found, pd.DataFrame):
        return found
    # Under its own name Moran's I has three decimals. Two would round most of it away.
    return pd.DataFrame([found.rename({"statistic": "moran_i"})], index=pd.Index([""], name=""))


def _noted(found: Any) -> Any:
    for note in found.attrs["notes"]:
        print(f"igwr: note: {note}", file=sys.stderr)
    return found


def _diagnostics(fit: ModelFit) -> pd.DataFrame:
    return data_files.with_index(fit._rows.with_geometry(_noted(fit.diagnostics)))
