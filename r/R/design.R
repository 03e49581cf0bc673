# From a formula to the columns of the design, by R's own rules, for training and for new data.

# The rows used, their design, and the `encoding` that repeats it on new data.
build_design <- function(formula, data, coords, distances, missing, na_action) {
  places <- take_apart(data, coords)
  if (is.null(distances)) check_located(places, "data")
  distances <- read_distances(distances, nrow(places$table), nrow(places$table))
  dot <- dot_columns(places)
  terms <- read_formula(formula, places$table, dot)
  frame <- refusing("In the formula: ", stats::model.frame(terms, places$table, na.action = NULL))
  if (nrow(frame) != nrow(places$table)) refuse("The formula's variables must be as long as data.")
  terms <- attr(frame, "terms")
  # Beside distances, a geometry that nobody asked for must not cost any rows.
  unlocated <- is_unlocated(places) & (is.null(distances) || !is.null(coords))
  gaps <- find_gaps(frame, unlocated, missing, na_action)
  environment(terms) <- portable_environment(terms, places$table)
  attr(frame, "terms") <- NULL
  frame <- frame[gaps$keep, , drop = FALSE]
  frame[-1] <- lapply(frame[-1], used_levels)
  encoding <- learn_encoding(terms, frame)
  encoding$read <- intersect(all.vars(terms), names(places$table))
  encoding$coords <- if (is.data.frame(places$coords)) names(places$coords)
  if (!is.null(distances)) distances <- distances[gaps$keep, gaps$keep]
  list(
    places = keep_places(places, gaps$keep), frame = frame, encoding = encoding,
    distances = distances, notes = gaps$note, na.action = gaps$action,
    dotted = setdiff(dot, all.vars(stats::as.formula(formula)))
  )
}

dot_columns <- function(places) {
  coordinates <- c(places$hidden, if (is.data.frame(places$coords)) names(places$coords))
  setdiff(names(places$table)[!vapply(places$table, is.list, NA)], c(coordinates, ""))
}

read_formula <- function(formula, table, dot) {
  if (is.character(formula)) {
    formula <- refusing("Cannot read the formula: ", stats::as.formula(formula, globalenv()))
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula needs a response and predictors, as in y ~ a + b.")
  }
  formula <- stats::formula(formula)
  if ("." %in% all.vars(formula[[3]])) {
    dot <- lapply(setdiff(dot, all.vars(formula[[2]])), as.name)
    if (!length(dot)) refuse("`.` finds no column to use. Name the predictors in the formula.")
    formula[[3]] <- do.call(substitute, list(formula[[3]], list(. = call("(", joined(dot, "+")))))
  }
  terms <- refusing("In the formula: ", stats::terms(formula, keep.order = TRUE))
  check_terms(terms, table)
  # Written out again, so that a variable taken away with `-` is neither read nor needed.
  variables <- as.list(attr(terms, "variables"))[-1]
  uses <- asplit(attr(terms, "factors") > 0, 2)
  formula[[3]] <- joined(lapply(uses, function(used) joined(variables[used], ":")), "+")
  stats::terms(formula)
}

joined <- function(parts, operator) Reduce(function(a, b) call(operator, a, b), unname(parts))

check_terms <- function(terms, table) {
  if (!attr(terms, "intercept")) {
    refuse("The intercept is always in the model. Remove the - 1 or 0 from the formula.")
  }
  if (!is.null(attr(terms, "offset"))) {
    refuse("An offset cannot be fitted. Subtract it from the response, as in I(y - a) ~ b.")
  }
  if (!length(attr(terms, "term.labels"))) {
    refuse("The formula has no predictor. Give at least one, as in y ~ a + b.")
  }
  if (any(attr(terms, "factors")[1, ] > 0)) {
    refuse("The response is among the predictors. Remove it there.")
  }
  named <- Filter(is.name, as.list(attr(terms, "variables"))[-1])
  for (name in setdiff(vapply(named, as.character, ""), names(table))) {
    value <- get0(name, environment(terms))
    if (is.null(value) || is.function(value)) no_column(name, names(table), "data")
  }
}

no_column <- function(name, known, argument) {
  apart <- utils::adist(name, known, ignore.case = TRUE)
  near <- length(known) && min(apart) <= nchar(name) / 3
  refuse("There is no column ", quoted(name), " in ", argument, ".",
         if (near) paste0(" Did you mean ", quoted(known[which.min(apart)]), "?"))
}

find_gaps <- function(frame, unlocated, missing, na_action) {
  one_of("missing", missing, c("drop", "error"))
  gaps <- c(lapply(frame, Negate(stats::complete.cases)), list(coords = unlocated))
  keep <- !Reduce(`|`, gaps)
  if (all(keep)) return(list(keep = keep))
  counts <- Filter(identity, vapply(gaps, sum, 0L))
  counts <- paste0(counts, " in '", names(counts), "'", collapse = ", ")
  marked <- data.frame(complete = ifelse(keep, 0, NA), row.names = row.names(frame))
  acted <- tryCatch(match.fun(na_action)(marked), error = function(error) NULL)
  if (missing == "error" || is.null(acted)) {
    refuse("Values are missing, first in row ", row.names(frame)[!keep][1], ": ", counts, ". Fill ",
           "them in, or drop those rows with missing = \"drop\" and na.action = na.omit.")
  }
  note <- paste0("Dropped ", sum(!keep), " of ", length(keep), " rows for missing values: ", counts,
                 ".")
  if (!any(keep)) refuse(note, " None is left.")
  caution(note)
  list(keep = keep, note = note, action = attr(acted, "na.action"))
}

# Dropping levels loses a factor's own contrasts, so it is done only where one is unused.
used_levels <- function(x) {
  if (is.character(x)) return(factor(x))
  if (is.factor(x) && !all(tabulate(x, nlevels(x)))) droplevels(x) else x
}

learn_encoding <- function(terms, frame) {
  response <- frame[[1]]
  if (NCOL(response) != 1 || !(is.numeric(response) || is.logical(response))) {
    refuse("The response ", quoted(names(frame)[1]), " must be one numeric column.")
  }
  for (name in names(Filter(is.factor, frame))) check_category(name, frame[[name]])
  encoding <- list(terms = terms, example = frame[1, , drop = FALSE])
  all <- model_matrix(encoding, frame)
  labels <- attr(terms, "term.labels")
  names <- colnames(all)[-1]
  term <- attr(all, "assign")[-1]
  # A plain column goes by its own name, without the backticks that a formula needs.
  for (k in which(vapply(labels, function(label) is.name(str2lang(label)), NA))) {
    bare <- as.character(str2lang(labels[k]))
    names[term == k] <- paste0(bare, substring(names[term == k], nchar(labels[k]) + 1))
    labels[k] <- bare
  }
  names <- make.unique(as_utf8(c(names(frame)[1], "Intercept", names)))
  columns <- data.frame(name = names[-1:-2], term = term, position = seq_along(term) + 1)
  c(encoding, list(
    contrasts = attr(all, "contrasts"), response = names[1], labels = as_utf8(labels),
    columns = columns[!fills_intercept(all)[-1], ]
  ))
}

# One stray word makes R read a column of numbers as text, and so as a category.
check_category <- function(name, values) {
  numbers <- !is.na(suppressWarnings(as.numeric(levels(values))))
  if (sum(numbers) > 20 && any(!numbers) && mean(numbers[values]) > 0.9) {
    refuse(quoted(name), " holds numbers, but also ", quoted(levels(values)[!numbers]), ", so it ",
           "is a category. Correct that, or make it NA, and convert it with as.numeric().")
  }
  if (nlevels(values) > 200) {
    refuse("The category ", quoted(name), " has ", nlevels(values), " levels; the limit is 200. ",
           "Merge rare levels, or leave it out if it is an identifier.")
  }
}

# A term such as f:g has a column for every cell. The first is left to the intercept.
fills_intercept <- function(all) {
  spare <- logical(ncol(all))
  for (own in split(seq_along(spare), attr(all, "assign"))[-1]) {
    part <- all[, own, drop = FALSE]
    if (length(own) > 1 && all(part %in% 0:1) && all(rowSums(part) == 1)) {
      spare[own[colSums(part) > 0][1]] <- TRUE
    }
  }
  spare
}

model_matrix <- function(encoding, frame) {
  # A factor of one level has no contrasts. As a constant it is left out, with a warning.
  frame[] <- lapply(frame, function(x) if (nlevels(x) == 1) as.numeric(x) else x)
  attr(frame, "terms") <- encoding$terms
  refusing("In the formula: ", stats::model.matrix(encoding$terms, frame, encoding$contrasts))
}

# The named columns of the design. `frame` needs only their own variables: the others take the
# example's values, so that every term is coded as it was in the full model.
design_columns <- function(encoding, frame, names) {
  whole <- lapply(encoding$example, take_rows, rep(1, nrow(frame)))
  whole <- structure(whole, class = "data.frame", row.names = seq_len(nrow(frame)))
  for (name in names(frame)) whole[[name]] <- frame[[name]]
  position <- encoding$columns$position[match(names, encoding$columns$name)]
  columns <- model_matrix(encoding, whole)[, position, drop = FALSE]
  dimnames(columns) <- list(NULL, names)
  columns
}

take_rows <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]

# Positions in the model frame of the variables that these terms use.
variables_of <- function(encoding, terms) {
  uses <- attr(encoding$terms, "factors")[, match(terms, encoding$labels), drop = FALSE]
  unname(which(rowSums(uses) > 0))
}

wire_design <- function(design) {
  encoding <- design$encoding
  names <- encoding$columns$name
  columns <- cbind(as.double(design$frame[[1]]), design_columns(encoding, design$frame, names))
  colnames(columns)[1] <- encoding$response
  terms <- split(as.list(names), factor(encoding$columns$term, seq_along(encoding$labels)))
  list(
    columns = as.data.frame(columns), response = encoding$response,
    terms = stats::setNames(terms, encoding$labels), places = wire_places(design$places),
    notes = as.list(design$notes), dotted = as.list(intersect(design$dotted, names))
  )
}
