# What each kind of map shows.

# Named by their titles. With `zeros` an exact 0 is muted: GWL leaves a term out place by place.
panels_of <- function(fit, kind, which, mute, zeros = built_in(fit) == "GWL") {
  if (kind %in% c("local_r2", "residuals") && !is.null(which)) {
    refuse("The ", kind, " map is of no one column. Leave which out.")
  }
  if (kind %in% c("diagnostics", "residuals") && isTRUE(fit$focal)) {
    refuse("The ", kind, " are at the observations. Fit without focal to map them.")
  }
  switch(kind,
    coefficients = column_panels(fit, which, mute, zeros),
    std_errors = error_panels(fit, which),
    ratios = ratio_panels(fit, which, mute, zeros),
    diagnostics = diagnostic_panels(fit, which),
    residuals = residual_panels(fit),
    local_r2 = list("Local R-squared" = panel(needed(fit, "local_r2", "local R-squared"), "rising"))
  )
}

needed <- function(fit, field, what) {
  if (all(is.na(fit[[field]]))) refuse("This ", fit$model, " fit has no ", what, ".")
  fit[[field]]
}

residual_panels <- function(fit) {
  title <- if (fit$family == "gaussian") "Residual" else "Pearson residual"
  type <- if (fit$family == "gaussian") "response" else "pearson"
  stats::setNames(list(panel(residuals_of(fit, type, "type"), "diverging")), title)
}

column_panels <- function(fit, which, mute, zeros) {
  if (is.null(which)) which <- worth_mapping(fit)
  local <- as.list(if (inherits(fit$SDF, "Spatial")) fit$SDF@data else fit$SDF)
  local <- c(Filter(is.numeric, local), if (built_in(fit) == "IGWR-L") fit["bandwidth"])
  for (name in which) one_of("which", name, union(names(fit$coefficients), names(local)))
  panels <- lapply(which, function(name) {
    if (name %in% names(fit$coefficients)) return(coefficient_panel(name, fit, mute, zeros))
    centred <- name %in% c("residual", "CV_Score", "Stud_residual")
    panel(local[[name]], if (centred) "diverging" else "signed")
  })
  stats::setNames(panels, titles_of(fit, which))
}

# The plain intercept is where every predictor is 0, which is seldom near the data.
at_means <- function(fit, names) {
  names == "Intercept" & !is.null(fit[["mapped"]]) & NCOL(fit$coefficients) > 1
}

titles_of <- function(fit, names) {
  curved <- names %in% columns_of(fit$encoding, fit[["curves"]]$term)
  paste0(names, ifelse(curved, " (straight part)", ""),
         ifelse(at_means(fit, names), " at the means", ""))
}

errors_of <- function(fit, name) {
  if (at_means(fit, name)) fit$mapped[["intercept_se"]] else fit$std_errors[[name]]
}

coefficient_panel <- function(name, fit, mute, zeros = FALSE, kind = "signed") {
  values <- if (at_means(fit, name)) fit$mapped[["intercept"]] else fit$coefficients[[name]]
  errors <- errors_of(fit, name)
  if (!mute || is.null(errors)) return(panel(values, kind, zeros & values == 0, "left out"))
  limit <- if (is.null(names(fit$critical_t))) fit$critical_t else fit$critical_t[[name]]
  panel(values, kind, abs(values) <= limit * errors)
}

# A constant term's map would be one colour, and one in time alone would show only the dates.
varying_in_space <- function(fit) {
  varies <- vapply(names(fit$coefficients), FUN.VALUE = NA, function(name) {
    values <- coefficient_panel(name, fit, FALSE)$values
    diff(range(values)) > 1e-10 * max(abs(values))
  })
  setdiff(names(varies)[varies], fit[["mapped"]]$in_time_only)
}

worth_mapping <- function(fit) {
  if (is.null(fit$coefficients)) return(c("yhat", "residual"))
  if (length(found <- varying_in_space(fit))) found else names(fit$coefficients)
}

changes_in_time_only <- function(fit) {
  length(fit[["mapped"]]$in_time_only) && !length(varying_in_space(fit))
}

chosen_coefficients <- function(fit, which, default) {
  for (name in which) one_of("which", name, names(coef(fit)))
  if (is.null(which)) default else which
}

error_panels <- function(fit, which) {
  needed(fit, "std_errors", "standard errors")
  which <- chosen_coefficients(fit, which, worth_mapping(fit))
  panels <- lapply(which, function(name) panel(errors_of(fit, name), "positive"))
  stats::setNames(panels, paste("SE of", titles_of(fit, which)))
}

ratio_panels <- function(fit, which, mute, zeros) {
  ratio <- c(log = "Rate ratio", logit = "Odds ratio")[family(fit)$link]
  if (is.na(ratio)) refuse("Ratios need a family with the log or logit link, such as poisson.")
  slopes <- names(coef(fit))[-1]
  if (!length(slopes) || "Intercept" %in% which) refuse("Only a slope has a ratio.")
  varying <- intersect(slopes, varying_in_space(fit))
  which <- chosen_coefficients(fit, which, if (length(varying)) varying else slopes)
  panels <- lapply(which, coefficient_panel, fit, mute, zeros, "ratio")
  stats::setNames(panels, paste(ratio, "of", titles_of(fit, which)))
}

diagnostic_panels <- function(fit, which) {
  columns <- Filter(function(x) !all(is.na(x)), as.list(diagnostics_of(fit, "This map")))
  inflation <- columns[startsWith(names(columns), "vif_")]
  if (length(inflation)) columns$vif <- do.call(pmax, c(unname(inflation), na.rm = TRUE))
  if (is.null(which)) which <- setdiff(names(columns), names(inflation))
  for (name in which) one_of("which", name, names(columns))
  kinds <- c(leverage = "unclipped", std_residual = "standard", cooks_distance = "unclipped")
  titles <- c(leverage = "Leverage", std_residual = "Standardised residual", vif = "Largest VIF",
              cooks_distance = "Cook's distance", condition_number = "Condition number")
  panels <- lapply(which, function(name) {
    c(panel(columns[[name]], if (name %in% names(kinds)) kinds[[name]] else "positive"),
      extreme = TRUE)
  })
  stats::setNames(panels, ifelse(which %in% names(titles), titles[which],
                                 sub("^vif_", "VIF of ", which)))
}

changing_of <- function(fit) {
  if (is.null(fit[["clock"]])) refuse("These rows have no times. Name them, as in time = date.")
  changing <- intersect(names(coef(fit)), fit$mapped$changing)
  if (!length(changing)) {
    refuse("No coefficient of this fit changes over time. GTWR, IGWR-GP and the GAM let them ",
           "change where the data call for it.")
  }
  changing
}

period_panels <- function(fit, which, mute) {
  if (identical(which, "residual") && !is.null(fit[["mapped"]]$periods)) {
    whole <- panels_of(fit, "residuals", NULL, mute)
  } else {
    moving <- setdiff(changing_of(fit), fit$mapped$in_time_only)
    if (!length(moving)) {
      refuse("Time changes the coefficients alike at every place, so there is nothing to map. ",
             "Pass kind = \"trends\".")
    }
    if (is.null(which)) which <- c(setdiff(moving, "Intercept"), moving)[1]
    whole <- column_panels(fit, one_of("which", which, moving), mute, FALSE)
  }
  panels <- lapply(seq_along(fit$mapped$periods), function(k) {
    replace(whole[[1]], "rows", list(base::which(fit$mapped[["period"]] == k)))
  })
  stats::setNames(panels, paste0(names(whole), "\n", fit$mapped$periods))
}
