"""A fit's figures and its results at each place, with their inference."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.errors import Lacking, share
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import using_threads
from igwr_bridge._base.words import unused_name
from igwr_bridge._models import stated
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._results import wording
from igwr_bridge._scoring import autocorrelation, scorer
from igwr_bridge._scoring.checks import measured_dispersion
from igwr_bridge._scoring.inference import Inference


class LocalResults:
    """The part of `ModelFit` that describes the fit as it stands."""

    def __init__(
        self,
        dataset: Dataset,
        fitted: Fitted,
        focal: Labelled | None = None,
        threads: int | None = None,
        candidates: Sequence[str] = (),
    ) -> None:
        problem, estimate = fitted.problem, fitted.estimate
        self._dataset, self._fitted, self._focal, self._threads = dataset, fitted, focal, threads
        self._candidates = tuple(candidates or (term.name for term in problem.terms))
        self._scores = scores = scorer.score_estimate(problem, estimate)
        self._rows = Labelled.rows_of(dataset)
        self._places = focal or self._rows
        self._surface_names = (INTERCEPT, *(problem.columns[c] for c in fitted.columns))
        self._names: tuple[str, ...] = ()
        self._coefficients: Array = np.empty((problem.n, 0))
        if scores.coefficients is not None:
            self._names, self._coefficients = (INTERCEPT, *scores.columns), scores.coefficients
        self._singular = (
            np.zeros(problem.n, bool) if estimate.singular is None else estimate.singular
        )
        if focal is not None:
            self._names = self._surface_names
            self._coefficients, self._singular = fitted.at(focal.places)
        self._warnings = estimate.warnings
        first = [sentence for sentence in self._warnings if sentence not in estimate.notes]
        self._notes = list(dict.fromkeys((*first, *estimate.notes, *wording.curve_notes(fitted))))
        self._stated = stated.of(fitted)
        self._notes += stated.notes(fitted, self._names)

        self.model, self.engine, self.formula = fitted.name, estimate.engine, dataset.formula
        self.n, self.longlat, self.family = problem.n, problem.longlat, problem.family.name
        self.selected, self.p, self.optimal = list(scores.selected), scores.p, estimate.optimal
        self.rss, self.r2, self.adj_r2 = scores.rss, scores.r2, scores.adj_r2
        self.deviance, self.deviance_explained = scores.deviance, scores.deviance_explained
        self.enp, self.aicc, self.symm_diff = scores.enp, scores.aicc, scores.symm_diff
        self.notes = [*self._notes, *dataset.notes]
        self.settings = copy.deepcopy(dict(estimate.settings))

    @property
    def coefficients(self) -> pd.DataFrame:
        """`Intercept`, then the selected terms' columns; one row a focal point.

        A curved term's coefficient is only its straight part, and `curves` holds the rest.
        """
        self._fitted.check_coefficients()
        return self._places.table(self._coefficients, self._names)

    @property
    def fitted(self) -> pd.Series:
        """Each observation's value under its own local model, on the response's scale."""
        return self._rows.series(self._scores.fitted, "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The response less `fitted`."""
        return self._rows.series(self._residuals, "residual")

    @property
    def singular(self) -> pd.Series:
        """True at the places where nearby rows could not determine every coefficient."""
        return self._places.series(self._singular, "singular")

    @property
    def bandwidth(self) -> float | pd.Series | None:
        """A distance, or a count of neighbours: one, one a place, or one a coefficient.

        For IGWR-GP and kriging it is the range of a Matérn process, and no kernel's bandwidth.
        """
        estimate = self._fitted.estimate
        if not isinstance(estimate.bandwidth, np.ndarray):
            return estimate.bandwidth
        if not estimate.by_coefficient:
            return self._places.series(estimate.bandwidth, "bandwidth")
        every = pd.Series(estimate.bandwidth, [INTERCEPT, *self._fitted.problem.columns])
        return every[list(self._names)].rename("bandwidth")

    @property
    def roles(self) -> pd.DataFrame:
        """For `Intercept` and every candidate: `role` (absent, constant, varying) and `bandwidth`.

        The intercept's are those at the predictors' means. A constant term with a finite bandwidth
        is constant in effect: its kernel takes in nearly all rows. IGWR-GP adds `curved` and the
        probabilities `p_included`, `p_varying` and `p_curved`, and its bandwidths are ranges.
        """
        self._fitted.check_coefficients()
        return wording.roles(self._fitted, self._scores, self._candidates)

    @property
    def curves(self) -> pd.DataFrame:
        """What each curved term adds to its straight part: `term`, `x`, `effect` and `se`.

        `coefficients` holds the straight parts. It has no rows if no term is curved.
        """
        return wording.curves(self._fitted)

    @property
    def range_to_mean(self) -> pd.Series:
        """Each predictor's range of coefficients over the absolute value of their mean."""
        return pd.Series(self._scores.range_to_mean, name="range_to_mean", dtype=float)

    @property
    def steps(self) -> pd.DataFrame:
        """The subset, RSS and AICc at each p that the model tried; empty if it selects by no p."""
        steps = self._fitted.estimate.steps
        return pd.DataFrame(
            [(len(s.selected), list(s.selected), s.rss, s.aicc) for s in steps],
            columns=["p", "selected", "rss", "aicc"],
        ).set_index("p")

    @cached_property
    def moran_i(self) -> float:
        """Of the (Pearson) residuals, with equal weights on each row's 8 nearest neighbours.

        In a panel those are the other places at the row's own time, as in `test_residuals`.
        """
        problem = self._fitted.problem
        residuals = scorer.pearson_residuals(problem, self._scores.fitted)
        with using_threads(self._threads):
            return autocorrelation.moran_i(residuals, problem.space)

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square over n - enp. Counts are overdispersed where it is well above 1."""
        return measured_dispersion(self._fitted.problem, self._scores)

    @property
    def theta(self) -> float:
        """The negative binomial's shape, in its variance mu + mu² / theta. Otherwise NaN."""
        return self._fitted.problem.family.parameters.get("theta", math.nan)

    @property
    def std_errors(self) -> pd.DataFrame:
        """Local standard errors, conditional on the chosen subset and bandwidth.

        IGWR-GP's and kriging's are posterior standard deviations, which count the smoothing bias.
        """
        return self._places.table(self._std_errors, self._names)

    @property
    def t_values(self) -> pd.DataFrame:
        """Conditional on the chosen subset and bandwidth. Compare them with `critical_t()`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._places.table(self._coefficients / self._std_errors, self._names)

    def critical_t(self, alpha: float = 0.05) -> float | pd.Series:
        """The two-sided threshold for `t_values`, corrected for testing at every place.

        Where each coefficient has its own bandwidth, each has its own threshold.
        """
        if self._stated.std_errors:
            limits = stated.critical_values(self._fitted, self._names, share("alpha", alpha))
            return pd.Series(limits, list(self._names), name="critical_t")
        with using_threads(self._threads):
            found = self._inference.critical_t(share("alpha", alpha))
        if isinstance(found, float):
            return found
        return pd.Series(self._shown(found), list(self._names), name="critical_t")

    @property
    def local_r2(self) -> pd.Series:
        """R² of the residuals near each place. It is empty for counts and yes-or-no responses."""
        return self._places.series(self._local_r2, "local_r2")

    def to_frame(self) -> pd.DataFrame:
        """All local results in one table: a GeoDataFrame, if the input had geometry."""
        columns = dict(zip(self._names, self._coefficients.T, strict=True))
        for name, values in self._local_results().items():
            columns[unused_name(name, columns)] = values
        arrays = {name: np.asarray(values) for name, values in columns.items()}
        return self._places.with_geometry(pd.DataFrame(arrays, self._places.index))

    @property
    def _residuals(self) -> Array:
        return self._dataset.problem.y - self._scores.fitted

    @property
    def _elsewhere(self) -> Places | None:
        return None if self._focal is None else self._focal.places

    @property
    def _has_errors(self) -> bool:
        return self._fitted.uncertain is not None or bool(self._stated.std_errors)

    @cached_property
    def _inference(self) -> Inference:
        if self._stated.std_errors or self._stated.interval:
            raise Lacking(
                f"This {self.model} fit has only the standard errors or intervals that its "
                "function returned, as 'std_errors' and 'predict_interval'."
            )
        if (smoother := self._fitted.uncertain) is None:
            raise Lacking(f"This {self.model} fit has no standard errors, tests or intervals.")
        return Inference(self._fitted, smoother, self._scores)

    def _shown(self, values: Array) -> Array:
        """From the surface's coefficients, along the last axis, to those of the tables."""
        return values[..., [self._surface_names.index(name) for name in self._names]]

    @cached_property
    def _std_errors(self) -> Array:
        if self._stated.std_errors:
            return stated.std_errors(self._fitted, self._names)
        return self._shown(self._errors)

    @property
    def _errors_at_means(self) -> Array:
        """(c,) of the intercept at the predictors' means."""
        return self._errors[:, -1]

    @cached_property
    def _errors(self) -> Array:
        """Of the surface's coefficients, then `_errors_at_means`, from one pass."""
        fitted, inference = self._fitted, self._inference
        means = fitted.as_seen(fitted.problem.X[:, fitted.columns].mean(axis=0, keepdims=True))
        with using_threads(self._threads):
            return inference.errors_of(np.hstack([fitted.units, means.T]), self._elsewhere)

    @cached_property
    def _local_r2(self) -> Array:
        with using_threads(self._threads):
            return self._inference.local_r2(self._elsewhere)

    @property
    def _significant(self) -> Mask | None:
        if not self._has_errors:
            return None
        passed = np.asarray(np.abs(self.t_values.to_numpy()) > np.asarray(self.critical_t()))
        if self._stated.std_errors:  # a map must not be greyed by a test that was not made
            passed[:, 0] |= np.isnan(self._std_errors[:, 0])
        return passed

    def _inferred(self) -> dict[str, Any]:
        results = {f"{name}_se": values for name, values in self.std_errors.items()}
        results |= {f"{name}_t": values for name, values in self.t_values.items()}
        return results if self._stated.std_errors else results | {"local_r2": self._local_r2}

    def _local_results(self) -> dict[str, Any]:
        results = self._inferred() if self._has_errors else {}
        if self._focal is None:
            results |= {"fitted": self._scores.fitted, "residual": self._residuals}
        return results | {"singular": self._singular}

    @property
    def _table_bandwidth(self) -> float | list[float] | None:
        """Those by coefficient as a list, and those by place as their median."""
        bandwidth = self.bandwidth
        if not isinstance(bandwidth, pd.Series):
            return bandwidth
        return (
            bandwidth.tolist()
            if self._fitted.estimate.by_coefficient
            else float(bandwidth.median())
        )
