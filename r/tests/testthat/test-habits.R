test_that("lm's generics give lm's values where the fit is global", {
  data <- transform(made_up(), f = gl(3, 20))
  fit <- global_fit(y ~ a + log(b + 9) + f, data)
  reference <- lm(y ~ a + log(b + 9) + f, data)
  for (generic in c(AIC, BIC, logLik, sigma, deviance, df.residual, model.matrix)) {
    expect_close(generic(fit), generic(reference), 1e-8)
  }
  expect_equal(AIC(fit, reference)$df, c(6, 6))
  expect_close(glance(fit)$residual_sd, sigma(reference), 1e-8)
  expect_equal(model.frame(fit), model.frame(reference), ignore_attr = "terms")
  expect_equal(model.response(model.frame(fit)), model.response(model.frame(reference)))
  limits <- confint(fit, level = 0.9)
  expect_equal(colnames(limits), colnames(confint(reference, level = 0.9)))
  at_one_place <- limits[endsWith(rownames(limits), "[site7]"), ]
  expect_close(at_one_place, confint(reference, level = 0.9), 1e-8)
  expect_equal(confint(fit, "a"), confint(fit, 2))
  expect_equal(tidy(fit, local = TRUE, conf.int = TRUE)$conf.low, unname(confint(fit)[, 1]))
  expect_null(weights(fit))
  expect_equal(family(fit)$family, "gaussian")
})

test_that("update repeats the call with changes", {
  data <- made_up()
  power <- 2
  fit <- igwr(y ~ I(a^power), data, xy, max_correlation = 0.5, sigma = "cv")
  expect_named(model.frame(igwr(y ~ a + b, data, xy, p = 1)), c("y", "a", "b"))
  expect_equal(coef(update(fit, . ~ . + poly(b, 2), p = 2)),
               coef(igwr(y ~ I(a^2) + poly(b, 2), data, xy, p = 2, sigma = "cv")),
               ignore_attr = TRUE)
  expect_equal(nobs(update(fit, subset = a > 4)), sum(data$a > 4))
  expect_null(update(fit, max_correlation = NULL)$settings$max_correlation)
  path <- igwr_path(y ~ a + b, data, xy, sigma = "cv")
  expect_equal(update(path, max_p = 1)$table$p, 1)
  expect_equal(AIC(path), AIC(path$best))
  refused(update(path$best, p = 1), "no call")
})

test_that("subset takes rows as lm does, from the places too", {
  data <- made_up()
  data$b[2:3] <- NA
  keep <- data$a > 4.5
  expected <- quietly(igwr(y ~ a + b, data[keep, ], xy))
  through_dots <- function(...) igwr(y ~ a + b, data, ...)
  limit <- 4.5
  fits <- quietly(list(
    igwr(y ~ a + b, data, xy, subset = a > limit),
    through_dots(as.matrix(data[xy]), subset = which(keep)),
    igwr(y ~ a + b, data, distances = dist(data[xy]), subset = -which(!keep)),
    igwr(y ~ a + b, sf::st_as_sf(data, coords = xy), subset = row.names(data)[keep])
  ))
  for (fit in fits) expect_equal(fitted(fit), fitted(expected))
  added <- augment(fits[[1]], data)
  expect_equal(added$.fitted[!is.na(added$.fitted)], unname(fitted(expected)))
  expect_equal(!is.na(added$.resid), keep & !is.na(data$b))
  new <- data[names(fitted(expected))[1:3], ]
  expect_equal(predict(fits[[3]], new, distances = as.matrix(dist(data[xy]))[row.names(new), ]),
               fitted(expected)[1:3])
  refused(igwr(y ~ a, data, xy, subset = a > 99), "leaves no row")
  refused(igwr(y ~ a, data, xy, subset = 61), "subset must be")
  refused(igwr(y ~ a, data, xy, subset = c(TRUE, FALSE)), "each of its 60 rows")
})

test_that("a misspelt argument gets a warning", {
  data <- made_up()
  path <- igwr_path(y ~ a + b, data, xy, sigma = "cv")
  result <- igwr_compare(y ~ a + b, data, xy, models = "IGWR-G", sigma = "cv")
  for (object in list(path$best, path, result)) {
    for (generic in c(coef, fitted, residuals, tidy, glance, augment, summary, confint, nobs)) {
      expect_warning(generic(object, modle = "a"), "'modle' is not used", class = "igwr_warning")
    }
  }
  expect_warning(tidy(path$best, lcoal = TRUE), "Did you mean 'local'")
  expect_warning(augment(path$best, new_data = data), "Did you mean 'newdata'")
})

test_that("a map's key describes its colours, whatever they are", {
  fit <- igwr(y ~ a + b, made_up(), xy, p = 2, sigma = "cv")
  palette <- c("red", "green", "blue")
  expected <- palette[cut(coef(fit)$a, 3)]
  for (pch in c(16, 21)) {
    points <- tail(drawn(plot(fit, "a", col = palette, pch = pch), "C_plotXY"), 1)[[1]]
    expect_equal(points[[if (pch == 16) 5 else 6]], expected)
  }
  key <- tail(drawn(plot(fit, "a", col = palette), "C_rect"), 1)[[1]]
  expect_equal(key$col, palette)
  points <- tail(drawn(plot(fit, "a", col = 2:3, breaks = c(-9, 2, 9)), "C_plotXY"), 1)[[1]]
  expect_equal(points[[6]], 2 + (coef(fit)$a > 2))
  refused(plot(fit, col = palette, breaks = 1:3), "one more")
})

test_that("titles and layouts behave as in base graphics", {
  fit <- igwr(y ~ a + b, made_up(), xy, p = 2, sigma = "cv")
  titles <- function(code) setdiff(unlist(lapply(drawn(code, "C_title"), `[[`, 1)), "")
  expect_equal(titles(plot(fit, "a", main = "Mine")), "Mine")
  expect_equal(titles(plot(fit, main = "Mine")), c("Intercept at the means", "a", "b", "Mine"))
  expect_equal(titles(plot(fit, main = c("1", "2", "3"))), c("1", "2", "3"))
  on_one_page <- titles({
    par(mfrow = c(2, 2))
    plot(fit, "a")
    plot(fit, c("b", "Local_R2"))
    expect_equal(par("mfg"), c(2, 1, 2, 2))
  })
  expect_equal(on_one_page, c("a", "b", "Local_R2"))
})

test_that("the citation is complete", {
  text <- format(citation("igwr"))
  expect_false(any(grepl("????", text, fixed = TRUE)))
  expect_match(paste(text, collapse = " "), "Lee")
})
