"""What a study's table of results shows across data sets, worked out once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from igwr_bridge._base.words import joined
from igwr_bridge._report.studies import differences, ranking, tables
from igwr_bridge._report.studies.differences import in_words
from igwr_bridge._report.studies.ranking import LEVEL, MEASURES, Ranking
from igwr_bridge._report.tables.sheet import Sheet, heading
from igwr_bridge._report.text.cells import cell
from igwr_bridge._report.text.layout import fixed, number, printable

_FEW = 5  # data sets
_SCOPES = {
    "future": "the future",
    "places": "new places at the dates studied",
    "known": "known places at other dates",
}


@dataclass(frozen=True, eq=False)
class Findings:
    table: pd.DataFrame

    @cached_property
    def rankings(self) -> list[Ranking]:
        return ranking.rankings(self.table)

    @cached_property
    def differences(self) -> pd.DataFrame:
        return differences.differences(self.table, self.rankings)

    @cached_property
    def friedman(self) -> pd.DataFrame:
        return ranking.friedman_table(self.rankings)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return differences.pairs(self.rankings)

    @cached_property
    def replicates(self) -> dict[str, dict[str, pd.DataFrame]]:
        """By metric and setting."""
        return {metric: tables.by_replicate(self.table, metric) for metric in tables.METRICS}

    @property
    def main_pairs(self) -> pd.DataFrame:
        """Those with `against`, where it has scores."""
        chosen = self.pairs.index.get_level_values("against") == self.against
        return self.pairs[chosen] if chosen.any() else self.pairs

    @cached_property
    def models(self) -> list[str]:
        """With the baseline. Figures take their colours from this list, so that they agree."""
        return list(dict.fromkeys([*map(str, self.table.index.unique("model")), tables.BASELINE]))

    @property
    def against(self) -> str:
        return differences.against_of(self.table)

    def ranks(self, measure: str) -> pd.DataFrame:
        """By setting and model. Empty where the study lacks the measure."""
        found = {
            r.setting: differences.ranks(r, self.differences)
            for r in self.rankings
            if r.measure == measure and len(r.errors)
        }
        return pd.concat(found, names=["setting"]) if found else pd.DataFrame()

    def on_ranks(self, measure: str) -> str:
        return (
            f"Ranks of the {MEASURES[measure]}, 1 being lowest, over the data sets on which every "
            "model has one. Better and worse count those on which the 95% interval of the "
            f"difference from {in_words(self.against)} lies wholly on that side."
        )

    def leading(self, setting: str) -> list[str]:
        """The metrics to show first: errors, and only without any a fit in the sample."""
        had = [metric for metric, own in self.replicates.items() if setting in own]
        errors = ("coef_rmse", "cv_deviance", "cv_rmse", "cv_r2", "cv_deviance_explained")
        in_sample = [metric for metric in had if metric in ("adj_r2", "deviance_explained")]
        return [metric for metric in had if metric in errors] or in_sample

    def shown(self, setting: str, metric: str) -> tuple[pd.DataFrame, str]:
        """A metric by data set and model, for people, and its caption."""
        wide = self.replicates[metric][setting]
        means, groups = tables.means(wide), wide.groupby("dataset", sort=False)
        caption, sizes = f"{heading(metric)} by data set.", groups.size()
        shown = means.astype(object)
        if (sizes > 1).any():
            errors, counts = groups.sem(), groups.count()
            for name in sizes.index[sizes > 1]:
                shown.loc[name] = [
                    _with_error(metric, *figures, sizes[name])
                    for figures in zip(
                        means.loc[name], errors.loc[name], counts.loc[name], strict=True
                    )
                ]
            caption += " Means over replicates have their Monte Carlo standard errors in brackets."
            if ((counts > 0) & counts.lt(sizes, axis="index")).any(axis=None):
                caption += " Square brackets count the replicates, where some are missing."
        return (tables.with_averages(means, shown) if len(means) > 1 else shown), caption

    @staticmethod
    def sheet(shown: pd.DataFrame, metric: str) -> Sheet:
        """Models keep their names, and a mean with its error is set as a number."""
        header = [heading("dataset"), *(printable(str(model)) for model in shown)]
        numeric = [False] + [True] * shown.shape[1]
        return replace(Sheet.of(shown, metric), header=header, numeric=numeric)

    def verdicts(self) -> Iterator[str]:
        settings = self.table.index.unique("setting")
        for setting in settings:
            start = f"{setting}: " * (len(settings) > 1)
            own = [r for r in self.rankings if r.setting == setting]
            yield from (start + " ".join(self._verdict(r)) for r in own)
            if not own and (self.table.xs(setting)["status"] == "ok").any():
                yield (
                    f"{start}There are no held-out scores to rank, and in-sample figures cannot "
                    "rank these models. Give the setting folds = 5."
                )

    def _verdict(self, found: Ranking) -> Iterator[str]:
        measure, over, ranks = MEASURES[found.measure], len(found.errors), found.mean_ranks
        if not over:
            yield f"On no data set has every model a {measure}, so there are no ranks."
            return
        leaders = joined([in_words(model) for model in ranks.index[ranks == ranks.min()]])
        yield (
            f"Over {over} data set{'s' * (over > 1)}, the best mean rank in {measure} is "
            f"{ranks.min():.2f}, for {leaders}."
        )
        if found.measure == "cv_error" and "cv_scope" in self.table:
            scopes = self.table.xs(found.setting)["cv_scope"]
            if had := [words for scope, words in _SCOPES.items() if (scopes == scope).any()]:
                varies = ", depending on the data set" * (scopes.nunique(dropna=False) > 1)
                yield f"This verdict speaks of {' or of '.join(had)}{varies}."
        better = differences.ranks(found, self.differences)["better"].dropna()
        # The data sets that are not ranked may show gains too.
        there = f" on {'those data sets' if over > 1 else 'that data set'}" * (
            found.datasets > over
        )
        gain = f"95% interval{there} shows a gain over {in_words(self.against)}"
        if wins := [f"{in_words(model)} on {int(n)}" for model, n in better.items() if n]:
            yield f"The {gain} for {joined(wins)}."
        elif len(better):
            yield f"No model's {gain}."
        yield from _on_test(found)
        if lost := found.datasets - over:
            yield (
                f"Some model has no {measure} on {lost} more data set{'s' * (lost > 1)}. Leaving "
                "those out flatters a model that fails on the hard ones."
            )
        if partial := int(
            found.replicates.loc[found.errors.index].isna().any(axis="columns").sum()
        ):
            yield f"The ranks leave out {partial} of the replicates, where some model has no value."
        if found.absent:
            yield f"There is no {measure} to rank for {joined(list(map(in_words, found.absent)))}."


def _on_test(found: Ranking) -> Iterator[str]:
    over, models = found.errors.shape
    if len(found.replicates) > found.datasets:
        yield "The replicates of a design count as one data set."
    if not found.testable:
        yield "Friedman's test needs two data sets and two models."
        return
    how = "chi-squared" if pd.isna(found.p_permutation) else "permutation"
    p = "< 0.001" if found.decisive_p < 0.001 else f"= {number(found.decisive_p, 2)}"
    figures = f"statistic {found.statistic:.2f}, {how} p {p}"
    if found.decisive_p <= LEVEL:
        yield (
            f"Friedman's test finds that the {models} models differ ({figures}). Mean ranks more "
            f"than {found.critical_difference:.2f} apart differ by Nemenyi's test at 5%."
        )
    else:
        yield f"Friedman's test finds no difference ({figures}), which does not show there is none."
    if over < _FEW:
        yield "With so few data sets the test has little power."


def _with_error(metric: str, mean: float, error: float, count: int, replicates: int) -> str | None:
    if not count:
        return None
    text = cell(metric, mean)
    if "e" in text:
        spread = number(error, 2)
    else:
        decimals = len(text.partition(".")[2]) or (2 if abs(mean) < 100 else 0)
        text, spread = fixed(mean, decimals), fixed(error, decimals)
    return (
        text
        + f" ({spread})" * bool(spread)
        + f" [{count} of {replicates}]" * int(count < replicates)
    )
