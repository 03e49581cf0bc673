"""A GTWR's scales in space and in time, and its criterion along each while the other is held."""

import math

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._base.threads import blocks
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec, criterion_of
from igwr_bridge._numerics.gtwr.fits import LocalModel
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.search import time_limits
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import at_observations, times_of
from igwr_bridge._numerics.gwr.searches import search_limits
from igwr_bridge._numerics.profile import Profile, traced

_SAMPLE = 1000


def scales(space: Space, kernel: SpaceTimeKernel, y: Array) -> tuple[float, float]:
    """The distance alone, and the time alone, that equal the width; if adaptive, the median one."""
    width, metric = kernel.kernel.bandwidth, kernel.metric
    if kernel.kernel.adaptive and width < math.inf:
        targets = at_observations(space, kernel.past_only).sample(_SAMPLE, space, y)
        sums, rows = SpaceTimeSums(space, kernel, targets), np.arange(len(targets))
        parts = blocks(len(rows), 2**20 // len(space))
        width = float(
            np.median(np.concatenate([sums.widths(sums.squares(rows[p])) for p in parts]))
        )
    in_space, in_time = (width / by if by else math.inf for by in (metric.space, metric.time))
    return in_space, in_time


def profiles(
    model: LocalModel, space: Space, spec: GTWRSpec, kernel: SpaceTimeKernel, dispersion: float
) -> list[Profile]:
    """With an adaptive kernel, "space" is the count of neighbours, at the fit's weight of time."""
    criterion = criterion_of(model, space, spec, Deadline(), dispersion)
    adaptive, family, count = spec.basic.adaptive, model.response.family, len(criterion.judged)
    in_space, in_time = scales(space, kernel, model.response.y)

    def scored(tried: SpaceTimeKernel) -> tuple[float, float]:
        value = criterion(tried)
        if not criterion.by_cv or not family.estimates_dispersion:
            return value, value
        return value, count * math.log(value) if value > 0 else math.nan

    def at(distance: float, time: float) -> SpaceTimeKernel:
        width = kernel.kernel.bandwidth if adaptive else 1.0
        return spec.at(width, Metric(1 / distance, 1 / time, spec.ksi))

    def by_space(value: float) -> tuple[float, float]:
        return scored(spec.at(value, kernel.metric) if adaptive else at(value, in_time))

    def by_time(value: float) -> tuple[float, float]:
        return scored(at(in_space, value))

    name, chosen = "CV" if criterion.by_cv else "AICc", kernel.kernel.bandwidth
    given = by_space, *search_limits(space, spec.basic), chosen if adaptive else in_space
    found = [traced(*given, whole=adaptive, criterion=name, term="space")]
    if np.ptp(times_of(space)) > 0 and in_space > 0:
        limits = time_limits(space)
        found.append(traced(by_time, *limits, in_time, whole=False, criterion=name, term="time"))
    return found
