"""The sentences on slopes whose maps mislead: too smooth, or showing a curve as variation."""

from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.spelling import argument, either, literal
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.igwr.surface import IGWRSurface
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.checks.contrasts import Neighbourhoods, neighbourhoods
from igwr_bridge._scoring.checks.curvature import curvature_p_values
from igwr_bridge._scoring.checks.leftover import leftover
from igwr_bridge._scoring.checks.sample import LinearisedRows, linearised
from igwr_bridge._scoring.scorer import Scores, curved_columns
from igwr_bridge._scoring.splines import CURVES, curves

_FOR_MAPS = "IGWR-GP"  # it needs coordinates
_FEWEST_ROWS, _FEWEST_PLACES = 30, 8
# The chances of a false sentence, over all columns. Smoothing makes the second cautious.
_CURVED, _TOO_SMOOTH = 0.01, 0.03
_FALSE_DISCOVERIES = 0.05  # the share of the named columns, once one is certain


@dataclass(frozen=True, eq=False)
class _SlopeData:
    """The sample's rows in the order of `around`, for some columns of X."""

    around: Neighbourhoods
    rows: Ints  # (n,) in the problem
    residuals: Array  # (n,) contrasts
    Z: Array  # (n, m) standardised
    contrasts: Array  # (n, m) of Z
    free: Mask  # (m,) the columns that may curve
    bends: Array  # (n, free, CURVES) standardised

    @classmethod
    def of(cls, problem: Problem, columns: Ints, sample: LinearisedRows) -> "_SlopeData | None":
        around = neighbourhoods(sample)
        rows, m = sample.rows[around.order], len(columns)
        if len(rows) < _FEWEST_ROWS or len(around.points) < _FEWEST_PLACES or not m:
            return None
        X = problem.X[np.ix_(rows, columns)]
        free = _may_curve(problem, columns, X)
        raw = curves(X[:, free]).reshape(len(X), -1)
        values = around.standardised(np.hstack([sample.residuals[around.order, None], X, raw]))
        Z, bends = values[:, 1 : 1 + m], values[:, 1 + m :].reshape(len(X), -1, CURVES)
        residuals = around.residual_contrasts(values[:, 0])
        return cls(around, rows, residuals, Z, around.contrasts(Z), free, bends)

    def curvature(self) -> Array:
        """(m,) p-values against a straight effect."""
        found, free = np.ones(len(self.free)), self.free
        found[free] = curvature_p_values(
            self.around, self.residuals, self.Z[:, free], self.bends, self.contrasts[:, ~free]
        )
        return found


def curvature(problem: Problem, columns: list[int], means: Array) -> Array:
    """For each of these columns, the p-value against a straight effect, given a fit's means."""
    data = _SlopeData.of(problem, np.array(columns), linearised(problem, means))
    return np.ones(len(columns)) if data is None else data.curvature()


def slope_findings(
    fitted: Fitted, scores: Scores, sample: LinearisedRows
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The warning and the note, each if it applies."""
    problem = fitted.problem
    columns = np.array([problem.columns.index(name) for name in scores.columns])
    if (data := _SlopeData.of(problem, columns, sample)) is None:
        return (), ()
    around, n = data.around, len(data.rows)
    curved = data.curvature() * max(data.free.sum(), 1) < _CURVED
    explained = np.empty((n, 0))
    if curved.any():
        # The residuals hold the curve, less whatever of it the slope's map has taken up.
        mapped = fitted.coefficients[np.ix_(data.rows, 1 + columns[curved])] * data.Z[:, curved]
        both = np.hstack([data.bends[:, curved[data.free]].reshape(n, -1), mapped])
        explained = around.contrasts(around.standardised(both))
    found = leftover(around, data.residuals, data.contrasts, explained)
    rough = _discoveries(found.p_values)

    warnings, notes = [], []
    if rough.any():
        clearest = int(found.p_values.argmin())
        count = round(min(found.scales[clearest], 0.5) * problem.n)
        terms, term = _terms(problem, columns[rough]), _terms(problem, columns[[clearest]])[0]
        if fitted.estimate.evidence:
            warnings.append(_rough_process(fitted, columns[rough]))
        elif fitted.estimate.engine == "user":  # whose options we do not know
            flat = np.ptp(fitted.coefficients[:, 1 + columns], axis=0) == 0
            constant, varying = (_terms(problem, columns[rough & each]) for each in (flat, ~flat))
            warnings += [_held_constant(constant)] if constant else []
            warnings += [_too_smooth(varying)] if varying else []
        else:
            better = f" The intervals of {argument('model', _FOR_MAPS)} allow for smoothing."
            better *= problem.space.matrix is None
            warnings.append(f"{_too_smooth(terms)} {_remedy(fitted, term, count)}{better}")
    if missed := _terms(problem, np.setdiff1d(columns[curved], curved_columns(fitted))):
        notes.append(_curved(fitted, missed))
    return tuple(warnings), tuple(notes)


def _may_curve(problem: Problem, columns: Ints, X: Array) -> Mask:
    """Terms of one column with three values or more. A spline or a polynomial is curved already."""
    alone = {term.columns[0] for term in problem.terms if len(term.columns) == 1}
    between = ((X.min(axis=0) < X) & (X.max(axis=0) > X)).any(axis=0)
    return between & np.array([column in alone for column in columns])


def _discoveries(p_values: Array) -> Mask:
    """Benjamini and Hochberg's, provided that one column stands Bonferroni's correction."""
    m, ordered = len(p_values), np.sort(p_values)
    if ordered[0] * m >= _TOO_SMOOTH:
        return np.zeros(m, dtype=bool)
    return p_values <= ordered[ordered * m <= _FALSE_DISCOVERIES * np.arange(1, m + 1)].max()


def _terms(problem: Problem, columns: Ints) -> list[str]:
    return [term.name for term in problem.terms if set(term.columns) & set(columns.tolist())]


def _too_smooth(terms: list[str]) -> str:
    names = listed(terms, len(terms))
    if len(terms) == 1:
        return (
            f"The residuals still show spatial variation in the slope of {names}: its map is too "
            "smooth, and its intervals are too narrow."
        )
    return (
        f"The residuals still show spatial variation in the slopes of {names}: their maps are too "
        "smooth, and their intervals are too narrow."
    )


def _held_constant(terms: list[str]) -> str:
    return (
        f"The residuals show spatial variation in the slope{'s' * (len(terms) > 1)} of "
        f"{listed(terms, len(terms))}, which the model holds constant."
    )


def _rough_process(fitted: Fitted, columns: Ints) -> str:
    """For a model that weighs the roles. A slope that it holds constant has no map to blame."""
    varies = np.isfinite(np.asarray(fitted.estimate.bandwidth)[1 + columns])
    said = []
    if constant := _terms(fitted.problem, columns[~varies]):
        remedy = (
            f'with {literal({constant[0]: "varying"})} in the option "roles"'
            if fitted.model.uses_p
            else f"with {argument('model', _FOR_MAPS)}"
        )
        them = "them" if len(constant) > 1 else "it"
        said.append(f"{_held_constant(constant)} Let {them} vary {remedy}.")
    if varying := _terms(fitted.problem, columns[varies]):
        said.append(
            f"{_too_smooth(varying)} Compare with {argument('model', 'BGWR')}, whose kernel can "
            "follow finer detail."
        )
    return " ".join(said)


def _remedy(fitted: Fitted, term: str, neighbours: int) -> str:
    """`neighbours` is the scale at which the variation of `term` is clearest."""

    def model(name: str) -> str:
        return argument("model", name)

    name = fitted.model.name
    surface = fitted.estimate.predictor
    if isinstance(surface, IGWRSurface) and surface.record.sigma_source != "cv":
        return (
            f"Tune the bandwidth with {argument('sigma', 'cv')}, or give each slope its own with "
            f"{model('MGWR')}."
        )
    if name == "MGWR":
        example = f", such as {literal({term: neighbours})}" * fitted.estimate.adaptive
        return (
            f'Give narrower bandwidths by name in the option "bandwidth"{example}, or compare '
            f"with {model('BGWR')}."
        )
    if name == "IGWR-M":  # its own narrower bandwidths widen the intervals, but add to the error
        return f"For such maps, compare with {model('BGWR')}, which does not shrink them."
    if name == "GAM":
        return f'Let slopes vary with the option "smooth_slopes", or compare with {model("MGWR")}.'
    if name == "GTWR":  # MGWR would give up time
        return 'Give all slopes a narrower bandwidth in the option "bandwidth".'
    narrower = ', or a narrower one to all in the option "bandwidth"' * (name in ("BGWR", "FS"))
    return f"Give each slope its own bandwidth with {model('MGWR')}{narrower}."


def _curved(fitted: Fitted, terms: list[str]) -> str:
    subject = "effect of {} is" if len(terms) == 1 else "effects of {} are"
    name = terms[0] if terms[0].isidentifier() else "x"
    square = either(f"I({name}**2)", f"I({name}^2)")
    allowed, other = fitted.estimate.settings.get("curves"), ""
    if fitted.estimate.evidence and fitted.model.uses_p:
        barred = allowed is not True and not set(terms) <= set(allowed or ())
        other = ' Or allow it in the option "curves".' * barred
    elif fitted.problem.space.matrix is None:
        other = f" Or let {argument('model', _FOR_MAPS)} estimate it."
    advice = (
        "A curve that is the same everywhere passes for a varying slope wherever the predictor "
        "differs from area to area. Before reading such a map, put"
    )
    if (
        fitted.estimate.evidence
        and not np.isfinite(np.asarray(fitted.estimate.bandwidth)[1:]).any()
    ):
        advice = "Put"  # no slope has a map
    # Its own roles call these terms straight, so this is a second opinion.
    source = (
        "By the residuals, though not by this model's roles, the"
        if fitted.estimate.evidence
        else "The"
    )
    return (
        f"{source} {subject.format(listed(terms, len(terms)))} curved. {advice} the curve in the "
        f"formula, as with {square} or bs({name}, df=4).{other}"
    )
