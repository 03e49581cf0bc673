"""Eigenfunctions of time, of which a coefficient's trend is made."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.constants import Approximations


def on_line(times: Array) -> Array:
    """(c, 3) times as points, so that they are treated as places are."""
    return np.column_stack([times, np.zeros((len(times), 2))])


@dataclass(frozen=True, eq=False)
class Periods:
    """The functions are straight between the knots, and flat past the first and the last."""

    basis: Eigenbasis

    @classmethod
    def of(cls, times: Array, limits: Approximations) -> "Periods":
        limits = replace(limits, eigenfunctions=(limits.periods[0], limits.periods[-1]))
        return cls(Eigenbasis.of(on_line(np.unique(times)), limits))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        knots = np.sort(self.basis.knots[:, 0])
        return knots, self.basis(on_line(knots), self.basis.size)

    def within(self, times: Array) -> Array:
        """The nearest times that the knots span."""
        return times.clip(*self._table[0][[0, -1]])

    def __call__(self, times: Array, size: int) -> Array:
        """(times, size) values of the leading functions."""
        knots, values = self._table
        position = np.interp(times, knots, np.arange(len(knots)))
        before = np.minimum(position.astype(np.intp), len(knots) - 2)
        share = (position - before)[:, None]
        return values[before, :size] * (1 - share) + values[before + 1, :size] * share
