"""IGWR-GP in space and time, on a year of daily readings."""

import benchmark_jobs as jobs
import pandas as pd
from benchmark_run import Run

import igwr_bridge as igwr


def measure(run: Run) -> None:
    data = pd.read_csv(run.data / "pm10.csv")
    given = {"coords": jobs.XY, "longlat": False, "time": "date", "progress": False}
    ours = jobs.best_of(2, lambda: igwr.fit("PM10 ~ altitude", data, model="IGWR-GP", **given))
    run.add(f"IGWR-GP with time, all {len(data):,} PM10 readings", ours, *run.G, 4)
