"""A paragraph of methods that an author can paste, from what really ran."""

import math
import platform
import re
from collections.abc import Iterable, Mapping
from typing import Any

from igwr_bridge._base.clock import Clock
from igwr_bridge._base.version import __version__
from igwr_bridge._base.words import joined
from igwr_bridge._report import prose
from igwr_bridge._report.content import Content, ModelContent

SOFTWARE = f"The analysis used igwr-bridge {__version__} on Python {platform.python_version()}."


def of_content(content: Content) -> tuple[str, list[str]]:
    """The paragraph, and its references."""
    problem, settings = content.dataset.problem, content.settings
    prior = ["prior weights"] * (problem.weights is not None)
    prior += ["an offset"] * (problem.offset is not None)
    kind, link = problem.family.wording.modelled_as, problem.family.link.name
    manner = f" as {kind} with a {link} link" * bool(kind)
    sentences = [
        f"We modelled {problem.response}{manner} on {problem.n:,} observations "
        f"and {len(problem.terms)} candidate term{'s' * (len(problem.terms) > 1)} "
        f"({content.dataset.formula}), with {joined([*prior, f'{problem.space.kind} distances'])}."
    ]
    sentences += [*_on_time(content), *_on_theta(content)]
    if content.kind == "comparison":
        scaling = "standardised predictors" if settings["standardize"] else "predictors"
        sentences.append(f"All models had the same rows, {scaling} and distances.")
    sentences += [_on_model(name, m, problem.space.clock) for name, m in content.models.items()]
    if content.held_out is not None:
        shared = not (settings.get("test") or content.held_out.future)
        sentences.append(on_folds(settings, content.dataset.groups is not None))
        sentences.append(
            f"Differences in held-out {content.held_out.measure} were paired by row; their 95% "
            "intervals allow for spatially correlated errors"
            f"{' and for shared training rows' * shared}. Each "
            "model was tested against global regression by a one-sided paired sign-flip test at "
            "5%, with Bonferroni's correction for the number of models."
        )
    cited = references(model.references for model in content.models.values())
    return " ".join([*sentences, SOFTWARE]), cited


def _on_time(content: Content) -> list[str]:
    time, clock = content.dataset.problem.space.time, content.dataset.problem.space.clock
    if time is None or clock is None:
        return []
    said = [
        f"The observations' times ({clock.name}) ran from {clock.text(time.min())} to "
        f"{clock.text(time.max())}, and scales in time are in {clock.unit}."
    ]
    blind = [name for name, model in content.models.items() if not model.further.temporal]
    return said + ([f"{joined(blind)} took no account of time."] if blind else [])


def _on_theta(content: Content) -> list[str]:
    each = {name: model.further.theta for name, model in content.models.items()}
    shapes = [f"{_theta(theta)} in {name}" for name, theta in each.items() if not math.isnan(theta)]
    if not shapes:
        return []
    said = (
        "The variance was μ + μ²/θ. The shape θ was estimated with each model, and AICc counts it: "
        f"it was {joined(shapes)}."
    )
    common = _theta(content.dataset.problem.family.common.parameters["theta"])
    return [said, f"All deviances are at the global regression's θ, which was {common}."]


def _theta(theta: float) -> str:
    return "infinite" if math.isinf(theta) else f"{theta:.3g}"


def references(each: Iterable[Iterable[str]]) -> list[str]:
    return sorted({reference for own in each for reference in own})


def folds_in_brief(settings: Mapping[str, Any], grouped: bool) -> str:
    if settings.get("test"):
        return f"a test set of {settings['test']:,} rows"
    folds, repeats, own = (
        settings["folds"],
        settings.get("repeats", 1),
        settings["fold_by"] == "own",
    )
    kinds = {
        "random": "random folds",
        "blocks": "spatial blocks",
        "own": f"given fold{'s' * (folds > 1)}",
    }
    if settings["fold_by"] == "time":
        return (
            f"{folds} period{'s, each' if folds > 1 else ','} predicted from earlier rows"
            * bool(folds)
        )
    kind = kinds[settings["fold_by"]] + " of whole groups" * grouped
    said = [
        f"{folds} {kind}",
        f"{repeats} times" * (repeats > 1),
        f"seed {settings['seed']}" * (not own),
    ]
    return ", ".join(filter(None, said)) * bool(folds)


def on_folds(settings: Mapping[str, Any], grouped: bool, other: str | None = None) -> str:
    """`other` is the model from which differences are taken, if not global regression."""
    against = f"against {other or 'a global regression on all terms'}."
    if settings.get("test"):
        brief = folds_in_brief(settings, grouped)
        return f"Prediction was assessed on {brief}, {against}"
    against = f"with selection and bandwidths redone in every fold, {against}"
    if settings["fold_by"] == "own":
        brief = folds_in_brief(settings, grouped)
        return f"Prediction was assessed by cross-validation ({brief}), {against}"
    if settings["fold_by"] == "time":
        return (
            "Prediction was assessed forward in time: the rows were cut into "
            f"{settings['folds'] + 1} periods of about equal size, and each but the first was "
            f"predicted from the earlier rows alone, {against}"
        )
    kind = "random" if settings["fold_by"] == "random" else "spatially blocked"
    repeats = settings.get("repeats", 1)
    how = [f"seed {settings['seed']}", *[f"{repeats} repeats"] * (repeats > 1)]
    return (
        f"Prediction was assessed by {kind} {settings['folds']}-fold cross-validation "
        f"({', '.join(how + ['groups kept whole'] * grouped)}), {against}"
    )


def named(name: str, method: str) -> str:
    """A model's sentence, with the name that its tables have."""
    if not method:
        return f"{name} was our own model."
    if re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", method, re.IGNORECASE):
        return method
    if method[0].islower():
        return f"For {name}, {method}"
    return f"{method} We call this fit “{name}”."


def engine_in_words(engine: str) -> str:
    return {"native": "igwr-bridge's own implementation", "user": "our own code"}.get(
        engine, engine
    )


def _on_model(name: str, model: ModelContent, clock: Clock | None) -> str:
    stated = prose.stated(model.settings, clock)
    if isinstance(width := model.settings.get("bandwidth"), int | float) and not stated.get(
        "criterion"
    ):
        stated["bandwidth"] = width
    how = prose.on_settings("It", stated, model.weighs_roles)
    if isinstance(timed := model.settings.get("time"), Mapping):
        how = " ".join(filter(None, [how, prose.on_smooths_of_time(timed)]))
    if clock and model.further.temporal and stated.keys() & {"estimator", "n_estimators"}:
        how = f"It also had each row's time. {how}"
    ran = f"It ran in {engine_in_words(model.engine)}." * (model.engine != "user" or bool(how))
    return " ".join(filter(None, [named(name, model.method), how, ran]))
