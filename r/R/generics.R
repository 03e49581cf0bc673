# The generics that work for lm and glm. None of them needs Python.

coef.igwr <- function(object, ...) {
  no_dots(...)
  if (is.null(check_format(object)$coefficients)) {
    refuse(object$model, " only predicts, and has no coefficients. See fitted() and residuals().")
  }
  object$coefficients
}

fitted.igwr <- function(object, ...) {
  no_dots(...)
  stats::napredict(check_format(object)$na.action, object$fitted)
}

residuals.igwr <- function(object, type = "response", ...) {
  no_dots(...)
  object <- check_format(object)
  stats::naresid(object$na.action, residuals_of(object, type, "type"))
}

residuals_of <- function(fit, type, option) {
  family <- family(fit)
  mu <- fit$fitted
  raw <- fit$residuals
  switch(matched(option, type, c("response", "pearson", "deviance", "working")),
    response = raw,
    pearson = raw * sqrt(weights_or_ones(fit) / family$variance(mu)),
    deviance = sign(raw) * sqrt(unit_deviances(fit)),
    working = raw / family$mu.eta(family$linkfun(mu))
  )
}

weights_or_ones <- function(fit) if (is.null(fit[["weights"]])) rep(1, fit$n) else fit$weights

unit_deviances <- function(fit) {
  pmax(family(fit)$dev.resids(fit$y, unname(fit$fitted), weights_or_ones(fit)), 0)
}

# stats' own functions pass use.fallback.
nobs.igwr <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  no_dots(...)
  check_format(object)$n
}

family.igwr <- function(object, ...) {
  no_dots(...)
  family_object(check_format(object)$family, object[["theta"]])
}

weights.igwr <- function(object, ..., type = "prior") {
  no_dots(...)
  robust <- matched("type", type, c("prior", "robustness")) == "robustness"
  weights <- check_format(object)[[if (robust) "robust_weights" else "weights"]]
  if (robust && is.null(weights)) {
    refuse("This ", object$model, " fit is not robust. BGWR and FS take ",
           "options = list(robust = TRUE).")
  }
  if (!is.null(weights)) stats::napredict(object$na.action, weights)
}

deviance.igwr <- function(object, ...) {
  no_dots(...)
  sum(unit_deviances(check_format(object)))
}

df.residual.igwr <- function(object, ...) {
  no_dots(...)
  degrees <- check_format(object)$residual_df
  if (is.na(degrees) && object$format_version == 1 && !is.null(object[["saved"]])) {
    return(call_python("residual_df", list(saved = object$saved)))
  }
  if (is.na(degrees)) refuse("This ", object$model, " fit has no residual degrees of freedom.")
  degrees
}

sigma.igwr <- function(object, ...) {
  no_dots(...)
  residual_sd(check_format(object), df.residual(object))
}

# IGWR-GP estimates the errors' variance with the model, and down-weights outliers in it.
residual_sd <- function(fit, degrees) c(fit[["error_sd"]], sqrt(deviance(fit) / degrees))[1]

logLik.igwr <- function(object, ...) {
  no_dots(...)
  object <- check_format(object)
  response <- object$frame[[1]]
  trials <- if (NCOL(response) == 2) rowSums(response) else rep(1, object$n)
  aic <- family(object)$aic(object$y, trials, object$fitted, weights_or_ones(object),
                            deviance(object))
  # A Gaussian model's variance is a parameter, and its family's aic() has counted it.
  variance <- object$family == "gaussian"
  df <- c(object$enp, NA)[1] + variance + (object$family == "negbin")
  structure(variance - aic / 2, df = df, nobs = object$n, class = "logLik")
}

confint.igwr <- function(object, parm = names(coef(object)), level = 0.95, ...) {
  no_dots(...)
  estimates <- coef(object)
  if (is.null(object$std_errors)) {
    refuse("This ", object$model, " fit has no standard errors, and so no intervals.")
  }
  if (is.numeric(parm)) parm <- names(estimates)[parm]
  parm[parm %in% "(Intercept)"] <- "Intercept"
  for (name in parm) one_of("parm", name, names(estimates))
  tails <- c(1 - check_level(level), 1 + level) / 2
  quantiles <- quantiles_of(check_format(object), tails)
  limits <- stacked(estimates[parm]) + outer(stacked(object$std_errors[parm]), quantiles)
  dimnames(limits) <- list(
    paste0(rep(parm, each = nrow(estimates)), "[", row.names(estimates), "]"),
    paste(format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3), "%")
  )
  limits
}

# In standard errors.
quantiles_of <- function(fit, probabilities) {
  known_scale <- fit$family %in% c("poisson", "binomial", "negbin")
  df <- if (known_scale) Inf else fit[["interval_df"]]
  stats::qt(probabilities, if (is.null(df)) df.residual(fit) else df)
}

stacked <- function(table) if (is.null(table)) NA_real_ else unlist(table, use.names = FALSE)

check_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("level must be between 0 and 1; got ", deparse1(level), ".")
  }
  level
}

terms.igwr <- function(x, ...) check_format(x)$encoding$terms

model.frame.igwr <- function(formula, ...) {
  no_dots(...)
  fit <- check_format(formula)
  frame <- whole_frame(fit)
  frame[["(weights)"]] <- unname(fit[["weights"]])
  structure(frame, terms = if (all(names(fit$encoding$example) %in% names(frame))) terms(fit),
            na.action = fit$na.action)
}

whole_frame <- function(fit) {
  frame <- fit$frame
  for (name in names(fit$unselected)) frame[[name]] <- fit$unselected[[name]]
  frame[intersect(names(fit$encoding$example), names(frame))]
}

model.matrix.igwr <- function(object, ...) {
  no_dots(...)
  names <- names(object$coefficients)[-1]
  if (is.null(names)) names <- columns_of(object$encoding, object$predictors)
  columns <- design_columns(object$encoding, object$frame, names)
  `rownames<-`(cbind(Intercept = rep(1, object$n), columns), row.names(object$frame))
}

update.igwr <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- check_format(object)[["call"]]
  if (is.null(call)) {
    refuse("This result holds no call to repeat: it is part of a path or a comparison, or was ",
           "made by igwr 0.1.0. Update the whole, or fit it again with igwr().")
  }
  if (!missing(formula.)) {
    call$formula <- stats::update(object$formula, formula.)
    # The old formula's environment holds only what that names.
    environment(call$formula) <- list2env(as.list(environment(object$formula), all.names = TRUE),
                                          parent = parent.frame())
  }
  changes <- as.list(substitute(list(...)))[-1]
  if (sum(nzchar(names(changes))) < length(changes)) {
    refuse("Name the arguments to change, as in update(fit, p = 3).")
  }
  # As for lm, NULL removes an argument, unless NULL is not its default.
  call <- as.list(call)
  call[names(changes)] <- changes
  call <- as.call(call[!vapply(call, is.null, NA) | names(call) == "max_correlation"])
  if (evaluate) eval(call, parent.frame()) else call
}
