test_that("the search reaches the best optimum, and lists the others", {
  fit <- idfa(covmat = harman, factors = 7)
  peer <- withr::with_seed(1, factanal(covmat = harman, factors = 7, nstart = 20))
  expect_lt(fit$divergence, peer$criteria[["objective"]] / 2 + 1e-8)
  expect_near(fit$divergence, idfa(covmat = harman, factors = 7, starts = 200, seed = 7)$divergence)
  expect_gt(nrow(fit$optima), 1)
  expect_identical(fit$optima$divergence[[1]], fit$divergence)
  expect_false(is.unsorted(fit$optima$divergence, strictly = TRUE))
  expect_output(print(fit), paste("Best of", nrow(fit$optima), "local optima"))
})

test_that("it finds optima that one start misses", {
  gaps <- vapply(1:25, function(seed) {
    x <- factor_data(60, 14, 2, seed)
    divergence <- function(...) idfa(x, 4, rotation = "none", check = FALSE, ...)$divergence
    c(one = divergence(starts = 1), search = divergence()) - divergence(starts = 300, seed = 7)
  }, numeric(2))
  expect_gte(sum(gaps["one", ] > 1e-3), 5)
  expect_lt(max(gaps["search", ]), 1e-8)
})

test_that("`starts` fixes the number of runs, and agreement keeps the default small", {
  for (starts in c(1L, 7L)) {
    expect_identical(sum(idfa(mtcars, 4, starts = starts)$optima$count), starts)
  }
  runs <- function(k) sum(idfa(covmat = harman, factors = k)$optima$count)
  expect_lt(runs(1), runs(7))
})

test_that("a call gives one answer, and leaves R's random numbers alone", {
  withr::local_seed(1)
  before <- .Random.seed
  fit <- idfa(mtcars, 4, rotation = "geominQ")
  expect_identical(.Random.seed, before)
  withr::local_seed(2, .rng_kind = "L'Ecuyer-CMRG")
  expect_identical(idfa(mtcars, 4, rotation = "geominQ"), fit)
  rm(".Random.seed", envir = globalenv())
  idfa(mtcars, 2, rotation = "geominQ")
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(RNGkind()[[1]], "L'Ecuyer-CMRG")
})

test_that("a given start is used as it is", {
  best <- idfa(mtcars, 3)
  for (start in list(best, best[c("H", "D")], best$uniquenesses, rev(best$uniquenesses))) {
    fit <- idfa(mtcars, 3, start = start)
    expect_near(fit$trace$divergence[[1]], best$divergence)
    expect_identical(fit$optima$count, 1L)
  }
  expect_identical(sum(idfa(mtcars, 3, start = matrix(c(0.2, 0.8), 11, 2, TRUE))$optima$count), 2L)
  expect_lt(idfa(mtcars, 4, start = best)$divergence, best$divergence)
})

test_that("a resumed fit equals an uninterrupted one", {
  run <- function(...) unconverged(idfa(attitude, 2, method = "aml", tol = 0, ...))
  expect_same_model(run(start = run(max_iter = 6), max_iter = 4), run(max_iter = 10), 1e-10)
})

test_that("unusable starts are refused", {
  refused <- function(start, pattern) {
    expect_refusal(idfa(swiss, 2, start = start), "start", pattern)
  }
  refused(rep(0.5, 5), "each of the 6")
  refused(c(NA, rep(0.5, 5)), "finite")
  refused(mean, "finite numbers")
  refused(rep(2, 6), "from 0 to 1")
  refused(rep(0, 6), "singular")
  refused(list(H = diag(6)[, 1:2]), "list\\(H")
  refused(list(H = matrix(1, 6, 2), D = rep(1, 6)), "linearly independent")
  refused(list(H = diag(6)[, 1:2], D = rep(-1, 6)), "at least 0")
  refused(idfa(mtcars, 2), "lacks `Fertility`")
})
