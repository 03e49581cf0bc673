"""IGWR-GP on slopes that vary in space (a), in time (b), in both (c) and in neither (d)."""

import numpy as np
import pandas as pd
from common import GIVEN

import igwr_bridge as igwr
from igwr_bridge._simulation.fields import field

DESIGNS = ("scattered", "towns", "panel", "waves", "moving")
SLOPES, ROWS, DAYS = [*"abcd"], 1000, 1826
IN_SPACE, IN_TIME = np.array([True, False, True, False]), np.array([False, True, True, False])


def draw(design: str, seed: int, n: int = ROWS) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The data, and the true slopes."""
    random = np.random.default_rng([seed, DESIGNS.index(design)])
    places, when = random.random((n, 2)), random.integers(DAYS, size=n)
    if design == "towns":
        towns = random.random((8, 2))[random.integers(8, size=n)] + 0.05 * random.normal(
            size=(n, 2)
        )
        places = np.where(random.random((n, 1)) < 0.6, towns, places)
    if design == "panel":
        places, when = np.repeat(places[: n // 20], 20, axis=0), np.arange(n) % 20 * (DAYS // 20)
    (u, v), t = places.T, when / DAYS

    def in_space(reach: float, smooth: bool = True) -> np.ndarray:
        return field(random, places, reach, smooth)

    def in_time(reach: float, smooth: bool = True) -> np.ndarray:
        return field(random, np.c_[t, 0 * t], reach, smooth)

    X, noise = random.normal(size=(n, 4)), 0.8 * random.normal(size=n)
    if design in ("towns", "panel"):
        smooth = np.column_stack([0.7 * in_space(0.2, False) + 0.3 * in_time(0.2) for _ in SLOPES])
        X, noise = smooth + 0.65 * X, noise * np.exp(0.3 * in_space(0.3))
    level = 2 + in_space(0.1, False) + 0.5 * in_time(0.1, False)
    if design == "moving":
        level += field(random, np.c_[places, t], 0.2)
    a, b, c = 0.5 * in_space(0.3), 0.5 * in_time(0.2), 0.4 * (in_space(0.3) + in_time(0.3))
    if design == "waves":
        level = 1 + u + v + t
        a, b, c = np.sin(np.pi * u) * v * 2, 0.6 * np.sin(4 * np.pi * t), (0.5 + u + v) * (0.5 + t)
    truth = pd.DataFrame(np.c_[1 + a, b - 1, 1 + c, np.full(n, 0.8)], columns=SLOPES)
    y, dates = level + (X * truth).sum(axis=1) + noise, np.datetime64("2015-01-01") + when
    return pd.DataFrame(X, columns=SLOPES).assign(y=y, u=u, v=v, date=dates), truth


def roles(design: str, seed: int) -> list[dict]:
    data, truth = draw(design, seed)
    fit = igwr.fit("y ~ a + b + c + d", data, model="IGWR-GP", time="date", **GIVEN)
    found = fit.roles.loc[SLOPES]
    right = ((found.role == "varying") == IN_SPACE) & (found.temporal == IN_TIME)
    errors = fit.coefficients.reindex(columns=SLOPES, fill_value=0.0) - truth
    covered = (errors.abs() <= 1.96 * fit.std_errors.reindex(columns=SLOPES)).mean()
    return [
        {
            "design": design,
            "seed": seed,
            "slope": slope,
            "right": float(right[slope] and found.role[slope] != "absent"),
            "covered": covered[slope],
            "rmse": (errors[slope] ** 2).mean() ** 0.5,
        }
        for slope in SLOPES
    ]


def table(results: pd.DataFrame) -> pd.DataFrame:
    """Each cell has the share of right roles, then that of covered slopes."""
    headings = dict(zip(SLOPES, ("in space", "in time", "in both", "in neither"), strict=True))
    pooled = pd.concat([results, results.assign(design="all")])
    groups = pooled.groupby(["design", "slope"], sort=False)
    cells = groups.right.mean().map("{:.0%}, ".format) + groups.covered.mean().map("{:.1%}".format)
    found = cells.unstack().loc[pooled.design.unique()].rename(columns=headings)
    found.insert(0, "replicates", groups.size().unstack().a.astype(str))
    return found.rename_axis(columns=None)
