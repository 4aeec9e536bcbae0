x <- keyed_data(pair = 0)

test_that("a key is a list, a matrix or a fit, and only its columns are read", {
  fit <- idfa(cbind(x, note = "text", id = 1:400), key = three_scales)
  expect_named(fit$D, names(x))
  expect_near(coef(idfa(x, key = idfa_reliability(fit)$key)), coef(fit), 1e-6)
  whole <- idfa(x, key = idfa_reliability(fit)$key, orthogonal = TRUE)
  expect_identical(colnames(whole$loadings), c("a", "b", "c", "total"))
  expect_near(coef(idfa(~., data = x, key = three_scales)), coef(fit), 1e-6)
  expect_refusal(idfa(~ q1 + q5, data = x, key = three_scales[1]), "argument", "`q5` is in no")
  expect_near(coef(idfa(data = x, key = three_scales)), coef(fit), 1e-6)
  expect_identical(update(fit, correlated = cbind(c("q1", "q2"), "q5"))$dof, fit$dof - 2)
  expect_near(coef(idfa(covmat = cov(x), key = three_scales)), coef(fit), 1e-6)

  explored <- idfa_label(idfa(x[1:200, ], 3), c("u", "v", "w"), c(q1 = "first"), reflect = "v")
  confirmed <- idfa(x[201:400, ], key = explored)
  expect_identical(confirmed$hypothesis$key, suggested_key(explored)[, 1:3])
  expect_gt(min(diag(congruence(confirmed$loadings, explored$loadings))), 0.85)
  expect_identical(confirmed$labels, c(q1 = "first"))
  paired <- idfa(x, key = three_scales, correlated = c("q5", "q1"), orthogonal = TRUE)
  expect_identical(idfa(x, key = paired)$hypothesis, paired$hypothesis)
})

test_that("a fit says when its rows suggested the key, and not when rows recur by chance", {
  explored <- idfa(x[1:200, ], 3)
  expect_output(print(idfa(x[200:1, ], key = explored)), "these are the rows that suggested")
  whole <- idfa(x, key = explored)
  expect_near(whole$hypothesis$explored, 200, 5)
  expect_output(print(update(whole, orthogonal = TRUE)), "rows are those that suggested")
  expect_null(update(whole, x[201:400, ])$hypothesis$explored)
  expect_identical(idfa(covmat = cor(x[1:200, ]), key = explored)$hypothesis$explored, Inf)

  withr::local_seed(1)
  for (shares in list(c(0.5, 0.5), c(0.7, 0.2, 0.1))) {
    for (n in c(300, 3000)) {
      coarse <- cut_to(scale_data(2 * n, 2, 5), shares)
      explored <- suppressMessages(idfa(coarse[1:n, ], 2))
      expect_null(suppressMessages(idfa(coarse[-(1:n), ], key = explored))$hypothesis$explored)
      expect_gt(suppressMessages(idfa(coarse[1:n, ], key = explored))$hypothesis$explored, n / 2)
    }
  }
})

test_that("a model that is not identified is refused, with its cause", {
  refused <- function(cause, ...) {
    expect_error(idfa(x, ...), cause, class = "idfa_error_unidentified")
  }
  two <- c(three_scales[1], list(short = c("q5", "q6")))
  expect_identical(idfa(x, key = two)$dof, 8)
  refused("`short` has too few", key = two, orthogonal = TRUE)
  refused("`short` has too few", key = two[2])
  refused("`q5` with `q6`.*`short`", key = two, correlated = c("q5", "q6"))
  refused("`g` has all.*orthogonal = TRUE", key = c(list(g = names(x)), three_scales))
  bifactor <- c(list(g = names(x)), two)
  refused("`short`.*`correlated`", key = bifactor, orthogonal = TRUE)
  expect_s3_class(idfa(x, key = bifactor[1:2], orthogonal = TRUE, correlated = two$short), "idfa")
  refused("`q1` is a scale by itself", key = c(three_scales, one = "q1"))
  refused("Every scale has one", key = list(a = "q1", b = "q2"))
})

test_that("arguments that do not suit a key are refused by name", {
  refused <- function(call, cause) expect_error(call, cause, class = "idfa_error_argument")
  refused(idfa(x, 3, key = three_scales), "`factors`")
  refused(idfa(x, three_scales), "key =")
  refused(idfa(x, key = three_scales, rotation = "varimax"), "`rotation`")
  refused(idfa(x, key = three_scales, start = rep(0.5, 12)), "`start`")
  refused(idfa(x, key = three_scales, method = "aml_sqrtfree"), "aml_sqrtfree")
  refused(idfa(x, key = three_scales, matrix_free = TRUE), "matrix_free")
  refused(idfa(x, 3, orthogonal = TRUE), "need a `key`")
  refused(idfa(x, key = three_scales, correlated = list(c("q1", "q99"))), "q99")
  refused(idfa(x, key = three_scales, correlated = list("q1", "q2")), "pairs")
  refused(idfa(x, key = c(three_scales, list(d = character()))), "`d` has no items")
  expect_error(idfa(x[-1], key = three_scales), "`q1`", class = "idfa_error_column")
  fit <- idfa(x, key = three_scales)
  refused(idfa_rotate(fit), "`rotation`")
  refused(update(fit, ~ . + age), "`age` is in no scale")
  refused(idfa_syntax(fit, "esem"), "esem")
})

test_that("an ordered criterion leaves continuous items their Pearson correlations", {
  high <- x$q12 > median(x$q12)
  rows <- cbind(x, high = ordered(high))
  fit <- idfa(rows, key = c(three_scales[1:2], high = "high"))
  expect_near(fit$correlation[, "high"], cor(cbind(x[1:8], high), high))
})

test_that("a continuous criterion leaves coarse items their polychoric correlations", {
  withr::local_seed(1)
  z <- scale_data(20000, 2, 4, phi = 0.5, loadings = c(1, 0.7, 0.7, 0.7))
  rows <- data.frame(cut_to(z[, 2:4], c(0.7, 0.2, 0.1)), age = 40 + 10 * z[, 5])
  fit <- suppressMessages(idfa(rows, key = list(a = names(rows)[1:3], age = "age")))
  expect_named(fit$thresholds, names(rows)[1:3])
  expect_near(c(fit$loadings[1:3, 1], fit$Phi[1, 2]), c(0.7, 0.7, 0.7, 0.5), 0.04)
})

test_that("a file that lacks the key's columns since it was misread says so", {
  lines <- capture.output(write.csv2(round(x[1:20, ]), row.names = FALSE, quote = FALSE))
  misread <- expect_error(idfa(read.csv(text = lines), 3), class = "idfa_error_column")
  keyed <- expect_error(idfa(read.csv(text = lines), key = three_scales))
  expect_identical(conditionMessage(keyed), conditionMessage(misread))
  expect_error(idfa(setNames(x, toupper(names(x))), key = three_scales), "It has `Q1`")
})

test_that("a general scale that joins opposed scales counts them in one direction", {
  opposed <- cbind(x[1:8], -x[9:12])
  key <- c(three_scales, all = list(names(x)))
  fit <- expect_silent(idfa(opposed, key = key, orthogonal = TRUE))
  found <- idfa_reliability(fit)
  expect_near(found$total, idfa_reliability(update(fit, x = x))$total, 1e-5)
  expect_output(print(found), "counts c in reverse.*AVE counts only")
  expect_no_match(capture_output(print(fit)), "against the key")
})

test_that("a criterion of two categories counts its second as higher, and has its own table", {
  rows <- cbind(x, sex = factor(x$q12 > median(x$q12), c(TRUE, FALSE), c("m", "f")))
  key <- c(three_scales[1:2], sex = "sex", last = "q12")
  fit <- expect_silent(idfa(rows, key = key))
  expect_near(fit$Phi, idfa(transform(rows, sex = sex == "f"), key = key)$Phi, 1e-6)
  expect_near(predict(fit, rows), predict(fit))
  cells <- criteria_block(fit, read_style(3L, 0.1, TRUE, 200L))$cells
  expect_near(as.numeric(cells), fit$Phi[c("sex", "last"), c("a", "b")], 5e-4)
  expect_output(print(fit), 'q8 [^\n]*\n\nFactor corr.*For sex, "f" is the higher')
  rows$sex <- gl(4, 100, labels = letters[1:4])
  expect_refusal(idfa(rows, key = key), "column", "`sex`")
})
