# Maps, each with the key of its colours.

title_arguments <- c("sub", "xlab", "ylab", "cex.main", "col.main", "font.main")

# One map: its `kind` of scale; which values are `muted`, and `why`; and which `rows` it shows.
panel <- function(values, kind = "signed", muted = NULL, why = "not significant", rows = TRUE) {
  muted <- if (is.null(muted)) logical(length(values)) else muted %in% TRUE
  list(values = unname(values), kind = kind, muted = muted, why = why,
       rows = seq_along(values)[rows])
}

# With `shared` all maps have one scale.
# `col` is a palette, as for image(), so that the key always describes the map.
draw_maps <- function(panels, fit, shared, ..., main = names(panels), col = NULL, breaks = NULL) {
  geometry <- geometry_to_map(fit)
  given <- list(...)
  own_page <- length(panels) > 1 && all(graphics::par("mfrow") == 1)
  titles <- map_titles(main, names(panels), own_page)
  old <- arrange(length(panels), own_page, !is.null(titles$page))
  on.exit(graphics::par(old))
  for_title <- given[intersect(names(given), title_arguments)]
  maps <- lapply(panels, pooled, place_numbers(geometry))
  coloured <- lapply(maps, function(map) map$values[!map$muted | all(map$muted)])
  for (k in seq_along(maps)) {
    scale <- colour_scale(if (shared) coloured else coloured[k], maps[[k]]$kind, col, breaks)
    draw_map(maps[[k]], geometry, scale, given[setdiff(names(given), title_arguments)], fit$longlat)
    do.call(graphics::title, c(list(main = titles$maps[k]), for_title), quote = TRUE)
  }
  if (!is.null(titles$page)) graphics::title(titles$page, outer = TRUE, cex.main = 1.5)
}

draw_map <- function(map, geometry, scale, given, longlat) {
  colours <- colours_of(map$values, scale)
  if (any(map$muted)) colours[map$muted] <- muted_colour
  drawn <- order(!map$muted)
  by_row <- lengths(given) == length(geometry) & !names(given) %in% c("xlim", "ylim")
  given[by_row] <- lapply(given[by_row], `[`, map$rows[drawn])
  draw_shapes(geometry, map$rows[drawn], colours[drawn], given)
  line <- graphics::par("cxy")[2] * graphics::par("cex")
  top <- graphics::par("usr")[3] - 2.2 * isTRUE(given$axes) * line
  draw_ruler(ruler(geometry, longlat), top - 0.4 * line)
  draw_key(scale, top - line, line)
  said <- c(if (any(map$muted)) paste("grey:", map$why), map[["pooled"]])
  graphics::text(mean(graphics::par("usr")[1:2]), top - 3.6 * line, paste(said, collapse = "; "),
                 cex = 0.8, xpd = NA)
}

# For each row, the first one that has its place.
place_numbers <- function(geometry) {
  if (inherits(geometry, "SpatialLines")) return(seq_along(geometry))
  shapes <- inherits(geometry, "sfc") && !inherits(geometry, "sfc_POINT")
  marks <- if (shapes) {
    t(vapply(geometry, function(shape) c(sf::st_bbox(shape), sum(unlist(shape))), numeric(5)))
  } else {
    xy_of(geometry)
  }
  keys <- do.call(paste, as.data.frame(marks))
  match(keys, keys)
}

# Otherwise the last row at a place would hide the others.
pooled <- function(map, places) {
  rows <- map$rows
  map[c("values", "muted")] <- list(map$values[rows], map$muted[rows])
  if (!anyDuplicated(places[rows])) return(map)
  extreme <- isTRUE(map[["extreme"]])
  pool <- function(x) if (extreme) x[which.max(abs(x))[1]] else mean(x, na.rm = TRUE)
  each <- function(values, fun) unname(vapply(split(values, places[rows]), fun, 0))
  utils::modifyList(map, list(
    values = each(map$values, pool), muted = each(map$muted, mean) > 0.5, rows = each(rows, min),
    pooled = paste(if (extreme) "most extreme" else "mean", "by place")
  ))
}

geometry_to_map <- function(fit) {
  if (inherits(fit$SDF, "Spatial")) return(sp::geometry(fit$SDF))
  if (!inherits(fit$SDF, "sf")) refuse("A map needs places. Give coords beside distances.")
  need("sf")
  sf::st_geometry(fit$SDF)
}

# One title for several maps heads their page, or else each of them.
map_titles <- function(main, names, own_page) {
  if (length(main) %in% c(0, length(names))) return(list(maps = main))
  if (length(main) != 1) {
    refuse("main must be one title, or one for each of the ", length(names), " panels.")
  }
  if (own_page) list(maps = names, page = main) else list(maps = paste0(main, "\n", names))
}

# Only several maps on an undivided page get a layout of their own. Returns what to restore.
arrange <- function(count, own_page, heading, margins = c(4.5, 0.5, 3, 0.5)) {
  if (!own_page) {
    current <- graphics::par("mar")
    return(if (current[1] < 4.5) graphics::par(mar = replace(current, 1, 4.5)) else list())
  }
  old <- graphics::par(c("mfrow", "mar", "oma", "cex"))
  graphics::par(mfrow = rev(grDevices::n2mfrow(count)), mar = margins)
  if (heading) graphics::par(oma = pmax(old$oma, c(0, 0, 2.5, 0)))
  old
}

# All of `geometry` sets the frame, so that maps of different `rows` can be compared.
draw_shapes <- function(geometry, rows, colours, given) {
  draw <- if (inherits(geometry, "sfc")) plot else sp::plot
  if (!inherits(geometry, c("sfc_POINT", "SpatialPoints"))) {
    settings <- c(list(col = colours, border = "grey40", lwd = 0.3), limits_of(geometry))
    return(do.call(draw, c(quote(geometry[rows]), utils::modifyList(settings, given))))
  }
  frame <- names(given) %in% c("xlim", "ylim", "asp", "axes", "add", "bg", "las", "cex.axis")
  do.call(draw, c(quote(geometry), col = NA, utils::modifyList(given[frame], list(pch = NA))))
  pixels <- inherits(geometry, "SpatialPixels")
  size <- if (pixels) 50 / sqrt(length(colours)) else min(2, max(0.3, 25 / sqrt(length(colours))))
  settings <- utils::modifyList(list(pch = if (pixels) 15 else 21, cex = size), given[!frame])
  # Only these symbols have a fill apart from their outline.
  filled <- settings$pch %in% 21:25
  outline <- c(settings$border, if (size > 0.6) "grey40" else NA)[1]
  settings <- utils::modifyList(list(lwd = if (all(filled)) 0.3 else 1), settings)
  settings$bg <- colours
  settings$col <- ifelse(rep_len(filled, length(colours)), outline, colours)
  do.call(graphics::points,
          c(quote(xy_of(geometry)[rows, , drop = FALSE]), settings[names(settings) != "border"]))
}

limits_of <- function(geometry) {
  box <- as.vector(if (inherits(geometry, "sfc")) sf::st_bbox(geometry) else sp::bbox(geometry))
  list(xlim = box[c(1, 3)], ylim = box[c(2, 4)])
}
