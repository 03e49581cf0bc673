test_that("the global model has the influence of lm and glm, with rows excluded or omitted", {
  data <- counts()
  data$b[c(3, 40)] <- NA
  cases <- list(list(y ~ a + b, "gaussian", na.exclude), list(k ~ a + b, "quasipoisson", na.omit),
                list(I(k > 40) ~ a + b, "binomial", na.exclude))
  for (case in cases) {
    fit <- quietly(igwr(case[[1]], data, xy, model = "global", family = case[[2]],
                        na.action = case[[3]], weights = size %% 3 + 1))
    theirs <- glm(case[[1]], case[[2]], data, na.action = case[[3]], weights = size %% 3 + 1,
                  control = list(epsilon = 1e-14))
    for (measure in c(hatvalues, rstandard, cooks.distance)) {
      expect_equal(measure(fit), measure(theirs), tolerance = 1e-6)
    }
    pearson <- rstandard(theirs, type = "pearson")
    expect_equal(rstandard(fit, "pearson"), pearson, tolerance = 1e-6)
    table <- diagnostics(fit)
    expect_equal(setNames(table$std_residual, row.names(table)), pearson, tolerance = 1e-6)
    added <- augment(fit, data)
    expect_equal(added$.cooksd, unname(cooks.distance(theirs)[row.names(data)]), tolerance = 1e-6)
    expect_equal(added$.std.resid, unname(rstandard(theirs)[row.names(data)]), tolerance = 1e-6)
  }
})

test_that("the global negative binomial is glm.nb's", {
  skip_if_not_installed("MASS")
  data <- counts()
  data$k <- withr::with_seed(1, rnbinom(80, 2, mu = data$size * exp(0.3 * data$b - 3)))
  formula <- k ~ a + b + offset(log(size))
  theirs <- MASS::glm.nb(formula, data, control = glm.control(1e-12, 100))
  fit <- igwr(formula, data, xy, FALSE, model = "global", family = MASS::negative.binomial)
  expect_equal(glance(fit)$theta, theirs$theta, tolerance = 1e-6)
  pearson <- function(model) residuals(model, "pearson")
  new <- function(model) predict(model, data[1:5, ], type = "response", se.fit = TRUE)[1:2]
  for (figure in c(AIC, BIC, deviance, hatvalues, rstandard, cooks.distance, pearson, new)) {
    expect_equal(figure(fit), figure(theirs), tolerance = 1e-6)
  }
  expect_close(confint(fit, "b")[1, ], confint.default(theirs, "b"), 1e-6)
  expect_output(print(fit), "theta=")
  refused(igwr(formula, data, xy, family = MASS::negative.binomial(2)), "fixed theta")
  skip_if_not_installed("mgcv")
  expect_equal(family_name(mgcv::nb()), "negbin")
  refused(family_name(mgcv::nb(theta = 2)), "fixed theta")
  refused(family_name(mgcv::nb(link = "sqrt")), "log link only")
})

test_that("a stored fit has Python's tests, profile and surface, with its polygons", {
  shapes <- georgia(geometry = TRUE)
  fit <- unserialize(serialize(igwr(georgia_formula, shapes, p = 4), NULL))
  python <- in_python(paste(sep = "\n",
    "fit = igwr.fit(formula, data, p=4)",
    "grid = fit.surface(resolution=(data.total_bounds[2] - data.total_bounds[0]) / 12)",
    "result = dict(test=fit.test_residuals('queen').tolist(), se=grid.PctFB_se.tolist(),",
    "    x=grid.geometry.x.tolist(), ends=fit.bandwidth_interval(0.9).tolist(),",
    "    anova=fit._anova().iloc[1].tolist(), hat=fit.diagnostics.leverage.tolist())"
  ))
  test <- test_residuals(fit, "queen")
  expect_close(test[c("statistic", "expected", "p.value")], python$test)
  expect_close(anova(fit)[2, ], python$anova)
  expect_close(hatvalues(fit), python$hat)
  expect_close(bandwidth_interval(fit, 0.9), python$ends)
  expect_equal(sum(bandwidth_profile(fit)$weight), 1)
  grid <- surface(fit, resolution = diff(sf::st_bbox(shapes)[c(1, 3)]) / 12)
  expect_close(grid$PctFB_se, python$se)
  expect_close(sf::st_coordinates(grid)[, 1], python$x)
  expect_true(sf::st_crs(grid) == sf::st_crs(shapes))
  at <- surface(fit, shapes[c(9, 2), ])
  expect_close(at$PctFB, coef(fit)$PctFB[c(9, 2)])
  expect_equal(row.names(at), c("9", "2"))
  expect_equal(coefficient_table(fit)$median, tidy(fit)$estimate)
  fit$diagnostics <- NULL # as in an earlier release
  expect_close(hatvalues(fit), python$hat)
  skip_if_not(reticulate::py_module_available("rasterio"))
  file <- write_raster(fit, withr::local_tempfile(fileext = ".tif"))
  expect_match(sf::gdal_utils("info", file, quiet = TRUE), "PctFB_se")
})

test_that("a robust fit gives its weights by row", {
  data <- made_up()
  data$y[c(2, 7)] <- c(NA, 60)
  fit <- quietly(igwr(y ~ a + b, data, xy, model = "BGWR", engine = "native",
                      options = list(robust = TRUE), na.action = na.exclude))
  weights <- weights(fit, type = "robustness")
  expect_equal(weights[c(1, 2, 7)], c(site1 = 1, site2 = NA, site7 = 0))
  expect_equal(augment(fit, data)$.robust_weight, unname(weights))
})

test_that("back_transform gives the mean of the response itself, and its quantiles", {
  data <- made_up()
  data$sale.price <- exp(data$y / 5)
  fit <- igwr(log(sale.price) ~ a + b, data, xy, FALSE, model = "global")
  theirs <- lm(log(sale.price) ~ a + b, data)
  held_out <- log(data$sale.price) - residuals(theirs) / (1 - hatvalues(theirs))
  held_out <- pmin(pmax(held_out, min(data$y / 5)), max(data$y / 5))
  expected <- exp(predict(theirs, data, interval = "prediction"))
  expected[, 1] <- expected[, 1] * sum(data$sale.price) / sum(exp(held_out))
  expect_equal(predict(fit, data, interval = "prediction", back_transform = TRUE), expected)
  expect_equal(predict(fit, back_transform = TRUE), expected[, 1])
  refused(predict(fit, data, se.fit = TRUE, back_transform = TRUE), "Leave out")
})
