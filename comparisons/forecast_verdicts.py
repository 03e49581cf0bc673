"""How often a verdict with time claims a gain, where rows of a place or a date are dependent.

python comparisons/forecast_verdicts.py   # writes docs/evidence/data/forecast_verdicts.csv

Two rivals of global regression are scored on simulated panels. "tie" is the hardest null: its
errors have the distribution of the baseline's, and it shares half of each kind of shock with them,
so it has no margin. "gain" has errors 30% smaller. Errors are a sum of independent noise, a
place's own level, and a date's shock, which is autoregressive. `by_rows` is the share of claims if
the rows were taken as independent.
"""

import argparse
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from igwr_bridge._base.space import Space
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.differences import Losses

OUT = Path(__file__).resolve().parents[1] / "docs" / "evidence" / "data" / "forecast_verdicts.csv"
SHAPES = [(100, 2), (60, 4), (30, 12), (15, 80)]  # held-out places and dates
# The standard deviations of a place's level and of a date's shock, and that shock's correlation.
SHOCKS = {
    "none": (0.0, 0.0, 0.0),
    "place": (1.0, 0.0, 0.0),
    "date": (0.0, 1.0, 0.0),
    "both": (1.0, 1.0, 0.0),
    "both, lasting": (1.0, 1.0, 0.7),
}


def errors(random: np.random.Generator, places: int, dates: int, shocks: str) -> np.ndarray:
    of_place, of_date, lasting = SHOCKS[shocks]
    series = lfilter([np.sqrt(1 - lasting**2)], [1, -lasting], random.normal(size=dates + 30))[30:]
    shared = np.add.outer(of_date * series, of_place * random.normal(size=places))
    return (shared + random.normal(size=shared.shape)).reshape(1, -1)


def shares(places: int, dates: int, shocks: str, sets: int) -> dict[str, float]:
    random, n = np.random.default_rng([places, list(SHOCKS).index(shocks)]), places * dates
    coords, time = np.tile(random.random((places, 2)), (dates, 1)), np.arange(n) // places * 1.0
    problem = Problem(np.zeros(n), np.empty((n, 0)), (), (), Space(coords, time=time))
    found = []
    for _ in range(sets):
        common, ours, theirs = (errors(random, places, dates, shocks) for _ in range(3))
        predicted = {"tie": common + ours, "gain": 0.7 * (common + ours), "global": common + theirs}
        losses = Losses(problem, predicted, None, np.ones((1, n), bool), False, str, "future")
        by_rows = replace(losses, problem=replace(problem, space=Space(coords)), scope="")
        lower, upper = losses.difference("tie", "global").interval()
        found.append(
            {
                "false_claims": losses.p_value("tie", "global") <= 0.05,
                "by_rows": by_rows.p_value("tie", "global") <= 0.05,
                "coverage": lower <= 0 <= upper,
                "power": losses.p_value("gain", "global") <= 0.05,
            }
        )
    return {"places": places, "dates": dates, "shocks": shocks, **pd.DataFrame(found).mean()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sets", type=int, default=500)
    count = parser.parse_args().sets
    cases = itertools.product(SHAPES, SHOCKS)
    table = pd.DataFrame([shares(*shape, shocks, count) for shape, shocks in cases])
    table.assign(sets=count).to_csv(OUT, index=False)
    print(table.to_string(index=False))
