# The methods of a path and of a comparison. Those about one fit pass on to it.

chosen_fit <- function(x, name, argument) {
  name <- one_of(argument, as.character(name), names(check_format(x)$fits))
  x$fits[[name]]
}

print.igwr_path <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

summary.igwr_path <- function(object, ...) new_summary(object, table = object$table)

tidy.igwr_path <- function(x, ...) tibble::as_tibble(check_format(x)$table)

glance.igwr_path <- function(x, ...) glance(check_format(x)$best)

nobs.igwr_path <- function(object, ...) nobs(check_format(object)$best)

coef.igwr_path <- function(object, p = object$p, ...) coef(chosen_fit(object, p, "p"))

fitted.igwr_path <- function(object, p = object$p, ...) fitted(chosen_fit(object, p, "p"))

residuals.igwr_path <- function(object, p = object$p, ...) residuals(chosen_fit(object, p, "p"))

predict.igwr_path <- function(object, ..., p = object$p) predict(chosen_fit(object, p, "p"), ...)

augment.igwr_path <- function(x, ..., p = x$p) augment(chosen_fit(x, p, "p"), ...)

print.igwr_comparison <- print.igwr_path

summary.igwr_comparison <- summary.igwr_path

tidy.igwr_comparison <- tidy.igwr_path

nobs.igwr_comparison <- function(object, ...) check_format(object)$n

glance.igwr_comparison <- function(x, ...) {
  tibble::tibble(models = nrow(check_format(x)$table), finished = length(x$fits),
                 folds = x$settings$folds, nobs = x$n)
}

coef.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  coef(chosen_fit(object, model, "model"))
}

fitted.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  fitted(chosen_fit(object, model, "model"))
}

residuals.igwr_comparison <- function(object, model = names(object$fits)[1], ...) {
  residuals(chosen_fit(object, model, "model"))
}

predict.igwr_comparison <- function(object, ..., model = names(object$fits)[1]) {
  predict(chosen_fit(object, model, "model"), ...)
}

augment.igwr_comparison <- function(x, ..., model = names(x$fits)[1]) {
  augment(chosen_fit(x, model, "model"), ...)
}
