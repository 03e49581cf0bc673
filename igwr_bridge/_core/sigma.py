"""Choosing sigma, the error's deviation at the focal point, which the paper fixes at 1."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._core import local
from igwr_bridge._core.alternation import Gamma, Setup, Solution, alternate, beta_step, own_gammas
from igwr_bridge._core.assessment import Assessment
from igwr_bridge._core.gamma_step import implied_sigma
from igwr_bridge._core.subsets.rules import Subset
from igwr_bridge._core.subsets.search import is_small

Degeneracy = Literal["global", "trace", "prediction"]

_STRIDE = math.log(2)
_CLOSE = 0.07  # a search ends once the best position's neighbours are this near
_OVERFITTED = 0.75  # searches go no narrower once the hat trace is this share of n


@dataclass(frozen=True)
class Outcome:
    """A solution with its assessment, and how its sigma came about."""

    solution: Solution
    gamma_at_rows: Gamma
    fits_at_rows: local.LocalFits
    assessment: Assessment
    by_cv: bool = False
    replaced: Degeneracy | None = None  # why "auto" gave up the published model
    at_limit: bool = False  # the search for sigma was still improving at its narrowest kernel

    @property
    def degeneracy(self) -> Degeneracy | None:
        quality = self.assessment
        if np.mean(self.solution.gamma == 0) > 0.5:
            return "global"
        if quality.enp > len(quality.y) / 2:
            return "trace"
        return None if quality.loo_r2 >= quality.global_loo_r2 - 0.1 else "prediction"


def with_sigma(
    setup: Setup, p: int, sigma: float, warm: Iterable[Subset], exact: bool = True
) -> Outcome:
    return _assess(setup, alternate(setup, p, sigma, warm, exact=exact))


def automatic(setup: Setup, p: int, published: float, warm: list[Subset]) -> Outcome:
    """The published model unless it degenerates; otherwise the cross-validated one."""
    # Under a very narrow kernel all subsets fit alike and no bound prunes, so look before proving.
    small = is_small(setup.rules, p)
    outcome = with_sigma(setup, p, published, warm, exact=small)
    if not small and outcome.degeneracy is None:
        outcome = with_sigma(setup, p, published, [outcome.solution.choice.subset])
    if outcome.degeneracy is None:
        return outcome
    return replace(cross_validated(setup, p, warm), replaced=outcome.degeneracy)


def cross_validated(setup: Setup, p: int, warm: list[Subset]) -> Outcome:
    """The sigma with the least leave-one-out error."""
    with progress.stage("choosing sigma"):
        gamma, subset, at_limit = _best_gamma(setup, p, warm)
        fits = setup.fit(setup.costs(gamma).grams, subset)
        sigma = implied_sigma(setup.focal, fits.beta, setup.columns(subset), gamma)
        # Just above the threshold for gamma = 0, and above the rounding in an exact fit.
        sigma = max(sigma * (1 + 1e-6 * (gamma == 0)), 1e-7)
        if setup.local:
            sigma, subset, at_limit = _best_local_sigma(setup, p, sigma, subset)
    solution = alternate(setup, p, sigma, [subset], start=None if setup.local else gamma)
    if setup.deadline.passed:
        solution = replace(solution, converged=False)
    return replace(_assess(setup, solution), by_cv=True, at_limit=at_limit)


def _assess(setup: Setup, solution: Solution) -> Outcome:
    gamma, fits = solution.gamma, solution.fits
    columns = setup.columns(solution.choice.subset)
    if setup.focal is not setup.observed:
        if setup.local:
            gamma = own_gammas(setup.observed, columns, solution.sigma)
        fits = setup.observed.grams(gamma, columns, assessed=True).fits
    return Outcome(solution, gamma, fits, Assessment.of(setup.observed.Z[:, columns], fits))


@dataclass(frozen=True)
class _Trial:
    error: float  # 1 - leave-one-out R²; infinite where that is undefined
    subset: Subset
    overfitted: bool
    is_global: bool
    beats_global: bool

    @classmethod
    def of(cls, quality: Assessment, subset: Subset, gamma: Gamma) -> "_Trial":
        return cls(
            1 - quality.loo_r2 if math.isfinite(quality.loo_r2) else math.inf,
            subset,
            quality.enp > _OVERFITTED * len(quality.y),
            not np.any(gamma),
            quality.loo_r2 > quality.global_loo_r2,
        )


class _Search:
    """A search along one axis, on which the kernel narrows as the position grows."""

    def __init__(self, setup: Setup, run: Callable[[float, list[Subset]], _Trial]) -> None:
        self._setup, self._run = setup, run
        self.trials: dict[float, _Trial] = {}

    def visit(self, position: float) -> _Trial:
        if position not in self.trials:
            nearest = sorted(self.trials, key=lambda known: abs(known - position))[:1]
            self.trials[position] = self._run(position, [self.trials[k].subset for k in nearest])
        return self.trials[position]

    @property
    def best(self) -> float:
        """The widest kernel whose error is the least, to rounding."""
        least = min(trial.error for trial in self.trials.values())
        return min(x for x, trial in self.trials.items() if trial.error <= least + 1e-12)

    def walk(self, start: float, stride: float, patience: int) -> None:
        """Stride on until the error has risen `patience` times running, or the axis ends."""
        rises, last = 0, self.visit(start)
        for step in range(1, round(50 / abs(stride))):
            if (last.overfitted if stride > 0 else last.is_global) or self._setup.deadline.passed:
                return
            trial, best = self.visit(start + step * stride), self.trials[self.best]
            rises = rises + 1 if trial.error >= max(last.error, 1.002 * best.error) else 0
            if rises >= patience and (stride > 0 or best.beats_global):
                return
            last = trial

    def refine(self) -> None:
        """Close in on the best position by parabolas through it and its neighbours."""
        for _ in range(8):
            known, x = sorted(self.trials), self.best
            at = known.index(x)
            if at in (0, len(known) - 1) or self._setup.deadline.passed:
                return
            left, right = known[at - 1] - x, known[at + 1] - x
            rise_left, rise_right = (
                self.trials[known[k]].error - self.trials[x].error for k in (at - 1, at + 1)
            )
            bend = rise_left * right - rise_right * left
            wider, move = max(left, right, key=abs), 0.0
            if bend <= 1e-13 or abs(wider) < _CLOSE:
                return
            if bend < math.inf:
                move = (rise_left * right**2 - rise_right * left**2) / (2 * bend)
            # The error jumps where the subset changes, so a parabola alone proves nothing.
            if abs(move) < _CLOSE / 4:
                move = math.copysign(min(0.9 * _CLOSE, abs(wider) / 2), wider)
            self.visit(x + move)

    def result(self) -> tuple[float, Subset, bool]:
        self.refine()
        best = self.best
        return best, self.trials[best].subset, best == max(self.trials) and len(self.trials) > 1


def _best_gamma(setup: Setup, p: int, warm: list[Subset]) -> tuple[float, Subset, bool]:
    """A global gamma implies its sigma, so the search runs over log(1 + gamma)."""

    def run(position: float, near: list[Subset]) -> _Trial:
        gamma = math.expm1(position)
        progress.report(f"gamma {gamma:.3g}")
        choice, fits = beta_step(setup, p, gamma, near or warm, exact=False, assessed=True)
        columns = setup.columns(choice.subset)
        if setup.focal is not setup.observed:
            fits = setup.observed.grams(gamma, columns, assessed=True).fits
        return _Trial.of(Assessment.of(setup.observed.Z[:, columns], fits), choice.subset, gamma)

    search = _Search(setup, run)
    fineness = 3 if setup.observed.n <= 500 else 1  # few rows give a rough curve, and cheaply
    search.walk(0.0, _STRIDE / fineness, patience=3 * fineness)
    position, subset, at_limit = search.result()
    return math.expm1(position), subset, at_limit


def _best_local_sigma(
    setup: Setup, p: int, near_sigma: float, subset: Subset
) -> tuple[float, Subset, bool]:
    """Each trial is a whole fit, so the search starts from the global bandwidth's sigma."""

    def run(position: float, near: list[Subset]) -> _Trial:
        outcome = with_sigma(setup, p, near_sigma * math.exp(-position), near or [subset], False)
        return _Trial.of(outcome.assessment, outcome.solution.choice.subset, outcome.solution.gamma)

    search = _Search(setup, run)
    search.walk(0.0, -_STRIDE / 2, patience=1)
    if search.best == 0:
        search.walk(0.0, _STRIDE / 2, patience=1)
    position, subset, at_limit = search.result()
    return near_sigma * math.exp(-position), subset, at_limit
