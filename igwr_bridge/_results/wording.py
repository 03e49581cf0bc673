"""A fit's facts and figures, as the labelled lines of its summary."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from igwr_bridge._models import stated
from igwr_bridge._models.contract import Estimate, RoleEvidence, Surface
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.problem import INTERCEPT, Problem
from igwr_bridge._report.content import Items
from igwr_bridge._report.text.layout import number
from igwr_bridge._scoring.checks import measured_dispersion
from igwr_bridge._scoring.metrics import NEIGHBOURS
from igwr_bridge._scoring.scorer import Scores


def distance_in_words(problem: Problem) -> str:
    space = problem.space
    return f"{space.kind} ({space.unit})" if space.unit else space.kind


def family_in_words(problem: Problem) -> str:
    """Empty for ordinary least squares."""
    link = problem.family.link.name
    words = [f"{problem.family.name}, {link} link"] * (not problem.family.least_squares)
    words += ["prior weights"] * (problem.weights is not None)
    return ", ".join(words + ["offset"] * (problem.offset is not None))


def bandwidth_unit(fitted: Fitted) -> str:
    return "nearest neighbours" if fitted.estimate.adaptive else fitted.problem.space.unit


def roles(fitted: Fitted, scores: Scores, candidates: Sequence[str]) -> pd.DataFrame:
    """Each term's role and bandwidth. A bandwidth that differs by place is given as its median."""
    estimate, rows = fitted.estimate, dict.fromkeys((INTERCEPT, *candidates), ("absent", math.nan))
    terms = {t.name: [1 + c for c in t.columns] for t in fitted.problem.terms}
    for name in (INTERCEPT, *scores.selected):
        own = terms.get(name, [0])
        bandwidth = _bandwidth_of(estimate, own)
        flat = math.isnan(bandwidth) and not np.ptp(fitted.coefficients[:, own], axis=0).any()
        rows[name] = (
            ("constant", math.inf) if flat or bandwidth == math.inf else ("varying", bandwidth)
        )
        wide = fitted.model.in_effect_constant
        if (
            wide
            and math.isfinite(bandwidth)
            and wide(bandwidth, estimate.adaptive, fitted.problem.space)
        ):
            rows[name] = "constant", bandwidth
        if role := stated.of(fitted).roles.get(name):
            rows[name] = role, rows[name][1] if role == rows[name][0] else bandwidth
    index = pd.Index(list(rows), name="term")
    table = pd.DataFrame(list(rows.values()), index, ["role", "bandwidth"])
    if not estimate.evidence:
        return table
    idle = ("temporal", "p_temporal") if fitted.problem.space.time is None else ()
    evidence = [
        {
            k: v
            for k, v in vars(estimate.evidence.get(name, RoleEvidence())).items()
            if k not in idle
        }
        for name in rows
    ]
    return table.join(pd.DataFrame(evidence, index))


def curved_terms(fitted: Fitted) -> list[str]:
    return [term for term, evidence in fitted.estimate.evidence.items() if evidence.curved]


def curve_notes(fitted: Fitted) -> list[str]:
    if not (terms := curved_terms(fitted)):
        return []
    names = listed(terms, len(terms))
    said = (
        f"The effect of {names} is curved, and its coefficient is only the straight part."
        if len(terms) == 1
        else f"The effects of {names} are curved, and each coefficient is only the straight part."
    )
    return [f"{said} The fit's curves hold the rest."]


def curves(fitted: Fitted) -> pd.DataFrame:
    surface, problem = fitted.estimate.predictor, fitted.problem
    found = surface.curves() if isinstance(surface, Surface) else ()
    terms = {problem.columns[c]: term.name for term in problem.terms for c in term.columns}
    columns = {"term": pd.Series([terms[c.column] for c in found for _ in c.x], dtype=str)}
    for name in ("x", "effect", "se"):
        columns[name] = np.concatenate([np.empty(0), *(getattr(curve, name) for curve in found)])
    return pd.DataFrame(columns)


def _bandwidth_of(estimate: Estimate, columns: list[int]) -> float:
    if estimate.bandwidth is None:
        return math.nan
    if estimate.by_coefficient:
        return float(np.fmin.reduce(np.asarray(estimate.bandwidth)[columns]))
    return float(np.median(estimate.bandwidth))


def calibration(fitted: Fitted, scores: Scores, candidates: int) -> Items:
    estimate, problem = fitted.estimate, fitted.problem
    return [
        ("Engine", estimate.engine),
        ("Family", family_in_words(problem)),
        ("Number of data points", f"{problem.n:,}"),
        ("Distance metric", distance_in_words(problem)),
        (
            f"Selected ({len(scores.selected)} of {candidates})",
            (", ".join(scores.selected) or "none") * (scores.coefficients is not None),
        ),
        ("Kernel function", str(estimate.settings.get("kernel", ""))),
        _bandwidth_in_words(fitted),
        *estimate.facts,
    ]


def _bandwidth_in_words(fitted: Fitted) -> tuple[str, str]:
    estimate, unit = fitted.estimate, bandwidth_unit(fitted)
    label, bandwidth = (
        "Adaptive bandwidth" if estimate.adaptive else "Fixed bandwidth",
        estimate.bandwidth,
    )
    if bandwidth is None or estimate.by_coefficient:  # those stand with the roles
        return label, ""

    def worded(value: float) -> str:
        return f"{number(value, 6)} {unit}".strip() if np.isfinite(value) else "global"

    if np.ndim(bandwidth) == 0:
        return label, worded(float(bandwidth))
    low, middle, high = (worded(f(bandwidth)) for f in (np.min, np.median, np.max))
    return "Local bandwidths", f"median {middle}, from {low} to {high}"


def diagnostics(problem: Problem, scores: Scores, moran_i: float) -> Items:
    counts = not problem.family.least_squares
    return [
        ("Effective number of parameters (trace(S))", number(scores.enp, 6)),
        ("AICc", number(scores.aicc, 6)),
        ("Deviance", number(scores.deviance, 6) * counts),
        ("Deviance explained", number(scores.deviance_explained) * counts),
        ("Dispersion (Pearson)", number(measured_dispersion(problem, scores)) * counts),
        ("Residual sum of squares", number(scores.rss, 6) * (not counts)),
        ("R-square value", number(scores.r2)),
        ("Adjusted R-square value (by p, not by the trace)", number(scores.adj_r2)),
        (f"Moran's I of residuals ({NEIGHBOURS} neighbours)", number(moran_i)),
    ]
