# A fold that predicts later rows learns the formula's encoding from its earlier rows alone.

# For Python, which draws the folds. It gets each term's `columns` on the `kept` and then the `held`
# rows, the terms with an `unseen` value, and the variables that stay as the `whole` data gave them.
fold_encoder <- function(design, scope) {
  for_python(function(fold) encode_fold(design, fold$kept, fold$held, scope))
}

encode_fold <- function(design, kept, held, scope) {
  terms <- design$encoding$terms
  found <- lapply(seq_along(design$frame), fold_variable, design, kept, held, scope)
  frame <- design$frame[c(kept, held), , drop = FALSE]
  earlier <- seq_along(kept)
  for (k in variables_of(design$encoding, design$encoding$labels)) {
    values <- if (isFALSE(found[[k]])) frame[[k]] else found[[k]]
    frame[[k]] <- as_learnt(values, earlier, nrow(frame))
  }
  encoding <- learn_encoding(terms, frame[earlier, , drop = FALSE])
  # A category of one level has no contrast, in an interaction either.
  single <- vapply(frame, nlevels, 0L) == 1
  labels <- Filter(function(label) {
    !any(single & attr(terms, "factors")[, match(label, encoding$labels)] == 1)
  }, encoding$labels)
  uses <- lapply(stats::setNames(nm = labels), function(term) frame[variables_of(encoding, term)])
  list(
    columns = Map(term_columns, uses, labels, list(encoding), list(earlier)),
    unseen = as.list(names(Filter(anyNA, uses))),
    whole = as.list(as_utf8(names(frame)[vapply(found, isFALSE, NA)]))
  )
}

# A variable on both sets of rows. NULL if the earlier ones cannot teach it, and FALSE if it depends
# on other rows in a way that cannot be carried over to later ones.
fold_variable <- function(k, design, kept, held, scope) {
  terms <- design$encoding$terms
  written <- attr(terms, "variables")[[k + 1]]
  table <- design$places$table
  if (is_column(written)) return(take_rows(design$frame[[k]], c(kept, held)))
  # All folds are scored on one response, with one offset.
  if (k %in% c(1, attr(terms, "offset"))) return(!isFALSE(is_rowwise(written, table, scope)))
  earlier <- table[kept, , drop = FALSE]
  value <- attempt(eval(written, earlier, scope))
  if (is.null(value)) return(NULL)
  both <- table[c(kept, held), , drop = FALSE]
  learnt <- if (NROW(value) == length(kept)) with_breaks(written, earlier, scope)
  on_both(if (!is.null(learnt)) frozen(learnt, earlier, scope), value, both, scope)
}

is_column <- function(expression) {
  if (!is.call(expression)) return(TRUE)
  deparse1(expression[[1]]) %in% c("$", "[[") && is_column(expression[[2]])
}

# The earlier rows must keep the `value` that they had alone.
on_both <- function(expression, value, both, scope) {
  found <- attempt(eval(expression, both, scope))
  carried <- NROW(found) == nrow(both) && !isFALSE(is_rowwise(expression, both, scope)) &&
    isTRUE(all.equal(comparable(take_rows(found, seq_len(NROW(value)))), comparable(value)))
  if (carried) as_variable(found) else FALSE
}

# cut(a, 3) with the breaks that it chose, which its result shows only rounded.
with_breaks <- function(expression, table, scope) {
  if (!identical(attempt(eval(expression[[1]], scope)), cut)) return(expression)
  call <- match.call(cut.default, expression)
  x <- eval(call$x, table, scope)
  count <- eval(call$breaks, table, scope)
  if (!is.numeric(x) || length(count) != 1) return(expression)
  ends <- range(x)
  reach <- if (diff(ends) > 0) diff(ends) else max(abs(ends[1]), ends[1] == 0)
  outer <- ends + c(-1, 1) * reach / 1000
  if (diff(ends) == 0) ends <- outer
  breaks <- seq.int(ends[1], ends[2], length.out = as.integer(count + 1))
  call$breaks <- replace(breaks, c(1, length(breaks)), outer)
  call
}

# What the earlier rows cannot speak for is NA. A variable that they cannot teach is 0.
as_learnt <- function(values, earlier, count) {
  if (is.factor(values) || is.character(values)) {
    known <- used_levels(values[earlier])
    if (!anyNA(known)) return(known[match(as.character(values), as.character(known))])
  } else if (!is.null(values) && all(is.finite(take_rows(values, earlier)))) {
    return(replace(values, !is.finite(values), NA))
  }
  double(count)
}

# An unknown level takes the mean over the known ones, weighted by their counts.
term_columns <- function(variables, term, encoding, earlier) {
  names <- columns_of(encoding, term)
  averaged <- function(rows) {
    k <- Position(function(x) is.factor(x) && anyNA(x), rows)
    if (is.na(k)) return(design_columns(encoding, rows, names))
    unknown <- is.na(rows[[k]])
    shares <- prop.table(table(variables[[k]][earlier]))
    rows[[k]][unknown] <- names(shares)[1]
    columns <- averaged(rows)
    rows <- rows[unknown, , drop = FALSE]
    columns[unknown, ] <- Reduce(`+`, Map(names(shares), shares, f = function(level, share) {
      rows[[k]][] <- level
      share * averaged(rows)
    }))
    columns
  }
  lapply(as.data.frame(averaged(variables)), function(x) {
    doubles(replace(x, is.na(x), mean(x[earlier])))
  })
}
