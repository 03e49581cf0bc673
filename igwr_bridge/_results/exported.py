"""What a fit's exported tables add to its local results, and what each of their fields means."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.words import unused_name
from igwr_bridge._models.contract import Constant
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._results import wording
from igwr_bridge._results.local_results import LocalResults

_MEANINGS = {
    "observed": "The response, {response}",
    "fitted": "Fitted value of {response}",
    "residual": "The response less its fitted value",
    "singular": "True (1) where nearby rows could not determine every coefficient",
    "local_r2": "R-square of the residuals near this place",
    "condition_number": "Condition number of this place's weighted design",
    "gamma": "Weights are exp(-gamma d^2), with d over the largest distance",
    "bandwidth": "The kernel's bandwidth, as a distance",
}
_NEVER = ("row", "coord_x", "coord_y", "geometry")  # files add these


class Fields:
    """Columns under distinct names, each with its meaning. Earlier ones keep their names."""

    def __init__(self, fit: LocalResults, names: Sequence[str], coefficients: Array) -> None:
        self._fit, self._names = fit, names
        self._columns: dict[str, Any] = dict(zip(names, coefficients.T, strict=True))
        self._meanings = {name: self._of_coefficient(name) for name in names}

    def add(self, name: str, values: Any, avoiding: Sequence[Any] = ()) -> None:
        own = unused_name(name, [*self._columns, *avoiding])
        self._columns[own], self._meanings[own] = np.asarray(values), self._meaning(name)

    def add_significance(self, errors: Array, avoiding: Sequence[Any] = ()) -> None:
        """A coefficient that has no standard error anywhere was not tested, and gets no flag."""
        for name, se in zip(self._names, errors.T, strict=True):
            if not len(se) or not np.isnan(se).all():
                with np.errstate(divide="ignore", invalid="ignore"):
                    passed = np.abs(self._columns[name] / se) > self._threshold(name)
                self.add(f"{name}_sig", passed, avoiding)

    def add_time(self, time: Array | None, avoiding: Sequence[Any] = ()) -> None:
        if time is not None and (clock := self._fit._dataset.problem.space.clock):
            name = unused_name(clock.name, [*self._columns, *avoiding])
            self._columns[name] = clock.exported(time)
            self._meanings[name] = "The time that the row is for"

    def table(self, index: pd.Index, copy: bool = True) -> pd.DataFrame:
        table = pd.DataFrame(self._columns, index, copy=copy)
        table.attrs["fields"] = self._meanings
        return table

    @cached_property
    def _thresholds(self) -> Any:
        return self._fit.critical_t()

    def _threshold(self, name: str) -> float:
        found = self._thresholds
        return float(found[name] if isinstance(found, pd.Series) else found)

    @cached_property
    def _curved(self) -> set[str]:
        problem, terms = self._fit._dataset.problem, wording.curved_terms(self._fit._fitted)
        return {problem.columns[t.columns[0]] for t in problem.terms if t.name in terms}

    def _of_coefficient(self, name: str) -> str:
        fit = self._fit
        what = "Intercept" if name == INTERCEPT else f"Coefficient of {name}"
        ratio = fit._dataset.problem.family.link.ratio
        return (
            f"{what} in the {fit.model} model of {fit._dataset.problem.response}"
            + (f", on the scale of the log {ratio}" if ratio else "")
            + ("; only the straight part of its curve" if name in self._curved else "")
        )

    def _meaning(self, name: str) -> str:
        term, _, kind = name.rpartition("_")
        if term in self._names and kind in ("se", "t", "sig"):
            what = "the intercept" if term == INTERCEPT else f"the coefficient of {term}"
            if kind == "sig":
                once = isinstance(self._fit._fitted.uncertain, Constant)
                corrected = "" if once else ", corrected for testing at every place"
                return (
                    f"True (1) where {what} is over {self._threshold(term):.4g} standard errors "
                    f"from 0: the 5% level{corrected}"
                )
            return f"{'Standard error' if kind == 'se' else 't-value'} of {what}"
        return _MEANINGS.get(name, "").format(response=self._fit._dataset.problem.response) or name


def local_table(fit: LocalResults) -> pd.DataFrame:
    """The released fields come first, and no later one takes a name from them or from the index."""
    fields, where = Fields(fit, fit._names, fit._coefficients), fit._places
    for name, values in fit._local_results().items():
        fields.add(name, values)
    taken = (*_NEVER, *where.index.names)
    if fit._focal is None:
        fields.add("observed", fit._dataset.problem.y, taken)
    if fit._has_errors:
        fields.add_significance(fit._std_errors, taken)
    fields.add_time(where.places.time, taken)
    table = fields.table(where.index)
    return table if where.geometry is None else as_layer(table, where.geometry.array.copy())


def as_layer(table: pd.DataFrame, shapes: Any) -> Any:
    """`shapes` is a GeometryArray, which has the CRS."""
    from igwr_bridge._report.tables.layer import Layer

    name = unused_name("geometry", table.columns)
    layer = Layer(
        pd.concat([table, pd.Series(shapes, table.index, name=name)], axis=1), geometry=name
    )
    layer.attrs = table.attrs
    return layer
