"""How near the held-out total each way of undoing a logarithm comes, in per cent.

    python comparisons/back_transform.py DATA

DATA is the folder with lucas.csv and ames.csv. Each figure is pooled over the replicates.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import igwr_bridge as igwr

MODELS = ("global", "BGWR", "IGWR-G", "IGWR-GP")
REPLICATES, TRAINING, HELD_OUT = 4, 800, 2000
LUCAS = "log(price) ~ age + log(TLA) + log(lotsize) + baths + garagesqft"
AMES = "log(Sale_Price) ~ log(Gr_Liv_Area) + log(Lot_Area) + Year_Built + Garage_Cars"


def simulated(errors: str) -> pd.DataFrame:
    rng, n = np.random.default_rng(0), 20_000
    (u, v), (a, b, noise) = rng.random((2, n)), rng.normal(size=(3, n))
    level = 0.5 * np.sin(5 * u) + 0.4 * np.cos(4 * v) * a + 0.2 * b
    if errors == "skewed":
        noise = 1 - rng.exponential(size=n)
    elif errors == "shrinking":
        noise *= np.exp(-0.5 * level)
    return pd.DataFrame({"y": np.exp(level + 0.5 * noise), "a": a, "b": b, "u": u, "v": v})


def totals(fit: igwr.ModelFit, new: pd.DataFrame) -> dict[str, float]:
    found = fit.predict_interval(new)
    plain = np.exp(found.predicted)
    return {
        "exponential": plain.sum(),
        "smearing": plain.sum() * np.exp(fit.residuals).mean(),
        "variance": (plain * np.exp(found.se**2 / 2)).sum(),
        "back_transform": fit.predict(new, back_transform=True).sum(),
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    cases = {
        "lucas": (pd.read_csv(folder / "lucas.csv"), LUCAS, ("X", "Y"), "price"),
        "ames": (pd.read_csv(folder / "ames.csv"), AMES, ("Longitude", "Latitude"), "Sale_Price"),
    }
    for errors in ("normal", "skewed", "shrinking"):
        cases[errors] = simulated(errors), "log(y) ~ a + b", ("u", "v"), "y"
    found = []
    for name, (data, formula, coords, response) in cases.items():
        for seed in range(REPLICATES):
            rows = data.sample(TRAINING + HELD_OUT, random_state=seed)
            old, new = rows[:TRAINING], rows[TRAINING:]
            how = {"coords": coords, "engine": "native", "progress": False}
            for model, fit in igwr.compare(formula, old, models=MODELS, **how).fits.items():
                true = new[response].sum()
                found.append({"data": name, "model": model, "true": true, **totals(fit, new)})
    sums = pd.DataFrame(found).groupby(["data", "model"], sort=False).sum()
    print((100 * sums.div(sums.pop("true"), axis=0) - 100).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
