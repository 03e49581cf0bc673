"""How often `test_variation` rejects at 5% on panels, with and without lasting effects of places.

The slopes of `a`, which changes by row, and of `z`, which belongs to the place, are constant. That
of `b` varies in space.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import igwr_bridge as igwr

PANELS = ((40, 8, 0.0), (40, 8, 0.9), (120, 3, 0.45))  # places, dates, sd of a place's effect


def panel(places: int, dates: int, lasting: float, seed: int) -> pd.DataFrame:
    random = np.random.RandomState(seed)
    u, v, z = np.tile(random.uniform(size=(3, places)), dates)
    a, b, error = random.normal(size=(3, places * dates))
    y = z + a + b * (1 + u) + lasting * np.tile(random.normal(size=places), dates) + error / 2
    t = np.repeat(np.arange(dates), places)
    return pd.DataFrame({"y": y, "a": a, "z": z, "b": b, "u": u, "v": v, "t": t})


def rejected(data: pd.DataFrame, model: str) -> pd.Series:
    where = {"coords": ("u", "v"), "longlat": False, "time": "t", "progress": False}
    fit = igwr.fit("y ~ a + z + b", data, model=model, engine="native", **where)
    return fit.test_variation(99, progress=False)["p_value"] <= 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    seeds = range(parser.parse_args().replicates)
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    shares = {
        (*design, model): pd.DataFrame([rejected(panel(*design, s), model) for s in seeds]).mean()
        for design in PANELS
        for model in ("GTWR", "BGWR")
    }
    print(pd.DataFrame(shares).T.rename_axis(["places", "dates", "lasting", "model"]))


if __name__ == "__main__":
    main()
