uneven_fit <- function(x, weights, factors = 1, ...) {
  idfa(
    x, factors,
    weights = weights, weight_type = "sampling", rotation = "none", starts = 2, check = FALSE, ...
  )
}

test_that("with very unequal weights the statistic of a true model has its degrees as its mean", {
  withr::local_seed(1)
  for (cor in c("pearson", "polychoric")) {
    runs <- replicate(10, {
      x <- scale_data(600, 4, 5)
      x[] <- findInterval(x, c(-0.7, 0.7))
      fit <- suppressMessages(uneven_fit(x, exp(rnorm(600, 0, 1.8)), 4, cor = cor))
      c(c(fit$STATISTIC, scaled_statistic(fit)$statistic) / fit$dof, fit$PVAL)
    })
    expect_near(mean(runs[1, ]), 1, 0.08)
    expect_gt(mean(runs[2, ]), 1.12) # the same samples, without the simulated reference
    expect_lte(sum(runs[3, ] < 0.05), 1)
  }
})

test_that("one cluster with much of the weight leaves no test, and the fit says why", {
  fit <- idfa(factor_data(300, 6, 1), 1, cluster = rep(1:19, c(120, rep(10, 18))))
  expect_null(fit$PVAL)
  expect_output(print(fit), "No test of fit, because the clusters are too few or too unequal")
})

test_that("a missing factor is still rejected, for each kind of input", {
  withr::local_seed(1)
  x <- matrix(rnorm(1200), 600)[, rep(1:2, 4)] + matrix(rnorm(4800, 0, 0.7), 600)
  weights <- exp(rnorm(600, 0, 1.2))
  gappy <- with_gaps(x, 0.05)
  cases <- list(
    list(x), list(x, cor = "spearman"), list(x, ridge = 1), list(sign(x), cor = "polychoric"),
    list(gappy, missing = "fiml"), list(gappy, missing = "pairwise"),
    list(x, cluster = rep(1:300, 2))
  )
  for (case in cases) {
    fit <- suppressMessages(do.call(uneven_fit, c(case, list(weights = weights))))
    expect_true(has_dominant_units(fit$problem$sample))
    expect_lt(fit$PVAL, 0.001)
  }
})

test_that("the simulated reference follows the fit's seed alone, and the output names it", {
  withr::local_seed(1)
  x <- rnorm(400) + matrix(rnorm(2400), 400)
  weights <- exp(rnorm(400, 0, 1.5))
  before <- .Random.seed
  fit <- uneven_fit(x, weights = weights)
  expect_identical(.Random.seed, before)
  withr::local_seed(2)
  expect_identical(uneven_fit(x, weights = weights)$PVAL, fit$PVAL)
  expect_gt(abs(uneven_fit(x, weights = weights, seed = 2)$STATISTIC - fit$STATISTIC), 1e-3)
  selection <- idfa_select(x, 1, weights = weights, folds = 0)
  expect_near(selection$table$p.value[selection$table$factors == 1], fit$PVAL, 1e-3)
  groups <- idfa_groups(x, 1, gl(2, 200), weights = weights, permutations = 10)
  expect_near(groups$table$statistic[[1]], sum(vapply(groups$fits, `[[`, 0, "STATISTIC")))
  for (result in list(fit, summary(fit), selection, groups)) {
    expect_output(print(result), "calibrated on samples simulated")
  }
  expect_no_match(capture_output(print(uneven_fit(x, weights = runif(400, 1, 2)))), "simulated")
})
