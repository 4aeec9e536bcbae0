test_that("matrix-free and dense fits agree on wide data", {
  x <- factor_data(30, 150, 3)
  fit <- idfa(x, 3)
  dense <- idfa(x, 3, matrix_free = FALSE)
  expect_null(fit$correlation)
  expect_identical(c(fit$divergence, dense$divergence), c(Inf, Inf))
  expect_same_model(fit, dense)
  expect_near(fit$objective, plain_objective(cor(x), fitted(fit)))
  expect_near(residuals(fit), residuals(dense), 1e-6)
})

test_that("tall matrix-free fits reach the boundary, and say how to get the divergence", {
  dense <- idfa(USJudgeRatings, 3)
  fit <- idfa(USJudgeRatings, 3, matrix_free = TRUE)
  expect_true(fit$converged)
  expect_identical(fit$uniquenesses[["FAMI"]], 0)
  expect_same_model(fit, dense, 1e-5)
  expect_identical(fit$divergence, NA_real_)
  expect_output(print(fit), "matrix_free")
  expect_near(update(fit, start = fit, matrix_free = FALSE)$divergence, dense$divergence)
})

test_that("an unbounded objective stops at the floor, wide or tall", {
  for (n in c(20, 200)) {
    x <- factor_data(n, 110, 2)
    x[, 2] <- x[, 1]
    start <- c(0.001, 0.001, rep(0.5, 108))
    fit <- idfa(x, 3, matrix_free = TRUE, start = start)
    expect_true(fit$converged)
    expect_identical(unname(fit$uniquenesses[1:2]), c(1e-6, 1e-6))
    expect_output(print(fit), "floor of 1e-06 for v1 and v2")
  }
})

test_that("sparse data give the dense result, by either path", {
  for (size in list(c(200, 12), c(40, 130))) {
    x <- sparse_data(size[[1]], size[[2]])
    dense <- idfa(as.matrix(x), 2, scores = "Bartlett")
    fit <- idfa(x, 2, scores = "Bartlett")
    expect_same_model(fit, dense)
    expect_near(fit$scores, dense$scores, 1e-6)
    expect_near(residuals(fit), residuals(dense), 1e-6)
    expect_same_model(idfa(methods::as(x, "TsparseMatrix"), 2), dense)
  }
  x[3, 4] <- NA
  expect_same_model(expect_note(idfa(x, 2), "1 row"), idfa(x[-3, ], 2))
  expect_near(predict(fit, x), predict(fit, as.matrix(x)))
  expect_refusal(idfa(x, 2, missing = "fiml"), "argument", "sparse data")
})

test_that("no method of a wide fit allocates a p x p matrix", {
  skip_if_not(capabilities("profmem"))
  local_null_device()
  p <- 4000
  x <- factor_data(15, p, 2)
  log <- withr::local_tempfile()
  utils::Rprofmem(log, threshold = p^2)
  withr::defer(utils::Rprofmem(NULL))
  fit <- idfa(x, 2, scores = "tenBerge", rotation = "oblimin")
  expect_lt(length(capture.output(print(fit))), 45)
  capture.output(print(summary(fit)), glance(fit), logLik(fit))
  list(tidy(fit), predict(fit, x[1, ]), simulate(fit, seed = 1), biplot(fit))
  for (type in c("convergence", "loadings", "uniquenesses", "residuals", "scores")) {
    plot(fit, type = type)
  }
  utils::Rprofmem(NULL)
  expect_identical(grep("^[0-9]", readLines(log), value = TRUE), character())

  expect_refusal(idfa_rotate(fit, "tandemI"), "memory", "at most 2,000")
  expect_refusal(fitted(fit), "memory", "`variables`")
  expect_near(residuals(fit, variables = 1:3) + fitted(fit, variables = 1:3), cor(x[, 1:3]))
})

test_that("with few rows the loadings are profiled out, and each step's objective is true", {
  x <- factor_data(20, 400, 4)
  about <- data.frame(batch = gl(2, 10), age = sin(1:20))
  for (covariates in list(NULL, about)) {
    fit <- function(...) {
      idfa(x, 3, covariates = covariates, weights = rep(1:2, 10), weight_type = "frequency", ...)
    }
    profiled <- fit()
    dense <- fit(matrix_free = FALSE)
    expect_identical(unique(profiled$trace$step), c("start", "profiled"))
    expect_same_model(profiled, dense)
    expect_lte(max(diff(profiled$trace$objective)), 1e-9)
    for (steps in 1:2) {
      expect_warning(early <- fit(max_iter = steps, starts = 1), class = "idfa_warning_convergence")
      expect_near(early$objective, plain_objective(dense$correlation, fitted(early)))
    }
  }
})

test_that("profiled steps reach the dense optimum of sparse data, in several blocks of columns", {
  skip_if_not_installed("Matrix")
  x <- factor_data(30, 1100, 2)
  x[abs(x) < 0.5] <- 0
  sparse <- idfa(Matrix::Matrix(x, sparse = TRUE), 2, starts = 1)
  expect_identical(unique(sparse$trace$step), c("start", "profiled"))
  expect_near(sparse$objective, plain_objective(cor(x), fitted(sparse)))
  expect_same_model(sparse, idfa(x, 2, matrix_free = FALSE, starts = 1))
})

test_that("profiled steps put the uniquenesses of copied variables on the floor", {
  x <- factor_data(25, 300, 2)
  x[, 2:12] <- x[, 1]
  fit <- function(...) suppressWarnings(idfa(x, 3, check = FALSE, ...))
  profiled <- fit()
  expect_true(profiled$converged && "profiled" %in% profiled$trace$step)
  expect_identical(unname(which(profiled$uniquenesses < 2e-6)), 1:12)
  expect_near(profiled$objective, fit(matrix_free = FALSE)$objective, 1e-6)
})
