test_that("shuffling anything that has labels changes nothing", {
  data <- made_up()
  apart <- as.matrix(dist(data[xy]))
  new <- made_up(12, seed = 2)
  row.names(new) <- paste0("new", 1:12)
  across <- as.matrix(dist(rbind(new, data)[xy]))[1:12, -1:-12]
  fit <- igwr(y ~ a + b, data, xy, p = 2, sigma = "cv")
  on_distances <- igwr(y ~ a + b, data, distances = apart, p = 2, sigma = "cv")
  predicted <- predict(fit, new)
  withr::local_seed(11)
  rows <- function(x) x[sample(nrow(x)), ]
  both <- function(x) rows(x)[, sample(ncol(x))]
  for (trial in 1:3) {
    outside <- sample(setNames(data$b, row.names(data)))
    fits <- expect_no_warning(list(
      igwr(y ~ a + b, data, rows(data[xy]), p = 2, sigma = "cv"),
      igwr(y ~ a + b, both(data), rows(as.matrix(data[xy])), p = 2, sigma = "cv"),
      igwr(y ~ a + b, rows(data), distances = both(apart), p = 2, sigma = "cv"),
      igwr(y ~ a + b, data, distances = data.frame(both(apart)), p = 2, sigma = "cv"),
      igwr(y ~ a + b, data, distances = dist(rows(data[xy])), p = 2, sigma = "cv"),
      igwr(y ~ a + outside, data, xy, p = 2, sigma = "cv")
    ))
    for (other in fits) expect_equal(fitted(other)[row.names(data)], fitted(fit))
    expect_equal(predict(fit, new, coords = rows(new[c("Y", "X")])), predicted)
    expect_equal(predict(fit, both(new))[row.names(new)], predicted)
    expect_equal(predict(on_distances, new, distances = both(across)), predicted)
    added <- augment(fit, rows(data))
    expect_equal(added$.fitted + added$.resid, added$y)
    chosen <- sample(setNames(data$a > 5, row.names(data)))
    expect_named(fitted(igwr(y ~ a, data, xy, subset = chosen)), row.names(data)[data$a > 5])
  }
})

test_that("augment warns of rows that were sorted and lost their names", {
  data <- tibble::as_tibble(counts())
  data$a[3] <- NA
  for (formula in c(log(size) ~ a, cbind(k, size) ~ a, factor(b > 0) ~ a)) {
    family <- if (formula[[2]][[1]] == "log") gaussian else binomial
    fit <- quietly(igwr(formula, data, xy, FALSE, model = "global", family = family))
    expect_warning(augment(fit, data[order(data$X), ]), "another order")
    expect_no_warning(augment(fit, data))
    expect_no_warning(augment(fit, data[-3, ]))
    expect_no_warning(augment(fit, data[xy]))
  }
})

test_that("other labels go by position, with a warning where that is in doubt", {
  expect_equal(aligned(c("b", "c", "a"), c("a", "b", "c"), "coords"), c(3, 1, 2))
  for (have in list(NULL, c("1", "2", "3"), c("b", "b", "a"))) {
    expect_equal(expect_silent(aligned(have, c("a", "b", "c"), "coords")), 1:3)
  }
  expect_silent(aligned(c("0", "1", "2"), c("1", "2", "3"), "coords"))
  expect_warning(found <- aligned(c("x", "b", "a"), c("a", "b", "c"), "coords"), "such as 'x'")
  expect_equal(found, 1:3)
  expect_warning(found <- aligned(c("2", "1", "3"), c("1", "2", "3"), "coords"), "1 to 3 in diff")
  expect_equal(found, 1:3)
  data <- `row.names<-`(made_up(), NULL)[60:1, ]
  expect_no_warning(igwr(y ~ a, data, distances = dist(cbind(data$X, data$Y))))
})
