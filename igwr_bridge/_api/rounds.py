"""Running a comparison's models: on all rows, then on each fold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from igwr_bridge._api.contest import Contest, following_gwl
from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._models.contract import Settings
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.running import Run, run
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.held_out import NEARBY_RULE, Fold
from igwr_bridge._scoring.scorer import score_estimate

NEEDS_GWL = "p='gwl' needs GWL, which did not finish"


@dataclass
class HeldOut:
    """One model's predictions; NaN for the rows of a fold that did not finish."""

    predicted: Array
    notes: list[str] = field(default_factory=list)
    failure: str = ""


@dataclass
class Rounds:
    """Results so far. It is filled in as they come, so that Ctrl-C keeps them."""

    contest: Contest
    runs: dict[str, Run] = field(default_factory=dict)
    held_out: dict[str, HeldOut] = field(default_factory=dict)
    floor: Array | None = None  # global regression's held-out predictions

    def play(self) -> None:
        contest = self.contest
        for name, result in self._round(contest.problem, list(contest.models), contest.settings):
            self.runs[name] = result
        if contest.assigned is not None:
            self._hold_out(contest.assigned)

    def _round(
        self, problem: Problem, names: list[str], settings: Mapping[str, Settings]
    ) -> Iterator[tuple[str, Run]]:
        """Each model's run. Where GWL's count decides p, GWL goes first."""
        contest, known = self.contest, MODELS | self.contest.models

        def one(name: str, given: Settings) -> Run:
            with progress.stage(name):
                return run(known[name], problem, given, contest.standardize)

        waiting = [name for name in names if contest.p == "gwl" and known[name].uses_p]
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

    def _hold_out(self, assigned: Ints) -> None:
        problem, count = self.contest.problem, int(assigned.max()) + 1
        settings = dict(self.contest.settings)
        for name, result in self.runs.items():
            if result.estimate is None:
                continue
            if result.estimate.engine == "native":  # so that one row has one engine
                settings[name] = replace(settings[name], engine="native")
            if name in self.contest.models:
                notes = [] if result.estimate.coefficients_at else [NEARBY_RULE]
                self.held_out[name] = HeldOut(np.full(problem.n, np.nan), notes)
        self.floor = np.full(problem.n, np.nan)
        for number in range(count):
            fold = Fold.of(problem, assigned, number)
            self.floor[fold.held] = fold.predict_globally()
            names = [name for name, held in self.held_out.items() if not held.failure]
            with progress.stage(f"fold {number + 1} of {count}"):
                for name, result in self._round(fold.training, names, settings):
                    if name in names:
                        self._record(name, result, fold, number + 1)

    def _record(self, name: str, result: Run, fold: Fold, number: int) -> None:
        held, estimate, whole = self.held_out[name], result.estimate, self.runs[name].estimate
        reason = result.reason
        if estimate is not None:
            try:
                held.predicted[fold.held] = fold.predict(estimate)
            except Exception as error:  # a user's own predictor may raise anything
                reason = f"{type(error).__name__}: {error}"
        if estimate is None or not np.isfinite(held.predicted[fold.held]).all():
            reason = reason or "Its predictions are not finite."
            held.failure = f"No held-out scores, because fold {number} did not finish: {reason}"
        elif whole is not None and estimate.engine != whole.engine:
            held.notes.append(f"Fold {number} ran on the {estimate.engine} engine.")
