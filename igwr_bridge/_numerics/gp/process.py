"""The intercept's process: its range, variance and smoothness, and whether it is there at all.

It is an EM step, in which the blocks' effects are the missing data. The likelihood is then a sum
over places, so a sample of the places serves, each with all of its own neighbours.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import expit

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.gp.constants import Priors
from igwr_bridge._numerics.gp.evidence import Likelihood, log_sum
from igwr_bridge._numerics.gp.kriging import kriging
from igwr_bridge._numerics.gp.matern import Matern, Process
from igwr_bridge._numerics.gp.roles import Fixed
from igwr_bridge._numerics.gp.rows import PlacedRows, tiles
from igwr_bridge._numerics.gp.vecchia import Errors

_BOUND = 16.0  # of either logarithm
_EVALUATIONS = 40
_CERTAIN = 20.0  # a gain in log-likelihood past which the Bayes factor is not integrated
_GRID = np.linspace(-2, 2, 7)  # standard deviations of each prior


@dataclass(frozen=True)
class ProcessFit:
    process: Matern  # if it is in
    probability: float
    scale: float = 1.0  # by which the errors' variances are to be multiplied

    @property
    def fitted(self) -> Matern:
        return self.process if self.probability > 0.5 else replace(self.process, variance=0.0)


class ProcessLikelihood:
    """Of a process in the units of `errors`. `residuals` has their posterior mean, then draws.

    It uses the places `some`, whose neighbours are `near`.
    """

    def __init__(
        self,
        rows: PlacedRows,
        near: Ints | None,
        errors: Errors,
        residuals: Array,
        likelihood: Likelihood,
        most: int,
    ) -> None:
        self._rows, self.noise, self._likelihood = rows, errors.of_means, likelihood
        places, means = len(rows.points), errors.averaging @ residuals
        self._within = float(
            (((residuals - means[errors.place]) ** 2).sum(1) / errors.variances).sum()
        )
        count = min(places, most)
        self.some, self._weight = np.arange(count) * places // count, places / count
        self.near = np.full((count, 1), -1) if near is None else near[self.some]
        self._targets = rows.points[self.some]
        self._means = np.column_stack([np.ones(places), means])
        self._own = self._means[self.some]

    @property
    def spacing(self) -> float:
        """The median distance from a place to its nearest; 0 if most rows share their place."""
        points, some = self._rows.points, self._targets
        if 2 * len(points) < len(self._rows) or len(points) < 2:
            return 0.0
        return float(np.median(self._rows.tree.query(some, [2])[0]))

    def __call__(self, process: Process) -> tuple[float, float]:
        """The log-likelihood, and the common factor of the variances. The level is estimated."""
        return self.value(*self.innovations(process))

    def innovations(self, process: Process) -> tuple[Array, Array, float]:
        """The whitened residuals less their level; their variances; and the level's information."""
        check_time(self._rows.deadline)
        points, noise = self._rows.points, self.noise

        def whitened(part: slice) -> tuple[Array, Array]:
            weights, found = kriging(process, points, noise, self._targets[part], self.near[part])
            found += noise[self.some[part]]
            return (self._own[part] - weights @ self._means) / np.sqrt(found)[:, None], found

        parts = in_parallel(whitened, tiles(len(self.some)))
        white, variances = (np.concatenate(each) for each in zip(*parts, strict=True))
        ones, white = white[:, 0], white[:, 1:]
        information = float(ones @ ones)
        return white - np.outer(ones, ones @ white / information), variances, information

    def value(self, white: Array, variances: Array, information: float) -> tuple[float, float]:
        between = np.einsum("ij,ij->", white, white)
        squares = max(self._within + self._weight * between, 1e-100)
        log_determinant = self._weight * np.log(variances).sum() + math.log(information)
        n = self._likelihood.n - 1
        misfit = n * math.log(squares) if self._likelihood.profiled else squares
        # A sample holds only its own share of the evidence.
        value = -(log_determinant + misfit) / 2 / self._weight
        return value, squares / n if self._likelihood.profiled else 1.0

    def information(
        self, found: tuple[Array, Array, float], others: Sequence[tuple[Array, Array, float]]
    ) -> Array:
        """Fisher's, about the steps that lead from these innovations to each of the others."""
        white, variances, _ = found
        logs = np.log([each[1] / variances for each in others])
        means = np.array(
            [
                (each[0] * np.exp(log / 2)[:, None] - white).ravel()
                for each, log in zip(others, logs, strict=True)
            ]
        )
        total, sums = means @ means.T / self.value(*found)[1] + logs @ logs.T / 2, logs.sum(axis=1)
        shared = self._likelihood.profiled * self._weight / self._likelihood.n / 2
        return total - shared * np.outer(sums, sums)


def fit_process(
    likelihood: ProcessLikelihood,
    start: Matern,
    priors: Priors,
    fixed: Fixed,
    reference: float,
    step: float,
    every_smoothness: bool,
) -> ProcessFit:
    """`reference` is the variance that the prior refers to, and `step` the search's first one."""
    from scipy.optimize import minimize

    none, scale = likelihood(replace(start, variance=0.0))
    if fixed.varying is False:
        return ProcessFit(start, 0.0, scale)
    (means, sds), free = (
        np.transpose([priors.process_variance, priors.process_range]),
        fixed.range is None,
    )

    # A shorter range cannot be told from the errors, where their variance is estimated too.
    shortest = priors.shortest_range * likelihood.spacing

    def process(logs: Array, smoothness: float) -> Matern:
        logs = np.exp(logs.clip(-_BOUND, _BOUND))
        return Matern(
            smoothness, fixed.range or max(float(logs[1]), shortest), reference * float(logs[0])
        )

    def cost(logs: Array, smoothness: float) -> float:
        prior = (((logs - means[: len(logs)]) / sds[: len(logs)]) ** 2).sum() / 2
        return prior - likelihood(process(logs, smoothness))[0]

    found, first = [], np.log([start.variance / reference, start.range])[: 1 + free]
    for smoothness, log_weight in priors.process_smoothness:
        if every_smoothness or smoothness == start.smoothness:
            simplex = first + step * np.vstack([np.zeros(len(first)), np.eye(len(first))])
            options = {
                "initial_simplex": simplex,
                "fatol": 0.05,
                "xatol": 0.3,
                "maxfev": _EVALUATIONS,
            }
            result = minimize(cost, first, (smoothness,), "Nelder-Mead", options=options)
            found.append((result.fun - log_weight, process(result.x, smoothness)))
    best = min(found, key=lambda each: each[0])[1]
    top, best_scale = likelihood(best)
    probability = 1.0
    if not fixed.varying and top - none < _CERTAIN:
        grid = np.array(list(product(_GRID, repeat=len(first))))
        points, log_weights = means[: len(first)] + grid * sds[: len(first)], -(grid**2).sum(1) / 2
        gains = np.array([likelihood(process(logs, best.smoothness))[0] for logs in points]) - none
        factor = log_sum(gains + log_weights) - log_sum(log_weights)
        probability = float(expit(factor + priors.process_log_odds))
    scale = best_scale if probability > 0.5 else scale
    return ProcessFit(replace(best, variance=best.variance * scale), probability, scale)
