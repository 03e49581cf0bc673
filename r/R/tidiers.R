# broom's verbs for a fit.

# nolint start: object_name_linter. These are broom's names.
tidy.igwr <- function(x, local = FALSE, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE,
                      ...) {
  no_dots(...)
  if (conf.int && !local) {
    caution("Intervals belong to each place's coefficients. Pass local = TRUE with conf.int.")
  }
  table <- if (local) tidy_places(x) else tidy_terms(x)
  if (conf.int && local) {
    limits <- if (nrow(table)) unname(confint(x, level = conf.level)) else matrix(0, 0, 2)
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  ratios <- names(table) %in% c("estimate", "min", "q1", "q3", "max", "conf.low", "conf.high")
  if (exponentiate) table[ratios] <- exp(table[ratios])
  table
}
# nolint end

tidy_places <- function(fit) {
  estimates <- check_format(fit)$coefficients
  if (is.null(estimates)) estimates <- data.frame()
  tibble::tibble(
    place = rep(row.names(estimates), ncol(estimates)),
    term = rep(names(estimates), each = nrow(estimates)),
    estimate = as.double(stacked(estimates)),
    std.error = stacked(fit$std_errors), statistic = stacked(fit$t_values)
  )
}

tidy_terms <- function(fit) {
  spread <- unname(quartiles(check_format(fit)))
  significant <- NA_real_
  if (!is.null(fit$t_values)) {
    significant <- mapply(function(t, limit) mean(abs(t) > limit), fit$t_values, fit$critical_t)
  }
  table <- tibble::tibble(
    term = as.character(names(fit$coefficients)), estimate = spread[, 3], min = spread[, 1],
    q1 = spread[, 2], q3 = spread[, 4], max = spread[, 5], significant = unname(significant)
  )
  if (check_format(fit)$by_coefficient) table$bandwidth <- unname(fit$bandwidth)
  if (weighs_roles(fit)) {
    # A factor's coefficients share their term's row.
    columns <- fit$encoding$columns
    terms <- fit$encoding$labels[columns$term[match(table$term[-1], columns$name)]]
    evidence <- c("role", intersect(c("curved", "temporal"), names(fit$roles)),
                  probabilities_of(fit))
    table[evidence] <- fit$roles[match(c("Intercept", terms), fit$roles$term), evidence]
  }
  table
}

glance.igwr <- function(x, ...) {
  no_dots(...)
  x <- check_format(x)
  figure <- function(name) if (is.null(x[[name]])) NA_real_ else stats::median(x[[name]])
  names <- c("p", "bandwidth", "sigma", "rss", "r2", "adj_r2", "enp", "aicc", "loo_r2", "moran_i")
  figures <- sapply(names, figure, simplify = FALSE)
  if (x$by_coefficient) figures$bandwidth <- NA_real_
  likelihood <- logLik(x)
  tibble::as_tibble(c(list(model = x$model, engine = x$engine), figures, list(
    nobs = x$n, residual_sd = residual_sd(x, x$residual_df), deviance = deviance(x),
    df.residual = x$residual_df, logLik = as.vector(likelihood), AIC = stats::AIC(likelihood),
    BIC = stats::BIC(likelihood)
  ), if (x$family == "negbin") x["theta"]))
}

# nolint start: object_name_linter. These are broom's names.
augment.igwr <- function(x, data = x$frame, newdata = NULL, coords = NULL, distances = NULL,
                         type = "response", interval = "none", level = 0.95, se_fit = FALSE,
                         weights = NULL, ..., type.predict = type, type.residuals = "response",
                         conf.level = level, offset = NULL, time = NULL) {
  no_dots(...)
  x <- check_format(x)
  type <- matched(if (missing(type.predict)) "type" else "type.predict", type.predict,
                  c("response", "link"))
  if (is.null(newdata) && !is.null(c(coords, distances, substitute(time)))) {
    refuse("coords, distances and time say where and when newdata is. Give newdata too.")
  }
  when <- time_argument(parent.frame())
  places <- if (!is.null(newdata)) locate(x, newdata, coords, distances, when)
  rows <- rows_to_predict(x, places, row_arguments(parent.frame()))
  found <- predictions(x, rows, type, interval, conf.level, se_fit)
  names <- c(fit = ".fitted", lwr = ".lower", upr = ".upper", se = ".se.fit")
  columns <- stats::setNames(found, names[names(found)])
  if (!is.null(newdata)) return(with_columns(newdata, columns))
  where <- fitted_among(x, labels_of(data), NROW(data), "data")
  if (is.null(where)) {
    refuse("data must be what the model was fitted on. Pass other rows as newdata.")
  }
  check_row_order(x, data, where)
  columns$.resid <- residuals_of(x, type.residuals, "type.residuals")
  pearson <- startsWith("pearson", type.residuals)
  columns <- c(columns, diagnostic_columns(x, if (pearson) "pearson" else "deviance"))
  with_columns(data, lapply(columns, `[`, match(seq_len(NROW(data)), where)))
}
# nolint end

# Sorting a tibble, or merge(), numbers the rows afresh. Only their responses then show the move.
check_row_order <- function(fit, data, where) {
  terms <- fit$encoding$terms
  given <- attempt(eval(attr(terms, "variables")[[2]], as.data.frame(data), environment(terms)))
  if (NROW(given) != NROW(data)) return()
  first <- function(response) as.vector(as.matrix(response)[, 1])
  own <- first(fit$frame[[1]])
  given <- first(given)
  if (all(own %in% given) && !isTRUE(all(given[where] == own))) {
    caution("The rows of data are in another order than at the fit, so the added columns belong ",
            "to other rows. Augment the data as they were fitted, and sort them afterwards.")
  }
}

with_columns <- function(data, columns) {
  if (!inherits(data, c("sf", "Spatial"))) {
    named <- is.data.frame(data) && !identical(row.names(data), as.character(seq_len(nrow(data))))
    data <- tibble::as_tibble(data, rownames = if (named) ".rownames")
  }
  for (name in names(columns)) data[[name]] <- unname(columns[[name]])
  data
}
