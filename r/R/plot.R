# The plot methods, in base graphics.

map_kinds <- c("coefficients", "std_errors", "local_r2", "diagnostics", "ratios", "residuals")

plot.igwr <- function(x, which = NULL, ..., kind = "coefficients", level = 0.95, mute = NULL) {
  mute <- muting(mute, ...names())
  fit <- check_format(x)
  kinds <- c(map_kinds, "curves", "bandwidth_profile", "periods", "trends")
  kind <- matched("kind", sub("^main$", "coefficients", kind), kinds)
  if (kind == "coefficients" && is.null(which) && changes_in_time_only(fit)) kind <- "trends"
  switch(kind,
    curves = draw_curves(fit, which, level, ...),
    bandwidth_profile = draw_profiles(fit, which, level, ...),
    trends = draw_trends(fit, which, level, ...),
    periods = draw_maps(period_panels(fit, which, mute), fit, shared = TRUE, ...),
    draw_maps(panels_of(fit, kind, which, mute), fit, shared = FALSE, ...)
  )
  invisible(x)
}

# A palette or classes of the user's own colour every place, unless asked.
muting <- function(mute, given) {
  if (is.null(mute)) return(!any(c("col", "breaks") %in% given))
  if (!isTRUE(mute) && !isFALSE(mute)) refuse("mute must be TRUE or FALSE.")
  mute
}

plot.igwr_comparison <- function(x, which = NULL, ..., kind = "coefficients", mute = NULL) {
  mute <- muting(mute, ...names())
  if (!length(check_format(x)$fits)) refuse("No model finished, so there is nothing to map.")
  kind <- matched("kind", sub("^main$", "coefficients", kind), map_kinds)
  fits <- lapply(x$fits, check_format)
  if (kind %in% c("coefficients", "std_errors", "ratios")) {
    names <- lapply(fits, function(fit) names(fit$coefficients))
    slopes <- as.character(unlist(lapply(names, `[`, -1)))
    all <- union(unlist(names), c("yhat", "residual"))
    if (is.null(which)) which <- c(slopes[which.max(table(slopes)[slopes])], all)[1]
    one_of("which", which, all)
  }
  if (kind == "diagnostics" && is.null(which)) which <- "cooks_distance"
  if (length(which) > 1) refuse("A comparison maps one thing at a time. Give one name as which.")
  found <- lapply(fits, function(fit) {
    tryCatch(panels_of(fit, kind, which, mute, zeros = TRUE), igwr_input_error = identity)
  })
  drawn <- Filter(function(panels) !inherits(panels, "error"), found)
  if (!length(drawn)) stop(found[[1]])
  titles <- paste0(names(drawn), ": ", vapply(drawn, function(panels) names(panels)[1], ""))
  draw_maps(stats::setNames(lapply(drawn, `[[`, 1), titles), fits[[1]], shared = TRUE, ...)
  invisible(x)
}

plot.igwr_path <- function(x, which = "rss", ...) {
  table <- check_format(x)$table
  one_of("which", which, names(Filter(is.numeric, table)))
  given <- list(...)
  settings <- list(type = "b", xlab = "Number of terms, p", ylab = which, xaxt = "n")
  do.call(plot, c(list(quote(table$p), quote(table[[which]])), utils::modifyList(settings, given)))
  if (!isFALSE(given$axes) && !identical(given$xaxt, "n")) graphics::axis(1, table$p)
  chosen <- table$p == x$p
  colours <- if (is.null(given[["col"]])) graphics::par("col") else given[["col"]]
  graphics::points(x$p, table[[which]][chosen], pch = 19,
                   col = rep_len(colours, nrow(table))[chosen])
  invisible(x)
}
