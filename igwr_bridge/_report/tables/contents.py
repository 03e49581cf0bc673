"""The tables that a report holds besides the result's own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from igwr_bridge._base.words import unused_name
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._report.content import ModelContent, Path, terms_by_entry
from igwr_bridge._report.tables.data_files import with_index
from igwr_bridge._report.text.cells import role_in_words, scale_in_words

_QUARTILES = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}
_READABLE_POINTS = 10
_LETTERS = {"IGWR-G": "G", "IGWR-L": "L"}


def coefficient_table(models: Mapping[str, ModelContent]) -> pd.DataFrame:
    """The spread of each coefficient over the places, zeros included."""
    rows = {
        (name, column): np.quantile(model.coefficients[:, j], list(_QUARTILES.values()))
        for name, model in models.items()
        for j, column in enumerate(model.names)
    }
    index = pd.MultiIndex.from_tuples(list(rows), names=["model", "coefficient"])
    return pd.DataFrame(list(rows.values()), index, list(_QUARTILES))


def ratio_table(spread: pd.DataFrame) -> pd.DataFrame:
    """The slopes of a `coefficient_table` on a log or logit scale, as ratios."""
    with np.errstate(over="ignore"):
        return spread.drop(index=INTERCEPT, level="coefficient").apply(np.exp)


def role_table(models: Mapping[str, ModelContent]) -> pd.DataFrame:
    """A row a term and a column a model: the role or, where the term varies, its bandwidth."""
    return pd.DataFrame(
        {
            name: {term: _role(model, row) for term, row in model.roles.iterrows()}
            for name, model in models.items()
            if model.roles is not None
        }
    ).rename_axis("term")


def _role(model: ModelContent, row: pd.Series) -> str:
    scale = scale_in_words(row["bandwidth"], model.unit) * (row["role"] == "varying")
    words = "range " * model.posterior + scale if scale else row["role"]
    return role_in_words(words, row)


def probability_table(models: Mapping[str, ModelContent]) -> pd.DataFrame:
    """The roles of the models that weigh them. Only a term that varies has a range."""
    each = {name: model.roles for name, model in models.items() if model.weighs_roles}
    table = pd.concat(each, names=["model"]).rename(columns={"bandwidth": "range"})
    return table.assign(range=table["range"].where(np.isfinite(table["range"])))


def with_bands(curves: pd.DataFrame) -> pd.DataFrame:
    """Pointwise, at 95%."""
    reach = ndtri(0.975) * curves["se"]
    return curves.assign(lower=curves["effect"] - reach, upper=curves["effect"] + reach)


def curve_table(models: Mapping[str, ModelContent]) -> pd.DataFrame:
    each = {name: model.curves.set_index("term") for name, model in models.items() if model.curved}
    return with_bands(pd.concat(each, names=["model"]))


def thinned(curves: pd.DataFrame) -> pd.DataFrame:
    """A few evenly spaced rows of each curve in a `curve_table`, for people to read."""
    parts = []
    for _, own in curves.groupby(level=["model", "term"], sort=False):
        x = own["x"].to_numpy()
        wanted = np.linspace(x[0], x[-1], _READABLE_POINTS)
        parts.append(own.iloc[np.unique(np.abs(x - wanted[:, None]).argmin(axis=1))])
    return pd.concat(parts)


def path_table(paths: Mapping[str, Path]) -> pd.DataFrame:
    rows = [
        (model, len(subset), list(subset), rss, aicc, len(subset) == path.chosen)
        for model, path in paths.items()
        for subset, rss, aicc in zip(path.subsets, path.rss, path.aicc, strict=True)
    ]
    columns = ["model", "p", "selected", "rss", "aicc", "chosen"]
    return pd.DataFrame(rows, columns=columns).set_index(["model", "p"])


def subset_table(paths: Mapping[str, Path]) -> pd.DataFrame:
    """For each term and p, the models that select it."""
    terms, columns = terms_by_entry(paths), {}
    for p in sorted({size for path in paths.values() for size in path.sizes}):
        held = {
            _LETTERS.get(model, model): path.subsets[path.sizes.index(p)]
            for model, path in paths.items()
            if p in path.sizes
        }
        columns[f"p={p}"] = [" ".join(m for m in held if term in held[m]) for term in terms]
    return pd.DataFrame(columns, pd.Index(terms, name="term"))


def located(table: pd.DataFrame, where: Labelled) -> pd.DataFrame:
    """Local results behind their rows' labels, with the coordinates that the models used."""
    levels, table = table.index.nlevels, with_index(table)
    for name in table.columns[:levels]:
        if not (isinstance(table[name].dtype, np.dtype) and table[name].dtype.kind in "iuf"):
            table[name] = [str(label) for label in table[name]]  # as any map file can hold them
    if where.places.coords is not None:
        for name, values in zip(("coord_x", "coord_y"), where.places.coords.T, strict=True):
            table[unused_name(name, table.columns)] = values
    return table
