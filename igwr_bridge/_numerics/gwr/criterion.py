"""A basic GWR's criterion as a function of its bandwidth, in the response's own units."""

import math

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.design import LocalDesign
from igwr_bridge._numerics.gwr.likelihood import LocalConstants, LocalLikelihood, Maxima
from igwr_bridge._numerics.gwr.likelihood_search import start_at
from igwr_bridge._numerics.gwr.searches import Grams
from igwr_bridge._numerics.gwr.spec import GWRResponse, GWRSpec
from igwr_bridge._numerics.profile import Score
from igwr_bridge._numerics.sums import KernelSums

_MOSTLY = 0.9  # of the places: with more of them singular, the score is that of the policy
_UNDEFINED = (math.nan, math.nan)


def criterion_of(
    X: Array, response: GWRResponse, sums: KernelSums, spec: GWRSpec, dispersion: float = 1.0
) -> Score:
    """`dispersion` is a quasi-likelihood's."""
    if response.family.least_squares:
        return _least_squares(X, response, sums, spec)
    return _likelihood(X, response, sums, spec, dispersion)


def gaussian_cv(total: float, n: int) -> tuple[float, float]:
    """n log(CV) differs from AIC by a constant, to first order in the leverages."""
    return (total, n * math.log(total)) if total > 0 else _UNDEFINED


def _least_squares(X: Array, response: GWRResponse, sums: KernelSums, spec: GWRSpec) -> Score:
    design, columns, n = LocalDesign(X, response.y, response.weights), [*range(X.shape[1])], len(X)
    mean = 1.0 if response.weights is None else float(response.weights.mean())  # the design's is 1

    def score(bandwidth: float) -> tuple[float, float]:
        grams = Grams(design, [columns], sums, spec, bandwidth)
        if spec.criterion == "cv":
            fits, total = grams.left_out(columns)
            return _UNDEFINED if fits.singular.mean() > _MOSTLY else gaussian_cv(mean * total, n)
        value = grams.score(columns).value + n * math.log(mean)
        return value, value

    return score


def _likelihood(
    X: Array, response: GWRResponse, sums: KernelSums, spec: GWRSpec, dispersion: float
) -> Score:
    model, by_cv = LocalLikelihood(X, response, LocalConstants()), spec.criterion == "cv"
    known: dict[float, Maxima] = {}

    def score(bandwidth: float) -> tuple[float, float]:
        start = start_at(bandwidth, known)
        found = model.maximise(sums, spec.at(bandwidth), start, leave_out=by_cv)
        if np.mean(found.borrowed) > _MOSTLY:
            return _UNDEFINED
        known[bandwidth], deviance = found, model.deviance(found)
        if by_cv:
            return deviance, deviance / dispersion
        value = response.family.aicc(deviance, model.trace(found), len(X), dispersion)
        return value, value

    return score
