"""One cell: a data set, a model and a setting. It is computed wherever it is sent."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from igwr_bridge._api.choice import Entries
from igwr_bridge._api.folding import Folding
from igwr_bridge._api.request import Request
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.working import working
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.igwr.options import Options
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import INTERCEPT, Problem
from igwr_bridge._problem.truth import Truth
from igwr_bridge._report import prose
from igwr_bridge._report.plain import plain
from igwr_bridge._results.comparison import Comparison
from igwr_bridge._scoring.runs import NEEDS_GWL, Runs, Schedule, following_gwl
from igwr_bridge._scoring.scorer import score_estimate
from igwr_bridge._study.own import Hosted
from igwr_bridge._study.software import installed
from igwr_bridge._study.spec import DEFAULTS


@dataclass(frozen=True)
class Job:
    """With its data set, all that a worker needs."""

    model: str
    arguments: dict[str, Any]  # of `compare`: those that bear on this model and are no defaults
    software: dict[str, str | None]  # the versions that it must run on
    counts: Sequence[float] = ()  # for p="gwl": GWL's `Outcome.counts`
    own: bytes = b""  # an own model and its options, pickled
    truth: Truth | None = None


@dataclass(frozen=True)
class Outcome:
    row: dict[str, Any]  # of the comparison's table
    finished: bool = False  # with held-out scores too, where they were asked for
    ratios: dict[str, float] = field(default_factory=dict)  # range to mean, by column
    counts: Sequence[float] = ()  # GWL's mean count of terms: on all rows, then in each fold
    # (repeats, rows scored); NaN where a division does not hold the row out.
    predicted: Array | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # those that a paper states

    @classmethod
    def failure(cls, reason: str, status: str = "failed") -> "Outcome":
        return cls({"status": status, "note": reason})


def checked(dataset: Dataset, models: Entries, arguments: Mapping[str, Any]) -> Schedule:
    """What `compare` would run. Raises the `InputError` that it would."""
    given = {**DEFAULTS, **arguments}
    folding = Folding.checked(
        **{name: given.pop(name) for name in ("folds", "fold_by", "seed", "repeats")}
    )
    options, p, engine, scaled = map(given.pop, ("options", "p", "engine", "standardize"))
    if folding.labels is not None or folding.splitter is not None:
        raise InputError("A setting's folds must be a number. Give a column as a data set's folds.")
    request = Request.checked(models, options, Options(**given), p, engine, scaled, folding)
    # A data set's groups serve whichever settings have folds that can keep them whole.
    folded = (folding.folds and folding.fold_by != "time") or dataset.folds is not None
    return request.schedule(dataset if folded else replace(dataset, groups=None))


def kept_whole(dataset: Dataset, schedule: Schedule) -> Ints | None:
    """The groups of these folds: a panel's places, or the data set's own."""
    partition = schedule.partition
    if partition is None or schedule.test is not None:
        return None
    if partition.groups is not None:
        return partition.groups
    return None if partition.scope == "future" and dataset.folds is None else dataset.groups


def compute(dataset: Dataset, job: Job, threads: int) -> Outcome:
    if (here := installed(job.software)) != job.software:
        return Outcome.failure(
            f"This worker has {_versions(here)}, but the study runs on {_versions(job.software)}. "
            "Install the same versions on every worker.",
            "unavailable",
        )
    if not job.own:
        return outcome_of(dataset, job, job.model, threads)
    try:  # afresh for each cell, so that no cell sees the state that another left
        entry, options = pickle.loads(job.own)
    except Exception as error:
        return Outcome.failure(
            f"The worker cannot load the model: {error}. Install there what the model uses.",
            "unavailable",
        )
    job = replace(job, arguments=job.arguments | {"options": {job.model: options}}, own=b"")
    if isinstance(entry, Hosted):
        return entry.compute(dataset, job, threads)
    return outcome_of(dataset, job, {job.model: entry}, threads)


def outcome_of(dataset: Dataset, job: Job, entry: Entries, threads: int) -> Outcome:
    counts: list[float] = []
    with working(threads, False), workers():
        runs = Runs(_sharing_counts(checked(dataset, [entry], job.arguments), job, counts))
        runs.complete()
        scored = (INTERCEPT, *runs.schedule.problem.columns)  # without those that are excluded
        truth = job.truth and {name: job.truth[name] for name in job.truth if name in scored}
        dataset = replace(dataset, groups=kept_whole(dataset, runs.schedule))
        result = Comparison(dataset, runs, threads, truth)
    row = result.table.drop(columns="range_to_mean").to_dict("records")[0]
    if (gaps := result._against_global()) is not None and len(gaps):
        row |= dict(zip(("cv_difference", "cv_lower", "cv_upper"), gaps.iloc[0], strict=True))
    if (fit := result.fits.get(job.model)) is None:
        return Outcome(row, result._finished, counts=counts)
    stated = prose.stated(fit.settings, dataset.problem.space.clock)
    predicted = result._predicted.get(job.model)
    return Outcome(
        row,
        result._finished,
        fit.range_to_mean.to_dict(),
        counts,
        None if predicted is None else np.where(result._held, predicted, np.nan),
        plain(stated | {"weighs_roles": bool(fit._fitted.estimate.evidence)}),
    )


def _versions(software: Mapping[str, str | None]) -> str:
    return ", ".join(f"{name} {v}" if v else f"no {name}" for name, v in software.items())


def _sharing_counts(schedule: Schedule, job: Job, counts: list[float]) -> Schedule:
    """GWL notes its counts in `counts`; with p="gwl", other models take p from those of the job.

    A model is fitted once on all rows and then once a fold, so the order identifies each fit.
    """
    model: Model = schedule.models[job.model]
    coming = iter(job.counts)

    def noting(problem: Problem, settings: Settings) -> Estimate:
        estimate = model.fit(problem, settings)
        counts.append(score_estimate(problem, estimate).p)
        return estimate

    def following(problem: Problem, settings: Settings) -> Estimate:
        if (count := next(coming, None)) is None:
            raise RuntimeError(f"{NEEDS_GWL}.")
        return model.fit(problem, following_gwl(settings, count))

    if job.model != "GWL" and schedule.p != "gwl":
        return schedule
    fit = noting if job.model == "GWL" else following
    return replace(schedule, p="aicc", models={job.model: replace(model, fit=fit)})
