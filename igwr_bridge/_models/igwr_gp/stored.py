"""All that a fitted IGWR-GP consists of, and its stored form. Nothing is estimated on loading."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._models.contract import State
from igwr_bridge._models.igwr_gp.setting import Units, positions, term_numbers, with_time
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.design import CONSTANT, Design, TermColumns
from igwr_bridge._numerics.gp.fields import Omitted
from igwr_bridge._numerics.gp.matern import POLYNOMIALS, Matern, Process, SpaceTime
from igwr_bridge._numerics.gp.noise import VarianceTrend
from igwr_bridge._numerics.gp.periods import Periods
from igwr_bridge._numerics.gp.places import StudyArea, distinct_places
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.sites import at_sites
from igwr_bridge._numerics.gp.terms import INTERCEPT, CurveBasis, TermBasis
from igwr_bridge._numerics.gp.vecchia import Errors
from igwr_bridge._problem.problem import Problem, columns_of, keep_columns

_BASIS = ("knots", "masses", "analysis", "eigenvalues", "means")
_NUMBERS = ("dispersion", "optimism", "residual_df")
_MOST_NEIGHBOURS = 1000


@dataclass(frozen=True, eq=False)
class ProcessModel:
    """The posterior's terms go by their positions among the chosen ones."""

    posterior: Posterior
    area: StudyArea
    units: Units
    dispersion: float  # in the data's units
    trend: VarianceTrend
    optimism: float  # by which the variances of predictions are multiplied
    traces: Array  # (1 + columns,)
    residual_df: float
    era: StudyArea | None  # of the times, if it uses them
    ranges: Mapping[str, Array]  # by varying slope: ranges, over their posterior probabilities


def as_state(problem: Problem, fit: ProcessModel) -> State:
    posterior, names = fit.posterior, {t: name for name, t in term_numbers(problem).items()}
    state: dict[str, Any] = {
        "columns": list(problem.columns),
        "terms": [],
        "area": _listed(fit.area),
        "units": list(astuple(fit.units)),
        "dispersion": fit.dispersion,
        "optimism": fit.optimism,
        "residual_df": fit.residual_df,
        "neighbours": posterior.neighbours,
        **_process_state(posterior.process),
        "kernel": list(astuple(posterior.rows.basis.kernel)),
        **{name: getattr(posterior.rows.basis, name) for name in _BASIS},
        **{name: getattr(posterior, name) for name in ("effects", "root", "residuals")},
        "noise": posterior.errors.variances,
        "trend": np.array([fit.trend.fitted, fit.trend.logs]),
        "traces": fit.traces,
    }
    for t, term in posterior.design.terms.items():
        basis, curve, omitted = term.basis, term.basis.curve, posterior.omitted[t]
        entry = {"name": names[t], "functions": term.functions, "variance": omitted.variance}
        entry["power"] = fit.trend.powers.get(t, 0.0)
        entry["surface"] = [list(astuple(process)) for process in omitted.surface]
        entry |= {"mean": basis.mean.tolist(), "rotation": basis.rotation.tolist(), "curve": None}
        if term.curved and curve:
            entry["curve"] = {
                name: np.asarray(values).tolist() for name, values in vars(curve).items()
            }
        if names[t] in fit.ranges:
            entry["ranges"] = fit.ranges[names[t]].tolist()
        if fit.era is not None:
            entry |= {"periods": term.periods, "product": term.product, "drift": omitted.drift}
            entry["trend"] = [list(astuple(process)) for process in omitted.trend]
        state["terms"].append(entry)
    if fit.era is not None:
        state["era"] = _listed(fit.era)
    timed = [term for term in posterior.design.terms.values() if term.periods]
    if timed and (periods := timed[0].basis.periods):
        kept = periods.basis.leading(max(term.periods for term in timed))
        state |= {f"time_{name}": getattr(kept, name) for name in _BASIS}
    return state


def _listed(area: StudyArea) -> list[float]:
    return [*area.centre.tolist(), area.radius, area.resolution]


def _process_state(process: Process) -> dict[str, Any]:
    if isinstance(process, SpaceTime):
        joint = {"joint": list(astuple(process.joint)), "memory": process.memory}
        return _process_state(process.lasting) | joint
    return {"process": list(astuple(process))}


def from_state(problem: Problem, state: State) -> tuple[Problem, ProcessModel]:
    """The problem with just the chosen terms, and the model."""
    try:
        chosen = tuple(entry["name"] for entry in state["terms"][1:])
        used = keep_columns(problem, columns_of(problem, chosen))
        if list(used.columns) != list(state["columns"]) or len(used.terms) != len(chosen):
            raise ValueError("its columns are not the data's")
        return used, _model(used, state)
    except (KeyError, IndexError, TypeError, OverflowError) as error:
        raise ValueError(f"IGWR-GP's state is incomplete: {error}") from None


def _model(problem: Problem, state: State) -> ProcessModel:
    area, n, time = _area(state["area"], 3), problem.n, problem.space.time
    era = _area(state["era"], 1) if "era" in state else None
    _require(era is None or (time is not None and bool(np.ptp(time))))
    noise, neighbours = _array(state["noise"], n), int(state["neighbours"])
    units = Units(*_array(state["units"], 3).tolist())
    dispersion, optimism, df = (float(_array(state[name])) for name in _NUMBERS)
    positive = [noise.min(), units.scale, dispersion, optimism, df]
    _require(min(positive) > 0 and 0 < neighbours <= _MOST_NEIGHBOURS)
    _require(problem.space.matrix is None)
    points, place = distinct_places(area.points(positions(problem.space)))
    rows = PlacedRows(with_time(problem.X, era, time), place, points, _basis(state))
    process: Process = _matern(state["process"])
    if "joint" in state:
        memory = float(_array(state["memory"]))
        _require(era is not None and memory > 0)
        process = SpaceTime(_matern(state["process"]), _matern(state["joint"]), memory)
        rows = at_sites(rows)
    numbers = [CONSTANT, *(term_numbers(problem)[entry["name"]] for entry in state["terms"][1:])]
    entries = dict(zip(numbers, state["terms"], strict=True))
    periods = Periods(_basis(state, "time_")) if era and "time_knots" in state else None
    design = Design({t: _timed(_term(problem, t, e), e, periods) for t, e in entries.items()})
    _require(all(0 <= term.functions <= rows.basis.size for term in design.terms.values()))
    omitted = {t: _omitted(entry) for t, entry in entries.items()}
    posterior = Posterior(
        rows,
        design,
        _array(state["effects"], design.width),
        _array(state["root"], design.width, None),
        process,
        Errors(noise, rows.place),
        _array(state["residuals"], n),
        omitted,
        neighbours,
        (float(rows.X[:, -1].min()), float(rows.X[:, -1].max())) if era else (0.0, 0.0),
    )
    powers = {t: float(_array(entries[t]["power"])) for t in numbers[1:]}
    fitted, logs = _array(state["trend"], 2, None)
    trend = VarianceTrend(fitted, logs, {t: power for t, power in powers.items() if power})
    traces = _array(state["traces"], 1 + len(problem.columns))
    ranges = {e["name"]: _array(e["ranges"], 2, None) for e in entries.values() if "ranges" in e}
    return ProcessModel(
        posterior, area, units, dispersion, trend, optimism, traces, df, era, ranges
    )


def _area(given: Any, axes: int) -> StudyArea:
    *centre, radius, resolution = _array(given, axes + 2).tolist()
    _require(radius > 0 and resolution > 0)
    return StudyArea(np.array(centre), radius, resolution)


def _omitted(entry: Mapping[str, Any]) -> Omitted:
    surface, trend = (
        tuple(map(_matern, each)) for each in (entry["surface"], entry.get("trend", ()))
    )
    return Omitted(
        surface, float(_array(entry["variance"])), trend, float(_array(entry.get("drift", 0)))
    )


def _timed(term: TermColumns, entry: Mapping[str, Any], periods: Periods | None) -> TermColumns:
    size, product = int(entry.get("periods", 0)), bool(entry.get("product"))
    _require(0 <= size <= (periods.basis.size if periods else 0))
    _require(bool(size) == bool(entry.get("trend")))
    _require(not product or (size > 0 and term.functions > 0 and term.basis.width == 1))
    return replace(term, basis=replace(term.basis, periods=periods), periods=size, product=product)


def _basis(state: State, prefix: str = "") -> Eigenbasis:
    q, size = len(state[f"{prefix}knots"]), len(state[f"{prefix}eigenvalues"])
    shapes = (q, 3), (q,), (q, size), (size,), (size,)
    arrays = [
        _array(state[prefix + name], *shape) for name, shape in zip(_BASIS, shapes, strict=True)
    ]
    return Eigenbasis(_matern(state["kernel"]), *arrays)


def _term(problem: Problem, term: int, entry: Mapping[str, Any]) -> TermColumns:
    if term == CONSTANT:
        return TermColumns(INTERCEPT, False, int(entry["functions"]))
    columns, curve = np.array(problem.terms[term].columns), None
    if (given := entry["curve"]) is not None:
        values = _array(given["values"], None)
        _require(len(columns) == 1 and len(values) > 1)
        at, lines = _array(given["positions"], len(values)), _array(given["lines"], 2, None)
        curve = CurveBasis(values, at, int(given["cosines"]), lines)
        _require(0 < curve.cosines <= curve.size and values[0] < values[-1])
    mean, rotation = (
        _array(entry["mean"], len(columns)),
        _array(entry["rotation"], len(columns), None),
    )
    basis = TermBasis(columns, mean, rotation, curve)
    return TermColumns(basis, curve is not None, int(entry["functions"]))


def _matern(given: Any) -> Matern:
    process = Matern(*_array(given, 3).tolist())
    _require(process.smoothness in POLYNOMIALS and process.range > 0 and process.variance >= 0)
    return process


def _array(given: Any, *shape: int | None) -> Array:
    """The compiled loops trust their shapes. None is any length but 0."""
    array = np.array(given, dtype=float)
    _require(array.ndim == len(shape) and bool(np.isfinite(array).all()))
    pairs = zip(array.shape, shape, strict=True)
    _require(all(size > 0 if right is None else size == right for size, right in pairs))
    return array


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("IGWR-GP's state does not match its data.")
