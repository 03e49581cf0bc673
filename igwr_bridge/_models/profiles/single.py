"""The profile of a model with one bandwidth: BGWR, FS and IGWR-G."""

import math

import numpy as np

from igwr_bridge._base.limits import Deadline
from igwr_bridge._families import Family
from igwr_bridge._models.basic import criterion_from
from igwr_bridge._models.basic_surface import BasicSurface
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.igwr.surface import IGWRSurface
from igwr_bridge._models.preparation import response_of
from igwr_bridge._numerics.gwr.basic import GWRResponse, GWRSpec, quasi_dispersion, search_limits
from igwr_bridge._numerics.gwr.criterion import criterion_of
from igwr_bridge._numerics.profile import Profile, traced
from igwr_bridge._numerics.sums import KernelSums

_EVERY_COUNT = 400  # rows up to which every count of neighbours is computed


def criterion_name(criterion: str, family: Family) -> str:
    """With a shape to estimate, the fit's own AICc has the whole likelihood, and is far larger."""
    if criterion == "cv":
        return "CV"
    return "AICc from the deviance" if family.parameters else "AICc"


def basic_profile(fitted: Fitted, surface: BasicSurface) -> Profile:
    problem, kernel, family = surface.problem, surface.kernel, surface.problem.family
    asked = fitted.settings.options.get("criterion", GWRSpec.criterion)  # with a given bandwidth
    criterion = criterion_from(fitted.name, fitted.estimate.settings.get("criterion") or asked)
    spec, response = GWRSpec(kernel.shape, kernel.adaptive, criterion), response_of(problem)
    dispersion = 1.0
    if family.estimates_dispersion and not family.least_squares:
        dispersion = quasi_dispersion(problem.X, response, problem.space, spec, Deadline())
    return traced(
        criterion_of(problem.X, response, KernelSums(problem.space), spec, dispersion),
        *search_limits(problem.space, spec),
        kernel.bandwidth,
        whole=kernel.adaptive,
        criterion=criterion_name(criterion, family),
        every=problem.n <= _EVERY_COUNT,
    )


def igwr_profile(surface: IGWRSurface) -> Profile:
    """The objective at the fit's subset and sigma, with the weights of the same kernel's CV.

    The objective counts every row once for each place, so weights made from it would be far too
    sure of the bandwidth.
    """
    record, space, Z = surface.record, surface.problem.space, surface.data.Z
    spec, sums = GWRSpec("gaussian"), surface.sums(surface.focal)
    by_cv = criterion_of(Z[:, 1:-1], GWRResponse(Z[:, -1]), KernelSums(space), spec)
    variance = (record.sigma / surface.data.y_sd) ** 2

    def score(bandwidth: float) -> tuple[float, float]:
        if math.isnan(support := by_cv(bandwidth)[1]):
            return math.nan, math.nan
        gamma = (record.scale / bandwidth) ** 2 / 2
        cost = float(np.sum(sums.grams(gamma, surface.every_column).fits.cost))
        return gamma * sums.total_squared_distance + cost / variance, support

    chosen = float(record.bandwidth)
    return traced(score, *search_limits(space, spec), chosen, whole=False, criterion="objective")
