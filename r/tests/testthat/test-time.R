test_that("every kind of time gives the same fit, whatever the machine's zone", {
  withr::local_timezone("Pacific/Auckland")
  data <- dated()
  days <- as.numeric(data$date)
  near <- (data$X - data$X[1])^2 + (data$Y - data$Y[1])^2 + 0.1 * (days - days[1])^2
  expected <- coef(lm(y ~ a + b, data, weights = exp(-near / 32)))
  kinds <- list(data$date, days, format(data$date), factor(format(data$date, "%d/%m/%Y")),
                .POSIXct(days * 86400), .POSIXct(days * 86400, "America/New_York"),
                as.POSIXlt(.POSIXct(days * 86400), "Europe/Paris"), data$date - min(data$date))
  for (kind in kinds) {
    data$when <- kind
    fit <- in_time(data, time = when)
    expect_close(coef(fit)[1, ], expected, 1e-8)
    expect_close(predict(fit, data[1:20, ]), fitted(fit)[1:20], 1e-8)
  }
  units(data$when) <- "weeks"
  expect_close(predict(fit, data), fitted(fit), 1e-8)
  refused(in_time(data, time = as.list(days)), "one column")
  refused(in_time(data, time = rep(c("01/02/2020", "03/04/2020"), 45)), "ambiguous")
})

test_that("time stays with its row, and reaches new places", {
  data <- dated()
  whole <- data[-5, ]
  data$date[5] <- NA
  fit <- in_time(data, time = "date", formula = y ~ ., na.action = na.exclude)
  expect_equal(coef(fit), coef(in_time(whole, time = whole$date)))
  expect_equal(unname(fit$time), whole$date)
  expect_equal(which(is.na(fitted(fit))), c(site5 = 5))
  expect_equal(quietly(predict(fit, data)), fitted(fit))
  first <- coef(fit)[1, ]
  expect_equal(predict(fit, data[1, xy], type = "coefficients", time = data$date[1]), first)
  expect_equal(predict(fit, data[1, xy], type = "coefficients", time = format(data$date[1])), first)
  expect_equal(coef(in_time(whole, time = date, focal = whole[1, ])), first)
  expect_equal(surface(fit, data[1:2, ])$date, data$date[1:2])
  grid <- surface(fit, resolution = 2, time = data$date[1])
  at <- predict(fit, coords = sf::st_coordinates(grid), type = "coefficients", time = grid$date)
  expect_close(grid$a, at$a)
  refused(surface(fit), "needs a time")
  refused(predict(fit, data[c(xy, "a", "b")]), "add the column 'date'")
  refused(predict(fit, data, time = Sys.time()), "fitted on dates")
  refused(predict(global_fit(y ~ a, data), data, time = date), "without time")
  # The time may be a predictor too.
  expect_close(predict(both <- in_time(whole, time = date, formula = y ~ a + date), whole),
               fitted(both), 1e-8)
})

test_that("own models get the times of training, held-out and test rows", {
  data <- dated()
  trend <- function(input) {
    model <- lm(y ~ time, data.frame(y = input$y, time = input$time))
    list(predict = function(x, coords, time) predict(model, data.frame(time = time)))
  }
  scored <- function(data, ...) {
    quietly(igwr_compare(y ~ a, data, xy, FALSE, models = list(trend = trend), time = date, ...))
  }
  late <- data$date > as.Date("2021-04-15")
  expected <- predict(lm(y ~ date, data[!late, ]), data[late, ])
  expect_close(scored(data[!late, ], test = data[late, ])$cv_predictions$trend, expected)
  expect_close(scored(data, test = late)$cv_predictions$trend, expected)
  result <- scored(data, folds = 2, fold_by = "time")
  expect_equal(is.na(result$cv_predictions$trend), unname(result$folds == 0))
  last <- result$folds == 2
  expect_close(result$cv_predictions$trend[last],
               predict(lm(y ~ date, data[!last, ]), data[last, ]))
})

test_that("IGWR-GP gives temporal roles and trends", {
  data <- dated()
  fit <- quietly(igwr(y ~ a + b, data, xy, FALSE, time = date, progress = FALSE))
  expect_equal(tidy(fit)$temporal[2:3], c(TRUE, FALSE))
  expect_output(print(fit), "p_temporal")
  expect_s3_class(fit$trends$time, "Date")
  options <- list(roles = fit$roles, temporal = fit$roles)
  expect_equal(quietly(update(fit, options = options))$roles$temporal, fit$roles$temporal)
})
