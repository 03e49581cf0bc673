"""What a comparison supports, in a few sentences that claim only what was measured."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.spelling import argument
from igwr_bridge._base.words import joined
from igwr_bridge._scoring.differences import FEWEST_SPELLS, Losses
from igwr_bridge._scoring.metrics import NEIGHBOURS
from igwr_bridge._scoring.standing import Standing, behind, has_wild_rows, standings, worthwhile

_PATTERN = 3.0  # standard errors of Moran's I, from which residuals are said to have a pattern
_MOST_TERMS = 10
_NO_PROOF_OF_VARIATION = (
    "A gain over global regression does not show that slopes vary: spatially correlated errors "
    "alone give one."
)

_SCOPES = {
    "future": "This verdict speaks of the future: held-out rows are predicted from earlier ones.",
    "places": "This verdict speaks of new places at the dates studied, not of the future.",
    "known": (
        "This verdict speaks neither of new places nor of the future, but of known places at other "
        "dates: most held-out rows are at a place that the models were trained on."
    ),
}


@dataclass(frozen=True)
class Entrant:
    """What the verdict needs of a model that finished."""

    enp: float
    moran_i: float
    selected: tuple[str, ...] | None  # None unless it chooses one subset for all places


def verdict(
    entrants: Mapping[str, Entrant],
    n: int,
    losses: Losses | None,
    baseline: str,
    panel: bool = False,
) -> str:
    """`baseline` is global regression's name among the losses."""
    if not entrants:
        return "No model finished, so there is nothing to compare."
    if losses is None:
        unranked = (
            "In-sample figures cannot rank these models, because the most flexible one fits best. "
            f"Pass {argument('folds', 5, '--folds 5')} to score them on held-out rows."
        )
        return " ".join([unranked, *_agreement(entrants)])
    if list(entrants) == [baseline] and baseline in losses.finished:
        alone = f"Global regression predicts held-out rows with {_error(losses, baseline)}."
        return " ".join([*_scope(losses), alone])
    entrants = {name: entrant for name, entrant in entrants.items() if name != baseline}
    scored = sorted((name for name in entrants if name in losses.finished), key=losses.error)
    if not scored or baseline not in losses.finished:
        return " ".join(["No model has held-out scores, so none is ranked.", *_agreement(entrants)])
    best, against = scored[0], standings(losses, scored, baseline)
    rivals = {name: behind(losses, name, best, len(scored) - 1) for name in scored[1:]}
    level = [best, *_those(rivals, "undecided")]
    better = _those(against, "better")
    # A model that is not shown to beat global regression is no choice, if another is.
    preferred = [name for name in level if name in better] or level
    sentences = [
        *_scope(losses),
        _ranking(losses, best, rivals, baseline),
        *_against_global(losses, against, baseline),
        *_wild_rows(losses, scored, baseline),
        *_disagreements(losses, against, baseline),
        *[_NO_PROOF_OF_VARIATION] * bool(better),
        *_simplest(entrants, preferred if better else []),
        *_agreement(entrants),
        # A place's rows are not independent, so in a panel Moran's I has no simple variance.
        _residuals(best, entrants[best].moran_i, n) * (not panel),
    ]
    if unscored := [name for name in entrants if name not in scored]:
        sentences.append(f"Held-out scores are missing for {joined(unscored)}.")
    return " ".join(filter(None, sentences))


def _scope(losses: Losses) -> Iterator[str]:
    if not losses.scope:
        return
    yield _SCOPES[losses.scope]
    if losses.scope == "places":
        return
    if losses.spells is None:
        yield "All held-out rows are of one date, so what follows may not hold at another."
    elif (count := losses.spells.max() + 1) < FEWEST_SPELLS:
        yield f"With {count} held-out dates, only a gain that is alike at each can be shown."


def _those(found: Mapping[str, Standing], *kinds: Standing) -> list[str]:
    return [name for name, standing in found.items() if standing in kinds]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:#.4g}"


def _error(losses: Losses, name: str) -> str:
    return f"{losses.problem.family.wording.error} {_figure(losses.error(name))}"


def _ranking(losses: Losses, best: str, rivals: Mapping[str, Standing], baseline: str) -> str:
    error = _error(losses, best)
    if not rivals:
        return f"{best} predicts held-out rows with {error}."
    start = "Global regression aside, " * (losses.error(baseline) < losses.error(best)) + best
    level, worse, few = (_those(rivals, kind) for kind in ("undecided", "worse", "few rows"))
    if len(worse) == len(rivals):
        return f"{start} predicts held-out rows best ({error}), clearly ahead of {joined(worse)}."
    clauses = [
        f", but {joined(level)} cannot be told apart from it" * bool(level),
        f"; {_do(worse, 'predict')} worse than {best}" * bool(worse),
        f"; {_do(few, 'fall')} behind by failing badly on a few rows" * bool(few),
    ]
    return f"{start} has the lowest held-out error ({error}){''.join(clauses)}."


def _against_global(
    losses: Losses, against: Mapping[str, Standing], baseline: str
) -> Iterator[str]:
    named = f"global regression ({_error(losses, baseline)})"
    if better := _those(against, "better"):
        yield f"{_do(better, 'predict')} better than {named}."
    else:
        yield f"No model is shown to predict better than {named}."
    if worse := _those(against, "worse"):
        yield f"{_do(worse, 'predict')} worse than it."
    if equal := _those(against, "no better"):
        yield (
            f"{joined(equal)} {'is' if len(equal) == 1 else 'are'} no better than it: a gain of "
            f"more than {worthwhile(losses):.1%} is ruled out."
        )
    if unknown := _those(against, "undecided"):
        most = max(-losses.difference(name, baseline).interval()[0] for name in unknown)
        share = most / losses.error(baseline) if losses.error(baseline) else math.inf
        possible = f": a gain of up to {share:.0%} is possible" * (worthwhile(losses) < share < 1)
        yield f"There are too few data to tell whether {_do(unknown, 'predict')} better{possible}."
    if few := _those(against, "few rows"):
        yield f"For {joined(few)}, the comparison with global regression is decided by a few rows."


def _wild_rows(losses: Losses, scored: list[str], baseline: str) -> Iterator[str]:
    """Models that fail on the same rows share a sentence."""
    failing: dict[tuple[int, ...], list[str]] = {}
    for name in (*scored, baseline):
        others = scored if name == baseline else (scored[0], baseline)
        found = (losses.wild_rows(name, other) for other in others if other != name)
        if rows := next((tuple(each.tolist()) for each in found if len(each)), ()):
            failing.setdefault(rows, []).append(name)
    for rows, names in failing.items():
        those = np.array(rows)
        changes = [
            f"{'global regression' if name == baseline else name} from "
            f"{_figure(losses.error(name))} to {_figure(losses.error(name, those))}"
            for name in names
        ]
        yield (
            f"Leaving out {losses.row_names(those)} takes the "
            f"{losses.problem.family.wording.error} of {joined(changes)}."
        )


def _disagreements(losses: Losses, against: Mapping[str, Standing], baseline: str) -> Iterator[str]:
    """Without these, the table's intervals would seem to contradict the verdict."""
    unshown, reasons = [], defaultdict(list)
    for name, standing in against.items():
        gap = losses.difference(name, baseline)
        lower, upper = gap.interval()
        if standing not in ("better", "worse"):
            unshown += [name] * (not lower <= 0 <= upper and not losses.same(name, baseline))
        elif lower <= 0 <= upper:
            if has_wild_rows(losses, name, baseline):
                reasons["a few wild rows widen it"].append(name)
            elif gap.seasonal:
                reasons["the difference may not hold at other dates"].append(name)
            elif gap.regional:
                reasons["the difference is uneven, and may not hold in other areas"].append(name)
            else:
                allows = " and allows for shared training rows" * (losses.inflation > 1)
                reasons[f"it is two-sided{allows}"].append(name)
    for reason, names in reasons.items():
        yield (
            f"For {joined(names)} the paired test is clear, though the 95% interval reaches 0: "
            f"{reason}."
        )
    if unshown:
        kind = "groups" if losses.groups is not None else "places" if losses.scope else "rows"
        tried = f"{len(against)} models were tried on " * (len(against) > 1)
        given = f"{tried}{losses.units:,} {kind}" if tried else f"there are {losses.units:,} {kind}"
        if losses.spells is not None:
            given += f" and {losses.spells.max() + 1} spells of time"
        yield (
            f"For {joined(unshown)} the 95% interval leaves out 0, but that could be chance, given "
            f"that {given}."
        )


def _simplest(entrants: Mapping[str, Entrant], names: list[str]) -> list[str]:
    counted = [name for name in names if math.isfinite(entrants[name].enp)]
    if len(counted) < 2:
        return []
    simplest = min(counted, key=lambda name: entrants[name].enp)
    return [
        f"Of {joined(counted)}, the simplest is {simplest}, with {entrants[simplest].enp:.1f} "
        "effective parameters."
    ]


def _agreement(entrants: Mapping[str, Entrant]) -> list[str]:
    chosen = {name: e.selected for name, e in entrants.items() if e.selected is not None}
    if len(chosen) < 2:
        return []
    every = list(dict.fromkeys(term for terms in chosen.values() for term in terms))
    shared = [term for term in every if all(term in terms for terms in chosen.values())]
    models, each = joined(list(chosen)), "both" if len(chosen) == 2 else "all"
    if not shared:
        return [f"No term is selected by {each} of {models}."]
    disputed = [term for term in every if term not in shared]
    rest = f"; they differ on {_terms(disputed)}" if disputed else ", and nothing else"
    return [f"{models} {each} select {_terms(shared)}{rest}."]


def _residuals(name: str, moran_i: float, n: int) -> str:
    if not math.isfinite(moran_i):
        return ""
    # With k neighbours each, mostly mutual, I has a variance near 2 / (k n) under independence.
    z = (moran_i + 1 / (n - 1)) / math.sqrt(2 / (NEIGHBOURS * n))
    figure = f"(Moran's I {moran_i:z.2f})"
    if z > _PATTERN:
        return f"{name}'s residuals are still spatially correlated {figure}."
    if z < -_PATTERN:
        return (
            f"{name}'s residuals are negatively correlated {figure}, as narrow kernels make them."
        )
    return f"{name}'s residuals show no clear spatial correlation {figure}."


def _terms(terms: list[str]) -> str:
    more = [f"{len(terms) - _MOST_TERMS} more"] * (len(terms) > _MOST_TERMS)
    return joined([*terms[:_MOST_TERMS], *more])


def _do(subjects: Sequence[str], verb: str) -> str:
    return f"{joined(subjects)} {verb}{'s' * (len(subjects) == 1)}"
