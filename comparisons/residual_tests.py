"""The level and power of `test_residuals` and of R's `anova`, and how often the summary speaks.

python comparisons/residual_tests.py   # writes docs/evidence/data/residual_tests.csv

Each data set has 300 rows and three predictors, and each model searches for its own bandwidths.
Correlated errors are a simultaneous autoregression on the 8 nearest neighbours.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import igwr_bridge as igwr

OUT = Path(__file__).resolve().parents[1] / "docs" / "evidence" / "data" / "residual_tests.csv"
LEVEL, ROWS, PERIODS = 0.05, 300, 5
NULLS = ("constant", "varying", "intercept", "clustered", "smooth-x", "unequal", "panel", "counts")
NULLS += ("precise",)
CORRELATED = {"constant+0.3": 0.3, "varying+0.6": 0.6, "panel+0.6": 0.6, "counts+0.6": 0.6}
FOR_ANOVA = ("constant", "constant-counts")
MODELS = {
    "global": ("global", {}),
    "BGWR": ("BGWR", {}),
    "BGWR-bisquare": ("BGWR", {"kernel": "bisquare", "adaptive": True, "criterion": "aicc"}),
    "BGWR-given": ("BGWR", {"kernel": "bisquare", "adaptive": True, "bandwidth": 100}),
    **{name: (name, {}) for name in ("IGWR-G", "MGWR", "IGWR-M", "IGWR-GP")},
}


def draw(scenario: str, seed: int, flat: bool) -> pd.DataFrame:
    """With `flat`, no coefficient varies, as the global model's null needs."""
    rng, kind = np.random.default_rng([seed, zlib.crc32(scenario.encode())]), scenario.split("+")[0]
    periods = PERIODS if kind == "panel" else 1
    places = rng.random((ROWS // periods, 2))
    if kind == "clustered":
        places = rng.random((12, 2))[rng.integers(12, size=ROWS)] + rng.normal(0, 0.03, (ROWS, 2))
    (u, v), X = np.tile(places, (periods, 1)).T, rng.normal(size=(ROWS, 3))
    if kind == "smooth-x":
        X = 0.4 * X + 1.3 * np.sin(places @ rng.normal(0, 4, (2, 3)) + 6 * rng.random(3))
    phase = 6 * rng.random(3)
    level = 1.5 * np.sin(4 * u + phase[0]) * np.cos(3 * v + phase[1])
    signal = level + (1 + u + v) * X[:, 0] + np.sin(5 * v + phase[2]) * X[:, 1] + X[:, 2]
    if kind == "intercept":
        signal = 2 * level + X.sum(axis=1)
    if flat or kind.startswith("constant"):
        signal = X.sum(axis=1)
    errors, count = rng.normal(size=(periods, len(places))), len(places)
    if kind == "unequal":
        errors *= np.exp(2 * u - 1.3 + 0.3 * X[:, 0])
    if kind == "precise":
        errors *= 0.25
    if rho := CORRELATED.get(scenario, 0.0):
        filtered = np.eye(count)
        filtered[np.arange(count)[:, None], KDTree(places).query(places, 9)[1][:, 1:]] = -rho / 8
        errors = np.linalg.solve(filtered, errors.T).T
    if kind == "panel":  # each place has a lasting effect of its own
        errors += 0.7 * rng.normal(size=count)
    y = signal + errors.ravel()
    if kind.endswith("counts"):
        y = rng.poisson(np.exp(1.2 + 0.25 * (y if rho else signal)))
    times = np.repeat(np.arange(periods), count)
    return pd.DataFrame(X, columns=list("abc")).assign(y=y, u=u, v=v, t=times)


def trial(name: str, scenario: str, seed: int) -> dict:
    model, options = MODELS[name]
    given = {"family": "poisson" if "counts" in scenario else "gaussian", "engine": "native"}
    given |= {"time": "t"} if "panel" in scenario else {}
    data, where = draw(scenario, seed, model == "global"), {"coords": ("u", "v"), "longlat": False}
    fit = igwr.compare(
        "y ~ a + b + c",
        data,
        models=[model],
        options={model: options},
        progress=False,
        threads=1,
        **given,
        **where,
    ).fits[model]
    tested = scenario in FOR_ANOVA and model != "global"
    return {
        "model": name,
        "scenario": scenario,
        "moran": fit.test_residuals(seed=seed, progress=False).p_value <= LEVEL,
        "anova": float(fit._anova().p_value.iloc[1] <= LEVEL) if tested else np.nan,
        "summary": bool(fit._concerns()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, every = parser.add_argument, list(dict.fromkeys([*NULLS, *FOR_ANOVA, *CORRELATED]))
    add("--data-sets", type=int, default=100, help="for each model and scenario")
    add("--models", nargs="+", default=list(MODELS), choices=MODELS)
    add("--scenarios", nargs="+", default=every, choices=every)
    add("--out", type=Path, default=OUT, help="its other rows are kept")
    given = parser.parse_args()
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    for name in given.models:
        for scenario in given.scenarios:
            if name == "IGWR-G" and "counts" in scenario:
                continue
            trials = pd.DataFrame(trial(name, scenario, seed) for seed in range(given.data_sets))
            row = trials.groupby(["model", "scenario"]).mean().round(3).assign(sets=len(trials))
            print(row.to_csv(header=False), end="", flush=True)
            if given.out.exists():
                old = pd.read_csv(given.out, index_col=[0, 1])
                row = pd.concat([old.drop(row.index, errors="ignore"), row])
            row.to_csv(given.out)


if __name__ == "__main__":
    main()
