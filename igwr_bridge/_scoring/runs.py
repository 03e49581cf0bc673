"""Running a comparison's models: on all rows, then on each fold.

The fits to all rows are timed, so each runs alone with all the threads. Folds can run side by side.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import side_by_side
from igwr_bridge._base.words import joined
from igwr_bridge._models.contract import Model, Rows, Settings
from igwr_bridge._models.notes import listed
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.running import Run, run
from igwr_bridge._problem.dataset import TestSet
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.concurrency import fits_at_once, may_run_beside_others
from igwr_bridge._scoring.folds import Partition
from igwr_bridge._scoring.held_out import Fold, mae_and_coverage
from igwr_bridge._scoring.predictions import HeldOut, Prediction
from igwr_bridge._scoring.review import reviewed
from igwr_bridge._scoring.scorer import score_estimate

PRule = Literal["aicc", "bic", "elbow", "gwl"]
NEEDS_GWL = "p='gwl' needs GWL, which did not finish"
_MOST_NAMED = 4


@dataclass(frozen=True)
class Schedule:
    """The one problem, and what is asked of each model."""

    problem: Problem
    models: dict[str, Model]
    settings: dict[str, Settings]  # for GWL too, where its count decides p
    p: int | PRule
    standardize: bool
    partition: Partition | None  # of the rows that are scored: the problem's, or the test set's
    test: TestSet | None
    shown: dict[str, Any]  # the comparison's `settings`
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    optional: bool  # no model was asked for by name, so one that cannot run is no failure

    @property
    def scored(self) -> Problem:
        return self.problem if self.test is None else self.test.dataset.problem

    @property
    def asked(self) -> dict[str, Settings]:
        """The settings, which tell a model whether it will be judged on later rows."""
        future = self.partition is not None and self.partition.scope == "future"
        return {name: replace(own, forecasting=future) for name, own in self.settings.items()}

    def fold(self, kept: Ints, held: Ints) -> Fold:
        assert self.partition is not None
        return Fold.of(self.problem, kept, held, self.partition.relearning)


@dataclass(frozen=True)
class _Split:
    """A fold's rows, and its names in messages and in progress."""

    repeat: int
    kept: Ints
    held: Ints
    label: str
    stage: str


def _splits(partition: Partition) -> Iterator[_Split]:
    for repeat, number, kept, held in partition:
        fold, count = f"fold {number + 1}", partition.assigned[repeat].max() + 1
        of_repeat = f" in repeat {repeat + 1}" * (len(partition.assigned) > 1)
        yield _Split(repeat, kept, held, fold + of_repeat, f"{fold} of {count}{of_repeat}")


def following_gwl(settings: Settings, count: float) -> Settings:
    """For p="gwl": GWL's mean count, rounded, and no fewer than the terms forced in."""
    return replace(settings, p=max(math.floor(count + 0.5), len(settings.include), 1))


def for_part(model: Model, settings: Settings) -> Settings:
    """The settings for a fold or a subsample."""
    quick = model.native and settings.engine == "auto"
    return replace(settings, auxiliary=True, engine="native" if quick else settings.engine)


@dataclass
class Runs:
    """Results so far. It is filled in as they come, so that Ctrl-C keeps them."""

    schedule: Schedule
    whole: dict[str, Run] = field(default_factory=dict)
    held_out: dict[str, HeldOut] = field(default_factory=dict)
    baseline: Array | None = None  # global regression's held-out predictions
    unseen: dict[str, None] = field(default_factory=dict)  # terms, as in `Fold`
    unlearnt: dict[str, list[str]] = field(default_factory=dict)  # by term, the folds

    def complete(self) -> None:
        schedule = self.schedule
        for name, result in self._each(schedule.problem, list(schedule.models), schedule.asked):
            self.whole[name] = result  # kept if Ctrl-C comes during the review
            if result.fitted is not None and name in schedule.models:
                self.whole[name] = replace(result, fitted=reviewed(result.fitted))
        if schedule.partition is not None:
            self._hold_out(schedule.partition)

    def mae_and_coverage(self, name: str) -> dict[str, float]:
        """`cv_mae` and `cv_coverage` of a model in `held_out`."""
        held, partition = self.held_out[name], self.schedule.partition
        assert partition is not None
        scored = self.schedule.scored
        return mae_and_coverage(scored, held.predicted, held.covered, partition.assigned)

    def on_encoding(self) -> list[str]:
        """Notes on what some fold's training rows lacked."""
        partition, unseen, notes = self.schedule.partition, listed(list(self.unseen)), []
        if self.unseen and partition is not None and partition.scope == "future":
            notes.append(
                f"Some later rows have a level or value of {unseen} that the earlier rows cannot "
                "speak for. They are predicted as an average one."
            )
        elif self.unseen:
            notes.append(
                f"One fold holds every row of some level of {unseen}. Those rows are predicted as "
                "an average level."
            )
        for term, folds in self.unlearnt.items():
            which = joined(folds) if len(folds) <= _MOST_NAMED else f"{len(folds)} folds"
            notes.append(
                f"{term!r} is left out of {which}: in the earlier rows it is constant, or lacks "
                "values that its encoding needs."
            )
        return notes

    @property
    def _known(self) -> dict[str, Model]:
        return MODELS | self.schedule.models

    def _each(
        self, problem: Problem, names: list[str], settings: Mapping[str, Settings]
    ) -> Iterator[tuple[str, Run]]:
        """Each model's run. Where GWL's count decides p, GWL goes first."""
        schedule, known = self.schedule, self._known

        def one(name: str, given: Settings) -> Run:
            with progress.stage(name):
                return run(name, known[name], problem, given, schedule.standardize)

        waiting = [name for name in names if schedule.p == "gwl" and known[name].uses_p]
        lasso = one("GWL", settings["GWL"]) if waiting else None
        if lasso:
            yield "GWL", lasso
        for name in names:
            if lasso is None or name not in (*waiting, "GWL"):
                yield name, one(name, settings[name])
            elif name in waiting and lasso.estimate is None:
                reason = f"{NEEDS_GWL}: {lasso.reason}"
                yield name, Run(lasso.status, reason=reason)
            elif name in waiting and lasso.estimate is not None:
                count = score_estimate(problem, lasso.estimate).p
                yield name, one(name, following_gwl(settings[name], count))

    def _hold_out(self, partition: Partition) -> None:
        schedule, shape = self.schedule, partition.assigned.shape
        for name, result in self.whole.items():
            if result.fitted is not None and name in schedule.models:
                self.held_out[name] = HeldOut.empty(result.fitted, shape)
        self.baseline = np.full(shape, np.nan)
        if schedule.test is not None:
            scored = schedule.test.dataset.problem
            rows = Rows(scored.X, schedule.test.places, scored.offset)
            fold = Fold.beside(schedule.problem, np.arange(scored.n), rows)
            self._predict_globally(fold, 0)
            with progress.stage("test set"):
                for name, held in self.held_out.items():
                    held.add(self._predict(name, self.whole[name], fold), 0, "the test set")
            return
        most = fits_at_once(schedule.problem)
        groups = self._concurrent() if most > 1 else []
        alone = [name for name in self.held_out if not any(name in group for group in groups)]
        for split in _splits(partition):
            fold = schedule.fold(split.kept, split.held)
            for term in fold.unlearnt:
                self.unlearnt.setdefault(term, []).append(split.label)
            self._predict_globally(fold, split.repeat)
            self._record(split, self._refit(split, alone, fold))
        side_by_side(
            lambda task: self._refit(*task),
            ((split, group) for split in _splits(partition) for group in groups),
            lambda task, found: self._record(task[0], found),
            most,
            progress.relay,
        )

    def _settings_for_folds(self) -> dict[str, Settings]:
        return {name: for_part(self._known[name], s) for name, s in self.schedule.asked.items()}

    def _concurrent(self) -> list[list[str]]:
        """The models whose folds may run side by side. Those that wait for GWL go with it."""
        known, settings = self._known, self._settings_for_folds()
        waiting = [n for n in self.held_out if self.schedule.p == "gwl" and known[n].uses_p]
        tied = ["GWL", *waiting] if waiting else []
        groups = [[name] for name in self.held_out if name not in tied] + [tied] * bool(tied)
        groups = [g for g in groups if all(may_run_beside_others(known[n], settings[n]) for n in g)]
        # The slowest go first, so that the threads finish together. No result depends on it.
        return sorted(groups, key=lambda group: -sum(self.whole[name].seconds for name in group))

    def _refit(
        self, split: _Split, names: list[str], fold: Fold | None = None
    ) -> list[tuple[str, Prediction]]:
        """Without `fold` it makes its own, so that threads share nothing that a fit caches."""
        names = [n for n in names if n in self.held_out and not self.held_out[n].failure]
        if not names:
            return []
        fold = fold or self.schedule.fold(split.kept, split.held)
        with progress.stage(split.stage):
            results = self._each(fold.training, names, self._settings_for_folds())
            return [(n, self._predict(n, result, fold)) for n, result in results if n in names]

    def _predict(self, name: str, result: Run, fold: Fold) -> Prediction:
        return Prediction.of(result, fold, self.schedule.scored, self.held_out[name].intervals)

    def _predict_globally(self, fold: Fold, repeat: int) -> None:
        assert self.baseline is not None
        self.baseline[repeat, fold.held] = fold.predict_globally()
        self.unseen |= dict.fromkeys(fold.unseen)

    def _record(self, split: _Split, found: Iterable[tuple[str, Prediction]]) -> None:
        for name, prediction in found:
            self.held_out[name].add(prediction, split.repeat, split.label)
