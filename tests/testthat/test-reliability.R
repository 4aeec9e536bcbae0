test_that("alpha and the omegas of Thurstone's tests are the known ones", {
  skip_if_not_installed("psych")
  fit <- idfa(covmat = psych::Thurstone, factors = 3, rotation = "oblimin")
  for (rotated in list(fit, idfa_rotate(fit, "varimax"))) {
    found <- idfa_reliability(rotated)
    expect_near(found$total[c(1, 3, 4)], c(0.891, 0.931, 0.736), 5e-4)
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
  peer <- suppressWarnings( # psych calls a function that it has itself deprecated
    psych::alpha(x[1:5], keys = "A1", warnings = FALSE)$total,
    classes = "deprecatedWarning"
  )
  expect_near(agreeable[c("alpha", "raw_alpha")], peer[c("std.alpha", "raw_alpha")])
  expect_near(factors$determinacy, apply(predict(fit), 2, sd), 1e-6)

  ordinal <- idfa_reliability(idfa(x, 5, cor = "polychoric", rotation = "oblimin"))
  same <- ordinal$factors[grepl("A1", ordinal$factors$items), ]
  expect_near(same$raw_alpha, peer$raw_alpha)
  expect_gt(same$alpha, peer$std.alpha)
  expect_output(print(ordinal), "Report raw omega.*polychoric, the other")
})

test_that("omega is the share of true variance in the sum", {
  loadings <- c(0.8, -0.7, 0.6, 0.5)
  found <- idfa_reliability(idfa(covmat = tcrossprod(loadings) + diag(1 - loadings^2), factors = 1))
  omega <- 2.6^2 / (2.6^2 + sum(1 - loadings^2))
  expect_near(c(found$factors$omega, found$total[3:4]), omega, 1e-6)
})

test_that("raw omega is that of the plain sum, and correlations cannot tell it", {
  loadings <- c(0.9, 0.8, 0.7, 0.5, 0.4)
  scale <- c(1, 1, 1, 3, 3)
  correlation <- tcrossprod(loadings) + diag(1 - loadings^2)
  found <- idfa_reliability(idfa(covmat = correlation * tcrossprod(scale), factors = 1))
  true <- sum(loadings * scale)^2
  omega <- true / (true + sum((1 - loadings^2) * scale^2))
  expect_near(c(found$factors$raw_omega, found$total$raw_omega), omega, 1e-6)
  found <- idfa_reliability(idfa(covmat = correlation, factors = 1))
  expect_true(all(is.na(found$total[c("raw_alpha", "raw_omega")])))
  expect_output(print(found), "needs the covariances")
  ranks <- idfa_reliability(idfa(likert_data(300, 5, 1), 1, cor = "spearman"))$total
  expect_identical(is.na(c(ranks$raw_alpha, ranks$raw_omega)), c(FALSE, TRUE))
})

test_that("for ordinal items, raw omega and determinacy are those of the real sums and scores", {
  withr::local_seed(1)
  n <- 60000
  loadings <- c(0.85, -0.7, 0.7, 0.6, 0.5)
  factor <- rnorm(n)
  form <- function() {
    x <- factor %o% loadings + matrix(rnorm(5 * n), n) %*% diag(sqrt(1 - loadings^2))
    cbind(cut_to(x[, 1:2], c(0.8, 0.2)), cut_to(x[, 3:4])^2, x[, 5]) # unequal steps; a measure
  }
  x <- form()
  fit <- suppressMessages(idfa(x, 1, cor = "mixed", check = FALSE))
  found <- idfa_reliability(fit)
  key <- found$key[, "total"]
  expect_near(found$total$raw_omega, cor(x %*% key, form() %*% key), 0.01)
  expect_near(found$factors$determinacy, cor(predict(fit), factor), 0.005)
  expect_gt(found$total$omega_total, found$total$raw_omega + 0.1)
})

test_that("the total is scored by the key that is shown and returned", {
  withr::local_seed(5)
  for (x in list(scale_data(1000, 5, 6, phi = 0), as.matrix(na.omit(bfi_items())))) {
    found <- idfa_reliability(idfa(x, 5, rotation = "oblimin"))
    shown <- unlist(strsplit(found$factors$items, ", "))
    key <- ifelse(paste0("-", colnames(x)) %in% shown, -1, 1)
    note <- grep("in reverse", found$notes, value = TRUE)
    turned <- regmatches(note, gregexpr("Factor[0-9]", note))[[1]]
    key <- key * ifelse(rowSums(found$key[, turned, drop = FALSE] != 0) > 0, -1, 1)
    expect_identical(found$key[, "total"], setNames(key, colnames(x)))
    p <- ncol(x)
    expect_near(found$total$raw_alpha, p / (p - 1) * (1 - sum(diag(cov(x))) / var(x %*% key)))
  }
  expect_no_match(idfa_reliability(idfa_label(found$fit, reflect = turned))$notes, "in reverse")
})

test_that("omega hierarchical has a note just where it means little", {
  notes <- function(phi) {
    pattern <- kronecker(diag(ncol(phi)), rep(0.7, 4))
    correlation <- `diag<-`(pattern %*% phi %*% t(pattern), 1)
    fit <- idfa(covmat = correlation, factors = ncol(phi), rotation = "oblimin")
    paste(idfa_reliability(fit)$notes, collapse = " ")
  }
  expect_no_match(notes(0.5 + diag(0.5, 3)), "means little")
  expect_match(notes(0.5 + diag(0.5, 2)), "means little here: two factors")
  expect_match(notes(0.1 + diag(0.9, 4)), "hardly correlate")
  expect_match(notes(matrix(c(1, 0.6, 0.6, 0.6, 1, 0.2, 0.6, 0.2, 1), 3)), "Heywood")
})

test_that("intervals agree with Feldt's for parallel normal items, and respect clusters", {
  withr::local_seed(1)
  x <- scale_data(400, 1, 6, loadings = rep(0.6, 6))
  found <- idfa_reliability(idfa(x, 1))
  feldt <- 1 - (1 - found$total$raw_alpha) * qf(c(0.975, 0.025), 399, 399 * 5)
  limits <- confint(found, replicates = 500)
  expect_near(limits["total:raw_alpha", ], feldt, 0.008)
  expect_identical(confint(found, "omega", replicates = 500), limits[3, , drop = FALSE])
  table <- tidy(found, conf.int = TRUE, conf.level = 0.5)
  expect_identical(is.na(table$conf.low), !grepl("alpha|omega(_total)?$", table$type))
  expect_identical(tidy(found), table[1:4])

  copies <- rep(1:400, 4)
  clustered <- idfa_reliability(idfa(x[copies, ], 1, cluster = copies, check = FALSE))
  expect_near(confint(clustered, replicates = 500), limits, 0.01)
  given <- idfa_reliability(idfa(covmat = cov(x), n.obs = 400, factors = 1))
  expect_near(confint(given, replicates = 500), limits, 0.01)
  unsized <- idfa_reliability(idfa(covmat = cov(x), factors = 1))
  expect_refusal(confint(unsized), "undefined", "n.obs")
})

test_that("one that was saved without its fit has estimates, and says what intervals need", {
  old <- readRDS(test_path("stored", "format-2.rds"))$objects$reliability
  expect_identical(tidy(old)$estimate[[1]], old$factors$raw_alpha[[1]])
  expect_refusal(confint(old), "undefined", "without its fit")
})
