"""The result of `compare`: every model's scored fit, the table, and what they support."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.errors import InputError, suggestion
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.words import unused_name
from igwr_bridge._models.notes import listed
from igwr_bridge._models.registry import SPELLINGS
from igwr_bridge._models.running import Run
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.places.repeats import rows_sharing_a_place
from igwr_bridge._problem.problem import keep_rows
from igwr_bridge._problem.truth import Truth
from igwr_bridge._report import methods
from igwr_bridge._report.content import Content, Details, HeldOutContent
from igwr_bridge._report.plain import plain, table_rows
from igwr_bridge._report.text.layout import Text
from igwr_bridge._report.text.terminal import comparison_text
from igwr_bridge._results import against_truth, comparison_table, saving, wording
from igwr_bridge._results.igwr_fit import Fit, fits_of
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.shown import Reported
from igwr_bridge._results.storage import Saved
from igwr_bridge._scoring import held_out, scorer
from igwr_bridge._scoring.differences import Losses
from igwr_bridge._scoring.folds import Scope
from igwr_bridge._scoring.runs import Runs
from igwr_bridge._scoring.verdict import Entrant, verdict

_UNFINISHED = Run("failed", reason="Interrupted before it finished.")
_IGNORES_TIME = "It ignores time, and takes all rows as of one date."


class Comparison(Reported):
    """What `compare` returns.

    Attributes:
        table: One row a model. The guide to comparing defines the columns.
        fits: The models that finished, by name. IGWR-G's and IGWR-L's are `Fit`s, the others
            `ModelFit`s.
        folds: With folds, each row's fold in the first division, from 1; 0 if none
            holds it out. Otherwise None.
        cv_predictions: With folds, each row's held-out prediction in that division by each model
            and by "global" regression; with `test`, those of the test rows. Otherwise None.
        notes: Sentences that apply to all the models.
    """

    __module__ = "igwr_bridge"

    def __init__(
        self, dataset: Dataset, runs: Runs, threads: int | None, truth: Truth | None = None
    ) -> None:
        schedule, problem = runs.schedule, runs.schedule.problem
        self._dataset, self._threads = replace(dataset, problem=problem, test=None), threads
        self._scope: Scope = "" if schedule.partition is None else schedule.partition.scope
        if schedule.partition is not None and schedule.partition.groups is not None:
            self._dataset = replace(self._dataset, groups=schedule.partition.groups)
        self._scored = self._dataset if schedule.test is None else schedule.test.dataset
        self.formula, self.n, self.longlat = dataset.formula, problem.n, problem.longlat
        self.settings = dict(schedule.shown)
        self.notes = [*dataset.warnings, *dataset.notes, *schedule.warnings, *schedule.notes]
        whole = {name: runs.whole.get(name, _UNFINISHED) for name in schedule.models}
        if schedule.optional and any(run.status != "unavailable" for run in whole.values()):
            absent = [name for name, run in whole.items() if run.status == "unavailable"]
            self.notes += [f"{name} was left out: {whole.pop(name).reason}" for name in absent]
        fitted = [run.fitted for run in whole.values() if run.fitted is not None]
        self.fits: dict[str, ModelFit] = {
            fit.model: fit for fit in fits_of(Saved(self._dataset, fitted, None, ()), threads)
        }
        self._warnings = [
            f"{name}: {s}" for name, run in whole.items() for s in self._said(name, run)
        ]

        ratios = [fit._scores.range_to_mean for fit in self.fits.values() if fit._names]
        common = scorer.common_columns(ratios)
        over = f"is the mean over {listed(common)}" if common else "is empty: no column is in all"
        self.notes += [f"range_to_mean {over}."] if ratios else []
        rows = {
            name: comparison_table.row_of(run, self.fits.get(name), common)
            for name, run in whole.items()
        }
        for name, fit in self.fits.items():
            blind = problem.space.time is not None and not fit._fitted.model.temporal
            if blind and not fit._stated.timeless:  # an own function's note says why
                rows[name]["note"].append(_IGNORES_TIME)
        self.folds: pd.Series | None = None
        self.cv_predictions: pd.DataFrame | None = None
        self._predicted: dict[str, Array] = {}  # (repeats, n) by model, and last global regression
        self._held: Mask = np.ones((0, 0), bool)  # like those: whether a division holds the row out
        columns = [] if schedule.partition is None else self._add_held_out(runs, rows)
        self._truth = truth
        if truth is not None:
            columns += against_truth.add_scores(rows, self.fits, truth)
        self.table = comparison_table.table_of(rows, problem, columns)

    @cached_property
    def verdict(self) -> str:
        """A few sentences that say what the comparison supports."""
        return " ".join([*against_truth.sentences(self.table), self._on_predictions()])

    def _on_predictions(self) -> str:
        entrants = {
            name: Entrant(
                fit.enp, fit.moran_i, tuple(fit.selected) if fit._fitted.model.uses_p else None
            )
            for name, fit in self.fits.items()
        }
        if not self._predicted:
            return verdict(entrants, self.n, None, "")
        space = self._dataset.problem.space
        panel = space.time is not None and 2 * rows_sharing_a_place(space) > self.n
        return verdict(entrants, self.n, self._losses, self._baseline, panel)

    def differences(self, against: str | None = None) -> pd.DataFrame:
        """Each model's held-out error less that of `against`, on the same folds.

        By default that is global regression, even if a model of your own is named "global".
        The columns are `rmse_difference` (with another family, `deviance_difference`), where
        negative is better, and its 95% interval as `lower` and `upper`.
        """
        if not self._predicted:
            raise InputError(
                f"This comparison has no held-out scores. Pass {argument('folds', 5)}."
            )
        against = self._baseline if against is None else against
        known = list(dict.fromkeys([*self.table.index, self._baseline]))
        if isinstance(against, str) and _spelt(against, known) not in known:
            against = self._baseline if against.upper() in ("GLOBAL", *SPELLINGS) else against
        if not isinstance(against, str) or (against := _spelt(against, known)) not in known:
            hint = suggestion(against, known) or f" It has {listed(known)}."
            raise InputError(f"against names {against!r}, which is not in the comparison.{hint}")
        if against not in self._losses.finished:
            raise InputError(f"{against} has no held-out scores. Choose another for against.")
        gaps = {name: self._losses.difference(name, against) for name in known if name != against}
        first = self._dataset.problem.family.wording.error_column
        return pd.DataFrame(
            [(gap.value, *gap.interval()) for gap in gaps.values()],
            pd.Index(list(gaps), name="model"),
            [f"{first}_difference", "lower", "upper"],
        )

    def summary(self) -> str:
        """The verdict and the table as text, 100 columns wide."""
        gaps = self._against_global()
        return Text(comparison_text(self.verdict, self.table, gaps, self._lead(), self.notes))

    def __repr__(self) -> str:
        return str(self.summary())

    def __getstate__(self) -> dict[str, Any]:
        saved = Saved(self._dataset, [fit._fitted for fit in self.fits.values()], None, ())
        own = {"public": saving.public(self, "fits"), "predicted": self._predicted}
        if self._scored is not self._dataset:
            own["test"] = saving.pickled(Saved(self._scored, [], None, ()))
        plain_values = {"threads": self._threads, "held": self._held, "truth": self._truth}
        return saving.pickled(saved) | own | plain_values | {"scope": self._scope}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "archive" in state:
            saved, self._threads = saving.unpickled(state), state["threads"]
            vars(self).update(state["public"])
            self._dataset, self._predicted = saved.dataset, state["predicted"]
            self.fits = {fit.model: fit for fit in fits_of(saved, self._threads)}
        else:
            vars(self).update(state)  # release 0.1.0's, whose fits have migrated themselves
            held = {} if self.cv_predictions is None else self.cv_predictions
            self._predicted = {name: values.to_numpy()[None] for name, values in held.items()}
            self._threads = None
        self._scored = saving.unpickled(state["test"]).dataset if "test" in state else self._dataset
        shape = next((each.shape for each in self._predicted.values()), (0, 0))
        self._truth, self._scope = state.get("truth"), state.get("scope", "")
        self._held = state.get("held", np.ones(shape, bool))

    def _said(self, name: str, run: Run) -> tuple[str, ...]:
        return self.fits[name]._warnings if name in self.fits else (f"{run.status}. {run.reason}",)

    def _add_held_out(self, runs: Runs, rows: comparison_table.Rows) -> list[str]:
        assert runs.schedule.partition is not None
        assigned, where = runs.schedule.partition.assigned, Labelled.rows_of(self._scored)
        self._held = assigned >= 0
        self._predicted = {name: held.predicted for name, held in runs.held_out.items()}
        baseline = np.full(assigned.shape, np.nan) if runs.baseline is None else runs.baseline
        # The built-in model is the baseline, under whichever name, so that it counts once.
        whole = (name for name, held in runs.held_out.items() if not held.failure)
        same = (name for name in whole if runs.schedule.models[name].name == "global")
        last = next(same, unused_name("global", rows))
        self._predicted[last] = self._predicted.pop(last, baseline)
        self._warnings += [f"{name}: {h.failure}" for name, h in runs.held_out.items() if h.failure]
        self.notes += runs.on_encoding()
        if runs.schedule.test is None:
            self.folds = where.series(assigned[0] + 1, "fold")
        first = np.column_stack([each[0] for each in self._predicted.values()])
        self.cv_predictions = where.table(first, self._predicted)
        return comparison_table.add_held_out(rows, runs, self._losses, self._baseline)

    @property
    def _baseline(self) -> str:
        """Global regression's name, which a user's own model may have taken."""
        return list(self._predicted)[-1]

    @cached_property
    def _losses(self) -> Losses:
        scored, some = self._scored, np.flatnonzero(self._held.any(axis=0))
        return Losses(
            scored.problem if len(some) == scored.problem.n else keep_rows(scored.problem, some),
            {name: each[:, some] for name, each in self._predicted.items()},
            None if scored.groups is None else scored.groups[some],
            self._held[:, some],
            shared_training=scored is self._dataset,
            row_names=lambda rows: scored.row_names(some[rows]),
            scope=self._scope,
        )

    def _against_global(self) -> pd.DataFrame | None:
        scored = self._predicted and self._baseline in self._losses.finished
        return self.differences(self._baseline) if scored else None

    @property
    def _finished(self) -> bool:
        """Whether all that was asked for is there."""
        scored = not self._predicted or self.table["cv_rmse"].notna().all()
        return bool(scored and (self.table["status"] == "ok").all())

    def _lead(self) -> list[str]:
        problem, settings = self._dataset.problem, self.settings
        scaling = "standardised" if settings["standardize"] else "as given"
        facts = [f"{self.n:,} rows", f"distance {wording.distance_in_words(problem)}"]
        facts += [f"predictors {scaling}", wording.family_in_words(problem)]
        facts.append(methods.folds_in_brief(settings, self._dataset.groups is not None))
        return [self.formula, "; ".join(filter(None, facts))]

    def _record(self) -> dict[str, Any]:
        gaps = self._against_global()
        record = {"verdict": self.verdict, "models": table_rows(self.table)}
        record["differences"] = [] if gaps is None else table_rows(gaps)
        names = ("formula", "n", "longlat", "notes", "settings")
        return plain(record | {name: getattr(self, name) for name in names})

    def _held_out_content(self) -> HeldOutContent | None:
        gaps = self._against_global()
        if self.cv_predictions is None or gaps is None:
            return None
        problem = self._scored.problem
        folds = np.ones(problem.n, np.intp) if self.folds is None else self.folds.to_numpy()
        each = held_out.losses(problem, self.cv_predictions.to_numpy().T)
        weights = (
            np.ones(problem.n)
            if problem.weights is None
            else problem.weights / problem.weights.mean()
        )
        parts = {str(fold): folds == fold for fold in np.unique(folds[folds > 0])} | {
            "all": folds > 0
        }
        errors = np.array(
            [each[:, part].sum(axis=1) / weights[part].sum() for part in parts.values()]
        )
        index = pd.Index(list(parts), name="fold")
        by_fold = pd.DataFrame(problem.family.error(errors), index, self.cv_predictions.columns)
        measure, future = problem.family.wording.error, self._scope == "future"
        return HeldOutContent(
            self._scored, self.folds, self.cv_predictions, by_fold, gaps, measure, future
        )

    def _content(self, *, refit: bool = False) -> Content:
        paths = {
            name: fit._description.path(fit._below if refit and isinstance(fit, Fit) else ())
            for name, fit in self.fits.items()
        }
        return Content(
            "comparison",
            self._dataset,
            self._lead(),
            self.table,
            {name: fit._description.model_content() for name, fit in self.fits.items()},
            {name: path for name, path in paths.items() if path},
            self.notes,
            self.settings,
            self.verdict,
            self._held_out_content(),
            self._truth,
        )

    def _details(self, *, quick: bool) -> Details:
        models = {name: fit._description.details(quick) for name, fit in self.fits.items()}
        return Details(self._record(), models, {})


def _spelt(name: str, known: list[str]) -> str:
    """Built-in models may be named in any letter case."""
    alike = (each for each in known if each in (name.upper(), name.capitalize()))
    return name if name in known else next(alike, name)
