# Maps and the path's curve, in base graphics.

plot.igwr <- function(x, which = names(coef(x)), ...) {
  local <- as.list(if (inherits(x$SDF, "Spatial")) x$SDF@data else x$SDF)
  local <- c(as.list(coef(x)), Filter(is.numeric, local), if (x$model == "IGWR-L") x["bandwidth"])
  for (name in which) one_of("which", name, unique(names(local)))
  draw_maps(local[which], x, shared = FALSE, ...)
  invisible(x)
}

plot.igwr_comparison <- function(x, which = NULL, ...) {
  tables <- lapply(check_format(x)$fits, coef)
  if (!length(tables)) refuse("No model finished, so there is nothing to map.")
  names <- unlist(lapply(tables, function(table) names(table)[-1]))
  if (is.null(which)) which <- c(names[which.max(table(names)[names])], "Intercept")[1]
  one_of("which", which, c("Intercept", unique(names)))
  values <- Filter(length, lapply(tables, `[[`, which))
  names(values) <- paste0(names(values), ": ", which)
  draw_maps(values, x$fits[[1]], shared = TRUE, ...)
  invisible(x)
}

plot.igwr_path <- function(x, which = "rss", ...) {
  table <- check_format(x)$table
  one_of("which", which, names(Filter(is.numeric, table)))
  settings <- list(type = "b", xlab = "Number of terms, p", ylab = which, xaxt = "n")
  do.call(plot, c(list(quote(table$p), quote(table[[which]])),
                  utils::modifyList(settings, list(...))))
  graphics::axis(1, table$p)
  graphics::points(x$p, table[[which]][table$p == x$p], pch = 19)
  invisible(x)
}

draw_maps <- function(values, fit, shared, ...) {
  if (inherits(fit$SDF, "sf")) need_sf()
  if (!inherits(fit$SDF, c("sf", "Spatial"))) {
    refuse("A map needs places. Give coords beside distances.")
  }
  geometry <- if (inherits(fit$SDF, "sf")) sf::st_geometry(fit$SDF) else sp::geometry(fit$SDF)
  old <- graphics::par(c("mfrow", "mar", "cex"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = rev(grDevices::n2mfrow(length(values))), mar = c(3.5, 0.5, 2, 0.5))
  for (k in seq_along(values)) {
    scale <- colour_scale(if (shared) unlist(values) else values[[k]])
    class <- findInterval(values[[k]], scale$breaks, all.inside = TRUE)
    # GWL leaves a term out place by place.
    colours <- ifelse(values[[k]] == 0, "grey60", scale$colours[class])
    settings <- if (inherits(geometry, "SpatialPixels")) {
      list(pch = 15, col = colours, cex = 50 / sqrt(length(colours)))
    } else if (inherits(geometry, c("sfc_POINT", "SpatialPoints"))) {
      size <- min(2, max(0.3, 25 / sqrt(length(colours))))
      list(pch = 21, bg = colours, col = if (size > 0.6) "grey40" else NA, lwd = 0.3, cex = size)
    } else {
      list(col = colours, border = "grey40", lwd = 0.3)
    }
    draw_shapes(geometry, utils::modifyList(settings, list(...)))
    graphics::title(names(values)[k])
    draw_key(scale)
  }
}

draw_shapes <- function(geometry, settings) {
  if (inherits(geometry, "SpatialPoints")) {
    # sp's own method for points takes bg for the background.
    sp::plot(geometry, col = NA)
    return(do.call(graphics::points, c(list(quote(xy_of(geometry))), settings)))
  }
  do.call(if (inherits(geometry, "sfc")) plot else sp::plot, c(list(quote(geometry)), settings))
}

# Diverging and centred on zero where the sign changes; otherwise that sign's half.
colour_scale <- function(values) {
  ends <- range(values[is.finite(values)], if (!any(is.finite(values))) 0)
  if (diff(ends) <= 1e-10 * max(abs(ends))) ends <- ends + c(-0.1, 0.1) * max(abs(ends), 1e-8)
  colours <- grDevices::hcl.colors(128, "RdBu", rev = TRUE)
  if (ends[1] < 0 && ends[2] > 0) {
    ends <- c(-1, 1) * max(abs(ends))
  } else {
    colours <- colours[if (ends[2] > 0) 65:128 else 1:64]
  }
  list(breaks = seq(ends[1], ends[2], length.out = length(colours) + 1), colours = colours)
}

draw_key <- function(scale) {
  across <- graphics::grconvertX(c(0.15, 0.85), "npc")
  place <- function(value) stats::approx(range(scale$breaks), across, value)$y
  line <- graphics::par("cxy")[2] * graphics::par("cex")
  top <- graphics::par("usr")[3] - 0.3 * line
  edges <- place(scale$breaks)
  graphics::rect(utils::head(edges, -1), top - 0.7 * line, edges[-1], top, col = scale$colours,
                 border = NA, xpd = NA)
  ticks <- pretty(scale$breaks, 4)
  graphics::axis(1, place(ticks), format(ticks, trim = TRUE), pos = top - 0.7 * line, lwd = 0,
                 lwd.ticks = 1, mgp = c(3, 0.5, 0), xpd = NA)
}
