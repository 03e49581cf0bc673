georgia_formula <- PctBach ~ TotPop90 + PctRural + PctEld + PctFB + PctPov + PctBlack
degrees <- c("Longitud", "Latitude")
xy <- c("X", "Y")

# With IGWR_REQUIRE_PYTHON set, as in CI, a broken bridge fails the tests and does not skip them.
needs_python <- function() {
  testthat::skip_if_not_installed("sf")
  if (!nzchar(Sys.getenv("IGWR_REQUIRE_PYTHON"))) {
    testthat::skip_if_not(igwr::igwr_available(), "needs the Python package igwr-bridge")
  }
}

georgia <- local({
  data <- NULL
  function(geometry = FALSE) {
    needs_python()
    if (is.null(data)) data <<- igwr::igwr_dataset("georgia")
    data$zone <- factor(c("north", "mid way", "south")[seq_len(159) %% 3 + 1])
    if (geometry) data else sf::st_drop_geometry(data)
  }
})

# Runs Python's public interface with none of this package's conversions.
in_python <- function(code) {
  reticulate::py_run_string(paste(sep = "\n",
    "import igwr_bridge as igwr",
    "data = igwr.load_dataset('georgia')",
    paste("formula =", deparse(deparse1(georgia_formula))),
    "import warnings",
    "with warnings.catch_warnings(action='ignore'):",
    paste0("    ", strsplit(code, "\n")[[1]], collapse = "\n")
  ), convert = FALSE)$result |> reticulate::py_to_r()
}

# Each value, not their mean, relative to the largest.
expect_close <- function(actual, expected, tolerance = 1e-10) {
  actual <- as.double(unlist(actual))
  expected <- as.double(unlist(expected))
  testthat::expect_length(actual, length(expected))
  testthat::expect_lt(max(abs(actual - expected)), tolerance * max(abs(expected)))
}

# The prediction at one place by weighted least squares, with R's own design.
weighted_lm <- function(formula, data, place, bandwidth) {
  data$w <- exp(-((data$X - place$X)^2 + (data$Y - place$Y)^2) / (2 * bandwidth^2))
  model <- eval(bquote(stats::lm(.(formula), data, weights = w)))
  unname(stats::predict(model, place))
}

# Some of the models here hardly vary over space, or end a search at its limit, and say so.
quietly <- function(expr) suppressWarnings(expr, "igwr_warning")

refused <- function(object, regexp) {
  testthat::expect_error(object, regexp, class = "igwr_input_error")
}

children <- function(process = ps::ps_handle()) {
  command <- function(child) tryCatch(ps::ps_cmdline(child), error = function(ended) "")
  # ps fails if a child ends while it looks, and its version 1.7 gives that error no class.
  look <- function(tries) {
    if (tries == 1) return(ps::ps_children(process))
    tryCatch(ps::ps_children(process), error = function(ended) look(tries - 1))
  }
  Filter(function(child) any(endsWith(command(child), "serve.py")), look(10))
}

expect_repeated <- function(fit, except = NULL) {
  testthat::skip_if_not_installed("GWmodel")
  theirs <- do.call(GWmodel::gwr.basic, c(igwr::gwmodel_args(fit), cv = TRUE))$SDF@data
  ours <- as.data.frame(fit$SDF)[seq_along(theirs)]
  testthat::expect_equal(names(theirs), make.names(names(ours)))
  compared <- !names(ours) %in% except
  Map(expect_close, ours[compared], theirs[compared], 1e-8)
}

python_fit <- function(arguments) {
  in_python(paste0(
    "fit = igwr.fit(formula, data, p=4, ", arguments, ")\n",
    "result = dict(selected=fit.selected, figures=[fit.rss, fit.aicc, fit.enp, fit.loo_r2], ",
    "coefficients=fit.coefficients.T.values.tolist(), se=fit.std_errors.T.values.tolist())"
  ))
}

expect_same_fit <- function(fit, python) {
  testthat::expect_equal(fit$selected, python$selected)
  Map(expect_close, fit[c("rss", "aicc", "enp", "loo_r2")], python$figures)
  Map(expect_close, fit$coefficients, python$coefficients)
  Map(expect_close, fit$std_errors, python$se)
}

# Made-up places with row names of their own. The slope of `a` grows eastwards.
made_up <- function(n = 60, seed = 1) {
  needs_python()
  withr::with_seed(seed, {
    data <- data.frame(X = runif(n, 0, 10), Y = runif(n, 0, 10), a = rnorm(n, 5), b = rnorm(n),
                       row.names = paste0("site", seq_len(n)))
    data$y <- data$a * (1 + data$X / 5) - 2 * data$b + rnorm(n, sd = 0.5)
    data
  })
}

# One bandwidth, so wide that the fit is least squares.
global_fit <- function(formula, data, ...) {
  quietly(igwr(formula, data, xy, sigma = 1e4, p = length(labels(terms(formula))), ...))
}

# The slope of `a` varies, `b` has a strong curve, and `g` is a factor.
curved_data <- function(n = 90) {
  data <- made_up(n)
  data$g <- factor(c("u", "v", "w")[seq_len(n) %% 3 + 1])
  data$y <- data$y + 3 * sin(2 * data$b) + 2 * (data$g == "v")
  data
}

gp_fit <- function(..., data = curved_data(), formula = y ~ a + b + g, model = "IGWR-GP") {
  quietly(igwr::igwr(formula, data, xy, model = model, progress = FALSE, ...))
}

counts <- function(n = 80, seed = 1) {
  data <- made_up(n, seed)
  withr::with_seed(seed, {
    data$size <- sample(5:300, n, TRUE)
    data$k <- rpois(n, data$size * exp(0.3 * data$b - 1))
  })
  data
}

# The arguments of each call to a graphics routine, from the device's display list.
drawn <- function(code, routine) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  lapply(Filter(function(call) identical(call[[1]]$name, routine), calls), `[`, -1)
}

# The slope of `a` grows with time.
dated <- function(n = 90) {
  data <- made_up(n)
  data$date <- as.Date("2021-03-01") + (seq_len(n) * 37) %% 60
  data$y <- data$y + data$a * as.numeric(data$date - min(data$date)) / 20
  data
}

in_time <- function(data, ..., formula = y ~ a + b) {
  options <- list(bandwidth = 4, tau = 0.1, kernel = "gaussian", adaptive = FALSE)
  quietly(igwr::igwr(formula, data, xy, FALSE, model = "GTWR", engine = "native",
                     options = options, progress = FALSE, ...))
}
