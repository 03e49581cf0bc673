"""GTWR's accuracy, and the coverage of its intervals, at new stations and later dates.

    python comparisons/gtwr_forecasts.py DATA

DATA holds pm10.csv, lucas.csv, lucas_dates.csv and yelloweye.csv.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import igwr_bridge as igwr

SALES = "y ~ age + TLA + beds + baths + lotsize + garagesqft"
FUTURE = {"holdout": "future"}


def predicted(formula: str, rows: pd.DataFrame, new: pd.Series, **given) -> pd.DataFrame:
    """Intervals for the `new` rows from the others, beside their response and their reach."""
    seen, unseen = rows[~new], rows[new]
    fit = igwr.fit(
        formula, seen, coords=["X", "Y"], time="t", model="GTWR", progress=False, **given
    )
    return fit.predict_interval(unseen).assign(y=unseen.y, reach=unseen.t - seen.t.max())


def show(title: str, found: pd.DataFrame, reaches: list[float]) -> None:
    found = found.assign(
        coverage=found.y.between(found.lower, found.upper), width=found.upper - found.lower
    )
    r2 = 1 - np.mean((found.y - found.predicted) ** 2) / found.y.var(ddof=0)
    print(f"{title}: R² {r2:.3f}, coverage {found.coverage.mean():.3f}", flush=True)
    if reaches:
        by_reach = found.groupby(pd.cut(found.reach, reaches), observed=True)
        print(by_reach.agg({"coverage": "mean", "width": "median"}).round(3), flush=True)


def days(dates: pd.Series) -> pd.Series:
    dates = pd.to_datetime(dates)
    return (dates - dates.min()).dt.days


def pm10(data: Path) -> pd.DataFrame:
    air = pd.read_csv(data / "pm10.csv")
    return air.assign(y=air.PM10, t=days(air.date))


def new_stations(data: Path) -> None:
    winter = pm10(data).query("t < 59")
    fold = pd.Series(pd.factorize(winter.station)[0] % 5, winter.index)
    for kernel in ("exponential", "gaussian"):
        options = {"kernel": kernel}
        parts = [predicted("y ~ altitude", winter, fold == k, options=options) for k in range(5)]
        show(f"pm10, January and February, new stations, {kernel}", pd.concat(parts), [])


def later_days(data: Path) -> None:
    air, parts = pm10(data), []
    for last in range(45, 360, 35):
        rows = air[air.t.between(last - 44, last + 9)]
        parts.append(predicted("y ~ altitude", rows, rows.t > last, options=FUTURE))
    show("pm10, 9 days from the 45 before, 9 times", pd.concat(parts), [0, 1, 3, 9])


def later_sales(data: Path) -> None:
    sales = pd.read_csv(data / "lucas.csv")
    sales = sales.assign(y=np.log(sales.price), t=days(pd.read_csv(data / "lucas_dates.csv").sold))
    sales = sales.sample(5000, random_state=0)
    for options in (FUTURE, {**FUTURE, "kernel": "bisquare", "adaptive": True}):
        found = predicted(SALES, sales, sales.syear >= 1997, options=options)
        show(f"5,000 sales, 1997 and 1998 from earlier years, {options}", found, [0, 90, 365, 730])


def later_counts(data: Path) -> None:
    fish = pd.read_csv(data / "yelloweye.csv")
    fish = fish.assign(y=fish.catch_count, t=fish.year)
    formula, last = "y ~ log(depth) + offset(log(hook_count))", fish.t == fish.t.max()
    found = predicted(formula, fish, last, family="negbin", options=FUTURE)
    show("yelloweye, the last year, negative binomial", found, [])


if __name__ == "__main__":
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    for trial in (new_stations, later_days, later_sales, later_counts):
        trial(Path(sys.argv[1]))
