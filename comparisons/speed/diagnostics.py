"""All of BGWR's diagnostics on Lucas County, against its fit."""

from functools import partial

import benchmark_jobs as jobs
from benchmark_run import Run

KINDS = {
    "fixed exponential, CV": {},
    "adaptive bisquare, AICc": {"kernel": "bisquare", "adaptive": True, "criterion": "aicc"},
}


def measure(run: Run) -> None:
    data = jobs.lucas_rows(run.lucas, len(run.lucas))
    for kind, options in KINDS.items():
        fit = partial(jobs.native, "BGWR", data, options={"BGWR": options})
        fits = [jobs.best_of(1, fit) for _ in range(2)]  # the first can include compiling
        tables = [jobs.best_of(1, partial(getattr, each.value, "diagnostics")) for each in fits]
        ours, fitting = (min(each, key=lambda timed: timed.seconds) for each in (tables, fits))
        run.agree(
            f"leverages, {kind}", abs(ours.value.leverage.sum() / fitting.value.enp - 1), 1e-4
        )
        work = f"all diagnostics of BGWR, {kind}, {len(data):,} rows"
        run.add(work, ours, "its fit", fitting.seconds, 1)
