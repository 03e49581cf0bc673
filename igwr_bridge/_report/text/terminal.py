"""The comparison's table and a path's table, for a terminal of 100 columns."""

from collections.abc import Iterable, Sequence

import pandas as pd

from igwr_bridge._report.text.cells import (
    ON_THETA,
    ON_TRUTH,
    cell,
    held_out_table,
    shown_columns,
    truth_table,
)
from igwr_bridge._report.text.layout import grid, labelled, wrapped

_FIT = (
    "status",
    "engine",
    "p",
    "deviance",
    "deviance_explained",
    "theta",
    "rss",
    "r2",
    "adj_r2",
    "enp",
    "aicc",
    "seconds",
)
_SHAPE = ("bandwidth", "sigma", "symm_diff", "range_to_mean", "moran_i")
_ON_DIFFERENCES = (
    "The difference is from global regression, with its 95% interval. Negative is better."
)
_PATH = ("objective", "rss", "r2", "adj_r2", "enp", "aicc", "loo_r2", "sigma", "bandwidth")


def _rows(table: pd.DataFrame, columns: Sequence[str]) -> list[list[str]]:
    body = (
        [str(label), *(cell(column, row[column], brief=True) for column in columns)]
        for label, row in table.iterrows()
    )
    return [[str(table.index.name), *columns], *body]


def _section(title: str, items: Iterable[tuple[object, str]]) -> list[str]:
    lines = labelled((str(label), text) for label, text in items if text)
    return ["", title, *lines] if lines else []


def _heading(sentences: Sequence[str]) -> list[str]:
    return [*(line for sentence in sentences for line in wrapped(sentence)), ""]


def comparison_text(
    verdict: str,
    table: pd.DataFrame,
    differences: pd.DataFrame | None,
    heading: Sequence[str],
    notes: Sequence[str],
) -> str:
    done = table[table["status"] == "ok"]
    lines = [*_heading(heading), *wrapped(verdict, others=""), ""]
    if len(done) and "coef_rmse" in table:
        scores = truth_table(done)
        lines += [*grid(_rows(scores, list(scores))), *wrapped(ON_TRUTH), ""]
    if len(done) and "cv_rmse" in table:
        scores = held_out_table(done)
        lines += [*grid(_rows(scores, list(scores))), ""]
    if differences is not None and len(gaps := differences[differences.index.isin(done.index)]):
        lines += [*grid(_rows(gaps, list(gaps))), *wrapped(_ON_DIFFERENCES), ""]
    lines += grid(_rows(table, shown_columns(table, _FIT)), left=3)
    if "theta" in table:
        lines += wrapped(ON_THETA)
    if len(done):
        lines += ["", *grid(_rows(done, shown_columns(table, _SHAPE)))]
    chosen = (
        (
            name,
            cell("selected", terms) if isinstance(terms, list) else "differs from place to place",
        )
        for name, terms in done["selected"].items()
        if pd.notna(done.at[name, "p"])
    )
    lines += _section("Selected", chosen)
    lines += _section("Notes", [*table["note"].items(), ("all", " ".join(notes))])
    return "\n".join(lines)


def table_text(title: str, table: pd.DataFrame) -> str:
    return "\n".join([title, *grid(_rows(table, list(table)))])


def path_text(table: pd.DataFrame, heading: Sequence[str]) -> str:
    lines = [*_heading(heading), *grid(_rows(table, _PATH), left=0)]
    lines += _section("Selected", ((p, cell("selected", s)) for p, s in table["selected"].items()))
    return "\n".join(lines)
