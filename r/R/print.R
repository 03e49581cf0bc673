# How results are shown.

print.igwr <- function(x, digits = 4, ...) {
  no_dots(...)
  fit <- check_format(x)
  shown <- function(values) vapply(values, format, "", digits = digits + 1)
  names <- if (fit$family == "gaussian") c("rss", "r2") else c("deviance", "deviance_explained")
  figures <- unlist(fit[c(names, "aicc", "loo_r2", "sigma", "theta")])
  figures <- figures[!is.na(figures)]
  kind <- toString(c(fit$engine, setdiff(fit$family, "gaussian")))
  with_roles <- fit$by_coefficient && !is.null(fit[["roles"]])
  lines <- c(
    paste0(fit$model, " (", kind, ") on ", fit$n, " rows: ", deparse1(fit$formula)),
    selection_line(fit),
    if (length(fit$bandwidth) && !with_roles) {
      paste("Bandwidth:", paste(unique(shown(range(fit$bandwidth))), collapse = " to "))
    },
    time_line(fit, shown),
    toString(paste0(names(figures), "=", shown(figures)))
  )
  writeLines(c(strwrap(lines, exdent = 2), ""))
  if (with_roles) print_roles(fit, digits)
  if (!is.null(fit$coefficients)) {
    print(formatC(quartiles(fit), digits = digits, format = "g"), quote = FALSE, right = TRUE)
  }
  writeLines(strwrap(fit$notes, initial = "\n"))
  invisible(x)
}

selection_line <- function(fit) {
  if (is.null(fit$coefficients)) return("It only predicts, and has no coefficients.")
  paste("Selected:", if (length(fit$selected)) toString(fit$selected) else "no term")
}

time_line <- function(fit, shown) {
  if (is.null(fit[["clock"]])) return(NULL)
  scale <- fit$settings[["time_scale"]]
  paste0("Time: ", paste(format(range(fit$time), trim = TRUE), collapse = " to "),
         if (!fit$temporal) ", which this model ignores",
         if (is.numeric(scale)) paste("; scale", shown(scale), fit$clock$unit))
}

print_roles <- function(fit, digits) {
  roles <- fit$roles
  scales <- paste(formatC(roles$bandwidth, digits = digits, format = "fg"), fit$unit)
  table <- cbind(role = roles$role, bandwidth = ifelse(roles$role == "varying", trimws(scales), ""))
  if (weighs_roles(fit)) {
    also <- paste0(ifelse(roles$curved, ", curved", ""),
                   ifelse(roles[["temporal"]], ", temporal", ""))
    table <- cbind(role = paste0(roles$role, also),
                   range = table[, "bandwidth"],
                   formatC(as.matrix(roles[probabilities_of(fit)]), digits = 2, format = "f"))
  }
  print(`rownames<-`(table, roles$term), quote = FALSE, right = TRUE)
  writeLines("")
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
  no_dots(...)
  new_summary(object, coefficients = quartiles(object), figures = glance(object),
              roles = object[["roles"]])
}

print.igwr_summary <- function(x, ...) {
  no_dots(...)
  writeLines(x$text)
  invisible(x)
}
