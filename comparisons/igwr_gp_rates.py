"""IGWR-GP's negative binomial on noisy rates: counts whose variance grows as their mean squared."""

import numpy as np
import pandas as pd
from common import GIVEN

import igwr_bridge as igwr
from igwr_bridge._simulation.fields import field

# The noise in the rates; and for the last two, clustered places and smooth predictors.
DESIGNS = ("gamma", "lognormal", "heavy", "towns", "varying")
ROWS, SLOPES = 600, [*"ab"]


def draw(design: str, seed: int, n: int = ROWS) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The data, and the true slopes. Only `a` of the design "varying" varies."""
    random = np.random.default_rng([seed, DESIGNS.index(design)])
    places, X, level = random.random((n, 2)), random.normal(size=(n, 2)), -4.5
    truth = pd.DataFrame({"a": np.full(n, 0.3), "b": -0.2})
    if design in ("towns", "varying"):
        towns = random.random((8, 2))[random.integers(8, size=n)] + 0.05 * random.normal(
            size=(n, 2)
        )
        places = np.where(random.random((n, 1)) < 0.6, towns, places)
        X = 0.65 * X + 0.75 * np.column_stack([field(random, places, 0.2) for _ in SLOPES])
        level = level + 0.3 * field(random, places, 0.15)
    if design == "varying":
        truth["a"] += 0.15 * field(random, places, 0.3, smooth=True)
    theta = 1.0 if design == "heavy" else 10.0
    noise = random.gamma(theta, 1 / theta, n)
    if design == "lognormal":
        noise = np.exp(0.3 * random.normal(size=n))
    people = np.ceil(np.exp(random.normal(10.3, 1.2, n)))
    k = random.poisson(people * np.exp(level + (X * truth).sum(axis=1)) * noise)
    u, v = places.T
    return pd.DataFrame(X, columns=SLOPES).assign(k=k, people=people, u=u, v=v), truth


def rates(design: str, seed: int) -> list[dict]:
    data, truth = draw(design, seed)
    fit = igwr.fit("k ~ a + b + offset(log(people))", data, family="negbin", **GIVEN)
    errors = fit.coefficients.reindex(columns=SLOPES, fill_value=0.0) - truth
    covered = (errors.abs() <= 1.96 * fit.std_errors.reindex(columns=SLOPES)).mean()
    varies = (fit.roles.role == "varying").astype(float)
    return [
        {"design": design, "seed": seed, **varies, "covered": covered.mean(), "theta": fit.theta}
    ]


def table(results: pd.DataFrame) -> pd.DataFrame:
    groups = results.groupby("design", sort=False)
    headings = {name: f"{name} called varying" for name in ("Intercept", *SLOPES)}
    shares = groups[[*headings, "covered"]].mean().map("{:.0%}".format)
    shares = shares.rename(columns=headings | {"covered": "slopes covered"})
    shares.insert(0, "replicates", groups.size().astype(str))
    return shares.assign(**{"median theta": groups.theta.median().map("{:.2f}".format)})
