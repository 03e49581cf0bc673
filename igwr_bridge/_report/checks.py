"""What a referee asks of each model, as far as a report can have it cheaply."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from igwr_bridge._base import progress
from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._report.content import Content, Further

T = TypeVar("T")

# Limits in rows, so that what a report holds does not depend on the machine.
MOST_DIAGNOSED = {"fit": 30_000, "comparison": 5_000}  # diagnostics can cost as much as a fit
MOST_REFITTED = 2_000  # the residual test and the bandwidth's profile cost many
ON_TABLE = (
    "Global regression on the same terms, beside the local coefficients, their median standard "
    "error and the share of places where they are significant at 5%, corrected for multiple tests."
)
ON_SUMMARY = (
    "Moran's I of the residuals on 8 neighbours, with a one-sided p-value; the largest leverage "
    "and Cook's distance; and the number of rows with a standardised residual beyond ±3, a local "
    "condition number above 30, and any local VIF above 10. What is not defined or not computed "
    "stays empty."
)
_ON_PANELS = " In a panel, this test's neighbours are other places at the same time."


@dataclass(frozen=True, eq=False)
class Checks:
    content: Content

    @property
    def diagnosed(self) -> bool:
        return self.content.dataset.problem.n <= MOST_DIAGNOSED[self.content.kind]

    @property
    def refitted(self) -> bool:
        return self.content.dataset.problem.n <= MOST_REFITTED

    @cached_property
    def diagnostics(self) -> dict[str, pd.DataFrame]:
        return self._each("diagnostics", lambda model: model.diagnostics) if self.diagnosed else {}

    def tables(self) -> Iterator[tuple[str, pd.DataFrame, str]]:
        """Each with its file's stem and its caption."""
        if journal := self._each("coefficient table", lambda model: model.coefficient_table()):
            table = pd.concat(journal, names=["model"]).dropna(axis=1, how="all")
            table = table.droplevel("model") if self.content.kind == "fit" else table
            yield "coefficient_table", table, ON_TABLE + self.content.on_straight_parts
        rows = {name: _summary(table) for name, table in self.diagnostics.items()}
        tests = self._each("residual test", lambda m: m.test_residuals()) if self.refitted else {}
        for name, test in tests.items():
            rows[name] = {"moran_i": test["statistic"], "p_value": test["p_value"]} | rows.get(
                name, {}
            )
        if rows:
            names = pd.Index([name for name in self.content.models if name in rows], name="model")
            table = pd.DataFrame([rows[name] for name in names], names)
            timed = self.content.dataset.problem.space.time is not None
            yield "diagnostic_summary", table, ON_SUMMARY + _ON_PANELS * timed

    def notes(self) -> list[str]:
        if not self.content.with_coefficients:
            return []
        said = [f"{n}: {note}" for n, t in self.diagnostics.items() for note in t.attrs["notes"]]
        left = ["test_residuals()", "bandwidth_profile()"] * (not self.refitted)
        left += ["diagnostics"] * (not self.diagnosed)
        return said + [f"With this many rows, ask each fit for: {', '.join(left)}."] * bool(left)

    def _each(self, what: str, get: Callable[[Further], T]) -> dict[str, T]:
        found = {}
        for name, model in self.content.with_coefficients.items():
            progress.report(f"{name}'s {what}")
            with contextlib.suppress(InputError, Unavailable):  # this model has none
                found[name] = get(model.further)
        return found


def _summary(table: pd.DataFrame) -> dict[str, float]:
    def count(values: pd.Series, limit: float) -> float:
        return float((values > limit).sum()) if values.notna().any() else np.nan

    return {
        "max_leverage": table["leverage"].max(),
        "max_cooks_distance": table["cooks_distance"].max(),
        "residuals_beyond_3": count(table["std_residual"].abs(), 3),
        "condition_above_30": count(table["condition_number"], 30),
        "vif_above_10": count(table.filter(regex="^vif_").max(axis=1), 10),
    }
