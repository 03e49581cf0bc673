# Where rows are: the geometry of sf and sp objects, and coordinates.

# A plain data frame, the geometry (or NULL), and coordinates (or NULL).
take_apart <- function(data, coords = NULL, argument = "data", no_data = NULL) {
  geometry <- NULL
  if (inherits(data, c("sf", "sfc"))) {
    need("sf")
    geometry <- plain_shapes(sf::st_geometry(data))
    table <- if (inherits(data, "sf")) as.data.frame(sf::st_drop_geometry(data))
  } else if (inherits(data, "Spatial")) {
    if (inherits(data, "SpatialGrid")) data <- methods::as(data, "SpatialPixelsDataFrame")
    geometry <- sp::geometry(data)
    table <- if (methods::.hasSlot(data, "data")) as.data.frame(data@data)
  } else if (is.data.frame(data)) {
    table <- as.data.frame(data)
  } else {
    refuse(argument, " must be a data frame, an sf object or a Spatial*DataFrame; got a ",
           class(data)[1], ".")
  }
  if (is.null(table)) table <- list2DF(nrow = length(geometry))
  # sp moves coordinate columns out of the table, yet they still answer to their names.
  own <- if (inherits(geometry, "SpatialPoints")) sp::coordinates(geometry)
  hidden <- setdiff(colnames(own), names(table))
  table[hidden] <- lapply(hidden, function(name) unname(own[, name]))
  places <- list(table = plain_columns(table, no_data), raw = table, geometry = geometry,
                 hidden = hidden)
  c(places, read_coords(coords, places$table, argument))
}

# `coords`, a data frame where they have names, which can say that they are degrees; and their unit.
read_coords <- function(coords, table, argument) {
  if (is.null(coords)) return(list(coords = NULL))
  if (is.character(coords) && length(coords) == 2) {
    lacking <- setdiff(coords, names(table))
    if (length(lacking)) refuse("In coords: there is no column ", quoted(lacking), ".")
    if (coords[1] == coords[2]) refuse("coords names ", quoted(coords[1]), " twice.")
    coords <- table[coords]
  }
  if (!identical(dim(coords), c(nrow(table), 2L))) {
    refuse("coords must be two column names, x then y, or a ", nrow(table), " x 2 matrix.")
  }
  coords <- along(coords, table, "coords", argument)
  columns <- if (is.matrix(coords)) list(coords[, 1], coords[, 2]) else as.list(coords)
  names(columns) <- if (is.null(colnames(coords))) c("x", "y") else colnames(coords)
  text <- !vapply(columns, function(x) is.numeric(x) || all(is.na(x)), NA)
  if (any(text)) refuse("The coordinate ", quoted(names(columns)[text]), " must be numeric.")
  unit <- unname(as_variable(columns[[1]])[0])
  list(coords = coords_in(unit, columns, !is.null(colnames(coords))), coord_unit = unit)
}

coords_in <- function(unit, columns, named) {
  columns <- lapply(columns, function(x) {
    as.vector(unclass(in_unit_of(as_variable(x), unit, "A coordinate")), "double")
  })
  if (named) list2DF(columns) else unname(do.call(cbind, columns))
}

# New places: those of `focal` and `predict`. The model's coordinate columns come first.
new_places <- function(data, coords, encoding, argument) {
  known <- encoding$coords
  if (is.matrix(data)) {
    coords <- data
    data <- as.data.frame(unclass(data))
  }
  exchanged <- length(known) && identical(colnames(coords), rev(known))
  if (exchanged) coords <- coords[, 2:1, drop = FALSE]
  places <- take_apart(data, coords, argument, encoding$no_data)
  if (is.null(coords) && length(known) && all(known %in% names(places$table))) {
    places[c("coords", "coord_unit")] <- read_coords(known, places$table, argument)
  }
  if (NROW(places$coords) && !is.null(encoding$coord_unit)) {
    places$coords[] <- convert_numbers(as.matrix(places$coords), places$coord_unit,
                                       encoding$coord_unit, "A coordinate")
  }
  places
}

# Bare numbers in the unit of the prototype `from`, as bare numbers in that of `to`.
convert_numbers <- function(x, from, to, name) {
  if (identical(unit_of(from), unit_of(to))) return(x)
  values <- structure(as.vector(x), units = attr(from, "units"), class = oldClass(from))
  x[] <- as.vector(unclass(in_unit_of(values, to, name)))
  x
}

check_located <- function(places, argument, known = NULL) {
  if (is.null(places$coords) && is.null(places$geometry)) {
    refuse(argument, " has no geometry", if (length(known)) paste(" and no columns", quoted(known)),
           ". Give an sf object, or name the coordinates, as in coords = c(\"lon\", \"lat\").")
  }
}

is_unlocated <- function(places) {
  if (!is.null(places$coords)) return(!stats::complete.cases(places$coords))
  if (inherits(places$geometry, "sfc_POINT")) return(!stats::complete.cases(xy_of(places$geometry)))
  if (inherits(places$geometry, "sfc")) return(sf::st_is_empty(places$geometry))
  logical(nrow(places$table))
}

keep_places <- function(places, rows) {
  places$raw <- NULL
  if (identical(rows, seq_len(nrow(places$table)))) return(places)
  places$table <- places$table[rows, , drop = FALSE]
  if (!is.null(places$geometry)) places$geometry <- places$geometry[rows]
  if (!is.null(places$coords)) places$coords <- places$coords[rows, , drop = FALSE]
  if (!is.null(places$time)) places$time <- places$time[rows]
  if (!is.null(places$distances)) places$distances <- places$distances[rows, , drop = FALSE]
  places
}

xy_of <- function(points) {
  all <- if (inherits(points, "sfc")) sf::st_coordinates(points) else sp::coordinates(points)
  all[, 1:2, drop = FALSE]
}

# Python takes the centroids and reprojects, so that both languages give the same figures.
wire_places <- function(places) {
  labels <- attr(places$table, "row.names")
  list(
    labels = if (is.character(labels)) as.list(labels) else doubles(labels),
    coords = places$coords, time = wire_times(places$time),
    geometry = if (!is.null(places$geometry)) wire_shapes(places$geometry)
  )
}

wire_shapes <- function(geometry) {
  need("sf")
  crs <- sf::st_crs(geometry)
  points <- inherits(geometry, c("sfc_POINT", "SpatialPoints"))
  if (!points && !inherits(geometry, "sfc")) geometry <- sf::st_as_sfc(geometry)
  tagged("shapes",
    points = if (points) encode(xy_of(geometry)),
    wkb = if (!points) unname(unclass(sf::st_as_binary(sf::st_zm(geometry)))),
    crs = if (!is.na(crs)) as_utf8(crs$wkt)
  )
}

# `table` on the places, in the input's own kind. Bare coordinates give what gwr.basic gives.
with_geometry <- function(table, places) {
  geometry <- places$geometry
  if (inherits(geometry, "sfc")) {
    name <- utils::tail(make.unique(c(names(table), "geometry")), 1)
    table[[name]] <- geometry
    return(sf::st_as_sf(table, sf_column_name = name))
  }
  if (is.null(geometry) && is.null(places$coords)) return(table)
  if (is.null(geometry)) geometry <- SpatialPoints(as.matrix(places$coords))
  result <- sp::addAttrToGeom(geometry, table, match.ID = FALSE)
  result@data <- table
  result
}
