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
