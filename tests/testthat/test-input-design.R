x <- as.data.frame(factor_data(120, 6, 2))
school <- rep(letters[1:24], each = 5)

test_that("`weight_type` says what whole weights are", {
  weights <- rep(c(450, 4500), 60)
  counted <- expect_note(idfa(x, 2, weights = weights), "120 rows stand for 297,000.*sampling")
  expect_identical(nobs(counted), 297000)
  expect_silent(idfa(x, 2, weights = weights, weight_type = "frequency"))
  sampled <- expect_silent(idfa(x, 2, weights = weights, weight_type = "sampling"))
  expect_identical(nobs(sampled), 120L)
  expect_near(confint(sampled), confint(idfa(x, 2, weights = weights / 7)), 1e-6)
  expect_refusal(idfa(x, 2, weights = weights / 7, weight_type = "frequency"), "argument", "whole")
  expect_caution(idfa(x, 2, weight_type = "sampling"), "ignored", "no `weights`")
})

test_that("`cluster` may be a vector or a column, which is then not analysed", {
  expected <- confint(idfa(x, 2, cluster = school))
  data <- cbind(x, site = school)
  numbered <- cbind(as.matrix(x), site = match(school, letters))
  fits <- suppressMessages(list(
    idfa(data, 2, cluster = site), idfa(data, 2, cluster = "site"), idfa(data, 2, cluster = ~site),
    idfa(data, 2, cluster = data$site), idfa(~., 2, data, cluster = site),
    idfa(numbered, 2, cluster = site), idfa(numbered, 2, cluster = numbered[, 7])
  ))
  for (fit in fits) expect_equal(confint(fit), expected)
  expect_output(print(fit), "Rows in 24 clusters")
  expect_null(fit$STATISTIC)
  expect_refusal(idfa(x, 2, cluster = school[-1]), "argument", "119 values")
  expect_refusal(idfa(x, 2, cluster = replace(school, 1, NA)), "argument", "missing in 1 row")
  expect_refusal(idfa(numbered, 2, cluster = ~ site + v1), "argument", "interaction")
  expect_refusal(idfa(x, 2, cluster = rep(1, 120)), "argument", "one cluster")
  expect_refusal(idfa(covmat = harman, factors = 2, cluster = 1:24), "argument", "`cluster`")
})

test_that("the bootstrap, the folds and parallel analysis keep clusters whole", {
  id <- rep(1:120, each = 4)
  copies <- idfa(x[id, ], 2, cluster = id)
  spread <- function(fit, x) median(tidy(idfa_bootstrap(fit, x, 100, seed = 1))$std.error)
  expect_near(spread(copies, x[id, ]) / spread(idfa(x, 2), x), 1, 0.15)
  expect_true(all(rowsum(fold_weights(copies$data, 5, 1), id) %in% c(0, 4)))
  threshold <- function(...) idfa_select(..., factors = 1, folds = 0)$parallel$threshold
  expect_near(threshold(x[id, ], cluster = id), threshold(x), 0.02)
})

test_that("the bootstrap resamples the rows that were fitted", {
  part <- idfa(x, 2, subset = school < "m")
  boot <- expect_note(idfa_bootstrap(part, x, 5, seed = 1), "the 60 rows that were fitted")
  expect_identical(boot$estimates, idfa_bootstrap(part, x[1:60, ], 5, seed = 1)$estimates)
})
