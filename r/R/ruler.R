# A map's scale bar, which is true on the ground at the map's centre.

# Its `length` in the map's own x, and its `text`.
ruler <- function(geometry, longlat) {
  limits <- limits_of(geometry)
  room <- 0.3 * min(diff(limits$xlim), diff(graphics::par("usr")[1:2]))
  if (!isTRUE(room > 0)) return(NULL)
  crs <- if (requireNamespace("sf", quietly = TRUE)) sf::st_crs(geometry) else NA
  step <- cbind(mean(limits$xlim) + c(-0.005, 0.005) * room, mean(limits$ylim))
  degrees <- if (!is.na(crs)) {
    attempt(sf::sf_project(crs, "OGC:CRS84", step))
  } else if (isTRUE(longlat) && all(abs(unlist(limits)) <= c(360, 360, 90, 90))) {
    step
  }
  units <- c(units = 1)
  metres <- 1
  if (!is.null(degrees)) {
    metres <- great_circle(degrees) / diff(step[, 1])
    feet <- !is.na(crs) && isTRUE(grepl("foot", crs$units_gdal, ignore.case = TRUE))
    units <- if (feet) c(ft = 0.3048, mi = 1609.344) else c(m = 1, km = 1000)
  }
  unit <- units[max(1, sum(units <= room * metres))]
  most <- room * metres / unit
  count <- max(Filter(function(x) x <= most, c(0.5, 1, 2, 5) * 10^floor(log10(most))))
  list(length = count * unit / metres,
       text = paste(format(count, big.mark = ",", scientific = FALSE), names(unit)))
}

# In metres, between two rows of longitude and latitude.
great_circle <- function(degrees) {
  angles <- degrees * pi / 180
  halves <- sin(diff(angles) / 2)^2
  2 * 6371009 * asin(sqrt(halves[2] + prod(cos(angles[, 2])) * halves[1]))
}

draw_ruler <- function(ruler, y) {
  if (is.null(ruler)) return()
  ends <- graphics::grconvertX(0.15, "npc") + c(0, ruler$length)
  graphics::segments(ends[1], y, ends[2], y, lwd = 2, lend = "butt", xpd = NA)
  graphics::text(ends[2], y, ruler$text, pos = 4, offset = 0.3, cex = 0.8, xpd = NA)
}
