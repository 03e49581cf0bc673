# Rewrites robust_gwmodel.csv, beside this file, with the installed GWmodel.
#
#   Rscript tests/reference/rewrite_robust.R PATH/TO/GData_utm.csv
#
# It shares no code with igwr-bridge: the kernels are GWmodel's, and the regressions lm.wfit's.

georgia <- utils::read.csv(commandArgs(trailingOnly = TRUE)[1])
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
formula <- PctBach ~ PctRural + PctFB + PctPov
design <- stats::model.matrix(formula, georgia)
y <- georgia$PctBach
coords <- as.matrix(georgia[c("X", "Y")])
distances <- as.matrix(stats::dist(coords))
points <- sp::SpatialPointsDataFrame(coords, georgia[all.vars(formula)])

results <- function(kernel, adaptive, bandwidth) {
  near <- apply(distances, 2, GWmodel::gw.weight, bandwidth, kernel, adaptive)
  theirs <- GWmodel::gwr.robust(
    formula, points, bandwidth,
    kernel = kernel, adaptive = adaptive, dMat = distances, maxiter = 1
  )
  weight <- rep(1, length(y))
  mse <- Inf
  for (turn in 0:20) {
    beta <- t(apply(near, 2, function(w) stats::lm.wfit(design, y, w * weight)$coefficients))
    errors <- y - rowSums(design * beta)
    if (turn == 20 || abs(mean(errors^2) - mse) <= 1e-5 * mean(errors^2)) break
    mse <- mean(errors^2)
    u <- abs(errors) / sqrt(mse)
    weight <- ifelse(u <= 2, 1, ifelse(u < 3, (1 - (u - 2)^2)^2, 0))
  }
  first_weight <- theirs$SDF$E_weigts
  row <- seq_along(y) - 1
  all <- data.frame(kernel, adaptive, bandwidth, row, first_weight, weight, signif(beta, 10))
  all[first_weight < 1 | weight < 1 | row %% 40 == 0, ]
}

stored <- rbind(
  results("exponential", FALSE, 80000),
  results("bisquare", TRUE, 70),
  results("gaussian", FALSE, 100000)
)
names(stored)[7] <- "Intercept"
utils::write.csv(stored, file.path(folder, "robust_gwmodel.csv"), quote = FALSE, row.names = FALSE)
