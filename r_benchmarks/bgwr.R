# Basic GWR (BGWR) with GWmodel. Needs shared.R.
#
# y          the response
# x          numeric matrix or data frame of predictors, without an intercept
# distances  n x n matrix whose column i holds the distances from place i
# bandwidth  a distance, or a count of neighbours if `adaptive`; NULL searches by `criterion`
#
# Returns a list: coefficients (one row a place, intercept first), bandwidth, rss, aicc, and enp,
# the trace of the hat matrix.
bgwr <- function(y, x, distances, kernel = "exponential", adaptive = FALSE,
                 criterion = c("cv", "aicc"), bandwidth = NULL) {
  approach <- c(cv = "CV", aicc = "AICc")[[match.arg(criterion)]]
  data <- aliased_data(y, x)
  formula <- additive_formula(data)
  n <- nrow(data)
  distances <- as.matrix(distances)
  if (!all(dim(distances) == n)) {
    stop("`distances` must have a row and a column for each y.", call. = FALSE)
  }
  # GWmodel wants coordinates even when dMat gives it every distance.
  points <- sp::SpatialPointsDataFrame(cbind(as.double(seq_len(n)), 0), data)

  if (is.null(bandwidth)) {
    utils::capture.output(  # the search prints each step
      bandwidth <- GWmodel::bw.gwr(
        formula, points,
        approach = approach, kernel = kernel, adaptive = adaptive, dMat = distances
      )
    )
  }
  fit <- GWmodel::gwr.basic(
    formula, points,
    bw = bandwidth, kernel = kernel, adaptive = adaptive, dMat = distances
  )

  rss <- as.double(fit$GW.diagnostic$RSS.gw)
  aicc <- as.double(fit$GW.diagnostic$AICc)
  enp <- hat_trace(aicc, rss, n)
  if (!is.finite(enp) || enp <= 0 || enp >= n - 2) {
    stop("its AICc is undefined, so the local fits are singular or saturated", call. = FALSE)
  }
  list(
    coefficients = checked_coefficients(as.matrix(fit$SDF@data[seq_along(data)]), x),
    bandwidth = as.double(bandwidth),
    rss = rss,
    aicc = aicc,
    enp = enp
  )
}

# GWmodel's own `enp` is 2 tr(S) - tr(S'S). Its AICc rests on tr(S), and so gives it back.
hat_trace <- function(aicc, rss, n) {
  penalty <- aicc / n - log(2 * pi * rss / n)
  (penalty * (n - 2) - n) / (1 + penalty)
}

# Robust GWR at a given bandwidth: the automatic approach that ?GWmodel::gwr.robust describes.
# That function gives these results in GWmodel 2.1-4, but in 2.3-2 it never applies its weights.
# So the rounds are taken here, with GWmodel's kernels and local regressions.
#
# Returns a list: coefficients, weights, enp, and end: "settled", "rounds" if they ran out, or
# "undetermined" if the rows with weight would no longer determine every coefficient.
robust_gwr <- function(y, x, distances, bandwidth, kernel = "exponential", adaptive = FALSE) {
  design <- cbind(1, as.matrix(aliased_data(y, x)[-1]))
  y <- as.double(y)
  distances <- as.matrix(distances)
  fit_with <- function(weights) {
    places <- vapply(seq_along(y), function(i) {
      near <- GWmodel::gw.weight(distances[, i], bandwidth, kernel, adaptive)
      local <- GWmodel::gw_reg(design, y, near * weights, TRUE, i)
      c(local$S_ri[i], local$beta)
    }, numeric(1 + ncol(design)))
    beta <- checked_coefficients(t(places[-1, ]), x)
    list(coefficients = beta, weights = weights, enp = sum(places[1, ]))
  }
  errors_of <- function(fit) y - rowSums(design * fit$coefficients)

  fit <- fit_with(rep(1, length(y)))
  for (turn in seq_len(20)) {
    before <- mean(errors_of(fit)^2)
    excess <- pmin(pmax(abs(errors_of(fit)) / sqrt(before) - 2, 0), 1)
    if (qr(design[excess < 1, , drop = FALSE])$rank < ncol(design)) {
      return(c(fit, end = "undetermined"))
    }
    fit <- fit_with((1 - excess^2)^2)
    after <- mean(errors_of(fit)^2)
    if (abs(after - before) <= 1e-5 * after) {
      return(c(fit, end = "settled"))
    }
  }
  c(fit, end = "rounds")
}
