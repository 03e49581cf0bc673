"""A fit's coefficients with their uncertainty, at given places or on a grid."""

from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.errors import InputError, true_or_false
from igwr_bridge._base.files import PathLike
from igwr_bridge._base.space import Places
from igwr_bridge._base.spelling import either
from igwr_bridge._base.threads import blocks
from igwr_bridge._base.version import __version__
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.places.grid import Grid, grid_over
from igwr_bridge._report.tables import raster
from igwr_bridge._results import prediction
from igwr_bridge._results.exported import Fields, as_layer
from igwr_bridge._results.local_results import LocalResults

_MOST_CELLS = 10_000_000
_MOST_ESTIMATES = 100_000_000  # cells times coefficients
_BLOCK, _BLOCK_VALUES = 250_000, 16_000_000  # places at once, and the entries of their covariances


def layer(fit: LocalResults, places: Any, resolution: Any, coords: Any, time: Any) -> Any:
    import geopandas

    _check(fit)
    if places is None and coords is None:
        where = _cells(fit, _grid(fit, resolution), time)
    elif resolution is not None:
        raise InputError("Give places, or a resolution for a grid, but not both.")
    elif isinstance(places, int | float):
        raise InputError(f"places is a number. For a grid, write resolution={places!r}.")
    else:
        where = prediction.placed(fit._dataset, fit._fitted, places, coords, None, time)
    fields = _fields(fit, where)
    fields.add_time(where.places.time)
    if where.geometry is not None:
        shapes = where.geometry.array.copy()
    else:
        assert where.places.coords is not None
        shapes = geopandas.points_from_xy(*where.places.coords.T, crs=fit._dataset.recipe.crs)
        shapes[np.isnan(where.places.coords).any(axis=1)] = None
    return as_layer(fields.table(where.index, copy=False), shapes)


def write_raster(
    fit: LocalResults, path: PathLike, resolution: Any, time: Any, overwrite: bool
) -> None:
    _check(fit)
    raster.check(path, overwrite=(overwrite := true_or_false("overwrite", overwrite)))
    raster.check_size(grid := _grid(fit, resolution))
    where, clock = _cells(fit, grid, time), fit._dataset.problem.space.clock
    tags = {"model": fit.model, "formula": fit.formula, "engine": fit.engine}
    tags["TIFFTAG_SOFTWARE"] = f"igwr-bridge {__version__}"
    if where.places.time is not None and clock is not None:
        tags["time"] = clock.text(where.places.time[0])
    table = _fields(fit, where).table(where.index, copy=False)
    raster.write(path, table, grid, fit._dataset.recipe.crs, tags, overwrite=overwrite)


def _check(fit: LocalResults) -> None:
    fit._fitted.check_coefficients()
    if fit._dataset.problem.space.matrix is not None:
        raise InputError(
            "This model was fitted on your own distances, which say nothing of other places, so "
            "it has no surface. Give the distances from new places to "
            + either(
                "coefficients_at(distances=...).",
                'predict(type = "coefficients", distances = ...).',
            )
        )


def _grid(fit: LocalResults, resolution: Any) -> Grid:
    most = min(_MOST_CELLS, _MOST_ESTIMATES // len(fit._surface_names))
    return grid_over(fit._dataset, resolution, most)


def _cells(fit: LocalResults, grid: Grid, time: Any) -> Labelled:
    when = prediction.one_time(fit._dataset, fit._fitted, time)
    times = None if when is None else np.full(len(grid), when)
    return Labelled(Places(grid.centres, time=times), pd.RangeIndex(len(grid)), None)


def _estimates(fit: LocalResults, places: Places) -> tuple[Array, Array | float, Mask | bool]:
    """Coefficients, their standard errors, and which places are singular."""
    surface = fit._fitted.uncertain
    if surface is not None and (both := surface.with_variances(places)) is not None:
        return both[0], np.sqrt(np.maximum(both[1], 0.0) * fit._inference.dispersion), False
    coefficients, singular = fit._fitted.at(places)
    return coefficients, np.nan if surface is None else fit._inference.std_errors(places), singular


def _fields(fit: LocalResults, where: Labelled) -> Fields:
    names, known = fit._surface_names, where.located
    rows, uncertain = np.flatnonzero(known), fit._fitted.uncertain is not None
    prediction.warn_of_gaps(where, known)
    coefficients = np.full((len(known), len(names)), np.nan, order="F")
    errors = coefficients.copy(order="F")
    singular = np.zeros(len(known), bool)
    for part in blocks(len(rows), min(_BLOCK, _BLOCK_VALUES // len(names) ** 2)):
        progress.report(f"place {part.start + 1:,} of {len(rows):,}")
        places = where.places.take(some := rows[part])
        coefficients[some], errors[some], singular[some] = _estimates(fit, places)
    prediction.warn_of_singular(where, known, singular[rows])
    fields = Fields(fit, names, coefficients)
    if uncertain:
        for name, values in zip(names, errors.T, strict=True):
            fields.add(f"{name}_se", values)
        fields.add_significance(errors)
    fields.add("singular", singular)
    return fields
