# Rewrites native_*.csv, beside this file, with the installed GWmodel and gwrr.
#
#   Rscript tests/reference/rewrite_native.R PATH/TO/GData_utm.csv
#
# It calls the packages directly, so that the references share no code with igwr-bridge.

source_file <- commandArgs(trailingOnly = TRUE)
if (length(source_file) != 1) {
  stop("Give the path of libpysal's GData_utm.csv; see README.md beside this script.")
}
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
georgia <- utils::read.csv(source_file)
six <- c("TotPop90", "PctRural", "PctEld", "PctFB", "PctPov", "PctBlack")
coords <- as.matrix(georgia[c("X", "Y")])
points <- sp::SpatialPointsDataFrame(coords, georgia[c("PctBach", six)])
distances <- as.matrix(stats::dist(coords))

basic <- function(setting, predictors = six) {
  shared <- list(
    stats::reformulate(predictors, "PctBach"), quote(points),
    kernel = setting$kernel, adaptive = setting$adaptive, dMat = quote(distances)
  )
  approach <- c(cv = "CV", aicc = "AICc")[[setting$criterion]]
  utils::capture.output(bandwidth <- do.call(GWmodel::bw.gwr, c(shared, approach = approach)))
  fit <- do.call(GWmodel::gwr.basic, c(shared, bw = bandwidth))
  n <- nrow(georgia)
  rss <- fit$GW.diagnostic$RSS.gw
  beta <- as.matrix(fit$SDF@data[c("Intercept", predictors)])
  data.frame(
    bandwidth, rss,
    aicc = fit$GW.diagnostic$AICc,
    # GWmodel's own `enp` is 2 tr(S) - tr(S'S); its AIC holds tr(S).
    hat_trace = fit$GW.diagnostic$AIC - n * (log(2 * pi * rss / n) + 1),
    first_intercept = beta[1, 1], last_slope = beta[n, ncol(beta)], absolute_sum = sum(abs(beta))
  )
}

forward <- function(setting) {
  chosen <- character()
  steps <- NULL
  for (p in 1:4) {
    free <- setdiff(six, chosen)
    fits <- do.call(rbind, lapply(free, function(name) basic(setting, c(chosen, name))))
    best <- which.min(fits$aicc)
    chosen <- c(chosen, free[best])
    steps <- rbind(steps, data.frame(p, added = free[best], fits[best, 1:3]))
  }
  steps
}

lasso <- function(setting) {
  rows <- seq_len(setting$rows)
  formula <- stats::reformulate(strsplit(setting$predictors, " ")[[1]], "PctBach")
  arguments <- list(formula, coords[rows, ] / setting$metres, georgia[rows, ], kernel = "exp")
  if (!is.na(setting$tolerance)) arguments$cv.tol <- setting$tolerance
  fit <- do.call(gwrr::gwl.est, arguments)
  data.frame(
    bandwidth = fit$phi, rss = sum((georgia$PctBach[rows] - fit$yhat)^2),
    nonzero = sum(fit$beta != 0), absolute_sum = sum(abs(fit$beta))
  )
}

rewrite <- function(name, package, settings, run) {
  version <- utils::packageDescription(package)$Version
  results <- lapply(seq_len(nrow(settings)), function(i) {
    data.frame(settings[i, ], run(settings[i, ]), version, row.names = NULL)
  })
  utils::write.csv(
    do.call(rbind, results), file.path(folder, name),
    quote = FALSE, na = "", row.names = FALSE
  )
}

grid <- expand.grid(
  criterion = c("cv", "aicc"), adaptive = c(FALSE, TRUE),
  kernel = c("gaussian", "exponential", "bisquare", "tricube", "boxcar"),
  stringsAsFactors = FALSE
)[3:1]
rewrite("native_gwmodel.csv", "GWmodel", grid, basic)
rewrite("native_forward.csv", "GWmodel", grid[c(2, 5, 11, 12), ], forward)
rewrite("native_gwrr.csv", "gwrr", run = lasso, data.frame(
  rows = c(159, 80, 30, 60, 100, 50),
  predictors = c(
    "PctEld PctFB PctPov", paste(six, collapse = " "), "PctRural PctFB PctBlack", "PctPov",
    "TotPop90 PctRural PctPov PctBlack", paste(six, collapse = " ")
  ),
  metres = c(1, 1, 1, 1, 1000, 1000),
  tolerance = c(NA, 100, NA, 5000, NA, 2)
))
