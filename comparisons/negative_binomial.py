"""The negative binomial in simulation: theta's bias, false variation, and the intervals' coverage.

python comparisons/negative_binomial.py

The slope of b is constant in every design. Each set has 400 rows to fit and 1,000 to predict.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import GIVEN

import igwr_bridge as igwr

FORMULA, ROWS, NEW = "k ~ a + b + offset(log(people))", 400, 1000
# The typical count, theta, and whether the intercept and the slope of a vary.
DESIGNS = {
    "large-flat": (400.0, 80.0, False),
    "small-flat": (3.0, 1.5, False),
    "large-varying": (400.0, 20.0, True),
    "small-varying": (5.0, 4.0, True),
}
_UNREMARKABLE = "search ended at its upper limit"  # as it should where nothing varies


def rows_of(design: str, seed: int) -> pd.DataFrame:
    count, theta, varies = DESIGNS[design]
    random, n = np.random.default_rng(seed), ROWS + NEW
    (u, v), (a, b) = random.random((2, n)), random.normal(size=(2, n))
    people = count * np.exp(1.2 * random.normal(size=n))
    eta = 0.3 * a - 0.2 * b + varies * (0.6 * np.sin(4 * u) * np.cos(3 * v) + 0.6 * (v - 0.5) * a)
    k = random.poisson(random.gamma(theta, people * np.exp(eta) / theta))
    return pd.DataFrame({"u": u, "v": v, "a": a, "b": b, "people": people, "k": k})


def trial(design: str, model: str, seed: int) -> dict[str, object]:
    rows = rows_of(design, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = igwr.fit(FORMULA, rows[:ROWS], model=model, family="negbin", **GIVEN)
    ends = fit.predict_interval(rows[ROWS:])
    return {
        "design": design,
        "model": model,
        "theta_ratio": fit.theta / DESIGNS[design][1],
        "enp": fit.enp,
        "b_sd": fit.coefficients["b"].std() if "b" in fit.selected else 0.0,
        "b_varies": fit.roles.role["b"] == "varying",
        "coverage": rows.k[ROWS:].between(ends.lower, ends.upper).mean(),
        "warned": any(_UNREMARKABLE not in str(each.message) for each in caught),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", default="global,BGWR,MGWR,IGWR-M")
    parser.add_argument("--designs", default=",".join(DESIGNS))
    parser.add_argument("--sets", type=int, default=8)
    asked = parser.parse_args()
    trials = pd.DataFrame(
        trial(design, model, seed)
        for design in asked.designs.split(",")
        for model in asked.models.split(",")
        for seed in range(asked.sets)
    )
    groups = trials.groupby(["design", "model"], sort=False)
    table = (
        groups.mean().assign(theta_ratio_se=groups.theta_ratio.sem(), sets=groups.size()).round(3)
    )
    print(table.to_string())


if __name__ == "__main__":
    main()
