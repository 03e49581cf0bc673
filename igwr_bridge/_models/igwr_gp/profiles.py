"""The posterior of each coefficient's range in space, given that it varies."""

import math
from dataclasses import replace

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import Lacking
from igwr_bridge._models.igwr_gp.stored import ProcessModel
from igwr_bridge._numerics.gp.constants import Approximations, Priors
from igwr_bridge._numerics.gp.evidence import Likelihood
from igwr_bridge._numerics.gp.matern import Matern
from igwr_bridge._numerics.gp.places import earlier_neighbours, maxmin_order
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.process import ProcessLikelihood
from igwr_bridge._numerics.profile import Profile
from igwr_bridge._problem.problem import INTERCEPT, Problem

_OCTAVES = np.array([-5, -3, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 3, 5])  # from the estimate
_FINE = 400
_NEGLIGIBLE = 1e-12


def profiles(problem: Problem, fit: ProcessModel) -> list[Profile]:
    found = []
    if isinstance(process := fit.posterior.process, Matern) and process.variance:
        ranges = process.range * 2**_OCTAVES
        logs = _of_process(fit.posterior, process, ranges, problem.family.least_squares)
        found.append(_profile(INTERCEPT, ranges * fit.area.radius * problem.space.radius, logs))
    for name, (ranges, shares) in fit.ranges.items():
        if len(ranges) > 1:
            found.append(_profile(name, ranges, np.log(np.maximum(shares, _NEGLIGIBLE))))
    if not found:
        raise Lacking(
            "No slope of this fit has an estimated range, and its intercept has no process of "
            "place alone, so there is no profile."
        )
    return found


def _of_process(posterior: Posterior, process: Matern, ranges: Array, gaussian: bool) -> Array:
    """Log densities of the range's logarithm. The variance is fitted again, and the blocks held."""
    from scipy.optimize import minimize_scalar

    rows, limits, priors = posterior.rows, Approximations(), Priors()
    likelihood = ProcessLikelihood(
        rows,
        earlier_neighbours(rows.points, maxmin_order(rows.points), limits.neighbours),
        posterior.errors,
        posterior.residuals[:, None],
        Likelihood(len(rows), gaussian),
        limits.likelihood_places[1],
    )

    def best(reach: float) -> float:
        def cost(log: float) -> float:
            prior = (log / priors.process_variance[1]) ** 2 / 2
            return prior - likelihood(replace(process, range=reach).scaled(math.exp(log)))[0]

        return -float(minimize_scalar(cost, bounds=(-6, 10), options={"xatol": 0.03}).fun)

    mean, sd = priors.process_range
    return np.array([best(reach) for reach in ranges]) - ((np.log(ranges) - mean) / sd) ** 2 / 2


def _profile(term: str, ranges: Array, logs: Array) -> Profile:
    from scipy.interpolate import PchipInterpolator

    fine, logs = np.geomspace(ranges[0], ranges[-1], _FINE), logs - logs.max()
    density = PchipInterpolator(np.log(ranges), logs)(np.log(fine))
    masses = np.exp(density) / np.exp(density).sum()
    return Profile(term, "-2 log posterior", ranges, 0.0 - 2 * logs, fine, density, masses)
