"""Models in space and time on real data: new stations, and two forecasts of a last year.

python comparisons/space_time.py FOLDER                      # docs/evidence/data/space_time.csv
python comparisons/space_time.py FOLDER --models GAM,Forest  # replaces only those models' rows
python comparisons/space_time.py                             # only rewrites the page's tables

FOLDER holds pm10.csv (gstat's DE_RB_2005), lucas.csv and lucas_dates.csv (spData's house), and
yelloweye.csv (sdmTMB's). Every model has its default options.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from page_tables import markdown, rewrite

import igwr_bridge as igwr

OUT = Path(__file__).resolve().parents[1] / "docs" / "evidence" / "data" / "space_time.csv"
PAGE = OUT.parents[1] / "space-time.md"
MODELS = ["IGWR-GP", "GTWR", "GAM", "Forest", "BGWR"]
FIGURES = ["cv_rmse", "cv_r2", "cv_mae", "cv_deviance", "cv_deviance_explained", "cv_coverage"]


def pm10(folder: Path) -> dict:
    """A quarter of the stations, at random, on all their days."""
    data = pd.read_csv(folder / "pm10.csv", parse_dates=["date"])
    stations = np.random.RandomState(0).permutation(sorted(data.station.unique()))
    test = data.station.isin(stations[: len(stations) // 4]).to_numpy()
    return {"formula": "PM10 ~ altitude", "data": data, "time": "date", "test": test}


def lucas(folder: Path) -> dict:
    """The sales of the last calendar year."""
    data = pd.read_csv(folder / "lucas.csv")
    data["sold"] = pd.to_datetime(pd.read_csv(folder / "lucas_dates.csv").sold)
    test = (data.sold.dt.year == data.sold.dt.year.max()).to_numpy()
    formula = "log(price) ~ age + log(TLA) + log(lotsize) + rooms + baths + garagesqft"
    return {"formula": formula, "data": data, "time": "sold", "test": test}


def yelloweye(folder: Path) -> dict:
    """The last survey. Its deviance is the negative binomial's, at global regression's theta."""
    data = pd.read_csv(folder / "yelloweye.csv")
    formula = "catch_count ~ poly(log(depth), 2) + offset(log(hook_count))"
    test = (data.year == data.year.max()).to_numpy()
    return {"formula": formula, "data": data, "time": "year", "test": test, "family": "negbin"}


CASES = {case.__name__: case for case in (pm10, lucas, yelloweye)}


def scores(name: str, given: dict, model: str) -> pd.DataFrame:
    """The model's row, and global regression's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = igwr.compare(
            **given, coords=("X", "Y"), longlat=False, models=[model, "global"], progress=False,
            engine="auto" if model == "GAM" else "native",
        )  # fmt: skip
    table = result.table.reindex(columns=["status", "engine", *FIGURES, "seconds"])
    gaps = result.differences().set_axis(["difference", "lower", "upper"], axis=1)
    table = table.join(gaps).reset_index()
    table.insert(0, "data", name)
    print(name, model, result.table.note[model], sep=": ", flush=True)
    return table.assign(training_rows=result.n, test_rows=result.settings["test"])


def merged(new: pd.DataFrame, out: Path) -> pd.DataFrame:
    table = pd.concat([pd.read_csv(out), new]) if out.exists() else new
    table = table.drop_duplicates(["data", "model"], keep="last")
    order = {name: k for k, name in enumerate([*CASES, *MODELS, "global"])}
    return table.sort_values(["data", "model"], key=lambda column: column.map(order))


def page_table(rows: pd.DataFrame) -> pd.DataFrame:
    """One data set's models, with the lowest error in bold."""
    rows = rows.set_index("model")
    if rows.cv_deviance.notna().any():
        error, share = (
            ("mean deviance", rows.cv_deviance),
            ("explained", rows.cv_deviance_explained),
        )
    else:
        error, share = ("RMSE", rows.cv_rmse), ("R²", rows.cv_r2)

    def shown(values: pd.Series, form: str) -> pd.Series:
        return values.map(form.format, na_action="ignore").astype(object).fillna("")

    errors = shown(error[1], "{:.3f}")
    errors = errors.mask(error[1] == error[1].min(), "**" + errors + "**")
    interval = shown(rows.lower, "{:.3f}") + shown(rows.upper, " to {:.3f}")
    return pd.DataFrame(
        {
            error[0]: errors.where(rows.status == "ok", rows.status),
            "less global regression's, 95% interval": interval,
            share[0]: shown(share[1], "{:.3f}"),
            "covered": shown(rows.cv_coverage, "{:.1%}"),
            "seconds": shown(rows.seconds, "{:.1f}"),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--models", default=",".join(MODELS))
    parser.add_argument("--data", default=",".join(CASES))
    parser.add_argument("--out", type=Path, default=OUT)
    asked = parser.parse_args()
    for name in asked.data.split(",") if asked.folder else ():
        given = CASES[name](asked.folder)
        for model in asked.models.split(","):
            table = merged(scores(name, given, model), asked.out)
            table.to_csv(asked.out, index=False, float_format="%.5g")
    for name, rows in pd.read_csv(asked.out).groupby("data", sort=False):
        print(name, text := markdown(page_table(rows)), sep="\n")
        if asked.out == OUT:
            rewrite(PAGE, name, text)


if __name__ == "__main__":
    main()
