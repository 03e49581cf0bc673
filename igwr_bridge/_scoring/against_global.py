"""The analysis of variance or deviance against global regression on the same terms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from igwr_bridge._base.errors import Lacking
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.contract import Constant
from igwr_bridge._numerics.glm import glm, global_family
from igwr_bridge._numerics.monte_carlo import deflated_signs
from igwr_bridge._scoring.residual_maker import DENSE_ROWS, ResidualMaker

_VECTORS = 100
_LEAST_DF = 1e-3  # with fewer between them, the two fits are one


@dataclass(frozen=True)
class Analysis:
    """Pairs have global regression first."""

    residual_df: tuple[float, float]
    deviance: tuple[float, float]
    test: str  # "F" or "Chisq"
    statistic: float
    p_value: float
    note: str


def against_global(maker: ResidualMaker) -> Analysis:
    fitted, scores, (n, k) = maker.fitted, maker.scores, maker.basis.shape
    problem, surface, family = fitted.problem, fitted.uncertain, fitted.problem.family
    spatial = isinstance(surface, Constant) and scores.enp > k
    if not (maker.is_local or spatial):
        reason = "is global already" if isinstance(surface, Constant) else "has no hat matrix"
        raise Lacking(f"This {fitted.name} fit {reason}, so it has no test against the global one.")
    if fitted.estimate.settings.get("robust"):
        raise Lacking("A robust fit has no analysis of variance. Test the fit without `robust`.")
    X, y, weights = problem.X[:, fitted.columns], problem.y, problem.weights
    own = global_family(X, y, family, weights, problem.offset)
    overall = glm(X, y, own, weights, problem.offset)
    deviance = family.common.deviance(y, overall.mu, weights), scores.deviance
    if spatial:
        assert surface is not None
        ratio = n * math.log(deviance[0] / deviance[1]) + 2 * surface.log_jacobian()
        note = "It is the likelihood-ratio test of the spatial parameter."
        return Analysis((n - k, n - k - 1), deviance, "Chisq", ratio, _chi(ratio, 1.0), note)
    left = min(n - 2 * scores.enp + _squared_trace(maker), n - k)
    spent, df = n - k - left, (float(n - k), left)
    note = (
        "The test is approximate. It takes the terms and bandwidths as given, and the errors as "
        "independent. Where the data chose the bandwidths, its p-value is too small."
    )
    test = "F" if family.estimates_dispersion else "Chisq"
    if spent < _LEAST_DF or left < 1:
        reason = "is global regression, in effect" if left >= 1 else "leaves no degrees of freedom"
        return Analysis(df, deviance, test, math.nan, math.nan, f"The fit {reason}.")
    gain = 2 * (
        family.log_likelihood(y, scores.fitted, weights)
        - own.log_likelihood(y, overall.mu, weights)
    )
    if not family.estimates_dispersion:
        return Analysis(df, deviance, test, gain, _chi(gain, spent), note)
    dispersion = family.dispersion(y, scores.fitted, left, weights)
    ratio = gain / spent / dispersion if dispersion > 0 else math.nan
    p_value = float(special.fdtrc(spent, left, np.maximum(ratio, 0.0)))
    return Analysis(df, deviance, test, ratio, p_value, note)


def _chi(statistic: float, df: float) -> float:
    return float(special.chdtrc(df, max(statistic, 0.0)))


def _squared_trace(maker: ResidualMaker) -> float:
    """Of S'S: exact for few rows, and otherwise by Monte Carlo."""
    n = len(maker.basis)
    vectors = np.eye(n) if n <= DENSE_ROWS else deflated_signs(maker.basis, _VECTORS)
    parts = (vectors[:, part] for part in blocks(vectors.shape[1], maker.block))
    return float(sum(np.square(part - maker(part)).sum() for part in parts))
