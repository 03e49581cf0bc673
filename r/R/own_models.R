# A user's own R functions as models in a comparison.

own_fit <- function(model, input, options) {
  colnames(input$X) <- input$columns
  input["coords"] <- list(named_coords(input$coords, input$columns))
  input$options <- options
  distances <- input$distances
  input$distances <- function(rows = TRUE) {
    rows <- seq_along(input$y)[rows]
    if (anyNA(rows)) refuse("distances() takes rows from 1 to ", length(input$y), ".")
    decode(distances(encode(doubles(rows))))
  }
  watched <- watch(input)
  fields <- model(watched)
  if (inherits(fields, "lm")) fields <- from_regression(fields, input)
  if (is.function(fields)) fields <- list(predict = fields)
  if (!is.list(fields) || is.data.frame(fields)) fields <- list(coefficients = fields)
  # R is lazy: the fit behind `predict` may be made, and its weights read, only on the first call.
  unread <- setdiff(names(Filter(length, input[c("weights", "offset")])), fields_read(watched))
  timed <- names(Filter(takes_time, fields[intersect(names(fields), functions_of_rows)]))
  if (length(unread) && is.function(fields[["predict"]])) {
    do.call(fields$predict, c(list(input$X, input$coords), if ("predict" %in% timed) input["time"]))
  }
  list(fields = wire_fields(fields, input$columns), read = as.list(fields_read(watched)),
       timed = as.list(timed))
}

functions_of_rows <- c("coefficients_at", "predict", "predict_interval")

takes_time <- function(fun) is.function(fun) && "time" %in% names(formals(fun))

# With those of the rows' weights, offset and time that Python sent.
call_on_rows <- function(fun, rows, columns) {
  given <- list(if (!is.null(rows$X)) `colnames<-`(rows$X, columns),
                named_coords(rows$coords, columns), rows$level)
  further <- rows[intersect(c("weights", "offset", "time"), names(rows))]
  do.call(fun, c(given[c("X", "coords", "level") %in% names(rows)], further))
}

# So that cbind(X, coords) has a name for every column, which randomForest and others need.
named_coords <- function(coords, columns) {
  names <- make.unique(c(columns, "coord_x", "coord_y"))
  if (!is.null(coords)) colnames(coords) <- names[length(columns) + 1:2]
  coords
}

wire_fields <- function(fields, columns) {
  if (is.object(fields) && !any(c("coefficients", "predict") %in% names(fields))) {
    refuse("A model cannot return a ", class(fields)[1], " itself. Return list(predict = ",
           "function(X, coords) ...), with a function that predicts from it.")
  }
  fields$coefficients <- by_name(fields[["coefficients"]], columns)
  fields$std_errors <- by_name(fields[["std_errors"]], columns)
  if (is.character(fields[["roles"]])) fields$roles <- as.list(fields$roles)
  at <- fields[["coefficients_at"]]
  if (is.function(at)) {
    fields$coefficients_at <- for_python(function(rows) {
      by_name(call_on_rows(at, rows, columns), columns)
    })
  }
  predict <- fields[["predict"]]
  if (is.function(predict)) {
    fields$predict <- for_python(function(rows) {
      as_predictions(call_on_rows(predict, rows, columns))
    })
  }
  interval <- fields[["predict_interval"]]
  if (is.function(interval)) {
    fields$predict_interval <- for_python(function(rows) {
      as_ends(call_on_rows(interval, rows, columns))
    })
  }
  fields
}

# predict.lm() puts the prediction before the two ends.
as_ends <- function(values) {
  if (is.list(values)) values <- do.call(cbind, as.list(values))
  if (all(c("lwr", "upr") %in% colnames(values))) values <- values[, c("lwr", "upr"), drop = FALSE]
  if (!is.numeric(values)) refuse("A model's predict_interval must give two columns of numbers.")
  unname(values + 0)
}

# Python checks their number and range.
as_predictions <- function(values) {
  if (is.data.frame(values)) values <- as.matrix(values)
  if (!is.numeric(values) && !is.logical(values)) {
    refuse("A model's predict must give numbers, and for a binomial response the probability of ",
           "a 1; got a ", class(values)[1], ".")
  }
  if (NCOL(values) == 1) doubles(values) else unname(values + 0)
}

# Coefficients in the order of the intercept and `columns`. One that is not named is 0.
by_name <- function(values, columns) {
  if (is.data.frame(values)) values <- as.matrix(values)
  if (!is.numeric(values)) return(values)
  single <- !is.matrix(values)
  if (single) values <- t(values)
  values <- along(values, data.frame(row = seq_len(nrow(values))), "the coefficients", "input")
  where <- positions_of(colnames(values), columns)
  if (!is.null(where)) {
    # lm() gives NA for a column that the others determine, and fits without it.
    if (single) values[is.na(values) & !is.nan(values)] <- 0
    values <- `[<-`(matrix(0, nrow(values), 1 + length(columns)), , where, values)
  }
  if (single) doubles(values) else unname(values)
}

# Where each named coefficient belongs, or NULL for position.
positions_of <- function(names, columns) {
  if (is.null(names) || anyDuplicated(names[nzchar(names)])) return(NULL)
  ours <- c("Intercept", columns)
  where <- match(plain_names(names, columns), ours)
  if (!anyNA(where) && !anyDuplicated(where)) return(where)
  if (length(names) != length(ours) || any(where != seq_along(where), na.rm = TRUE)) {
    refuse("The model returned coefficients named ", quoted(names), "; it was given ", quoted(ours),
           ". Use those names, or give all of them in that order without names.")
  }
  # lm(y ~ X) calls the slope of a one-column matrix "X".
  if (length(columns) > 1 && any(nzchar(names[-1]) & is.na(where[-1]))) {
    caution("The model's coefficients are named ", quoted(names), ", not ", quoted(ours),
            ", so they are taken by position.")
  }
  NULL
}

# lm() adds backticks, data.frame() makes names syntactic, and a matrix puts its own name in front.
plain_names <- function(names, columns) {
  spellings <- c(columns, paste0("`", columns, "`"), make.names(columns, unique = TRUE))
  intercept <- names %in% c("Intercept", "(Intercept)", "X.Intercept.")
  slopes <- names[!intercept]
  unspelt <- function(names) rep(columns, 3)[match(names, spellings)]
  found <- unspelt(slopes)
  for (size in seq_len(max(0, nchar(slopes[1]), na.rm = TRUE))) {
    if (!anyNA(found) || !all(startsWith(slopes, substr(slopes[1], 1, size)))) break
    bare <- unspelt(substring(slopes, size + 1))
    if (!anyNA(bare) && (length(slopes) > 1 || grepl("[]X)]$", substr(slopes, 1, size)))) {
      found <- bare
    }
  }
  replace(rep("Intercept", length(names)), !intercept, found)
}

# No error, warning or interrupt may unwind through Python's frames, so each becomes a reply.
for_python <- function(fun) {
  force(fun)
  show <- function(condition) {
    if (inherits(condition, "igwr_warning")) {
      state$cautions <- union(state$cautions, conditionMessage(condition))
    } else {
      cat(trimws(conditionMessage(condition), "right"), "\n", sep = "", file = stderr())
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  function(argument) {
    tryCatch(
      withCallingHandlers(
        encode(list(status = "ok", value = fun(decode(argument)))),
        warning = show, message = show
      ),
      error = function(error) encode(list(status = "failed", error = conditionMessage(error))),
      interrupt = function(condition) encode(list(status = "interrupted"))
    )
  }
}
