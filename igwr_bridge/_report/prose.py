"""A model's settings in the words of a paper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from igwr_bridge._base.clock import Clock
from igwr_bridge._base.words import joined

# The settings that a paper states, whether or not they were given.
_STATED = (
    *("estimator", "kernel", "adaptive", "criterion", "min_bandwidth", "p", "sigma"),
    *("max_correlation", "roles", "bandwidths", "curves", "neighbours"),
    *("n_estimators", "max_features", "min_samples_leaf", "seed"),
    *("robust", "temporal", "distance", "tau", "lambda", "ksi", "past_only", "holdout", "horizon"),
)
_CRITERIA = {
    "cv": "leave-one-out cross-validation",
    "aicc": "the corrected Akaike information criterion (AICc)",
    "aic": "the Akaike information criterion (AIC)",
    "bic": "the Bayesian information criterion (BIC)",
    "fREML": "fast REML",
    "elbow": "the elbow of the residual sum of squares",
    "gwl": "GWL's mean number of terms",
}
_ROBUST = (
    "robust refits at that bandwidth, in which residuals beyond 2 root mean squared errors lost "
    "weight and those beyond 3 had none"
)
_HELD_OUT = {"row": "each row", "place": "all rows of each place", "future": "all later rows"}
_FOREST = {
    "n_estimators": "{} trees",
    "max_features": "a share of {} of the columns at each split",
    "min_samples_leaf": "a minimum leaf size of {}",
    "seed": "the seed {}",
}


def stated(settings: Mapping[str, Any], clock: Clock | None) -> dict[str, Any]:
    """Those of a fit's settings that a paper states."""
    found = {key: value for key, value in settings.items() if key in _STATED}
    if "distance" not in found:  # the spatial error model estimates a lambda of another kind
        found.pop("lambda", None)
    if clock and found.get("horizon"):
        found["horizon"] = f"{in_words(found['horizon'])} {clock.unit}"
    return found


def on_settings(subject: str, settings: Mapping[str, Any], weighs_roles: bool = False) -> str:
    """A sentence; empty if there is nothing to say. Any setting has words, however plain."""
    left = dict(settings)
    used = [*_on_kernel(left), *_on_selection(left, weighs_roles), *_on_roles(left, weighs_roles)]
    used += _on_time(left)
    if left.pop("robust", None):
        used.append(_ROBUST)
    if estimator := left.pop("estimator", None):
        used.append(f"the estimator {estimator}")
    if neighbours := left.pop("neighbours", None):
        kinds = {"queen": "queen contiguity", "rook": "rook contiguity", "graph": "a given graph"}
        used.append(kinds.get(neighbours) or f"the {in_words(neighbours)} nearest neighbours")
    if "n_estimators" in left:
        used += [words.format(in_words(left.pop(k))) for k, words in _FOREST.items() if k in left]
    return on_options(subject, left, used)


def on_smooths_of_time(sizes: Mapping[str, Any]) -> str:
    """The GAM's, from the sizes of their bases."""
    parts = {
        "k": "a first-order smooth of time",
        "drift": "a shrunken linear trend",
        "dates": "a random effect of the date",
        "k_joint_place": "a tensor-product interaction of place and time",
    }
    had = [words for key, words in parts.items() if sizes.get(key)]
    return f"It also had {joined(had)}." if had else ""


def on_options(subject: str, options: Mapping[str, Any], before: Sequence[str] = ()) -> str:
    """For options whose meaning we do not know, such as an own model's."""
    used = [*before, *(f"the option “{k}” set to {in_words(v)}" for k, v in options.items())]
    return f"{subject} used {joined(used)}." if used else ""


def in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return joined([f"{in_words(item)} for {key}" for key, item in value.items()] or ["none"])
    if isinstance(value, list | tuple):
        return joined([in_words(item) for item in value] or ["none"])
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())


def _on_kernel(left: dict[str, Any]) -> Iterator[str]:
    kernel, adaptive = left.pop("kernel", None), left.pop("adaptive", None)
    criterion, least = left.pop("criterion", None), left.pop("min_bandwidth", None)
    width = left.pop("bandwidth") if isinstance(left.get("bandwidth"), int | float) else None
    if criterion and kernel is None and adaptive is None:  # a spline model has no kernel
        yield f"a smoothness chosen by {_CRITERIA.get(criterion, criterion)}"
        criterion = None
    words = [{True: "adaptive", False: "fixed"}.get(adaptive), str(kernel or ""), "kernel"]
    said = " ".join(filter(None, words)).replace("gaussian", "Gaussian")
    unit = " neighbours" * bool(adaptive)
    if width is not None:
        said += f" with a bandwidth of {width:g}{unit}"
    elif criterion:
        floor = f" of at least {in_words(least)}{unit}" if least else ""
        by_row = criterion != "cv" or left.get("holdout", "row") in ("row", None)
        how = _CRITERIA.get(criterion, criterion) if by_row else "cross-validation"
        said += f" with a bandwidth{floor} chosen by {how}"
    if said != "kernel":
        yield f"{'an' if said[0] in 'aeiou' else 'a'} {said}"


def _on_time(left: dict[str, Any]) -> Iterator[str]:
    distance, tau, share, angle = (left.pop(k, None) for k in ("distance", "tau", "lambda", "ksi"))
    if distance == "gwmodel" or share is not None or angle is not None:
        known = [f"{k} = {in_words(v)}" for k, v in (("λ", share), ("ξ", angle)) if v is not None]
        yield "GWmodel's distance in space and time" + f" ({', '.join(known)})" * bool(known)
    elif distance or tau is not None:
        yield "the distance √(ds² + τ dt²)" + f" with τ = {in_words(tau)}" * (tau is not None)
    if left.pop("past_only", None):
        yield "no weight on later rows"
    holdout, horizon = left.pop("holdout", None), left.pop("horizon", None)
    if holdout:
        yield f"a cross-validation that left out {_HELD_OUT.get(holdout, holdout)}"
    if horizon:
        yield f"a forecast horizon of {in_words(horizon)}"
    if (temporal := left.pop("temporal", None)) not in (True, None):
        yield (
            f"effects of time allowed for {in_words(temporal)}"
            if temporal
            else "no effects of time"
        )


def _on_selection(left: dict[str, Any], weighs_roles: bool) -> Iterator[str]:
    p, sigma = left.pop("p", None), left.pop("sigma", None)
    if isinstance(p, int):
        yield f"exactly {p} term{'s' * (p != 1)}"
    elif weighs_roles:  # it computes no AICc and no BIC
        yield from ["stronger evidence for each role"] * (p == "bic")
    elif p:
        yield f"the number of terms given by {_CRITERIA.get(p, p)}"
    if isinstance(sigma, int | float):
        yield f"a noise scale σ of {sigma:g}"
    elif sigma == "cv":
        yield f"a noise scale σ chosen by {_CRITERIA['cv']}"
    elif sigma:
        yield (
            "a noise scale σ of 1 (or, where that degenerated or predicted clearly worse, one "
            f"chosen by {_CRITERIA['cv']})"
        )
    if limit := left.pop("max_correlation", None):
        yield f"a limit of {limit:g} on the correlation between selected terms"


def _on_roles(left: dict[str, Any], weighs_roles: bool) -> Iterator[str]:
    scale = "range" if weighs_roles else "bandwidth"
    for term, role in (left.pop("roles", None) or {}).items():
        yield f"the term {term} fixed as {role}"
    for term, width in (left.pop("bandwidths", None) or {}).items():
        yield f"a {scale} for {term} fixed at {in_words(width)}"
    if (curves := left.pop("curves", None)) not in (True, None):
        yield f"curves only for {in_words(curves)}" if curves else "no curves"
