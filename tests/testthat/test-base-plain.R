matrix_classes <- function(x) {
  dense <- Matrix::Matrix(x, sparse = FALSE)
  general <- methods::as(dense, "generalMatrix")
  sparse <- methods::as(general, "CsparseMatrix")
  list(
    dense, general, sparse, methods::as(sparse, "TsparseMatrix"),
    methods::as(sparse, "RsparseMatrix")
  )
}

test_that("a covariance in any Matrix class is a covariance", {
  skip_if_not_installed("Matrix")
  r <- cor(attitude)
  expected <- idfa(covmat = r, factors = 1)
  for (x in c(matrix_classes(r), lapply(matrix_classes(r), Matrix::tril))) {
    expect_same_model(expect_note(idfa(x, 1), "as if it were `covmat`"), expected)
    expect_same_model(idfa(covmat = list(cov = x), factors = 1), expected)
  }
  expect_near(expected$uniquenesses[1:2], c(0.273, 0.186), 1e-3)
})

test_that("any Matrix class serves wherever a base matrix does", {
  skip_if_not_installed("Matrix")
  x <- as.matrix(attitude)
  fit <- idfa(x, 2)
  for (data in matrix_classes(x)) {
    expect_near(augment(fit, newdata = data)$.fs1, predict(fit)[, 1])
    expect_same_model(idfa(~., 2, data), fit)
  }
  expect_identical(augment(fit, Matrix::Matrix(x)), augment(fit, x))
  for (loadings in matrix_classes(unname(fit$H))) {
    expect_same_model(idfa(x, 2, start = list(H = loadings, D = fit$D)), fit)
    expect_equal(lift_model(loadings, Matrix::Diagonal(x = fit$D)), lift_model(fit$H, fit$D))
    expect_equal(
      idfa_rotate(fit, "targetT", Target = loadings / 10)$loadings,
      idfa_rotate(fit, "targetT", Target = unname(fit$H) / 10)$loadings
    )
  }
  for (r in matrix_classes(harman)) {
    expect_near(i_divergence(r, Matrix::Diagonal(24)), plain_divergence(harman, diag(24)))
  }
  weights <- rep(1:2, 15)
  weighted <- function(weights) idfa(x, 2, weights = weights, weight_type = "frequency")
  expect_same_model(weighted(Matrix::Matrix(weights)), weighted(weights))
})

test_that("integer64 serves wherever a number does", {
  skip_if_not_installed("bit64")
  local_null_device()
  run <- function(int) {
    fit <- idfa(attitude, int(2), subset = int(3:30), starts = int(2), max_iter = int(500))
    counts <- as.data.frame(lapply(attitude, int))
    scatter <- as.data.frame(lapply(as.data.frame(round(cov(attitude))), int))
    list(
      coef(fit), idfa(covmat = ability.cov$cov, factors = 1, n.obs = int(112))$STATISTIC,
      idfa(covmat = list(cov = harman, n.obs = int(145), center = int(1:24)), factors = 1)$center,
      coef(idfa(~ I(rating / 2.5) + log(complaints) + learning + raises, 1, counts)),
      coef(suppressMessages(idfa(scatter, 1))), idfa_rotate(fit, "promax", m = int(3))$Phi,
      idfa_select(attitude, int(1:2), folds = int(2), simulations = int(3))$table,
      confint(idfa(attitude, 1), int(2:3)), fitted(fit, variables = int(1:2)),
      capture.output(print(fit, digits = int(2), cutoff = int(0), max_variables = int(5))),
      simulate(fit, int(1), int(7), int(3)), biplot(fit, int(2:1)),
      predict(fit, stats::setNames(int(1:7), names(attitude))),
      idfa_bootstrap(fit, replicates = int(3), seed = int(1))$estimates,
      lift_model(int(1:3), int(1:3)),
      idfa_moments(counts, weights = int(1:30), weight_type = "frequency")$mean
    )
  }
  expected <- run(as.double)
  expect_equal(run(bit64::as.integer64), expected)
  expect_near(expected[[2]], 75.18, 0.01)
})

test_that("every size is refused at once where it cannot fit", {
  withr::local_options(idfa.max_memory = 8e9)
  fit <- idfa(attitude, 2)
  expect_refusal(idfa_select(attitude, 1:2, simulations = 1e9), "memory", "`simulations`")
  expect_refusal(idfa_rotate(fit, "oblimin", starts = 1e9), "memory", "`starts`")
  expect_refusal(idfa(attitude, 2, starts = 1e9), "memory", "`starts`")
  expect_refusal(idfa_bootstrap(fit, replicates = 2e7), "memory", "`replicates`")
  expect_refusal(simulate(fit, 1e8, n = 1), "memory", "`nsim`")
  expect_refusal(idfa_select(attitude, 1:1e9), "argument", "`factors`")
  expect_refusal(idfa_select(attitude, folds = 1e9), "argument", "`folds`")
  expect_refusal(print(fit, digits = 1e9), "argument", "`digits`")
})

test_that("a formula's constants survive, NULL among them", {
  none <- NULL
  fit <- idfa(~ c(rating, none) + complaints + learning + raises, 1, attitude)
  expect_near(predict(fit, attitude), predict(fit))
})
