# igwr_study(), and the loop by which a worker's R computes the cells of R functions.

igwr_study <- function(spec, out, models = NULL, workers = NULL, scheduler = NULL,
                       progress = TRUE) {
  if (!is.character(out) || length(out) != 1) refuse("out must be the name of one folder.")
  if (!is.list(spec) && (!is.character(spec) || length(spec) != 1)) {
    refuse("spec must be the path of a study file, or a list with the same keys.")
  }
  entries <- as.list(model_entries(if (is.character(models)) as.list(models) else models, NULL))
  own <- names(Filter(is.function, entries))
  wired <- if (is.list(spec)) wire_spec(spec, own) else path.expand(spec)
  arguments <- list(
    spec = wired, out = path.expand(out),
    models = unname(Map(study_entry, entries, names(entries), list(spec))),
    r = list(home = R.home(), libraries = as.list(.libPaths())),
    workers = workers, scheduler = scheduler, progress = progress
  )
  call_python("study", arguments, study_table)
}

study_entry <- function(entry, name, spec) {
  if (!nzchar(name)) return(entry)
  if (!is.function(entry)) return(list(name = name, model = entry))
  settings <- if (is.list(spec)) spec[["settings"]]
  options <- lapply(settings, function(setting) setting[["options"]][[name]])
  packed <- bundle(entry)
  doubts <- c(packed$doubts, bundle(options)$doubts)
  list(name = name, bundle = packed$bytes, doubts = as.list(doubts))
}

# An empty list has no names, and would not arrive as a table.
as_table <- function(x) stats::setNames(x, as.character(names(x)))

wire_spec <- function(spec, own) {
  for (key in intersect(c("datasets", "settings"), names(spec))) {
    entries <- spec[[key]]
    if (!is.list(entries) || !all(vapply(entries, is.list, NA)) || !all_named(entries)) {
      refuse("spec$", key, " must be a list of lists, each with a name.")
    }
    wire <- if (key == "datasets") wire_study_data else function(entry) wire_setting(entry, own)
    spec[[key]] <- as_table(lapply(entries, wire))
  }
  as_table(with_listed_models(spec))
}

all_named <- function(x) length(unique(names(x)[nzchar(names(x))])) == length(x)

with_listed_models <- function(entry) {
  models <- entry[["models"]]
  if (is.null(names(models))) return(entry)
  entry$models <- unname(Map(as.list(models), names(models), f = function(model, name) {
    if (nzchar(name)) stats::setNames(list(model), name) else model
  }))
  entry
}

wire_setting <- function(setting, own) {
  options <- Filter(length, as.list(setting[["options"]]))
  for (name in names(options)) {
    options[[name]] <- if (name %in% own) {
      list(.bundle = bundle(as.list(options[[name]]))$bytes)
    } else {
      model_options(options[[name]], name, character())
    }
  }
  setting$options <- if (length(options)) options
  as_table(with_listed_models(setting))
}

wire_study_data <- function(entry) {
  if (inherits(entry[["formula"]], "formula")) entry$formula <- deparse1(entry$formula)
  if (!is.null(entry[["family"]])) entry$family <- family_name(entry$family)
  data <- entry[["data"]]
  if (is.null(data)) return(as_table(entry))
  if (!is.data.frame(data)) refuse("A data set's data must be a data frame or an sf object.")
  geometry <- if (inherits(data, "sf")) wire_shapes(sf::st_geometry(data))
  columns <- Filter(function(column) is.atomic(column) && is.null(dim(column)), as.list(data))
  columns <- lapply(columns, wire_study_column)
  for (name in intersect(entry[["time"]], names(data))) {
    columns[[name]] <- wire_times(as_times(data[[name]]))
  }
  entry$data <- list(columns = columns, geometry = geometry)
  entry
}

wire_study_column <- function(column) {
  if (is.numeric(column) || is.logical(column)) doubles(column) else wire_labels(column)
}

study_table <- function(values) {
  table <- values$table
  for (name in names(values$lists)) table[[name]] <- as.list(values$lists[[name]])
  table[values$order]
}

# Each line of input names a folder that holds a cell. igwr_bridge/_r_bridge/studies.py writes it.
serve_cells <- function() {
  bridge()
  python <- reticulate::import("igwr_bridge._r_bridge.studies")
  requests <- file("stdin", "r")
  while (length(folder <- readLines(requests, 1))) {
    attached <- search()
    tryCatch(serve_cell(python, folder), error = function(error) message(conditionMessage(error)))
    # No cell may see what another left behind.
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    for (name in setdiff(search(), attached)) try(detach(name, character.only = TRUE), TRUE)
    cat("\nigwr: the cell is done\n")
    flush(stdout())
  }
}

serve_cell <- function(python, folder) {
  stored <- function(name) {
    path <- file.path(folder, name)
    if (file.size(path)) unbundle(readBin(path, "raw", file.size(path)))
  }
  model <- stored("model")
  options <- stored("options")
  python$serve(folder, for_python(function(input) {
    own_fit(model, input, c(options, as.list(input$options)))
  }))
}
