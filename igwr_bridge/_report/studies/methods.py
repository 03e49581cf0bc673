"""A study's methods, as paragraphs that an author can paste."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from igwr_bridge._base.words import joined
from igwr_bridge._report import methods, prose
from igwr_bridge._report.studies import tables
from igwr_bridge._report.studies.differences import in_words
from igwr_bridge._report.studies.findings import Findings

_ON_TESTS = (
    "Demšar, J. (2006). Statistical comparisons of classifiers over multiple data sets. Journal of "
    "Machine Learning Research 7, 1–30."
)
# Other sentences say these.
_SAID = (
    "options",
    "folds",
    "fold_by",
    "seed",
    "repeats",
    "engine",
    "p",
    "sigma",
    "max_correlation",
)
_RULES = {
    "include": "Every selected subset had to hold {}.",
    "exclude": "No model was given {}.",
    "constraints": "IGWR's subsets were subject to {}.",
    "time_limit": "Each fit was allowed {} seconds.",
    "standardize": "The predictors were not standardised.",
}


@dataclass(frozen=True)
class Design:
    """What the table of results does not say of a study."""

    methods: Mapping[str, str]  # by model
    references: Sequence[str]
    settings: Mapping[str, Mapping[str, Any]]  # by setting: all its arguments
    changed: Mapping[str, Mapping[str, Any]]  # those that are no defaults
    holding: Sequence[
        str
    ] = ()  # sentences on data sets' replicates, formulas, rules and held-out rows
    # By setting and model: the settings that all its fits had.
    stated: Mapping[str, Mapping[str, Mapping[str, Any] | None]] = field(default_factory=dict)


def paragraphs(found: Findings, design: Design) -> list[str]:
    count = tables.dataset_names(found.table).nunique()
    available = found.table.index[found.table["status"] != "unavailable"].unique("model")
    compared = {name: text for name, text in design.methods.items() if name in available}
    compared = compared or dict(design.methods)
    opening = (
        f"We compared {joined(list(map(in_words, compared)))} on {count:,} data "
        f"set{'s' * (count > 1)}, giving all models the same rows, scaling and distances."
    )
    each = [
        [opening, *design.holding],
        [methods.named(name, method) for name, method in compared.items()],
        *(list(_on_setting(name, design, found.against)) for name in design.settings),
        list(_on_scores(found)),
        [*_on_engines(found), methods.SOFTWARE],
    ]
    return [text for sentences in each if (text := " ".join(filter(None, sentences)))]


def references(found: Findings, design: Design) -> list[str]:
    return sorted([*design.references, *[_ON_TESTS] * bool(len(found.friedman))])


def _on_setting(name: str, design: Design, against: str) -> Iterator[str]:
    changed, settings = design.changed[name], design.settings[name]
    options, stated = changed.get("options") or {}, design.stated.get(name, {})
    if len(design.settings) > 1:
        yield f"The setting “{name}” had {joined(list(map(in_words, stated)))}."
    for model, settled in stated.items():
        # The options of an R function arrive serialised.
        given = {k: v for k, v in options.get(model, {}).items() if not isinstance(v, bytearray)}
        own = {**(settled or {}), **given}
        if settled and "horizon" in settled:  # there it has its unit
            own["horizon"] = settled["horizon"]
        weighs_roles = own.pop("weighs_roles", False)
        yield (
            prose.on_settings(model, own, weighs_roles) if settled else prose.on_options(model, own)
        )
    for key, value in changed.items():
        if key not in _SAID:
            sentence = _RULES.get(key, f"The option “{key}” was set to {{}}.")
            yield sentence.format(prose.in_words(value))
    if settings["p"] == "gwl":
        yield "The models that select took their number of terms from GWL's mean number."
    if settings["folds"]:
        yield methods.on_folds(settings, False, None if against == tables.BASELINE else against)


def _on_scores(found: Findings) -> Iterator[str]:
    if any(ranking.measure == "coef_rmse" for ranking in found.rankings):
        yield (
            "On simulated data, the true error is the root mean squared error of the slopes over "
            "all observations and candidate terms."
        )
    if "design" in found.table:
        yield (
            "We give means over replicates with their Monte Carlo standard errors, and differences "
            "between models with 95% t-intervals, paired by replicate."
        )
    if (found.differences["lower"].notna() & (found.differences["replicates"] == 1)).any():
        yield (
            f"On a single sample, differences in held-out error from {in_words(found.against)} "
            "were paired by row, and their 95% intervals allow for spatially correlated errors."
        )
    if len(found.friedman):
        once = ", each simulated design counting once" * ("design" in found.table)
        yield (
            f"Models were ranked within each data set on which all had a score{once}, and compared "
            "by Friedman's test, corrected for ties, and by Nemenyi's critical difference at 5% "
            "(Demšar 2006). Pairs of models were compared by Wilcoxon's signed-rank test on their "
            "relative differences, with Holm's correction."
        )


def _on_engines(found: Findings) -> Iterator[str]:
    ran = found.table["engine"].dropna().reset_index().drop_duplicates(["engine", "model"])
    for engine, own in ran.groupby("engine", sort=False):
        models = joined(list(map(in_words, own["model"])))
        yield f"We ran {models} in {methods.engine_in_words(str(engine))}."
