# The user's own folds, and a test set.

is_count <- function(folds) is.numeric(folds) && length(folds) == 1

is_table <- function(x) is.data.frame(x) || inherits(x, "Spatial")

# A `count`, the `held` rows of each fold, or each row's label as `values`.
read_folds <- function(argument, table, scope) {
  folds <- if (!is.null(argument)) argument$evaluate(table, scope)
  if (is.list(folds) && !is.data.frame(folds)) {
    return(list(held = lapply(unname(folds), check_row_numbers, nrow(table)),
                columns = all.vars(argument$expression)))
  }
  if (NROW(folds) <= 1 && !is.character(folds)) return(list(count = folds))
  for_each_row(folds, argument, table)
}

check_row_numbers <- function(rows, count) {
  if (!is.numeric(rows) || !all(rows %in% seq_len(count))) {
    refuse("A list as folds holds the numbers of each fold's held-out rows, from 1 to ", count, ".")
  }
  rows
}

# For Python, which sees only the `rows` that are used.
folds_among <- function(folds, labels, rows) {
  if (!is.null(labels)) {
    labels <- labels[rows, drop = TRUE]
    return(tagged("labels", bytes = as_bytes(labels), levels = as.list(as_utf8(levels(labels)))))
  }
  if (is.null(folds$held)) return(folds$count)
  if (!length(folds$held)) refuse("folds is an empty list. Give each fold's held-out rows.")
  tagged("splits", held = lapply(folds$held, function(held) as_bytes(rows %in% held)))
}

# A `table` of new rows, or as `values` whether each of the data's is one.
read_test <- function(argument, table, scope) {
  test <- if (!is.null(argument)) argument$evaluate(table, scope)
  if (is_table(test)) return(list(table = test))
  found <- for_each_row(test, argument, table)
  if (!all(found$values %in% c(0, 1, NA))) {
    refuse("test must be a data frame of new rows, or be TRUE or FALSE for each row of data.")
  }
  if (all(found$values %in% 1) && length(found)) refuse("test leaves no row to fit on.")
  found
}

# As evaluate_terms(), but the terms learn nothing from the `held` rows, whose variables are NA.
evaluate_without <- function(held, terms, table) {
  if (!length(held)) return(evaluate_terms(terms, table))
  found <- evaluate_terms(terms, table[-held, , drop = FALSE])
  all <- seq_len(nrow(table))
  found$frame <- structure(found$frame[match(all, all[-held]), , drop = FALSE],
                           row.names = attr(table, "row.names"))
  found
}

# The complete test rows, with the same parts as a design. `rows` are their positions in the data.
test_rows <- function(design, given, by_row, places, marked) {
  if (is.null(by_row$test)) return(NULL)
  encoding <- design$encoding
  check_test_response(encoding, design$places$table)
  if (is.null(by_row$test$table)) {
    if (!length(marked)) refuse("test is TRUE in no row that is used.")
    places <- keep_places(places, marked)
    weights <- by_row$weights$values[marked]
  } else {
    places <- test_places(by_row$test$table, design, given)
    weights <- test_weights(given$weights, by_row$weights, design$places$table, places$table,
                            environment(as_formula(given$formula)))
  }
  weights <- as_numbers(weights, "weights")
  if (!is.null(design$outcomes)) encoding$example[[1]] <- factor(NA, design$outcomes)
  frame <- new_frame(list(encoding = encoding), places$table, seq_along(encoding$example), "test")
  row.names(frame) <- attr(places$table, "row.names")
  all <- seq_len(nrow(frame))
  used <- used_rows(given, places, frame, list(weights = weights), all, "test rows")
  frame <- frame[used$rows, , drop = FALSE]
  response <- if (is.null(design$outcomes)) {
    read_response(frame, design$family, weights[used$rows])
  } else {
    list(y = as.integer(frame[[1]]) - 1, weights = weights[used$rows])
  }
  list(places = keep_places(places, used$rows), frame = frame, y = response$y,
       weights = response$weights, offset = offset_of(encoding, frame), notes = used$notes,
       rows = if (length(marked)) marked[used$rows])
}

check_test_response <- function(encoding, table) {
  response <- attr(encoding$terms, "predvars")[[2]]
  if (is.call(response) && isFALSE(is_rowwise(response, table, environment(encoding$terms)))) {
    refuse("The response ", quoted(encoding$response), " depends on the other rows, so it would ",
           "mean something else in test. Make it a column of its own.")
  }
}

in_one_table <- "or put both in one table and mark the test rows, as in test = year == 2020."

test_places <- function(table, design, given) {
  if (!is.null(given$distances)) {
    refuse("A data frame as test has no distances. Use coordinates, ", in_one_table)
  }
  places <- new_places(table, NULL, design$encoding, "test")
  if (!nrow(places$table)) refuse("test has no rows.")
  places$time <- unname(test_times(design$encoding, places$table))
  if (is.null(design$places$coords)) {
    if (is.null(places$geometry)) refuse("test needs a geometry, as data has.")
  } else if (is.null(places$coords)) {
    known <- design$encoding$coords
    refuse("test needs the coordinates as columns", if (length(known)) paste0(": ", quoted(known)),
           ". Name columns of both in coords, ", in_one_table)
  }
  places
}

test_weights <- function(argument, found, training, table, scope) {
  if (is.null(found)) return(NULL)
  columns <- intersect(c(found$named, variables_in(argument$expression)), names(training))
  if (!length(columns)) {
    refuse("A data frame as test has no weights. Give them as a column of both, ", in_one_table)
  }
  for (name in columns) {
    if (!name %in% names(table)) no_column(name, names(table), "test")
    table[[name]] <- like_column(table[[name]], prototype_of(training[[name]]), name, "test")
  }
  row_values(argument, table, scope, "test")$values
}

# Only what wire_places() needs. Python's messages name rows, so test rows must be told apart.
bind_places <- function(first, second) {
  labels <- lapply(list(first$table, second$table), attr, "row.names")
  if (any(labels[[2]] %in% labels[[1]])) labels[[2]] <- paste("test", labels[[2]])
  table <- structure(list(), class = "data.frame", row.names = unlist(labels))
  list(table = table, coords = if (!is.null(first$coords)) rbind(first$coords, second$coords),
       geometry = bind_shapes(first$geometry, second$geometry, nrow(second$table)),
       time = c(first$time, second$time))
}

bind_shapes <- function(first, second, count) {
  if (is.null(first)) return(NULL)
  need("sf")
  as_sfc <- function(shapes) if (inherits(shapes, "sfc")) shapes else sf::st_as_sfc(shapes)
  first <- as_sfc(first)
  crs <- sf::st_crs(first)
  empty <- if (inherits(first, "sfc_POINT")) sf::st_point() else sf::st_geometrycollection()
  if (is.null(second)) second <- sf::st_sfc(rep(list(empty), count), crs = crs)
  second <- as_sfc(second)
  if (is.na(crs) != is.na(sf::st_crs(second))) {
    refuse("Only one of data and test has a CRS. Give the other its own with sf::st_set_crs().")
  }
  c(sf::st_zm(first), sf::st_zm(if (is.na(crs)) second else sf::st_transform(second, crs)))
}
