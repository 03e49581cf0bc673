# Charts: curved terms and trends in time with their bands, and the criterion by bandwidth.

draw_curves <- function(fit, which, level, ..., main = NULL, col = "#2166AC") {
  curves <- fit[["curves"]]
  if (!NROW(curves)) {
    refuse("This ", fit$model, " fit has no curved term, so there is no curve to draw.")
  }
  if (is.null(which)) which <- unique(curves$term)
  for (name in which) one_of("which", name, unique(curves$term))
  reach <- quantiles_of(fit, (1 + check_level(level)) / 2)
  label <- paste0("Added to the straight part", link_in_words(fit))
  observed <- model.matrix(fit)
  draw_charts(which, main, function(term, title) {
    curve <- curves[curves$term == term, ]
    settings <- utils::modifyList(list(main = title, xlab = term, ylab = label), list(...))
    draw_band(curve$x, curve$effect, curve$effect + outer(curve$se, c(-reach, reach)), col[1],
              settings)
    graphics::rug(unique(observed[, columns_of(fit$encoding, term)]), quiet = TRUE)
  })
}

link_in_words <- function(fit) {
  link <- family(fit)$link
  if (link != "identity") paste0(" (", link, ")")
}

# `draw` takes a name and a title.
draw_charts <- function(names, main, draw) {
  own_page <- length(names) > 1 && all(graphics::par("mfrow") == 1)
  titles <- map_titles(if (is.null(main)) names else main, names, own_page)
  if (own_page) {
    old <- arrange(length(names), own_page, !is.null(titles$page), margins = c(4, 4.5, 2, 1))
    on.exit(graphics::par(old))
  }
  for (k in seq_along(names)) draw(names[k], titles$maps[k])
  if (!is.null(titles$page)) graphics::title(titles$page, outer = TRUE, cex.main = 1.5)
}

draw_band <- function(x, middle, ends, colour, settings) {
  band <- list(x = c(x, rev(x)), y = c(ends[, 1], rev(ends[, 2])))
  do.call(plot, c(unname(band), utils::modifyList(settings, list(type = "n"))), quote = TRUE)
  graphics::polygon(as.numeric(band$x), band$y, col = pale(colour), border = NA)
  graphics::abline(h = 0, lty = 3)
  graphics::lines(x, middle, col = colour, lwd = c(settings[["lwd"]], 2)[1],
                  lty = settings[["lty"]])
}

# Not every device has transparency, so a band is mixed with white.
pale <- function(colour) {
  grDevices::colorRampPalette(c("white", grDevices::adjustcolor(colour)))(5)[2]
}

draw_trends <- function(fit, which, level, ..., main = NULL, col = "#2166AC") {
  changing <- changing_of(fit)
  for (name in which) one_of("which", name, changing)
  reach <- stats::qnorm((1 + check_level(level)) / 2)
  draw_charts(if (is.null(which)) changing else which, main, function(name, title) {
    curve <- fit$trends[fit$trends$term == name, ]
    label <- "Added at every place"
    if (nrow(curve)) {
      curve$ends <- curve$effect + outer(curve$se, c(-reach, reach))
    } else {
      curve <- spread_in_time(fit, name)
      label <- "Median and middle 80% of rows"
    }
    settings <- list(main = title, xlab = c(fit$encoding$time$column, "time")[1],
                     ylab = paste0(label, link_in_words(fit)))
    draw_band(curve$time, curve$effect, curve$ends, col[1], utils::modifyList(settings, list(...)))
  })
}

# For a model that has no curve of its own. Rows of one time are never parted.
spread_in_time <- function(fit, name) {
  time <- fit$mapped$time
  count <- min(max(length(time) %/% 25, 8), 400)
  bins <- findInterval(time, unique(stats::quantile(time, (seq_len(count) - 1) / count, type = 1)))
  values <- split(coefficient_panel(name, fit, FALSE)$values, bins)
  spread <- t(vapply(values, stats::quantile, numeric(3), c(0.5, 0.1, 0.9)))
  list(time = shown_times(as.vector(tapply(time, bins, mean)), fit$clock), effect = spread[, 1],
       ends = spread[, 2:3, drop = FALSE])
}

draw_profiles <- function(fit, which, level, ..., main = NULL, col = "#2166AC") {
  found <- profile_of(fit, "A bandwidth's profile", check_level(level), TRUE)
  terms <- if (is.null(found$table$term)) fit$model else found$table$term
  for (name in which) one_of("which", name, unique(terms))
  draw_charts(if (is.null(which)) unique(terms) else which, main, function(term, title) {
    own <- found$table[terms == term & is.finite(found$table$bandwidth), ]
    ends <- found$interval
    if (is.data.frame(ends)) ends <- ends[ends$term == term, ]
    chosen <- if (is.list(found$chosen)) found$chosen[[term]] else found$chosen
    in_time <- built_in(fit) == "GTWR" && term == "time"
    unit <- if (in_time) fit$clock$unit else fit$unit
    # The criterion soars at narrow bandwidths, which would flatten the part that matters.
    finite <- own$criterion[is.finite(own$criterion)]
    inside <- own$criterion[own$bandwidth >= ends$lower & own$bandwidth <= ends$upper |
                              own$bandwidth %in% chosen]
    settings <- list(
      main = title, ylab = found$criterion, log = if (all(own$bandwidth > 0)) "x",
      xlab = paste0(if (weighs_roles(fit)) "Range" else "Bandwidth", sub("(.+)", " (\\1)", unit)),
      xlim = range(own$bandwidth, chosen, finite = TRUE),
      ylim = range(stats::quantile(finite, c(0, 0.75)), inside, finite = TRUE)
    )
    settings <- utils::modifyList(Filter(length, settings), c(list(...), type = "n"))
    do.call(plot, c(list(own$bandwidth, own$criterion), settings), quote = TRUE)
    across <- graphics::grconvertX(0:1, "npc")
    sides <- pmin(pmax(c(ends$lower, ends$upper), across[1]), across[2])
    graphics::rect(sides[1], graphics::grconvertY(0, "npc"), sides[2],
                   graphics::grconvertY(1, "npc"), col = pale(col[1]), border = pale(col[1]))
    graphics::lines(own$bandwidth, own$criterion, col = col[1], lwd = 2)
    mark_chosen(chosen, max(own$bandwidth))
    graphics::box()
  })
}

# An infinite one stands at the `widest` bandwidth, and is named, so that nobody reads it as that.
mark_chosen <- function(chosen, widest) {
  if (!length(chosen) || is.na(chosen)) return()
  graphics::abline(v = if (is.finite(chosen)) chosen else widest, lty = 2)
  if (is.finite(chosen)) return()
  graphics::text(widest, graphics::grconvertY(0.97, "npc"), "infinite", srt = 90, adj = c(1, -0.5))
}
