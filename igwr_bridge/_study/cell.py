"""One cell: a data set, a model and a setting. It is computed wherever it is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from igwr_bridge._api.calls import working
from igwr_bridge._api.comparison import Comparison
from igwr_bridge._api.contest import Contest, Request, following_gwl
from igwr_bridge._api.rounds import NEEDS_GWL, Rounds
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.scorer import score_estimate
from igwr_bridge._study.software import installed
from igwr_bridge._study.spec import DEFAULTS


@dataclass(frozen=True)
class Job:
    """With its data set, all that a worker needs."""

    model: str
    arguments: dict[str, Any]  # of `compare`: those that bear on this model and are no defaults
    software: dict[str, str | None]  # the versions that it must run on
    counts: Sequence[float] = ()  # for p="gwl": GWL's `Outcome.counts`


@dataclass(frozen=True)
class Outcome:
    row: dict[str, Any]  # of the comparison's table
    finished: bool = False  # with held-out scores too, where they were asked for
    ratios: dict[str, float] = field(default_factory=dict)  # range to mean, by column
    counts: Sequence[float] = ()  # GWL's mean count of terms: on all rows, then in each fold

    @classmethod
    def failure(cls, reason: str, status: str = "failed") -> "Outcome":
        return cls({"status": status, "note": reason})


def checked(dataset: Dataset, models: Sequence[str], arguments: Mapping[str, Any]) -> Rounds:
    """What `compare` would run. Raises the `InputError` that it would."""
    return Rounds(Request.of({**DEFAULTS, **arguments, "models": models}).contest(dataset))


def compute(dataset: Dataset, job: Job, threads: int) -> Outcome:
    if (here := installed(job.software)) != job.software:
        return Outcome.failure(
            f"This worker has {_versions(here)}, but the study runs on {_versions(job.software)}. "
            "Install the same versions on every worker.",
            "unavailable",
        )
    counts: list[float] = []
    with working(threads, False), workers():
        rounds = checked(dataset, [job.model], job.arguments)
        rounds.contest = _sharing_counts(rounds.contest, job, counts)
        rounds.play()
        result = Comparison(dataset, rounds, DEFAULTS | job.arguments, threads)
    row = result.table.drop(columns="range_to_mean").to_dict("records")[0]
    fit = result.fits.get(job.model)
    return Outcome(row, result._finished, fit.range_to_mean.to_dict() if fit else {}, counts)


def _versions(software: Mapping[str, str | None]) -> str:
    return ", ".join(f"{name} {v}" if v else f"no {name}" for name, v in software.items())


def _sharing_counts(contest: Contest, job: Job, counts: list[float]) -> Contest:
    """GWL notes its counts in `counts`; with p="gwl", other models take p from those of the job.

    A model is fitted once on all rows and then once a fold, so the order identifies each fit.
    """
    model: Model = contest.models[job.model]
    coming = iter(job.counts)

    def noting(problem: Problem, settings: Settings) -> Estimate:
        estimate = model.fit(problem, settings)
        counts.append(score_estimate(problem, estimate).p)
        return estimate

    def following(problem: Problem, settings: Settings) -> Estimate:
        if (count := next(coming, None)) is None:
            raise RuntimeError(f"{NEEDS_GWL}.")
        return model.fit(problem, following_gwl(settings, count))

    if job.model != "GWL" and contest.p != "gwl":
        return contest
    fit = noting if job.model == "GWL" else following
    return replace(contest, p="aicc", models={job.model: replace(model, fit=fit)})
