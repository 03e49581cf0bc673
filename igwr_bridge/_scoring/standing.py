"""The verdict's rules: where one model stands against another on held-out rows."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from igwr_bridge._scoring.differences import Losses

Standing = Literal["better", "worse", "few rows", "no better", "undecided"]

_ALPHA = 0.05
_WORTHWHILE = 0.05  # a gain, as a share of the mean deviance or squared error
_FEWEST_UNITS = 20  # rows or groups, for an interval to rule anything out


def standings(losses: Losses, names: Sequence[str], baseline: str) -> dict[str, Standing]:
    """Each model's against global regression, with Bonferroni's correction for their number.

    The test makes no allowance for shared training rows. Where global regression is true, a model
    that fits more than it does is really worse, and that margin keeps the level.
    """
    return {name: _standing(losses, name, baseline, _ALPHA / len(names)) for name in names}


def _standing(losses: Losses, name: str, baseline: str, level: float) -> Standing:
    if losses.p_value(name, baseline) <= level:
        return "better"
    if losses.p_value(baseline, name) <= level:
        return "worse"
    if has_wild_rows(losses, name, baseline):
        return "few rows"
    most = -losses.difference(name, baseline).interval()[0]
    ruled_out = most <= worthwhile(losses) * losses.error(baseline) or losses.exact(baseline)
    return "no better" if ruled_out and losses.units >= _FEWEST_UNITS else "undecided"


def behind(losses: Losses, name: str, best: str, rivals: int) -> Standing:
    """Against the model with the lowest error. Two equal models have no margin between them."""
    p_value = ndtr(ndtri(losses.p_value(best, name)) / math.sqrt(losses.inflation))
    if p_value <= _ALPHA / max(rivals, 2):
        return "worse"
    return "few rows" if len(losses.wild_rows(name, best)) else "undecided"


def has_wild_rows(losses: Losses, name: str, other: str) -> bool:
    return bool(len(losses.wild_rows(name, other)) or len(losses.wild_rows(other, name)))


def worthwhile(losses: Losses) -> float:
    """The least gain that matters, as a share of the family's measure of error."""
    after, before = losses.problem.family.error(np.array([1 - _WORTHWHILE, 1.0]))
    return float(1 - after / before)
