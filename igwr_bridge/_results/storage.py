"""What a saved model holds. docs/reference/formats.md describes it, by version."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.clock import Clock
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.version import __version__
from igwr_bridge._families import FAMILIES
from igwr_bridge._models import stated
from igwr_bridge._models.contract import Estimate, Predictor, RoleEvidence, Settings, Step, number
from igwr_bridge._models.custom import OWN
from igwr_bridge._models.fitted import Fitted, as_given
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.surfaces import Lost
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.problem import Problem, Term, columns_of, keep_columns
from igwr_bridge._problem.recipe import Recipe
from igwr_bridge._report.plain import plain

Manifest = dict[str, Any]
Parts = dict[str, Any]

_SAID = ("engine", "local_subsets", "by_coefficient", "adaptive", "optimal", "neighbours")
_ARRAYS = ("coefficients", "linear", "bandwidth", "singular")
_ASKED = ("p", "engine", "time_limit")
_ASKED_TERMS = ("include", "exclude", "absent")


@dataclass(frozen=True, eq=False)
class Saved:
    """Fits of one data set."""

    dataset: Dataset
    fits: Sequence[Fitted]
    focal: Labelled | None
    candidates: tuple[str, ...]  # the terms that there were, whether or not the problem has them


def narrowed(saved: Saved, selected: Sequence[str]) -> Saved:
    """One fit without the columns that it does not need."""
    (fitted,) = saved.fits
    problem, estimate = fitted.problem, fitted.estimate
    needed = [term.name for term in problem.terms if set(term.columns) & set(fitted.columns)]
    columns = columns_of(problem, (*selected, *needed)) or [
        c for t in problem.terms[:1] for c in t.columns
    ]
    kept, problem = [0, *(1 + c for c in columns)], keep_columns(problem, columns)
    if estimate.coefficients is not None:
        estimate = replace(estimate, coefficients=estimate.coefficients[:, kept])
    if estimate.by_coefficient:
        estimate = replace(estimate, bandwidth=np.asarray(estimate.bandwidth)[kept])
    fits = [replace(fitted, problem=problem, estimate=estimate)]
    return replace(saved, dataset=replace(saved.dataset, problem=problem), fits=fits)


def packed(saved: Saved) -> tuple[Manifest, Parts]:
    dataset, problem = saved.dataset, saved.dataset.problem
    parts = {"y": problem.y, "X": problem.X, "positions": dataset.rows}
    optional = {"weights": problem.weights, "offset": problem.offset, "groups": dataset.groups}
    parts |= {name: part for name, part in optional.items() if part is not None}
    manifest = {
        "written_by": f"igwr-bridge {__version__}",
        "formula": dataset.formula,
        "response": problem.response,
        "family": problem.family.name,
        "family_parameters": problem.family.common.parameters,
        "columns": problem.columns,
        "terms": [[term.name, term.columns] for term in problem.terms],
        "candidates": saved.candidates,
        "constant": dataset.constant,
        "weights_column": dataset.weights_column,
        "longlat": problem.longlat,
        "unit": problem.space.unit,
        "clock": problem.space.clock and asdict(problem.space.clock),
        "warnings": dataset.warnings,
        "notes": dataset.notes,
        "recipe": dataset.recipe.to_json(),
        "rows": _put_places("rows", Labelled.rows_of(dataset), parts),
        "focal": saved.focal and _put_places("focal", saved.focal, parts),
        "models": [_put_fit(f"models/{k}", fit, parts) for k, fit in enumerate(saved.fits)],
    }
    return plain(manifest), parts


def unpacked(manifest: Manifest, parts: Parts) -> Saved:
    rows = _get_places("rows", manifest, parts)
    focal = _get_places("focal", manifest, parts) if manifest["focal"] else None
    clock = Clock(**manifest["clock"]) if manifest.get("clock") else None
    if (clock is None) != (rows.places.time is None):
        raise ValueError("its times are missing")
    space = Space(rows.places.coords, bool(manifest["longlat"]), rows.places.matrix)
    problem = Problem(
        parts["y"],
        parts["X"],
        _texts(manifest["columns"]),
        tuple(Term(name, tuple(columns)) for name, columns in manifest["terms"]),
        replace(space, unit=manifest["unit"], time=rows.places.time, clock=clock),
        manifest["response"],
        family=replace(FAMILIES[manifest["family"]], **manifest.get("family_parameters", {})),
        weights=parts.get("weights"),
        offset=parts.get("offset"),
    )
    n, space = len(rows.index), problem.space
    for values in (problem.y, problem.weights, problem.offset):
        _check(values, n)
    _check(problem.X, n, len(problem.columns))
    _check(space.coords, n, 2)
    _check(space.matrix, n, n)
    dataset = Dataset(
        problem=problem,
        index=rows.index,
        rows=parts["positions"],
        geometry=rows.geometry,
        recipe=Recipe.from_json(manifest["recipe"]),
        formula=manifest["formula"],
        constant=_texts(manifest["constant"]),
        warnings=_texts(manifest["warnings"]),
        notes=_texts(manifest["notes"]),
        groups=parts.get("groups"),
        weights_column=manifest["weights_column"],
    )
    if bool(dataset.recipe.offsets) != (problem.offset is not None):
        raise ValueError("its offset is missing")
    fits = [
        _get_fit(entry, _under(f"models/{k}", parts), problem)
        for k, entry in enumerate(manifest["models"])
    ]
    return Saved(dataset, fits, focal, _texts(manifest["candidates"]))


def _check(values: np.ndarray | None, *shape: int) -> None:
    """The compiled loops trust their shapes, so nothing else may reach them."""
    if values is not None and (values.shape != shape or not np.isfinite(values).all()):
        raise ValueError("its arrays do not agree")


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values))


def _under(folder: str, parts: Parts) -> Parts:
    start = f"{folder}/"
    return {name.removeprefix(start): v for name, v in parts.items() if name.startswith(start)}


def _put_fit(folder: str, fitted: Fitted, parts: Parts) -> Manifest:
    """Add one fit's arrays to `parts`, and return its entry in the manifest."""
    estimate, settings = fitted.estimate, fitted.settings
    built_in, surface = fitted.model.name or None, estimate.predictor
    state = None if surface is None else surface.state()
    arrays = {name: getattr(estimate, name) for name in _ARRAYS}
    own = stated.of(fitted)
    arrays["std_errors"] = np.column_stack([*own.std_errors.values()]) if own.std_errors else None
    arrays |= {f"surface/{k}": v for k, v in (state or {}).items() if isinstance(v, np.ndarray)}
    parts |= {f"{folder}/{name}": np.asarray(v) for name, v in arrays.items() if v is not None}
    asked = {name: getattr(settings, name) for name in (*_ASKED, *_ASKED_TERMS)}
    refitted = built_in and not fitted.model.rival  # a rival's options may hold a graph
    entry = {
        "name": fitted.name,
        "model": built_in,
        "standardized": fitted.standardized,
        "family_parameters": fitted.problem.family.parameters,
        "asked": asked | {"options": settings.options if refitted else {}},
        **({"forecasting": True} if settings.forecasting else {}),
        **{name: getattr(estimate, name) for name in (*_SAID, "selected", "enp", "settings")},
        **{name: getattr(estimate, name) for name in ("facts", "notes", "warnings")},
        "steps": [vars(step) for step in estimate.steps],
        "evidence": {term: vars(each) for term, each in estimate.evidence.items()},
        "columns": surface and surface.columns,
        "surface": state and {k: v for k, v in state.items() if not isinstance(v, np.ndarray)},
    }
    if own.std_errors or own.roles:
        entry["stated"] = {"std_errors": list(own.std_errors), "roles": list(own.roles.items())}
    return dict(_with_infinity(entry))


def _get_fit(entry: Manifest, parts: Parts, problem: Problem) -> Fitted:
    entry, standardized = _from_infinity(entry), bool(entry["standardized"])
    model, bandwidth = MODELS[entry["model"]] if entry["model"] else OWN, parts.get("bandwidth")
    own = replace(problem.family, **entry.get("family_parameters", {}))
    problem = replace(problem, family=own.beside(problem.family))
    surface: Predictor | None = None
    if entry["surface"] is not None and model.restore is not None:
        state = entry["surface"] | _under("surface", parts)
        surface = model.restore(as_given(problem, standardized), state)
    elif entry["columns"] is not None:
        surface = Lost(_texts(entry["columns"]))
    coefficients = parts.get("coefficients") if "linear" in parts else parts["coefficients"]
    _check(coefficients, problem.n, 1 + len(problem.columns))
    _check(parts.get("linear"), problem.n)
    estimate = Estimate(
        coefficients,
        linear=parts.get("linear"),
        **{name: entry[name] for name in _SAID},
        selected=None if entry["selected"] is None else _texts(entry["selected"]),
        bandwidth=bandwidth if bandwidth is None or bandwidth.ndim else float(bandwidth),
        enp=entry["enp"],
        singular=parts.get("singular"),
        steps=tuple(map(_step, entry["steps"])),
        settings=entry["settings"],
        facts=tuple((str(label), str(text)) for label, text in entry["facts"]),
        notes=_texts(entry["notes"]),
        warnings=_texts(entry["warnings"]),
        predictor=surface,
        evidence={term: RoleEvidence(**each) for term, each in entry.get("evidence", {}).items()},
    )
    if said := entry.get("stated"):
        names = _texts(said["std_errors"])
        errors = parts["std_errors"] if names else np.empty((problem.n, 0))
        _check(errors, problem.n, len(names))
        estimate = stated.Stated(
            **vars(estimate),
            std_errors=dict(zip(names, errors.T, strict=True)),
            roles={str(term): str(role) for term, role in said["roles"]},
        )
    asked = entry["asked"]
    settings = Settings(
        **{name: asked[name] for name in (*_ASKED, "options")},
        forecasting=bool(entry.get("forecasting")),
        **{name: _texts(asked[name]) for name in _ASKED_TERMS},  # type: ignore[arg-type]
    )
    return Fitted(entry["name"], model, problem, settings, standardized, estimate)


def _step(stored: Mapping[str, Any]) -> Step:
    figures = number(stored["rss"]), number(stored["aicc"])
    return Step(_texts(stored["selected"]), *figures, tuple(map(number, stored["history"])))


def _with_infinity(value: Any) -> Any:
    """JSON has none, and it is a global fit's bandwidth."""
    if isinstance(value, Mapping):
        return {key: _with_infinity(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_infinity(item) for item in value]
    return {"$number": str(value)} if isinstance(value, float) and math.isinf(value) else value


def _from_infinity(value: Any) -> Any:
    if isinstance(value, dict):
        if list(value) == ["$number"]:
            return float(value["$number"])
        return {key: _from_infinity(item) for key, item in value.items()}
    return [_from_infinity(item) for item in value] if isinstance(value, list) else value


def _put_places(folder: str, where: Labelled, parts: Parts) -> Manifest:
    levels = range(where.index.nlevels)
    labels = pd.DataFrame(
        {f"index_{k}": _storable(where.index.get_level_values(k)) for k in levels}
    )
    if where.geometry is not None:
        labels["geometry"] = where.geometry.to_wkb().to_numpy()
    found = {"coords": where.places.coords, "distances": where.places.matrix, "labels": labels}
    found["time"] = where.places.time
    parts |= {f"{folder}/{name}": part for name, part in found.items() if part is not None}
    crs = None if where.geometry is None else where.geometry.crs
    names = [name if isinstance(name, int | None) else str(name) for name in where.index.names]
    return {"index_names": names, "crs": crs and crs.to_wkt()}


def _storable(labels: pd.Index) -> pd.Index:
    """Labels of mixed types become text."""
    kind = pd.api.types.infer_dtype(labels)
    return labels.map(str) if kind.startswith(("mixed", "unknown", "complex")) else labels


def _get_places(folder: str, manifest: Manifest, parts: Parts) -> Labelled:
    labels, entry = parts[f"{folder}/labels"], manifest[folder]
    levels = [labels[f"index_{k}"] for k in range(len(entry["index_names"]))]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    index.names = entry["index_names"]
    geometry = None
    if "geometry" in labels:
        import geopandas

        geometry = geopandas.GeoSeries.from_wkb(labels["geometry"].to_numpy(), index, entry["crs"])
    coords, matrix, time = (parts.get(f"{folder}/{n}") for n in ("coords", "distances", "time"))
    places = Places(coords, matrix, time=time)
    if places.coords is None and places.matrix is None:
        raise ValueError("its places are missing")
    _check(places.coords, len(index), 2)
    _check(places.time, len(index))
    return Labelled(places, index, geometry)
