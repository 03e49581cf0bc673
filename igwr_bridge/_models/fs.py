"""FS: the paper's revised forward selection, with a fresh bandwidth for every candidate."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal

from igwr_bridge._base.criteria import elbow
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.limits import Deadline
from igwr_bridge._models import basic, robust
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings, Step
from igwr_bridge._models.engines import RRun, r_workload, run_engine
from igwr_bridge._models.notes import listed
from igwr_bridge._models.preparation import Prepared, prepare, warning_of
from igwr_bridge._numerics.gwr.basic import GWRSpec
from igwr_bridge._numerics.gwr.forward import forward_selection
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._problem.problem import Problem, columns_of

_USUAL_STEPS = 8  # assumed, for the expected time, where AICc decides when to stop


def fit(problem: Problem, settings: Settings) -> Estimate:
    spec = basic.spec_from("FS", settings.options)
    robust.check_family("FS", problem, settings)
    data = prepare(problem, _usable_columns(problem, settings.include))
    selection = _ForwardSelection(data, spec, settings)
    estimate = run_engine(
        settings,
        r_workload("GWmodel", problem.n, selection.gwmodel_seconds),
        selection.in_r,
        selection.native,
        basic.gwmodel_obstacle(problem, spec),
    )
    return warning_of(estimate, data.left_out)


def _usable_columns(problem: Problem, include: tuple[str, ...]) -> list[int]:
    """All columns but those that are constant, or redundant within a term or the forced terms.

    Other dependent columns stay: the selection goes around them.
    """
    blocks = [columns_of(problem, include)] if include else []
    blocks += [list(term.columns) for term in problem.terms if term.name not in include]
    return sorted(block[c] for block in blocks for c in independent_columns(problem.X[:, block]))


class _ForwardSelection:
    """One selection, by either engine. Terms go by their positions among the usable terms."""

    def __init__(self, data: Prepared, spec: GWRSpec, settings: Settings) -> None:
        self._data, self._spec, self._p = data, spec, settings.p
        self._problem, self._robust = data.problem, robust.is_asked("FS", settings.options)
        self._terms = self._problem.terms
        self._criterion: Literal["aicc", "bic"] = "bic" if self._p == "bic" else "aicc"
        self._start = tuple(i for i, t in enumerate(self._terms) if t.name in settings.include)
        if isinstance(self._p, str):
            self._stop = len(self._terms) if self._p == "elbow" else None
        elif self._p < max(1, len(self._start)):
            raise InputError(
                f"FS needs p to be at least 1, and to count every term in include; got {self._p}."
            )
        else:
            self._stop = self._p

    def gwmodel_seconds(self, n: int) -> float:
        count, forced = len(self._terms), len(self._start)
        width = len(self._data.kept) / count
        last = min(count, forced + _USUAL_STEPS if self._stop is None else self._stop)
        fits = {forced: bool(forced)} | {p: count - p + 1 for p in range(forced + 1, last + 1)}
        return self._robust * basic.robust_seconds(n, round(last * width)) + sum(
            number * basic.gwmodel_seconds(n, round(p * width), self._spec)
            for p, number in fits.items()
        )

    def native(self, deadline: Deadline) -> Estimate:
        data, groups = self._data, [term.columns for term in self._terms]
        space, spec = self._problem.space, self._spec
        path = forward_selection(
            data.X,
            data.response,
            groups,
            space,
            spec,
            deadline,
            p=self._stop,
            start=self._start,
            stop=self._criterion,
            dispersion=basic.common_dispersion(data, spec, deadline),
        )
        if not path:
            raise RuntimeError(
                "No term has a defined AICc: the local fits use up all the rows' degrees of "
                "freedom, or fit them exactly. Give a wider bandwidth, or more rows."
            )
        steps = [self._step(step.groups, step.rss, step.aicc) for step in path]
        at = self._choice(steps)
        estimate = basic.native_estimate(
            self._on(steps[at]), spec, deadline, path[at].bandwidth, is_robust=self._robust
        )
        return self._finish(estimate, steps, at)

    def in_r(self, run: RRun) -> Estimate:
        term_of = {c: i for i, term in enumerate(self._terms) for c in term.columns}
        reply = run.call(
            "forward_selection",
            **basic.gwmodel_arguments(self._data, self._spec),
            p=self._stop,
            terms=[term_of[c] for c in range(len(term_of))],
            start=self._start,
            stop_by=self._criterion,
        )
        path, warnings = reply.value["steps"], reply.warnings
        if len(reply.value["skipped"]):
            names = listed(self._names(reply.value["skipped"]))
            warnings += run.doubt(
                f"the selection passed over {names}, which could not be fitted at some step "
                f"({reply.value['reasons'][0]})"
            )
        steps = [self._step(step["selected"], step["rss"][0], step["aicc"][0]) for step in path]
        at = self._choice(steps)
        estimate = basic.r_estimate(
            self._on(steps[at]), self._spec, path[at], run, is_robust=self._robust
        )
        return self._finish(warning_of(estimate, warnings), steps, at)

    def _names(self, terms: Iterable[float]) -> tuple[str, ...]:
        return tuple(self._terms[int(i)].name for i in terms)

    def _step(self, terms: Iterable[float], rss: float, aicc: float) -> Step:
        """A step in the units of the original response."""
        divisor = self._data.divisor
        shift = 2 * self._problem.n * math.log(divisor)
        return Step(self._names(terms), float(rss * divisor**2), float(aicc + shift))

    def _on(self, step: Step) -> Prepared:
        return self._data.only(columns_of(self._problem, step.selected))

    def _choice(self, steps: list[Step]) -> int:
        return elbow([step.rss for step in steps]) if self._p == "elbow" else len(steps) - 1

    def _finish(self, estimate: Estimate, steps: list[Step], at: int) -> Estimate:
        selected = steps[at].selected
        estimate = replace(
            estimate,
            selected=selected,
            steps=tuple(steps),
            settings={**estimate.settings, "p": self._p},
        )
        if isinstance(self._p, str) or len(selected) == self._p:
            return estimate
        short = (
            f"The selection stopped at p={len(selected)}, short of {self._p}: every other term is "
            "a linear combination of those chosen, or cannot be fitted with them."
        )
        return warning_of(estimate, (short,))


MODEL = Model(
    fit,
    partial(basic.spec_from, "FS"),
    caveat=(
        "FS is greedy: a term that has entered never leaves, so its subset need not be the best of "
        "its size. It does not apply max_correlation or constraints."
    ),
    uses_p=True,
    needs_terms=True,
    package="GWmodel",
    restore=robust.restore,
    check_problem=partial(robust.check_family, "FS"),
    families=EVERY_FAMILY,
    weighted=True,
    method=(
        "Forward selection (FS), as revised by Lee and Park, added at each step the term that gave "
        "basic GWR the lowest AICc, with the bandwidth searched afresh for every candidate."
    ),
    references=(basic.REFERENCE,),
)
