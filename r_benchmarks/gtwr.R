# GTWR with GWmodel, at a given bandwidth. Needs shared.R and bgwr.R.
#
# y          the response
# x          numeric matrix or data frame of predictors, without an intercept
# distances  n x n matrix whose column i holds the distances in space and time from row i, and Inf
#            for the rows that its fit may not use. GWmodel's own would compare the times as text.
# bandwidth  a distance, or a count of neighbours if `adaptive`
#
# Returns a list: coefficients (one row an observation, intercept first), rss, aicc, and enp, the
# trace of the hat matrix.
gtwr <- function(y, x, distances, bandwidth, kernel = "exponential", adaptive = FALSE) {
  data <- aliased_data(y, x)
  n <- nrow(data)
  distances <- as.matrix(distances)
  if (!all(dim(distances) == n)) {
    stop("`distances` must have a row and a column for each y.", call. = FALSE)
  }
  distances[is.infinite(distances)] <- 1e50
  # GWmodel wants coordinates and times even when st.dMat gives it every distance.
  points <- sp::SpatialPointsDataFrame(cbind(as.double(seq_len(n)), 0), data)
  utils::capture.output(fit <- withCallingHandlers(
    GWmodel::gtwr(
      additive_formula(data), points,
      obs.tv = rep(1, n), st.bw = bandwidth, kernel = kernel, adaptive = adaptive,
      st.dMat = distances
    ),
    warning = function(w) {  # it warns of its own code at every row
      if (grepl("Recycling array", conditionMessage(w), fixed = TRUE)) {
        invokeRestart("muffleWarning")
      }
    }
  ))

  rss <- as.double(fit$GTW.diagnostic$RSS.gw)
  aicc <- as.double(fit$GTW.diagnostic$AICc)
  enp <- hat_trace(aicc, rss, n)
  if (!is.finite(enp) || enp <= 0 || enp >= n - 2) {
    stop("its AICc is undefined, so the local fits are singular or saturated", call. = FALSE)
  }
  list(
    coefficients = checked_coefficients(as.matrix(fit$SDF@data[seq_along(data)]), x),
    rss = rss,
    aicc = aicc,
    enp = enp
  )
}
