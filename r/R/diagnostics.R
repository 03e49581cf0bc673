# What a referee asks of a fit: influence, collinearity, and tests.

# For the rows used. Where a result does not hold them, they are worked out afresh.
diagnostics_of <- function(fit, purpose) {
  if (!inherits(fit, "igwr")) refuse(purpose, " needs a fit, such as igwr() returns.")
  if (!is.null(check_format(fit)[["diagnostics"]])) return(fit$diagnostics)
  if (is.null(fit[["saved"]]) && fit$format_version > 1 && !nzchar(built_in(fit))) {
    refuse("This ", fit$model, " fit has no hat matrix, and so no diagnostics.")
  }
  labelled_diagnostics(call_python("diagnostics", list(saved = saved_model(fit, purpose))),
                       fit$frame)
}

labelled_diagnostics <- function(found, frame) {
  structure(found$table, row.names = attr(frame, "row.names"), notes = found$notes)
}

diagnostics <- function(fit) {
  table <- diagnostics_of(fit, "diagnostics()")
  rows <- stats::naresid(fit$na.action, stats::setNames(seq_len(fit$n), row.names(table)))
  if (length(rows) == fit$n) return(table)
  structure(table[rows, ], row.names = names(rows), notes = attr(table, "notes"))
}

influence_of <- function(fit, column, purpose) {
  table <- diagnostics_of(fit, purpose)
  if (all(is.na(table$leverage))) refuse(attr(table, "notes")[1])
  stats::setNames(table[[column]], row.names(table))
}

# As for lm, a row that was excluded has no leverage, and so 0.
hatvalues.igwr <- function(model, ...) {
  no_dots(...)
  values <- stats::naresid(model$na.action, influence_of(model, "leverage", "hatvalues()"))
  replace(values, !names(values) %in% row.names(model$frame), 0)
}

rstandard.igwr <- function(model, type = "deviance", ...) {
  no_dots(...)
  type <- matched("type", type, c("deviance", "pearson"))
  values <- influence_of(model, "std_residual", "rstandard()")
  stats::naresid(model$na.action, standardised(check_format(model), values, type))
}

# Python's are Pearson's.
standardised <- function(fit, values, type) {
  if (type == "pearson" || fit$family == "gaussian") return(values)
  pearson <- residuals_of(fit, "pearson", "type")
  values * ifelse(pearson == 0, 1, residuals_of(fit, "deviance", "type") / pearson)
}

cooks.distance.igwr <- function(model, ...) {
  no_dots(...)
  stats::naresid(model$na.action, influence_of(model, "cooks_distance", "cooks.distance()"))
}

# What augment() adds. A result of an earlier release is augmented as it was, without Python.
diagnostic_columns <- function(fit, type) {
  deferred <- fit$format_version >= 3 && !"diagnostics" %in% names(fit) &&
    !is.null(fit[["saved"]]) && !is.null(fit[["local_r2"]])
  table <- if (deferred) {
    tryCatch(diagnostics_of(fit, "augment()"), igwr_input_error = function(lacking) NULL)
  }
  columns <- as.list(if (deferred) table else fit[["diagnostics"]])
  if (length(columns)) {
    columns$std_residual <- standardised(fit, columns$std_residual, type)
    names(columns)[1:3] <- c("hat", "std.resid", "cooksd")
  }
  columns$robust_weight <- fit[["robust_weights"]]
  columns <- Filter(function(values) !all(is.na(values)), columns)
  stats::setNames(columns, sprintf(".%s", names(columns)))
}

anova.igwr <- function(object, ...) {
  if (any(vapply(list(...), is.list, NA))) {
    refuse("anova() takes one fit, and sets it against global regression on the same terms. To ",
           "compare models, use igwr_compare() with folds.")
  }
  no_dots(...)
  found <- call_python("anova", list(saved = saved_model(object, "anova()")))
  names <- c("Resid. Df", "Resid. Dev", "Df", "Deviance", found$test,
             if (found$test == "F") "Pr(>F)" else "Pr(>Chi)")
  heading <- c(paste(object$model, "against global regression on the same terms\n"),
               paste0(paste(strwrap(found$notes), collapse = "\n"), "\n"))
  structure(found$table, names = names, row.names = make.unique(c("global", object$model)),
            heading = heading, class = c("anova", "data.frame"))
}

test_residuals <- function(fit, neighbours = 8, seed = 0, progress = TRUE) {
  saved <- saved_model(fit, "test_residuals()")
  listed <- is_neighbour_list(neighbours)
  if (!listed && (is.list(neighbours) || length(neighbours) != 1)) {
    refuse("neighbours must be a count of nearest rows, \"queen\" or \"rook\" for polygons, or ",
           "spdep's nb or listw. spdep::mat2listw() converts a matrix.")
  }
  rule <- if (listed) {
    "the given neighbours, row-standardised"
  } else {
    paste(neighbours, if (is.character(neighbours)) "contiguity" else "nearest neighbours")
  }
  if (listed) neighbours <- fitted_neighbours(neighbours, fit)
  found <- call_python("test_residuals", list(
    saved = saved, shapes = if (is.character(neighbours)) wire_polygons(fit),
    neighbours = neighbours, seed = seed, progress = progress
  ))
  what <- paste0(if (family(fit)$family != "gaussian") "Pearson ", "residuals of ", fit$model, ", ")
  structure(class = "htest", list(
    statistic = c(I = found$statistic), p.value = found$p_value, p_value = found$p_value,
    expected = found$expected, null.value = c(I = found$expected), alternative = "greater",
    method = "Moran's I test of the residuals", notes = found$notes,
    data.name = paste(c(paste0(what, rule), strwrap(found$notes)), collapse = "\n")
  ))
}

profile_of <- function(fit, purpose, level, progress) {
  saved <- saved_model(fit, purpose)
  call_python("bandwidth_profile", list(saved = saved, level = level, progress = progress))
}

bandwidth_profile <- function(fit, progress = TRUE) {
  found <- profile_of(fit, "bandwidth_profile()", 0.95, progress)
  structure(found$table, criterion = found$criterion)
}

bandwidth_interval <- function(fit, level = 0.95, progress = TRUE) {
  ends <- profile_of(fit, "bandwidth_interval()", check_level(level), progress)$interval
  if (is.data.frame(ends)) ends else unlist(ends)
}
