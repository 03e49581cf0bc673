"""What 95% bandwidth intervals cover, and what robust fits gain, by simulation.

python comparisons/bandwidths.py   # prints the tables of docs/guides/bandwidths.md and bgwr.md

Each set has even places on the unit square, two standard normal predictors, and errors of
variance 1. The best bandwidth has the least expected squared error of the fitted values.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import igwr_bridge as igwr

ROWS, SETS = 150, 50
ROBUST_ROWS, ROBUST_SETS = 300, 100
GIVEN = {"coords": ("u", "v"), "longlat": False, "engine": "native", "progress": False}
ADAPTIVE = {"kernel": "bisquare", "adaptive": True, "criterion": "aicc"}
CASES = {
    "BGWR, default": ("BGWR", {}, "exponential"),
    "BGWR, adaptive bisquare by AICc": ("BGWR", ADAPTIVE, "bisquare"),
    "IGWR-G": ("IGWR-G", {}, "gaussian"),
    "MGWR": ("MGWR", {"min_bandwidth": 20}, "bisquare"),
}
STRENGTHS = {"strong": 1.0, "weak": 0.3, "none": 0.0}


def drawn(seed: int, strength: float, n: int = ROWS) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The data, the design, and the true coefficients."""
    random = np.random.default_rng(seed)
    (u, v), (a, b, noise) = random.random((2, n)), random.normal(size=(3, n))
    design = np.c_[np.ones(n), a, b]
    truth = 1 + strength * np.c_[np.sin(4 * v), np.sin(4 * u) * np.cos(4 * v), u - v]
    y = (design * truth).sum(axis=1) + noise
    return pd.DataFrame({"y": y, "a": a, "b": b, "u": u, "v": v}), design, truth


def best_bandwidth(data: pd.DataFrame, X: np.ndarray, truth: np.ndarray, kernel: str) -> float:
    distances = cdist(data[["u", "v"]], data[["u", "v"]])
    ranked, means = np.sort(distances, axis=1), (X * truth).sum(axis=1)
    products = (X[:, :, None] * X[:, None, :]).reshape(ROWS, -1)

    def risk(h: float) -> float:
        if kernel == "bisquare":
            weights = np.maximum(1 - (distances / ranked[:, [int(h) - 1]]) ** 2, 0) ** 2
        else:
            weights = np.exp(
                -distances / h if kernel == "exponential" else -((distances / h) ** 2) / 2
            )
        grams = (weights @ products).reshape(ROWS, X.shape[1], -1)
        hat = weights * (np.linalg.solve(grams, X[:, :, None])[:, :, 0] @ X.T)
        return np.sum((hat @ means - means) ** 2) + np.sum(hat**2)

    if kernel == "bisquare":
        return min(np.geomspace(20, ROWS, 30).round(), key=risk)
    return min(np.geomspace(0.04, distances.max(), 40), key=risk)


def interval_rows(seed: int, variation: str) -> list[dict]:
    data, design, truth = drawn(seed, STRENGTHS[variation])
    rows = []
    for name, (model, options, kernel) in CASES.items():
        size = {"p": 2} if model == "IGWR-G" else {}
        fit = igwr.fit("y ~ a + b", data, model=model, options=options, **size, **GIVEN)
        ends = np.atleast_2d(fit.bandwidth_interval(progress=False))
        # Each of MGWR's coefficients is judged as if the other terms were known.
        parts = [[0], [1], [2]] if model == "MGWR" else [[0, 1, 2]]
        for (lower, upper), part in zip(ends, parts, strict=True):
            best = best_bandwidth(data, design[:, part], truth[:, part], kernel)
            covered = lower <= best <= upper * (1 + 1e-9)
            rows.append({"model": name, "variation": variation, "covered": covered})
    return rows


def robust_rows(seed: int, errors: str) -> list[dict]:
    """Constant coefficients and a given bandwidth, so that no smoothing bias enters."""
    data, _, truth = drawn(seed, 0.0, ROBUST_ROWS)
    random = np.random.default_rng([seed, 1])
    if errors == "5% outliers":
        data.y += (random.random(len(data)) < 0.05) * random.normal(0, 10, len(data))
    elif errors == "t with 3 df":
        data.y = 1 + data.a + data.b + random.standard_t(3, len(data))
    rows = []
    for robust in (False, True):
        options = {"bandwidth": 0.15, "robust": robust}
        fit = igwr.fit("y ~ a + b", data, model="BGWR", options=options, **GIVEN)
        missed = (fit.coefficients - truth).to_numpy()
        covered = np.mean(np.abs(missed) <= 1.96 * fit.std_errors.to_numpy())
        rmse = np.sqrt(np.mean(missed**2))
        rows.append({"errors": errors, "robust": robust, "rmse": rmse, "covered": covered})
    return rows


def main() -> None:
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    kinds = ("normal", "t with 3 df", "5% outliers")
    rows = [row for kind in kinds for seed in range(ROBUST_SETS) for row in robust_rows(seed, kind)]
    print(pd.DataFrame(rows).groupby(["errors", "robust"]).mean().round(3), flush=True)
    rows = [row for kind in STRENGTHS for seed in range(SETS) for row in interval_rows(seed, kind)]
    print(pd.DataFrame(rows).pivot_table("covered", "model", "variation").round(2))


if __name__ == "__main__":
    main()
