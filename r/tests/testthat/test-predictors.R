rows_of <- function(x, coords) data.frame(x, east = coords[, 1], north = coords[, 2])

# Bagged regression trees. Every tree leaves out each fifth row, so that nothing is random.
forest <- function(input) {
  rows <- cbind(y = input$y, rows_of(input$X, input$coords))
  fifth <- seq_along(input$y) %% 5
  trees <- lapply(0:4, function(k) rpart::rpart(y ~ ., rows[fifth != k, ], xval = 0))
  list(predict = function(x, coords) rowMeans(sapply(trees, predict, rows_of(x, coords))))
}

test_that("a forest competes with the score that it has by itself, and has no coefficients", {
  skip_if_not_installed("rpart")
  data <- transform(made_up(200), f = gl(2, 100))
  data$y <- 8 * (data$a > 5) * (data$b > 0) + data$y / 20
  result <- quietly(igwr_compare(y ~ a + b, data, xy, FALSE, standardize = FALSE, folds = 4,
                                 models = list(forest = forest, "BGWR"), engine = "native"))
  expected <- numeric(200)
  for (held in split(1:200, result$folds)) {
    x <- as.matrix(data[c("a", "b")])
    own <- forest(list(y = data$y[-held], X = x[-held, ], coords = data[-held, xy]))
    expected[held] <- own$predict(x[held, ], data[held, xy])
  }
  expect_close(result$cv_predictions$forest, expected)
  expect_close(result$table$cv_rmse[1], sqrt(mean((data$y - expected)^2)))
  expect_match(result$verdict, "forest")
  expect_true(all(is.na(result$table[1, c("p", "enp", "aicc", "adj_r2")])))
  expect_lt(differences(result)$upper[1], 0)

  saveRDS(result, path <- withr::local_tempfile())
  result <- readRDS(path)
  fit <- result$fits$forest
  expect_false(any(rapply(unclass(fit)[names(fit) != "encoding"], is.function)))
  expect_output(print(fit), "no coefficients")
  expect_output(print(summary(fit)), "forest")
  expect_output(print(result), "forest")
  expect_named(tidy(fit), names(tidy(result$fits$BGWR)))
  expect_equal(nrow(tidy(fit)), 0)
  expect_named(tidy(fit, local = TRUE, conf.int = TRUE),
               names(tidy(result$fits$BGWR, local = TRUE, conf.int = TRUE)))
  expect_equal(nrow(tidy(fit, local = TRUE)), 0)
  expect_equal(glance(fit)$rss, sum(augment(fit)$.resid^2))
  expect_named(augment(fit), c(".rownames", "y", "a", "b", ".fitted", ".resid"))
  expect_equal(colnames(model.matrix(fit)), c("Intercept", "a", "b"))
  for (generic in c(coef, confint)) refused(generic(result), "forest only predicts")
  refused(predict(fit, data), "as test")
  titles <- function(code) setdiff(unlist(lapply(drawn(code, "C_title"), `[[`, 1)), "")
  expect_equal(titles(plot(fit)), c("yhat", "residual"))
  expect_equal(titles(plot(result)), "BGWR: a")
  expect_equal(titles(plot(result, "residual")), c("forest: residual", "BGWR: residual"))
  result$fits$BGWR <- NULL
  expect_equal(titles(plot(result)), "forest: yhat")
})

test_that("a function opts in to weights and offsets by reading them, or by naming them", {
  data <- transform(counts(), w = 1 + (X > 5))
  unseen <- function(input) Filter(is.numeric, input)[c("y", "X", "weights", "offset")]
  fitted_by <- function(model) {
    list(predict = function(x, coords) exp(drop(cbind(1, x) %*% coef(model))))
  }
  models <- list(
    dollar = function(input) {
      fitted_by(glm(input$y ~ input$X, input$family, weights = input$wei, offset = input$offset))
    },
    brackets = function(input) {
      glm.fit(cbind(1, input$X), input$y, input[["weights"]], offset = input["offset"][[1]],
              family = poisson()) |> fitted_by()
    },
    with = function(input) {
      fitted_by(with(input, glm(y ~ X, poisson, weights = weights, offset = offset)))
    },
    named = function(input) {
      model <- glm(y ~ X, poisson, unseen(input), weights, offset = offset)
      c(fitted_by(model), list(uses = c("weights", "offset")))
    },
    whole = function(input) glm(y ~ X, poisson, unseen(input), weights, offset = offset),
    blind = function(input) {
      stopifnot(is.list(input), length(lapply(input, class)) == 13, is.null(input$time))
      capture.output(str(input), print(input), predict(lm(y ~ X, input[c("y", "X")]), input))
      fitted_by(glm(y ~ X, poisson, unseen(input)))
    },
    no_offset = function(input) fitted_by(glm(input$y ~ input$X, poisson, weights = input$weights)),
    unweighted = function(input) glm(input$y ~ input$X, poisson, offset = input$offset)
  )
  formula <- k ~ a + b + offset(log(size))
  result <- quietly(igwr_compare(formula, data, xy, FALSE, models = models, family = poisson,
                                 weights = w, folds = 2))
  expect_equal(result$table$status, rep(c("ok", "unavailable", "failed"), c(5, 2, 1)))
  expect_match(result$table$note[6], "never read input\\$weights")
  expect_match(result$table$note[7], "never read input\\$offset")
  expect_match(result$table$note[8], "weights = input\\$weights")
  held <- result$folds == 1
  theirs <- glm(formula, poisson, data[!held, ], w)
  for (name in names(models)[1:5]) {
    expect_close(fitted(result, name), fitted(glm(formula, poisson, data, w)), 1e-6)
    expect_close(result$cv_predictions[held, name], predict(theirs, data[held, ], "response"), 1e-6)
  }
})

test_that("an own model gets its options as they were, and bad predictions cost only its row", {
  options <- list(formula = y ~ X, by = c(a = 1, b = NA))
  giving <- function(values) function(input) list(predict = function(x, coords) values(nrow(x)))
  models <- list(
    OWN = function(input) if (identical(input$options, options)) coef(lm(y ~ X, input[1:2])),
    labels = giving(function(n) factor(seq_len(n))), short = giving(function(n) 1:3),
    gaps = giving(function(n) rep(NA_real_, n)),
    object = function(input) loess(input$y ~ input$X)
  )
  result <- quietly(igwr_compare(y ~ a, made_up(), xy, models = models,
                                 options = list(own = options)))
  expect_equal(result$table$status, c("ok", rep("failed", 4)))
  Map(expect_match, result$table$note[-1],
      c("got a factor", "each of 60 rows", "not all finite", "list\\(predict = "))
})

test_that("a built-in model competes under other names", {
  data <- made_up()
  compare <- function(models, ...) {
    quietly(igwr_compare(y ~ a + b, data, xy, FALSE, models = models, engine = "native", ...))
  }
  widths <- list(narrow = list(bandwidth = 2), wide = list(bandwidth = 9))
  result <- compare(list(narrow = "BGWR", wide = "bgwr", local = "IGWR-L", m = "MGWR"),
                    options = c(widths, list(m = list(bandwidth = c(b = Inf)))))
  expect_equal(result$table$bandwidth[1:2], c(2, 9))
  alone <- quietly(igwr(y ~ a + b, data, xy, FALSE, model = "BGWR", engine = "native",
                        options = widths$wide))
  new <- made_up(4, seed = 2)
  expect_equal(predict(result, new, model = "wide"), predict(alone, new))
  expect_named(result$fits$local$bandwidth, row.names(data))
  expect_equal(unname(is.finite(result$fits$m$bandwidth)), c(TRUE, TRUE, FALSE))
  expect_named(compare(c(narrow = "BGWR", wide = "BGWR"), options = widths)$fits, names(widths))

  # As in release 0.2.0.
  expect_named(compare(c(basic = "BGWR", ours = "IGWR-G"))$fits, c("BGWR", "IGWR-G"))
  expect_named(compare(list(bgwr = "BGWR"))$fits, "BGWR")
  expect_equal(compare(list(basic = "BGWR"), options = list(BGWR = widths$wide))$table$bandwidth, 9)
  refused(compare(list(FS = "BGWR")), "built-in model's name")
})
