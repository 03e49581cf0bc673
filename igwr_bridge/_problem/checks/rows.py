"""One pass over the problem for rows that could decide a fit. Nothing is dropped or changed."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.space import Space
from igwr_bridge._problem.checks.codes import code_warning, suspected_codes
from igwr_bridge._problem.checks.places import remote_warnings
from igwr_bridge._problem.checks.wild import wild_rows
from igwr_bridge._problem.labels import row_names

_MOST_OF_A_KIND = 8


@dataclass
class RowCheck:
    """Collects sentences on the `rows` of the data that are used. Each fault is told once."""

    index: pd.Index
    rows: Ints
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # without the codes
    exposures: list[str] = field(default_factory=list)  # on offsets that may lack their log
    _told: dict[str, Ints] = field(default_factory=dict)
    _everywhere: list[str] = field(default_factory=list)
    _codes: list[tuple[str, str]] = field(default_factory=list)
    _wild: list[tuple[str, str]] = field(default_factory=list)
    _remote: list[str] = field(default_factory=list)

    def codes(self, name: str, values: Array, *, column: bool = True) -> None:
        """Values as they were given: a column of the data, or else what `name` describes."""
        finite = np.isfinite(values)
        rest = values if finite.all() else values[finite]
        if name in self.ranges or not len(rest):
            return
        if found := suspected_codes(rest):
            self._told[name] = at = np.flatnonzero(np.isin(values, found))
            subject = f"The column {name!r}" if column else name
            said = code_warning(subject, name if column else None, found, self.index, self.rows[at])
            self._codes.append((name, said))
            rest = rest[~np.isin(rest, found)]
        if column and len(rest):
            self.ranges[name] = (float(rest.min()), float(rest.max()))

    def explain_all(self, names: Iterable[str]) -> None:
        """Any values may have been computed from these columns, and so from their codes."""
        self._everywhere += names

    def wild(
        self, name: str, sources: Iterable[str], values: Array, judged: Array | None = None
    ) -> None:
        """Values as the model sees them, computed from the columns `sources`."""
        sources = list(sources)
        kept = np.delete(np.arange(len(values)), self._known([*sources, *self._everywhere]))
        if len(kept) < 2:
            return
        at = kept[wild_rows((values if judged is None else judged)[kept])]
        if not len(at):
            return
        for source in sources:
            self._told[source] = np.union1d(self._known([source]), at)
        rest, shown = values[np.setdiff1d(kept, at)], values[at[:3]]
        others = f"the other values run from {rest.min():.6g} to {rest.max():.6g}"
        said = (
            f"{name!r} has {'wild values' if len(at) > 1 else 'a wild value'} in "
            f"{row_names(self.index, self.rows[at])}: {', '.join(f'{v:.6g}' for v in shown)}, "
            f"where {others if judged is None else 'the exposure suggests far less'}. So few rows "
            "can decide a fit. Correct an error, declare a code with no_data, or else transform "
            "the column or leave the rows out."
        )
        self._wild.append((name, said))

    def times(self, space: Space) -> None:
        """A slip in a year, or a placeholder such as 1900-01-01, would stretch every scale."""
        time, clock = space.time, space.clock
        if time is None or clock is None:
            return
        if not clock.dated and clock.name not in self.ranges:
            self.codes(clock.name, time, column=clock.column)
            self.ranges.pop(clock.name, None)  # which are of the formula's numbers
        if clock.name in self._told or not len(at := wild_rows(time)):
            return
        rest = np.delete(time, at)
        said = (
            f"The time in {row_names(self.index, self.rows[at])} is far from the rest: "
            f"{clock.text(time[at[0]])}, where the others run from {clock.text(rest.min())} to "
            f"{clock.text(rest.max())}. It distorts scales in time. Correct it, or leave it empty."
        )
        self._wild.append((clock.name, said))

    def places(self, space: Space, names: Iterable[str]) -> None:
        self._remote = remote_warnings(space, self.index, self.rows, self._known(names))

    @property
    def warnings(self) -> list[str]:
        return [
            *self.exposures,
            *self._remote,
            *_capped(self._codes, "what look like codes for no data"),
            *_capped(self._wild, "wild values"),
        ]

    def _known(self, names: Iterable[str]) -> Ints:
        told = [self._told[name] for name in names if name in self._told]
        return np.unique(np.concatenate([np.empty(0, dtype=np.intp), *told]))


def _capped(found: list[tuple[str, str]], what: str) -> list[str]:
    said = [sentence for _, sentence in found[:_MOST_OF_A_KIND]]
    if more := [repr(name) for name, _ in found[_MOST_OF_A_KIND:]]:
        said.append(f"There are {what} in {', '.join(more)} too.")
    return said
