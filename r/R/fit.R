# igwr(), igwr_path() and igwr_compare(). New arguments go last: callers may pass any by position.

# nolint start: object_name_linter. na.action is R's own name.
igwr <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL, p = "aicc",
                 bandwidth = "global", sigma = "auto", max_correlation = 0.9, include = NULL,
                 exclude = NULL, constraints = NULL, focal = NULL, solver = "native", tol = 1e-4,
                 max_iter = 100, time_limit = NULL, missing = "drop", sums = "auto",
                 threads = NULL, progress = TRUE, report = NULL, overwrite = FALSE,
                 na.action = getOption("na.action", "na.omit"), model = NULL, engine = "auto",
                 options = NULL, standardize = TRUE, family = "gaussian", weights = NULL,
                 subset = NULL, no_data = NULL, offset = NULL, time = NULL) {
  run("fit", arguments_of(igwr, match.call(), parent.frame()), new_fit)
}

igwr_path <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL, p = "aicc",
                      max_p = NULL, bandwidth = "global", sigma = "auto", max_correlation = 0.9,
                      include = NULL, exclude = NULL, constraints = NULL, focal = NULL,
                      solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
                      missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
                      report = NULL, overwrite = FALSE,
                      na.action = getOption("na.action", "na.omit"), subset = NULL,
                      no_data = NULL, offset = NULL, time = NULL) {
  run("path", arguments_of(igwr_path, match.call(), parent.frame()), new_path)
}

igwr_compare <- function(formula, data, coords = NULL, longlat = NULL, distances = NULL,
                         p = "aicc", models = NULL, engine = "auto", standardize = TRUE,
                         options = NULL, folds = 0, fold_by = "random", seed = 0, sigma = "auto",
                         max_correlation = 0.9, include = NULL, exclude = NULL, constraints = NULL,
                         solver = "native", tol = 1e-4, max_iter = 100, time_limit = NULL,
                         missing = "drop", sums = "auto", threads = NULL, progress = TRUE,
                         report = NULL, overwrite = FALSE,
                         na.action = getOption("na.action", "na.omit"), family = "gaussian",
                         weights = NULL, groups = NULL, repeats = 1, subset = NULL,
                         no_data = NULL, test = NULL, offset = NULL, truth = NULL, time = NULL) {
  given <- arguments_of(igwr_compare, match.call(), parent.frame())
  entries <- model_entries(models, names(options))
  given[c("models", "options")] <- list(entries, options_of_entries(options, entries))
  run("compare", given, new_comparison)
}
# nolint end

arguments_of <- function(fun, call, caller, frame = parent.frame()) {
  stands <- list(subset = NULL, weights = NULL, groups = NULL, offset = NULL, folds = is_count,
                 test = is_table, time = never)
  quoted <- intersect(names(stands), names(formals(fun)))
  c(
    sapply(setdiff(names(formals(fun)), quoted), get, envir = frame, simplify = FALSE),
    Map(among_columns, quoted, list(frame), list(caller), stands[quoted]),
    list(call = portable_call(call, deparse(substitute(fun))))
  )
}

# R itself acts on these.
handled_in_r <- c("formula", "data", "coords", "distances", "focal", "na.action", "report",
                  "overwrite", "family", "weights", "groups", "subset", "no_data", "offset",
                  "models", "options", "folds", "test", "truth", "time")

run <- function(task, given, make) {
  design <- build_design(given)
  design$call <- given$call
  # Only what was given, since a model refuses an argument that it does not have.
  options <- given[setdiff(names(given$call)[-1], handled_in_r)]
  options$options <- with_neighbours(wire_options(task, given, design$encoding), design)
  if (!identical(design$family, "gaussian")) options$family <- design$family
  options$distances <- design$distances
  options$models <- wire_models(given[["models"]], given[["options"]])
  options$truth <- wire_truth(given[["truth"]], design)
  options <- c(options, wire_by_row(design))
  options["progress"] <- list(given$progress) # also since an empty list would lose its names
  if (!is.null(given$focal)) {
    design$focal <- new_places(given$focal, NULL, design$encoding, "focal")
    if (is.null(design$focal$geometry) && is.null(design$focal$coords)) {
      refuse("focal needs a geometry or the data's coordinate columns, or to be a matrix.")
    }
    design$focal$time <- new_times(design$encoding, design$focal$table, NULL, "focal")
    options$focal <- wire_places(design$focal)
  }
  arguments <- list(
    design = wire_design(design), options = options, overwrite = given$overwrite,
    report = if (is.character(given$report)) path.expand(given$report) else given$report
  )
  if (task == "compare" && !is.null(design$places$time)) {
    arguments$design$encode_fold <- fold_encoder(design, environment(as_formula(given$formula)))
  }
  call_python(task, arguments, function(values) make(values, design))
}

wire_by_row <- function(design) {
  held <- rep(0:1, c(length(design$y), length(design$test$y)))
  groups <- design$groups
  if (is.numeric(groups) && length(groups)) groups <- doubles(c(groups, held[held == 1]))
  Filter(length, list(
    weights = if (!is.null(design$weights)) doubles(c(design$weights, design$test$weights)),
    groups = groups, folds = design$folds, test = if (any(held == 1)) doubles(held)
  ))
}
