# Coefficients with their uncertainty, for a GIS.

surface <- function(fit, places = NULL, resolution = NULL, coords = NULL, time = NULL) {
  need("sf")
  saved <- saved_model(fit, "surface()")
  when <- time_argument(parent.frame())
  if (is.numeric(places) && !is.matrix(places)) {
    refuse("places is a number. For a grid, write resolution = ", deparse1(places), ".")
  }
  if (is.null(places) && !is.null(coords)) places <- places_alone(coords, NULL)
  arguments <- list(saved = saved, shapes = NULL, places = NULL,
                    resolution = check_resolution(resolution), time = NULL)
  if (is.null(places)) {
    arguments[c("shapes", "time")] <- list(wire_polygons(fit), grid_time(fit, when))
  } else {
    places <- locate(fit, places, coords, NULL, when, "places")
    if (!nrow(places$table)) refuse("places has no rows.")
    arguments$places <- wire_places(places)
  }
  as_layer(call_python("surface", arguments), places, fit)
}

as_layer <- function(found, places, fit) {
  table <- found$table
  if (isTRUE(fit[["temporal"]])) table[[ncol(table)]] <- shown_times(rev(table)[[1]], fit$clock)
  if (!is.null(places)) row.names(table) <- attr(places$table, "row.names")
  geometry <- places$geometry
  if (is.null(geometry)) {
    crs <- if (is.null(found$crs)) sf::NA_crs_ else sf::st_crs(found$crs)
    points <- sf::st_as_sf(as.data.frame(found$points), coords = 1:2, crs = crs, na.fail = FALSE)
    geometry <- sf::st_geometry(points)
  }
  if (!inherits(geometry, "sfc")) geometry <- sf::st_as_sfc(geometry)
  structure(with_geometry(table, list(geometry = geometry)), fields = unlist(found$fields))
}

write_raster <- function(fit, path, resolution = NULL, time = NULL, overwrite = FALSE) {
  saved <- saved_model(fit, "write_raster()")
  if (!is.character(path) || length(path) != 1) refuse("path must be the name of one file.")
  when <- time_argument(parent.frame())
  bridge()
  if (!reticulate::py_module_available("rasterio")) {
    fail("igwr_setup_error", "A raster needs the Python package rasterio. Run ",
         "install_igwr(source, raster = TRUE), or add it to your own Python, and restart R.")
  }
  call_python("write_raster", list(
    saved = saved, shapes = wire_polygons(fit), path = path.expand(path),
    resolution = check_resolution(resolution), time = grid_time(fit, when), overwrite = overwrite
  ))
  invisible(path)
}

# Python would get the number without its unit.
check_resolution <- function(resolution) {
  if (inherits(resolution, "units")) {
    refuse("resolution must be a plain number, in the unit of the coordinates.")
  }
  resolution
}

grid_time <- function(fit, time) {
  if (length(time$evaluate(list2DF(), emptyenv())) > 1) refuse("A grid is for one time.")
  wire_times(times_for(fit, list2DF(nrow = 1), time, "a grid"))
}

# The fitted rows' shapes, which outline the study area and say which rows touch.
wire_polygons <- function(fit) {
  shapes <- if (isTRUE(fit$focal)) {
    fit[["shapes"]]
  } else if (inherits(fit$SDF, c("sf", "Spatial"))) {
    geometry_to_map(fit)
  }
  if (!is.null(shapes) && !inherits(shapes, c("sfc_POINT", "SpatialPoints"))) wire_shapes(shapes)
}
