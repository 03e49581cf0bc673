"""Our figures beside those printed in the paper, and the scores under equal inputs.

The printed figures are from Lee and Park, "Integrated Subset Selection and Bandwidth Estimation
Algorithm for Geographically Weighted Regression".
"""

from pathlib import Path

import numpy as np
import pandas as pd
from paper_runs import GEORGIA, IGWR

MODELS = [*IGWR, "FS", "BGWR", "MGWR", "GWL"]
_REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
# R² and adjusted R² at p = 1 to 6. The rest of that table is in paper_georgia_path.csv.
_PRINTED_PATH = {
    ("IGWR-G", "r2"): (0.606, 0.690, 0.711, 0.728, 0.735, 0.742),
    ("IGWR-G", "adj_r2"): (0.603, 0.686, 0.706, 0.721, 0.726, 0.731),
    ("IGWR-L", "r2"): (0.599, 0.682, 0.706, 0.723, 0.728, 0.739),
    ("IGWR-L", "adj_r2"): (0.597, 0.678, 0.700, 0.716, 0.719, 0.728),
}
_PRINTED_MODELS = pd.DataFrame(
    {
        "p": (4, 4, 4, 6, 6, 3.75),
        "rss": (1393, 1419, 1351, 1477, 1031, 1322),
        "r2": (0.728, 0.723, 0.736, 0.712, 0.798, 0.742),
        "adj_r2": (0.721, 0.716, 0.730, 0.700, 0.815, 0.735),
    },
    MODELS,
)
_SHOWN = {
    "p": ("p", "{:.3g}", "{:.3g}"),
    "objective": ("Objective", "{:.1f}", "{:.0f}"),
    "rss": ("RSS", "{:.1f}", "{:.0f}"),
    "r2": ("R²", "{:.3f}", "{:.3f}"),
    "adj_r2": ("Adj. R²", "{:.3f}", "{:.3f}"),
    "symm_diff": ("Symm. diff.", "{:.2f}", "{:.2f}"),
}


def printed_states() -> pd.DataFrame:
    """The 20 states' rows of the paper's table of 22 cases, from the largest state down."""
    table = pd.read_csv(_REFERENCE / "paper_adj_r2.csv")
    return table[table["dataset"] == "US_census"].set_index("state")


def _beside(ours: pd.Series, printed: pd.Series, figure: str) -> pd.Series:
    """Ours, with the printed figure in brackets."""
    _, own, theirs = _SHOWN[figure]
    texts = [
        f"{'–' if pd.isna(value) else own.format(value)} ({theirs.format(printed[label])})"
        for label, value in ours.items()
    ]
    return pd.Series(texts, ours.index)


def _wide(runs: pd.DataFrame, run: str, figure: str, states: bool = True) -> pd.DataFrame:
    """One row a data set, and one column a model."""
    rows = runs[(runs["run"] == run) & ~(states & (runs["dataset"] == GEORGIA))]
    table = rows.pivot(index="dataset", columns="model", values=figure)
    return table.reindex(rows["dataset"].unique())[[m for m in MODELS if m in table]]


def georgia_path(path: pd.DataFrame) -> pd.DataFrame:
    stored, tables = pd.read_csv(_REFERENCE / "paper_georgia_path.csv", index_col="p"), {}
    for model, prefix in zip(IGWR, ("global", "local"), strict=True):
        ours = path.loc[model]
        printed = {figure: stored[f"{prefix}_{figure}"] for figure in ("objective", "rss")}
        printed |= {f: pd.Series(_PRINTED_PATH[model, f], stored.index) for f in ("r2", "adj_r2")}
        table = pd.DataFrame({_SHOWN[f][0]: _beside(ours[f], printed[f], f) for f in printed})
        table["Subset"] = [
            _difference(subset, set(stored["added"].loc[:p]))
            for p, subset in ours["selected"].items()
        ]
        tables[model] = table
    return pd.concat(tables, names=["model"])


def _difference(ours: list[str], printed: set[str]) -> str:
    extra, lacking = (", ".join(sorted(s)) for s in (set(ours) - printed, printed - set(ours)))
    return f"{extra} for {lacking}" if extra else "as printed"


def georgia_models(runs: pd.DataFrame) -> pd.DataFrame:
    ours = runs[(runs["run"] == "paper") & (runs["dataset"] == GEORGIA)].set_index("model")
    ours = ours.reindex(MODELS)
    columns = {_SHOWN[f][0]: _beside(ours[f], _PRINTED_MODELS[f], f) for f in _PRINTED_MODELS}
    return pd.DataFrame({"engine": ours["engine"].fillna(""), **columns})


def states(runs: pd.DataFrame) -> pd.DataFrame:
    ours, printed = _wide(runs, "paper", "adj_r2").reindex(columns=MODELS), printed_states()
    table = pd.DataFrame({m: _beside(ours[m], printed[m], "adj_r2") for m in MODELS})
    for figure, column in (("p", "gwl_cardinality"), ("symm_diff", "gwl_symm_diff")):
        own = _wide(runs, "paper", figure)["GWL"]
        table[f"GWL {_SHOWN[figure][0].lower()}"] = _beside(own, printed[column], "symm_diff")
    return table.rename_axis("State")


def gaps(runs: pd.DataFrame, run: str) -> pd.DataFrame:
    """Our adjusted R² less the printed one, by state and model."""
    ours = _wide(runs, run, "adj_r2")
    return ours - printed_states().loc[ours.index, ours.columns]


def agreement(runs: pd.DataFrame) -> pd.DataFrame:
    """How near the printed values each way of running a model comes."""
    paper = gaps(runs, "paper")
    sets = {
        "IGWR, coordinates exchanged": paper[IGWR],
        "IGWR, true distances": gaps(runs, "true distances"),
        "IGWR, degrees as planar": gaps(runs, "planar degrees"),
        **{model: paper[[model]] for model in paper if model not in IGWR},
        "MGWR, mgwr's defaults": gaps(runs, "equal").filter(["MGWR"]),
    }
    rows = {}
    for name, table in sets.items():
        if len(gap := pd.Series(table.to_numpy(float).ravel()).dropna()):
            within = {f"Within {most}": int((np.abs(gap) <= most).sum()) for most in (0.001, 0.002)}
            ends = {"Lowest": f"{gap.min():+.4f}", "Highest": f"{gap.max():+.4f}"}
            rows[name] = {"Values": len(gap), **within, **ends}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Run")


def true_distances(runs: pd.DataFrame) -> pd.DataFrame:
    ours, printed = _wide(runs, "true distances", "adj_r2"), printed_states()
    table = pd.DataFrame({model: _beside(ours[model], printed[model], "adj_r2") for model in IGWR})
    return table.rename_axis("State")


def equal(runs: pd.DataFrame, figure: str) -> pd.DataFrame:
    """One figure under equal inputs, by data set and model."""
    table = _wide(runs, "equal", figure, states=False)
    table = table.join(_wide(runs, "equal cv", figure, states=False).add_suffix(" cv"))
    if figure.startswith("cv_"):
        table["Global"] = _wide(runs, "equal", f"global_{figure}", states=False)["FS"]
    return table


def equal_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Each model over the data sets given. One with no score on any of them gets no row."""
    held_out = equal(runs, "cv_r2").dropna(axis="columns")
    table = pd.DataFrame(
        {
            "adj_r2": equal(runs, "adj_r2").mean(),
            "cv_r2": held_out.mean(),
            "Median CV R²": held_out.median().map("{:.3f}".format),
            "Lowest CV R²": held_out.min().map("{:.3f}".format),
        }
    ).loc[held_out.columns]
    for rival in ("FS", "Global"):
        lead = held_out.sub(held_out[rival], axis="index")
        error = lead.sem().fillna(0)
        table[f"Less {rival}'s"] = [f"{lead[m].mean():+.3f} ± {error[m]:.3f}" for m in lead]
        table[f"Above {rival}"] = [f"{(lead[m] > 0).sum()} of {len(lead)}" for m in lead]
        table.loc[rival, [f"Less {rival}'s", f"Above {rival}"]] = ""
    return table.rename_axis("model")
