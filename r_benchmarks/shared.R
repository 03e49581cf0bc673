# What the three models share. Source this file first.

# The response and the predictors under the plain names y, x1, x2, ..., which every package's
# formula handling survives.
aliased_data <- function(y, x) {
  x <- as.matrix(x)
  if (!is.numeric(y) || !is.numeric(x) || length(y) != nrow(x) || ncol(x) == 0) {
    stop("`y` must be numeric, and `x` a numeric matrix with a row for each y.", call. = FALSE)
  }
  if (!all(is.finite(y)) || !all(is.finite(x))) {
    stop("`y` and `x` must hold no missing or infinite values.", call. = FALSE)
  }
  data <- data.frame(as.double(y), matrix(as.double(x), nrow(x)))
  names(data) <- c("y", paste0("x", seq_len(ncol(x))))
  data
}

additive_formula <- function(data) {
  stats::reformulate(names(data)[-1], response = "y")
}

predictor_names <- function(x) {
  colnames(as.matrix(x), do.NULL = FALSE, prefix = "x")
}

# A package's coefficients, one row a place, under the caller's names.
checked_coefficients <- function(values, x) {
  broken <- sum(rowSums(!is.finite(values)) > 0)
  if (broken > 0) {
    stop("the coefficients are not finite at ", broken, " places", call. = FALSE)
  }
  matrix(values, nrow(values), dimnames = list(NULL, c("Intercept", predictor_names(x))))
}
