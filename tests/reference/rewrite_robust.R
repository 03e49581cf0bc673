# Rewrites robust_gwmodel.csv, beside this file, with a GWmodel whose gwr.robust uses its weights.
#
#   Rscript tests/reference/rewrite_robust.R PATH/TO/GData_utm.csv

georgia <- utils::read.csv(commandArgs(trailingOnly = TRUE)[1])
folder <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
formula <- PctBach ~ PctRural + PctFB + PctPov
coords <- as.matrix(georgia[c("X", "Y")])
distances <- as.matrix(stats::dist(coords))
points <- sp::SpatialPointsDataFrame(coords, georgia[all.vars(formula)])
version <- utils::packageDescription("GWmodel")$Version

results <- function(kernel, adaptive, bandwidth) {
  given <- list(formula, points, bw = bandwidth, kernel = kernel, adaptive = adaptive)
  fit <- do.call(GWmodel::gwr.robust, c(given, list(dMat = distances)))
  plain <- do.call(GWmodel::gwr.basic, c(given, list(dMat = distances)))
  if (isTRUE(all.equal(fit$SDF$Intercept, plain$SDF$Intercept))) {
    stop("In GWmodel ", version, ", gwr.robust ignores its weights. Use 2.1-4.")
  }
  weight <- fit$SDF$E_weigts
  row <- seq_along(weight) - 1
  aicc <- as.double(fit$GW.diagnostic$AICc)
  numbers <- signif(cbind(weight, aicc, fit$SDF@data[1:4]), 10)
  data.frame(kernel, adaptive, bandwidth, row, numbers, version)[weight < 1 | row %% 40 == 0, ]
}

stored <- rbind(
  results("exponential", FALSE, 80000),
  results("bisquare", TRUE, 70),
  results("gaussian", FALSE, 100000)
)
utils::write.csv(stored, file.path(folder, "robust_gwmodel.csv"), quote = FALSE, row.names = FALSE)
