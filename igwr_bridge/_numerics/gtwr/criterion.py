"""What a GTWR is asked for, and the criterion by which its kernels are compared."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Ints
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._numerics.gtwr.fits import LocalModel
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import Targets, at_observations, rolling_forecasts, times_of
from igwr_bridge._numerics.gwr.spec import GWRSpec
from igwr_bridge._problem.places.repeats import place_numbers

Holdout = Literal["place", "row", "future"]

HORIZON = 0.2  # of the span of the dates, unless one is given
_ROWS_A_COEFFICIENT = 3


@dataclass(frozen=True)
class GTWRSpec:
    """Without a `metric`, the weight of time is searched."""

    basic: GWRSpec
    metric: Metric | None = None
    ksi: float | None = None  # for GWmodel's distance
    past_only: bool = False
    holdout: Holdout = "place"  # what CV withholds from a row's fit
    horizon: float | None = None  # of the forecasts that "future" tries

    def at(self, bandwidth: float, metric: Metric) -> SpaceTimeKernel:
        return SpaceTimeKernel(self.basic.at(bandwidth), metric, self.past_only)

    def horizon_in(self, space: Space) -> float | None:
        """The longest lead of the trial forecasts, if any. Half the span is the most to try."""
        span = float(np.ptp(times_of(space)))
        return min(self.horizon or HORIZON * span, span / 2) if self.holdout == "future" else None


@dataclass(frozen=True, eq=False)
class Criterion:
    """CV is the deviance of the `judged` rows. `dispersion` scales a quasi-likelihood's AICc."""

    model: LocalModel
    space: Space
    by_cv: bool
    judged: Targets
    deadline: Deadline
    dispersion: float = 1.0
    # A kernel that leaves a greater share of the rows with no local fit has no score. It predicts
    # as global regression does, so it could win by chance, and yet it fits each row by itself.
    most_lost: float = 0.5

    def __call__(self, kernel: SpaceTimeKernel) -> float:
        sums = SpaceTimeSums(self.space, kernel, self.judged, self.deadline)
        if self.by_cv:
            deviance, lost = self.model.held_out(sums)
            return deviance if lost.mean() <= self.most_lost else math.nan
        (deviance, trace), n = self.model.in_sample(sums), len(self.space)
        times = n / len(self.judged)  # a sample stands for all rows
        return self.model.response.family.aicc(times * deviance, times * trace, n, self.dispersion)


def criterion_of(
    model: LocalModel, space: Space, spec: GTWRSpec, deadline: Deadline, dispersion: float = 1.0
) -> Criterion:
    by_cv = spec.basic.criterion == "cv"
    if by_cv:
        judged = _held_out(space, spec, 1 + model.X.shape[1])
    else:
        judged = at_observations(space, spec.past_only)
    return Criterion(model, space, by_cv, judged, deadline, dispersion)


def _held_out(space: Space, spec: GTWRSpec, coefficients: int) -> Targets:
    time = times_of(space)
    if horizon := spec.horizon_in(space):
        return rolling_forecasts(space, horizon)
    groups: Ints = place_numbers(space) if spec.holdout == "place" else np.arange(len(time))
    every = at_observations(space, spec.past_only, groups)
    if not spec.past_only:
        return every
    # The first rows have too little past for any kernel, and their errors would drown the others'.
    enough = min(_ROWS_A_COEFFICIENT * coefficients, math.ceil(len(time) / 2))
    return every.take(np.flatnonzero(np.searchsorted(np.sort(time), time, side="right") > enough))
