"""Paired differences in held-out error: their intervals, their test, and the rows that decide them.

A plain paired t-interval is too narrow twice over: neighbours' errors are correlated, and folds
share their training rows. A t-test has another fault: one wild prediction raises a model's
standard error as much as its loss, and so protects it. comparisons/verdicts.py measures what the
intervals cover, and how often the test errs.

With time, rows of one place are dependent, and so are rows of nearby dates. The variance then has
a part for each (Cameron, Gelbach and Miller 2011). comparisons/forecast_verdicts.py checks that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._problem.places.repeats import place_numbers
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.cells import positions
from igwr_bridge._scoring.folds import Scope, in_blocks
from igwr_bridge._scoring.held_out import losses

REGIONS = 12  # compact groups of rows, whose totals count as independent
FEWEST_SPELLS, _MOST_SPELLS = 4, 8  # runs of consecutive dates, likewise
_DATES_A_SPELL = 3  # since a shock can outlast its date
# Each row is both predicted and trained on, which up to doubles the variance of a mean loss.
SHARED_TRAINING = 2.0
_ENUMERATED = 12  # the largest terms of a sum, whose signs are all tried
# Two losses are the same within this share of the larger, or this of the response's own spread.
_SAME, _ROUNDING = 1e-3, 1e-12
# A wild row's excess loss is this many typical losses, and this share of the other model's total.
_WILD, _WEIGHTY = 20.0, 0.05
_FEW = 10  # rows, and at most a tenth of all


@dataclass(frozen=True)
class Difference:
    """In RMSE or, with another family, in mean deviance. Negative favours the first model."""

    value: float
    plain_se: float  # were the rows, or the groups, independent
    se: float
    df: float
    regional: bool = False  # it differs between regions by more than the rows account for
    seasonal: bool = False  # or between spells

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        reach = float(stdtrit(self.df, (1 + level) / 2)) * self.se
        return self.value - reach, self.value + reach


@dataclass(frozen=True, eq=False)
class Losses:
    """Held-out predictions by name, each (repeats, n), on the same folds."""

    problem: Problem  # the rows that some division holds out
    predicted: dict[str, Array]
    groups: Ints | None
    held: Mask  # (repeats, n) the rows that each division holds out: usually all
    shared_training: bool  # False for a test set, on whose rows no model is trained
    row_names: Callable[[Ints], str]  # as a message names them
    scope: Scope = ""

    @cached_property
    def finished(self) -> list[str]:
        return [name for name, each in self.predicted.items() if np.isfinite(each[self.held]).all()]

    @property
    def units(self) -> int:
        """How many rows, groups or, with time, places were held out."""
        return int(self._units.max()) + 1

    @property
    def inflation(self) -> float:
        """Of a variance. Forecasts need none: no two rows help to predict each other."""
        return SHARED_TRAINING if self.shared_training and self.scope != "future" else 1.0

    @cached_property
    def spells(self) -> Ints | None:
        """Each row's run of dates, where the held-out dates count as a sample of dates.

        New places are predicted at the dates that were studied, so a few dates are no sample.
        """
        if (time := self.problem.space.time) is None:
            return None
        _, dates, counts = np.unique(time, return_inverse=True, return_counts=True)
        if len(counts) < (_MOST_SPELLS * _DATES_A_SPELL if self.scope == "places" else 2):
            return None
        if len(counts) <= FEWEST_SPELLS:
            return dates
        count = np.clip(len(counts) // _DATES_A_SPELL, FEWEST_SPELLS, _MOST_SPELLS)
        middles = (np.cumsum(counts) - counts / 2) * count // len(time)
        return np.unique(middles, return_inverse=True)[1][dates]

    def error(self, name: str, without: Ints | None = None) -> float:
        """RMSE or mean deviance, as a mean over the repeats."""
        held = self.held.copy()
        if without is not None:
            held[:, without] = False
        weights = np.ones(self.problem.n) if self.problem.weights is None else self.problem.weights
        totals, counts = self._losses[name].sum(axis=1, where=held), held @ weights / weights.mean()
        return float(np.mean(self.problem.family.error(totals[counts > 0] / counts[counts > 0])))

    def difference(self, name: str, against: str) -> Difference:
        if name not in self.finished or against not in self.finished:
            return Difference(math.nan, math.nan, math.nan, 1)
        value, n = self.error(name) - self.error(against), self.problem.n
        if self.units < 2:
            return Difference(value, math.inf, math.inf, 1)
        gaps = self._influence(name) - self._influence(against)
        plain, spatial = (_variance(gaps, units) for units in (self._units, self._regions))
        shared = plain * self.inflation
        further, df = self._further_variance(gaps)
        errors = math.sqrt(plain + further) / n, math.sqrt(max(shared, spatial) + further) / n
        seasonal = further > max(shared, spatial) or df < FEWEST_SPELLS
        return Difference(value, *errors, min(df, self._regions.max()), spatial > shared, seasonal)

    def exact(self, name: str) -> bool:
        """Whether its errors are rounding."""
        return bool(self._shares(name).sum() <= self._rounding)

    def same(self, name: str, other: str) -> bool:
        """Whether their losses are too close for any test to matter."""
        ours, theirs = (float(self._shares(each).sum()) for each in (name, other))
        return abs(ours - theirs) <= max(_SAME * max(ours, theirs), self._rounding)

    def p_value(self, name: str, against: str) -> float:
        """One-sided, for the claim that `name` predicts better: Fisher's paired sign-flip test."""
        if self.same(name, against) or self.error(name) >= self.error(against):
            return 1.0
        gaps = self._shares(name) - self._shares(against)
        flipped = sign_flip(np.asarray(np.bincount(self._units, gaps), dtype=np.float64))
        if not self._crossed or self.units < 2:
            return flipped
        further, df = self._further_variance(gaps - gaps.mean())
        sd = math.sqrt(_variance(gaps - gaps.mean(), self._units) + further)
        return max(flipped, float(stdtr(df, gaps.sum() / sd)) if sd else 0.0)

    def wild_rows(self, name: str, against: str) -> Ints:
        """The few rows, if any, where `name` fails so badly that they decide the difference."""
        ours, theirs = self._shares(name), self._shares(against)
        excess = ours - theirs
        worst = np.argsort(-excess, kind="stable")[: min(_FEW, max(1, len(ours) // 10))]
        typical = np.delete(ours, worst).mean() if len(ours) > len(worst) else math.inf
        wild = worst[excess[worst] > max(_WILD * typical, _WEIGHTY * theirs.sum(), self._rounding)]
        return np.sort(wild) if 2 * excess[wild].sum() >= abs(excess.sum()) else wild[:0]

    def _further_variance(self, centred: Array) -> tuple[float, float]:
        """What the clusters that cut across the units add, and its degrees of freedom."""
        further, df = 0.0, math.inf
        for clusters in self._crossed:
            cells = np.unique(clusters * self.units + self._units, return_inverse=True)[1]
            further += max(_variance(centred, clusters) - _variance(centred, cells), 0.0)
            df = min(df, float(clusters.max()))
        return further, df

    @cached_property
    def _crossed(self) -> list[Ints]:
        """The spells; and the places, if the user's groups part them."""
        found = [] if self.spells is None else [self.spells]
        if self.problem.space.time is not None and self.groups is not None:
            places = place_numbers(self.problem.space)
            parted = len(np.unique(places * self.units + self._units)) > places.max() + 1
            found += [places] * bool(parted and places.max())
        return found

    @cached_property
    def _losses(self) -> dict[str, Array]:
        return {name: losses(self.problem, each) for name, each in self.predicted.items()}

    def _shares(self, name: str) -> Array:
        """(n,) each row's part of the mean loss. A row that more repeats hold out counts more."""
        each = np.where(self.held, self._losses[name], 0.0)
        return (each / self.held.sum(axis=1, keepdims=True)).mean(axis=0)

    def _influence(self, name: str) -> Array:
        """What each row adds to the error, to first order."""
        each = self._losses[name].mean(axis=0, where=self.held)
        return (each - each.mean()) * self.problem.family.error_slope(each.mean())

    @cached_property
    def _rounding(self) -> float:
        """The mean loss below which predictions are exact."""
        y, family = self.problem.y, self.problem.family
        constant = family.mean(family.link(np.full(len(y), y.mean())))
        return _ROUNDING * float(losses(self.problem, constant).mean())

    @cached_property
    def _units(self) -> Ints:
        if self.groups is None and self.problem.space.time is not None:
            places = place_numbers(self.problem.space)
            if places.max():  # or else the dates are all that differ
                return places
        rows = np.arange(self.problem.n) if self.groups is None else self.groups
        return np.unique(rows, return_inverse=True)[1]

    @cached_property
    def _regions(self) -> Ints:
        """Rows that are held out together stay in one region."""
        units, count = self._units, self.units
        centres = np.column_stack([np.bincount(units, axis) for axis in positions(self.problem).T])
        labels = np.arange(count) * min(REGIONS, count) // count
        order = in_blocks(
            centres / np.bincount(units)[:, None], np.arange(count), np.bincount(labels)
        )
        return labels[np.argsort(order)][units]


def sign_flip(terms: Array) -> float:
    """The chance of a sum as low as theirs, if each term were as likely to have the other sign.

    The largest terms' signs are enumerated, and the sum of the rest is taken as normal.
    """
    terms = terms[np.argsort(-np.abs(terms), kind="stable")]
    terms = terms / (abs(terms[0]) or 1.0)
    # Flipping some of the largest terms changes the sum by twice theirs, so a wild one cancels.
    flipped, rest = np.zeros(1), terms[_ENUMERATED:]
    for term in terms[:_ENUMERATED]:
        flipped = np.append(flipped, flipped + 2 * term)
    if not (sd := math.sqrt(rest @ rest)):
        return float(np.mean(flipped >= -_ROUNDING))
    return float(np.mean(ndtr((flipped + rest.sum()) / sd)))


def _variance(centred: Array, clusters: Ints) -> float:
    """Of the sum of these values, were the clusters independent."""
    totals = np.bincount(clusters, centred)
    return float(totals @ totals * len(totals) / (len(totals) - 1))
