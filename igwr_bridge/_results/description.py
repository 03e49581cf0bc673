"""A fit in words and tables: what its summary, its JSON and its report are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._models.contract import Step
from igwr_bridge._report import content
from igwr_bridge._report.plain import plain, table_rows
from igwr_bridge._report.text.layout import fixed, number
from igwr_bridge._report.text.summary import summary_text
from igwr_bridge._results import wording
from igwr_bridge._results.coefficient_table import constant_estimates, stated_significance
from igwr_bridge._results.diagnosed import Diagnosed
from igwr_bridge._results.mapped import Mapped
from igwr_bridge._scoring import scorer

_RECORD = (
    *("model", "engine", "formula", "n", "longlat", "p", "selected", "gamma", "bandwidth", "sigma"),
    *("objective", "converged", "solver", "optimal", "gap", "rss", "r2", "adj_r2", "enp", "aicc"),
    *("loo_r2", "moran_i", "notes", "settings", "family", "deviance", "deviance_explained"),
)
_ROW = ("sigma", "rss", "r2", "adj_r2", "enp", "aicc", "loo_r2", "moran_i")
_ROW_OF_COUNTS = ("deviance", "deviance_explained", "enp", "aicc", "moran_i")


@dataclass(frozen=True, eq=False)
class Description:
    fit: Diagnosed

    def summary(self) -> str:
        fit = self.fit
        significant = None if fit._stated.std_errors else fit._significant
        return summary_text(
            f"{fit.model}: {fit.formula}",
            self._roles() if fit._fitted.estimate.by_coefficient else None,
            wording.bandwidth_unit(fit._fitted),
            self.calibration(),
            getattr(fit, "coefficients", None),
            significant,
            None if significant is None else fit.critical_t(),
            self.diagnostics(),
            [*fit._dataset.warnings, *fit.notes, *fit._concerns()],
            posterior=bool(fit._fitted.estimate.evidence),
            curved=self._curved(),
            estimates=constant_estimates(fit),
        )

    def _roles(self) -> pd.DataFrame:
        """A model that chooses no roles has probabilities of 0 and 1 that say nothing."""
        roles = self.fit.roles
        return roles if self.fit._fitted.model.uses_p else roles[["role", "bandwidth"]]

    def _curved(self) -> dict[str, str]:
        problem, terms = self.fit._dataset.problem, wording.curved_terms(self.fit._fitted)
        return {problem.columns[t.columns[0]]: t.name for t in problem.terms if t.name in terms}

    def calibration(self) -> content.Items:
        fitted, space = self.fit._fitted, self.fit._fitted.problem.space
        items = [*wording.calibration(fitted, self.fit._scores, len(self.fit._candidates))]
        if space.time is not None and space.clock is not None:
            first, last = (space.clock.text(end(space.time)) for end in (np.min, np.max))
            unused = ", which this model does not use" * (not fitted.model.temporal)
            items.append(("Time", f"{space.clock.name}, from {first} to {last}{unused}"))
        return items

    def diagnostics(self) -> content.Items:
        fit, problem = self.fit, self.fit._fitted.problem
        items = [*wording.diagnostics(problem, fit._scores, fit.moran_i)]
        for name, value in problem.family.parameters.items():
            own, common = number(value), number(problem.family.common.parameters[name])
            aside = f" (the deviance is at global regression's, {common})" * (own != common)
            items.append((f"Shape ({name})", own + aside))
        if fit._fitted.uncertain is not None and problem.family.least_squares:
            low, high = fixed(fit._local_r2.min(), 3), fixed(fit._local_r2.max(), 3)
            if not fit._fitted.estimate.evidence:  # a posterior's variance is no RSS over them
                df = number(fit._inference.residual_df, 6)
                items.append(("Effective degrees of freedom", df))
            items.append(("Local R-square", f"{low} to {high}"))
        if fit._stated.std_errors:
            shares = stated_significance(fit).dropna()
            items += [(f"Significant places, {name}", f"{s:.0%}") for name, s in shares.items()]
        return items

    def record(self) -> dict[str, Any]:
        """As JSON. What this model does not have is null."""
        fit, roles = self.fit, getattr(self.fit, "roles", None)
        record = {name: getattr(fit, name, None) for name in _RECORD}
        record |= {"roles": None if roles is None else table_rows(roles)}
        record |= fit._fitted.problem.family.parameters
        can_curve = fit._fitted.estimate.evidence
        record |= {"curves": table_rows(fit.curves.set_index("term")) if can_curve else None}
        return plain(record | {"bandwidth": fit._table_bandwidth})

    def path(self, below: Sequence[Step] = ()) -> content.Path | None:
        steps = [*below, *self.fit._fitted.estimate.steps]
        if not any(len(step.selected) == self.fit.p for step in steps):
            return None
        subsets, rss, aicc = zip(*((s.selected, s.rss, s.aicc) for s in steps), strict=True)
        return content.Path(subsets, rss, aicc, int(self.fit.p))

    def _constant(self) -> frozenset[str]:
        """Where one kernel serves all coefficients, a flat map is what tells of a global fit."""
        fit, estimate, problem = self.fit, self.fit._fitted.estimate, self.fit._dataset.problem
        if not fit._names or (estimate.bandwidth is not None and not estimate.by_coefficient):
            return frozenset()
        flat = set(fit.roles.index[fit.roles["bandwidth"] == np.inf])
        flat |= {problem.columns[c] for t in problem.terms if t.name in flat for c in t.columns}
        return frozenset(flat.intersection(fit._names))

    def model_content(self) -> content.ModelContent:
        fit, model = self.fit, self.fit._fitted.model
        return content.ModelContent(
            engine=fit.engine,
            places=fit._places,
            at_rows=fit._focal is None,
            names=fit._names,
            coefficients=fit._coefficients,
            constant=self._constant(),
            fitted=fit._scores.fitted,
            residuals=scorer.pearson_residuals(fit._fitted.problem, fit._scores.fitted),
            roles=self._roles() if fit._names else None,
            posterior=bool(fit._fitted.estimate.evidence),
            curved=self._curved(),
            curves=fit.curves,
            unit=wording.bandwidth_unit(fit._fitted),
            widths=None,
            history=None,
            settings=fit.settings,
            notes=fit._notes,
            caveat=model.caveat,
            method=model.method,
            references=model.references,
            further=Mapped(fit),
        )

    def alone(self) -> content.Content:
        """For a report of this fit alone."""
        fit, problem = self.fit, self.fit._dataset.problem
        row = {"engine": fit.engine, "p": fit.p, "selected": fit.selected}
        row["bandwidth"] = fit._table_bandwidth
        figures = _ROW if problem.family.least_squares else _ROW_OF_COUNTS
        row |= {name: getattr(fit, name) for name in figures if hasattr(fit, name)}
        row |= fit._fitted.problem.family.parameters
        facts = f"{fit.n:,} rows; distance {wording.distance_in_words(problem)}"
        facts = "; ".join(filter(None, [facts, wording.family_in_words(problem)]))
        return content.Content(
            "fit",
            fit._dataset,
            [f"{fit.model}: {fit.formula}", facts],
            pd.DataFrame([row], pd.Index([fit.model], name="model")),
            {fit.model: self.model_content()},
            {fit.model: path} if (path := self.path()) else {},
            [*fit._dataset.warnings, *fit.notes],
        )

    def details(self, quick: bool, alone: bool = False) -> content.ModelDetails:
        fit = self.fit
        quick = quick and bool(fit._names)
        local = fit._places.with_geometry(fit.coefficients) if quick else fit.to_frame()
        return content.ModelDetails(local, self.calibration(), self.diagnostics() if alone else ())
