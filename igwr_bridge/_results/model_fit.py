"""The fit of any model: its results, and what can be done with it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, share, true_or_false
from igwr_bridge._base.files import PathLike
from igwr_bridge._base.working import working
from igwr_bridge._models.surfaces import Function
from igwr_bridge._report import content
from igwr_bridge._results import (
    exported,
    migration,
    prediction,
    resampling,
    saving,
    storage,
    surface,
)
from igwr_bridge._results.coefficient_table import coefficient_table
from igwr_bridge._results.description import Description
from igwr_bridge._results.diagnosed import Diagnosed
from igwr_bridge._results.profiled import Profiled
from igwr_bridge._results.retransformation import Retransformation, restrained
from igwr_bridge._results.shown import Reported
from igwr_bridge._scoring import scorer


class ModelFit(Diagnosed, Profiled, Reported):
    """One model's local coefficients and figures, as `fit` and `compare` return it.

    Tables are on the input's index, without the rows that were dropped, and in the data's units.
    With `focal`, coefficients and their diagnostics are at the focal points, while fitted values,
    residuals and the figures made from them stay at the observations.

    A model that only predicts has no `coefficients`, `roles` or inference, and no terms `selected`.

    Attributes:
        model: The model's name.
        engine: What produced the fit: "native", or a package and its version.
        selected: The terms that it uses.
        p: Their number; for GWL, the mean over places.
        optimal: Whether the subset is proven best. None where the model makes no such claim.
        rss: The residual sum of squares, weighted by any prior weights.
        deviance: The family's deviance; for Gaussian errors, `rss`.
        enp: The trace of the hat matrix.
        notes: What must be read with the figures.
    """

    __module__ = "igwr_bridge"  # what pickles name

    def predict(
        self,
        data: Any,
        *,
        coords: Any = None,
        distances: Any = None,
        time: Any = None,
        back_transform: bool = False,
    ) -> pd.Series:
        """The response at the rows of `data`, which needs the selected terms' columns.

        Places come from the training data's coordinate columns, or the geometry, or `coords`.
        A model fitted on `distances` needs those from each new row to each training row.
        A model that uses time reads the training data's column, or `time`: a column, an array or
        one time for all rows. For a response such as `log(y)` or `sqrt(y)`, `back_transform` gives
        the mean of y itself.
        """
        with working(self._threads, True):
            back = self._back if true_or_false("back_transform", back_transform) else None
            rows = prediction.NewRows.of(self._dataset, self._fitted, data, coords, distances, time)
            if back is not None:
                return rows.where.series(back.mean(self._restrained(rows)), "predicted")
        return rows.where.series(
            scorer.means(self._dataset.problem, rows.linear, None), "predicted"
        )

    def predict_interval(
        self,
        data: Any,
        level: float = 0.95,
        *,
        coords: Any = None,
        distances: Any = None,
        weights: Any = None,
        time: Any = None,
        back_transform: bool = False,
    ) -> pd.DataFrame:
        """`predicted`, `se`, `lower` and `upper` for a new observation at each row of `data`.

        For a binomial response they are for its probability. Otherwise `weights` gives the new
        rows' prior weights: a number, a column or an array. An own model's `se` is empty.
        `time` and `back_transform` are as for `predict`.
        """
        level = share("level", level)
        inference = None if self._stated.interval else self._inference
        with working(self._threads, True):
            back = self._back if true_or_false("back_transform", back_transform) else None
            rows = prediction.NewRows.of(self._dataset, self._fitted, data, coords, distances, time)
            prior = prediction.new_weights(self._dataset, weights, data)
            if inference is None:
                found = prediction.stated_intervals_at(self._fitted, rows, level, prior)
            else:
                found = prediction.intervals_at(inference, rows, level, prior)
            if back is not None:
                found = back.interval(np.column_stack([self._restrained(rows), found[:, 1:4]]))
        return rows.where.table(found[:, :4], ("predicted", "se", "lower", "upper"))

    def coefficients_at(
        self, places: Any = None, *, coords: Any = None, distances: Any = None, time: Any = None
    ) -> pd.DataFrame:
        """This model's coefficients at other places, which are given as for `focal`."""
        self._fitted.check_coefficients()
        where = prediction.placed(self._dataset, self._fitted, places, coords, distances, time)
        with working(self._threads, True):
            found = prediction.coefficients_at(self._fitted, where, where.located)
        return where.table(found, self._surface_names)

    def surface(
        self,
        places: Any = None,
        resolution: float | None = None,
        *,
        coords: Any = None,
        time: Any = None,
    ) -> Any:
        """A GeoDataFrame of each coefficient, its standard error `_se` and significance `_sig`.

        Its rows are the `places`, given as for `focal`; or else the centres of square cells over
        the study area, whose side is `resolution` in the coordinates' unit. A model that uses time
        needs one `time` for a grid. `attrs["fields"]` says what each column means.
        """
        with working(self._threads, True):
            return surface.layer(self, places, resolution, coords, time)

    def write_raster(
        self,
        path: PathLike,
        resolution: float | None = None,
        *,
        time: Any = None,
        overwrite: bool = False,
    ) -> None:
        """Write the grid of `surface` as a GeoTIFF, a named band a column. It needs rasterio."""
        with working(self._threads, True):
            surface.write_raster(self, path, resolution, time, overwrite)

    def to_frame(self) -> pd.DataFrame:
        """All local results in one table: a GeoDataFrame, if the input had geometry.

        `attrs["fields"]` says what each column means.
        """
        return exported.local_table(self)

    def coefficient_table(self, standardized: bool = False) -> pd.DataFrame:
        """One row a coefficient: global regression's estimate beside this model's.

        The columns are `global_estimate` and `global_se`, on the same terms; `min`, `q1`, `median`,
        `q3` and `max` over the places, and `median_se`; `bandwidth`; `enp`, its own trace; and the
        share of places where it is `significant`. `standardized` gives them as if the predictors,
        and a Gaussian response, were centred and had a standard deviation of 1.
        """
        with working(self._threads, True):
            return coefficient_table(self, true_or_false("standardized", standardized))

    def test_variation(
        self, replicates: int = 199, seed: int = 0, *, progress: bool = True
    ) -> pd.DataFrame:
        """For each coefficient, `statistic` and `p_value` against its being the same everywhere.

        The intercept is tested at the predictors' means. Errors are taken to be independent.
        IGWR-GP has no such test: its `roles` give the probability `p_varying` instead.
        """
        with working(self._threads, progress):
            return resampling.variation_table(self._fitted, replicates, seed)

    def stability(
        self, replicates: int = 100, seed: int = 0, *, progress: bool = True
    ) -> pd.DataFrame:
        """By term, the share of random halves of the rows in which it is `selected`.

        IGWR-M and IGWR-GP also have the share in which it is `varying`, and IGWR-GP that in which
        it is `curved`. Each half is fitted afresh, natively.
        """
        with working(self._threads, progress):
            return resampling.stability_table(self._fitted, self._candidates, replicates, seed)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write one file for `load`. It holds the training rows of the selected terms."""
        if not self._storable:
            raise InputError(f"{self.model} predicts by a function, which a file cannot hold.")
        saving.save(self._narrow, path, overwrite=true_or_false("overwrite", overwrite))

    def summary(self) -> str:
        """The settings, the spread of the coefficients and the diagnostics, as text."""
        return self._description.summary()

    def __repr__(self) -> str:
        figure, explained = self._dataset.problem.family.wording.explained, self.deviance_explained
        terms = f": {', '.join(self.selected)}" if self.selected else ""
        return f"<{self.model} fit on {self.n:,} rows{terms}; {figure} {explained:.3f}>"

    def __getstate__(self) -> dict[str, Any]:
        return saving.pickled(self._saved) | {
            "public": saving.public(self),
            "threads": self._threads,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = saving.unpickled(state) if "archive" in state else migration.from_pickled_fit(state)
        threads = state.get("threads", state.get("_threads"))
        type(self).__init__(
            self, saved.dataset, saved.fits[0], saved.focal, threads, saved.candidates
        )
        vars(self).update(state.get("public") or {k: v for k, v in state.items() if k[0] != "_"})

    @cached_property
    def _back(self) -> Retransformation:
        return Retransformation.of(self._fitted, self._scores)

    def _restrained(self, rows: prediction.NewRows) -> Array:
        return rows.linear if self._fitted.uncertain is None else restrained(self._inference, rows)

    @property
    def _saved(self) -> storage.Saved:
        return storage.Saved(self._dataset, [self._fitted], self._focal, self._candidates)

    @property
    def _narrow(self) -> storage.Saved:
        return storage.narrowed(self._saved, self._scores.selected)

    @property
    def _storable(self) -> bool:
        return not isinstance(self._fitted.estimate.predictor, Function)

    @property
    def _description(self) -> Description:
        return Description(self)

    def _record(self) -> dict[str, Any]:
        return self._description.record()

    def _content(self, *, refit: bool = False) -> content.Content:
        return self._description.alone()

    def _details(self, *, quick: bool) -> content.Details:
        files = {saving.MODEL_FILE: saving.to_bytes(self._narrow)} if self._storable else {}
        details = {self.model: self._description.details(quick, alone=True)}
        return content.Details(self._record(), details, files)
