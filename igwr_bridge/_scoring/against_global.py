"""The analysis of variance or deviance against global regression on the same terms.

Its F or chi-square distribution ignores that the data chose the bandwidths. So the p-value is never
below that of a bootstrap test which does not use the local fit, and has at most that test's level.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from igwr_bridge._base.errors import Lacking
from igwr_bridge._base.threads import blocks
from igwr_bridge._models.contract import Constant
from igwr_bridge._numerics.glm import glm, global_family
from igwr_bridge._numerics.monte_carlo import deflated_signs
from igwr_bridge._scoring.autocorrelation import places_of
from igwr_bridge._scoring.global_pattern import REPLICATES, pattern_p_value
from igwr_bridge._scoring.residual_maker import DENSE_ROWS, ResidualMaker

_VECTORS = 100
_FEWEST_PLACES = 15  # for a bootstrap by place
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
    places = int(places_of(problem.space).max()) + 1
    if spatial:
        assert surface is not None
        ratio = n * math.log(deviance[0] / deviance[1]) + 2 * surface.log_jacobian()
        note = "It is the likelihood-ratio test of the spatial parameter."
        if places < n:
            note += " Some rows share a place, whose own lasting effect can pass for dependence."
        return Analysis((n - k, n - k - 1), deviance, "Chisq", ratio, _chi(ratio, 1.0), note)
    left = min(n - 2 * scores.enp + _squared_trace(maker), n - k)
    spent, df = n - k - left, (float(n - k), left)
    test = "F" if family.estimates_dispersion else "Chisq"
    if spent < _LEAST_DF or left < 1:
        reason = "is global regression, in effect" if left >= 1 else "leaves no degrees of freedom"
        return Analysis(df, deviance, test, math.nan, math.nan, f"The fit {reason}.")
    gain = 2 * (
        family.log_likelihood(y, scores.fitted, weights)
        - own.log_likelihood(y, overall.mu, weights)
    )
    statistic, p_value = gain, _chi(gain, spent)
    if family.estimates_dispersion:
        dispersion = family.dispersion(y, scores.fitted, left, weights)
        statistic = gain / spent / dispersion if dispersion > 0 else math.nan
        p_value = float(special.fdtrc(spent, left, np.maximum(statistic, 0.0)))
    if places < _FEWEST_PLACES:
        note = (
            f"There is no p-value. With only {places} places, varying coefficients cannot be told "
            f"from each place's own effect. The test needs {_FEWEST_PLACES}."
        )
        return Analysis(df, deviance, test, statistic, math.nan, note)
    pattern = pattern_p_value(
        replace(problem, family=own), fitted.columns, overall.mu, fitted.model.temporal
    )
    note = (
        "The data may have chosen the bandwidths, so the p-value is the larger of the statistic's "
        "own and that of a bootstrap test for patterns in the global residuals. It is at least "
        f"{1 / (REPLICATES + 1):g}. It does not say which coefficient varies: it may be the "
        "intercept alone, as with correlated errors."
    )
    if places < n:
        note += f" The {places:,} places are the sample, so a place's own effect is no evidence."
    return Analysis(df, deviance, test, statistic, float(np.maximum(p_value, pattern)), note)


def _chi(statistic: float, df: float) -> float:
    return float(special.chdtrc(df, max(statistic, 0.0)))


def _squared_trace(maker: ResidualMaker) -> float:
    """Of S'S: exact for few rows, and otherwise by Monte Carlo."""
    n = len(maker.basis)
    vectors = np.eye(n) if n <= DENSE_ROWS else deflated_signs(maker.basis, _VECTORS)
    parts = (vectors[:, part] for part in blocks(vectors.shape[1], maker.block))
    return float(sum(np.square(part - maker(part)).sum() for part in parts))
