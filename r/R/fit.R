# igwr(), igwr_path() and igwr_compare().

# nolint start: object_name_linter. na.action is R's own name.
igwr <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL, p = "aicc",
                 bandwidth = "global", sigma = "auto", max_correlation = 0.9, include = NULL,
                 exclude = NULL, constraints = NULL, focal = NULL, solver = "native", tol = 1e-4,
                 max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
                 threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
                 na.action = getOption("na.action", "na.omit")) {
  run("fit", arguments_of(igwr), new_fit)
}

igwr_path <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL, p = "aicc",
                      max_p = NULL, bandwidth = "global", sigma = "auto", max_correlation = 0.9,
                      include = NULL, exclude = NULL, constraints = NULL, focal = NULL,
                      solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
                      missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
                      report = NULL, overwrite = FALSE,
                      na.action = getOption("na.action", "na.omit")) {
  run("path", arguments_of(igwr_path), new_path)
}

igwr_compare <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL,
                         p = "aicc", models = NULL, engine = "auto", standardize = TRUE,
                         options = NULL, folds = 0, fold_by = "random", seed = 0, sigma = "auto",
                         max_correlation = 0.9, include = NULL, exclude = NULL, constraints = NULL,
                         solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
                         missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
                         report = NULL, overwrite = FALSE,
                         na.action = getOption("na.action", "na.omit")) {
  given <- arguments_of(igwr_compare)
  given["models"] <- list(wire_models(models))
  given["options"] <- list(if (length(options)) Filter(length, options))
  run("compare", given, new_comparison, r_home = R.home(), r_libs = as.list(.libPaths()))
}
# nolint end

arguments_of <- function(fun, frame = parent.frame()) {
  sapply(names(formals(fun)), get, envir = frame, simplify = FALSE)
}

run <- function(task, given, make, ...) {
  design <- build_design(given$formula, given$data, given$coords, given$distances, given$missing,
                         given$na.action)
  options <- given[setdiff(names(given), c("formula", "data", "coords", "na.action", "report",
                                           "overwrite"))]
  options["distances"] <- list(design$distances)
  if (!is.null(given$focal)) {
    design$focal <- new_places(given$focal, NULL, design$encoding$coords, "focal")
    if (is.null(design$focal$geometry) && is.null(design$focal$coords)) {
      refuse("focal needs a geometry or the data's coordinate columns, or to be a matrix.")
    }
    options$focal <- wire_places(design$focal)
  }
  arguments <- list(
    design = wire_design(design), options = options, report = report_folder(given$report),
    overwrite = given$overwrite, ...
  )
  call_python(task, arguments, function(values) make(values, design))
}

report_folder <- function(report) {
  if (is.null(report)) return(NULL)
  if (!is.character(report) || length(report) != 1) refuse("report must be the name of a folder.")
  path.expand(report)
}
