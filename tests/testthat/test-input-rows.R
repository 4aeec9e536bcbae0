gappy <- attitude
gappy[c(3, 8), 2] <- NA
gappy[20, ] <- NA

test_that("dropped rows are counted, and scores keep their positions", {
  fit <- expect_note(
    idfa(gappy, 2, scores = "regression", missing = "listwise"), "1 empty row and 2 rows with"
  )
  complete <- idfa(attitude[-c(3, 8, 20), ], 2, scores = "regression")
  expect_same_model(fit, complete)
  expect_identical(which(is.na(fit$scores[, 1])), c(3L, 8L, 20L))
  expect_near(fit$scores[-c(3, 8, 20), ], complete$scores)
  expect_output(print(fit), "Dropped 1 empty row")
  expect_identical(expect_note(idfa(gappy, 2), "1 empty row\\.")$n.obs, 29L)
})

test_that("na.action decides otherwise if asked", {
  rows <- function(action) {
    nrow(suppressMessages(idfa(gappy, 2, scores = "Bartlett", na.action = action))$scores)
  }
  expect_identical(c(rows(na.omit), rows("na.exclude"), rows(na.pass)), c(27L, 30L, 30L))
  expect_refusal(rows(na.fail), "rows", "`na.action` stopped")
  expect_refusal(rows(function(x) x[1:5, ]), "argument", "`na.action`")
})

test_that("subset takes conditions, numbers and names", {
  expected <- idfa(swiss[swiss$Catholic < 90, ], 2)
  keep <- swiss$Catholic < 90
  expect_same_model(idfa(swiss, 2, subset = Catholic < 90), expected)
  expect_same_model(idfa(~., 2, swiss, subset = Catholic < 90), expected)
  for (subset in list(keep, which(keep), -which(!keep), rownames(swiss)[keep])) {
    expect_same_model(idfa(as.matrix(swiss), 2, subset = subset), expected)
  }
  for (subset in list(TRUE, 1:100, "nowhere", c(-1, 1))) {
    expect_refusal(idfa(swiss, 2, subset = subset), "argument", "`subset`")
  }
})

test_that("subset is read where it was written, whatever passes it on", {
  limit <- 20
  wrapper <- function(...) idfa(...)
  sizes <- function(limit) {
    c(
      wrapper(mtcars[1:7], 1, subset = mpg > limit)$n.obs,
      lapply(list(as.matrix(mtcars[1:7])), wrapper, 1, subset = mpg > limit)[[1]]$n.obs
    )
  }
  expect_identical(sizes(15), rep(sum(mtcars$mpg > 15), 2))
  expect_refusal(idfa(mtcars[1:7], 1, subset = gear > 3), "column", "`gear > 3`")
})

test_that("a column of weights is not analysed, unless a formula names it", {
  x <- cbind(attitude, n = rep(1:3, 10) / 2)
  expected <- idfa(attitude, 2, weights = x$n)
  expect_same_model(expect_note(idfa(x, 2, weights = n), "Left out `n`"), expected)
  expect_same_model(expect_note(idfa(~., 2, x, weights = x$n), "Left out `n`"), expected)
  expect_length(idfa(~ . + n, 2, x, weights = n)$D, 8)
})

test_that("whole weights equal repeating the rows", {
  weights <- rep_len(c(2, 0, 1, 3), 60)
  rows <- rep(1:60, weights)
  same <- function(x, ...) {
    fit <- idfa(x, 2, weights = weights, weight_type = "frequency", ...)
    repeated <- idfa(x[rows, ], 2, check = FALSE, ...) # wide data warn of repeated rows
    expect_same_model(fit, repeated)
    expect_equal(
      fit[c("n.obs", "D", "center", "STATISTIC")],
      repeated[c("n.obs", "D", "center", "STATISTIC")],
      tolerance = 1e-6
    )
  }
  x <- factor_data(60, 8, 2)
  same(x)
  same(factor_data(60, 120, 2))
  same(round(x), cor = "spearman")
  same(with_gaps(x, 0.04), missing = "pairwise")
  same(with_gaps(x, 0.04), missing = "fiml")
  by_formula <- idfa(~ . - w, 2, data.frame(x, w = weights), weights = w, weight_type = "frequency")
  expect_same_model(by_formula, idfa(x[rows, ], 2))
})

test_that("other weights follow cov.wt(), and have no test of normal theory", {
  weights <- seq(0.5, 2, length.out = 30)
  fit <- idfa(attitude, 2, weights = weights)
  expect_equal(fit$D, idfa(covmat = cov.wt(attitude, weights), factors = 2)$D, tolerance = 1e-6)
  plain <- update(fit, robust = FALSE)
  expect_null(plain$STATISTIC)
  expect_output(print(plain), "weights\\s+are\\s+not\\s+frequencies")
  expect_refusal(idfa(attitude, 2, weights = 1:3), "argument", "each of the 30 rows")
  expect_refusal(idfa(attitude, 2, weights = c(1, -1, 3:30)), "argument", "row 2")
  expect_refusal(idfa(attitude, 2, weights = c(NA, 2:30)), "argument", "row 1")
})
