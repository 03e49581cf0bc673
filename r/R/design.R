# From a formula to the columns of the design, by R's own rules, for training and for new data.

# The rows used, their design, and the `encoding` that repeats it on new data.
build_design <- function(given) {
  formula <- as_formula(given$formula)
  scope <- environment(formula)
  places <- read_data(given)
  distances <- own_distances(given$distances, places$table)
  by_row <- read_by_row(given, places, scope)
  dot <- setdiff(dot_columns(places), unlist(lapply(by_row, `[[`, "columns")))
  written <- read_terms(formula, places$table, dot)
  terms <- with_offset_term(written, by_row$offset$expression)
  places$table[names(by_row$offset$added)] <- by_row$offset$added
  places$table <- with_outside(places$table, terms)
  places$time <- unname(by_row$time$values)
  held <- which(as.logical(by_row$test$values))
  evaluated <- evaluate_without(held, terms, places$table)
  beside <- list(weights = as_numbers(by_row$weights$values, "weights"),
                 groups = as_labels(by_row$groups$values), folds = as_labels(by_row$folds$values),
                 test = by_row$test$values)
  chosen <- subset_rows(given$subset$evaluate(places$table, scope), places$table)
  used <- used_rows(given, places, evaluated$frame, beside, chosen[!chosen %in% held])
  rows <- used$rows
  frame <- evaluated$frame[rows, , drop = FALSE]
  frame[-1] <- lapply(frame[-1], used_levels)
  family <- family_name(given$family)
  response <- read_response(frame, family, beside$weights[rows])
  encoding <- c(learn_encoding(evaluated$terms, frame), learn_columns(terms, places), list(
    no_data = given$no_data, distance_unit = distances$unit,
    dependent = names(frame)[evaluated$dependent], weights_column = by_row$weights$named
  ))
  if (!is.null(places$time)) {
    encoding$time <- list(column = by_row$time$named, prototype = prototype_of(places$time))
  }
  dependence <- lapply(encoding$dependent, dependence_note)
  for (note in dependence) caution(note)
  design <- list(
    places = keep_places(places, rows), frame = frame, encoding = encoding, family = family,
    y = response$y, outcomes = response$labels, weights = response$weights,
    offset = offset_of(encoding, frame),
    groups = if (is.null(by_row$groups$by_place)) as.integer(beside$groups[rows]) else "place",
    folds = folds_among(by_row$folds, beside$folds, rows),
    notes = c(used$notes, unlist(dependence), response$note), na.action = used$action,
    given = list(labels = attr(places$table, "row.names"), rows = rows),
    dotted = setdiff(dot, all.vars(formula)),
    formula = `environment<-`(stats::formula(written), environment(encoding$terms))
  )
  design$test <- test_rows(design, given, by_row, places, chosen[chosen %in% held])
  sent <- c(rows, design$test$rows)
  c(design, list(distances = distances$values[sent, sent]))
}

read_data <- function(given) {
  check_no_data(given$no_data)
  places <- take_apart(given$data, given$coords, no_data = given$no_data)
  for (name in setdiff(names(given$no_data), names(places$table))) {
    no_column(name, names(places$table), "data")
  }
  if (is.null(given$distances)) check_located(places, "data")
  places
}

# The arguments that may have a value for each row. A code for no data is a label like any other.
read_by_row <- function(given, places, scope) {
  list(
    weights = row_values(given$weights, places$table, scope),
    groups = row_values(given$groups, places$raw, scope),
    offset = offset_argument(given$offset, places$table, scope),
    folds = read_folds(given$folds, places$raw, scope),
    test = read_test(given$test, places$table, scope),
    time = read_time(given[["time"]], places$table, scope)
  )
}

# The complete ones among the positions `rows`.
used_rows <- function(given, places, frame, beside, rows, what = "rows") {
  # Beside distances, a geometry that nobody asked for must not cost any rows.
  unlocated <- is_unlocated(places) & (is.null(given$distances) || !is.null(given$coords))
  gaps <- c(lapply(frame, Negate(stats::complete.cases)), list(coords = unlocated),
            lapply(Filter(length, c(beside, list(time = places$time))), is.na))
  weightless <- logical(nrow(frame))
  weightless[beside$weights %in% 0] <- TRUE
  if (is.numeric(frame[[1]]) && NCOL(frame[[1]]) == 2) {
    weightless[rowSums(abs(frame[[1]])) %in% 0] <- TRUE
  }
  found <- find_gaps(lapply(gaps, `[`, rows), weightless[rows], row.names(frame[rows, 0]),
                     given$missing, given$na.action, what)
  c(found, list(rows = rows[found$keep]))
}

# What the columns were like before the formula's functions saw them.
learn_columns <- function(terms, places) {
  read <- intersect(all.vars(terms), names(places$table))
  list(
    read = read, prototypes = lapply(Filter(is.atomic, places$table[read]), prototype_of),
    coords = if (is.data.frame(places$coords)) names(places$coords),
    coord_unit = places$coord_unit
  )
}

# Dropping levels loses a factor's own contrasts, so it is done only where one is unused.
used_levels <- function(x) {
  if (is.character(x)) return(factor(x))
  if (is.factor(x) && !all(tabulate(x, nlevels(x)))) droplevels(x) else x
}

learn_encoding <- function(terms, frame) {
  for (name in names(Filter(is.factor, frame[-1]))) check_category(name, frame[[name]])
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
  # Python's own limit would come too late: the columns are made here.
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

columns_of <- function(encoding, terms) {
  encoding$columns$name[encoding$labels[encoding$columns$term] %in% terms]
}

# Positions in the model frame of the variables that these terms use.
variables_of <- function(encoding, terms) {
  if (!length(terms)) return(integer())
  uses <- attr(encoding$terms, "factors")[, match(terms, encoding$labels), drop = FALSE]
  unname(which(rowSums(uses) > 0))
}

# Test rows follow the training rows.
wire_design <- function(design) {
  encoding <- design$encoding
  names <- encoding$columns$name
  columns <- model_columns(design, encoding)
  sources <- sources_of(design$places$table, encoding$read, names(columns))
  places <- design$places
  test <- design$test
  if (!is.null(test)) {
    columns <- Map(c, columns, model_columns(test, encoding))
    further <- sources_of(test$places$table, names(sources), NULL)
    for (name in names(sources)) {
      sources[[name]] <- c(sources[[name]], further[[name]])[seq_along(columns[[1]])]
    }
    places <- bind_places(places, test$places)
  }
  terms <- split(as.list(names), factor(encoding$columns$term, seq_along(encoding$labels)))
  list(
    columns = list2DF(c(columns, sources)), response = encoding$response,
    terms = stats::setNames(terms, encoding$labels), offset = offset_name(encoding),
    sources = as.list(names(sources)), places = wire_places(places),
    time_name = c(encoding[["time"]]$column, "time")[1],
    notes = as.list(c(design$notes, test$notes)), dotted = as.list(intersect(design$dotted, names))
  )
}

model_columns <- function(rows, encoding) {
  columns <- cbind(rows$y, design_columns(encoding, rows$frame, encoding$columns$name))
  colnames(columns)[1] <- encoding$response
  with_offset(as.data.frame(columns), encoding, rows$offset)
}

offset_name <- function(encoding) {
  names <- names(encoding$example)[attr(encoding$terms, "offset")]
  if (length(names)) as_utf8(paste(names, collapse = " + "))
}

with_offset <- function(columns, encoding, offset) {
  if (!is.null(offset)) columns[[offset_name(encoding)]] <- offset
  columns
}

# The numeric columns behind log(a) and the like. Python looks in them for codes such as -9999.
sources_of <- function(table, read, sent) {
  columns <- as.list(table[intersect(read, names(table))])
  names(columns) <- as_utf8(as.character(names(columns)))
  columns <- Filter(function(x) is.numeric(x) && !is.matrix(x), columns[!names(columns) %in% sent])
  lapply(columns, function(x) as.vector(unclass(x), "double"))
}
