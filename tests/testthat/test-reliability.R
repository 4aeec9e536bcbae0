test_that("alpha and the omegas of Thurstone's tests are the known ones", {
  skip_if_not_installed("psych")
  fit <- idfa(covmat = psych::Thurstone, factors = 3, rotation = "oblimin")
  for (rotated in list(fit, idfa_rotate(fit, "varimax"), idfa_label(fit, reflect = 2))) {
    found <- idfa_reliability(rotated)
    expect_near(found$total[-2], c(0.891, 0.931, 0.736), 5e-4)
    expect_near(rowSums(found$loadings^2), fit$communalities, 1e-6)
  }
  bifactor <- idfa(covmat = psych::Thurstone, factors = 4, rotation = "bifactor")
  found <- idfa_reliability(bifactor)
  expect_near(found$total$omega_hierarchical, sum(bifactor$loadings[, 1])^2 / sum(psych::Thurstone))
  expect_identical(found$factors$n_items[[1]], 9L)
  expect_gt(min(found$factors$alpha, na.rm = TRUE), 0.7)
  target <- cbind(kronecker(diag(3), rep(0.5, 3)), NA)
  for (rotation in c("targetT", "targetQ")) {
    found <- idfa_reliability(idfa_rotate(bifactor, rotation, Target = target))
    expect_identical(found$factors$n_items[[4]], 9L)
    expect_near(found$total$alpha, 0.891, 5e-4)
  }
  expect_output(print(found), "Omega hierarchical")
})

test_that("items are reversed by their loadings, as psych would key them", {
  x <- na.omit(bfi_items())
  fit <- idfa(x, 5, rotation = "oblimin")
  factors <- idfa_reliability(fit)$factors
  agreeable <- factors[grepl("A1", factors$items), ]
  expect_identical(agreeable$items, "-A1, A2, A3, A4, A5")
  peer <- psych::alpha(x[1:5], keys = "A1", warnings = FALSE)$total
  expect_near(agreeable[c("alpha", "raw_alpha")], peer[c("std.alpha", "raw_alpha")])
  expect_near(factors$determinacy, apply(predict(fit), 2, sd), 1e-6)

  ordinal <- idfa_reliability(idfa(x, 5, cor = "polychoric", rotation = "oblimin"))
  same <- ordinal$factors[grepl("A1", ordinal$factors$items), ]
  expect_near(same$raw_alpha, peer$raw_alpha)
  expect_gt(same$alpha, peer$std.alpha)
  expect_output(print(ordinal), "polychoric, only raw alpha")
})

test_that("omega is the share of true variance in the sum", {
  loadings <- c(0.8, -0.7, 0.6, 0.5)
  found <- idfa_reliability(idfa(covmat = tcrossprod(loadings) + diag(1 - loadings^2), factors = 1))
  omega <- 2.6^2 / (2.6^2 + sum(1 - loadings^2))
  expect_near(c(found$factors$omega, found$total[3:4]), omega, 1e-6)
})
