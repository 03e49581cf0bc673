"""How a comparison holds rows out: by seeded folds, the user's own, or a test set."""

import numbers
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import InputError, one_of, whole_number
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.words import joined
from igwr_bridge._problem.dataset import Dataset
from igwr_bridge._problem.places.repeats import place_numbers, rows_sharing_a_place
from igwr_bridge._problem.relearning import GivenRelearning
from igwr_bridge._scoring import own_folds
from igwr_bridge._scoring.folds import FoldBy, Partition, divisions, periods
from igwr_bridge._scoring.scope import scope_of_folds, scope_of_test, share_at_known_places

MOST_REPEATS = 1000
_MOST_NAMED = 12
_LEARNS = re.compile(r"\b(scale|center|poly|bs|ns|cut)\(")  # functions that look at every row
_WHOLE_PLACES = (
    "The folds keep each place's rows together, so that no place vouches for itself from another "
    "date."
)


@dataclass(frozen=True)
class Folding:
    folds: int = 0  # seeded ones
    fold_by: FoldBy = "random"
    seed: int = 0
    repeats: int = 1
    splitter: Any = None
    labels: Any = None  # as given. Once they are read, the data set holds them

    @classmethod
    def checked(cls, folds: Any, fold_by: FoldBy, seed: int, repeats: int) -> "Folding":
        counted, splits = isinstance(folds, numbers.Number | None), own_folds.is_splitter(folds)
        return cls(
            whole_number("folds", folds, 0) if counted else 0,
            one_of("fold_by", fold_by, FoldBy),
            whole_number("seed", seed, 0),
            whole_number("repeats", repeats, 1, MOST_REPEATS),
            folds if splits else None,
            None if counted or splits else folds,
        )

    def partition(self, dataset: Dataset) -> Partition | None:
        """Of the rows that are scored."""
        partition, space = self._divided(dataset), dataset.problem.space
        if partition is None:
            return None
        if dataset.test is not None:
            return replace(partition, scope=scope_of_test(space, dataset.test.places))
        scope = scope_of_folds(space, partition)
        relearning = dataset.relearning if scope == "future" else None
        if isinstance(relearning, GivenRelearning):
            relearning = relearning.for_folds((kept, held) for *_, kept, held in partition)
        return replace(partition, scope=scope, relearning=relearning)

    def _seeded(self, dataset: Dataset) -> Partition:
        space, places = dataset.problem.space, None
        if space.time is not None and dataset.groups is None and rows_sharing_a_place(space):
            places = place_numbers(space)
            if self.folds > places.max() + 1:
                raise InputError(
                    f"With time, folds keep each place's rows together, and there are only "
                    f"{places.max() + 1} places. Use fewer folds, or "
                    f"{argument('fold_by', 'time')}."
                )
        groups = dataset.groups if places is None else places
        how = self.folds, self.fold_by, self.seed, self.repeats
        return Partition(divisions(space, *how, groups), groups=places)

    def _by_time(self, dataset: Dataset) -> Partition:
        asked, time = argument("fold_by", "time"), dataset.problem.space.time
        if time is None:
            raise InputError(f"{asked} needs the rows' times. Name their column as time.")
        if self.repeats > 1:
            raise InputError(
                f"{asked} draws nothing at random, so it has no repeats. Leave it out."
            )
        if dataset.groups is not None:
            raise InputError(
                f"{asked} trains on all earlier rows, so it cannot keep groups whole. Leave groups "
                "out."
            )
        return periods(time, self.folds)

    def _divided(self, dataset: Dataset) -> Partition | None:
        own = self.splitter is not None or dataset.folds is not None
        if dataset.test is not None and (own or self.folds):
            raise InputError("test takes the place of folds. Give one of the two.")
        if self.folds and own:
            raise InputError("The data have folds of their own. Give no number of folds.")
        if self.folds:
            return self._by_time(dataset) if self.fold_by == "time" else self._seeded(dataset)
        idle = ["repeats"] * (self.repeats > 1) + ["groups"] * (
            dataset.groups is not None and not own
        )
        if own or dataset.test is not None:
            for name in idle + ["fold_by"] * (self.fold_by != "random"):
                raise InputError(f"{name} applies only to a number of folds. Leave it out.")
        for name in idle + ["fold_by"] * (self.fold_by == "time"):
            raise InputError(f"{name} needs folds. Pass {argument('folds', 5, '--folds 5')} too.")
        if dataset.test is not None:
            return Partition(np.zeros((1, dataset.test.dataset.problem.n), dtype=np.intp))
        if self.splitter is not None:
            return own_folds.from_splitter(self.splitter, dataset)
        return own_folds.from_labels(dataset) if own else None

    def settings(self, dataset: Dataset, partition: Partition | None) -> dict[str, Any]:
        """As a comparison shows them."""
        shown = {name: getattr(self, name) for name in ("folds", "fold_by", "seed", "repeats")}
        if dataset.test is not None:
            return shown | {"test": dataset.test.dataset.problem.n}
        if partition is None or self.folds:
            return shown
        folds, repeats = int(partition.assigned.max()) + 1, len(partition.assigned)
        return shown | {"folds": folds, "fold_by": "own", "repeats": repeats}

    def notes(self, dataset: Dataset, partition: Partition | None) -> list[str]:
        notes, levels = [], [] if dataset.folds is None else dataset.folds.levels
        if len(levels) <= _MOST_NAMED and levels != [str(k + 1) for k in range(len(levels))]:
            notes.append(f"Folds 1 to {len(levels)} are {joined([repr(name) for name in levels])}.")
        if partition is not None and partition.groups is not None:
            notes.append(_WHOLE_PLACES)
        if partition is not None and self.fold_by == "time":
            notes.append(_on_periods(dataset, partition))
        elif partition is not None and (never := int((partition.assigned < 0).all(axis=0).sum())):
            notes.append(f"No fold holds out {never:,} of the rows, so the scores leave them out.")
        return notes

    def warnings(self, dataset: Dataset, partition: Partition | None) -> tuple[str, ...]:
        if dataset.test is not None:
            return _on_rows_in_both(dataset, dataset.test.dataset)
        if partition is not None and partition.scope == "future":
            return _on_whole_rows(dataset, partition)
        if partition is not None and partition.scope:  # the verdict says what they stand for
            return ()
        if partition is not None and not self.folds:
            return _on_places_in_both(dataset, partition)
        if not self.folds or self.fold_by != "random" or dataset.groups is not None:
            return ()
        sharing, n = rows_sharing_a_place(dataset.problem.space), dataset.problem.n
        if 2 * sharing <= n:
            return ()
        return (
            f"{sharing:,} of {n:,} rows share their place with another, so random folds predict "
            "places that the models have seen, and the scores flatter them for new places. Pass "
            f"{argument('groups', 'place', '--groups place')} to hold out whole places.",
        )


def _on_periods(dataset: Dataset, partition: Partition) -> str:
    space, assigned = dataset.problem.space, partition.assigned[0]
    assert space.time is not None and space.clock is not None
    starts = [space.clock.text(space.time[held].min()) for *_, held in partition]
    begin = joined(starts) if len(starts) <= _MOST_NAMED else f"{starts[0]}, ..., {starts[-1]}"
    return (
        f"The {int((assigned < 0).sum()):,} rows before {starts[0]} only train, so the scores "
        f"leave them out.{f' The predicted periods begin at {begin}.' * (len(starts) > 1)}"
    )


def _on_whole_rows(dataset: Dataset, partition: Partition) -> tuple[str, ...]:
    """Folds must score one response, so neither it nor an offset can be learnt again."""
    offsets = (dataset.recipe.factors[k].expression.text for k in dataset.recipe.offsets)
    texts = [text for text in (dataset.problem.response, *offsets) if _LEARNS.search(text)]
    if isinstance(partition.relearning, GivenRelearning):
        texts = partition.relearning.whole
    return tuple(
        f"{text} is computed from all rows, so later rows have a part in its earlier values. For "
        "a strict forecast, leave that function out, or write it with fixed numbers."
        for text in texts
    )


def _on_places_in_both(dataset: Dataset, partition: Partition) -> tuple[str, ...]:
    if (share := share_at_known_places(dataset.problem.space, partition)) <= 0.5:
        return ()
    return (
        f"{share:.0%} of the held-out rows are at a place that their fold trains on, so the "
        "scores flatter the models for new places. For those, use folds that keep places whole.",
    )


def _on_rows_in_both(training: Dataset, test: Dataset) -> tuple[str, ...]:
    """Counts and categories repeat by chance, but no more often than among the training rows."""

    def keys(dataset: Dataset) -> pd.Series:
        problem = dataset.problem
        parts = problem.y, problem.X, problem.coords, problem.offset, problem.space.time
        known = [a for a in parts if a is not None]
        return pd.util.hash_pandas_object(pd.DataFrame(np.column_stack(known)), index=False)

    seen = keys(training)
    again = np.flatnonzero(keys(test).isin(seen))
    expected = seen.duplicated(keep=False).mean() * test.problem.n
    if len(again) <= expected + 3 * np.sqrt(expected):
        return ()
    return (
        f"{len(again):,} of the {test.problem.n:,} test rows equal a training row in response, "
        f"predictors and place, first {test.row_names(again[:1])}. The scores then reward a model "
        "for remembering them. Leave them out of one of the two.",
    )
