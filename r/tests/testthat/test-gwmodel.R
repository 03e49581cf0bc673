test_that("gwr.basic repeats a fit, in every column of the SDF", {
  data <- georgia()
  formula <- PctBach ~ log(TotPop90) + zone + PctFB + PctEld
  expect_repeated(igwr(formula, data, coords = degrees, p = 3, include = "zone"))
  expect_repeated(igwr(formula, georgia(geometry = TRUE), p = 4))
  uphill <- as.matrix(dist(data[xy])) * (1 + outer(data$Y, data$Y, `>`) / 2)
  # For this one column gwr.basic weighs by the distances to a place, not by those from it.
  expect_repeated(igwr(formula, data, distances = uphill, p = 2), except = "Local_R2")
  expect_repeated(igwr(formula, data, coords = degrees, p = 2, focal = data[1:9, degrees] + 0.1))
  global <- quietly(igwr(formula, data, coords = xy, p = 2, sigma = 100))
  expect_equal(global$bandwidth, Inf)
  expect_repeated(global)
})

test_that("the SDF has gwr.basic's own names", {
  skip_if_not_installed("GWmodel")
  data <- sf::as_Spatial(georgia(geometry = TRUE))
  formula <- PctBach ~ log(TotPop90) + zone
  fit <- igwr(formula, data, p = 2)
  theirs <- GWmodel::gwr.basic(formula, data, bw = 1e5, kernel = "gaussian")$SDF
  expect_identical(names(fit$SDF), names(theirs))
  expect_identical(class(fit$SDF), class(theirs))
  expect_identical(row.names(fit$SDF), row.names(theirs))
})

test_that("the SDF keeps the input's geometry and CRS, and maps", {
  withr::local_pdf(NULL)
  shapes <- georgia(geometry = TRUE)
  fit <- igwr(PctBach ~ PctFB, shapes, coords = degrees)
  expect_named(fit$SDF, c("Intercept", "PctFB", "y", "yhat", "residual", "CV_Score",
                          "Stud_residual", "Intercept_SE", "PctFB_SE", "Intercept_TV", "PctFB_TV",
                          "Local_R2", "geometry"))
  expect_identical(sf::st_geometry(fit$SDF), sf::st_geometry(shapes))
  expect_silent(plot(fit$SDF["PctFB_TV"]))
  expect_silent(plot(fit, c("PctFB", "Local_R2")))
  expect_equal(par("mfrow"), c(1, 1))
  polygons <- sf::as_Spatial(shapes)
  fit <- igwr(PctBach ~ PctFB, polygons, bandwidth = "local")
  expect_identical(sp::geometry(fit$SDF), sp::geometry(polygons))
  expect_silent(print(sp::spplot(fit$SDF, "PctFB")))
  expect_silent(plot(fit, "bandwidth"))
  refused(gwmodel_args(fit), "one bandwidth")
  expect_s4_class(igwr(PctBach ~ PctFB, georgia(), coords = xy)$SDF, "SpatialPointsDataFrame")
})

test_that("the R engine runs the real packages, from this R's libraries", {
  skip_if_not_installed("GWmodel")
  skip_if_not_installed("gwrr")
  data <- georgia()[1:40, ]
  found <- in_python("import importlib.util; result = bool(importlib.util.find_spec('rpy2'))")
  skip_if_not(found, "needs rpy2")
  run <- function(engine) {
    igwr_compare(PctBach ~ PctFB + PctRural, data, coords = xy, p = 1, engine = engine,
                 models = c("BGWR", "FS", "GWL"), progress = FALSE)$table
  }
  table <- quietly(run("r"))
  expect_equal(sub(" .*", "", table$engine), c("GWmodel", "GWmodel", "gwrr"))
  expect_close(table$rss, quietly(run("native"))$rss, 1e-6)
  expect_length(children(), 0)

  skip_if(dirname(find.package("gwrr")) == .Library, "gwrr cannot be hidden")
  old <- .libPaths()
  withr::defer(.libPaths(old))
  .libPaths(character(), include.site = FALSE)
  hidden <- quietly(
    igwr_compare(PctBach ~ PctFB, data, coords = xy, engine = "r", models = "GWL")
  )
  .libPaths(old)
  expect_equal(hidden$table$status, "unavailable")
})
