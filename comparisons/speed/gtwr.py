"""GTWR: against mgtwr, which must be installed, and on all of Lucas County and of pm10.csv."""

import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import benchmark_jobs as jobs
import numpy as np
import pandas as pd
from benchmark_run import Run

GAUSSIAN = {"kernel": "gaussian", "criterion": "aicc"}


def dated_sales(data: Path, n: int | None = None) -> pd.DataFrame:
    """In km and years, which suit the range that mgtwr searches for tau."""
    lucas, sold = pd.read_csv(data / "lucas.csv"), pd.read_csv(data / "lucas_dates.csv").sold
    rows, sold = jobs.lucas_rows(lucas, n or len(lucas)), pd.to_datetime(sold)
    return rows.assign(X=rows.X / 1000, Y=rows.Y / 1000, t=(sold - sold.min()).dt.days / 365.25)


def ours(rows: pd.DataFrame, options: dict):
    return jobs.igwr_fit(rows, model="GTWR", time="t", options=options, engine="native")


def in_mgtwr(rows: pd.DataFrame) -> tuple:
    from mgtwr.model import GTWR
    from mgtwr.sel import SearchGTWRParameter

    arrays = [rows[names].to_numpy() for names in (jobs.XY, ["t"], jobs.PREDICTORS, ["y"])]
    kernel = {"kernel": "gaussian", "fixed": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Below 1 km its local fits are singular, and it stops with an error.
        bandwidth, tau = SearchGTWRParameter(*arrays, **kernel).search(bw_min=1, bw_max=50)
        return bandwidth, tau, GTWR(*arrays, bandwidth, tau, **kernel).fit()


def on_all_sales(data: Path) -> jobs.Timed:
    options = {"kernel": "bisquare", "adaptive": True}
    ours(dated_sales(data, 2500), options)  # loads the compiled loops
    return jobs.Timed(jobs.best_of(1, partial(ours, dated_sales(data), options)).seconds)


def on_all_readings(data: Path) -> jobs.Timed:
    air = pd.read_csv(data / "pm10.csv")
    rows = air[["altitude", "X", "Y"]].assign(y=air.PM10, t=pd.to_datetime(air.date))
    ours(rows[:2500], {})
    return jobs.Timed(jobs.best_of(1, partial(ours, rows, {})).seconds)


def against_mgtwr(run: Run, n: int) -> None:
    rows = dated_sales(run.data, n)
    theirs = jobs.best_of(1, partial(in_mgtwr, rows))
    bandwidth, tau, fit = theirs.value
    mine = jobs.best_of(5, partial(ours, rows, GAUSSIAN))
    same = ours(rows, {**GAUSSIAN, "bandwidth": bandwidth, "tau": tau})
    regular = ~np.asarray(same.singular)
    run.agree("GTWR, mgtwr", jobs.difference(same.coefficients[regular], fit.betas[regular]))
    # mgtwr's AICc differs from ours at the same RSS and trace, so both kernels are scored by ours.
    scores = f"AICc {same.aicc:.1f}, and ours {mine.value.aicc:.1f}"
    run.note("mgtwr", f"{version('mgtwr')}; fixed Gaussian kernel; {scores}")
    if not mine.value.aicc <= same.aicc:
        run.faults.append(f"GTWR's search ends higher than mgtwr's: {scores}")
    run.add(f"GTWR, {n:,} rows", mine, "mgtwr", theirs.seconds, 1 / 100, kind="speed-up")


def measure(run: Run) -> None:
    against_mgtwr(run, 1000)
    sales = jobs.alone(on_all_sales, run.data)
    run.add(f"GTWR, adaptive bisquare, all {len(run.lucas):,} rows", sales, *run.G, 10)
    run.add("GTWR, all 23,230 readings of PM10", jobs.alone(on_all_readings, run.data), *run.G)
