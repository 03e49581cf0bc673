"""A fit of IGWR-G or IGWR-L, which has the paper's own quantities too; and loading any fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.files import PathLike
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.contract import Step
from igwr_bridge._models.fitted import Fitted, as_given
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.igwr.surface import IGWRSurface
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._report.content import Items, ModelContent
from igwr_bridge._report.text.layout import number
from igwr_bridge._results import saving
from igwr_bridge._results.description import Description
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.storage import Saved

EXTRA_SECONDS = 30.0  # for the path below a p that was given as a number
_SIGMA_SOURCES = {
    "published": 'the published model: the paper\'s value; sigma="cv" tunes it',
    "given": "as given",
    "cv": "by cross-validation",
    "remote": "the published model for all but the remote rows",
    "regular": "chosen to avoid singular places",
}


class Fit(ModelFit):
    """A fit of IGWR-G or IGWR-L: all that a `ModelFit` has, and the paper's own quantities.

    Attributes:
        sigma: The error's standard deviation at the focal point, which the paper fixes at 1.
        objective: The paper's objective.
        history: That objective after each half step.
        gap: How far the subset's cost may be above the best; 0 where `optimal`.
        loo_r2: R² of each row's prediction from the others.
    """

    __module__ = "igwr_bridge"

    def __init__(
        self,
        dataset: Dataset,
        fitted: Fitted,
        focal: Labelled | None = None,
        threads: int | None = None,
        candidates: Sequence[str] = (),
    ) -> None:
        super().__init__(dataset, fitted, focal, threads, candidates)
        assert isinstance(fitted.estimate.predictor, IGWRSurface)
        self._surface = fitted.estimate.predictor
        record = self._surface.record
        self.sigma, self.objective = record.sigma, record.history[-1]
        self.history = np.array(record.history)
        self.converged, self.loo_r2 = record.converged, record.loo_r2
        self.solver, self.gap = record.solver, record.gap

    @property
    def gamma(self) -> float | pd.Series:
        """Weights are exp(-gamma d²), d over the largest distance. One, or one a focal point."""
        gamma = self._surface.record.at_focal.gamma
        return gamma if isinstance(gamma, float) else self._places.series(gamma, "gamma")

    @property
    def condition_numbers(self) -> pd.Series:
        """Of each place's weighted design. Above 30, its coefficients are hard to tell apart."""
        return self._places.series(self._condition_numbers, "condition_number")

    @cached_property
    def _condition_numbers(self) -> Array:
        with using_threads(self._threads):
            return self._surface.condition_numbers(self._elsewhere)

    def _everywhere(self, name: str) -> Array:
        return np.broadcast_to(getattr(self, name), len(self._places.index))

    def _inferred(self) -> dict[str, Any]:
        own = {name: self._everywhere(name) for name in ("gamma", "bandwidth")}
        return super()._inferred() | {"condition_number": self._condition_numbers} | own

    @property
    def _description(self) -> Description:
        return _IGWRDescription(self)

    @cached_property
    def _below(self) -> Sequence[Step]:
        """The path up to a p that was given as a number."""
        if self.p <= 1 or len(self._fitted.estimate.steps) > 1:
            return ()
        settings = replace(self._fitted.settings, p="aicc", time_limit=EXTRA_SECONDS)
        deadline, problem = Deadline(EXTRA_SECONDS), as_given(self._dataset.problem, False)
        try:
            with using_threads(self._threads), progress.stage(f"{self.model} at smaller p"):
                fits, _ = igwr.path(self.settings["bandwidth"], problem, settings, int(self.p) - 1)
        except (InputError, Unavailable):  # the rules allow no smaller subset
            return ()
        steps = fits[0].steps
        return steps[:-1] if deadline.passed else steps  # a step that was cut short is not proven


@dataclass(frozen=True, eq=False)
class _IGWRDescription(Description):
    fit: Fit

    def calibration(self) -> Items:
        record = self.fit._surface.record
        gamma, count = record.at_focal.gamma, len(record.history) // 2
        proof = (
            "proven optimal" if self.fit.optimal else f"not proven optimal (gap {self.fit.gap:.2%})"
        )
        iterations = f"{count} iteration{'s' * (count > 1)}"
        return [
            *super().calibration(),
            ("gamma", ("median " if np.ndim(gamma) else "") + number(np.median(gamma), 6)),
            ("sigma", f"{number(self.fit.sigma, 6)} ({_SIGMA_SOURCES[record.sigma_source]})"),
            (
                "Regression points",
                f"{len(self.fit._focal.index):,} others" if self.fit._focal else "",
            ),
            ("Subset search", f"{self.fit.solver}, {proof}"),
            (
                "Objective",
                f"{number(self.fit.objective, 7)} after {iterations}"
                + ("" if self.fit.converged else ", not converged"),
            ),
        ]

    def diagnostics(self) -> Items:
        baseline, conditions = self.fit._surface.record.global_loo_r2, self.fit._condition_numbers
        return [
            *super().diagnostics(),
            (
                "Leave-one-out R-square",
                f"{number(self.fit.loo_r2)} (global regression {number(baseline)})",
            ),
            ("Local condition number", f"{number(conditions.min())} to {number(conditions.max())}"),
        ]

    def record(self) -> dict[str, Any]:
        return super().record() | {"gamma": float(np.median(self.fit.gamma))}

    def model_content(self) -> ModelContent:
        known = super().model_content()
        return replace(known, widths=self.fit._everywhere("bandwidth"), history=self.fit.history)


def fits_of(saved: Saved, threads: int | None = None) -> list[ModelFit]:
    return [
        (Fit if isinstance(fitted.estimate.predictor, IGWRSurface) else ModelFit)(
            saved.dataset, fitted, saved.focal, threads, saved.candidates
        )
        for fitted in saved.fits
    ]


def load(path: PathLike) -> ModelFit:
    """Open a model that `save` wrote. No code in the file is run, then or in predicting."""
    return saving.load(path, lambda saved: fits_of(saved)[0])
