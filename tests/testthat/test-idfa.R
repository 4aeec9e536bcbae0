test_that("idfa() can replace factanal()", {
  shared <- setdiff(names(formals(factanal)), "...")
  expect_identical(names(formals(idfa))[seq_along(shared)], shared)
  for (rotation in c("none", "varimax", "promax")) {
    fit <- idfa(covmat = Harman74.cor, factors = 4, rotation = rotation)
    peer <- factanal(covmat = Harman74.cor, factors = 4, rotation = rotation)
    expect_true(all(names(peer) %in% names(fit)))
    expect_s3_class(fit$loadings, "loadings")
    expect_identical(dimnames(fit$loadings), dimnames(peer$loadings))
    expect_near(fit$loadings, peer$loadings, 1e-3)
    expect_near(fit$uniquenesses, peer$uniquenesses, 1e-3)
    same <- c("STATISTIC", "PVAL", "dof", "n.obs", "factors", "method", "correlation", "converged")
    expect_equal(fit[same], peer[same], tolerance = 1e-6)
    expect_equal(fit$criteria["objective"], peer$criteria["objective"], tolerance = 1e-7)
  }
  expect_near(fit$divergence, 0.85541073)
})

test_that("lower = 0.005 reproduces factanal at its floor", {
  fit <- idfa(swiss, 3, lower = 0.005, starts = 1)
  peer <- factanal(swiss, 3)
  expect_near(fit$uniquenesses, peer$uniquenesses, 1e-3)
  expect_identical(fit$heywood, names(which(peer$uniquenesses < 0.0051)))
  expect_identical(min(fit$uniquenesses), 0.005)
})

test_that("the fields agree with each other and with the data", {
  x <- factor_data(80, 8, 2) * rep(10^(1:8 - 4), each = 80)
  fit <- idfa(x, 2)
  expect_near(fit$divergence, plain_divergence(cor(x), fitted(fit)))
  expect_near(fit$objective, plain_objective(cor(x), fitted(fit)))
  expect_equal(diag(model_matrix(fit)), unname(apply(x, 2, var)), tolerance = 1e-7)
  expect_equal(fit$center, colMeans(x))
  expect_near(fit$communalities + fit$uniquenesses, 1, 1e-7)
  expect_near(crossprod(fit$H, fit$H / fit$D)[1, 2], 0)
  expect_identical(fit$trace$iteration, 0:fit$iterations)
  expect_identical(fit$trace$divergence[[fit$iterations + 1]], fit$divergence)
})

test_that("it converges where factanal fails", {
  fit <- idfa(USJudgeRatings, 2)
  expect_true(fit$converged)
  expect_near(fit$divergence, 2.87818886)
})

test_that("a boundary optimum has an exact zero that satisfies the sign condition", {
  r <- rbind(c(1, 0.8, 0.7), c(0.8, 1, 0.4), c(0.7, 0.4, 1))
  fit <- expect_silent(idfa(covmat = r, factors = 1))
  expect_identical(fit$uniquenesses[[1]], 0)
  expect_identical(fit$heywood, "V1")
  expect_near(fit$divergence, 0.07508222)

  for (k in 3:5) {
    fit <- idfa(mtcars, k)
    precision <- solve(fitted(fit))
    slope <- diag(precision - precision %*% cor(mtcars) %*% precision)
    expect_near(slope[fit$D > 0], 0, 1e-5)
    expect_true(all(slope[fit$D == 0] > 0))
    expect_lt(fit$iterations, 150)
  }
})

test_that("the objective never rises", {
  for (x in list(mtcars, USJudgeRatings, factor_data(20, 150, 2))) {
    for (k in 1:5) expect_lt(max(diff(idfa(x, k, rotation = "none")$trace$objective)), 1e-9)
  }
})

test_that("the model does not depend on the variables' units or order", {
  for (x in list(as.matrix(mtcars), factor_data(25, 120, 3))) {
    fit <- idfa(x, 4)
    scaled <- x * rep(c(1e8, 1e-8, rep(1, ncol(x) - 2)), each = nrow(x))
    expect_same_model(idfa(scaled, 4), fit, 1e-5)
    expect_near(idfa(x[, rev(colnames(x))], 4)$loadings[colnames(x), ], fit$loadings, 1e-5)
  }
})

test_that("a fit that stops early warns, and says what to do", {
  fit <- expect_caution(idfa(mtcars, 2, max_iter = 2), "convergence", "Raise `max_iter`")
  expect_false(fit$converged)
  expect_output(print(fit), "NOT CONVERGED")
  expect_caution(idfa(attitude, 1, tol = 0, starts = 1), "convergence", "stationarity")
})

test_that("negative degrees of freedom are fitted, with a warning", {
  for (k in 4:5) {
    fit <- expect_caution(idfa(swiss, k, check = FALSE), "unidentified", "not identified")
    expect_true(fit$converged)
    expect_null(fit$STATISTIC)
  }
  expect_near(fit$divergence, 0)
})

test_that("impossible requests are refused", {
  for (factors in list(0, 1.5, NA, "2", 1:2, Inf, NULL)) {
    expect_refusal(idfa(mtcars, factors), "argument", "`factors` must be a whole number")
  }
  expect_refusal(idfa(mtcars), "argument", "`factors` is missing")
  expect_refusal(idfa(mtcars, 11), "argument", "below the number of variables")
  expect_refusal(idfa(mtcars[1:4, 1:7], 3), "rows", "at least 5 observations")
  expect_refusal(idfa(mtcars[0, ], 1), "rows", "no rows")
  expect_refusal(idfa(factors = 1), "argument", "nothing to fit")
  expect_refusal(idfa(mtcars, 1, method = "fastest"), "argument", "`method`")
  expect_refusal(idfa(covmat = harman, factors = 1, scores = "Bartlett"), "argument", "raw data")
  expect_refusal(idfa(covmat = harman, factors = 1, cor = "spearman"), "argument", "spearman")
  expect_refusal(idfa(covmat = harman, factors = 1, subset = 1:3), "argument", "`subset`")
  for (n in list(-1, "9", Inf, 1:2)) {
    expect_refusal(idfa(covmat = harman, factors = 1, n.obs = n), "argument", "`n.obs`")
  }
})

test_that("arguments without effect are not ignored silently", {
  expect_caution(idfa(mtcars, 1, covmat = harman), "ignored", "`x` is ignored")
  expect_caution(idfa(mtcars, 1, data = mtcars), "ignored", "`data` is ignored")
  expect_caution(idfa(mtcars, 1, n.obs = 50), "ignored", "32 observations")
  expect_caution(
    idfa(covmat = Harman74.cor, factors = 1, n.obs = 50), "ignored", "145 observations"
  )
})

test_that("work that cannot fit in memory is refused at once", {
  expect_refusal(
    idfa(factor_data(10, 3000, 1), 1, starts = 2e9), "memory", "fewer `factors` or `starts`"
  )
  withr::local_options(idfa.max_memory = 1e6)
  expect_refusal(idfa(factor_data(10, 300, 1), 1, matrix_free = FALSE), "memory", "limit is 1 MB")
  expect_refusal(idfa(covmat = diag(300), factors = 1), "memory", "300 x 300")
})

test_that("progress is shown on request only", {
  expect_silent(idfa(mtcars, 2))
  expect_message(
    idfa(mtcars, 2, starts = 1, verbose = TRUE), "Start 1",
    class = "idfa_message_progress"
  )
})

test_that("a long fit can be interrupted", {
  skip_if_not_installed("callr")
  skip_unless_installed_copy()
  is_interrupted <- function(code, milliseconds) {
    session <- callr::r_session$new()
    withr::defer(session$kill())
    session$run(function() idfa::idfa(datasets::mtcars, 1)$factors)
    begun <- withr::local_tempfile()
    session$call(function(code, begun) {
      file.create(begun)
      tryCatch(eval(code), interrupt = function(e) "interrupted")
    }, list(code, begun))
    for (i in 1:600) if (!file.exists(begun)) Sys.sleep(0.1)
    Sys.sleep(1)
    session$interrupt()
    session$poll_process(milliseconds) == "ready" && identical(session$read()$result, "interrupted")
  }
  # A shell's background job ignores the signal, and R may inherit that.
  skip_if_not(is_interrupted(quote(repeat sqrt(2)), 5000), "R itself takes no interrupts here")
  expect_true(is_interrupted(quote(idfa::idfa(datasets::mtcars, 3, starts = 1e7)), 60000))
})
