"""A result's figures of time: maps by period, and each temporal effect as a curve."""

from collections.abc import Mapping
from dataclasses import replace

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.clock import Clock
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.spelling import argument
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._report.figures.atlas import Atlas
from igwr_bridge._report.figures.drawing import Drawing, stacked
from igwr_bridge._report.figures.ground import Ground
from igwr_bridge._report.figures.maps import Maps, Panel
from igwr_bridge._report.figures.periods import periods, titled
from igwr_bridge._report.figures.scales import Kind
from igwr_bridge._report.figures.subjects import MOST_MAPS, needed
from igwr_bridge._report.figures.trends import Trend, trends

MOST_BY_PERIOD = 3  # coefficients, or models, that get maps by period unasked


class OverTime(Atlas):
    @property
    def changing(self) -> list[str]:
        """The intercept, then the ranked columns: those that change over time in any model."""
        found = {name for model in self._models.values() for name in model.further.changing}
        return [name for name in (INTERCEPT, *self.ranked) if name in found]

    @property
    def moving(self) -> list[str]:
        """Those of them that also vary in space, and so have maps by period."""
        return [column for column in self.changing if self._moving_in(column)]

    @property
    def coefficient_times(self) -> Array | None:
        """Focal points need not have any."""
        return next((model.places.places.time for model in self._models.values()), None)

    def by_period(self, column: str | None = None) -> Drawing:
        """A coefficient in each model in which it changes; by default, a fit's leading ones."""
        asked = self._changing() if column is None else [self._one_changing(column)]
        columns = [c for c in asked if c in self.moving][: 1 if self._several else MOST_BY_PERIOD]
        if not columns:
            raise InputError(
                f"Time changes {listed(asked)} alike at every place, so there is nothing to map. "
                "Plot the trends."
            )
        if (time := self.coefficient_times) is None:
            raise InputError("The focal points have no times, so they have no maps by period.")
        drawings, shown = list[Drawing](), list[Panel]()
        for each in columns:
            panels = {name: self._panel(name, name, each) for name in self._moving_in(each)}
            ground = needed(self._focal_ground)
            drawings += self._by_period(ground, time, panels, "signed", self._what(each))
            shown += panels.values()
        what = self._what(columns[0]) if len(columns) == 1 else "Each coefficient"
        caption = f"{what} by period, on one scale, at the places that have rows in that period."
        return stacked(drawings, caption + self._on_terms(columns) + self._on_muting(shown))

    def residuals_by_period(self) -> Drawing:
        time = self._time()
        panels = {name: Panel(name, model.residuals) for name, model in self._finished().items()}
        ground, what = needed(self._row_ground), self._residual
        drawings = self._by_period(ground, time, panels, "diverging", what)
        return stacked(drawings, f"{what}s by period, in sample, on one scale.")

    def trends(self, column: str | None = None) -> Drawing:
        found = []
        for each in self._changing() if column is None else [self._one_changing(column)]:
            for name, model in self._models.items():
                title = self._title(each) + f" ({name})" * self._several
                if (curve := model.further.trends.get(each)) is not None:
                    found.append(Trend.of_curve(title, curve))
                elif each in model.further.changing and self.coefficient_times is not None:
                    values = model.further.coefficients[:, model.names.index(each)]
                    found.append(Trend.of_rows(title, self.coefficient_times, values))
        if not found:
            raise InputError("The focal points have no times, so there is no curve over time.")
        family = self._problem.family
        scale = f", on the {family.link.name} scale" * (not family.least_squares)
        caption = f"The coefficients that change over time{scale}."
        if len(found) > MOST_MAPS:
            caption += f" These are the leading {MOST_MAPS} of {len(found)}."
        return trends(found[:MOST_MAPS], self._clock, caption)

    @property
    def _clock(self) -> Clock:
        return self._problem.space.clock or Clock()

    def _moving_in(self, column: str) -> list[str]:
        each = ((name, model.further) for name, model in self._models.items())
        return [name for name, own in each if column in own.changing - own.in_time_only]

    def _time(self) -> Array:
        if (time := self._problem.space.time) is None:
            raise InputError(
                f"These rows have no times. Name them, as in {argument('time', 'date')}."
            )
        return time

    def _changing(self) -> list[str]:
        self._time()
        if not self.changing:
            raise InputError(
                "No coefficient of this result changes over time. GTWR, IGWR-GP and the GAM let "
                "them change where the data call for it."
            )
        return self.changing

    def _one_changing(self, column: str) -> str:
        if self._check(column, (INTERCEPT, *self._problem.columns)) not in self._changing():
            raise InputError(f"{column!r} does not change over time, so one map shows it.")
        return column

    def _by_period(
        self, ground: Ground, time: Array, panels: Mapping[str, Panel], kind: Kind, what: str
    ) -> list[Drawing]:
        """One drawing a model, all on one scale."""
        cut = periods(time, self._clock).items()
        each = [
            [
                replace(panel, title=titled(name, period) if self._several else period, rows=rows)
                for period, rows in cut
            ]
            for name, panel in panels.items()
        ]
        every = [panel for own in each for panel in own]
        return [Maps(ground, own, kind, what, among=every).drawing("") for own in each]
