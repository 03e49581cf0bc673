"""Reading a study's TOML file or dict, and checking its keys and their types."""

import inspect
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from igwr_bridge._api.choice import Entries, chosen_models, known_name
from igwr_bridge._api.compare import compare
from igwr_bridge._base.errors import InputError, one_of, suggestion, whole_number
from igwr_bridge._input.datasets import DATASETS
from igwr_bridge._input.read import read
from igwr_bridge._report.studies.tables import BASELINE
from igwr_bridge._study.entries import by_name, combined, flattened, names_only

VERSION = 1


def _keywords(function: Any) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


READING = tuple(_keywords(read))
PLACING = ("coords", "longlat", "missing", "no_data", "family", "weights", "groups", "time")
HOLDING = ("folds", "test")  # columns, by which a data set holds its own rows out
# The arguments of `compare` that a setting takes, and their defaults.
DEFAULTS = {
    name: default
    for name, default in _keywords(compare).items()
    if name not in (*PLACING, "distances", "models", "threads", "progress", "test", "truth")
}
# These depend on the columns, so a data set may give its own.
BY_DATASET = ("p", "include", "exclude", "constraints")
_SOURCE = ("file", "builtin", "design", "formula", "distances", "split_by")
_SIMULATING = ("replicates", "n", "seed", "trials")
_MOST_REPLICATES = 100_000
_KEYS = {
    "at the top of the file": ("version", "models", "against", "datasets", "settings"),
    "under [datasets.NAME]": (
        *_SOURCE,
        "data",
        *_SIMULATING,
        "values",
        "min_rows",
        *PLACING,
        *HOLDING,
        *READING,
        *BY_DATASET,
    ),
    "under [settings.NAME]": ("models", *DEFAULTS),
}
_TOP, _DATASET, _SETTING = _KEYS


@dataclass(frozen=True)
class Setting:
    models: Entries
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Study:
    folder: Path  # that paths are relative to
    datasets: dict[str, dict[str, Any]]
    settings: dict[str, Setting]
    against: str = BASELINE  # the model from which differences are taken


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where in the study a fault lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_study(spec: Path | Mapping[str, Any], models: Entries = None) -> Study:
    """`models` are those that the caller brings."""
    brought = flattened(models)
    with within(str(spec) if isinstance(spec, Path) else "spec"):
        given = _parsed(spec) if isinstance(spec, Path) else _as_toml(spec)
        if whole_number("version", given.get("version", VERSION), 1) > VERSION:
            raise InputError(
                f"It is a study file of version {given['version']}, and this igwr-bridge reads "
                f"up to {VERSION}. Upgrade igwr-bridge."
            )
        _check_keys(given, _TOP)
        datasets = {}
        for name, entry in _tables(given, "datasets").items():
            with within(f"data set {name!r}"):
                datasets[name] = _dataset(entry)
        if not datasets:
            raise InputError('It has no data set. Add [datasets.NAME], with file = "data.csv".')
        settings = _settings(given, brought, datasets)
        if not isinstance(spec, Path):
            _restore_own_options(settings, spec, by_name(brought))
        against = given.get("against", BASELINE)
        if against != BASELINE:
            known = {name: None for s in settings.values() for name in chosen_models(s.models)}
            against = known_name(against, known | {BASELINE: None}, "against")
    folder = spec.absolute().parent if isinstance(spec, Path) else Path.cwd()
    return Study(folder, datasets, settings, against)


def _restore_own_options(
    settings: Mapping[str, Setting], spec: Mapping[str, Any], brought: Mapping[str, Any]
) -> None:
    """An own model gets its options exactly as they were given."""
    for title, entry in spec.get("settings", {}).items():
        options = entry.get("options")
        for name in options if isinstance(options, Mapping) else ():
            if not isinstance(brought.get(name, ""), str):
                settings[str(title)].arguments["options"][name] = options[name]


def _as_toml(value: Any) -> Any:
    """A dict's values in the types that a file would give. The rest stay as they are."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items()}
    if type(value) in (list, tuple, range):
        return [_as_toml(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _parsed(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(
            raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError("It is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        paths = " Write a path with / or in single quotes." * (b"\\" in raw)
        raise InputError(f"It is not valid TOML: {error}.{paths}") from None


def _check_keys(entry: Iterable[str], place: str) -> None:
    for key in entry:
        if key not in _KEYS[place]:
            home = next((other for other in _KEYS if key in _KEYS[other]), None)
            if home:
                raise InputError(f"{key!r} belongs {home}.")
            hint = suggestion(key, _KEYS[place]) or f" The keys are {', '.join(_KEYS[place])}."
            raise InputError(f"There is no key {key!r} {place}.{hint}")


def _tables(given: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    tables = given.get(key, {})
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f"Give each of the {key} a name and a table of its own: [{key}.NAME].")
    return tables


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _dataset(entry: dict[str, Any]) -> dict[str, Any]:
    _check_keys(entry, _DATASET)
    if isinstance(entry.get("folds"), int):
        raise InputError(f"A number of folds belongs {_SETTING}. Here, folds names a column.")
    for key in (*_SOURCE, *HOLDING, "time"):
        if not isinstance(entry.get(key, ""), str):
            raise InputError(f"{key} must be text in quotes; got {entry[key]!r}.")
    if sum(key in entry for key in ("file", "builtin", "design", "data")) != 1:
        raise InputError('Give one of file = "data.csv", builtin = "georgia" and design = "towns".')
    for key in READING if "file" not in entry else ():
        if key in entry:
            raise InputError(f"{key} does not apply to a data set that is no file. Leave it out.")
    if "data" in entry and not hasattr(entry["data"], "columns"):
        raise InputError('data must be a data frame. For a file, give file = "data.csv".')
    if "design" in entry:
        entry = _design(entry)
    elif "seed" in entry:
        raise InputError(f"'seed' belongs {_SETTING}, or beside a design.")
    elif idle := [key for key in _SIMULATING if key in entry]:
        raise InputError(f'{idle[0]} needs a design to simulate, such as design = "towns".')
    if "builtin" in entry:
        known = DATASETS[one_of("builtin", entry["builtin"].lower(), DATASETS)]
        entry = {"formula": known.formula, "coords": list(known.coords)} | entry
    if "formula" not in entry and "design" not in entry:
        raise InputError('Say what to fit, such as formula = "y ~ ." for all columns.')
    for key in ("values", "min_rows"):
        if key in entry and "split_by" not in entry:
            raise InputError(f"{key} needs split_by, the column to split the rows by.")
    if not all(isinstance(name, str) for name in _listed(entry.get("coords", ""))):
        raise InputError('coords must be two column names, such as ["lon", "lat"].')
    if "values" in entry:
        entry = entry | {"values": _listed(entry["values"])}
        if not entry["values"]:
            raise InputError("values is empty. Leave it out to take every value.")
    return entry | {"min_rows": whole_number("min_rows", entry.get("min_rows", 0), 0)}


def _design(entry: dict[str, Any]) -> dict[str, Any]:
    for key in ("split_by", "distances", "coords", "longlat", *HOLDING):
        if key in entry:
            raise InputError(f"{key} does not apply to a design. Leave it out.")
    given = {"weights": "trials"} if "trials" in entry else {}
    count = whole_number("replicates", entry.get("replicates", 1), 1, _MOST_REPLICATES)
    seed = whole_number("seed", entry.get("seed", 0), 0)
    return (
        given | entry | {"coords": ["u", "v"], "longlat": False, "replicates": count, "seed": seed}
    )


def _settings(
    given: Mapping[str, Any], brought: list[Any], datasets: Mapping[str, Mapping[str, Any]]
) -> dict[str, Setting]:
    entries, common = _tables(given, "settings") or {"default": {}}, names_only(given.get("models"))
    listed, settings = {}, {}
    for name, entry in entries.items():
        with within(f"setting {name!r}"):
            _check_keys(entry, _SETTING)
            for title, dataset in datasets.items():
                if both := [key for key in BY_DATASET if key in entry and key in dataset]:
                    raise InputError(
                        f"The data set {title!r} gives {both[0]} too. Give it in one place."
                    )
            arguments = _with_none(entry)
            listed[name] = names_only(arguments["models"]) if "models" in entry else common
    placed = [model for models in listed.values() for model in models or ()]
    for name, entry in entries.items():
        with within(f"setting {name!r}"):
            arguments = _with_none({key: entry[key] for key in entry if key != "models"})
            settings[name] = Setting(combined(listed[name], brought, placed), arguments)
    return settings


def _with_none(entry: Mapping[str, Any]) -> dict[str, Any]:
    """TOML has no null, so the text "none" stands for it. In a list of terms it is a name."""

    def read(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return _with_none(value)
        is_none = isinstance(value, str) and value.lower() == "none" and key not in BY_DATASET
        if is_none and key == "curves":  # whose None is the default, that every term may curve
            return False
        return None if is_none else value

    return {key: read(key, value) for key, value in entry.items()}
