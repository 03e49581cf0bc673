"""Which of a problem's values get which check."""

import numpy as np

from igwr_bridge._problem.checks.exposure import exposure_warning
from igwr_bridge._problem.checks.rows import RowCheck
from igwr_bridge._problem.checks.wild import excess
from igwr_bridge._problem.formula.encoding import Encoder
from igwr_bridge._problem.formula.parsing import Formula
from igwr_bridge._problem.per_row import PerRow
from igwr_bridge._problem.places.coordinates import Coordinates
from igwr_bridge._problem.problem import Problem
from igwr_bridge._problem.table import Labels

_AXES = ("The x coordinate", "The y coordinate")


def check_problem(
    problem: Problem,
    formula: Formula,
    encoder: Encoder,
    found: Coordinates | None,
    weights: PerRow | None,
) -> RowCheck:
    """Codes are sought in the columns as given, and wild values in what the model sees."""
    table, rows = encoder.table, encoder.rows
    check = RowCheck(table.data.index, rows)
    pick = slice(None) if len(rows) == len(table) else rows
    numeric = [
        (factor.expression, values)
        for factor, values in encoder.evaluated()
        if not isinstance(values, Labels)
    ]
    names = [*formula.sources, *formula.response.columns]
    names += [name for factor in formula.factors for name in factor.columns]
    # A code is a level like any other in a plain category, but not in I(a > 5).
    plain = {f.expression.columns[0] for f in encoder.factors if f.is_plain_category}
    plain -= {name for expression, _ in numeric for name in expression.columns}
    for name in dict.fromkeys(names):
        if name not in plain and (name in formula.sources or table.was_numbers(name)):
            check.codes(name, table.numbers(name)[pick])
    check.explain_all(formula.sources)
    if weights:  # as given: the problem's may be times the trials, or gone if they are equal
        given = weights.table.numbers(weights.name)[pick]
        check.codes(weights.column or "weights", given, column=weights.column is not None)

    axes = found.columns or _AXES if found and problem.space.matrix is None else ()
    for name, values in zip(axes, () if problem.coords is None else problem.coords.T, strict=False):
        check.codes(name, values, column=name not in _AXES)
    check.places(problem.space, axes)

    offsets = {offset.text for offset in formula.offsets}
    doubts = (exposure_warning(problem, e, values) for e, values in numeric if e.text in offsets)
    check.exposures = list(filter(None, doubts))

    if not problem.family.binary and not check.exposures:  # against which all counts are wild
        exposed = not problem.family.least_squares and problem.offset is not None
        judged = excess(problem.y, np.asarray(problem.offset)) if exposed else None
        check.wild(problem.response, formula.response.columns, problem.y, judged)
    for expression, values in numeric:
        name, sources = expression.column or expression.text, expression.columns
        if values.ndim > 1:  # a basis, whose higher columns stretch any tail
            if len(sources) > 1 or not expression.takes_a_column:
                continue
            name, values = sources[0], table.numbers(sources[0])[pick]
        check.wild(name, sources, values)
    check.times(problem.space)
    return check
