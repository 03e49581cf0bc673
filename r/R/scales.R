# Colour scales for maps. docs/guides/reports.md states their rules, and their kinds are those of
# igwr_bridge/_report/figures/scales.py.

muted_colour <- "#A6A6A6"

# One scale for all the `maps`: `breaks` and `colours`, and the colours of any values `beyond` it.
colour_scale <- function(maps, kind, col = NULL, breaks = NULL) {
  maps <- Filter(length, lapply(maps, function(values) values[is.finite(values)]))
  if (!length(maps)) maps <- list(0)
  whole <- range(maps)
  if (!is.null(col) || !is.null(breaks)) return(own_scale(whole, kind, col, breaks))
  logged <- kind == "positive" && whole[1] > 0 && diff(log(bulk(maps))) > log(10)
  if (logged) maps <- lapply(maps, log)
  ends <- switch(kind, unclipped = whole, standard = c(-3, 3), bulk(maps))
  if (is_centred(kind, ends)) ends <- c(-1, 1) * max(abs(ends))
  ends <- widened(ends)
  colours <- palette_for(kind, ends, 128)
  past <- c(min(unlist(maps)) < ends[1], max(unlist(maps)) > ends[2])
  # A few values of the other sign must not pass for small ones of this.
  stray <- kind %in% signed & c(whole[1] < 0 && ends[1] >= 0, whole[2] > 0 && ends[2] <= 0)
  beyond <- ifelse(stray, c("#4575B4", "#D73027"), colours[c(1, 128)])
  list(breaks = seq(ends[1], ends[2], length.out = 129), colours = colours, stray = stray,
       beyond = replace(beyond, !past, NA), logged = logged, ratios = kind == "ratio", clips = TRUE)
}

signed <- c("signed", "ratio")

is_centred <- function(kind, ends) {
  kind %in% c("diverging", "standard") || (kind %in% signed && ends[1] < 0 && ends[2] > 0)
}

# The range without far tails. It holds each map's median, so that none is all one extreme.
bulk <- function(maps) {
  values <- sort(unlist(maps, use.names = FALSE))
  count <- length(values)
  cut <- ceiling(0.02 * count) * (count >= 10)
  ends <- range(values[c(1 + cut, count - cut)], vapply(maps, stats::median, 0))
  far <- diff(ends) > 0 & abs(range(values) - ends) > 0.3 * diff(ends)
  ifelse(far, ends, range(values))
}

widened <- function(ends) {
  if (diff(ends) > 1e-9 * max(abs(ends))) ends else ends + c(-0.1, 0.1) * max(abs(ends), 1e-8)
}

# Red is above zero and blue below it, and darker is further from zero. None fades into white.
palette_for <- function(kind, ends, count) {
  part <- function(name, from, to) {
    grDevices::hcl.colors(256, name)[round(1 + 255 * seq(from, to, length.out = count))]
  }
  if (is_centred(kind, ends)) return(part("RdYlBu", 1, 0))
  if (!kind %in% signed) return(part("viridis", 0, 1))
  if (ends[1] >= 0) part("YlOrRd", 0.83, 0) else part("YlGnBu", 0, 0.78)
}

# With the user's colours or classes, nothing is clipped.
own_scale <- function(whole, kind, col, breaks) {
  if (is.function(col)) col <- col(if (is.null(breaks)) 64 else length(breaks) - 1)
  if (is.null(breaks)) {
    ends <- widened(whole)
    breaks <- seq(ends[1], ends[2], length.out = 1 + length(col))
  } else {
    check_breaks(breaks, col, kind)
    if (kind == "ratio") breaks <- log(breaks)
  }
  if (is.null(col)) {
    ends <- range(breaks)
    if (is_centred(kind, ends)) ends <- c(-1, 1) * max(abs(ends))
    middles <- breaks[-1] - diff(breaks) / 2
    col <- palette_for(kind, ends, 128)[ceiling(128 * (middles - ends[1]) / diff(ends))]
  }
  list(breaks = breaks, colours = col, stray = logical(2), beyond = c(NA, NA), logged = FALSE,
       ratios = kind == "ratio", clips = FALSE)
}

check_breaks <- function(breaks, col, kind) {
  if (length(breaks) < 2 || !all(is.finite(breaks)) || is.unsorted(breaks, strictly = TRUE)) {
    refuse("breaks must be two or more increasing numbers.")
  }
  if (kind == "ratio" && breaks[1] <= 0) refuse("breaks for ratios must be above 0.")
  if (!is.null(col) && length(col) != length(breaks) - 1) {
    refuse("There must be one more of breaks than of the colours in col.")
  }
}

colours_of <- function(values, scale) {
  if (scale$logged) values <- log(values)
  ends <- range(scale$breaks)
  within <- if (scale$clips) pmin(pmax(values, ends[1]), ends[2]) else values
  colours <- scale$colours[.bincode(within, scale$breaks, include.lowest = TRUE)]
  if (scale$stray[1]) colours[which(values < 0)] <- scale$beyond[1]
  if (scale$stray[2]) colours[which(values > 0)] <- scale$beyond[2]
  colours
}

# `top` and `line` are in the map's own y.
draw_key <- function(scale, top, line) {
  across <- graphics::grconvertX(c(0.15, 0.85), "npc")
  ends <- range(scale$breaks)
  place <- function(value) stats::approx(ends, across, value)$y
  edges <- place(scale$breaks)
  bottom <- top - 0.7 * line
  graphics::rect(utils::head(edges, -1), bottom, edges[-1], top, col = scale$colours, border = NA,
                 xpd = NA)
  for (end in which(!is.na(scale$beyond))) {
    tip <- across[end] + c(-0.05, 0.05)[end] * diff(across)
    graphics::polygon(c(across[end], tip, across[end]), c(top, (top + bottom) / 2, bottom),
                      col = scale$beyond[end], border = NA, xpd = NA)
    if (scale$stray[end]) {
      graphics::text(tip, (top + bottom) / 2, paste0(c("<", ">")[end], as.integer(scale$ratios)),
                     adj = c(c(1.1, -0.1)[end], 0.5), cex = 0.8, xpd = NA)
    }
  }
  as_logs <- scale$logged || scale$ratios
  ticks <- if (as_logs) log_ticks(ends) else pretty(ends, 4)
  graphics::axis(1, place(if (as_logs) log(ticks) else ticks),
                 format(ticks, trim = TRUE, drop0trailing = TRUE), pos = bottom, lwd = 0,
                 lwd.ticks = 1, mgp = c(3, 0.5, 0), xpd = NA)
}

log_ticks <- function(ends) {
  ends <- pmin(pmax(ends, -700), 700)
  if (diff(ends) > 1.7) return(grDevices::axisTicks(ends / log(10), TRUE, nint = 4))
  Filter(function(tick) tick > 0, pretty(exp(ends), 4))
}
