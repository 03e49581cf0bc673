# Prediction, and all else that goes back to the saved model.

saved_model <- function(fit, purpose) {
  if (!inherits(fit, "igwr")) refuse(purpose, " needs a fit, such as igwr() returns.")
  if (is.null(check_format(fit)$saved)) {
    refuse(purpose, " needs an IGWR fit; this one is ", fit$model, ".")
  }
  fit$saved
}

predict.igwr <- function(object, newdata = NULL, coords = NULL, distances = NULL,
                         type = "response", ...) {
  response <- one_of("type", type, c("response", "coefficients")) == "response"
  if (...length()) refuse("predict() takes newdata, coords, distances and type, and no more.")
  if (is.null(c(dim(coords), dim(distances))) && is.null(newdata)) {
    return(if (response) fitted(object) else coef(object))
  }
  saved <- saved_model(object, "Prediction at new places")
  if (is.null(newdata)) newdata <- list2DF(nrow = max(NROW(coords), NROW(distances)))
  places <- new_places(newdata, coords, object$encoding$coords, "newdata")
  if (is.null(distances)) check_located(places, "newdata", object$encoding$coords)
  distances <- new_distances(object, distances, nrow(places$table))
  if (!response) return(coefficients_at(object, saved, places, distances))
  frame <- new_frame(object$encoding, object$selected, places$table)
  design <- cbind(rep(1, nrow(frame)),
                  design_columns(object$encoding, frame, names(object$coefficients)[-1]))
  check_new_design(design, row.names(places$table))
  coefficients <- coefficients_at(object, saved, places, distances)
  stats::setNames(rowSums(design * as.matrix(coefficients)), row.names(places$table))
}

coefficients_at <- function(fit, saved, places, distances) {
  if (!nrow(places$table)) return(fit$coefficients[0, ])
  arguments <- list(saved = saved, places = wire_places(places), distances = distances)
  table <- call_python("coefficients_at", arguments)
  row.names(table) <- attr(places$table, "row.names")
  table
}

# Distances to all the rows that were given to the fit may include rows that it dropped.
new_distances <- function(fit, distances, rows) {
  distances <- read_distances(distances, rows)
  dropped <- as.integer(fit$na.action)
  if (length(dropped) && NCOL(distances) == fit$n + length(dropped)) {
    return(distances[, -dropped, drop = FALSE])
  }
  distances
}

check_new_design <- function(design, labels) {
  infinite <- which(is.infinite(design), arr.ind = TRUE)
  if (nrow(infinite)) {
    refuse(quoted(colnames(design)[infinite[1, 2]]), " is infinite in row ",
           labels[infinite[1, 1]], " of newdata. Correct it, or make it NA.")
  }
  gaps <- !stats::complete.cases(design)
  if (any(gaps)) {
    caution(sum(gaps), " of ", length(gaps), " rows lack a value, so their results are NA. ",
            "The first is row ", labels[gaps][1], ".")
  }
}

# The variables of these terms, with what each learnt from the training rows.
new_frame <- function(encoding, terms, table) {
  frame <- list2DF(nrow = nrow(table))
  scope <- environment(encoding$terms)
  for (k in variables_of(encoding, terms)) {
    name <- names(encoding$example)[k]
    expression <- attr(encoding$terms, "predvars")[[k + 1]]
    needed <- codetools::findGlobals(as.function(list(expression)), merge = FALSE)$variables
    for (column in setdiff(needed, names(table))) {
      # A column called T or pi must not be replaced by R's own.
      if (column %in% encoding$read || !exists(column, scope)) {
        no_column(column, names(table), "newdata")
      }
    }
    value <- refusing(paste0("In newdata, ", name, ": "), eval(expression, table, scope))
    if (is.function(value) || NROW(value) != nrow(table)) no_column(name, names(table), "newdata")
    frame[[name]] <- like_training(value, encoding$example[[k]], name, row.names(table))
  }
  frame
}

like_training <- function(value, example, name, labels) {
  if (all(is.na(value))) return(take_rows(example, rep(NA_integer_, NROW(value))))
  if (is.factor(example)) {
    known <- match(as.character(value), levels(example))
    unseen <- which(is.na(known) & !is.na(value))
    if (length(unseen)) {
      refuse(quoted(name), " has the level ", quoted(value[unseen[1]]), " in row ",
             labels[unseen[1]], ", which the model was not fitted on. Its levels are ",
             quoted(levels(example)), ". Correct the value, or make it NA.")
    }
    return(structure(known, levels = levels(example), class = class(example)))
  }
  kinds <- c(stats::.MFclass(example), stats::.MFclass(value))
  if (kinds[1] == "other") kinds <- c(class(example)[1], class(value)[1])
  if (kinds[1] != kinds[2]) {
    refuse(quoted(name), " was ", kinds[1], " in the fit, but is ", kinds[2], " in newdata.")
  }
  value
}

critical_t <- function(fit, alpha = 0.05) {
  call_python("critical_t", list(saved = saved_model(fit, "critical_t()"), alpha = alpha))
}

gwmodel_args <- function(fit) {
  saved <- saved_model(fit, "gwmodel_args()")
  if (fit$model != "IGWR-G") {
    refuse("gwr.basic has one bandwidth for all places. Fit with bandwidth = \"global\".")
  }
  if (any(fit$singular)) {
    caution("The fit is singular at ", sum(fit$singular), " places, where gwr.basic will differ.")
  }
  layout <- call_python("layout", list(saved = saved))
  columns <- design_columns(fit$encoding, fit$frame, names(fit$coefficients)[-1])
  table <- data.frame(as.double(fit$frame[[1]]), columns, row.names = row.names(fit$frame))
  names(table) <- make.names(c(fit$encoding$response, colnames(columns)), unique = TRUE)
  # With distances alone there are no places, and gwr.basic reads only dMat.
  coords <- if (is.null(layout$coords)) cbind(seq_len(fit$n), 0) else layout$coords
  Filter(Negate(is.null), list(
    formula = stats::reformulate(names(table)[-1], names(table)[1], env = baseenv()),
    data = with_geometry(table, list(coords = coords)),
    regression.points = layout$focal, bw = fit$bandwidth, kernel = "gaussian", adaptive = FALSE,
    longlat = fit$longlat, dMat = layout$distances
  ))
}
