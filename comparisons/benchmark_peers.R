# Times one job in GWmodel or gwrr for benchmark.py, which writes data.csv and reads the results.
#
# Rscript benchmark_peers.R R_BENCHMARKS JOB THREADS [BANDWIDTH]
#
# Loading packages and computing the distance matrix are not timed, which favours the peers.
arguments <- commandArgs(trailingOnly = TRUE)
for (file in c("shared.R", "bgwr.R", "forward_selection.R", "gwl.R")) {
  source(file.path(arguments[1], file))
}
job <- arguments[2]
package <- if (job == "gwl") "gwrr" else "GWmodel"
suppressMessages(library(package, character.only = TRUE))

table <- read.csv("data.csv")
y <- table$y
coords <- as.matrix(table[c("X", "Y")])
x <- as.matrix(table[setdiff(names(table), c("y", "X", "Y"))])
distances <- as.matrix(dist(coords))

# GWmodel's search and its fit can each run on OpenMP. Each gets whichever way is quicker here.
on_cores <- list(parallel.method = "omp", parallel.arg = as.integer(arguments[3]))
points <- function(y, x) sp::SpatialPointsDataFrame(coords, aliased_data(y, x))
call_gwmodel <- function(f, y, x, how, ...) {
  given <- list(additive_formula(aliased_data(y, x)), points(y, x), dMat = distances, ...)
  utils::capture.output(result <- do.call(f, c(given, how)))
  result
}
quicker <- function(f, ...) {
  seconds <- vapply(list(list(), on_cores), function(how) {
    start <- proc.time()[["elapsed"]]
    result <- try(call_gwmodel(f, y, x, how, kernel = "exponential", ...), silent = TRUE)
    if (inherits(result, "try-error")) Inf else proc.time()[["elapsed"]] - start
  }, numeric(1))
  list(how = if (seconds[2] < seconds[1]) on_cores else list(), seconds = seconds)
}
in_words <- function(way) {
  if (!is.finite(way$seconds[2])) "serial (OpenMP fails)" else if (length(way$how)) "OpenMP" else "serial"
}

settings <- ""
if (job %in% c("bgwr", "fs")) {
  searching <- quicker(GWmodel::bw.gwr)
  fitting <- quicker(GWmodel::gwr.basic, bw = max(distances) / 20)
  settings <- paste0("search ", in_words(searching), ", fit ", in_words(fitting))
  bgwr <- function(y, x, distances) {  # forward_selection() calls this one too
    h <- call_gwmodel(GWmodel::bw.gwr, y, x, searching$how, kernel = "exponential")
    fit <- call_gwmodel(GWmodel::gwr.basic, y, x, fitting$how, kernel = "exponential", bw = h)
    coefficients <- as.matrix(fit$SDF@data[seq_len(ncol(x) + 1)])
    list(coefficients = coefficients, bandwidth = h, aicc = fit$GW.diagnostic$AICc)
  }
}

seconds <- system.time(result <- switch(job,
  bgwr = bgwr(y, x, distances),
  fs = forward_selection(y, x, distances, p = ncol(x))$steps[[ncol(x)]],
  gwl = gwl(y, x, coords),
  gaussian = bgwr(y, x, distances, kernel = "gaussian", bandwidth = as.double(arguments[4]))
))[["elapsed"]]

write.csv(format(result$coefficients, digits = 17), "coefficients.csv", row.names = FALSE)
version <- paste(package, utils::packageDescription(package)$Version)
blas <- basename(extSoftVersion()[["BLAS"]])
if (grepl("openblas", extSoftVersion()[["BLAS"]])) blas <- "OpenBLAS"
write.csv(
  data.frame(
    seconds = seconds,
    selected = paste(result$selected, collapse = " "),
    software = paste0(version, " on R ", getRversion(), " with ", blas),
    settings = settings
  ),
  "result.csv",
  row.names = FALSE
)
