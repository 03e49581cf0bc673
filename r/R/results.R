# Python's values as R's results: plain data, which saveRDS() keeps whole.

# Raise it with any change that older code could misread, and keep reading the older layouts.
format_version <- 3L

check_format <- function(x) {
  if (!isTRUE(x$format_version <= format_version)) {
    refuse("This result has format version ", c(x$format_version, "unknown")[1], ", and this igwr ",
           "reads up to version ", format_version, ". Upgrade igwr.")
  }
  if (x$format_version == 1 && inherits(x, "igwr")) from_format_1(x) else x
}

# Which built-in model a fit is, or "" for an own one. Before format 3 none had another name.
built_in <- function(fit) if (isTRUE(fit$format_version < 3)) fit$model else fit$built_in

# Format 1 had Gaussian fits only, and no subset. It kept only the selected terms' variables.
from_format_1 <- function(fit) {
  dropped <- as.integer(fit$na.action)
  rows <- setdiff(seq_len(fit$n + length(dropped)), dropped)
  labels <- c(row.names(fit$frame), names(fit$na.action))[order(c(rows, dropped))]
  fit[c("family", "y", "residual_df", "by_coefficient", "predictors", "given")] <- list(
    "gaussian", as.double(fit$frame[[1]]), NA_real_, fit$model == "MGWR", fit$selected,
    list(labels = labels, rows = rows)
  )
  fit
}

new_result <- function(values, design, class, whole = TRUE) {
  if (whole) values$call <- design$call
  values$formula <- design$formula
  values$na.action <- design$na.action
  values$format_version <- format_version
  structure(values, class = class)
}

new_fit <- function(values, design, warn = TRUE, whole = TRUE) {
  places <- if (is.null(design$focal)) design$places else design$focal
  labels <- attr(places$table, "row.names")
  for (name in names(Filter(is.data.frame, values[c("coefficients", "std_errors", "t_values")]))) {
    row.names(values[[name]]) <- labels
  }
  values <- values[!(names(values) %in% c("saved", "optimal") & vapply(values, is.null, NA))]
  by_place <- c("singular", "local_r2", "condition_numbers",
                if (values$built_in == "IGWR-L") c("gamma", "bandwidth"))
  for (name in intersect(by_place, names(values))) names(values[[name]]) <- labels
  names(values$fitted) <- names(values$residuals) <- row.names(design$frame)
  if (values$by_coefficient) names(values$bandwidth) <- names(values$coefficients)
  if (length(values$critical_t) > 1) names(values$critical_t) <- names(values$coefficients)
  values <- with_row_results(values, design$frame)
  values$range_to_mean <- unlist(values$range_to_mean)
  values <- c(values, what_was_fitted(design, fitted_terms(values)))
  values$focal <- !is.null(design$focal)
  if (values$focal) values$shapes <- design$places$geometry
  values$SDF <- with_geometry(sdf_table(values, places$table), places)
  values[c("loo_residuals", "studentised")] <- NULL
  notes <- bare_interactions(design$encoding, values$selected)
  if (warn) for (note in notes) caution(note)
  values$notes <- c(values$notes, notes)
  values$text <- paste(c(values$text, strwrap(notes, 100, 2, 4)), collapse = "\n")
  new_result(values, design, "igwr", whole)
}

with_row_results <- function(values, frame) {
  if (is.na(values$theta)) values$theta <- NULL
  if (!is.null(values$diagnostics)) {
    values$diagnostics <- labelled_diagnostics(values$diagnostics, frame)
  }
  if (!is.null(values$robust_weights)) names(values$robust_weights) <- row.names(frame)
  if (!is.null(values$clock)) {
    values$time <- stats::setNames(shown_times(values$time, values$clock), row.names(frame))
    values$trends$time <- shown_times(values$trends$time, values$clock)
  }
  values
}

# A model that only predicts selects no term, and uses them all.
fitted_terms <- function(fit) if (is.null(fit$coefficients)) fit$predictors else fit$selected

probabilities_of <- function(fit) {
  intersect(c("p_included", "p_varying", "p_curved", "p_temporal"), names(fit[["roles"]]))
}

weighs_roles <- function(fit) length(probabilities_of(fit)) > 0

what_was_fitted <- function(design, selected) {
  encoding <- design$encoding
  used <- c(1, sort(c(variables_of(encoding, selected), attr(encoding$terms, "offset"))))
  weights <- if (!is.null(design$weights)) stats::setNames(design$weights, row.names(design$frame))
  Filter(Negate(is.null), list(
    family = design$family, y = design$y, weights = weights, offset = design$offset,
    encoding = encoding, frame = design$frame[used], unselected = as.list(design$frame[-used]),
    given = design$given
  ))
}

# R codes a factor in f:x by contrasts because x is in the formula, but x may not be chosen.
bare_interactions <- function(encoding, selected) {
  uses <- attr(encoding$terms, "factors")
  category <- vapply(encoding$example, function(x) is.factor(x) || is.logical(x), NA)
  notes <- character()
  for (term in match(selected, encoding$labels)) {
    for (variable in which(category & uses[, term] == 1)) {
      rest <- replace(uses[, term] > 0, variable, FALSE)
      margin <- setdiff(encoding$labels[colSums((uses > 0) != rest) == 0], selected)
      notes <- c(notes, sprintf(
        paste("'%1$s' is chosen without '%2$s', so the fit depends on the reference level of",
              "'%3$s'. To prevent that, pass constraints = \"%1$s <= %2$s\"."),
        encoding$labels[term], margin, names(category)[variable]
      ))
    }
  }
  notes
}

# gwr.basic's columns in its order, as far as the model defines them.
sdf_table <- function(values, rows) {
  table <- values$coefficients
  if (values$focal) return(stats::setNames(table, make.names(names(table), unique = TRUE)))
  suffixed <- function(part, suffix) {
    if (!is.null(part)) stats::setNames(as.list(part), paste0(names(part), suffix))
  }
  columns <- c(
    as.list(table),
    list(y = values$y, yhat = values$fitted, residual = values$residuals,
         CV_Score = values$loo_residuals, Stud_residual = values$studentised),
    suffixed(values$std_errors, "_SE"), suffixed(values$t_values, "_TV"),
    list(Local_R2 = if (values$family == "gaussian") values$local_r2)
  )
  columns <- lapply(Filter(length, columns), unname)
  structure(columns, names = make.unique(names(columns)), class = "data.frame",
            row.names = .row_names_info(rows, 0L))
}

new_path <- function(values, design) {
  best <- names(values$fits) == values$p
  values$fits <- Map(new_fit, values$fits, list(design), best, whole = FALSE)
  values$best <- values$fits[[which(best)]]
  new_result(values, design, "igwr_path")
}

new_comparison <- function(values, design) {
  values$fits <- lapply(values$fits, new_fit, design, warn = FALSE, whole = FALSE)
  for (fit in values$fits) {
    for (note in bare_interactions(design$encoding, fit$selected)) caution(fit$model, ": ", note)
  }
  scored <- if (is.null(design$test)) design$frame else design$test$frame
  if (!is.null(values[["folds"]])) {
    values$folds <- stats::setNames(as.integer(values$folds), row.names(design$frame))
  }
  if (!is.null(values$cv_predictions)) row.names(values$cv_predictions) <- attr(scored, "row.names")
  new_result(values, design, "igwr_comparison")
}
