"""Every map of a result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, Lacking
from igwr_bridge._base.words import joined
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._report.content import ModelContent
from igwr_bridge._report.figures.drawing import Drawing, tick
from igwr_bridge._report.figures.maps import Maps, Panel
from igwr_bridge._report.figures.scales import Kind, ratio_text
from igwr_bridge._report.figures.subjects import MOST_MAPS, Subjects, needed
from igwr_bridge._scoring.truth import varies

T = TypeVar("T")

_MUTED = " Grey places are not significant at the 5% level, corrected for multiple tests."
_VIF = "vif"  # the largest of a row's
_DIAGNOSTICS: dict[str, tuple[str, Kind]] = {
    "leverage": ("Leverage", "unclipped"),
    "std_residual": ("Standardised residual", "standard"),
    "cooks_distance": ("Cook's distance", "unclipped"),
    "condition_number": ("Condition number", "positive"),
    _VIF: ("Largest VIF", "positive"),
}


class Atlas(Subjects):
    def coefficient(self, column: str, *, ratios: bool = False) -> Drawing:
        """One column's coefficient in every model, on one scale."""
        self._check(column, (INTERCEPT,) * (not ratios) + tuple(self._problem.columns))
        panels = [self._panel(name, name, column, ratios) for name in self._compared]
        what = f"{self._ratio} of {column}" if ratios else self._what(column)
        caption = f"{what}, on one scale." if self._several else f"{what}."
        if (true := self._truth.get(column)) is not None:
            panels.insert(0, Panel(self._true_title, true if true.any() else None, "no effect"))
            caption += " The first map is the truth."
        caption += " Below each map is the range of its non-zero values."
        return self._of_coefficients(panels, [column], ratios, what, caption)

    def coefficients(self, columns: Sequence[str], *, ratios: bool = False) -> Drawing:
        """Some of a single model's coefficients, each on its own scale."""
        ((name, model),) = self._local().items()
        titles = {c: f"{self._ratio}, {c}" if ratios else self._title(c) for c in columns}
        panels = [self._panel(titles[c], name, c, ratios) for c in model.names if c in columns]
        which = "varying coefficients" if model.constant - set(columns) else "coefficients"
        if ratios:
            which = f"{self._ratio.lower()}s for one more unit of each predictor"
        caption = f"{name}'s {which}, each on its own{' log' * ratios} scale."
        return self._of_coefficients(panels, columns, ratios, None, caption)

    def ratios(self, column: str | None = None) -> Drawing:
        if not self._problem.family.link.ratio:
            raise InputError(
                "Only counts and yes-or-no responses have ratios. Map the coefficients instead."
            )
        self._local()
        if column is None and not self.used:
            raise InputError("No model has a slope, so there are no ratios to map.")
        if column is None and not self._several:
            slopes = [c for c in self.varying if c != INTERCEPT] or self.used[:MOST_MAPS]
            return self.coefficients(slopes, ratios=True)
        return self.coefficient(self.used[0] if column is None else column, ratios=True)

    def std_errors(self, column: str | None = None) -> Drawing:
        errors = self._having(self._local(), lambda model: model.further.std_errors)

        def panel(title: str, name: str, column: str) -> Panel:
            if (empty := self._absent(title, name, column)) is not None:
                return empty
            j = self._models[name].names.index(column)
            if name not in errors or np.isnan(values := errors[name][:, j]).all():
                return Panel(title, None, "no standard errors")
            if np.isfinite(values).all() and not varies(values):
                return Panel(title, None, f"constant: {tick(values[0])}")
            return Panel(title, values, "none")

        ground = needed(self._focal_ground)
        if column is None and not self._several:
            ((name, model),) = self._local().items()
            columns = [c for c in model.names if c in self._leading_coefficients]
            panels = [panel(f"SE, {self._title(c)}", name, c) for c in columns]
            caption = f"{name}'s standard errors, each on its own scale."
            maps = Maps(ground, panels, "positive", remark="SE is the standard error.")
            return maps.drawing(caption + self._on_intercept(columns))
        column = next(iter(self.used), INTERCEPT) if column is None else column
        self._check(column, (INTERCEPT, *self._problem.columns))
        what = f"Standard error, {self._title(column)}"
        maps = Maps(ground, [panel(n, n, column) for n in self._compared], "positive", what)
        return maps.drawing(f"{what}.{self._on_intercept([column])}")

    def local_r2(self) -> Drawing:
        if not self._problem.family.least_squares:
            raise InputError("Only a Gaussian response has a local R². Map the residuals.")
        found = self._having(self._finished(), lambda model: model.further.local_r2)
        panels = [Panel(name, values, "undefined") for name, values in found.items()]
        return Maps(needed(self._focal_ground), panels, "rising", "Local R²").drawing(
            "R² of the residuals near each place, in sample: a model that overfits scores high."
        )

    def diagnostics(self, column: str | None = None) -> Drawing:
        """All of one model's, or one of them in every model."""
        tables = self._having(self._finished(), lambda model: model.further.diagnostics)
        ground = needed(self._row_ground)
        if column is None and not self._several:
            ((name, table),) = tables.items()
            each = [_diagnostic(title, table, c) for c, (title, _) in _DIAGNOSTICS.items()]
            panels = [panel for panel in each if panel.values is not None]
            return Maps(ground, panels, "rising", None, "extreme").drawing(
                f"{name}'s diagnostics, each on its own scale. Look into standardised residuals "
                "beyond ±3, and into any condition number above 30 or VIF above 10."
            )
        known = dict.fromkeys([*_DIAGNOSTICS, *(c for table in tables.values() for c in table)])
        column = self._check("cooks_distance" if column is None else column, known)
        what = _DIAGNOSTICS[column][0] if column in _DIAGNOSTICS else f"VIF of {column[4:]}"
        panels = [_diagnostic(name, table, column) for name, table in tables.items()]
        return Maps(ground, panels, "rising", what, "extreme").drawing(f"{what}, on one scale.")

    def residuals(self) -> Drawing:
        panels = [Panel(name, model.residuals) for name, model in self._finished().items()]
        what = self._residual
        return Maps(needed(self._row_ground), panels, "diverging", what).drawing(
            f"{what}s in sample, on one scale. A patch of one colour is pattern that the model "
            "has missed."
        )

    def bandwidths(self) -> Drawing:
        models = self._igwr("has a map of its bandwidth")
        panels = [Panel(name, model.widths, "global") for name, model in models.items()]
        unit = self._problem.space.unit
        title = f"Bandwidth ({unit})" if unit else "Bandwidth"
        return Maps(needed(self._focal_ground), panels, "positive", title).drawing(
            "The bandwidth of the equivalent Gaussian kernel. Where it is global, all rows have "
            "the same weight."
        )

    def variables(self, column: str | None = None) -> Drawing:
        problem = self._problem
        names = [problem.response, *problem.columns]
        if column is None:
            shown = self._leading(MOST_MAPS)
        else:
            shown = [names.index(self._check(column, names))]
        panels = [Panel(names[k], self._variable(k)) for k in shown]
        caption = f"The response and {self._share(shown)}, as fitted."
        return Maps(needed(self._row_ground), panels, "rising").drawing(caption)

    @property
    def _residual(self) -> str:
        plain = self._problem.family.least_squares and self._problem.weights is None
        return "Residual" if plain else "Pearson residual"

    @property
    def _ratio(self) -> str:
        return f"{self._problem.family.link.ratio.capitalize()} ratio"

    @property
    def _compared(self) -> list[str]:
        """The models that have coefficients, or might have had if they had finished."""
        models, local = self.content.table.index if self._several else self._models, self._local()
        return [name for name in models if name in local or name not in self._models]

    def _having(
        self, models: dict[str, ModelContent], get: Callable[[ModelContent], T]
    ) -> dict[str, T]:
        """If no model has the thing, the first one says why."""
        found, reasons = {}, []
        for name, model in models.items():
            try:
                found[name] = get(model)
            except Lacking as reason:
                reasons.append(reason)
        if not found:
            raise reasons[0]
        return found

    def _of_coefficients(
        self,
        panels: list[Panel],
        columns: Sequence[str],
        ratios: bool,
        shared: str | None,
        caption: str,
    ) -> Drawing:
        dated = any(c in m.further.changing for m in self._models.values() for c in columns)
        remark = "All dates are together." * dated
        kind: Kind = "ratio" if ratios else "signed"
        maps = Maps(needed(self._focal_ground), panels, kind, shared, remark=remark)
        return maps.drawing(caption + self._on_terms(columns) + self._on_muting(panels))

    def _absent(self, title: str, name: str, column: str) -> Panel | None:
        if name not in self._models:
            return Panel(title, None, "did not finish")
        return None if column in self._models[name].names else Panel(title, None, "not selected")

    def _panel(self, title: str, name: str, column: str, ratios: bool = False) -> Panel:
        if (empty := self._absent(title, name, column)) is not None:
            return empty
        model = self._models[name]
        values = model.further.coefficients[:, (j := model.names.index(column))]
        title += ", straight part" * (column in model.curved)
        if column in model.further.in_time_only and column not in self._truth:
            return Panel(title, None, "varies in time only")
        if column in model.constant and not varies(values) and column not in self._truth:
            return Panel(title, None, f"constant: {(ratio_text if ratios else tick)(values[0])}")
        panel = Panel(
            title, np.where(values == 0, np.nan, values), "no effect" if ratios else "zero"
        )
        try:
            if self._mute and not np.isnan(model.further.std_errors[:, j]).all():
                return replace(panel, muted=~model.further.significant[:, j])
        except Lacking:  # the caption says which models have no test
            pass
        return panel

    def _on_terms(self, columns: Sequence[str]) -> str:
        curved = any(c in model.curved for model in self._models.values() for c in columns)
        return (
            self._on_intercept(columns) + " A straight part leaves out its term's curve." * curved
        )

    def _on_muting(self, panels: Sequence[Panel]) -> str:
        if all(panel.muted is None for panel in panels):
            return ""
        estimates = [p for p in panels if p.values is not None and p.title != self._true_title]
        untested = [p.title for p in estimates if p.muted is None]
        return _MUTED + (f" There is no such test for {joined(untested)}." if untested else "")


def _diagnostic(title: str, table: pd.DataFrame, column: str) -> Panel:
    own = [c for c in table if c.startswith("vif_")] if column == _VIF else [column]
    values: Array = table.reindex(columns=own).max(axis=1).to_numpy(float)
    if np.isnan(values).all():
        return Panel(title, None, "not defined")
    kind = _DIAGNOSTICS.get(column, _DIAGNOSTICS[_VIF])[1]
    return Panel(title, values, "infinite" if np.isinf(values).any() else "undefined", kind=kind)
