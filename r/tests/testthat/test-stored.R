test_that("a fit in format 1 is still read, and a newer format is refused", {
  # Made up data, and igwr(z ~ log(a) + b + f, data, coords = c("X", "Y"), p = 2, sigma = 0.5).
  stored <- readRDS(test_path("format-1.rds"))
  fit <- stored$fit
  expect_equal(fit$format_version, 1)
  expect_output(print(summary(fit)), "log\\(a\\), f")
  expect_equal(tidy(fit)$term, c("Intercept", "log(a)", "fq", "fr"))
  expect_equal(glance(fit)$rss, sum(augment(fit)$.resid^2))
  expect_equal(deviance(fit), fit$rss)
  expect_named(model.frame(fit), c("z", "log(a)", "f"))
  refused(update(fit, p = 1), "igwr 0.1.0")
  refused(print(modifyList(fit, list(format_version = 4))), "Upgrade igwr")
  needs_python()
  new <- data.frame(a = 2, f = "r", X = 3.3, Y = 2.2)
  expect_close(predict(fit, new), weighted_lm(z ~ log(a) + f, stored$data, new, fit$bandwidth),
               1e-8)
  again <- igwr(z ~ log(a) + b + f, stored$data, xy, p = 2, sigma = 0.5)
  expect_equal(confint(fit), confint(again))
  expect_equal(critical_t(fit, 0.01), critical_t(again, 0.01))
  expect_equal(gwmodel_args(fit)$data, gwmodel_args(again)$data)
})

test_that("a path and a comparison in format 1 are read whole", {
  # z ~ I(a - mean(a)) + b with row 7 missing, and what release 0.1.0 made of the results.
  stored <- readRDS(test_path("format-1-collections.rds"))
  result <- stored$comparison
  withr::local_pdf(NULL)
  for (object in c(stored[c("path", "comparison")], stored$path$fits, result$fits)) {
    expect_output(print(object), "mean\\(a\\)")
    expect_silent(plot(object))
    added <- augment(object, stored$data)
    expect_equal(added$.fitted + added$.resid, replace(stored$data$z, 7, NA))
    expect_equal(nrow(coef(object)), nobs(object))
  }
  for (name in names(result$fits)) {
    expect_equal(as.list(glance(result$fits[[name]]))[1:13], stored$glance[[name]])
  }
  refused(predict(result, stored$data, model = "BGWR"), "made by igwr 0.1.0")
  needs_python()
  expect_warning(predicted <- predict(result, stored$data[-7, ]), "depends on the other rows")
  expect_equal(predicted, stored$predicted)
})

test_that("results in format 2 are read whole, and predict what they did", {
  # Made up data, and what release 0.2.0 made of them.
  stored <- readRDS(test_path("format-2.rds"))
  fits <- c(stored$comparison$fits, stored$fits, list(path = stored$path))
  expect_equal(stored$comparison$format_version, 2)
  for (object in c(fits, stored["comparison"])) expect_output(print(object), "~ a")
  needs_python()
  has_rpy2 <- "import importlib.util\nresult = importlib.util.find_spec('rpy2') is not None"
  if (!in_python(has_rpy2)) fits$gam <- NULL
  expect_equal(sum(hatvalues(stored$path)), stored$path$best$enp)
  expect_gt(nrow(surface(stored$path$best)), 0)
  for (name in names(fits)) {
    expect_equal(predict(fits[[name]], stored$new), stored$predicted[[name]], tolerance = 1e-6)
  }
})
