least_squares <- function(input) {
  beta <- stats::lm.fit(cbind(1, input$X), input$y)$coefficients
  list(predict = function(x, coords) drop(cbind(1, x) %*% replace(beta, is.na(beta), 0)))
}

forecast <- function(formula, data, ...) {
  igwr_compare(formula, data, c("X", "Y"), FALSE, time = "date", folds = 2, fold_by = "time",
               models = list(ls = least_squares), progress = FALSE, ...)
}

test_that("a fold by time learns its terms as lm does from the earlier rows", {
  data <- dated()
  data$b[3] <- NA
  data$a <- data$a + as.numeric(data$date - min(data$date)) / 40
  result <- quietly(forecast(y ~ splines::ns(a, 3) + I(b > median(b, TRUE)) + I((X - mean(X))^2),
                             data))
  data <- data[-3, ]
  for (fold in 1:2) {
    earlier <- data[result$folds < fold, ]
    model <- lm(y ~ splines::ns(a, 3) + I(b > median(earlier$b)) + I((X - mean(earlier$X))^2),
                earlier)
    expect_close(result$cv_predictions$ls[result$folds == fold],
                 predict(model, data[result$folds == fold, ]))
  }
})

test_that("new levels and values beyond the breaks are averages of the known levels", {
  data <- dated()
  data$g <- ifelse(data$date > as.Date("2021-04-25"), "a", c("u", "v", "v"))
  data$a[which.max(data$date)] <- 50
  result <- quietly(forecast(y ~ b * g + cut(a, 2), data))
  earlier <- transform(data[result$folds < 2, ], high = a > mean(range(a)))
  later <- transform(data[result$folds == 2, ], high = a > mean(range(earlier$a)))
  beyond <- later$a > max(earlier$a) | later$a < min(earlier$a)
  later$high[beyond] <- mean(earlier$high)
  earlier$v <- earlier$g == "v"
  later$v <- ifelse(later$g == "a", mean(earlier$v), later$g == "v")
  expect_close(result$cv_predictions$ls[result$folds == 2],
               predict(lm(y ~ b * I(v + 0) + I(high + 0), earlier), later))
  expect_match(result$notes, "'g'.*average", all = FALSE)
})

test_that("what a fold cannot learn is named", {
  data <- dated()
  said <- capture_warnings(forecast(I(y - mean(y)) ~ rank(a) + scale(b) + log(X), data))
  expect_equal(sub(" is computed from all rows.*", "", grep("all rows", said, value = TRUE)),
               c("I(y - mean(y))", "rank(a)"))
  data$step <- as.numeric(data$date - min(data$date)) %/% 15
  expect_match(quietly(forecast(y ~ a + poly(step, 2), data))$notes, "poly.*left out of fold 1",
               all = FALSE)
})
