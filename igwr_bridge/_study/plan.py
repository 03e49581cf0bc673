"""A study's cells: every one checked, and named by all that decides its numbers."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from igwr_bridge._api.choice import known_name
from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Ints
from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._models.contract import Model
from igwr_bridge._models.custom import OWN
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.registry import MODELS
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import INTERCEPT, Problem
from igwr_bridge._problem.truth import Truth, on_unscored
from igwr_bridge._report.prose import in_words
from igwr_bridge._scoring.folds import Scope
from igwr_bridge._study.cell import checked, kept_whole
from igwr_bridge._study.data import datasets_of, replicates_of
from igwr_bridge._study.entries import by_name
from igwr_bridge._study.own import Own
from igwr_bridge._study.software import packages_of
from igwr_bridge._study.spec import BY_DATASET, DEFAULTS, Study, within

Versions = Mapping[str, str | None]

_FAMILIES = {"gaussian": "Gaussian", "poisson": "Poisson", "quasipoisson": "quasi-Poisson"}
_FAMILIES["negbin"] = "negative binomial"
_RULES = {
    "p": "the number of terms was set to {}",
    "include": "every selected subset had to hold {}",
    "exclude": "no model was given {}",
    "constraints": "IGWR's subsets were subject to {}",
    "weights": "the rows were weighted by {}",
    "groups": "any folds kept the groups of {} whole",
    "time": "each row's time was its {}",
}


def digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _hash(values: np.ndarray | None) -> str | None:
    return (
        None
        if values is None
        else hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()
    )


@dataclass(frozen=True, eq=False)
class Part:
    """A data set, one part of a split one, or one replicate of a design."""

    name: str
    dataset: Dataset
    own: tuple[str, ...] = ()  # the arguments that it gives itself
    holding: tuple[str, ...] = ()  # sentences on its source, rules and held-out rows
    design: str | None = None  # of a replicate: the name that the study gives them all
    truth: Truth | None = None

    @cached_property
    def digest(self) -> str:
        """Of the numbers that the models see: a change elsewhere in the file costs nothing."""
        problem = self.dataset.problem
        arrays: tuple[Any, ...] = (problem.y, problem.X, problem.coords, problem.space.matrix)
        hashes = [_hash(a) for a in arrays]
        terms = [[term.name, [problem.columns[c] for c in term.columns]] for term in problem.terms]
        known = [hashes, problem.longlat, problem.response, terms, self.dataset.constant]
        further: list[Any] = [
            _hash(a) for a in (problem.weights, problem.offset, self.dataset.groups)
        ]
        if self.dataset.folds is not None:
            further.append(_hash(self.dataset.folds.codes))
        if (test := self.dataset.test) is not None:
            rows = test.dataset.problem
            arrays = (
                rows.y,
                rows.X,
                rows.weights,
                rows.offset,
                test.places.coords,
                test.places.matrix,
            )
            further += [_hash(a) for a in (*arrays, rows.space.matrix)]
        further += [[name, _hash(values)] for name, values in (self.truth or {}).items()]
        if problem.space.time is not None:
            further += ["time", _hash(problem.space.time), test and _hash(test.places.time)]
        plain = problem.family.least_squares and not any(further)
        return digest(known if plain else [*known, problem.family.name, further])

    @cached_property
    def polygons(self) -> str:
        """Their hash. They decide only the cells whose neighbours are those that touch."""
        import shapely

        test = self.dataset.test
        holders = [self.dataset.problem.space, *([test.places] if test else [])]
        shapes = [
            each for holder in holders if (each := getattr(holder, "shapes", None)) is not None
        ]
        return digest([shapely.to_wkb(np.asarray(each), hex=True).tolist() for each in shapes])


@dataclass(frozen=True, eq=False)
class Group:
    """The models of one data set and setting: what one call of `compare` would run."""

    source: Part
    setting: str
    models: Mapping[str, Model]  # by the names that the study gives them
    arguments: dict[str, Any]  # with `options` under those names
    notes: tuple[str, ...]
    own: Mapping[str, Own] = field(default_factory=dict)
    scope: Scope = ""  # what the held-out rows stand for
    together: Ints | None = None  # the groups that the folds keep whole


@dataclass(frozen=True, eq=False)
class Cell:
    source: Part
    model: str  # a built-in model's own name, or that of an own model
    arguments: dict[str, Any]
    software: dict[str, str | None]
    lasso: "Cell | None" = None  # the GWL cell whose counts give p
    own: Own | None = None

    @property
    def inputs(self) -> dict[str, Any]:
        setting = _storable({"model": None if self.own else self.model, **self.arguments})
        inputs = {"data": self.source.digest, "setting": setting, "software": self.software}
        options = self.arguments.get("options", {}).get(self.model, {})
        if isinstance(options.get("neighbours"), str):
            inputs["polygons"] = self.source.polygons
        return inputs | ({"own model": self.own.digest} if self.own else {})

    @cached_property
    def key(self) -> str:
        return digest(self.inputs)[:32]


Plan = dict[Group, list[Cell]]  # the cells are in the order of the group's models


def _storable(value: Any) -> Any:
    """As JSON, which has no infinity."""
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    if isinstance(value, list | np.ndarray):
        return [_storable(item) for item in (value if isinstance(value, list) else value.tolist())]
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"A built-in model's settings in a study are numbers, text and lists of them; got a "
            f"{type(value).__name__}."
        )
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def groups_of(study: Study) -> list[Group]:
    """Read all the data, and check every setting against every data set."""
    groups: list[Group] = []
    names: set[str] = set()
    warned: set[str] = set()
    packed: dict[str, dict[str, Own]] = {}  # by setting
    for entry_name, entry in study.datasets.items():
        progress.report(f"checking {entry_name}")
        own = {key: entry[key] for key in BY_DATASET if key in entry}
        if "design" in entry:
            design, (datasets, truths) = entry_name, replicates_of(entry_name, entry)
        else:
            design, datasets, truths = None, datasets_of(entry_name, entry, study.folder), {}
        holding = (*_on_holding(entry_name, entry), *_on_rules(entry_name, entry, datasets))
        for name, dataset in datasets.items():
            if name in names:
                raise InputError(f"Two data sets are named {name!r}. Rename one.")
            names.add(name)
            source = Part(name, dataset, tuple(own), holding, design, truths.get(name))
            for title, setting in study.settings.items():
                arguments = setting.arguments | own
                with within(f"setting {title!r} on data set {name!r}"):
                    schedule = checked(dataset, setting.models, arguments)
                    arguments |= _options(arguments, schedule.models)
                    if title not in packed:
                        packed[title] = _own_models(setting.models, arguments.get("options", {}))
                said = dataset.warnings + dataset.notes + schedule.warnings + schedule.notes
                unscored = _unscored(entry_name, source.truth, schedule.problem)
                for sentence in set(unscored) - warned:
                    warn(sentence)
                warned.update(unscored)
                said += unscored
                scope = schedule.partition.scope if schedule.partition else ""
                rest = said, packed[title], scope, kept_whole(dataset, schedule)
                groups.append(Group(source, title, schedule.models, arguments, *rest))
    if taken := [g.source.design for g in groups if g.source.design in names]:
        raise InputError(f"Two data sets are named {taken[0]!r}. Rename one.")
    order = {title: k for k, title in enumerate(study.settings)}
    return sorted(groups, key=lambda group: order[group.setting])


def _options(arguments: Mapping[str, Any], models: Mapping[str, Model]) -> dict[str, Any]:
    """Under the models' names as the study spells them."""
    options: dict[str, dict[str, Any]] = {}
    for name, own in (arguments.get("options") or {}).items():
        options.setdefault(known_name(name, {**MODELS, **models}, "options"), {}).update(own)
    return {"options": options} if options else {}


def _own_models(entries: Any, options: Mapping[str, Any]) -> dict[str, Own]:
    return {
        name: Own.of(name, entry, options.get(name, {}))
        for name, entry in by_name(entries).items()
        if not isinstance(entry, str)
    }


def _on_holding(name: str, entry: Mapping[str, Any]) -> tuple[str, ...]:
    said = {"folds": "the folds given by", "test": "the test rows marked by"}
    if "design" in entry:
        count, seed = entry["replicates"], entry["seed"]
        family = _FAMILIES.get(entry.get("family", ""), entry.get("family"))
        seeds = f"seeds {seed} to {seed + count - 1}" if count > 1 else f"seed {seed}"
        return (
            f"For {name}, we simulated {count:,} replicate{'s' * (count > 1)} of igwr-bridge's "
            f"design “{entry['design']}”, with {seeds}"
            + (f", on {entry['n']:,} observations" if entry.get("n") else "")
            + (f", with a {family} response." if family else "."),
        )
    return tuple(
        f"For {name}, prediction was assessed on {rows} the column {entry[key]!r}."
        for key, rows in said.items()
        if key in entry
    )


def _on_rules(name: str, entry: Mapping[str, Any], datasets: Mapping[str, Dataset]) -> list[str]:
    """What a data set gives itself, which no sentence on a setting says."""
    said = [text.format(in_words(entry[key])) for key, text in _RULES.items() if entry.get(key)]
    if "design" not in entry or "formula" in entry:
        first = next(iter(datasets.values()))
        family, formulas = first.problem.family, {each.formula for each in datasets.values()}
        formula = first.formula if len(formulas) == 1 else entry["formula"]
        kind = f" in the {_FAMILIES.get(family.name, family.name)} family"
        said.insert(0, f"the formula was {formula}{kind * (not family.least_squares)}")
    return [f"For {name}, {'; '.join(said)}."] * bool(said)


def _unscored(name: str, truth: Truth | None, problem: Problem) -> tuple[str, ...]:
    """`problem` is without the terms that a setting or the data set excludes."""
    scored = (INTERCEPT, *problem.columns)
    lost = [key for key, values in (truth or {}).items() if key not in scored and values.any()]
    return (f"{name}: {on_unscored(lost)}",) * bool(lost)


def plan_for(groups: Iterable[Group], installed: Callable[[list[str]], Versions]) -> Plan:
    """`installed` gives the versions of packages on the machines that will do the work."""
    wanted = {group: [_cell(group, name) for name in group.models] for group in groups}
    cells = [each for own in wanted.values() for cell in own for each in (cell, cell.lasso) if each]
    versions = installed(sorted({package for cell in cells for package in cell.software}))
    for cell in cells:
        cell.software.update({package: versions[package] for package in cell.software})
    return wanted


def _cell(group: Group, name: str) -> Cell:
    """Its software's versions are yet to be filled in.

    A built-in model under another name has the cell that it would have under its own.
    """
    own = group.own.get(name)
    model = OWN if own else group.models.get(name, MODELS.get(name))
    assert model is not None
    arguments = _bearing(name, model, group.arguments)
    lasso = _cell(group, "GWL") if arguments.get("p") == "gwl" else None
    software = dict.fromkeys(packages_of(model, arguments))
    return Cell(group.source, name if own else model.name, arguments, software, lasso, own)


def _bearing(name: str, model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that bear on this model. So two settings share a model that neither changes.

    Defaults are left out, so that a new option does not rename every stored cell.
    """
    after_gwl = given.get("p") == "gwl"
    # An own model's options are packed with it.
    involved = {name: model} if model is not OWN else {}
    involved |= {"GWL": MODELS["GWL"]} if model.uses_p and after_gwl else {}
    idle = {
        *(option for option in igwr.OWN_OPTIONS if option not in model.arguments),
        *(() if model.uses_p or (model is OWN and not after_gwl) else ("p",)),
        *(() if any(each.package for each in involved.values()) else ("engine",)),
        *(() if given.get("folds") else ("fold_by", "seed", "repeats")),
    }
    options = given.get("options") or {}
    options = {each.name: options[key] for key, each in involved.items() if options.get(key)}
    kept = {**given, "options": options or None}
    return {k: v for k, v in kept.items() if k not in idle and v != DEFAULTS[k] and v != []}
