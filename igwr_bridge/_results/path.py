"""IGWR's fits at every p."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from igwr_bridge._report.content import Content
from igwr_bridge._report.text.terminal import path_text
from igwr_bridge._results import saving
from igwr_bridge._results.igwr_fit import Fit, fits_of
from igwr_bridge._results.shown import Shown

_FIGURES = ("selected", "objective", "rss", "r2", "adj_r2", "enp", "aicc", "loo_r2", "sigma")


class FitPath(Shown):
    """What `fit_path` returns: `table` by p, the chosen fit `best`, and `path[p]` for any other."""

    __module__ = "igwr_bridge"

    def __init__(self, fits: Sequence[Fit], best: Fit) -> None:
        self._fits, self.best = {int(fit.p): fit for fit in fits}, best

    @property
    def table(self) -> pd.DataFrame:
        """For IGWR-L, `gamma` and `bandwidth` are medians."""
        rows = [
            {name: getattr(fit, name) for name in _FIGURES}
            | {name: float(np.median(getattr(fit, name))) for name in ("gamma", "bandwidth")}
            | {"converged": fit.converged, "optimal": fit.optimal, "note": " ".join(fit._notes)}
            for fit in self._fits.values()
        ]
        return pd.DataFrame(rows, pd.Index(list(self._fits), name="p"))

    def __getitem__(self, p: int) -> Fit:
        if p not in self._fits:
            raise KeyError(f"The path has no p={p!r}. It has {', '.join(map(str, self._fits))}.")
        return self._fits[p]

    def __iter__(self) -> Iterator[int]:
        """The values of p, rising."""
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        best = self.best
        return path_text(self.table, [f"{best.model}: {best.formula}", f"Chosen: p={best.p}"])

    def __getstate__(self) -> dict[str, Any]:
        saved = replace(self.best._saved, fits=[fit._fitted for fit in self._fits.values()])
        return saving.pickled(saved) | {"p": int(self.best.p), "threads": self.best._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "archive" not in state:  # release 0.1.0's, whose fits have migrated themselves
            vars(self).update(state)
            return
        fits = cast(list[Fit], fits_of(saving.unpickled(state), state["threads"]))
        self._fits = {int(fit.p): fit for fit in fits}
        self.best = self._fits[state["p"]]

    def _content(self, *, refit: bool = False) -> Content:
        best = self.best._content()
        lead = [best.lead[0], f"{best.lead[1]}; chosen: p={self.best.p}"]
        return replace(best, kind="path", lead=lead, table=self.table)
