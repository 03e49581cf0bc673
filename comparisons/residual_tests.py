"""The level and power of `test_residuals` and of R's `anova`, and how often the summary speaks.

python comparisons/residual_tests.py   # writes docs/evidence/data/residual_tests.csv

The table counts data sets. Each has 300 rows and three predictors, and each model searches for its
own bandwidths. Correlated errors are a simultaneous autoregression on the 8 nearest neighbours.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from libpysal.weights import lat2W
from scipy import stats
from scipy.spatial import KDTree

import igwr_bridge as igwr

OUT = Path(__file__).resolve().parents[1] / "docs" / "evidence" / "data" / "residual_tests.csv"
LEVEL, ROWS, PERIODS = 0.05, 300, {"panel": 5, "few-places": 20}
SIDE = 20  # of the grid on which neighbours are by contiguity
COLUMNS = ["test", "model", "scenario", "sets", "rejected", "uncorrected", "summary"]
FIRST_SEED = 10_000  # the methods were developed on lower ones
MODELS = {
    "BGWR-bisquare": ("BGWR", {"kernel": "bisquare", "adaptive": True, "criterion": "aicc"}),
    **{
        name: (name, {})
        for name in ("global", "BGWR", "FS", "IGWR-G", "MGWR", "IGWR-M", "IGWR-GP", "GTWR")
    },
}
HARD = ("clustered", "smooth-x", "unequal", "queen")
# Slow models take these designs in turn, under the name "mixed".
MIXED = {"moran": (*HARD, "varying"), "anova": (*HARD[:3], "varying", "spare")}
# Test, model, scenarios and data sets. After "+" stands the size of what the test should find:
# the errors' autoregression, or the share of the coefficients' usual variation.
PLAN = [
    ("anova", "BGWR", ("few-places", "panel"), 200),
    ("moran", "BGWR", (*HARD, "panel", "counts"), 200),
    ("anova", "MGWR", ("varying",), 200),
    ("moran", "IGWR-G", ("mixed",), 200),
    ("moran", "IGWR-GP", ("mixed",), 60),
    ("anova", "GTWR", ("panel",), 100),
    *(("anova", name, ("varying+0.3",), 40) for name in ("BGWR", "MGWR")),
    ("anova", "GTWR", ("panel+0.6",), 30),
    ("anova", "FS", ("mixed",), 100),
    *(("anova", name, ("mixed",), 40) for name in ("IGWR-M", "MGWR", "IGWR-G")),
    *(("moran", name, ("varying+0.6",), 30) for name in ("BGWR", "IGWR-G")),
    ("moran", "IGWR-GP", ("varying+0.6",), 15),
    ("moran", "BGWR-bisquare", ("precise",), 200),
    ("anova", "BGWR", ("counts",), 100),
    ("moran", "global", ("unequal",), 200),
    *(("moran", name, ("mixed",), 40) for name in ("MGWR", "IGWR-M")),
    ("anova", "IGWR-GP", ("mixed",), 25),
]


def draw(kind: str, seed: int, variation: float, rho: float) -> pd.DataFrame:
    """With a `variation` of 0 no coefficient varies, as the global model's null needs."""
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode())])
    periods = PERIODS.get(kind, 1)
    places = rng.random((ROWS // periods, 2))
    if kind == "clustered":
        places = rng.random((12, 2))[rng.integers(12, size=ROWS)] + rng.normal(0, 0.03, (ROWS, 2))
    if kind == "queen":
        places = np.column_stack(np.divmod(np.arange(ROWS), SIDE)) / SIDE
    (u, v), X = np.tile(places, (periods, 1)).T, rng.normal(size=(ROWS, 3))
    if kind == "smooth-x":
        X = 0.4 * X + 1.3 * np.sin(places @ rng.normal(0, 4, (2, 3)) + 6 * rng.random(3))
    if kind == "few-places":  # one predictor belongs to the place
        X[:, 2] = np.tile(X[: len(places), 2], periods)
    phase = 6 * rng.random(3)
    level = 1.5 * np.sin(4 * u + phase[0]) * np.cos(3 * v + phase[1])
    signal = level + (1 + u + v) * X[:, 0] + np.sin(5 * v + phase[2]) * X[:, 1] + X[:, 2]
    signal = variation * signal + (1 - variation) * X.sum(axis=1)
    errors, count = rng.normal(size=(periods, len(places))), len(places)
    if kind == "unequal":
        errors *= np.exp(2 * u - 1.3 + 0.3 * X[:, 0])
    if kind == "precise":
        errors *= 0.25
    if rho:
        filtered = np.eye(count)
        filtered[np.arange(count)[:, None], KDTree(places).query(places, 9)[1][:, 1:]] = -rho / 8
        errors = np.linalg.solve(filtered, errors.T).T
    if periods > 1:  # each place has a lasting effect of its own
        errors += 0.7 * rng.normal(size=count)
    y = signal + errors.ravel()
    if kind == "counts":
        y = rng.poisson(np.exp(1.2 + 0.25 * (y if rho else signal)))
    times = np.repeat(np.arange(periods), count)
    if kind == "spare":  # candidates that have no effect
        X = np.hstack([X, rng.normal(size=(ROWS, 3))])
    return pd.DataFrame(X, columns=list("abcdef")[: X.shape[1]]).assign(y=y, u=u, v=v, t=times)


def trial(test: str, name: str, scenario: str, seed: int) -> dict:
    (model, options), (kind, _, size) = MODELS[name], scenario.partition("+")
    kind = MIXED[test][seed % len(MIXED[test])] if kind == "mixed" else kind
    if test == "moran":
        data = draw(kind, seed, float(model != "global"), float(size or 0))
    else:
        data = draw(kind, seed, float(size or 0), 0.0)
    fit = igwr.fit(
        "y ~ " + " + ".join(data.columns[:-4]),
        data,
        coords=("u", "v"),
        longlat=False,
        model=model,
        options=options,
        family="poisson" if kind == "counts" else "gaussian",
        time="t" if kind in PERIODS else None,
        engine="native",
        progress=False,
        threads=1,
    )
    if test == "moran":
        neighbours = lat2W(ROWS // SIDE, SIDE, rook=False) if kind == "queen" else 8
        p_value = fit.test_residuals(neighbours, seed=seed, progress=False).p_value
        return {"rejected": p_value <= LEVEL, "summary": bool(fit._concerns())}
    table = fit._anova()
    row = table.iloc[1]
    if table.attrs["test"] == "F":
        plain = stats.f.sf(row.statistic, row.df, row.residual_df)
    else:
        plain = stats.chi2.sf(row.statistic, row.df)
    return {"rejected": row.p_value <= LEVEL, "uncorrected": plain <= LEVEL}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--tests", nargs="+", default=list(MIXED), choices=MIXED)
    add("--models", nargs="+", default=list(MODELS), choices=MODELS)
    add("--data-sets", type=int, help="for each scenario, in place of the plan's")
    add("--out", type=Path, default=OUT, help="its other rows are kept")
    given = parser.parse_args()
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    for test, name, scenarios, sets in PLAN:
        if test not in given.tests or name not in given.models:
            continue
        seeds = range(FIRST_SEED, FIRST_SEED + (given.data_sets or sets))
        for scenario in scenarios:
            counts = pd.DataFrame(trial(test, name, scenario, seed) for seed in seeds).sum()
            row = {"test": test, "model": name, "scenario": scenario, "sets": len(seeds), **counts}
            print(*row.values(), flush=True)
            table = pd.DataFrame([row], columns=COLUMNS)
            if given.out.exists():
                table = pd.concat([pd.read_csv(given.out), table])
            table = table.drop_duplicates(COLUMNS[:3], keep="last")
            table.to_csv(given.out, index=False, float_format="%.0f")


if __name__ == "__main__":
    main()
