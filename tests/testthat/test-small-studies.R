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
  expect_output(print(idfa_screen(x)), 'far from the others: 7 \\(named "s7"\\)')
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
  expect_match(fit_header(fit), "only 3 residual degrees of freedom", all = FALSE)
  expect_no_match(fit_header(idfa(wide_data(24, 300, 2), 2, protect = gl(2, 12))), "so small")
  few <- wide_data(6, 300, 1)
  expect_warning(idfa(few, 3, protect = sheet$y[1:6]), "1 residual degree of freedom")
  expect_refusal(idfa(few, 0), "argument", "test without any")
})

test_that("wide results print what their user wants", {
  x <- wide_data(40, 300, 2)
  y <- x[, 1] + sin(1:40)
  fit <- idfa(x, 2, protect = y)
  expect_near(surrogate_associations(fit)$each, abs(cor(predict(fit), y)))
  expect_near(surrogate_associations(fit)$joint^2, summary(lm(y ~ predict(fit)))$r.squared)
  expect_no_match(capture_output(print(fit)), "Loadings")
  expect_output(print(fit, max_variables = 5), "Loadings")
  expect_no_match(capture_output(print(idfa_select(x, 1:2, folds = 0))), "AIC|BIC")
})

test_that("under FIML, a column with few rows is named", {
  x <- wide_data(250, 30, 5)
  x[1:242, 1] <- NA
  expect_warning(idfa(x, 5, missing = "fiml", test = FALSE), "`V1` is observed in fewer than 18")
})

test_that("in wide data, clusters are not taken for factors", {
  withr::local_seed(1)
  person <- rep(1:12, c(2:7, 7:2))
  noise <- matrix(rnorm(12 * 400), 12)[person, ] + rnorm(54 * 400, sd = 1.5)
  signal <- matrix(rnorm(54 * 2), 54) %*% matrix(rnorm(2 * 400), 2)
  recommended <- function(x, ...) idfa_select(x, 1, folds = 0, check = FALSE, ...)$recommended
  expect_gt(recommended(noise), 5)
  expect_identical(recommended(noise, cluster = person), 0L)
  expect_identical(recommended(noise + signal, cluster = person), 2L)
})

test_that("a small study is warned when nearly every variable is affected", {
  y <- rep(0:1, 6)
  x <- wide_data(12, 1000, 2) + y %o% withr::with_seed(2, rnorm(1000, sd = 8))
  expect_warning(idfa(x, 2, protect = y), "seem unaffected")
})

test_that("the recommended number leaves a test of the outcome two degrees of freedom", {
  x <- wide_data(6, 1000, 1)
  choose <- function(...) suppressWarnings(idfa_select(x, 1, protect = gl(2, 3), folds = 0, ...))
  expect_identical(choose()$recommended, 1L)
  paired <- choose(covariates = gl(3, 1, 6))
  expect_identical(c(paired$recommended, paired$suggested[["parallel"]]), 0:1)
})

test_that("the screen lists no pairs that correlate by chance in a few rows", {
  x <- withr::with_seed(1, matrix(rnorm(3000), 6))
  expect_identical(nrow(idfa_screen(x)$duplicates), 0L)
  expect_identical(nrow(idfa_screen(cbind(x, 2 * x[, 1]))$duplicates), 1L)
})

test_that("a sample that wide data hold twice is named, and equal answers are not", {
  x <- `rownames<-`(wide_data(20, 300, 1), paste0("s", 1:20))
  x[9, ] <- x[4, ]
  expect_warning(idfa(x, 1), "row s9 repeats row s4", class = "idfa_warning_suspect")
  expect_warning(idfa(unname(x), 1, subset = -1), "row 9 repeats row 4")
  expect_match(idfa_screen(x)$findings, "row 9 repeats row 4")
  expect_silent(idfa((x > 0) + 0, 1))
  x[9, 2] <- 0
  expect_silent(idfa(x, 1))
})

test_that("an outcome with a value for each column suggests that the data are transposed", {
  x <- t(wide_data(20, 300, 1))
  expect_refusal(idfa(x, 1, protect = gl(2, 10)), "argument", "fit t\\(\\) of the data")
  expect_refusal(idfa(x, 1, protect = gl(2, 9)), "argument", "for each row.$")
})

test_that("a selection warns once that most variables are affected", {
  y <- rep(0:1, 20)
  x <- wide_data(40, 500, 2) + y %o% withr::with_seed(2, rnorm(500, sd = 2))
  expect_length(capture_warnings(idfa_select(x, 1:4, protect = y, folds = 0)), 1)
})

test_that("the screen of wide data prints a few columns, without an empty one for MSA", {
  lines <- capture.output(print(idfa_screen(wide_data(20, 600, 1))))
  expect_match(lines, "top 10 of 600 columns", all = FALSE)
  expect_no_match(lines, "MSA")
})

test_that("parallel analysis of wide data counts a row as often as its frequency", {
  x <- wide_data(30, 300, 1)
  times <- rep(1:3, 10)
  rows <- rep(1:30, times)
  parallel <- function(x, ...) quietly(idfa_select(x, 1, folds = 0, check = FALSE, ...))$parallel
  for (batch in list(NULL, gl(2, 15))) {
    weighted <- parallel(x, weights = times, covariates = batch)
    expect_near(weighted[1:10, ], parallel(x[rows, ], covariates = batch[rows])[1:10, ], 1e-6)
  }
})

test_that("a sample sheet that hides the user's variable says so", {
  skip_if_not_installed("limma")
  sheet <- data.frame(group = rep(0:1, 15))
  listed <- methods::new("EList", list(E = t(log2(counts + 0.5)), targets = sheet))
  group <- gl(2, 15)
  expect_message(idfa(listed, 1, protect = ~group, assay = "E"), "`group` from the sample sheet")
  expect_message(idfa(listed, 1, protect = group, assay = "E"), "`group` from the sample sheet")
  group <- factor(sheet$group)
  expect_silent(idfa(listed, 1, protect = ~group, assay = "E"))
})

test_that("the bootstrap of wide data does not advise intervals that such data lack", {
  x <- wide_data(40, 120, 1)
  fit <- idfa(x, 1, covariates = gl(10, 4))
  expect_warning(idfa_bootstrap(fit, x, replicates = 4, seed = 1), "as `cluster`.$")
})

test_that("runs that were cut short are not printed as local optima", {
  fit <- suppressWarnings(idfa(wide_data(30, 150, 1), 3, max_iter = 1, starts = 5))
  expect_gt(nrow(fit$optima), 1)
  expect_no_match(fit_header(fit), "local optima")
})

test_that("the print says when the surrogate variables explain most of the outcome", {
  withr::local_seed(1)
  y <- rep(0:1, 15)
  printed <- function(shift) {
    x <- (rnorm(30) + shift * y) %o% rnorm(400) + rnorm(30 * 400)
    gsub("\\s+", " ", capture_output(print(expect_silent(idfa(x, 1, protect = y)))))
  }
  expect_match(printed(2.5), "predict y with an R-squared of 0.[56]")
  expect_no_match(printed(0), "R-squared")
})

test_that("the screen of wide data sorts rows whose p-values are all 1, and counts every suspect", {
  x <- wide_data(8, 6000, 1)
  x[1, ] <- 5 * x[1, ]
  squares <- rowSums(scale(x)^2)
  expect_identical(idfa_screen(x)$outliers$row, order(-squares))
  x[, 1:25] <- 0
  expect_output(print(idfa_screen(x)), "V10 and 15 more \\(constant\\)")
})

test_that("clusters are no factors in sparse data either", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  person <- rep(1:12, each = 5)
  x <- pmax(matrix(rnorm(7200), 12)[person, ] + rnorm(36000), 0.5) - 0.5
  x <- x[, colSums(x > 0) > 1]
  choose <- function(x) idfa_select(x, 1, cluster = person, folds = 0, check = FALSE)
  sparse <- choose(Matrix::Matrix(x, sparse = TRUE))
  expect_identical(sparse$recommended, 0L)
  expect_equal(sparse$parallel, choose(x)$parallel, tolerance = 1e-3)
})

test_that("a selection does not warn of fits that it only compares", {
  withr::local_seed(8)
  visits <- data.frame(subject = gl(5, 4), time = gl(4, 1, 20))[1:18, ]
  x <- matrix(rnorm(10800), 18) + rnorm(18) %o% rnorm(600)
  expect_no_warning(choice <- suppressMessages(
    idfa_select(x, c(1, 9), data = visits, protect = ~time, covariates = ~subject)
  ))
  expect_identical(choice$recommended, 1L)
  expect_output(print(choice$fits[["9"]]), "CAUTION: a test has only")
})
