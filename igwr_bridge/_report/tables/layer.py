"""The GeoDataFrame that a fit hands out. Import it late, because geopandas is slow to load."""

import os
from pathlib import Path
from typing import Any

import geopandas

from igwr_bridge._report.tables import data_files


class Layer(geopandas.GeoDataFrame):
    """A GeoDataFrame whose files say what their fields mean."""

    def to_file(
        self,
        filename: Any,
        driver: str | None = None,
        schema: Any = None,
        index: bool | None = None,
        **options: Any,
    ) -> None:
        """As in geopandas. A shapefile gets short names, and NAME.fields.csv explains them."""
        frame = geopandas.GeoDataFrame(self)
        frame.attrs = self.attrs
        if schema is not None or not isinstance(filename, str | os.PathLike):
            return frame.to_file(filename, driver, schema, index, **options)
        path = Path(os.path.expanduser(filename))
        kind = path.suffix.lower()
        shapefile = kind in (".shp", ".shz", "") or path.name.lower().endswith(".shp.zip")
        if driver == "ESRI Shapefile" or (driver is None and shapefile):
            if index is None:  # as geopandas decides it
                index = list(self.index.names) != [None] or self.index.dtype.kind not in "iu"
            frame = frame.reset_index() if index else frame
            return data_files.write_shapefile(frame, path, **options)
        if driver == "GPKG" or (driver is None and kind == ".gpkg"):
            frame = data_files.distinct_in_any_case(frame)
            if options.get("engine") != "fiona" and not {"metadata", "layer_metadata"} & {*options}:
                options["metadata"] = data_files.layer_metadata(frame)
        return frame.to_file(filename, driver, schema, index, **options)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle opens without this package."""
        frame = geopandas.GeoDataFrame(self)
        frame.attrs = self.attrs
        return geopandas.GeoDataFrame, (), frame.__getstate__()
