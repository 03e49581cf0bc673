"""A problem, and what ties it to the user's data."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from igwr_bridge._base.arrays import Ints
from igwr_bridge._base.space import Places
from igwr_bridge._problem.labels import row_names
from igwr_bridge._problem.problem import Problem
from igwr_bridge._problem.recipe import Recipe
from igwr_bridge._problem.relearning import GivenRelearning, Relearning
from igwr_bridge._problem.table import Labels


@dataclass(frozen=True, eq=False)
class Dataset:
    problem: Problem
    index: pd.Index  # of the rows kept
    rows: Ints  # their positions in the data
    geometry: Any  # a GeoSeries of those rows, or `None`
    recipe: Recipe
    formula: str  # with `.` written out
    constant: tuple[str, ...]  # terms left out as constant
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()  # said in summaries, not warned
    groups: Ints | None = None  # from 0; rows with one number are held out together
    given_rows: int = 0  # in the data, dropped ones too; 0 where that is not known
    weights_column: str | None = None
    folds: Labels | None = None  # the user's own
    test: "TestSet | None" = None
    relearning: Relearning | GivenRelearning | None = None  # for folds by time

    def row_names(self, positions: Ints, most: int = 5) -> str:
        """Some of the rows kept, as a message names them."""
        return row_names(self.index, positions, most, self.rows)


@dataclass(frozen=True, eq=False)
class TestSet:
    """Rows that are scored and never fitted, in the training rows' encoding."""

    __test__ = False  # whatever pytest makes of its name

    dataset: Dataset
    places: Places  # as the training rows see them
