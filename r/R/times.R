# The rows' times. Python reads them, so that text and numbers mean the same in both languages.

# The data's columns always come first.
never <- function(value) FALSE

time_argument <- function(caller, frame = parent.frame()) {
  force(caller)
  force(frame)
  among_columns("time", frame, caller, never)
}

# `values` for each row, the `columns` that gave them, and the one that they are, if `named`.
read_time <- function(argument, table, scope, other = "data") {
  values <- if (!is.null(argument)) argument$evaluate(table, scope)
  if (is.null(values)) return(NULL)
  if (is.function(values)) no_column(deparse1(argument$expression), names(table), other)
  if (is_column_name(values, table, other)) {
    if (!values %in% names(table)) no_column(values, names(table), other)
    return(list(values = as_times(table[[values]]), columns = values, named = values))
  }
  values <- as_times(values)
  if (other != "data" && length(values) == 1) values <- rep(unname(values), nrow(table))
  found <- list(values = unname(along(values, table, "time", other)),
                columns = all.vars(argument$expression))
  # As in time = date, or time = sales$date.
  last <- sub(".*[$]", "", deparse1(argument$expression, backtick = FALSE))
  if (last %in% names(table) && identical(attempt(unname(as_times(table[[last]]))), found$values)) {
    found$named <- last
  }
  found
}

# For new rows, text with a digit is one time for all, unless a column has that name.
is_column_name <- function(values, table, other) {
  is.character(values) && length(values) == 1 &&
    (other == "data" || values %in% names(table) || !grepl("[0-9]", values))
}

as_times <- function(x) {
  if (is.data.frame(x) && length(x) == 1) x <- x[[1]]
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  x <- as_variable(one_column(x, "time"))
  if (is.factor(x)) x <- stats::setNames(as.character(x), names(x))
  if (is.character(x)) return(replace(x, !nzchar(trimws(x)), NA))
  if (mode(x) != "numeric" && !all(is.na(x))) {
    refuse("time must hold dates or numbers; got a ", class(x)[1], ".")
  }
  if (any(is.infinite(unclass(x)))) refuse("time holds an infinite value. Make it NA.")
  x
}

# The times of new rows, from the argument or else from the column that gave the fit's.
new_times <- function(encoding, table, argument, other) {
  known <- encoding[["time"]]
  values <- read_time(argument, table, environment(encoding$terms), other)$values
  if (is.null(values) && isTRUE(known$column %in% names(table))) {
    values <- as_times(table[[known$column]])
  }
  if (is.null(values)) return(NULL)
  if (is.null(known)) refuse("This model was fitted without time. Leave time out.")
  if (inherits(values, "POSIXt") && inherits(known$prototype, "Date")) {
    refuse("The model was fitted on dates, but ", other, " has times of day. Convert them, as in ",
           "as.Date(x, tz = \"UTC\").")
  }
  unname(in_unit_of(values, known$prototype, "time"))
}

# Only a model that uses time asks for it.
times_for <- function(fit, table, argument, other) {
  if (isFALSE(fit[["temporal"]])) return(NULL)
  values <- new_times(fit$encoding, table, argument, other)
  if (is.null(values) && isTRUE(fit[["temporal"]])) {
    column <- fit$encoding$time$column
    refuse("This model changes over time, so ", other, " needs a time. Give time, as in time = ",
           deparse(format(max(fit$time))),
           if (length(column) && other != "a grid") paste0(", or add the column ", quoted(column)),
           ".")
  }
  values
}

test_times <- function(encoding, table) {
  known <- encoding[["time"]]
  if (is.null(known)) return(NULL)
  if (is.null(known$column)) {
    refuse("A data frame as test has no times. Give them as a column of both, ", in_one_table)
  }
  if (!known$column %in% names(table)) no_column(known$column, names(table), "test")
  like_column(as_times(table[[known$column]]), known$prototype, known$column, "test")
}

wire_times <- function(x) {
  if (is.null(x)) return(NULL)
  if (is.character(x)) return(wire_labels(x))
  if (inherits(x, "Date")) return(tagged("stamps", bytes = as_bytes(unclass(x) * 86400), zone = ""))
  if (!inherits(x, "POSIXt")) return(doubles(unclass(x)))
  tagged("stamps", bytes = as_bytes(unclass(x)), zone = named_zone(attr(x, "tzone")[1]))
}

# A POSIXct without a zone is a moment all the same, and the machine's zone must play no part.
named_zone <- function(zone) if (isTRUE(zone %in% OlsonNames())) zone else "UTC"

# From Python's days since 1970, or plain numbers.
shown_times <- function(values, clock) {
  if (!clock$dated) return(values)
  if (clock$daily) return(structure(values, class = "Date"))
  .POSIXct(round(values * 86400, 3), named_zone(clock$zone))
}
