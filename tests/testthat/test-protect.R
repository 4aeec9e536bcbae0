# Two hidden factors, the first higher where `y` is 1, and effects of `y` on the `affected`
# variables.
confounded <- function(n = 40, p = 1000, affected = 1:100, seed = 1) {
  withr::local_seed(seed)
  y <- rep(0:1, each = n / 2)
  hidden <- matrix(rnorm(2 * n), n) + cbind(y, 0)
  x <- hidden %*% matrix(rnorm(2 * p, sd = 0.7), 2) + rnorm(n * p)
  x[, affected] <- x[, affected] + 2 * y
  list(x = x, y = y, hidden = hidden, sheet = data.frame(y, batch = gl(4, 1, n), age = rnorm(n)))
}

effects_of <- function(x, design) unname(coef(lm(x ~ design))[2, ])

test_that("surrogate variables recover the hidden factors, and unaffected variables' tests hold", {
  data <- confounded()
  fit <- expect_silent(idfa(data$x, 2, protect = ~y, data = data$sheet))
  expect_gt(min(cancor(predict(fit), data$hidden)$cor), 0.99)
  rate <- function(scores) {
    tests <- summary(lm(data$x[, -(1:100)] ~ data$y + scores))
    mean(vapply(tests, function(test) coef(test)[2, 4], 0) < 0.05)
  }
  expect_near(rate(predict(fit)), 0.05, 0.02)
  adjusted <- idfa(data$x, 2, covariates = ~y, data = data$sheet)
  expect_gt(rate(predict(adjusted)), 0.25)
  expect_same_model(fit, adjusted)
  expect_output(print(fit), "Protecting y")
  expect_output(print(adjusted), "belong\\s+in\\s+`protect`")
})

test_that("they follow the rotation and new rows, and not the coding or the way of naming", {
  data <- confounded(p = 300, affected = 1:30)
  sheet <- transform(data$sheet, kind = factor(y + 2 * (age > 0)))
  fit <- idfa(data$x, 2, protect = ~ kind + age, covariates = ~batch, data = sheet)
  scores <- predict(fit)
  expect_near(predict(fit, data$x[1:3, ], covariates = sheet[1:3, ]), scores[1:3, ])
  turned <- idfa_rotate(fit, "oblimin")
  expect_near(tcrossprod(predict(turned), turned$loadings), tcrossprod(scores, fit$loadings))
  sheet <- transform(sheet, kind = relevel(kind, "3"), age = 10 * age + 5)
  again <- idfa(data$x, 2, protect = c("age", "kind"), covariates = batch, data = sheet)
  expect_near(predict(again), scores, 1e-3)
  choice <- idfa_select(
    data$x, 1:3,
    protect = ~ kind + age, covariates = ~batch, data = sheet, folds = 0
  )
  expect_near(predict(choice$fits[["2"]]), scores, 1e-3)
  expect_refusal(predict(fit, data$x, covariates = sheet["batch"]), "column", "lacks `kind`")
})

test_that("what contradicts the method is pointed out", {
  data <- confounded(affected = NULL)
  withr::local_seed(2)
  x <- data$x + data$y %o% rnorm(1000, sd = 1.5)
  fit <- expect_caution(idfa(x, 2, protect = data$y), "suspect", "needs most to be")
  expect_output(print(fit), "CAUTION: most variables seem affected")
  expect_refusal(idfa(x, 2, protect = data$y, covariates = data$y), "argument", "nothing to")
  expect_refusal(idfa(covmat = harman, factors = 2, protect = ~y), "argument", "`protect`")
})

test_that("fitted values are the conditional means, under any rotation and for sparse data", {
  x <- 10 + factor_data(50, 120, 2) * rep(1:120, each = 50)
  fit <- idfa(x, 2, rotation = "oblimin")
  centred <- sweep(x, 2, fit$center)
  part <- centred %*% solve(model_matrix(fit), tcrossprod(fit$H))
  expect_near(predict(fit, type = "fitted"), x - centred + part, 1e-6)
  expect_near(predict(fit, type = "residuals"), x - part, 1e-6)
  unrotated <- idfa_rotate(fit, "none")
  expect_near(predict(unrotated, x[2:3, ], "fitted"), (x - centred + part)[2:3, ], 1e-6)
  expect_identical(predict(fit, type = "imputed"), x)

  sparse <- sparse_data(30, 110)
  corrected <- function(x) predict(idfa(x, 2), type = "residuals")
  expect_near(corrected(sparse), corrected(as.matrix(sparse)), 1e-4)
  ordinal <- idfa(likert_data(200, 6, 1), 1, cor = "polychoric")
  expect_refusal(predict(ordinal, type = "fitted"), "undefined", "polychoric")
  withr::local_options(idfa.max_memory = 1e4)
  expect_refusal(predict(fit, type = "fitted"), "memory", "fewer rows")
})

test_that("residuals keep the means and the protected effects, and lose factors and batches", {
  data <- confounded()
  x <- 5 + data$x + 3 * as.integer(data$sheet$batch)
  fit <- idfa(x, 2, protect = ~y, covariates = ~batch, data = data$sheet)
  corrected <- predict(fit, type = "residuals")
  expect_near(colMeans(corrected), colMeans(x))
  batches <- model.matrix(~batch, data$sheet)[, -1]
  adjusted <- effects_of(x, cbind(data$y, batches, predict(fit)))
  expect_near(effects_of(corrected, data$y), adjusted, 0.01)
  expect_near(mean(effects_of(corrected, data$y)[1:100]), 2, 0.1)
  expect_near(coef(lm(corrected ~ data$y + batches))[3:5, ], 0)
})

test_that("imputed values are the normal conditional means, and the rest stay as they are", {
  x <- with_gaps(factor_data(100, 8, 2), 0.15)
  fit <- idfa(x, 2, missing = "fiml")
  sigma <- model_matrix(fit)
  expected <- t(apply(x, 1, function(row) {
    seen <- !is.na(row)
    given <- sigma[!seen, seen] %*% solve(sigma[seen, seen], (row - fit$center)[seen])
    replace(row, !seen, fit$center[!seen] + given)
  }))
  imputed <- predict(fit, type = "imputed")
  expect_near(imputed, expected)
  expect_identical(imputed[!is.na(x)], x[!is.na(x)])
  expect_identical(is.na(predict(fit, type = "residuals")), is.na(x))
  expect_near(predict(fit, NA * x[1, , drop = FALSE], "imputed"), fit$center)
  expect_note(predict(suppressMessages(idfa(x, 2)), type = "imputed"), "give the data as `newdata`")
})

test_that("solve() inverts the fitted covariance, also at a zero uniqueness", {
  fit <- idfa(USJudgeRatings, 3)
  expect_identical(min(fit$D), 0)
  precision <- solve(fit)
  expect_near(precision %*% fitted(fit, "covariance"), diag(12))
  b <- setNames(1:12 + 0, names(fit$D))
  expect_equal(solve(fit, b), drop(precision %*% b))
  expect_equal(solve(fit, rev(b)), rev(solve(fit, b)))
  expect_equal(solve(fit, unname(cbind(b, 1))), precision %*% unname(cbind(b, 1)))
  expect_refusal(solve(fit, 1:3), "argument", "each of the 12")
  expect_refusal(solve(fit, setNames(b, letters[1:12])), "column", "missing from `b`")
  withr::local_options(idfa.max_memory = 1e3)
  expect_refusal(solve(fit), "memory", "Give `b`")
})

test_that("FIML with covariates is lavaan's, also where values are missing by another variable", {
  skip_if_not_installed("lavaan")
  withr::local_seed(1)
  sheet <- data.frame(age = rnorm(400, 40, 10), sex = rbinom(400, 1, 0.5))
  x <- factor_data(400, 6, 1) + sheet$age %o% (1:6 / 30) + sheet$sex
  complete <- idfa(x, 1, covariates = sheet, missing = "fiml")
  expect_near(complete$loadings, idfa(x, 1, covariates = sheet)$loadings, 1e-5)
  x[x[, 1] > median(x[, 1]), 2:3] <- NA
  fit <- idfa(x, 1, covariates = sheet, missing = "fiml")
  items <- paste(colnames(x), collapse = " + ")
  peer <- lavaan::sem(
    paste("f =~", items, "\n", items, "~ age + sex"), cbind(x, sheet),
    missing = "ml", std.lv = TRUE
  )
  found <- lavaan::parameterEstimates(peer)
  expect_near(fit$H, found$est[found$op == "=~"], 1e-4)
  expect_near(2 * 400 * fit$divergence, lavaan::fitMeasures(peer, "chisq"), 1e-3)
  unseen <- predict(fit, NA * x[1:2, ], "imputed", covariates = data.frame(age = 0:1, sex = 0))
  expect_near(diff(unseen), found$est[found$op == "~" & found$rhs == "age"], 1e-5)
  errors <- lavaan::standardizedSolution(lavaan::sem(
    paste("f =~", items), as.data.frame(x - predict(fit, NA * x, "imputed", covariates = sheet)),
    missing = "ml", std.lv = TRUE
  ))$se[1:6]
  expect_near(sqrt(diag(vcov(fit)))[1:6] / errors, 1, 0.01)
  expect_gt(summary(fit, robust = TRUE)$indices[["p_value"]], 0.01)
  expect_identical(idfa_bootstrap(fit, replicates = 5, seed = 1)$failed, 0L)
  choice <- idfa_select(x, 1:2, covariates = sheet, missing = "fiml")
  expect_identical(choice$recommended, 1L)
  expect_false(anyNA(choice$table$cv))
})

test_that("surrogates work with holes and batches, also if a whole batch lacks a variable", {
  data <- confounded(p = 400, affected = 1:40)
  x <- with_gaps(data$x + 3 * as.integer(data$sheet$batch), 0.15)
  x[data$sheet$batch == 2, 50] <- NA
  fit <- expect_silent(idfa(x, 2, data$sheet, missing = "fiml", protect = ~y, covariates = ~batch))
  within <- function(z) resid(lm(z ~ data$sheet$batch))
  expect_gt(min(cancor(within(predict(fit)), within(data$hidden))$cor), 0.98)
  expect_false(anyNA(predict(fit, type = "imputed")))
})
