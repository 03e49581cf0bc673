test_that("Georgia gives Python's figures from every kind of data", {
  shapes <- georgia(geometry = TRUE)
  python <- python_fit("coords=('Longitud', 'Latitude')")
  points <- georgia()
  sp::coordinates(points) <- degrees
  for (data in list(georgia(), tibble::as_tibble(georgia()), shapes, sf::as_Spatial(shapes),
                    points)) {
    expect_same_fit(igwr(georgia_formula, data, coords = degrees, p = 4), python)
  }
  points <- sf::st_as_sf(georgia(), coords = degrees, crs = 4326)
  for (data in list(points, sf::as_Spatial(points))) {
    fit <- igwr(georgia_formula, data, p = 4)
    expect_same_fit(fit, python)
    expect_true(fit$longlat)
  }
  expect_lt(abs(fit$rss - 1394.3), 0.05)
})

test_that("polygons give Python's centroids", {
  shapes <- georgia(geometry = TRUE)
  python <- python_fit("bandwidth='local'")
  for (data in list(shapes, sf::as_Spatial(shapes))) {
    expect_same_fit(igwr(georgia_formula, data, p = 4, bandwidth = "local"), python)
  }
})

test_that("every Python option is there, with its default", {
  needs_python()
  for (pair in list(c("igwr", "fit"), c("igwr_path", "fit_path"), c("igwr_compare", "compare"))) {
    python <- in_python(paste0(
      "result = {k: None if v == () else v for k, v in igwr.", pair[2], ".__kwdefaults__.items()}"
    ))
    expect_equal(as.list(formals(get(pair[1])))[names(python)], python)
  }
})

test_that("options reach the fit", {
  fit <- quietly(igwr(
    georgia_formula, georgia(), coords = xy, p = 4, include = "PctPov", sigma = 2, tol = 1e-6,
    exclude = "PctFB", constraints = "TotPop90 + PctEld <= 1", max_correlation = NULL,
    max_iter = 50, threads = 1, sums = "direct", time_limit = 600
  ))
  expect_same_fit(fit, python_fit(paste(
    "coords=('X', 'Y'), include='PctPov', sigma=2, exclude='PctFB', tol=1e-6,",
    "constraints='TotPop90 + PctEld <= 1', max_correlation=None"
  )))
  expect_null(fit$settings$max_correlation)
  expect_equal(fit$settings$max_iter, 50)
  expect_equal(critical_t(fit), fit$critical_t)
  expect_close(critical_t(fit, 0.01), qt(1 - 0.01 * 5 / fit$enp / 2, 158))
})

test_that("a path gives Python's table", {
  path <- igwr_path(georgia_formula, georgia(), coords = degrees, max_p = 5)
  expect_close(path$table$rss, in_python(paste(
    "result = igwr.fit_path(formula, data, coords=('Longitud', 'Latitude'), max_p=5)",
    ".table.rss.tolist()"
  )))
  expect_equal(path$table$p, 1:5)
  expect_identical(path$best, path$fits[["4"]])
  expect_named(coef(path, p = 1), c("Intercept", "PctFB"))
  expect_close(predict(path, georgia(), p = 2), fitted(path, p = 2))
  refused(coef(path, p = 6), "p must be one of")
})
