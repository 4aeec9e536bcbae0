clean <- idfa(attitude, 2, scores = "regression")

expect_reads_as_clean <- function(x) {
  fit <- idfa(x, 2)
  expect_same_model(fit, clean)
  expect_near(predict(fit, x), clean$scores, 1e-6)
}

with_column <- function(values) {
  x <- attitude
  x$odd <- values
  x
}

test_that("every kind of table gives the same fit and scores", {
  expect_reads_as_clean(as.matrix(attitude))
  expect_reads_as_clean(sapply(attitude, as.integer))
  expect_reads_as_clean(ts(attitude))
  expect_reads_as_clean(as.table(as.matrix(attitude)))
  expect_reads_as_clean(data.frame(attitude[1:2], block = I(as.matrix(attitude[3:7]))))
  expect_reads_as_clean(transform(attitude, rating = scale(rating), raises = ts(raises)))
  for (package in c("tibble", "data.table", "Matrix", "bit64")) skip_if_not_installed(package)
  expect_reads_as_clean(tibble::as_tibble(attitude))
  expect_reads_as_clean(data.table::as.data.table(attitude))
  expect_reads_as_clean(Matrix::Matrix(as.matrix(attitude)))
  expect_reads_as_clean(transform(attitude, rating = bit64::as.integer64(rating)))
})

test_that("names may be absent, repeated, spaced or non-ASCII", {
  expect_reads_as_clean(unname(as.matrix(attitude)))
  names <- c("two words", "gr\u00f6\u00dfe", "\u5e74\u9f62", "", "1st", NA, "a|b")
  expect_reads_as_clean(stats::setNames(attitude, names))
  expect_named(idfa(stats::setNames(attitude, names), 2)$D, replace(names, c(4, 6), c("V4", "V6")))
  repeated <- stats::setNames(attitude, rep(c("a", "b"), length.out = 7))
  expect_named(expect_note(idfa(repeated, 2), "repeats")$D, make.unique(names(repeated)))
  suppressMessages(expect_reads_as_clean(repeated))
  expect_near(predict(idfa(unname(as.matrix(attitude)), 2), attitude), clean$scores)
})

test_that("logical and ordered columns are read by value and by level", {
  high <- attitude$rating > 65
  expect_same_model(idfa(with_column(high), 2), idfa(with_column(as.numeric(high)), 2))
  codes <- findInterval(attitude$rating, c(0, 55, 70))
  levels <- c("low", "mid", "high")
  x <- with_column(ordered(levels[codes], levels))
  fit <- idfa(x, 2, scores = "regression", cor = "pearson")
  expect_same_model(fit, idfa(with_column(codes), 2))
  top <- codes == 3
  expect_near(predict(fit, droplevels(x[top, ])), fit$scores[top, ])
  expect_near(predict(fit, with_column(levels[codes])), fit$scores)
  expect_refusal(
    predict(fit, with_column("huge")), "column", "`odd` holds levels not seen before \\(\"huge\""
  )
})

test_that("SPSS user-missing codes are missing", {
  skip_if_not_installed("haven")
  x <- attitude
  x$rating <- haven::labelled_spss(replace(x$rating, 1, 999), c(refused = 999), na_values = 999)
  x$raises <- haven::labelled_spss(replace(x$raises, 2, -8), na_range = c(-Inf, 0))
  x$advance <- haven::labelled(x$advance, c(none = 0))
  fit <- expect_note(idfa(x, 2, missing = "listwise"), "Dropped 2 rows")
  expect_same_model(fit, idfa(attitude[-(1:2), ], 2))
  reversed <- ~ I(100 - rating) + scale(raises) + learning + complaints
  complete <- idfa(reversed, 1, attitude[-(1:2), ])
  expect_same_model(suppressMessages(idfa(reversed, 1, x, missing = "listwise")), complete)
  expect_near(predict(fit, x[1, ]), predict(fit, transform(attitude[1, ], rating = NA)))
})

test_that("a column without a sure reading is named, with its fault", {
  refused <- function(values, pattern) {
    expect_refusal(idfa(with_column(values), 2), "column", paste("`odd`", pattern))
  }
  refused(rep(c("yes", "no"), 15), "holds text .*ordered")
  refused(factor(rep(c("a", "b"), 15)), "holds an unordered factor")
  refused(Sys.Date() + 1:30, "holds dates")
  refused(Sys.time() + 1:30, "holds dates")
  refused(as.list(1:30), "holds a list")
  refused(paste(1:30, 2.5, 7, sep = ";"), "holds whole rows of a table .*`sep`")
  refused(complex(30), "holds values of type complex")
  refused(c(Inf, 1:29), "has infinite")
  refused(0.1, "is constant")
  refused(0, "is constant")
  refused(NA, "is entirely missing")
  refused(1e200 * sin(1:30), "is too large or too small")
  refused(1e-200 * sin(1:30), "is too large or too small")
  for (text in c("3,5", "1 234", "n/a")) {
    refused(c(text, 1:29), paste0('holds numbers stored as text \\("', text))
    refused(factor(c(text, 1:29)), "holds numbers stored as text")
  }
  expect_refusal(
    idfa(cbind(iris, a = "x", b = "y"), 1), "column", "`Species` holds.*`a` and `b` hold text"
  )
  expect_refusal(idfa(as.matrix(iris), 1), "column", "`Species` holds text")
  expect_refusal(idfa(1:10, 1), "argument", "a matrix or data frame")
  expect_refusal(idfa(attitude[0], 1), "column", "no columns")
})

test_that("dependent columns are named set by set", {
  x <- transform(attitude, total = rating + raises + advance, copy = learning)
  expect_refusal(idfa(x, 2), "dependent", "`rating`, `raises`, `advance` and `total`")
  expect_refusal(idfa(x, 2), "dependent", "`learning` and `copy`")
  expect_refusal(idfa(idfa_moments(x), 2), "dependent", "`total`")
  x[1, 2] <- NA
  expect_refusal(idfa(x[-9], 2, missing = "fiml"), "dependent", "`total`")
  expect_refusal(idfa(x[-9], 2, missing = "pairwise"), "dependent", "`total`")
  expect_refusal(idfa(x[-1, -9], 2, cor = "spearman"), "dependent", "`total`")
  expect_refusal(idfa(with_column(log(attitude$raises)), 2, cor = "spearman"), "dependent", "`odd`")
  few <- factor_data(8, 12, 1)
  expect_same_model(idfa(rbind(few, few), 1), idfa(few, 1))
})

test_that("a column that counts the rows gets a warning", {
  path <- withr::local_tempfile()
  write.csv(attitude[-c(2, 9), ], path)
  expect_caution(idfa(read.csv(path), 2), "counter", "`X` seems")
  expect_caution(idfa(with_column(101:130), 2), "counter", "`odd`")
  expect_caution(idfa(cbind(attitude, subject_id = (1:30 * 7) %% 31), 2), "counter", "`subject_id`")
  expect_caution(idfa(idfa_moments(with_column(1:30)), 2), "counter", "`odd`")
  expect_silent(idfa(attitude[order(attitude$rating), ], 2))
})

test_that("formulas pick and transform columns", {
  expect_same_model(idfa(~ . - id, 2, cbind(attitude, id = "a")), clean)
  fit <- idfa(~ log(mpg) + scale(hp) + wt + qsec, 1, mtcars, scores = "regression")
  expect_same_model(fit, idfa(with(mtcars, cbind(log(mpg), hp, wt, qsec)), 1))
  expect_equal(predict(fit, mtcars[1:2, ]), fit$scores[1:2, , drop = FALSE])
  expect_refusal(predict(fit, mtcars[-1]), "column", "`mpg` is missing")
  expect_identical(with(attitude, idfa(~ rating + raises + advance, 1))$n.obs, 30L)
  expect_refusal(idfa(mpg ~ wt + hp, 1, mtcars), "argument", "no left side")
  expect_refusal(idfa(~ mpg * wt, 1, mtcars), "argument", "sum of variables")
  expect_refusal(idfa(~ mpg + absent, 1, mtcars), "column", "`absent`")
  expect_refusal(idfa(~., 1), "argument", "needs `data`")
})

test_that("a formula keeps the constants it used, and takes any number of columns", {
  shifted <- function(shift) idfa(~ mpg + log(disp + shift) + hp + wt, 1, mtcars)
  fit <- shifted(1)
  expect_equal(predict(fit, cbind(mtcars, unused = 0)), predict(fit))
  wide <- factor_data(10, 20000, 1)
  expect_same_model(idfa(~ . - v1, 1, as.data.frame(wide)), idfa(wide[, -1], 1))
})

test_that("numbers and ordered factors are never confused", {
  items <- round(attitude / 20) - 1
  graded <- as.data.frame(lapply(items, ordered, levels = -1:5))
  fit <- idfa(graded, 1, cor = "pearson")
  expect_equal(predict(fit, items), predict(fit))
  expect_equal(predict(fit, as.matrix(items)), predict(fit))
  expect_refusal(predict(fit, items + 10), "column", "levels not seen before")
  expect_refusal(predict(idfa(items, 1, cor = "pearson"), graded), "column", "the fit had numbers")
  expect_refusal(idfa_moments(list(items, graded[30:1, ])), "partition", "different levels")
})

test_that("a constant column is refused, though its sum cannot be held exactly", {
  for (value in c(0.1, 1 / 3, -1e9 - 0.7)) {
    x <- cbind(factor_data(1200, 6, 1), same = value)
    gapped <- replace(x, cbind(1:20, 7), NA)
    weights <- withr::with_seed(1, runif(1200))
    refused <- function(...) expect_refusal(idfa(..., factors = 1), "column", "`same`.*constant")
    refused(x)
    refused(x, weights = weights)
    refused(x, matrix_free = TRUE)
    refused(gapped, missing = "fiml")
    refused(gapped, missing = "pairwise", weights = weights)
    refused(c(idfa_moments(x[1:501, ]), idfa_moments(x[-(1:501), ])))
    skip_if_not_installed("Matrix")
    refused(Matrix::Matrix(x * (x > 0 | col(x) == 7), sparse = TRUE))
    refused(Matrix::Matrix(x * (x > 0 | col(x) == 7), sparse = TRUE), matrix_free = TRUE)
  }
})

test_that("invalid text in levels and labels is converted on reading", {
  skip_if_not(l10n_info()[["UTF-8"]])
  items <- likert_data(200, 6, 1)
  words <- c("\xe9gal", "peu", "assez", "tr\xe8s", "tout")
  x <- list2DF(lapply(items, function(z) structure(ordered(words[z], words), label = "\xe9t\xe9")))
  x$v6 <- structure(items$v6, labels = setNames(1:5, words), class = "haven_labelled")
  fit <- expect_silent(idfa(x, 1, cor = "pearson"))
  expect_identical(fit$labels[["v1"]], "<e9>t<e9>")
  expect_near(predict(fit, x, "sum", key = list(a = c("-v1", "-v6"))), 12 - items$v1 - items$v6)
  expect_output(print(idfa_screen(x)), "200")
  adjusted <- quietly(idfa(items[1:5], 1, covariates = x$v6))
  expect_same_model(adjusted, quietly(idfa(items[1:5], 1, covariates = factor(items$v6))))
})
