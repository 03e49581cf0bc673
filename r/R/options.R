# Models' options. Where an option goes by name, a named vector is a named list. Elsewhere names are
# dropped, since quantile(), sapply() and the like leave one on a plain number.

by_term <- c("roles", "bandwidths", "textures")

# The column of an earlier fit's roles that serves as each option.
role_columns <- c(roles = "role", bandwidths = "bandwidth", curves = "curved",
                  temporal = "temporal")

# These take TRUE, FALSE, the names of terms, or TRUE or FALSE by term.
switches <- c("curves", "temporal")

wire_options <- function(task, given, encoding) {
  coefficients <- c("Intercept", "(Intercept)", encoding$labels, encoding$columns$name)
  options <- given[["options"]]
  found <- if (task == "compare") {
    options_by_model(options, given[["models"]], coefficients)
  } else {
    model_options(options, given[["model"]], coefficients)
  }
  if (length(found)) found
}

# An own model's options never leave R.
options_by_model <- function(options, entries, coefficients) {
  if (is.null(names(options))) return(options)
  options <- options[!names(options) %in% names(Filter(is.function, entries))]
  Map(options, names(options), f = function(own, name) {
    model_options(own, c(entries[[name]], name)[1], coefficients)
  })
}

# Options under the entries' names, which they may give in lower case. Those under a built-in
# model's own name serve it where it competes only under others.
options_of_entries <- function(options, entries) {
  options <- Filter(length, as.list(options))
  upper <- toupper(names(options)) %in% names(entries) & !names(options) %in% names(entries)
  if (any(upper)) names(options)[upper] <- toupper(names(options)[upper])
  built_in <- toupper(unlist(Filter(is.character, entries)))
  for (name in setdiff(names(built_in), c("", names(options)))) {
    found <- match(built_in[[name]], toupper(names(options)))
    under_own_name <- built_in[[name]] %in% c(built_in[names(built_in) == ""], names(entries))
    if (!is.na(found) && !under_own_name) options[[name]] <- options[[found]]
  }
  options
}

model_options <- function(options, model, coefficients) {
  if (is.null(names(options))) return(options)
  options <- Map(with_terms, as.list(options), names(options))
  Map(option_value, options, names(options), list(model), list(coefficients))
}

# A data frame's column has no names, so it comes with the column of terms.
with_terms <- function(value, option) {
  if (!option %in% names(role_columns)) return(value)
  column <- role_columns[[option]]
  if (is.data.frame(value) && all(c("term", column) %in% names(value))) {
    return(stats::setNames(value[[column]], value[["term"]]))
  }
  if (is.data.frame(value) || lacks_terms(value, option)) {
    refuse(option, " must go by term. Name its values, or give a table with the columns 'term' ",
           "and '", column, "', as in ", option, " = fit$roles.")
  }
  value
}

lacks_terms <- function(value, option) {
  unnamed <- is.atomic(value) && length(value) > 1 && is.null(names(value))
  unnamed && (!option %in% switches || is.logical(value))
}

goes_by_term <- function(value, option) {
  option %in% by_term || (option %in% switches && is.logical(value))
}

option_value <- function(value, option, model, coefficients) {
  if (inherits(value, "difftime")) {
    refuse(option, " must be a plain number: of days for dates, or else in the time's own unit.")
  }
  if (!is.atomic(value) || is.null(names(value)) || all(endsWith(names(value), "%"))) return(value)
  if (goes_by_term(value, option)) return(as_named_list(value, option))
  if (option == "bandwidth") named_bandwidth(value, model, coefficients) else value
}

named_bandwidth <- function(value, model, coefficients) {
  if (identical(toupper(unname(model)), "MGWR")) return(as_named_list(value, "bandwidth"))
  if (length(value) == 1 && names(value) %in% coefficients) {
    caution("The bandwidth is named ", quoted(names(value)), ", but is used for all coefficients. ",
            "MGWR has one for each.")
  }
  value
}

# NA is what an earlier fit has for a term that it left out.
as_named_list <- function(value, option) {
  names(value)[names(value) == "(Intercept)"] <- "Intercept"
  twice <- names(value)[duplicated(names(value)) & nzchar(names(value))]
  if (length(twice)) refuse(option, " names ", quoted(twice[1]), " twice. Remove one.")
  as.list(value[!is.na(value)])
}
