test_that("spdep's lists are matched to the rows that were used", {
  skip_if_not_installed("spdep")
  data <- made_up()
  data$a[4] <- NA
  near <- spdep::knn2nb(spdep::knearneigh(as.matrix(data[xy]), 5), row.names = row.names(data))
  used <- subset(near, !is.na(data$a))
  data <- data[order(data$b), ]
  fit <- quietly(igwr(y ~ a + b, data, xy, FALSE, model = "global", na.action = na.exclude))
  moran <- function(weights) {
    left <- residuals(lm(y ~ a + b, data))[attr(used, "region.id")]
    spdep::moran(left, weights, 59, 59)$I
  }
  expect_close(test_residuals(fit, near)$statistic, moran(spdep::nb2listw(used)))
  weights <- spdep::nb2listw(used, lapply(used, seq_along))
  expect_close(test_residuals(fit, weights)$statistic, moran(weights))
  refused(test_residuals(fit, subset(near, 1:60 > 5)), "55 regions")

  sem <- function(data, neighbours) {
    coef(quietly(igwr(y ~ a + b, data, xy, FALSE, model = "SEM",
                      options = list(neighbours = neighbours))))
  }
  data$a[is.na(data$a)] <- 5
  expect_close(sem(data, near), sem(data, 5), 1e-6)
})
