severe_symptoms <- function(n) {
  factor <- rnorm(n)
  loadings <- rep(c(0.95, 0.6), c(2, 8))
  z <- factor %o% loadings + matrix(rnorm(10 * n), n) %*% diag(sqrt(1 - loadings^2))
  list(x = 1 * (z > rep(rep(c(1.8, 0), c(2, 8)), each = n)), factor = factor)
}

test_that("ordinal scores beat the plain sum, and their determinacy is their correlation", {
  withr::local_seed(2)
  data <- severe_symptoms(20000)
  fit <- idfa(data$x, 1, cor = "polychoric")
  for (x in list(data$x, with_gaps(data$x, 0.2))) {
    for (type in score_types) {
      scores <- suppressWarnings(predict(fit, x, type))
      both <- cor(cbind(scores, rowMeans(x, na.rm = TRUE)), data$factor, use = "complete.obs")
      expect_gt(both[[1]], both[[2]] - if (type == "regression") 0 else 0.01)
    }
  }
  expect_near(idfa_reliability(fit)$factors$determinacy, cor(predict(fit), data$factor), 0.01)
  slope <- function(y, x) coef(lm(y ~ x))[[2]]
  expect_near(slope(data$factor, predict(fit)), 1, 0.02)
  expect_near(slope(predict(fit, type = "Bartlett"), data$factor), 1, 0.02)
  expect_near(sd(predict(fit, type = "tenBerge")), 1, 1e-8)
})

test_that("the categories' covariances under the model are those of many rows", {
  withr::local_seed(1)
  z <- scale_data(50000, 2, 3, loadings = c(0.9, 0.8, 0.6))
  x <- cbind(cut_to(z[, 1:3]), 1 * (z[, 4:5] > 1), z[, 6, drop = FALSE])
  fit <- suppressMessages(idfa(x, 2, cor = "mixed"))
  prepared <- prepare_categories(fit, fit$problem$sample)
  values <- scale(prepared$values, scale = c(rep(1, 5), sd(z[, 6])))
  covariance <- implied_category_covariance(fit)
  expect_near(covariance, cov(values), 0.03)
  seen <- c(TRUE, FALSE, TRUE, TRUE, FALSE, TRUE)
  weights <- solve(covariance[seen, seen], (fit$H / fit$scale)[seen, ])
  expect_near(category_regression(fit)(seen), weights)
  # An answer beyond those fitted is scored as the end.
  top <- replace(x[1, ], 1, 4)
  expect_identical(predict(fit, replace(top, 1, 5)), predict(fit, top))
  expect_caution(predict(fit, replace(top, 1, 9)), "scores", "q1.*far beyond")
})
