"""What a fit says of its rows: influence, collinearity and autocorrelation."""

from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.errors import InputError, Lacking, warn, whole_number
from igwr_bridge._base.threads import using_threads
from igwr_bridge._base.working import working
from igwr_bridge._models.autoregression.weights import Neighbours
from igwr_bridge._problem.places import links
from igwr_bridge._problem.places.coordinates import polygons
from igwr_bridge._results.concerns import concerns
from igwr_bridge._results.local_results import LocalResults
from igwr_bridge._scoring import autocorrelation
from igwr_bridge._scoring.against_global import against_global
from igwr_bridge._scoring.diagnostics import Diagnostics
from igwr_bridge._scoring.residual_maker import ResidualMaker
from igwr_bridge._scoring.scorer import pearson_residuals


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

    def test_residuals(
        self, neighbours: Any = 8, *, seed: int = 0, progress: bool = True
    ) -> pd.Series:
        """Moran's I of the (Pearson) residuals: `statistic`, `expected` and a one-sided `p_value`.

        `neighbours` is a count, "queen", "rook" or a libpysal graph. The null is that the errors
        are independent, and it allows for the smoothing. In a panel, neighbours share their time.
        """
        problem, dataset = self._fitted.problem, self._dataset
        # A loaded space has neither labels nor shapes.
        space = replace(problem.space, labels=dataset.index, shapes=polygons(dataset.geometry))
        rule = Neighbours.checked("test_residuals", {"neighbours": neighbours})
        seed, maker = whole_number("seed", seed, 0), ResidualMaker(self._fitted, self._scores)
        rule.check(space)
        if self.deviance_explained > 1 - 1e-12:
            raise InputError(f"This {self.model} fit is exact, so it has no residuals to test.")
        with working(self._threads, progress):
            places = autocorrelation.panel_places(space)
            weights, islands = autocorrelation.spatial_weights(space, rule, places is not None)
            residuals = pearson_residuals(problem, self._scores.fitted)
            found = autocorrelation.moran_test(residuals, maker, weights, places, seed)
        if np.isnan(found.p_value):
            raise InputError(
                "Moran's I cannot vary with these neighbours and so few rows. Use fewer neighbours."
            )
        if rule.graph is not None and (
            links.may_be_positions(rule.graph, space.labels)
            or links.may_be_renumbered(rule.graph, space.labels)
        ):
            warn(
                "The graph's ids count from 0, and were matched to the data's index. If the rows "
                "were sorted or numbered afresh since the graph was built, build it again."
            )
        result, notes = pd.Series(asdict(found), name="Moran's I"), []
        if islands:
            notes.append(f"Rows without neighbours ({islands:,}) took their nearest rows.")
        if places is not None and rule.graph is None:
            notes.append("In this panel, a row's neighbours share its time.")
        if not maker.is_local and self.enp != maker.basis.shape[1]:
            notes.append(f"The null allows for a global regression, and no more of {self.model}.")
        result.attrs["notes"] = notes
        return result

    def _anova(self) -> pd.DataFrame:
        """R's `anova`: a row for global regression on the same terms, and one for this fit.

        `attrs` has the `test`, "F" or "Chisq", and the `notes` to print with it.
        """
        with working(self._threads, False):
            found = against_global(ResidualMaker(self._fitted, self._scores))
        columns = {"residual_df": found.residual_df, "deviance": found.deviance}
        table = pd.DataFrame(columns, ["global", self.model], dtype=float)
        table["df"], table["reduction"] = -table["residual_df"].diff(), -table["deviance"].diff()
        table["statistic"], table["p_value"] = [np.nan, found.statistic], [np.nan, found.p_value]
        table.attrs = {"test": found.test, "notes": [found.note]}
        return table

    def _concerns(self) -> list[str]:
        if self._fitted.uncertain is None:
            return []
        with using_threads(self._threads):
            return concerns(self._diagnostics, self._rows.index)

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
