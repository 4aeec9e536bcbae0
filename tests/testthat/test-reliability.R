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
  expect_output(print(summary(found)), "Omega hierarchical")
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
  expect_output(print(summary(ordinal)), "Report raw omega.*polychoric, the other")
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
  expect_all_na(found$total[c("raw_alpha", "raw_omega")])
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
  expect_refusal(confint(found, "ECV", replicates = 10), "undefined", "no intervals")
  table <- tidy(found, conf.int = TRUE, conf.level = 0.5)
  expect_identical(is.na(table$conf.low), !grepl("AVE|alpha|omega(_total)?$", table$type))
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

test_that("a scale's omega is from one factor of its own items, and the total's from the model", {
  withr::local_seed(1)
  x <- scale_data(400, 3, 4) * rep(1:12, each = 400)
  key <- list(A = paste0("q", 1:4), B = paste0("q", 5:7), C = c("q9", "q10"), D = "q12")
  omegas <- function(x, uniquenesses = factanal(x, 1)$uniquenesses) {
    1 - c(sum(uniquenesses) / sum(cor(x)), sum(uniquenesses * diag(cov(x))) / sum(cov(x)))
  }
  limits <- lapply(c(1, 3), function(factors) {
    fit <- idfa(x, factors)
    found <- idfa_reliability(fit, key)
    expect_identical(found, idfa_reliability(fit, NULL, key))
    own <- found$factors[c("omega", "raw_omega")]
    for (i in 1:2) expect_near(own[i, ], omegas(x[, key[[i]]]), 1e-5)
    expect_near(own[3, ], found$factors[3, c("alpha", "raw_alpha")])
    expect_all_na(own[4, ])
    all <- unlist(key)
    expect_near(found$total[c("omega_total", "raw_omega")], omegas(x[, all], fit$uniquenesses[all]))
    confint(found, c("A:raw_omega", "B:omega"), replicates = 20)
  })
  expect_near(limits[[1]], limits[[2]], 1e-6)
})

test_that("an ordinal scale's omegas are those of a fit to its items alone", {
  x <- likert_data(300, 8, 2)
  x$v3 <- pmin(x$v3, 3)
  items <- c("v3", "v5", "v7", "v1")
  found <- idfa_reliability(idfa(x, 1, cor = "polychoric"), list(a = items, b = c("v2", "v4")))
  alone <- idfa_reliability(idfa(x[items], 1, cor = "polychoric"))$total
  own <- found$factors[c("omega", "raw_omega")]
  expect_near(own[1, ], alone[c("omega_total", "raw_omega")], 1e-6)
  expect_near(own[2, ], found$factors[2, c("alpha", "raw_alpha")])
})

test_that("only a factor with a Heywood case lacks a determinacy", {
  loadings <- cbind(c(1.05, 0.5, 0.5, 0.5, 0, 0, 0, 0), rep(c(0, 0.6), each = 4))
  found <- idfa_reliability(idfa(covmat = `diag<-`(tcrossprod(loadings), 1), factors = 2))
  expect_identical(is.na(found$factors$determinacy), grepl("V1", found$factors$items))
  expect_match(found$notes, "takes V1 to be free of error", all = FALSE)
})

# Returns a comparison of two groups whose covariances are exactly those of the model.
exact_groups <- function(loadings, phis, ...) {
  rows <- lapply(phis, function(phi) {
    noise <- scale(matrix(rnorm(300 * nrow(loadings)), 300))
    sigma <- loadings %*% phi %*% t(loadings) + diag(0.4, nrow(loadings))
    noise %*% solve(chol(cov(noise)), chol(sigma))
  })
  group <- rep(c("a", "b"), each = 300)
  idfa_groups(do.call(rbind, rows), ncol(loadings), group, robust = FALSE, ...)
}

test_that("each group's measures use its own factor covariances", {
  withr::local_seed(1)
  one <- idfa_reliability(exact_groups(matrix(0.7, 6), list(0.5, 2)))
  omega <- 4.2^2 * c(0.5, 2) / (4.2^2 * c(0.5, 2) + 2.4)
  expect_near(sapply(one, \(group) group$total$omega_hierarchical), omega, 1e-5)

  loadings <- cbind(seq(0.7, 0.5, length.out = 12), kronecker(diag(c(0.6, 0.5, 0.4)), rep(1, 4)))
  shift <- diag(c(0.5, -0.3, 0.2, -0.4))
  shift[cbind(1:2, 2:1)] <- 0.15
  phis <- list(diag(4) - shift, diag(4) + shift)
  target <- list(Target = ifelse(loadings == 0, 0, NA))
  found <- idfa_reliability(exact_groups(loadings, phis, rotation = "targetT", rotate = target))
  for (g in 1:2) {
    phi <- phis[[g]]
    sigma <- loadings %*% phi %*% t(loadings) + diag(0.4, 12)
    pattern <- loadings / sqrt(diag(sigma))
    r <- cov2cor(sigma)
    general <- pattern %*% phi[, 1] / sqrt(phi[1, 1])
    expected <- c(sum(general)^2 / sum(r), sum(general^2) / sum(1 - 0.4 / diag(sigma)))
    expect_near(found[[g]]$total[c("omega_hierarchical", "ECV")], expected, 1e-3)
    specific <- sum(pattern[, 2])^2 * (phi[2, 2] - phi[1, 2]^2 / phi[1, 1]) / sum(r[1:4, 1:4])
    expect_near(found[[g]]$factors$omega_specific[[2]], specific, 1e-3)
    explained <- diag(phi %*% t(pattern) %*% solve(r, pattern) %*% phi) / diag(phi)
    expect_near(found[[g]]$factors$determinacy, sqrt(explained), 1e-3)
  }
})

test_that("the reliabilities of groups are one object, with a row for each group", {
  withr::local_seed(1)
  phis <- list(0.2 + diag(0.4, 3), 0.8 + diag(0.6, 3))
  groups <- exact_groups(kronecker(diag(3), rep(0.7, 3)), phis, rotation = "varimax")
  found <- idfa_reliability(groups)
  expect_named(found, c("a", "b"))
  expect_near(found$b$total, idfa_reliability(idfa_rotate(groups, "oblimin"))$b$total, 1e-6)
  table <- tidy(found)
  expect_near(na.omit(table$estimate[table$group == "b"]), na.omit(tidy(found[["b"]])$estimate))
  expect_near(
    confint(found, "b:total:raw_omega", replicates = 10),
    confint(found$b, "total:raw_omega", replicates = 10)
  )
  cell <- sprintf("%.3f", found$b$total$raw_omega)
  expect_length(grep("^b ", capture.output(found)), 1)
  alphas <- paste(sprintf("%.3f", found$b$factors$raw_alpha), collapse = " +")
  expect_output(print(summary(found)), paste0("Raw alpha in each group.*\nb +", alphas))
  expect_match(grep("^b ", capture.output(found), value = TRUE), cell, fixed = TRUE, all = FALSE)
  key <- list(first = c("V1", "V2", "V3"))
  expect_identical(idfa_reliability(groups, key, "strict"), idfa_reliability(groups, "strict", key))
  skip_if_not_installed("knitr")
  expect_match(knitr::knit_print(found), cell, fixed = TRUE)
})

test_that("the total is the same whichever way the factors point", {
  withr::local_seed(1)
  signs <- rep(c(1, -1), c(6, 4))
  x <- scale_data(600, 2, 5, phi = 0.6) * rep(signs, each = 600)
  keyed <- cov(x * rep(signs, each = 600))
  for (rotation in c("varimax", "oblimin")) {
    fit <- idfa(x, 2, rotation = rotation)
    found <- lapply(list(NULL, 1, 2, 1:2), \(j) idfa_reliability(idfa_label(fit, reflect = j)))
    for (one in found) {
      expect_near(one$total$raw_alpha, 10 / 9 * (1 - sum(diag(keyed)) / sum(keyed)))
      expect_near(one$total, found[[1]]$total, 1e-6)
      expect_identical(unname(one$key[, "total"]), signs)
    }
    expect_output(print(found[[1]]), "The total counts Factor[12] in reverse")
  }
})

test_that("the general factor gives each item's direction, and a low alpha is explained", {
  withr::local_seed(1)
  loadings <- cbind(0.6, kronecker(diag(3), c(0.5, 0.5, 0.4, 0.4)))
  loadings[4, 2] <- -0.35
  sigma <- `diag<-`(tcrossprod(loadings), 1)
  found <- idfa_reliability(idfa(covmat = sigma, factors = 4, rotation = "bifactor"))
  expect_setequal(found$key, 0:1)
  expect_gt(min(found$factors$alpha), 0.6)
  expect_no_match(found$notes, "is low")

  weak <- scale_data(5000, 2, 4, loadings = rep(0.28, 4))
  expect_match(idfa_reliability(idfa(weak, 2))$notes, "Factor1 is low.*only 0.0", all = FALSE)
  unequal <- scale_data(500, 1, 4) * rep(c(100, 1, 1, 1), each = 500)
  expect_match(idfa_reliability(idfa(unequal, 1))$notes, "differ in spread", all = FALSE)
})

test_that("AVE is the mean squared loading on the scale's own factor", {
  withr::local_seed(1)
  x <- scale_data(400, 3, 4) * rep(c(1, -2, 3), each = 400)
  key <- list(
    A = c("q1", "-q2", "q3", "q4"), B = c("-q5", "q6", "q7"), C = c("q10", "-q11"), D = "q12",
    E = c("q10", "q11")
  )
  squared <- function(items) mean(factanal(x[, items], 1)$loadings^2)
  ave <- idfa_reliability(idfa(x, 3), key)$factors$AVE
  expect_near(ave[1:3], c(squared(1:4), squared(5:7), -cor(x)[10, 11]), 1e-5)
  expect_all_na(ave[4:5])
})

test_that("HTMT has its formula, whichever way a scale points, and is NA where it is undefined", {
  withr::local_seed(1)
  x <- cut_to(scale_data(400, 3, 4) * rep(c(1, -1, 1), each = 400))
  key <- list(
    A = c("q1", "-q2", "q3", "q4"), B = c("q5", "-q6", "-q7"), shares = c("q4", "q9"), one = "q12",
    opposed = c("q10", "q11"), empty = character()
  )
  for (kind in c("pearson", "polychoric")) {
    fit <- idfa(x, 3, cor = kind)
    r <- fit$correlation[1:7, 1:7] * tcrossprod(c(1, -1, 1, 1, -1, 1, 1))
    within <- function(items) mean(r[items, items][upper.tri(r[items, items])])
    ratios <- idfa_reliability(fit, key)$HTMT
    expect_identical(dimnames(ratios), list(names(key), names(key)))
    expect_equal(ratios, t(ratios))
    expect_near(ratios["A", "B"], mean(r[1:4, 5:7]) / sqrt(within(1:4) * within(5:7)))
    expect_identical(which(!is.na(ratios) & upper.tri(ratios)), c(7L, 14L)) # A:B and B:shares
    expect_all_na(diag(ratios))
  }
})

test_that("HTMT is the factors' correlation for parallel items, and many scales list the largest", {
  pattern <- kronecker(diag(9), rep(0.7, 3))
  sigma <- `diag<-`(pattern %*% (0.4 + diag(0.6, 9)) %*% t(pattern), 1)
  key <- split(paste0("V", 1:27), rep(letters[1:9], each = 3))
  found <- idfa_reliability(idfa(covmat = sigma, factors = 1), key)
  expect_near(found$HTMT[upper.tri(found$HTMT)], 0.4)
  expect_near(found$factors$AVE, 0.49, 1e-6)
  expect_output(print(found), "Largest heterotrait.*0.400")
})

test_that("the print has the one figure to report, and the summary the rest", {
  x <- likert_data(300, 8, 2)
  heading <- function(fit) trimws(gsub(" +", " ", capture.output(idfa_reliability(fit))[[2]]))
  expect_identical(heading(idfa(x, 2)), "Items Raw omega AVE")
  expect_identical(heading(idfa(x, 2, cor = "spearman")), "Items Raw alpha AVE")
  expect_identical(heading(idfa(covmat = cor(x), factors = 2)), "Items Omega AVE")
  expect_identical(heading(idfa(x[c(1, 3, 5, 7)], 1)), "Items Raw omega")
  found <- idfa_reliability(idfa(x, 2))
  expect_identical(tidy(summary(found)), tidy(found))
  stored <- lapply(c("format-2.rds", "format-3.rds"), function(file) {
    Find(\(x) inherits(x, "idfa_reliability"), readRDS(test_path("stored", file))$objects)
  })
  for (one in c(list(found), stored)) {
    expect_no_match(capture.output(one), "Schmid-Leiman|means little|Determinacy")
    expect_output(print(summary(one)), "Determinacy.*Omega hierarchical.*Schmid-Leiman")
  }
})
