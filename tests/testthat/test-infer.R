# The covariance from refits with the weight of each unit nudged. A unit with more than its share of
# the weight counts for more, as it does when the jackknife deletes it.
nudged_covariance <- function(refit, weights, unit = seq_along(weights)) {
  count <- length(unique(unit))
  inflation <- (1 - 1 / count) / (1 - rowsum(weights, unit)[, 1] / sum(weights))
  tcrossprod(vapply(unique(unit), function(one) {
    nudge <- 2e-3 * weights * (unit == one)
    (coef(refit(weights + nudge)) - coef(refit(weights - nudge))) / 4e-3 * inflation[[one]]
  }, coef(refit(weights))))
}

test_that("robust errors are the infinitesimal jackknife, for every kind of raw data", {
  x <- as.matrix(likert_data(80, 6, 2, seed = 3))
  mixed <- cbind(x[, 1:3], exp(factor_data(80, 6, 2, seed = 3)[, 4:6] / 3))
  kinds <- list(
    list(x), list(x, cor = "spearman"), list(with_gaps(x, 0.08), missing = "fiml"),
    list(with_gaps(x, 0.08), missing = "pairwise"),
    list(with_gaps(x, 0.08), missing = "pairwise", cor = "spearman"),
    list(with_gaps(x, 0.08), missing = "pairwise", cor = "polychoric"),
    list(with_gaps(mixed, 0.08), missing = "pairwise", cor = "mixed"),
    list(mixed, ridge = 1), list(x, cor = "polychoric", ridge = Inf)
  )
  weights <- seq(0.5, 1.5, length.out = 80)
  unit <- rep(1:16, 5)
  for (kind in kinds) {
    refit <- function(weights, ...) {
      settings <- list(
        factors = 2, rotation = "oblimin", weights = weights, tol = 1e-11, starts = 2
      )
      suppressMessages(do.call(idfa, c(kind, settings, list(...))))
    }
    fit <- refit(weights, cluster = unit) # vcov() would refit, as these clusters are few
    actual <- sampling_covariance(sampling_units(fit$problem$sample, TRUE), fit, TRUE)
    actual[is_fixed(fit), ] <- actual[, is_fixed(fit)] <- NA
    expected <- nudged_covariance(refit, weights, unit) * (16 / 15) * (79 / 80)
    expect_near(na.omit(c(actual - expected)), 0, 1e-3 * max(expected))
  }
  kind <- kinds[[1]]
  expect_near(na.omit(c(vcov(refit(weights)) - nudged_covariance(refit, weights))), 0, 1e-5)
})

test_that("on the boundary too, with any rotation", {
  for (rotation in c("none", "promax", "geominQ")) {
    refit <- function(w) idfa(swiss, 2, rotation = rotation, weights = w, weight_type = "sampling")
    fit <- refit(rep(1, 47))
    free <- !is_fixed(fit)
    expect_identical(sum(!free), 1L)
    expect_near(vcov(fit)[free, free], nudged_covariance(refit, rep(1, 47))[free, free], 2e-5)
  }
})

test_that("they agree with a plain jackknife, and on bfi with the bootstrap", {
  x <- na.omit(bfi_items()[1:330, c(1:5, 16:20)])
  n <- nrow(x)
  fit <- idfa(x, 2, rotation = "oblimin")
  left_out <- vapply(seq_len(n), function(i) {
    coef(idfa(covmat = cor(x[-i, ]), factors = 2, rotation = "oblimin", starts = 1))
  }, coef(fit))
  jackknife <- apply(left_out, 1, sd) * (n - 1) / sqrt(n)
  expect_near(sqrt(diag(vcov(fit, robust = TRUE))) / jackknife, 1, 0.08)

  x <- na.omit(bfi_items())
  fit <- idfa(x, 5, cor = "polychoric", rotation = "oblimin")
  drawn <- tidy(idfa_bootstrap(fit, x, 100, seed = 1))
  expect_near(median(tidy(fit, conf.int = TRUE)$std.error / drawn$std.error), 1, 0.05)
  expect_output(print(summary(fit)), "Scaled test of fit")
})

test_that("frequencies equal repeated rows, and copies in one cluster add nothing", {
  x <- factor_data(120, 6, 2)
  rows <- rep(1:120, rep(1:3, 40))
  both <- function(fit) list(vcov(fit, robust = TRUE), summary(fit, robust = TRUE)$indices[1:9])
  for (missing in c("listwise", "fiml")) {
    if (missing == "fiml") x <- with_gaps(x, 0.05)
    counted <- idfa(x, 2, weights = rep(1:3, 40), weight_type = "frequency", missing = missing)
    expect_near(both(counted), both(idfa(x[rows, ], 2, missing = missing)), 1e-4)
    thrice <- idfa(x[rep(1:120, each = 3), ], 2, cluster = rep(1:120, each = 3), missing = missing)
    once <- idfa(x, 2, missing = missing)
    expect_near(vcov(thrice), vcov(once, robust = TRUE), 2e-4)
    expect_near(glance(thrice)$statistic / glance(once, robust = TRUE)$statistic, 1, 0.05)
  }
})

test_that("frequencies give the test of repeated rows where only some rows are compared", {
  x <- factor_data(4000, 25, 2)
  counted <- idfa(x, 1, weights = rep(2, 4000), weight_type = "frequency")
  expect_near(counted$STATISTIC / idfa(rbind(x, x), 1, check = FALSE)$STATISTIC, 1, 0.03)
})

test_that("the scaled test and its indices are those of lavaan's MLM", {
  skip_if_not_installed("lavaan")
  x <- lavaan::HolzingerSwineford1939[7:15]
  indices <- summary(idfa(x, 3), robust = TRUE)$indices
  peer <- lavaan::efa(x, 3, estimator = "MLM", rotation = "none")
  peer <- lavaan::fitMeasures(peer[[1]])
  expect_near(
    indices[c("scaling", "uncorrected")], peer[c("chisq.scaling.factor", "chisq.scaled")], 1e-3
  )
  expect_near(indices[c("RMSEA", "CFI")], peer[c("rmsea.robust", "cfi.robust")], 2e-3)
  expect_near(indices[["TLI"]], peer[["tli.robust"]], 2e-3)
  expect_near(
    summary(idfa(na.omit(bfi_items()), 5), robust = TRUE)$indices[["scaling"]], 1.187, 5e-4
  )
  expect_false("scaling" %in% names(summary(idfa(x, 3, robust = FALSE))$indices))
})

test_that("under FIML the scaling is near 1 for normal data, and finds heavy tails", {
  withr::local_seed(1)
  x <- factor_data(4000, 7, 2)
  scaling <- function(x) {
    idfa(with_gaps(x, 0.1), 2)$inference$scaled$indices[["scaling"]]
  }
  expect_near(scaling(x), 1, 0.07)
  size <- sample(c(0.5, 1.5), 4000, replace = TRUE)
  expect_near(scaling(x * size), mean(size^4) / mean(size^2)^2, 0.13)
})

test_that("the scaled test is the default where normal theory is withheld, up to a size", {
  x <- likert_data(300, 9, 2)
  choice <- idfa_select(x, 1:3, cor = "polychoric", simulations = 5)
  expect_identical(choice$suggested[c("test", "RMSEA")], c(test = 2L, RMSEA = 2L))
  expect_true(is.na(glance(choice$fits[[2]], robust = FALSE)$statistic))
  many <- idfa(factor_data(1100, 1001, 2), 2, check = FALSE)
  expect_output(print(summary(many, robust = TRUE)), "too large")
  fit <- withr::with_options(list(idfa.max_memory = 2e5), {
    idfa(factor_data(300, 9, 2), 2, cor = "spearman")
  })
  expect_null(fit$PVAL)
  expect_output(print(summary(fit)), "more memory")
})

test_that("every method follows the fit's `robust`, unless it is given its own", {
  x <- likert_data(300, 9, 2)
  plain <- idfa(x, 2)
  fit <- idfa(x, 2, robust = TRUE)
  methods <- list(
    confint, vcov, glance, function(...) tidy(..., conf.int = TRUE),
    function(...) summary(...)$indices
  )
  for (method in methods) {
    expect_identical(expect_silent(method(fit)), method(plain, robust = TRUE))
    expect_identical(expect_silent(method(fit, robust = FALSE)), method(plain, robust = FALSE))
  }
  expect_identical(fit$PVAL, plain$PVAL)
  expect_output(print(idfa_rotate(fit, "promax")), "Scaled test of fit")
  choice <- idfa_select(x, 1:2, robust = TRUE, folds = 0, simulations = 0)
  expect_near(choice$table$p.value[[2]], glance(fit)$p.value, 1e-6)
  expect_refusal(idfa(covmat = harman, factors = 2, robust = TRUE), "undefined", "raw data")
})
