r <- cor(swiss)
reference <- idfa(covmat = r, factors = 2)
fit_matrix <- function(covmat, ...) idfa(covmat = covmat, factors = 2, ...)

through_csv <- function(x, ...) {
  path <- withr::local_tempfile()
  write.csv(x, path, na = "")
  read.csv(path, ...)
}

test_that("a matrix is read as people keep one", {
  lower <- replace(r, upper.tri(r), NA)
  forms <- list(
    as.data.frame(r), through_csv(r), through_csv(r, row.names = 1), through_csv(lower),
    through_csv(r[6:1, ]), r[6:1, ], lower, t(lower), r * !upper.tri(r), cov.wt(swiss), cov(swiss)
  )
  for (form in forms) {
    expect_same_model(fit_matrix(form), reference)
    expect_named(fit_matrix(form)$D, names(swiss))
  }
  expect_same_model(fit_matrix(through_csv(unname(r))), reference)
  spaced <- `dimnames<-`(r, rep(list(paste("item", 1:6)), 2))
  expect_named(fit_matrix(through_csv(spaced))$D, paste("item", 1:6))
})

test_that("a labelled matrix survives a spreadsheet", {
  sheet <- through_csv(r)
  spaced <- sheet[c(1:3, NA, 4:6, NA), ]
  spaced$X[c(4, 8)] <- c("", "  ")
  foreign <- transform(sheet, X = replace(X, 1, "F\xe9condit\xe9"))
  for (form in list(sheet[c(2:7, 1)], spaced, foreign)) {
    expect_same_model(fit_matrix(form), reference)
    expect_same_model(expect_note(idfa(form, 2), "Taking `x`"), reference)
  }
  sheet$Education[[1]] <- "\u22120.66"
  expect_refusal(suppressMessages(idfa(sheet, 2)), "column", "^Column `Education` holds numbers")
})

test_that("a matrix passed as x is taken as one", {
  lower <- replace(r, upper.tri(r), NA)
  for (form in list(r, unname(cov(swiss)), through_csv(r), lower, cov.wt(swiss))) {
    expect_same_model(expect_note(idfa(form, 2), "Taking `x` as a covariance"), reference)
  }
  expect_identical(expect_silent(idfa(abs(factor_data(8, 8, 1)), 1))$n.obs, 8L)
})

test_that("asymmetry from rounding is averaged, and more is an error naming the pair", {
  rounded <- replace(r, upper.tri(r), round(r[upper.tri(r)], 3))
  expect_same_model(
    expect_note(fit_matrix(rounded), "Averaged"), fit_matrix((rounded + t(rounded)) / 2)
  )
  rounded["Catholic", "Agriculture"] <- 0.04
  expect_refusal(fit_matrix(rounded), "matrix", "`Agriculture` and `Catholic`")
  expect_refusal(suppressMessages(idfa(rounded, 2)), "matrix", "not symmetric")
})

test_that("other faults of a matrix are named", {
  expect_refusal(fit_matrix(r[, -1]), "matrix", "6 x 5")
  expect_refusal(fit_matrix(`diag<-`(r, c(0, 1, 1, 1, 1, NA))), "matrix", "`Fertility` and `Infant")
  expect_refusal(fit_matrix(replace(r, c(2, 7), NA)), "matrix", "entry for `Fertility` and `Agri")
  expect_refusal(fit_matrix(replace(r, c(2, 7), Inf)), "matrix", "no usable entry")
  expect_refusal(fit_matrix("r"), "argument", "`covmat`")
  expect_refusal(fit_matrix(list(r)), "argument", "`covmat`")
})

test_that("a singular matrix is fitted", {
  x <- factor_data(8, 12, 2)
  fit <- fit_matrix(cov(x), n.obs = 100)
  expect_same_model(fit, idfa(x, 2))
  expect_identical(fit$divergence, Inf)
  expect_output(print(fit), "singular")
})

test_that("a dependence is seen even where the last variable has little part in it", {
  x <- factor_data(50, 6, 1)
  for (part in 10^-(2:5)) {
    r <- cor(cbind(sum = x[, 1] + x[, 2] + part * x[, 6], x))
    expect_identical(fit_matrix(r)$divergence, Inf)
  }
})

test_that("an indefinite matrix is an error, or is smoothed on request", {
  skip_if_not_installed("psych")
  skip_if_not_installed("Matrix")
  burt <- psych::Harman.Burt
  expect_refusal(
    fit_matrix(burt), "indefinite", paste0(signif(min(eigen(burt)$values), 3), ".*smooth = TRUE")
  )
  nearest <- as.matrix(Matrix::nearPD(burt, corr = TRUE)$mat)
  fit <- expect_note(
    fit_matrix(burt, smooth = TRUE, n.obs = 172), format(max(abs(nearest - burt)), digits = 3)
  )
  expect_near(fit$correlation, nearest)
  expect_true(fit$converged)
  expect_null(fit$STATISTIC)
  expect_same_model(expect_silent(fit_matrix(r, smooth = TRUE)), reference)
})
