# The methods of a path and of a comparison. Those about one fit pass on to it.

chosen_fit <- function(x, name, argument) {
  any_fit(x)
  name <- one_of(argument, as.character(name), names(x$fits))
  x$fits[[name]]
}

of_path <- function(generic) {
  function(object, ..., p = object$p) generic(chosen_fit(object, p, "p"), ...)
}

of_comparison <- function(generic) {
  function(object, ..., model = names(object$fits)[1]) {
    generic(chosen_fit(object, model, "model"), ...)
  }
}

print.igwr_path <- function(x, ...) {
  print(summary(x), ...)
  invisible(x)
}

summary.igwr_path <- function(object, ...) {
  no_dots(...)
  new_summary(object, table = object$table, verdict = object[["verdict"]])
}

tidy.igwr_path <- function(x, ...) {
  no_dots(...)
  tibble::as_tibble(check_format(x)$table)
}

glance.igwr_path <- function(x, p = x$p, ...) glance(chosen_fit(x, p, "p"), ...)

nobs.igwr_path <- function(object, ...) nobs(check_format(object)$best, ...)

coef.igwr_path <- function(object, p = object$p, ...) coef(chosen_fit(object, p, "p"), ...)

fitted.igwr_path <- function(object, p = object$p, ...) fitted(chosen_fit(object, p, "p"), ...)

residuals.igwr_path <- function(object, p = object$p, ...) {
  residuals(chosen_fit(object, p, "p"), ...)
}

augment.igwr_path <- function(x, ..., p = x$p) augment(chosen_fit(x, p, "p"), ...)

model.frame.igwr_path <- function(formula, ...) model.frame(any_fit(formula), ...)

terms.igwr_path <- function(x, ...) terms(any_fit(x))

any_fit <- function(x) {
  if (!length(check_format(x)$fits)) refuse("No model finished.")
  x$fits[[1]]
}

nobs.igwr_comparison <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  no_dots(...)
  check_format(object)$n
}

glance.igwr_comparison <- function(x, model = NULL, ...) {
  if (!is.null(model)) return(glance(chosen_fit(x, model, "model"), ...))
  no_dots(...)
  tibble::tibble(models = nrow(check_format(x)$table), finished = length(x$fits),
                 folds = x$settings$folds, nobs = x$n)
}

tidy.igwr_comparison <- function(x, model = NULL, ...) {
  if (is.null(model)) tidy.igwr_path(x, ...) else tidy(chosen_fit(x, model, "model"), ...)
}

coef.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  coef(chosen_fit(object, model, "model"), ...)
}

fitted.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  fitted(chosen_fit(object, model, "model"), ...)
}

residuals.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  residuals(chosen_fit(object, model, "model"), ...)
}

augment.igwr_comparison <- function(x, ..., model = names(x$fits)[1]) {
  augment(chosen_fit(x, model, "model"), ...)
}

predict.igwr_path <- of_path(predict)
predict.igwr_comparison <- of_comparison(predict)
deviance.igwr_path <- of_path(deviance)
deviance.igwr_comparison <- of_comparison(deviance)
df.residual.igwr_path <- of_path(df.residual)
df.residual.igwr_comparison <- of_comparison(df.residual)
logLik.igwr_path <- of_path(logLik)
logLik.igwr_comparison <- of_comparison(logLik)
sigma.igwr_path <- of_path(sigma)
sigma.igwr_comparison <- of_comparison(sigma)
model.matrix.igwr_path <- of_path(model.matrix)
model.matrix.igwr_comparison <- of_comparison(model.matrix)
anova.igwr_path <- of_path(anova)
anova.igwr_comparison <- of_comparison(anova)

# These generics call their own argument `model`, so it cannot name one of a comparison's.
hatvalues.igwr_comparison <- function(model, ...) {
  refuse("This is a measure of one fit. Give one of the comparison's, as in result$fits$BGWR.")
}

hatvalues.igwr_path <- function(model, ..., p = model$p) hatvalues(chosen_fit(model, p, "p"), ...)

rstandard.igwr_path <- function(model, ..., p = model$p) rstandard(chosen_fit(model, p, "p"), ...)

cooks.distance.igwr_path <- function(model, ..., p = model$p) {
  cooks.distance(chosen_fit(model, p, "p"), ...)
}

confint.igwr_path <- function(object, parm, level = 0.95, ..., p = object$p) {
  fit <- chosen_fit(object, p, "p")
  confint(fit, if (missing(parm)) names(coef(fit)) else parm, level, ...)
}

confint.igwr_comparison <- function(object, parm, level = 0.95, ...,
                                    model = names(object$fits)[1]) {
  fit <- chosen_fit(object, model, "model")
  confint(fit, if (missing(parm)) names(coef(fit)) else parm, level, ...)
}

family.igwr_path <- function(object, ...) family(any_fit(object), ...)

weights.igwr_path <- function(object, ...) weights(any_fit(object), ...)
