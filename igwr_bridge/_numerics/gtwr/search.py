"""The joint search for a bandwidth and the weight of time.

A grid finds the valley, and a local search its bottom. Both work on the logarithms of ratios to the
data's own extents, so the path does not depend on the units of space, time or the response.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.progress import report
from igwr_bridge._base.space import Space
from igwr_bridge._base.threads import is_side_by_side, side_by_side, thread_count
from igwr_bridge._numerics.glm import deviance_unit
from igwr_bridge._numerics.gtwr.criterion import Criterion, GTWRSpec
from igwr_bridge._numerics.gtwr.descent import descend, on_lattice
from igwr_bridge._numerics.gtwr.fits import LeastSquares, Likelihood
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.sums import TREE_FROM_ROWS
from igwr_bridge._numerics.gtwr.targets import times_of, usual_step
from igwr_bridge._numerics.gwr.golden import Limit, Score, golden_search
from igwr_bridge._numerics.gwr.searches import search_limits

PASSES = 25  # over all rows, in a search of many
_FEWEST_JUDGED, _MOST_JUDGED = 250, 2000  # rows in a sample
_GRID = {1: 12, 2: 6}  # points along each axis, by the number of axes
_FINALISTS = 3  # points of the grid that are scored on all rows
_FINEST = 0.25  # the last steps, in logarithms; a quadratic places the minimum between them
_GAIN = 0.2  # in -2 log likelihood, that is not worth another round
_LONGEST_SCALE = 30.0  # in spans of the dates
_SHORTEST_SCALE = 0.1  # in usual steps between dates
_FINEST_STEP = 1e-4  # of the span
_UNDEFINED = 1e100
_DIGITS = 9  # scores that agree so far are equal, so that rounding decides no step


@dataclass(frozen=True)
class Found:
    kernel: SpaceTimeKernel
    score: float = math.nan
    at_limit: Limit = None  # of the bandwidth


def time_limits(space: Space) -> tuple[float, float]:
    """The interval that the scale in time is searched on."""
    span = float(np.ptp(times_of(space)))
    return _SHORTEST_SCALE * max(usual_step(space), _FINEST_STEP * span), _LONGEST_SCALE * span


class _Axes:
    """The searched parameters: the bandwidth in space, and the scale in time."""

    def __init__(self, space: Space, spec: GTWRSpec) -> None:
        self._spec, basic, metric = spec, spec.basic, spec.metric
        span, limits = float(np.ptp(times_of(space))), []
        self._extent = space.largest
        if basic.bandwidth is None:
            low, high = search_limits(space, basic)
            if metric is not None and not basic.adaptive:
                low = metric.space * low or metric.time * time_limits(space)[0]
                high = metric.space * high + metric.time * span
            limits.append((low, high))
        if metric is None:
            low, high = time_limits(space)
            # Without a width in space, a scale is the time that counts as the largest distance.
            by_extent = basic.adaptive or (basic.bandwidth is not None and spec.ksi is not None)
            limits.append((low, high * (100 if by_extent else 1)))
        self._low = np.array([low for low, _ in limits], dtype=np.float64)
        self.lengths = np.array([round(math.log(high / low), 6) for low, high in limits])

    def kernel(self, point: Array, timeless: bool = False) -> SpaceTimeKernel:
        """A point's coordinates run from 0 to `lengths`."""
        spec, basic = self._spec, self._spec.basic
        values = self._low * np.exp(point)
        bandwidth = float(values[0]) if basic.bandwidth is None else basic.bandwidth
        if basic.adaptive:
            bandwidth = round(bandwidth)
        if spec.metric is not None:
            return spec.at(bandwidth, spec.metric)
        in_space = not basic.adaptive and (basic.bandwidth is None or spec.ksi is None)
        speed = (bandwidth if in_space else self._extent) / float(values[-1])
        metric = Metric.at_speed(0.0 if timeless else speed, spec.ksi)
        return spec.at(bandwidth * metric.space if in_space else bandwidth, metric)


class _Scores:
    """Of points, each computed once, and on the scale of -2 log likelihood for one row."""

    def __init__(self, axes: _Axes, criterion: Criterion) -> None:
        self._axes, self._criterion = axes, criterion
        self._known: dict[SpaceTimeKernel, float] = {}

    def of(self, kernel: SpaceTimeKernel) -> float:
        if kernel not in self._known:
            report(f"bandwidth {kernel.kernel.bandwidth:.6g}, kernel {len(self._known) + 1}")
            self._known[kernel] = self._criterion(kernel)
        return self._known[kernel]

    def ahead(self, points: list[Array]) -> None:
        """Score these side by side, where one kernel has too little work to share out."""
        criterion = self._criterion
        small = len(criterion.space) < TREE_FROM_ROWS and isinstance(criterion.model, LeastSquares)
        if small and thread_count() > 1 and not is_side_by_side():
            kernels = dict.fromkeys(map(self._axes.kernel, points))
            wanted = [kernel for kernel in kernels if kernel not in self._known]
            side_by_side(criterion, wanted, self._known.__setitem__, len(points), lambda: None)

    def ranked(self, kernel: SpaceTimeKernel) -> float:
        score = self.of(kernel)
        if not math.isfinite(score):
            return _UNDEFINED
        if self._criterion.by_cv:
            return round(math.log(max(score, 1e-300)), _DIGITS)
        return round(score / len(self._criterion.space), _DIGITS)

    def __call__(self, point: Array) -> float:
        return self.ranked(self._axes.kernel(point))


def search(criterion: Criterion, spec: GTWRSpec) -> Found:
    """The kernel with the least criterion, among those that `spec` leaves open."""
    space, basic = criterion.space, spec.basic
    if spec.metric is not None and basic.bandwidth is not None:
        return Found(spec.at(basic.bandwidth, spec.metric))
    if spec.metric is not None and spec.metric.space == 1 and spec.metric.time == 0:
        return _as_bgwr(replace(criterion, most_lost=1.0), spec, spec.metric)
    axes = _Axes(space, spec)
    scores = _Scores(axes, criterion)
    point = _minimum(axes, criterion, scores)
    kernel = axes.kernel(point)
    if spec.metric is None:
        kernel = min(axes.kernel(point, timeless=True), kernel, key=scores.ranked)
    limit: Limit = None
    if basic.bandwidth is None and not 0.05 < point[0] < axes.lengths[0] - 0.05:
        limit = "lower" if point[0] < axes.lengths[0] / 2 else "upper"
    return Found(kernel, scores.of(kernel), limit)


def _minimum(axes: _Axes, criterion: Criterion, scores: _Scores) -> Array:
    """A sample of the rows is judged on the grid, and in a long search until near its end."""
    rows, lengths = len(criterion.judged), axes.lengths
    count = min(max(_FEWEST_JUDGED, rows // 4), _MOST_JUDGED)
    judged = criterion.judged.sample(count, criterion.space, criterion.model.response.y)
    rough = scores if len(judged) == rows else _Scores(axes, replace(criterion, judged=judged))
    cell = lengths / _GRID[len(lengths)]
    finalists = [on_lattice(point, lengths) for point in _best_of_grid(rough, cell)[:_FINALISTS]]
    scores.ahead(finalists)
    point, steps = min(finalists, key=scores), cell / 3
    if count == _MOST_JUDGED:
        point = descend(rough, point, steps, lengths, 2 * _FINEST, _GAIN / count)
        steps = np.full(len(lengths), _FINEST)
    return descend(
        scores, point, steps, lengths, _FINEST, _GAIN / min(rows, _MOST_JUDGED), scores.ahead
    )


def _best_of_grid(scores: _Scores, cell: Array) -> list[Array]:
    """Every other point, as on a chessboard, then those beside the best. The best come first."""
    grid = np.array(list(itertools.product(range(_GRID[len(cell)])[::-1], repeat=len(cell))))
    points, tried = cell * (grid + 0.5), (grid - grid[0]).sum(axis=1) % 2 == 0

    def ranked() -> list[int]:
        scores.ahead(list(points[tried]))
        # Of equal scores, the widest is first.
        return sorted(np.flatnonzero(tried), key=lambda at: scores(points[at]))

    for best in ranked()[:_FINALISTS]:
        tried |= np.abs(grid - grid[best]).sum(axis=1) == 1
    return list(points[ranked()])


def _as_bgwr(criterion: Criterion, spec: GTWRSpec, metric: Metric) -> Found:
    """Where time has no weight, BGWR's own search gives BGWR's bandwidth."""
    model, response, unit = criterion.model, criterion.model.response, 1.0
    if criterion.by_cv and isinstance(model, Likelihood):
        unit = deviance_unit(model.model.overall, response.family, response.weights)
    elif criterion.by_cv and response.weights is not None:
        unit = float(response.weights.mean())
    steps = golden_search(*search_limits(criterion.space, spec.basic), spec.basic.adaptive)
    bandwidth = next(steps)
    while True:  # each step shortens the bracket, which has a least length
        report(f"bandwidth {bandwidth:.6g}")
        score = criterion(spec.at(bandwidth, metric))
        try:
            bandwidth = steps.send(Score(score / unit))
        except StopIteration as end:
            return Found(spec.at(bandwidth, metric), score, end.value.at_limit)
