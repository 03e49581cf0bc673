# A spatial GAM with mgcv: linear terms, a smooth of place, and any terms in time.
#
# y          the response; for the binomial family, a share
# x          numeric matrix or data frame of predictors, without an intercept; or NULL
# coords     two planar columns; or one, for places on a straight line
# k          the size of the intercept's thin-plate basis
# smooth     the columns of x, counted from 1, whose slopes are smooths of place too
# k_slopes   the size of each of their bases
# family     "gaussian", "poisson", "quasipoisson", "negbin" or "binomial"
# weights, offset   as for glm, or NULL
# large      use mgcv::bam, which minimises the same criterion in less memory
# sp         smoothing parameters of an earlier fit. NULL estimates them by REML
# at         places at which to evaluate the smooths; NULL is `coords`
# time       each row's time, scaled to run from -1/2 to 1/2; or NULL
# knots      those of the smooth of time
# drift      add a linear trend in time, shrunk as a random effect
# dates      each row's date as a number from 1, for a random effect of the date; or NULL
# k_joint    the sizes of the interaction's margins in place and in time; or NULL for none
#
# Returns a list: beta and its covariance for a dispersion of 1, dispersion, edf, sp, converged, and
# for the intercept and each smooth slope, `bases` and `splines`. A basis is the matrix by which a
# smooth's part of beta is multiplied, and a spline gives that basis at any place.
# beta holds the intercept, the other columns' slopes, and then those parts in order.
# With time, the parts of its terms follow, and `time` describes them: see time_bases.
# `theta` is the negative binomial's, and `linear` the linear predictor with the offset.
spatial_gam <- function(y, x, coords, k, smooth = NULL, k_slopes = 30, family = "gaussian",
                        weights = NULL, offset = NULL, large = FALSE, sp = NULL, at = NULL,
                        time = NULL, knots = NULL, drift = FALSE, dates = NULL, k_joint = NULL) {
  x <- if (is.null(x)) matrix(0, length(y), 0) else as.matrix(x)
  colnames(x) <- sprintf("x%d", seq_len(ncol(x)))
  data <- data.frame(y = y, x, as_places(coords))
  axes <- toString(names(as_places(coords)))
  data$prior <- if (is.null(weights)) 1 else weights
  data$known <- if (is.null(offset)) 0 else offset
  data$t <- data$drift <- as.vector(time)
  data$date <- if (!is.null(dates)) factor(as.integer(dates))
  # bam centres an interaction on a seeded sample of rows, which must not depend on their order.
  rows <- if (is.null(time)) seq_along(y) else order(data$t, data$u, data$y)
  varying <- colnames(x)[smooth]
  terms <- c(
    setdiff(colnames(x), varying),
    sprintf("s(%s, k = %d)", axes, as.integer(k)),
    sprintf("s(%s, by = %s, k = %d)", axes, varying, as.integer(k_slopes)),
    if (!is.null(time)) time_terms(axes, NCOL(coords), length(knots), drift, dates, k_joint),
    "offset(known)"
  )
  arguments <- list(
    stats::reformulate(terms, "y"), data = data[rows, ],
    weights = quote(prior), method = if (large) "fREML" else "REML", sp = sp
  )
  arguments <- c(arguments, family_arguments(family, y), knot_arguments(knots, coords, large))
  fit <- do.call(if (large) mgcv::bam else mgcv::gam, arguments)

  places <- as_places(if (is.null(at)) coords else at, varying)
  spatial <- seq_len(1 + length(varying))
  own <- positions(fit)
  covariance <- matrix(0, attr(own, "count"), attr(own, "count"))
  covariance[own, own] <- fit$Vp / fit$sig2
  result <- list(
    beta = replace(numeric(nrow(covariance)), own, stats::coef(fit)),
    covariance = covariance,
    dispersion = fit$sig2,
    edf = sum(fit$edf),
    sp = unname(if (is.null(sp)) fit$sp else sp),
    converged = as.double(!isFALSE(fit$converged)),
    linear = as.vector(fit$linear.predictors)[order(rows)],
    bases = lapply(fit$smooth[spatial], mgcv::PredictMat, data = places),
    splines = lapply(fit$smooth[spatial], full_spline, varying)
  )
  if (family == "negbin") result$theta <- fit$family$getTheta(TRUE)
  if (!is.null(time)) result$time <- time_bases(fit, fit$smooth[-spatial], as.vector(knots))
  result
}

family_arguments <- function(family, y) {
  if (family == "poisson" && any(y != round(y))) {
    # Such counts have no Poisson likelihood. This has the same equations, and the same dispersion.
    return(list(family = "quasipoisson", scale = 1))
  }
  list(family = if (family == "negbin") mgcv::nb() else family)
}

knot_arguments <- function(knots, coords, large) {
  if (is.null(knots)) {
    return(list())
  }
  in_time <- list(t = as.vector(knots))
  if (!large) {
    return(list(knots = in_time))
  }
  # With room for every distinct value nothing is rounded, and this algorithm is far quicker.
  list(knots = c(in_time, place_knots(coords)), discrete = NROW(coords))
}

# The distinct places, or 2,000 of them. bam's own knots would pair coordinates at random.
place_knots <- function(coords) {
  places <- unique(as_places(coords))
  places <- places[do.call(order, places), , drop = FALSE]
  picked <- round(seq(1, nrow(places), length.out = min(nrow(places), 2000)))
  as.list(places[picked, , drop = FALSE])
}

# A first-order penalty makes a smooth level beyond the data, where a cubic one runs away.
time_terms <- function(axes, dimensions, k, drift, dates, k_joint) {
  joint <- if (!is.null(k_joint)) {
    # mgcv has no spline of two functions. That is a random slope, here and below.
    margin <- if (k_joint[2] > 2) "'tp'), m = list(2, 1" else "'re'), mc = c(TRUE, FALSE"
    sprintf(
      "ti(%s, t, d = c(%d, 1), k = c(%d, %d), np = FALSE, bs = c('tp', %s))",
      axes, dimensions, as.integer(k_joint[1]), max(3L, as.integer(k_joint[2])), margin
    )
  }
  c(
    if (k > 2) sprintf("s(t, m = 1, k = %d)", k) else "s(t, bs = 're')",
    if (drift) "s(drift, bs = 're')",
    if (!is.null(dates)) "s(date, bs = 're')",
    joint
  )
}

# `smooth` and `joint` are the bases in time at the knots, between which they are straight, and
# `place` is the interaction's other margin. For a dispersion of 1, `variances` are the prior ones
# of the smooth's change from the first knot to the last, and of a date's effect.
time_bases <- function(fit, smooths, knots) {
  penalty <- function(smooth) fit$sp[[smooth$label]] * smooth$S[[1]]
  at <- data.frame(t = knots)
  basis <- mgcv::PredictMat(smooths[[1]], at)
  change <- basis[length(knots), ] - basis[1, ]
  walk <- sum(change * solve(penalty(smooths[[1]]), change))
  result <- list(smooth = matrix(basis, length(knots)), variances = c(walk, 0))
  for (smooth in smooths) {
    if (smooth$label == "s(date)") result$variances[2] <- 1 / penalty(smooth)[1, 1]
    if (!is.null(smooth$margin)) {
      j <- if (time_first(smooth)) 1 else 2
      result$place <- full_spline(smooth$margin[[3 - j]], NULL)
      margin <- if (smooth$mc[j]) mgcv::PredictMat else mgcv::Predict.matrix
      result$joint <- matrix(margin(smooth$margin[[j]], at), length(knots))
    }
  }
  result
}

time_first <- function(smooth) identical(smooth$margin[[1]]$term, "t")

# Each coefficient's position among the bases' columns, of which there are `count`. mgcv drops
# columns that repeat a simpler smooth's, and bam may exchange an interaction's margins.
positions <- function(fit) {
  found <- seq_len(fit$nsdf)
  count <- fit$nsdf
  for (smooth in fit$smooth) {
    dropped <- attr(smooth, "del.index")
    own <- seq_len(1 + smooth$last.para - smooth$first.para + length(dropped))
    if (time_first(smooth)) {
      own <- as.vector(t(matrix(own, ncol = ncol(smooth$margin[[2]]$S[[1]]))))
    }
    found <- c(found, count + own[!seq_along(own) %in% dropped])
    count <- count + length(own)
  }
  structure(found, count = count)
}

# Coordinates as the columns u and v, with a column of ones for each of `varying`.
as_places <- function(coords, varying = NULL) {
  places <- as.data.frame(unname(as.matrix(coords)))
  names(places) <- c("u", "v")[seq_along(places)]
  places[varying] <- 1
  places
}

# A smooth's basis functions as full thin-plate splines: see ?mgcv::smooth.construct.tp.smooth.spec.
# `coefficients` has a column for each, and a row for each knot, the constant, and each axis.
full_spline <- function(smooth, varying) {
  shift <- as.vector(smooth$shift)
  knots <- as_places(sweep(smooth$Xu, 2, shift, "+"), varying)
  # The fitted basis is the raw one under mgcv's constraints, which are a linear map.
  raw <- qr(mgcv::Predict.matrix(smooth, knots), LAPACK = TRUE)
  constraints <- qr.coef(raw, mgcv::PredictMat(smooth, knots))
  list(shift = shift, knots = smooth$Xu, coefficients = smooth$UZ %*% constraints)
}
