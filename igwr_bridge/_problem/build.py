"""From a formula and a data frame to the one validated problem."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Ints, Mask, frozen
from igwr_bridge._base.errors import InputError, one_of, true_or_false
from igwr_bridge._base.limits import MAX_COLUMNS, MAX_ROWS
from igwr_bridge._base.space import Space
from igwr_bridge._base.spelling import argument
from igwr_bridge._families import FAMILIES, FamilyName
from igwr_bridge._problem.checks.problem import check_problem
from igwr_bridge._problem.dataset import Dataset
from igwr_bridge._problem.formula.dot import Dot
from igwr_bridge._problem.formula.encoding import Encoder, ModelMatrix
from igwr_bridge._problem.formula.expression import Expression, quote
from igwr_bridge._problem.formula.parsing import (
    Formula,
    GivenDesign,
    parse_formula,
    too_many_columns,
)
from igwr_bridge._problem.no_data import NoData
from igwr_bridge._problem.per_row import PLACE, PerRow, group_numbers, means_place, prior_weights
from igwr_bridge._problem.places.coordinates import (
    Coordinates,
    geometry_of,
    no_coordinates,
    polygons,
    read_coordinates,
)
from igwr_bridge._problem.places.distances import own_distances
from igwr_bridge._problem.places.locator import Locator
from igwr_bridge._problem.places.projection import mercator_notes
from igwr_bridge._problem.places.repeats import one_spelling
from igwr_bridge._problem.places.system import System, decide
from igwr_bridge._problem.problem import Problem, Term
from igwr_bridge._problem.recipe import Recipe
from igwr_bridge._problem.relearning import GivenRelearning, Relearning
from igwr_bridge._problem.response import read_response, without_trials
from igwr_bridge._problem.table import Labels, Table
from igwr_bridge._problem.test_set import TestRows, marked_rows
from igwr_bridge._problem.times import check_varying, read_times

MIN_ROWS = 5  # with fewer, even a global fit of one predictor has no AICc


def build(
    formula: str | GivenDesign,
    data: Any,
    *,
    coords: Any = None,
    longlat: bool | None = None,
    distances: Any = None,
    missing: str = "drop",
    no_data: Any = None,
    groups: Any = None,
    family: FamilyName = "gaussian",
    weights: Any = None,
    folds: Any = None,
    test: Any = None,
    time: Any = None,
    date_order: str = "",
) -> Dataset:
    """Check and encode the data. Warnings are returned as sentences; no input is changed.

    `folds` are each row's label. `test` is a table of further rows, or marks some of the data's.
    """
    one_of("missing", missing, ("drop", "error"))
    one_of("family", family, FamilyName)
    longlat = None if longlat is None else true_or_false("longlat", longlat)
    table = Table(data, NoData.of(no_data, Table(data).find))
    _check_rows(len(table))
    found = _coordinates(table, coords, distances is not None)
    prior = None if weights is None else PerRow.of("weights", weights, table)
    by_value = groups is not None and not means_place(groups, table)
    grouping = PerRow.of("groups", groups, table) if by_value else None
    folding = None if folds is None else PerRow.of("folds", folds, table)
    marks = (
        None if test is None or isinstance(test, pd.DataFrame) else PerRow.of("test", test, table)
    )
    options = [option for option in (prior, grouping, folding, marks) if option]
    timing = None if time is None else PerRow.of("time", time, table)
    times = None if timing is None else read_times(timing, date_order)
    per_row = [*options, *filter(None, [timing])]
    serving = tuple(option.column for option in per_row if option.column is not None)
    dot = Dot(table, found.xy if found else None, found.columns if found else (), serving)
    given = formula if isinstance(formula, GivenDesign) else None
    parsed = _as_formula(given, table) if given else parse_formula(formula, table, dot)
    system = decide(found, table, longlat, distances is None) if found else System(False)
    w = None if prior is None else prior_weights(prior)
    gaps = _gaps(table, parsed, found, options)
    if timing and times:
        gaps[timing.subject] = np.isnan(times.values)
    rows, dropped = _complete_rows(table, gaps, w, missing)
    if len(empty := without_trials(parsed.response, table, rows, FAMILIES[family])):
        rows = np.setdiff1d(rows, empty)
        dropped.append(f"Dropped {len(empty):,} of {len(table):,} rows, which have no trials.")
        _check_rows(len(rows), f" {dropped[-1]}")
    held = rows[:0] if marks is None else marked_rows(marks, rows)
    if len(held):
        rows = np.setdiff1d(rows, held)
        _check_rows(len(rows), " The others are the test set.")
    space, on_space = _space(table, rows, found, system, distances)
    index, geometry = data.index[rows], _geometry(data, found, rows)
    space = replace(space, shapes=polygons(geometry), labels=index)
    if times:
        check_varying(times.values[rows], times.clock)
        space = replace(space, time=frozen(times.values[rows]), clock=times.clock)

    w = None if w is None else w[rows]
    response = read_response(parsed.response, table, rows, FAMILIES[family], w)
    encoder = Encoder(table, rows)
    design = _design(encoder, parsed, given)
    offsets, offset = encoder.offsets(parsed.offsets)
    name = parsed.response.column or parsed.response.text
    columns, terms = tuple(design.names), _terms(design)
    problem = Problem(
        response.y,
        design.X,
        columns,
        terms,
        space,
        name,
        FAMILIES[family],
        response.weights,
        offset,
    )
    check = check_problem(problem, parsed, encoder, found, prior)

    locator = _locator(found, space, system)
    on_options = [sentence for option in per_row for sentence in option.warnings]
    said = (*on_space, *on_options, *dot.warnings(parsed.dotted), *dropped, *encoder.warnings)
    notes = (*response.notes, *dot.notes, *_place_notes(space, system, grouping))
    dataset = Dataset(
        problem,
        index,
        rows,
        geometry,
        Recipe(tuple(encoder.factors), design.terms, locator, offsets, table.no_data, check.ranges),
        _given_text(given, name) if given else parsed.text,
        tuple(design.constant),
        (*said, *response.warnings, *check.warnings),
        (*notes, *(times.notes if times else ())),
        None if groups is None else group_numbers(grouping, rows, space),
        len(table),
        None if prior is None else prior.column,
        None if folding is None else _fold_labels(folding, rows),
        relearning=_relearning(table, parsed, given, rows) if times else None,
    )
    if test is None:
        return dataset
    further = TestRows(dataset, table, parsed.response, prior)
    if marks is None:
        return further.from_table(test, missing)
    return further.from_marks(held, found, distances, times)


def _relearning(
    table: Table, parsed: Formula, given: GivenDesign | None, rows: Ints
) -> Relearning | GivenRelearning | None:
    if given is None:
        return Relearning(table, parsed.terms, rows)
    return None if given.encode_fold is None else GivenRelearning(given.encode_fold, rows)


def _fold_labels(folds: PerRow, rows: Ints) -> Labels:
    labels = folds.table.labels(folds.name)
    used, codes = np.unique(labels.codes[rows], return_inverse=True)
    return Labels(codes, [labels.levels[code] for code in used])


def _check_rows(count: int, why: str = "") -> None:
    if count > MAX_ROWS:
        raise InputError(f"The data have {count:,} rows; the limit is {MAX_ROWS:,}. Take a sample.")
    if count < MIN_ROWS:
        raise InputError(
            f"Too few rows: {count} can be used, and at least {MIN_ROWS} are needed.{why}"
        )


def _coordinates(table: Table, coords: Any, optional: bool) -> Coordinates | None:
    found = read_coordinates(table, coords)
    if found is None and not optional:
        raise no_coordinates(table)
    # Beside distances, a geometry that nobody asked for must not cost any rows.
    return None if found and optional and coords is None and np.isnan(found.xy).any() else found


def _as_formula(given: GivenDesign, table: Table) -> Formula:
    """Here a term lists its columns, not the factors of a product."""

    def column(name: str) -> Expression:
        return Expression.of_column(table.find(name))

    groups = [[names] if isinstance(names, str) else names for names in given.terms.values()]
    if (count := sum(map(len, groups))) > MAX_COLUMNS:
        raise too_many_columns(count)
    return Formula(
        column(given.response),
        [tuple(map(column, names)) for names in groups],
        (),
        () if given.offset is None else (column(given.offset),),
        tuple(map(table.find, given.sources)),
    )


def _given_text(given: GivenDesign, response: str) -> str:
    offset = given.offset
    if offset is not None and not offset.startswith("offset("):
        offset = f"offset({quote(offset)})"
    return f"{quote(response)} ~ {' + '.join([*given.terms, *filter(None, [offset])]) or 1}"


def _design(encoder: Encoder, parsed: Formula, given: GivenDesign | None) -> ModelMatrix:
    if given is None:
        return encoder.design(encoder.terms(parsed.terms))
    terms = zip(given.terms, parsed.terms, strict=True)
    return encoder.design([encoder.given(name, list(columns)) for name, columns in terms])


def _gaps(
    table: Table, formula: Formula, found: Coordinates | None, options: list[PerRow]
) -> dict[str, Mask]:
    """Where values are missing, by what a message calls their source."""
    names = [name for factor in formula.factors for name in factor.columns]
    names += found.columns if found else ()
    gaps = {repr(name): table.missing(name) for name in dict.fromkeys(names)}
    if found and not found.columns:
        source = "coords" if found.shapes is None else "the geometry"
        gaps[source] = np.isnan(found.xy[:, 0] + found.xy[:, 1])
    return gaps | {option.subject: option.missing for option in options}


def _complete_rows(
    table: Table, gaps: dict[str, Mask], weights: Array | None, missing: str
) -> tuple[Ints, list[str]]:
    """The rows to use. As in R's glm, a row of weight 0 is no observation."""
    used, said = np.ones(len(table), dtype=bool) if weights is None else weights != 0, []
    if not used.all():
        said.append(f"Dropped {int((~used).sum()):,} of {len(table):,} rows, whose weight is 0.")
    gaps = {name: gap & used for name, gap in gaps.items() if (gap & used).any()}
    if gaps:
        counts = ", ".join(f"{int(gap.sum()):,} in {name}" for name, gap in gaps.items())
        if missing == "error":
            name, gap = next(iter(gaps.items()))
            raise InputError(
                f"A value of {name} is missing in {table.row(gap.argmax())}. Missing in all: "
                f"{counts}. Fill them in, or pass {argument('missing', 'drop')} to leave those "
                "rows out."
            )
        absent = np.logical_or.reduce(list(gaps.values()))
        used = used & ~absent
        said.append(
            f"Dropped {int(absent.sum()):,} of {len(table):,} rows for missing values: {counts}."
        )
    _check_rows(int(used.sum()), "".join(f" {sentence}" for sentence in said))
    return np.flatnonzero(used), said


def _space(
    table: Table, rows: Ints, found: Coordinates | None, system: System, distances: Any
) -> tuple[Space, tuple[str, ...]]:
    coords = (
        None if found is None else frozen(found.xy if len(rows) == len(table) else found.xy[rows])
    )
    said = found.warnings if found else ()
    if distances is not None:
        matrix, on_labels = own_distances(distances, table.data.index, rows)
        return Space(coords, system.longlat, matrix), (*said, *on_labels)
    assert coords is not None
    x, y = one_spelling(coords, system.longlat)
    if x.min() == x.max() and y.min() == y.max():
        raise InputError(
            f"All points are at one place, ({coords[0, 0]:.10g}, {coords[0, 1]:.10g}), so nothing "
            "can vary over space. Check coords."
        )
    return Space(coords, system.longlat, None, system.unit), (*said, *system.warnings)


def _place_notes(space: Space, system: System, grouping: PerRow | None) -> tuple[str, ...]:
    notes: tuple[str, ...] = ()
    if space.matrix is None and space.coords is not None and system.crs is not None:
        notes = mercator_notes(system.crs, space.coords)
    if grouping and grouping.column == PLACE:
        notes += (
            "The groups are those of the column 'place'. To group rows by their coordinates, "
            "rename that column.",
        )
    return notes


def _geometry(data: pd.DataFrame, found: Coordinates | None, rows: Ints) -> Any:
    geometry = geometry_of(data)
    geometry = found.shapes if geometry is None and found else geometry
    return None if geometry is None else geometry.iloc[rows].set_axis(data.index[rows])


def _terms(design: ModelMatrix) -> tuple[Term, ...]:
    positions = iter(range(len(design.names)))
    return tuple(
        Term(name, tuple(next(positions) for _ in columns))
        for name, columns in design.terms.items()
    )


def _locator(found: Coordinates | None, space: Space, system: System) -> Locator | None:
    if found is None or space.coords is None:
        return None
    x, y = space.coords.T
    bounds = tuple(map(float, (x.min(), y.min(), x.max(), y.max())))
    wkt = None if system.crs is None else system.crs.to_wkt()
    return Locator(found.names, system.longlat, system.exchanged, wkt, bounds)
