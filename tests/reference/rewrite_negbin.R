# Rewrites negbin_rows.csv and negbin_glm.csv with MASS::glm.nb. Run it from this folder.
set.seed(1)
n <- 120
rows <- data.frame(
  u = runif(n, 0, 1000), v = runif(n, 0, 1000), a = rnorm(n, 40, 5), b = rnorm(n),
  exposure = exp(rnorm(n)), times = sample(4, n, replace = TRUE)
)
rows <- round(rows, 3)
means <- rows$exposure * exp(0.05 * rows$a - 0.4 * rows$b)
rows$wide <- rnbinom(n, mu = means, size = 0.4)
rows$narrow <- rnbinom(n, mu = 300 * means, size = 2500)
write.csv(rows, "negbin_rows.csv", row.names = FALSE)

cases <- data.frame(
  formula = c(
    "wide ~ a + b", "wide ~ a + b + offset(log(exposure))", "narrow ~ a + b + offset(log(exposure))"
  ),
  weighted = c(FALSE, TRUE, TRUE),
  epsilon = c(1e-13, 1e-13, 1e-10) # rounding keeps a large theta from settling further
)
found <- lapply(seq_len(nrow(cases)), function(k) {
  rows$prior <- if (cases$weighted[k]) rows$times else 1
  tight <- glm.control(epsilon = cases$epsilon[k], maxit = 200)
  fit <- MASS::glm.nb(as.formula(cases$formula[k]), rows, weights = prior, control = tight)
  table <- summary(fit)$coefficients
  data.frame(
    formula = cases$formula[k], weighted = cases$weighted[k],
    coefficient = table[, 1], std_error = table[, 2], theta = fit$theta,
    deviance = fit$deviance, null_deviance = fit$null.deviance, aic = fit$aic
  )
})
write.csv(do.call(rbind, found), "negbin_glm.csv", row.names = FALSE)
