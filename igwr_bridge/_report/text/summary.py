"""One fit as text, in the order and the words that GWmodel's users know."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Mask
from igwr_bridge._report.content import Items
from igwr_bridge._report.text.cells import (
    ON_PROBABILITIES,
    ON_RANGES,
    ON_TEMPORAL,
    PROBABILITIES,
    cell,
    role_in_words,
    scale_in_words,
)
from igwr_bridge._report.text.layout import Text, grid, labelled, number, wrapped

_QUARTILES = ("Min.", "1st Qu.", "Median", "3rd Qu.", "Max.")
_CONDITIONAL = (
    "Standard errors are conditional on the chosen subset and bandwidth, so they understate the "
    "uncertainty."
)
_POSTERIOR = (
    "Standard errors are posterior standard deviations, given the roles and the estimated priors. "
    "They count the bias of smoothing."
)


def _roles(roles: pd.DataFrame, unit: str, posterior: bool) -> list[str]:
    shares = [name for name in PROBABILITIES if name in roles]
    rows = [
        ["", "Role", "Range" if posterior else "Bandwidth", *map(PROBABILITIES.__getitem__, shares)]
    ]
    for term, row in roles.iterrows():
        role = role_in_words(row["role"], row)
        scale = scale_in_words(row["bandwidth"], unit)
        rows.append([str(term), role, scale, *(cell(name, row[name]) for name in shares)])
    notes = {ON_TEMPORAL: "temporal" in roles, ON_RANGES: posterior, ON_PROBABILITIES: bool(shares)}
    footnote = " ".join(note for note, due in notes.items() if due)
    return ["Roles and scales", *grid(rows, left=2), *wrapped(footnote, "  "), ""]


def _on_significance(critical_t: float | pd.Series, posterior: bool) -> str:
    threshold = f"> {critical_t:.3f}" if isinstance(critical_t, float) else "above its critical t"
    return (
        f"Significant: the share of places with |t| {threshold}, the 5% level corrected for "
        f"multiple tests. {_POSTERIOR if posterior else _CONDITIONAL}"
    )


def _estimates(
    coefficients: pd.DataFrame,
    significant: Mask | None,
    critical_t: float | pd.Series | None,
    posterior: bool,
    curved: Collection[str],
) -> list[str]:
    beside = {}
    if isinstance(critical_t, pd.Series):
        beside["Critical t"] = [f"{value:.3f}" for value in critical_t]
    if significant is not None:
        beside["Significant"] = [f"{share:.0%}" for share in significant.mean(axis=0)]
    footnote = "" if critical_t is None else _on_significance(critical_t, posterior)
    quartiles = np.quantile(coefficients.to_numpy(), [0, 0.25, 0.5, 0.75, 1], axis=0).T
    rows = [
        [
            f"{name}{' (straight part)' * (name in curved)}",
            *map(number, values),
            *(column[j] for column in beside.values()),
        ]
        for j, (name, values) in enumerate(zip(coefficients.columns, quartiles, strict=True))
    ]
    table = grid([["", *_QUARTILES, *beside], *rows])
    title = f"Summary of {'GWR ' * (not posterior)}coefficient estimates"
    return [title, *table, *wrapped(footnote, "  "), ""]


def summary_text(
    title: str,
    roles: pd.DataFrame | None,
    unit: str,
    calibration: Items,
    coefficients: pd.DataFrame | None,
    significant: Mask | None,
    critical_t: float | pd.Series | None,
    diagnostics: Items,
    notes: Sequence[str],
    *,
    posterior: bool = False,
    curved: Collection[str] = (),
    estimates: Sequence[str] = (),
) -> Text:
    """Empty items are left out. `estimates` take the place of the coefficients' quartiles."""
    lines = [
        *wrapped(title),
        "",
        *([] if roles is None else _roles(roles, unit, posterior)),
        "Model calibration",
        *labelled(item for item in calibration if item[1]),
        "",
        *(
            estimates
            if estimates or coefficients is None
            else _estimates(coefficients, significant, critical_t, posterior, curved)
        ),
        "Diagnostic information",
        *labelled(item for item in diagnostics if item[1]),
    ]
    if notes:
        lines += ["", "Notes", *(line for note in notes for line in wrapped(note, "  - ", "    "))]
    return Text("\n".join(lines))
