x <- keyed_data()

test_that("modification indices are lavaan's under normal theory", {
  skip_if_not_installed("lavaan")
  fit <- idfa(x, key = three_scales, correlated = c("q2", "q6"), robust = FALSE)
  theirs <- lavaan::modindices(lavaan_like(fit, x))
  expect_near(fit$modifications$statistic, sort(theirs$mi, TRUE)[1:10], 0.01)
  expect_near(fit$modifications$change, lavaan_rows(theirs, fit$modifications$term)$sepc.all, 1e-3)
})

test_that("robust indices find what was left out, and allow for heavy tails", {
  crossed <- keyed_data(600, pair = 0, cross = 0.3)
  answers <- cut_to(scale(crossed))
  gaps <- with_gaps(as.matrix(crossed), 0.15)
  fits <- list(
    idfa(crossed, key = three_scales), idfa(gaps, key = three_scales),
    idfa(answers, key = three_scales, cor = "polychoric")
  )
  for (fit in fits) {
    expect_identical(fit$modifications$term[[1]], "q9:a")
    expect_near(fit$modifications$change[[1]], fits[[1]]$modifications$change[[1]], 0.1)
  }
  # A random scale for each row multiplies every normal-theory index by 1 plus the kurtosis.
  withr::local_seed(1)
  scales <- sample(c(1, 2.5), 20000, TRUE, c(0.8, 0.2))
  heavy <- idfa(scale_data(20000, 3, 4) * scales, key = three_scales)
  plain <- update(heavy, heavy$problem$sample$values, robust = FALSE)
  both <- merge(heavy$modifications, plain$modifications, "term")
  expect_near(median(both$statistic.y / both$statistic.x), mean(scales^4) / mean(scales^2)^2, 0.15)
})

test_that("the difference test is Satorra's, against confirmatory and exploratory fits", {
  small <- idfa(x, key = three_scales)
  large <- idfa(rev(x), key = rev(three_scales), correlated = c("q2", "q6"))
  skip_if_not_installed("lavaan")
  peers <- lapply(list(NULL, "q2 ~~ q6"), function(more) {
    lavaan::cfa(paste0(idfa_syntax(small), more), x, estimator = "MLM")
  })
  theirs <- lavaan::lavTestLRT(
    peers[[1]], peers[[2]],
    method = "satorra.2000", scaled.shifted = FALSE
  )
  table <- anova(large, small)
  expect_identical(rownames(table), c("small", "large"))
  correction <- bartlett_size(400, 12, equivalent_factors(small)) * (1 - 3 / 400) / 400
  expect_near(table$`Diff Chisq`[[2]] / theirs$`Chisq diff`[[2]], correction, 0.01)
  expect_output(print(table), "do not add up")
  expect_identical(tidy(table)[c("model", "df", "diff.statistic")], data.frame(
    model = c("small", "large"), df = c(small$dof, large$dof), diff.statistic = table$`Diff Chisq`
  ))
  plain <- anova(small, large, robust = FALSE)
  gained <- 1 - large$divergence / small$divergence
  expect_near(plain$`Diff Chisq`[[2]], plain$`Fit Chisq`[[1]] * gained)

  explored <- idfa(x, 3)
  expect_identical(anova(explored, small)$`Diff Df`[[2]], small$dof - explored$dof)
  expect_output(print(anova(large, explored)), "neither is a special case")
  expect_output(print(anova(small, idfa(x, 4))), "not identified where")
  merged <- idfa(x, key = list(ab = unlist(three_scales[1:2]), c = three_scales$c))
  expect_lt(anova(merged, small)$`Pr(>Diff)`[[2]], 1e-10)
})

test_that("tests are corrected as for an exploratory model with as many parameters", {
  expect_near(equivalent_factors(idfa(x, key = list(all = names(x)), check = FALSE)), 1)
  fit <- idfa(x, key = three_scales)
  k <- equivalent_factors(fit)
  expect_near(((12 - k)^2 - (12 + k)) / 2, fit$dof)
})

test_that("the scores that a fit keeps give the errors that its rows do", {
  for (rows in list(x, with_gaps(as.matrix(x), 0.1), cut_to(scale(x)))) {
    fit <- idfa_label(idfa(rows, key = three_scales, correlated = c("q1", "q5")), reflect = "b")
    expect_false(is.null(fit$inference$scores))
    bare <- fit
    bare$inference$scores <- NULL
    expect_near(vcov(fit), vcov(bare), 1e-10)
  }
})

test_that("limits are Fisher's inside the range, and stay near the estimate at its ends", {
  table <- tidy(idfa(x, key = three_scales), conf.int = TRUE)
  inner <- table[table$type == "correlation", ]
  step <- qnorm(0.975) * inner$std.error / (1 - inner$estimate^2)
  expect_near(inner$conf.low, tanh(atanh(inner$estimate) - step))
  expect_near(inner$conf.high, tanh(atanh(inner$estimate) + step))
  inner <- table[table$term == "q3:uniqueness", ]
  step <- qnorm(0.975) * inner$std.error / (inner$estimate * (1 - inner$estimate))
  expect_near(inner$conf.low, plogis(qlogis(inner$estimate) - step))

  sigma <- `diag<-`(0.36 * kronecker(0.99 + diag(0.01, 2), matrix(1, 4, 4)), 1)
  dimnames(sigma) <- rep(list(names(x)[1:8]), 2)
  alike <- tidy(idfa(covmat = sigma, n.obs = 200, key = three_scales[1:2]), conf.int = TRUE)
  alike <- alike[alike$type == "correlation", ]
  expect_identical(alike$conf.high, 1)
  expect_gt(alike$conf.low, 0.99 - 3 * alike$std.error)
})

test_that("the tests hold their level for heavy-tailed, incomplete and ordinal items", {
  skip_on_cran()
  withr::local_seed(1)
  heavy <- function() scale_data(400, 3, 4) * sample(c(1, 2), 400, TRUE, c(0.8, 0.2))
  forms <- list(heavy, \() with_gaps(as.matrix(heavy()), 0.1), \() cut_to(scale_data(400, 3, 4)))
  for (draw in forms) {
    z <- qnorm(replicate(20, {
      rows <- draw()
      fit <- idfa(rows, key = three_scales, check = FALSE)
      explored <- idfa(rows, 3, rotation = "none", check = FALSE, robust = FALSE)
      c(fit$PVAL, difference_test(fit, explored, TRUE)[["p_value"]])
    }))
    # A mean has a standard error of 0.22, and a statistic that is off by a third moves it by 1.
    expect_near(unname(rowMeans(z)), c(0, 0), 0.65)
  }
})

test_that("under FIML, the difference from a model that fits badly is tested, and is stable", {
  rows <- scale_data(600, 4, 4, phi = 0.2, loadings = rep(0.8, 4))
  colnames(rows) <- paste0("q", 1:16)
  key <- split(colnames(rows), rep(letters[1:4], each = 4))
  difference <- function(rows) {
    one <- idfa(rows, key = list(all = colnames(rows)), check = FALSE)
    anova(one, idfa(rows, key = key))$`Diff Chisq`[[2]]
  }
  gapped <- vapply(c(0.01, 0.03, 0.05), function(share) difference(with_gaps(rows, share)), 0)
  expect_near(gapped / mean(gapped), 1, 0.15)
  expect_gt(min(gapped), difference(rows) / 4)
})
