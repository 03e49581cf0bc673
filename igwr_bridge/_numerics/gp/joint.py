"""The intercept's process in space and time together: its parameters, and whether it is there.

It is an EM step, as in `process.py`. There are five parameters, so it uses Fisher's scoring.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.constants import Priors
from igwr_bridge._numerics.gp.matern import Matern, SpaceTime
from igwr_bridge._numerics.gp.process import ProcessLikelihood
from igwr_bridge._numerics.gp.roles import Fixed
from igwr_bridge._numerics.gp.sites import Candidates

_BOUND = 16.0  # of any logarithm
_DIFFERENCE, _LONGEST_STEP = 0.01, 1.5  # of the logarithms
_ITERATIONS, _HALVINGS, _ENOUGH = 8, 3, 0.2  # the last is a gain in log-likelihood
_CERTAIN = 50.0  # a gain past which the process of place alone is not fitted again
_STARTS = ((0.5, 0.0), (0.5, 0.1), (0.125, 1.0), (0.5, 1.0))  # ranges in space and in time


@dataclass(frozen=True)
class JointFit:
    process: SpaceTime  # if it is in
    probability: float
    scale: float = 1.0  # by which the errors' variances are to be multiplied


@dataclass(frozen=True, eq=False)
class JointSearch:
    likelihood: ProcessLikelihood  # of the rows at their sites
    candidates: Candidates
    neighbours: int
    priors: Priors
    fixed: Fixed
    reference: float  # the variance that the priors refer to
    shortest: float  # of the ranges in space

    def fit(self, lasting: Matern, before: JointFit | None, every_smoothness: bool) -> JointFit:
        """`lasting` is the process of place alone, as it was last fitted."""
        carried = before is not None and before.probability > 0.5
        start = before.process if before and carried else self._start(lasting)
        shapes = [
            (replace(start, joint=replace(start.joint, smoothness=smoothness)), log_weight)
            for smoothness, log_weight in self.priors.process_smoothness
            if smoothness == start.joint.smoothness or (every_smoothness and carried)
        ]
        self._condition(start)
        found = [(*self._mode(shape, 5), log_weight) for shape, log_weight in shapes]
        evidence, best, _ = max(found, key=lambda each: each[0] + each[2])
        if not carried:
            self._condition(best)
            evidence, best = self._mode(best, 5)
        top, scale = self.likelihood(best)
        alone = replace(best, lasting=lasting, joint=best.joint.scaled(0.0))
        self._condition(alone)
        if top - self.likelihood(alone)[0] > 10 * _CERTAIN:
            return JointFit(best.scaled(scale), 1.0, scale)
        odds = evidence - self._mode(alone, 2)[0] + self.priors.joint_log_odds
        return JointFit(best.scaled(scale), float(expit(odds)), scale)

    def _condition(self, process: SpaceTime) -> None:
        likelihood = self.likelihood
        near = self.candidates.earlier(process, likelihood.noise, self.neighbours, likelihood.some)
        likelihood.near = near

    def _start(self, lasting: Matern) -> SpaceTime:
        """The likeliest of a few, each with the neighbours that suit it."""
        found = []
        for reach, memory in _STARTS:
            joint = Matern(0.5, max(reach, self.shortest), self.reference / 2)
            memory = max(memory, 2 * self.candidates.step * (memory < 1))
            self._condition(process := SpaceTime(lasting, joint, memory))
            found.append((self.likelihood(process)[0], process))
        return max(found, key=lambda each: each[0])[1]

    def _mode(self, start: SpaceTime, count: int) -> tuple[float, SpaceTime]:
        """Over the first `count` parameters: Laplace's log marginal likelihood, and the mode."""
        priors, lasting, joint = self.priors, start.lasting, start.joint
        listed = priors.process_variance, priors.process_range, *priors.joint
        means, sds = np.transpose(listed[:count])
        shortest = math.log(max(self.shortest, 1e-6))
        lowest = np.array([-_BOUND, shortest, -_BOUND, shortest, -_BOUND])[:count]

        def process(logs: Array) -> SpaceTime:
            variance, reach, *rest = np.exp(logs).tolist()
            own = Matern(lasting.smoothness, self.fixed.range or reach, variance * self.reference)
            if not rest:
                return replace(start, lasting=own)
            return SpaceTime(
                own, Matern(joint.smoothness, rest[1], rest[0] * self.reference), rest[2]
            )

        given = [lasting.variance / self.reference, lasting.range]
        given += [joint.variance / self.reference, joint.range, start.memory]
        logs = np.log(np.maximum(given[:count], 1e-6)).clip(lowest, _BOUND)
        value, logs = _scoring(self.likelihood, process, logs, lowest, means, sds)
        return value, process(logs)


def _scoring(
    likelihood: ProcessLikelihood,
    process: Callable[[Array], SpaceTime],
    logs: Array,
    lowest: Array,
    means: Array,
    sds: Array,
) -> tuple[float, Array]:
    """Under independent normal priors. The derivatives are forward differences."""

    def at(logs: Array) -> tuple[float, tuple[Array, Array, float]]:
        found = likelihood.innovations(process(logs))
        return likelihood.value(*found)[0] - (((logs - means) / sds) ** 2).sum() / 2, found

    value, found = at(logs)
    for _ in range(_ITERATIONS):
        values, others = zip(*map(at, logs + _DIFFERENCE * np.eye(len(logs))), strict=True)
        gradient = (np.array(values) - value) / _DIFFERENCE
        information = likelihood.information(found, others) / _DIFFERENCE**2 + np.diag(sds**-2)
        free, step = (logs > lowest) | (gradient > 0), np.zeros(len(logs))
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        if gradient @ step < _ENOUGH:
            break
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        for share in 0.5 ** np.arange(_HALVINGS):
            tried = (logs + share * step).clip(lowest, _BOUND)
            if (better := at(tried))[0] > value:
                logs, (value, found) = tried, better
                break
        else:
            break
    return value - float(np.linalg.slogdet(information * np.outer(sds, sds))[1]) / 2, logs
