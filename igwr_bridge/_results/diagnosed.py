"""What a fit says of its rows: influence, collinearity and autocorrelation."""

from functools import cached_property

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import Lacking
from igwr_bridge._base.threads import using_threads
from igwr_bridge._results.local_results import LocalResults
from igwr_bridge._scoring.diagnostics import Diagnostics


class Diagnosed(LocalResults):
    """A part of `ModelFit`."""

    @property
    def diagnostics(self) -> pd.DataFrame:
        """By row: `leverage`, `std_residual`, `cooks_distance`, `condition_number`, `vif_COLUMN`.

        They are at the observations, with or without focal points. The sentences in
        `attrs["notes"]` say why any cells are empty, and which figures are approximate.
        """
        found, names = self._diagnostics, self._surface_names[1:]
        values = np.full((self.n, 4 + len(names)), np.nan)
        with using_threads(self._threads):
            values[:, :3] = np.c_[found.leverages, found.std_residuals, found.cooks_distances]
            if (local := found.collinearity) is not None:
                values[:, 3:] = np.c_[local.condition_numbers, local.inflation]
            notes = found.notes()
        if np.isnan(values).all():
            raise self._no_diagnostics()
        columns = ("leverage", "std_residual", "cooks_distance", "condition_number")
        table = self._rows.table(values, (*columns, *(f"vif_{name}" for name in names)))
        table.attrs["notes"] = notes
        return table

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        if (surface := self._fitted.uncertain) is None:
            raise self._no_diagnostics()
        return Diagnostics(self._fitted, surface, self._scores)

    def _no_diagnostics(self) -> Lacking:
        return Lacking(
            f"This {self.model} fit has no hat matrix or local design, and so no diagnostics. "
            "BGWR on the same terms has them all."
        )
