wide_data <- function(n, p, k, seed = 1) {
  withr::local_seed(seed)
  matrix(rnorm(n * k), n) %*% matrix(rnorm(k * p, sd = 0.7), k) + rnorm(n * p)
}
counts <- withr::with_seed(1, {
  matrix(rnbinom(18000, mu = exp(rnorm(30, 0, 0.4)) %o% exp(rnorm(600, 4.5, 1.2)), size = 20), 30)
})

test_that("the screen names a far sample of wide data, and no other", {
  x <- `rownames<-`(wide_data(40, 300, 1), paste0("s", 1:40))
  expect_length(idfa_screen(x)$far, 0)
  x[7, ] <- x[7, ] + 3 * sin(1:300)
  expect_identical(idfa_screen(x)$far, c(s7 = 7L))
  expect_output(print(idfa_screen(x)), "far from the others: s7")
})

test_that("counts are told in any wide input, whole or not, and their logarithms pass", {
  expect_warning(idfa(counts, 1), "raw counts")
  expect_warning(idfa(counts / rowSums(counts) * 1e6, 1), "raw counts")
  expect_match(idfa_screen(counts)$findings, "raw counts", all = FALSE)
  expect_silent(idfa(log2(counts + 0.5), 1))
})

test_that("voom's weights are said to be unused, and a DGEList is shown the way", {
  skip_if_not_installed("limma")
  expect_message(idfa(limma::voom(t(counts)), 1), "weights are not used") |> suppressMessages()
  listed <- structure(list(counts = t(counts)), class = "DGEList")
  expect_refusal(idfa(listed, 1, protect = ~group), "argument", "cpm\\(d, log = TRUE\\)")
})

test_that("a small study raises no false alarm, and is told when nothing is left to test with", {
  sheet <- data.frame(y = rep(0:1, 6), pair = gl(6, 2))
  for (seed in 1:6) {
    x <- wide_data(12, 400, 2, seed) + sheet$y %o% wide_data(1, 400, 1, seed + 9)[1, ] / 3
    fit <- expect_silent(idfa(x, 2, data = sheet, protect = ~y, covariates = ~pair))
  }
  expect_match(describe_size(fit), "12 observations, which count as 6")
  few <- wide_data(6, 300, 1)
  expect_warning(idfa(few, 3, protect = sheet$y[1:6]), "1 residual degree of freedom")
  expect_refusal(idfa(few, 0), "argument", "test without any")
})

test_that("wide results print what their user wants", {
  x <- wide_data(40, 300, 2)
  y <- x[, 1] + sin(1:40)
  fit <- idfa(x, 2, protect = y)
  expect_near(surrogate_associations(fit), abs(cor(predict(fit), y)))
  expect_no_match(capture_output(print(fit)), "Loadings")
  expect_output(print(fit, max_variables = 5), "Loadings")
  expect_no_match(capture_output(print(idfa_select(x, 1:2, folds = 0))), "AIC|BIC")
})

test_that("under FIML, a column with few rows is named", {
  x <- wide_data(250, 30, 5)
  x[1:242, 1] <- NA
  expect_warning(idfa(x, 5, missing = "fiml", test = FALSE), "`V1` is observed in fewer than 18")
})
