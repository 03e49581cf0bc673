"""The values of the terms' functions of place and of time, at any points.

A point has three coordinates, and then any time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.design import CONSTANT, Design
from igwr_bridge._numerics.gp.matern import Matern
from igwr_bridge._numerics.gp.periods import on_line
from igwr_bridge._numerics.gp.remainder import Remainder


@dataclass(frozen=True)
class Omitted:
    """What a term's coefficients may do beyond its blocks. It adds to their variance."""

    surface: tuple[Matern, ...] = ()  # whose sum is its surface's prior
    variance: float = 0.0  # at every place
    trend: tuple[Matern, ...] = ()
    drift: float = 0.0  # for each unit of time past the data, if it has no trend


@dataclass(frozen=True, eq=False)
class Values:
    """By term, (c, functions) of its surface and of its trend."""

    places: Mapping[int, Array]
    periods: Mapping[int, Array]


@dataclass(frozen=True, eq=False)
class Fields:
    basis: Eigenbasis
    design: Design
    omitted: Mapping[int, Omitted]
    span: tuple[float, float] = (0.0, 0.0)  # of the rows' times

    @cached_property
    def surfaces(self) -> dict[int, Remainder]:
        return {
            t: Remainder(self.basis, self.omitted[t].surface, term.functions)
            for t, term in self.design.terms.items()
            if term.functions and self.omitted[t].surface
        }

    @cached_property
    def _trends(self) -> dict[int, Remainder]:
        return {
            t: Remainder(term.basis.periods.basis, self.omitted[t].trend, term.periods)
            for t, term in self.design.terms.items()
            if term.periods and term.basis.periods
        }

    @property
    def levelled(self) -> bool:
        """Each of a panel's places has its own level. A new place takes what the prior gives it."""
        own = self.surfaces.get(CONSTANT)
        return own is not None and own.size == len(self.basis.knots) - 1

    def __call__(self, points: Array) -> Values:
        shared = self.basis(points, self.design.functions)
        places = {t: shared[:, : term.functions] for t, term in self.design.terms.items()}
        if self.levelled:
            own = places[CONSTANT]
            places[CONSTANT] = own + self.surfaces[CONSTANT].kriged(points, own)
        return Values(places, self.periods(points[:, -1]))

    def periods(self, times: Array) -> dict[int, Array]:
        """Past the data, a trend goes on as its own prior expects."""
        found = {}
        for t, remainder in self._trends.items():
            periods = self.design.terms[t].basis.periods
            assert periods is not None
            distinct, at = np.unique(times, return_inverse=True)
            values, ends = periods(distinct, remainder.size), periods.within(distinct)
            if (past := ends != distinct).any():
                there, end = (
                    remainder.kriged(on_line(x[past]), values[past]) for x in (distinct, ends)
                )
                values[past] += there - end
            found[t] = values[at]
        return found

    def straight(self, values: Values, effects: Array, constant: Array | float = 1.0) -> Array:
        """(c, k, b) the coefficients that (width, b) effects give.

        `constant` multiplies the parts that are the same at all places.
        """
        design, count = self.design, len(values.places[CONSTANT])
        out, first = np.empty((count, design.coefficients, effects.shape[1])), 0
        for t, term in design.terms.items():
            for j in range(width := term.basis.width):
                own = effects[design.spans[t, "linear"]][j]
                if term.periods:
                    each = effects[design.spans[t, "trend"]].reshape(width, term.periods, -1)
                    own = own + values.periods[t] @ each[j]
                out[:, first + j] = np.reshape(constant, (-1, 1)) * own
                if term.functions:
                    each = effects[design.spans[t, "surface"]].reshape(width, term.functions, -1)
                    out[:, first + j] += values.places[t] @ each[j]
            if term.product:
                times, places = term.factors
                both = values.periods[t][:, :times, None] * values.places[t][:, None, :places]
                out[:, first] += both.reshape(count, -1) @ effects[design.spans[t, "product"]]
            first += width
        return out

    def in_time(self, term: int, times: Array, periods: Mapping[int, Array]) -> Array:
        """(c,) the variance of what a term's trend leaves out, or might do if it has none."""
        if term in self._trends:
            distinct, first, at = np.unique(times, return_index=True, return_inverse=True)
            return self._trends[term].variances(on_line(distinct), periods[term][first])[at]
        return self.omitted[term].drift * np.abs(times - times.clip(*self.span))

    def left_out(
        self, points: Array, values: Values, in_space: Mapping[int, Array] | None = None
    ) -> Array:
        """(c, k) variances. `in_space` has the surfaces' own, if they are known."""
        if in_space is None:
            in_space = {t: r.variances(points, values.places[t]) for t, r in self.surfaces.items()}
        columns = []
        for t, term in self.design.terms.items():
            own = self.in_time(t, points[:, -1], values.periods) + self.omitted[t].variance
            columns += [own + in_space.get(t, 0.0)] * term.basis.width
        return np.column_stack(np.broadcast_arrays(*columns))
