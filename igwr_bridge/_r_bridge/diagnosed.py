"""A stored fit's diagnostics and surface, for R."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._problem.places.coordinates import polygons
from igwr_bridge._problem.times import new_times
from igwr_bridge._r_bridge.frames import Given, frame_of, time_of
from igwr_bridge._r_bridge.results import from_bytes
from igwr_bridge._results import saving
from igwr_bridge._results.igwr_fit import fits_of
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.storage import Saved


def _noted(table: pd.DataFrame) -> Given:
    """A table's `attrs` do not cross by themselves."""
    return {"table": table, **table.attrs}


def _with_shapes(saved: bytearray, shapes: Any) -> ModelFit:
    """The bytes have no geometry, since R holds it."""
    if shapes is None:
        return from_bytes(saved)

    def restored(found: Saved) -> ModelFit:
        geometry, fitted = shapes.set_axis(found.dataset.index), found.fits[0]
        space = replace(fitted.problem.space, shapes=polygons(geometry))
        fitted = replace(fitted, problem=replace(fitted.problem, space=space))
        dataset = replace(found.dataset, geometry=geometry)
        return fits_of(replace(found, dataset=dataset, fits=[fitted]))[0]

    return saving.from_bytes(saved, restored)


def diagnostics(saved: bytearray) -> Given:
    return _noted(from_bytes(saved).diagnostics)


def anova(saved: bytearray) -> Given:
    return _noted(from_bytes(saved)._anova())


def test_residuals(saved: bytearray, shapes: Any, neighbours: Any, **how: Any) -> Given:
    found = _with_shapes(saved, shapes).test_residuals(neighbours, **how)
    return {**found.to_dict(), **found.attrs}


def bandwidth_profile(saved: bytearray, level: float, progress: bool) -> Given:
    """With its interval, which then costs nothing, and the fit's own bandwidth."""
    fit = from_bytes(saved)
    ends = fit.bandwidth_interval(level, progress=progress)
    interval = ends.reset_index() if isinstance(ends, pd.DataFrame) else ends.to_dict()
    table, at = fit.bandwidth_profile(progress=progress), fit._profiled_at
    chosen = at.to_dict() if isinstance(at, pd.Series) else at
    return _noted(table) | {"interval": interval, "chosen": chosen}


def surface(
    saved: bytearray, shapes: Any, places: Given | None, resolution: Any, time: Any
) -> Given:
    """`time` is a grid's. Places carry their own."""
    fit = _with_shapes(saved, shapes)
    frame, coords = (None, None) if places is None else frame_of(places)
    when = _one(time) if places is None else time_of(places)
    layer = fit.surface(frame, resolution, coords=coords, time=when)
    table, space = pd.DataFrame(layer.drop(columns=layer.geometry.name)), fit._dataset.problem.space
    if when is not None and space.clock is not None and space.time is not None:
        # R makes its own dates from days. The time is the last column.
        table[table.columns[-1]] = new_times(space.clock, space.time, None, None, table.index, when)
    own_shapes = places is not None and places["geometry"] is not None
    return {
        "table": table,
        "fields": layer.attrs["fields"],
        "points": None if own_shapes else np.column_stack([layer.geometry.x, layer.geometry.y]),
        "crs": None if layer.crs is None else layer.crs.to_wkt(),
    }


def write_raster(
    saved: bytearray, shapes: Any, path: str, resolution: Any, time: Any, overwrite: bool
) -> None:
    _with_shapes(saved, shapes).write_raster(path, resolution, time=_one(time), overwrite=overwrite)


def _one(time: Any) -> Any:
    return None if time is None else time[0]
