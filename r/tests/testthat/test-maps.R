test_that("colour scales are centred only where the sign changes, and leave out far tails", {
  ends <- function(values, kind = "signed") range(colour_scale(list(values), kind)$breaks)
  expect_equal(ends(2:5), c(2, 5))
  expect_equal(ends(-1:5), c(-5, 5))
  expect_equal(ends(2:5, "diverging"), c(-5, 5))
  expect_equal(ends(c(1:49, 1000)), c(1, 49))
  expect_equal(ends(c(1:49, 1000), "unclipped"), c(1, 1000))
  expect_equal(ends(c(1, 10, 100), "positive"), log(c(1, 100)))
  scale <- colour_scale(list(c(-50, 11:58, 1000)), "signed")
  expect_equal(colours_of(c(-50, 3, 1000), scale), c("#4575B4", scale$colours[c(1, 128)]))
})

test_that("maps mute what is not significant, and put the intercept at the means", {
  data <- made_up()
  data$c <- sin(seq_len(60))
  fit <- igwr(y ~ a + b + c, data, xy, FALSE, model = "global")
  centred <- coef(summary(lm(y ~ scale(a) + scale(b) + scale(c), data)))
  expect_close(coefficient_panel("Intercept", fit, TRUE)$values[1], centred[1, 1])
  expect_close(errors_of(fit, "Intercept")[1], centred[1, 2])
  grey <- function(...) all(tail(drawn(plot(fit, ...), "C_plotXY"), 1)[[1]][[6]] == muted_colour)
  expect_equal(c(grey("b"), grey("c")), unname(centred[3:4, 4] > 0.05))
  expect_false(grey("c", mute = FALSE))
  refused(plot(fit, kind = "ratios"), "log or logit")
  refused(plot(fit, kind = "trends"), "no times")
})

test_that("rows at one place are pooled", {
  map <- panel(c(1, 5, -3, 2), muted = c(TRUE, FALSE, TRUE, FALSE))
  expect_equal(pooled(map, c(1, 2, 1, 1))[c("values", "muted", "rows")],
               list(values = c(0, 5), muted = c(TRUE, FALSE), rows = 1:2))
  expect_equal(pooled(c(map, extreme = TRUE), c(1, 2, 1, 1))$values, c(-3, 5))
})

test_that("the scale bar is true on the ground", {
  skip_if_not_installed("sf")
  withr::local_pdf(NULL)
  # At 60 degrees north, a metre of Web Mercator is half a real one.
  ends <- sf::st_sfc(sf::st_point(c(10, 59.9)), sf::st_point(c(12, 60.1)), crs = 4326)
  plot(shapes <- sf::st_transform(ends, 3857))
  expect_equal(ruler(shapes, FALSE), list(length = c(km = 40000), text = "20 km"), tolerance = 0.01)
})

test_that("a profile marks the fit's own bandwidth, on the scale of each chart", {
  data <- dated(50)
  chart <- function(routine, model, ...) {
    fit <- quietly(igwr(y ~ a, data, xy, FALSE, time = date, model = model, engine = "native",
                        options = list(kernel = "gaussian", adaptive = FALSE, ...),
                        progress = FALSE))
    drawn(plot(fit, kind = "bandwidth_profile"), routine)
  }
  marks <- function(...) vapply(chart("C_abline", ...), `[[`, 0, 4)
  expect_equal(marks("BGWR", bandwidth = 3), 3)
  expect_equal(marks("MGWR", bandwidth = c(Intercept = 5, a = 3)), c(5, 3))
  expect_equal(marks("GTWR", bandwidth = 4, tau = 0.25), c(4, 4 / sqrt(0.25)))
  expect_equal(marks("GTWR", bandwidth = 4, lambda = 0.8), c(4 / 0.8, 4 / 0.2))
  expect_equal(chart("C_text", "GTWR", bandwidth = 4, tau = 0)[[1]][[2]], "infinite")
})
