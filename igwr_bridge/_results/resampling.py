"""A fit's stability and its tests of variation, as labelled tables."""

from collections.abc import Sequence

import pandas as pd

from igwr_bridge._base.errors import InputError, Lacking, warn, whole_number
from igwr_bridge._base.spelling import argument
from igwr_bridge._models.contract import Smoother
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._scoring import stability, variation

# The fewest and the most. With fewer than 19, no p-value could reach 0.05.
_REPLICATES = {"stability": (1, 10_000), "test_variation": (19, 100_000)}


def checked_replicates(method: str, replicates: int) -> int:
    return whole_number(f"{method}'s replicates", replicates, *_REPLICATES[method])


def stability_table(
    fitted: Fitted, candidates: Sequence[str], replicates: int, seed: int
) -> pd.DataFrame:
    replicates, seed = checked_replicates("stability", replicates), whole_number("seed", seed, 0)
    terms, settings = [term.name for term in fitted.problem.terms], fitted.settings
    if not (fitted.model.uses_p or fitted.model.selects_locally):
        raise Lacking(f"{fitted.name} selects no terms, so it has no stability to measure.")
    if set(candidates) - {*terms, *settings.absent}:
        raise InputError(
            "A saved model holds only its selected terms, and stability needs every candidate. "
            "Fit the model again."
        )
    shares = stability.stability(fitted, replicates, seed)
    if shares.failures:
        warn(
            f"{len(shares.failures)} of {replicates} subsamples did not finish, and are left out. "
            f"The first: {shares.failures[0]}"
        )
    columns = {"selected": shares.selected, "varying": shares.varying}
    columns |= {"curved": shares.curved} if fitted.estimate.evidence else {}
    if fitted.estimate.evidence and fitted.model.temporal and fitted.problem.space.time is not None:
        columns["temporal"] = shares.temporal
    table = pd.DataFrame(columns, [INTERCEPT, *terms])
    table = table.reindex(pd.Index([INTERCEPT, *candidates], name="term"), fill_value=0.0)
    return table if fitted.estimate.by_coefficient else table.iloc[1:, :1]


def variation_table(fitted: Fitted, replicates: int, seed: int) -> pd.DataFrame:
    replicates = checked_replicates("test_variation", replicates)
    smoother = fitted.uncertain
    if not isinstance(smoother, Smoother):
        raise Lacking(f"This {fitted.name} fit has no test of variation.{_instead(fitted)}")
    found = variation.variation_test(fitted, smoother, replicates, whole_number("seed", seed, 0))
    index = pd.Index([INTERCEPT, *smoother.columns], name="coefficient")
    return pd.DataFrame(found, index, ["statistic", "p_value"])


def _instead(fitted: Fitted) -> str:
    if not fitted.estimate.evidence:
        return ""
    if fitted.model.uses_p:
        return " Read p_varying in its roles: the posterior probability that each term varies."
    return (
        f" Its slopes are all constant. Fit {argument('model', 'IGWR-GP')}, and read p_varying in "
        "its roles."
    )
