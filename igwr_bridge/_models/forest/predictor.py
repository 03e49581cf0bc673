"""What a forest's trees are given, and how their means become the linear predictor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.errors import InputError
from igwr_bridge._models.contract import Predictor, Rows, State
from igwr_bridge._models.forest.trees import Trees
from igwr_bridge._problem.problem import Problem


def _rounded(values: Array, bits: int) -> Array:
    return np.round(values * 2.0**bits) / 2.0**bits


class Encoding:
    """The problem free of units, to the last bit, because rounding breaks ties between splits.

    Columns become ranks, so a forecast is that of the last date.

    A count becomes a rate, with its exposure as a weight. A binomial offset
    has no such form, so it is one more column.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, family = problem, problem.family
        self.rows = Rows(problem.X, problem.space.places, problem.offset)
        self._levels = [np.unique(column) for column in self._columns(self.rows).T]
        y, weights = problem.y, np.ones(problem.n) if problem.weights is None else problem.weights
        if problem.offset is not None and not family.binary:
            y, weights = y / np.exp(problem.offset), weights * np.exp(problem.offset)
        self.mean = float(np.average(y, weights=weights))
        self._centre, self._unit = self.mean * family.least_squares, float(y.std()) or 1.0
        self.y = _rounded((y - self._centre) / self._unit, 24)
        self.weights = (weights / weights.max()).astype(np.float32).astype(np.float64)

    @property
    def width(self) -> int:
        return len(self._levels)

    def _columns(self, rows: Rows) -> Array:
        offset = [rows.offset] if rows.offset is not None and self.problem.family.binary else []
        time: list[Any] = [] if self.problem.space.time is None else [rows.places.time]
        if any(each is None for each in time):
            raise InputError("This forest splits on time, so each new row needs a time.")
        return np.column_stack([rows.X, self.problem.space.planar(rows.places), *offset, *time])

    def features(self, rows: Rows) -> Array:
        pairs = zip(self._columns(rows).T, self._levels, strict=True)
        ranks = [np.interp(column, levels, np.arange(len(levels))) for column, levels in pairs]
        return _rounded(np.column_stack(ranks), 10)

    def linear(self, totals: Array, counts: Ints | int, offset: Array | None) -> Array:
        """From the sums of some trees' predictions. With no tree, a row gets the overall mean.

        That mean also counts as a tree where a rate or a chance of 0 would rule an outcome out.
        """
        family = self.problem.family
        extra = np.asarray(counts) == 0 if family.least_squares else 1
        totals = totals * self._unit + counts * self._centre + extra * self.mean
        linear = family.link(totals / (counts + extra))
        return linear - offset if offset is not None and family.binary else linear


@dataclass(eq=False)
class Forest(Predictor):
    encoding: Encoding
    trees: Trees

    def __post_init__(self) -> None:
        self.columns = self.encoding.problem.columns

    def linear(self, rows: Rows) -> tuple[Array, Mask]:
        totals = self.trees.total(self.encoding.features(rows))
        linear = self.encoding.linear(totals, len(self.trees.roots), rows.offset)
        return linear, np.zeros(len(rows), bool)

    def state(self) -> State:
        return {"columns": list(self.columns), **vars(self.trees)}

    @classmethod
    def restore(cls, problem: Problem, state: State) -> "Forest":
        if state["columns"] != list(problem.columns):
            raise ValueError("its columns are not the data's")
        encoding = Encoding(problem)
        return cls(encoding, Trees.restore(state, encoding.width))
