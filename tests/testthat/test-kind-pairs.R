test_that("pairwise and Spearman correlations equal cor()'s, and have no normal theory", {
  x <- round(3 * factor_data(120, 7, 2))
  gappy <- with_gaps(x, 0.1)
  fits <- list(
    idfa(gappy, 2, missing = "pairwise"), idfa(x, 2, cor = "spearman"),
    idfa(gappy, 2, missing = "pairwise", cor = "spearman")
  )
  expect_equal(fits[[1]]$correlation, cor(gappy, use = "pairwise"))
  expect_equal(fits[[2]]$correlation, cor(x, method = "spearman"))
  expect_equal(fits[[3]]$correlation, cor(gappy, use = "pairwise", method = "spearman"))
  for (fit in fits) {
    expect_identical(glance(fit, robust = FALSE)$statistic, NA_real_)
    expect_null(summary(fit)$sphericity)
    expect_refusal(logLik(fit), "undefined", "pairwise|Spearman")
  }
})

test_that("Spearman correlations of wide data stay matrix-free", {
  x <- exp(factor_data(20, 120, 2))
  fit <- idfa(x, 2, cor = "spearman")
  expect_null(fit$correlation)
  expect_near(fitted(fit) + residuals(fit), cor(x, method = "spearman"))
  expect_same_model(fit, idfa(covmat = cor(x, method = "spearman"), factors = 2))
})

test_that("pairs without a correlation are named", {
  x <- factor_data(40, 6, 1)
  x[1:20, 1] <- x[21:40, 2] <- NA
  expect_refusal(
    idfa(x, 1, missing = "pairwise"), "rows", "never observed together: `v1` with `v2`"
  )
  x[1, 1] <- 0
  expect_refusal(idfa(x, 1, missing = "pairwise"), "rows", "too rarely to vary: `v1` with `v2`")
  expect_refusal(idfa(x, 1, missing = "pairwise", matrix_free = TRUE), "argument", "matrix_free")
})

test_that("indefinite pairwise correlations can be smoothed", {
  skip_if_not_installed("Matrix")
  x <- with_gaps(factor_data(25, 10, 2), 0.3)
  expect_refusal(idfa(x, 2, missing = "pairwise", ridge = 0), "indefinite", "smooth = TRUE")
  expect_true(expect_note(idfa(x, 2, missing = "pairwise", smooth = TRUE), "Smoothed")$converged)
})
