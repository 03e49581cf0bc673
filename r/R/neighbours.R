# spdep's neighbour lists (nb) and weights (listw).

is_neighbour_list <- function(x) inherits(x, c("nb", "listw"))

region_ids <- function(x) {
  links <- if (inherits(x, "listw")) x$neighbours else x
  ids <- attr(links, "region.id")
  as.character(if (length(ids) == length(links)) ids else seq_along(links))
}

# The links among the rows with these `labels`, which are at the `positions` of the list.
wire_neighbours <- function(x, positions, labels) {
  links <- unclass(if (inherits(x, "listw")) x$neighbours else x)
  if (!all(vapply(links, is.numeric, NA)) || !all(unlist(links) %in% 0:length(links))) {
    refuse("neighbours is damaged: it must hold the numbers of its own regions. Build it again.")
  }
  if (anyDuplicated(positions)) {
    refuse("subset repeats a row, so neighbours cannot be matched to the rows. Give a count.")
  }
  links <- lapply(links, function(own) own[own > 0]) # spdep writes 0 for none
  weights <- if (inherits(x, "listw")) x$weights else lapply(lengths(links), rep, x = 1)
  if (!identical(unname(lengths(weights)), unname(lengths(links)))) {
    refuse("neighbours is damaged: it must have a weight for each link. Build it again.")
  }
  from <- match(rep(seq_along(links), lengths(links)), positions)
  to <- match(unlist(links), positions)
  kept <- !is.na(from + to)
  tagged("graph", from = as_bytes(from[kept]), to = as_bytes(to[kept]),
         weights = as_bytes(unlist(weights)[kept]),
         labels = encode(if (is.character(labels)) as.list(labels) else doubles(labels)))
}

wrong_regions <- function(count, ...) {
  refuse("neighbours has ", count, " regions, but needs one for each of the ",
         paste(unique(c(...)), collapse = " or "), " rows. Build it from the same data.")
}

# The list may be of all the data's rows, or of those that were used.
fitted_neighbours <- function(x, fit) {
  ids <- region_ids(x)
  positions <- fitted_among(fit, ids, length(ids), "neighbours")
  if (is.null(positions)) wrong_regions(length(ids), length(fit$given$labels), fit$n)
  wire_neighbours(x, positions, attr(fit$frame, "row.names"))
}

# The options of one model, or of each of several, with such lists made ready for Python.
with_neighbours <- function(options, design) {
  if (is_neighbour_list(options)) return(design_neighbours(options, design))
  if (is.list(options) && !is.object(options)) lapply(options, with_neighbours, design) else options
}

design_neighbours <- function(x, design) {
  ids <- region_ids(x)
  labels <- design$given$labels
  if (!is.null(design$test) && is.null(design$test$rows)) {
    refuse("A data frame as test is not in neighbours. Give a count, ", in_one_table)
  }
  if (length(ids) != length(labels)) wrong_regions(length(ids), length(labels))
  rows <- c(design$given$rows, design$test$rows)
  wire_neighbours(x, aligned(ids, as.character(labels), "neighbours")[rows], labels[rows])
}
