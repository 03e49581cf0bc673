"""A test set: rows that are encoded as the training rows taught, and play no part in a fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.spelling import argument
from igwr_bridge._problem.dataset import Dataset, TestSet
from igwr_bridge._problem.formula.expression import Expression
from igwr_bridge._problem.labelled import Labelled, new_places
from igwr_bridge._problem.per_row import PerRow, prior_weights
from igwr_bridge._problem.places.coordinates import Coordinates, geometry_of, polygons
from igwr_bridge._problem.places.distances import own_distances
from igwr_bridge._problem.response import read_response, without_trials
from igwr_bridge._problem.table import Table, level_key
from igwr_bridge._problem.times import Times

_FEWEST_ROWS = 2


def marked_rows(marks: PerRow, rows: Ints) -> Ints:
    """Those of `rows` that are marked as true."""
    labels = marks.table.labels(marks.name)
    keys = [level_key(level) for level in labels.levels]
    if others := [
        level for level, key in zip(labels.levels, keys, strict=True) if key not in (0, 1)
    ]:
        raise InputError(
            f"test must be a table of rows, or mark each row as true or false; but "
            f"{marks.subject} holds {others[0]!r}."
        )
    held = rows[np.array(keys, dtype=bool)[labels.codes[rows]]]
    _check_count(len(held))
    return held


def _check_count(count: int) -> None:
    if count < _FEWEST_ROWS:
        raise InputError(f"test needs {_FEWEST_ROWS} complete rows or more, and has {count}.")


@dataclass(frozen=True, eq=False)
class TestRows:
    """Its methods return `training` with its test set."""

    __test__ = False

    training: Dataset
    table: Table  # all of the data
    response: Expression
    weights: PerRow | None

    def from_marks(
        self, held: Ints, found: Coordinates | None, distances: Any, times: Times | None
    ) -> Dataset:
        frame = self.table.data.iloc[held]
        coords, among, seen = None if found is None else found.xy[held], None, None
        if distances is not None:
            both = np.union1d(self.training.rows, held)
            matrix = own_distances(distances, self.table.data.index, both)[0]
            new, old = np.searchsorted(both, held), np.searchsorted(both, self.training.rows)
            among, seen = matrix[np.ix_(new, new)], matrix[np.ix_(new, old)]
        weights = None if self.weights is None else prior_weights(self.weights)[held]
        time = None if times is None else times.values[held]
        places = Places(coords, seen, polygons(geometry_of(frame)), frame.index, time)
        where = Labelled(places, frame.index, geometry_of(frame))
        try:
            return self._with(frame, held, where, among, weights, "error")
        except InputError as error:
            raise InputError(f"In test: {error}") from None

    def from_table(self, frame: pd.DataFrame, missing: str) -> Dataset:
        training, marks = self.training, "or put both in one table, and mark the test rows"
        if training.problem.space.matrix is not None:
            raise InputError(f"A table as test has no distances. Use coordinates, {marks}.")
        if self.weights is not None and self.weights.column is None:
            raise InputError(f"A table as test has no weights. Give them as a column, {marks}.")
        if (clock := training.problem.space.clock) and not clock.column:
            raise InputError(f"A table as test has no times. Give them as a column, {marks}.")
        try:
            if clock:
                PerRow.of("time", clock.name, Table(frame))
            table, weights = Table(frame, self.table.no_data, new=True), None
            if self.weights is not None:
                weights = prior_weights(PerRow.of("weights", self.weights.column, table))
            where = new_places(training, frame, None, None)
            return self._with(frame, np.arange(len(frame)), where, None, weights, missing)
        except InputError as error:
            raise InputError(f"In test: {error}") from None

    def _with(
        self,
        frame: pd.DataFrame,
        positions: Ints,
        where: Labelled,
        among: Array | None,
        weights: Array | None,
        missing: str,
    ) -> Dataset:
        training, problem = self.training, self.training.problem
        table = Table(frame, self.table.no_data, new=True)
        X = training.recipe.design(frame, [term.name for term in problem.terms])
        offset = training.recipe.offset(frame)
        gaps = [table.missing(name) for name in self.response.columns]
        gaps += [np.isnan(v) for v in (X.sum(axis=1), offset, weights) if v is not None]
        complete = where.located & ~np.logical_or.reduce(gaps)
        if missing == "error" and not complete.all():
            raise InputError(
                f"A value is missing in {table.row(complete.argmin())}. Fill it in, or pass "
                f"{argument('missing', 'drop')} to leave such rows out."
            )
        kept = np.flatnonzero(complete if weights is None else complete & (weights > 0))
        kept = np.setdiff1d(kept, without_trials(self.response, table, kept, problem.family))
        _check_count(len(kept))
        y, weights = self._response(table, kept, None if weights is None else weights[kept])
        places = where.places.take(kept)
        space = Space(places.coords, problem.longlat, among, problem.space.unit)
        scored = replace(
            problem,
            y=y,
            X=X[kept],
            space=replace(space, time=places.time, clock=problem.space.clock),
            weights=weights,
            offset=None if offset is None else offset[kept],
        )
        geometry = None if where.geometry is None else where.geometry.iloc[kept]
        rows = Dataset(
            scored,
            frame.index[kept],
            positions[kept],
            geometry,
            training.recipe,
            training.formula,
            (),
            (),
        )
        dropped = len(frame) - len(kept)
        said = f"Dropped {dropped:,} of {len(frame):,} test rows, which lack a value or a weight."
        warnings = (*training.warnings, *[said] * bool(dropped))
        return replace(training, warnings=warnings, test=TestSet(rows, places))

    def _response(
        self, table: Table, kept: Ints, weights: Array | None
    ) -> tuple[Array, Array | None]:
        """With its weights. Read beside the training rows', a label means the same in both."""
        problem = self.training.problem
        parts = (self.table, self.training.rows), (table, kept)
        both = pd.DataFrame(
            {
                name: pd.concat(
                    [part.series(name).iloc[rows] for part, rows in parts], ignore_index=True
                )
                for name in self.response.columns
            }
        )
        both.index = pd.Index([*self.training.index, *table.data.index[kept]], tupleize_cols=False)
        for name in both:
            if isinstance(own := self.table.series(name).dtype, pd.CategoricalDtype):
                levels = own.categories.union(pd.Index(both[name].unique().tolist()), sort=False)
                both[name] = both[name].astype(pd.CategoricalDtype(levels))
        prior = None if weights is None else np.r_[problem.weights, weights]
        read = read_response(
            self.response, Table(both), np.arange(len(both)), problem.family, prior
        )
        if not np.array_equal(read.y[: problem.n], problem.y):
            raise InputError(
                f"The response {self.response.text} depends on the other rows, so the test rows "
                "would change it. Make it a column of its own."
            )
        return read.y[problem.n :], None if read.weights is None else read.weights[problem.n :]
