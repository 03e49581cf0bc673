"""MGWR's profiles: the criterion of one coefficient's smooth, with the other terms held."""

import math
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.criteria import aicc
from igwr_bridge._models.contract import row_products
from igwr_bridge._models.fitted import Fitted, as_given
from igwr_bridge._models.mgwr.bounds import bounds_for
from igwr_bridge._models.mgwr.options import MGWROptions
from igwr_bridge._models.mgwr.surface import MultiscaleSurface
from igwr_bridge._models.preparation import prepare
from igwr_bridge._models.profiles.single import criterion_name
from igwr_bridge._numerics.backfitting.column import Column
from igwr_bridge._numerics.backfitting.kernel_weights import (
    KernelWeights,
    SortedWeights,
    exact_weights,
)
from igwr_bridge._numerics.backfitting.lattice import LatticeWeights
from igwr_bridge._numerics.gwr.criterion import gaussian_cv
from igwr_bridge._numerics.profile import Profile, Score, traced
from igwr_bridge._problem.problem import INTERCEPT, Problem

_NARROWEST = 2.0**-12  # of the largest distance
# Rows up to which every count of neighbours is computed: with running sums, and without.
_EVERY_COUNT = {True: 1000, False: 260}


def multiscale_profiles(fitted: Fitted, surface: MultiscaleSurface) -> list[Profile]:
    history, settings, problem = surface.history, fitted.estimate.settings, fitted.problem
    space, lowest = history.space, settings.get("min_bandwidth")
    options = MGWROptions(history.shape, history.adaptive, settings["criterion"], lowest)
    bounds = bounds_for(prepare(as_given(problem, fitted.standardized)), options, {})
    route = exact_weights if history.exact else LatticeWeights
    kernels = route(space, history.shape, history.adaptive, history.constants)

    eta = row_products(problem.X, fitted.coefficients)
    eta += 0.0 if problem.offset is None else problem.offset
    dispersion = 1.0
    if not problem.family.least_squares and problem.family.estimates_dispersion:
        means, left = problem.family.mean(eta), max(surface.residual_df(), 1.0)
        dispersion = problem.family.dispersion(problem.y, means, left, problem.weights)
    held = _Held(problem, kernels, options.criterion, eta, dispersion)
    return [
        traced(
            held.criterion_of(column, partial, bandwidth),
            bounds.raised.get(name, bounds.lowest or _NARROWEST * space.largest),
            problem.n if history.adaptive else 2 * space.largest,
            bandwidth,
            whole=history.adaptive,
            criterion=criterion_name(options.criterion, fitted.problem.family),
            term=name,
            every=problem.n <= _EVERY_COUNT[isinstance(kernels, SortedWeights)],
        )
        for name, column, partial, bandwidth in zip(
            (INTERCEPT, *surface.columns),
            history.columns,
            surface.partials.T,
            history.bandwidths.tolist(),
            strict=True,
        )
    ]


@dataclass(frozen=True, eq=False)
class _Held:
    """The fit as it stands."""

    problem: Problem
    kernels: KernelWeights
    criterion: str
    eta: Array  # with the offset
    dispersion: float

    def criterion_of(self, column: Column, partial: Array, chosen: float) -> Score:
        # The smooth reproduces a constant. Without it, approximate sums round less.
        partial = partial - column.x * (column.weighted @ partial / column.squares.sum())
        values = column.weighted * partial
        above, below = self.kernels.scanner(values), self.kernels.scanner(column.squares)

        def smooth(bandwidth: float) -> tuple[Array, Array]:
            divisor = column.divisor(below(bandwidth))
            own = column.x * divisor.coefficients(above(bandwidth), values)
            return own, column.leverages(divisor)

        others = self.eta - smooth(chosen)[0]

        def score(bandwidth: float) -> tuple[float, float]:
            own, leverages = smooth(bandwidth)
            if self.criterion == "cv":
                if leverages.max() > 1 - 1e-9:
                    return math.nan, math.nan
                own = partial - (partial - own) / (1 - leverages)
            return self._score(others + own, partial - own, float(leverages.sum()))

        return score

    def _score(self, eta: Array, residuals: Array, trace: float) -> tuple[float, float]:
        problem, family, by_cv = self.problem, self.problem.family, self.criterion == "cv"
        if family.least_squares:
            rss = family.deviance(residuals, np.zeros(problem.n), problem.weights)
            return gaussian_cv(rss, problem.n) if by_cv else (aicc(rss, trace, problem.n),) * 2
        deviance = family.deviance(problem.y, family.mean(eta), problem.weights)
        if by_cv:
            return deviance, deviance / self.dispersion
        return (family.aicc(deviance, trace, problem.n, self.dispersion),) * 2
