test_that("logLik() is the sum of the rows' normal log-densities", {
  for (x in list(factor_data(60, 7, 2), factor_data(12, 110, 2))) {
    n <- nrow(x)
    fit <- idfa(x, 2)
    expected <- sum(row_likelihoods(x, colMeans(x), model_matrix(fit) * (n - 1) / n))
    expect_near(logLik(fit), expected, 1e-6)
    expect_near(BIC(fit), -2 * expected + log(n) * (3 * ncol(x) - 1), 1e-5)
    expect_identical(nobs(fit), n)
  }
  expect_refusal(logLik(idfa(covmat = harman, factors = 1)), "undefined", "`n.obs`")
})

test_that("anova() lists fits of the same data, and tests no difference", {
  fits <- lapply(1:3, function(k) idfa(mtcars, k))
  table <- anova(fits[[3]], fits[[1]], fits[[2]])
  expect_near(table$AIC, vapply(fits, AIC, 0))
  expect_identical(table$`Fit Df`, c(44, 34, 25))
  expect_identical(grep("^Pr", names(table), value = TRUE), "Pr(>Fit)")
  for (other in list(mtcars[-1, ], mtcars[-1], transform(mtcars, mpg = rev(mpg)))) {
    expect_refusal(anova(fits[[1]], idfa(other, 2)), "argument", "different data")
  }
})

test_that("fitted() and residuals() add up to the input, on either scale", {
  fit <- idfa(swiss, 2, rotation = "oblimin")
  expect_equal(fitted(fit) + residuals(fit), cor(swiss))
  expect_equal(fitted(fit, "covariance") + residuals(fit, "covariance"), cov(swiss))
  expect_equal(fitted(fit, variables = c("Catholic", "Fertility")), fitted(fit)[c(5, 1), c(5, 1)])
  expect_refusal(fitted(fit, variables = "x"), "column", "`x`")
  expect_refusal(fitted(fit, variables = 7), "argument", "`variables`")
})

test_that("coef() names each parameter", {
  fit <- idfa(swiss, 2, rotation = "oblimin")
  expect_length(coef(fit), 12 + 1 + 6)
  expect_near(
    coef(fit)[c("Catholic:Factor2", "Factor1:Factor2", "Fertility:uniqueness")],
    c(fit$loadings["Catholic", 2], fit$Phi[1, 2], fit$uniquenesses[["Fertility"]])
  )
})

test_that("update() changes arguments and formulas", {
  fit <- idfa(~ mpg + log(hp) + wt + qsec + drat, 1, mtcars)
  expect_same_model(update(fit, factors = 2), idfa(~ mpg + log(hp) + wt + qsec + drat, 2, mtcars))
  expect_named(update(fit, ~ . - wt + disp)$D, c("mpg", "log(hp)", "qsec", "drat", "disp"))
  expect_identical(update(idfa(swiss, 1), swiss[1:30, ])$n.obs, 30L)
  expect_named(update(idfa(swiss, 1), ~ . - Catholic)$D, names(swiss)[-5])
  scaled <- idfa(~ mpg + wt + hp + scale(qsec), 1, mtcars)
  expect_named(update(scaled, ~ . - scale(qsec))$D, c("mpg", "wt", "hp"))
  expect_identical(update(idfa(swiss, 1), covmat = Harman23.cor)$n.obs, 305)
  tilted <- idfa(swiss, 2, rotation = "oblimin", control = list(rotate = list(gam = 0.2)))
  expect_same_model(update(tilted, rotation = "promax"), idfa(swiss, 2))
  wrapped <- (function(...) idfa(...))(swiss[1:30, ], 1, starts = 1 + 1)
  expect_same_model(update(wrapped, factors = 2), idfa(swiss[1:30, ], 2, starts = 2))
  expect_refusal(update(fit, mtcars, 2), "argument", "Name each")
})

test_that("simulate() draws reproducibly from the model", {
  fit <- idfa(swiss, 2)
  sets <- simulate(fit, 2, seed = 1)
  expect_identical(sets, simulate(fit, 2, seed = 1))
  expect_identical(dim(sets[[2]]), dim(swiss))
  large <- simulate(fit, seed = 1, n = 40000)[[1]]
  expect_near(cov(large) / tcrossprod(fit$scale), fitted(fit), 0.03)
  expect_near((colMeans(large) - colMeans(swiss)) / fit$scale, 0, 0.03)
  expect_refusal(simulate(idfa(covmat = harman, factors = 1)), "argument", "`n`")
})

test_that("tidy(), glance() and augment() have broom's columns", {
  fit <- idfa(mtcars, 2, scores = "Bartlett", robust = FALSE)
  expect_named(tidy(fit), c("variable", "uniqueness", "fl1", "fl2"))
  expect_near(tidy(fit)[3:4], fit$loadings)
  expect_equal(
    glance(fit)[1:9],
    data.frame(
      n.factors = 2, total.variance = 1 - mean(fit$uniquenesses),
      statistic = unname(fit$STATISTIC), p.value = unname(fit$PVAL), df = 34, n = 32,
      method = "mle", converged = TRUE, nobs = 32
    )
  )
  expect_named(augment(fit), c(".rownames", ".fs1", ".fs2"))
  augmented <- augment(fit, cbind(mtcars, tag = "a")[32:1, ])
  expect_named(augmented, c(".rownames", names(mtcars), "tag", ".fs1", ".fs2"))
  expect_near(augmented$.fs2, fit$scores[augmented$.rownames, 2])
  omitted <- suppressMessages(idfa(airquality, 1, na.action = na.omit))
  expect_identical(augment(omitted)$.rownames, rownames(na.omit(airquality)))
})

test_that("anova() gives each model's own test, scaled if the fits are robust", {
  x <- likert_data(300, 8, 2)
  for (robust in c(FALSE, TRUE)) {
    fits <- lapply(2:3, idfa, x = x, robust = robust)
    table <- do.call(anova, fits)
    expect_near(table$`Pr(>Fit)`, vapply(fits, function(fit) glance(fit)$p.value, 0))
    expect_output(print(table), if (robust) "own scaled test" else "own test")
    expect_identical(grepl("robust RMSEA", capture.output(table)[[1]]), robust)
    expect_output(print(table[c("Factors", "AIC")]), "Factors +AIC")
    expect_output(print(anova(idfa(x, 1, robust = robust))), " <0.001$")
  }
})

test_that("tidy() ignores what is meant for other models, but not a misspelling", {
  fit <- idfa(attitude, 2)
  boot <- idfa_bootstrap(fit, replicates = 5, seed = 1)
  expect_identical(expect_silent(tidy(boot, conf.int = TRUE)), tidy(boot))
  expect_caution(tidy(fit, conf.lvel = 0.9), "ignored", "conf.level")
})

test_that("anova() refuses fits of other designs, or with other kinds of test", {
  x <- factor_data(200, 8, 2)
  fit <- idfa(x, 1)
  clustered <- idfa(x, 2, cluster = rep(1:100, 2))
  expect_refusal(anova(fit, clustered), "argument", "`cluster`")
  expect_refusal(anova(clustered, idfa(x, 1, cluster = rep(1:50, 4))), "argument", "`cluster`")
  expect_identical(nrow(anova(clustered, idfa(x[200:1, ], 1, cluster = rep(100:1, 2)))), 2L)
  expect_refusal(anova(fit, idfa(x, 2, robust = FALSE)), "argument", "`robust = TRUE`")
  given <- idfa(covmat = cov(x), factors = 2, n.obs = 200)
  expect_refusal(anova(fit, given), "argument", "`robust = FALSE`")
  expect_near(anova(fit, given, robust = FALSE)$`Fit Chisq`[[2]], given$STATISTIC)
})
