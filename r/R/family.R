# The response's distribution, given as for glm().

links <- c(gaussian = "identity", poisson = "log", quasipoisson = "log", binomial = "logit",
           negbin = "log")

# Python refuses a name that it does not know. The link never reaches it.
family_name <- function(family) {
  if (is.null(family)) return("gaussian")
  if (needs_theta(family)) return("negbin")
  if (is.function(family)) family <- refusing("In family: ", family())
  if (!inherits(family, "family")) return(if (is.character(family)) unname(family) else family)
  name_of_family(family)
}

name_of_family <- function(family) {
  name <- family$family
  if (grepl("^negative binomial|^nbinom2$", name, ignore.case = TRUE)) name <- as_negbin(family)
  if (name %in% names(links) && family$link != links[[name]]) {
    refuse("The ", name, " family is fitted with the ", links[[name]], " link only; got ",
           quoted(family$link), ".")
  }
  name
}

# MASS::negative.binomial and mgcv::negbin, which cannot be called without a theta.
needs_theta <- function(fun) {
  is.function(fun) && environmentName(environment(fun)) %in% c("MASS", "mgcv") &&
    is.call(formals(fun)$theta)
}

as_negbin <- function(family) {
  if (family$family != "nbinom2" && !isTRUE(family[["n.theta"]] > 0)) {
    refuse("This family has a fixed theta, but each model here estimates its own. Pass ",
           "family = \"negbin\".")
  }
  "negbin"
}

family_object <- function(name, theta) {
  if (name == "negbin") negbin_family(theta) else getExportedValue("stats", name)()
}

# Theta is huge for Poisson counts, so nothing here subtracts two large numbers.
negbin_family <- function(theta) {
  times_log <- function(y, ratio) ifelse(y > 0, y * log(ratio), 0)
  parts <- list(
    family = "negbin", theta = theta, variance = function(mu) mu + mu^2 / theta, simulate = NULL,
    dev.resids = function(y, mu, wt) {
      2 * wt * (times_log(y, y / mu) - (y + theta) * log1p((y - mu) / (mu + theta)))
    },
    aic = function(y, n, mu, wt, dev) {
      ways <- -lbeta(y + 1, theta) - log(y + theta)
      -2 * sum(wt * (ways + times_log(y, mu / (mu + theta)) - theta * log1p(mu / theta)))
    }
  )
  utils::modifyList(stats::poisson(), parts)
}

# The response as numbers. A binomial one is a share, and its trials multiply the weights.
read_response <- function(frame, family, weights) {
  y <- frame[[1]]
  if (isTRUE(grepl("binomial$", family))) { # Python then refuses one that it lacks, by name
    if (is.factor(y) || is.character(y)) return(as_events(frame, weights))
    if (is.numeric(y) && NCOL(y) == 2) return(as_share(frame, weights))
  }
  list(y = one_numeric_column(y, names(frame)[1]), weights = weights)
}

one_numeric_column <- function(y, name) {
  if (NCOL(y) != 1 || !(is.numeric(y) || is.logical(y))) {
    refuse("The response ", quoted(name), " must be one numeric column. Two labels, or successes ",
           "and failures, need family = binomial.")
  }
  as.vector(unclass(y), "double")
}

as_events <- function(frame, weights) {
  y <- factor(frame[[1]])
  name <- quoted(names(frame)[1])
  if (nlevels(y) != 2) {
    refuse("A binomial response needs two labels, but ", name, " has ", quoted(levels(y)), ".")
  }
  note <- paste0("The model gives the probability that ", name, " is ", quoted(levels(y)[2]), ".")
  list(y = as.integer(y) - 1, weights = weights, note = note, labels = levels(y))
}

as_share <- function(frame, weights) {
  counts <- unname(frame[[1]])
  bad <- which(rowSums(counts < 0) > 0)
  if (length(bad)) {
    refuse(quoted(names(frame)[1]), " has a negative count in row ", row.names(frame)[bad[1]],
           ". Give the successes, then the failures.")
  }
  trials <- rowSums(counts)
  list(y = counts[, 1] / trials, weights = if (is.null(weights)) trials else trials * weights)
}

# The sum of the formula's offsets, from a frame that has them under their names.
offset_of <- function(encoding, frame) {
  names <- names(encoding$example)[attr(encoding$terms, "offset")]
  if (!length(names)) return(NULL)
  Reduce(`+`, lapply(names, function(name) {
    values <- frame[[name]]
    if (mode(values) != "numeric" || is.factor(values) || NCOL(values) != 1) {
      refuse(quoted(name), " must be one numeric column.")
    }
    as.vector(unclass(values), "double")
  }))
}
