# The methods of a fit. Only prediction at new places needs Python.

print.igwr <- function(x, ...) {
  figures <- unlist(check_format(x)[c("rss", "r2", "aicc", "loo_r2", "sigma")])
  shown <- function(values) vapply(values, format, "", digits = 5)
  lines <- c(
    paste0(x$model, " (", x$engine, ") on ", x$n, " rows: ", deparse1(x$formula)),
    paste("Selected:", toString(x$selected)),
    if (length(x$bandwidth)) {
      paste("Bandwidth:", paste(unique(shown(range(x$bandwidth))), collapse = " to "))
    },
    toString(paste0(names(figures), "=", shown(figures)))
  )
  writeLines(c(strwrap(lines, exdent = 2), ""))
  print(formatC(quartiles(x), digits = 4, format = "g"), quote = FALSE, right = TRUE)
  writeLines(strwrap(x$notes, initial = "\n"))
  invisible(x)
}

quartiles <- function(fit) {
  table <- t(vapply(fit$coefficients, stats::quantile, numeric(5)))
  colnames(table) <- c("Min.", "1st Qu.", "Median", "3rd Qu.", "Max.")
  table
}

new_summary <- function(x, ...) {
  structure(list(text = check_format(x)$text, ...), class = "igwr_summary")
}

summary.igwr <- function(object, ...) {
  new_summary(object, coefficients = quartiles(object), figures = glance(object))
}

print.igwr_summary <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

coef.igwr <- function(object, ...) check_format(object)$coefficients

fitted.igwr <- function(object, ...) stats::napredict(check_format(object)$na.action, object$fitted)

residuals.igwr <- function(object, ...) {
  stats::naresid(check_format(object)$na.action, object$residuals)
}

nobs.igwr <- function(object, ...) check_format(object)$n

tidy.igwr <- function(x, local = FALSE, ...) {
  estimates <- coef(x)
  if (local) {
    stacked <- function(table) if (is.null(table)) NA_real_ else unlist(table, use.names = FALSE)
    return(tibble::tibble(
      place = rep(row.names(estimates), ncol(estimates)),
      term = rep(names(estimates), each = nrow(estimates)), estimate = stacked(estimates),
      std.error = stacked(x$std_errors), statistic = stacked(x$t_values)
    ))
  }
  spread <- unname(quartiles(x))
  significant <- if (is.null(x$t_values)) NA_real_ else colMeans(abs(x$t_values) > x$critical_t)
  tibble::tibble(
    term = names(estimates), estimate = spread[, 3], min = spread[, 1], q1 = spread[, 2],
    q3 = spread[, 4], max = spread[, 5], significant = unname(significant)
  )
}

glance.igwr <- function(x, ...) {
  figure <- function(name) if (is.null(x[[name]])) NA_real_ else stats::median(x[[name]])
  names <- c("p", "bandwidth", "sigma", "rss", "r2", "adj_r2", "enp", "aicc", "loo_r2", "moran_i")
  figures <- sapply(names, figure, simplify = FALSE)
  if (check_format(x)$model == "MGWR") figures$bandwidth <- NA_real_
  tibble::as_tibble(c(list(model = x$model, engine = x$engine), figures, list(nobs = x$n)))
}

augment.igwr <- function(x, data = x$frame, newdata = NULL, ...) {
  if (!is.null(newdata)) return(with_columns(newdata, list(.fitted = predict(x, newdata, ...))))
  columns <- list(.fitted = check_format(x)$fitted, .resid = x$residuals)
  if (NROW(data) != x$n) {
    if (NROW(data) != x$n + length(x$na.action)) {
      refuse("data must be what the model was fitted on. Pass other rows as newdata.")
    }
    columns <- lapply(columns, stats::naresid, omit = structure(x$na.action, class = "exclude"))
  }
  with_columns(data, columns)
}

with_columns <- function(data, columns) {
  if (!inherits(data, c("sf", "Spatial"))) {
    named <- is.data.frame(data) && !identical(row.names(data), as.character(seq_len(nrow(data))))
    data <- tibble::as_tibble(data, rownames = if (named) ".rownames")
  }
  for (name in names(columns)) data[[name]] <- unname(columns[[name]])
  data
}
