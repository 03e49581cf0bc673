"""A comparison's options, checked against its problem before any model runs."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from igwr_bridge._base.arrays import Ints
from igwr_bridge._base.errors import InputError, one_of, suggestion, true_or_false, whole_number
from igwr_bridge._models.contract import Engine, Model, Settings
from igwr_bridge._models.custom import as_model
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.igwr.options import Options, check_p
from igwr_bridge._models.igwr.rules import named_terms
from igwr_bridge._models.notes import listed
from igwr_bridge._models.registry import MODELS
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import Problem, columns_of, keep_columns
from igwr_bridge._scoring.folds import FoldBy, assign

PRule = Literal["aicc", "elbow", "gwl"]
Entry = str | Callable[..., Any] | Mapping[str, Callable[..., Any]]
Entries = Entry | Iterable[Entry] | None


@dataclass(frozen=True)
class Contest:
    """The one problem, and what is asked of each model."""

    problem: Problem
    models: dict[str, Model]
    settings: dict[str, Settings]  # for GWL too, where its count decides p
    p: int | PRule
    standardize: bool
    assigned: Ints | None  # each row's fold
    notes: tuple[str, ...]


def chosen_models(given: Entries) -> dict[str, Model]:
    """Built-in models by name, in any letter case; the user's own as functions, or by a dict."""
    if given is None:
        return dict(MODELS)
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",") if name.strip()]
    single = callable(given) or isinstance(given, Mapping) or not isinstance(given, Iterable)
    entries: list[Any] = [given] if single else list(given)  # type: ignore[arg-type]
    models: dict[str, Model] = {}
    for name, model in (pair for entry in entries for pair in _named(entry)):
        if name in models:
            raise InputError(f"models holds {name!r} twice. Give each model once, by its own name.")
        models[name] = model
    if not models:
        raise InputError(f"models is empty. Choose from {listed(list(MODELS))}.")
    return models


def _named(entry: Any) -> list[tuple[str, Model]]:
    if isinstance(entry, str):
        name = _known(entry, MODELS, "models")
        return [(name, MODELS[name])]
    if callable(entry):
        entry = {getattr(entry, "__name__", type(entry).__name__): entry}
    if not isinstance(entry, Mapping) or not all(map(callable, entry.values())):
        raise InputError(
            f"models takes names, functions, or a dict of functions by name; got {entry!r}."
        )
    if taken := [name for name in entry if str(name).upper() in MODELS]:
        raise InputError(f"{listed(taken)} is a built-in model's name. Give yours another.")
    return [(str(name), as_model(function)) for name, function in entry.items()]


def _known(name: Any, known: Iterable[str], option: str) -> str:
    names = list(known)
    for candidate in (name, str(name).upper()):
        if candidate in names:
            return str(candidate)
    raise InputError(
        f"{option} names {name!r}, which is no model.{suggestion(name, names)} "
        f"The models are {listed(names)}."
    )


def _options_by_model(
    given: Any, models: Mapping[str, Model], shared: Options
) -> dict[str, dict[str, Any]]:
    """Every model's own options, checked. IGWR's start from the comparison's."""
    known = {**MODELS, **models}
    for_igwr = {name: getattr(shared, name) for name in igwr.OWN_OPTIONS}
    options = {name: dict(for_igwr) if name in igwr.MODELS else {} for name in known}
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(o, Mapping) for o in given.values()):
        raise InputError(
            'options must be by model, such as {"BGWR": {"kernel": "bisquare"}}; '
            f"got {given!r}."
        )
    for name, own in given.items():
        name = _known(name, known, "options")
        options[name] |= own
        known[name].check_options(options[name])
    return options


@dataclass(frozen=True)
class Request:
    """The arguments of `compare`, checked as far as they can be without the data."""

    models: dict[str, Model]
    options: dict[str, dict[str, Any]]
    shared: Options
    p: int | PRule
    engine: Engine
    standardize: bool
    folds: int
    fold_by: FoldBy
    seed: int

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Request":
        shared, models = Options.among(given), chosen_models(given["models"])
        return cls(
            models,
            _options_by_model(given["options"], models, shared),
            shared,
            check_p(given["p"], PRule),
            one_of("engine", given["engine"], Engine),
            true_or_false("standardize", given["standardize"]),
            whole_number("folds", given["folds"], 0),
            one_of("fold_by", given["fold_by"], FoldBy),
            whole_number("seed", given["seed"], 0),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """As a comparison shows them."""
        names = ("p", "engine", "standardize", "folds", "fold_by", "seed")
        return {name: getattr(self, name) for name in names} | {"exclude": [*self.shared.exclude]}

    def contest(self, dataset: Dataset) -> Contest:
        """`exclude` takes terms from every model, so that all see the same candidates."""
        models, shared, p = self.models, self.shared, self.p
        include, exclude = named_terms(dataset.problem, replace(shared, absent=dataset.constant))
        kept = tuple(term.name for term in dataset.problem.terms if term.name not in exclude)
        if not kept:
            raise InputError("exclude leaves no term. Remove one from it.")
        problem = keep_columns(dataset.problem, columns_of(dataset.problem, kept))
        common = Settings(
            p="aicc" if p == "gwl" else p,
            include=include,
            engine=self.engine,
            time_limit=shared.time_limit,
            absent=dataset.constant + exclude,
            repeats=1 + self.folds,
        )
        settings = {name: replace(common, options=own) for name, own in self.options.items()}
        for name in sorted(models.keys() & igwr.MODELS.keys()):
            igwr.check_rules(problem, settings[name])
        selecting = any(model.uses_p for model in models.values())
        if selecting and isinstance(p, int) and not len(include) <= p <= len(kept):
            raise InputError(f"p must be from {max(1, len(include))} to {len(kept)} here; got {p}.")
        notes = []
        if shared.constraints and models.keys() - igwr.MODELS.keys():
            notes.append("The constraints bind IGWR alone.")
        if exclude:
            notes.append(f"No model was given {listed(exclude)}.")
        assigned = (
            assign(problem.space, self.folds, self.fold_by, self.seed) if self.folds else None
        )
        return Contest(problem, models, settings, p, self.standardize, assigned, tuple(notes))


def following_gwl(settings: Settings, count: float) -> Settings:
    """For p="gwl": GWL's mean count, rounded, and no fewer than the terms forced in."""
    return replace(settings, p=max(math.floor(count + 0.5), len(settings.include), 1))
