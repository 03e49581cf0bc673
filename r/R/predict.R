# Prediction: R makes the design, and the saved model does the rest.

saved_model <- function(fit, purpose) {
  if (!inherits(fit, "igwr")) refuse(purpose, " needs a fit, such as igwr() returns.")
  if (is.null(check_format(fit)[["saved"]])) {
    why <- if (fit$format_version == 1) "was made by igwr 0.1.0" else "cannot be stored"
    refuse(purpose, " needs the model itself, but this ", fit$model, " fit ", why, " and holds ",
           "only its results. Fit a built-in model with igwr(model = ), or give new rows to ",
           "igwr_compare() as test.")
  }
  fit$saved
}

# nolint start: object_name_linter. se.fit and na.action are R's own names.
predict.igwr <- function(object, newdata = NULL, coords = NULL, distances = NULL,
                         type = "response", interval = "none", level = 0.95, se.fit = FALSE,
                         weights = NULL, ..., na.action = stats::na.pass, offset = NULL,
                         time = NULL, back_transform = FALSE) {
  object <- check_format(object)
  type <- matched("type", type, c("response", "link", "coefficients"))
  if (...length()) {
    refuse("predict() takes newdata, coords, distances, type, interval, level, se.fit, weights, ",
           "na.action, offset, time and back_transform, and no more.")
  }
  own_rows <- is.null(c(dim(coords), dim(distances))) && is.null(newdata)
  if (!own_rows && is.null(newdata)) newdata <- places_alone(coords, distances)
  check_back_transform(back_transform, type, interval, se.fit)
  when <- time_argument(parent.frame())
  if (own_rows && !is.null(when$expression)) refuse("time is for newdata. Give newdata too.")
  places <- if (!own_rows) locate(object, newdata, coords, distances, when)
  if (type == "coefficients") return(coefficients_at(object, places, na.action))
  rows <- rows_to_predict(object, places, row_arguments(parent.frame()), na.action)
  rows$back_transform <- back_transform
  found <- predictions(object, rows, type, interval, level, se.fit)
  if (own_rows) found <- lapply(found, stats::napredict, omit = object$na.action)
  fit <- if (is.null(found$lwr)) found$fit else do.call(cbind, found[c("fit", "lwr", "upr")])
  if (se.fit) list(fit = fit, se.fit = found$se) else fit
}
# nolint end

check_back_transform <- function(back_transform, type, interval, se) {
  if (isFALSE(back_transform)) return()
  if (!isTRUE(back_transform)) refuse("back_transform must be TRUE or FALSE.")
  if (type != "response" || matched("interval", interval, intervals) == "confidence" ||
        isTRUE(se)) {
    refuse("back_transform gives the response's mean and, with interval = \"prediction\", its ",
           "interval. Leave out type, se.fit and any other interval.")
  }
}

# Release 0.2.0 took weights from the caller alone, so the caller's variables still come first.
row_arguments <- function(caller, frame = parent.frame()) {
  force(caller)
  force(frame)
  list(weights = among_columns("weights", frame, caller, Negate(is.function)),
       offset = among_columns("offset", frame, caller))
}

# A table of no columns, with the labels of whatever gives the places.
places_alone <- function(coords, distances) {
  table <- list2DF(nrow = max(NROW(coords), NROW(distances)))
  labels <- labels_of(if (is.null(coords)) distances else coords)
  if (length(labels) == nrow(table) && !anyDuplicated(labels)) row.names(table) <- labels
  table
}

locate <- function(fit, newdata, coords, distances, time, argument = "newdata") {
  saved_model(fit, "Prediction at new places")
  places <- new_places(newdata, coords, fit$encoding, argument)
  if (is.null(distances)) check_located(places, argument, fit$encoding$coords)
  places$time <- times_for(fit, places$table, time, argument)
  places$distances <- new_distances(fit, distances, places$table)
  places
}

# The `places` of new rows, their model `frame`, `offset` and `weights`. Without places, the fitted
# rows, of which only weights can be given.
rows_to_predict <- function(fit, places, arguments, na_action = stats::na.pass) {
  table <- if (is.null(places)) fit$frame else places$table
  rows <- lapply(arguments, new_values, table, environment(fit$encoding$terms))
  if (!is.null(rows$offset) && (is.null(places) || is.null(fit[["offset"]]))) {
    refuse("offset is for newdata, after a fit that has an offset.")
  }
  if (is.null(places)) return(rows)
  column <- as.list(table)[[c(fit$encoding$weights_column, "")[1]]]
  if (is.numeric(column)) rows$weights_column <- as_numbers(column, "weights")
  offsets <- if (is.null(rows$offset)) attr(fit$encoding$terms, "offset")
  rows$frame <- new_frame(fit, table, c(variables_of(fit$encoding, fit$predictors), offsets))
  if (is.null(rows$offset)) rows$offset <- offset_of(fit$encoding, rows$frame)
  kept <- after_na_action(places, c(rows$frame, Filter(length, rows["offset"])), na_action)
  c(lapply(rows, take_rows, kept), list(places = keep_places(places, kept)))
}

# One number serves all rows. predict.lm() also takes a formula, as in weights = ~ size.
new_values <- function(argument, table, scope) {
  values <- argument$evaluate(table, scope)
  if (inherits(values, "formula")) {
    values <- refusing(paste0("In ", argument$name, ": "),
                       eval(values[[length(values)]], table, environment(values)))
  }
  if (is.numeric(values) && length(values) == 1) values <- rep(unname(values), nrow(table))
  as_numbers(for_each_row(values, argument, table, "newdata")$values, argument$name)
}

# The positions of the new rows that `na_action` keeps.
after_na_action <- function(places, variables, na_action) {
  located <- !is_unlocated(places) | !is.null(places$distances)
  if (!is.null(places$time)) located <- located & !is.na(places$time)
  complete <- Reduce(`&`, lapply(variables, stats::complete.cases), located)
  marked <- data.frame(row = seq_along(complete), value = ifelse(complete, 0, NA))
  if (is.null(na_action)) return(marked$row)
  refusing("In newdata: ", match.fun(na_action)(marked))$row
}

# `fit`, and as asked `lwr`, `upr` and `se`.
predictions <- function(fit, rows, type, interval, level, se) {
  interval <- check_interval(fit, matched("interval", interval, intervals), type, se)
  found <- on_link_scale(fit, rows, level, spread = se || interval != "none",
                         observation = interval == "prediction")
  scale <- if (type == "link" || !length(found$link)) stats::gaussian() else family(fit)
  own <- is.null(rows$places)
  as_fitted <- own && type != "link" && !isTRUE(rows$back_transform)
  columns <- c(
    list(fit = if (as_fitted) fit$fitted else scale$linkinv(found$link)),
    interval_ends(found, interval, scale$linkinv, family(fit)$link == scale$link),
    if (se) list(se = found$se * scale$mu.eta(found$link))
  )
  labels <- row.names(if (own) fit$frame else rows$places$table)
  lapply(columns, function(values) stats::setNames(as.vector(values), labels))
}

intervals <- c("none", "confidence", "prediction")

check_interval <- function(fit, interval, type, se) {
  if (!isTRUE(se) && !isFALSE(se)) refuse("se.fit must be TRUE or FALSE.")
  if (interval == "prediction" && type == "link" && family(fit)$link == "log") {
    refuse("A new count has no interval on the link's scale. Pass interval = \"confidence\".")
  }
  interval
}

interval_ends <- function(found, interval, scaled, as_response) {
  if (interval == "none") return(NULL)
  if (interval == "prediction" && as_response) return(found[c("lwr", "upr")])
  list(lwr = scaled(found$link - found$reach * found$se),
       upr = scaled(found$link + found$reach * found$se))
}

# `link`. With `spread`, its `se` and the level's `reach` in those. For a new `observation`, its
# `lwr` and `upr` too, which are on the response's scale.
on_link_scale <- function(fit, rows, level, spread, observation) {
  if (!observation && !is.null(rows[["weights"]])) {
    refuse("weights applies only to prediction intervals. Pass interval = \"prediction\".")
  }
  back <- isTRUE(rows$back_transform)
  if (is.null(rows$places)) {
    if (!spread && !back) return(list(link = family(fit)$linkfun(fit$fitted)))
  } else if (!nrow(rows$places$table)) {
    return(sapply(c("link", "se", "reach", "lwr", "upr"), function(name) double()))
  }
  call_python("predict", list(
    saved = saved_model(fit, if (back) "back_transform" else "An interval"),
    new = wire_new_rows(fit, rows), level = level, spread = spread, observation = observation,
    back_transform = back,
    weights = if (!is.null(rows[["weights"]])) doubles(rows$weights),
    weights_column = if (!is.null(rows$weights_column)) doubles(rows$weights_column)
  ))
}

wire_new_rows <- function(fit, rows) {
  places <- rows$places
  if (is.null(places)) return(NULL)
  encoding <- fit$encoding
  names <- columns_of(encoding, fit$predictors)
  columns <- as.data.frame(design_columns(encoding, rows$frame, names))
  columns <- with_offset(columns, encoding, rows$offset)
  variables <- match(names(rows$frame), names(encoding$example))
  used <- all.vars(attr(encoding$terms, "predvars")[c(1, 1 + variables)])
  sources <- sources_of(places$table, intersect(used, encoding$read), names(columns))
  list(places = wire_places(places), columns = if (length(columns)) columns,
       sources = lapply(sources, doubles), distances = places$distances)
}

coefficients_at <- function(fit, places, na_action) {
  if (is.null(places)) return(coef(fit))
  places <- keep_places(places, after_na_action(places, list(), na_action))
  if (!nrow(places$table)) return(coef(fit)[0, , drop = FALSE])
  arguments <- list(saved = fit$saved, places = wire_places(places), distances = places$distances)
  table <- call_python("coefficients_at", arguments)
  row.names(table) <- attr(places$table, "row.names")
  table
}
