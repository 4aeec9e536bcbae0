peer_correlations <- function(x, ordered = names(x), ...) {
  skip_if_not_installed("lavaan")
  unclass(suppressWarnings(lavaan::lavCor(x, ordered = ordered, missing = "pairwise", ...)))
}

test_that("polychoric and tetrachoric correlations and thresholds equal lavaan's", {
  x <- bfi_items()[1:600, c(1:4, 16:19)]
  for (items in list(x, as.data.frame(1 * (x > 3)))) {
    fit <- idfa(items, 2, cor = "polychoric", missing = "pairwise")
    expect_near(fit$correlation, peer_correlations(items), 1e-5)
    expect_near(fit$thresholds, peer_correlations(items, output = "th"), 1e-8)
  }
  expect_named(fit$thresholds, names(x))
  expect_output(print(update(fit, robust = FALSE)), "No test of fit, because the correlations are")
  expect_refusal(idfa(swiss, 1, cor = "polychoric"), "column", "more than 12 distinct.*mixed")
  expect_refusal(idfa(x, 1, cor = "polychoric", missing = "fiml"), "argument", "pairwise")
})

test_that("they maximise the table's likelihood, also far out and with a stray answer", {
  withr::local_seed(1)
  likelihood <- function(rho, table, cuts) {
    ends <- lapply(cuts, function(x) c(-9, x, 9))
    cells <- which(table > 0, arr.ind = TRUE)
    sum(table[cells] * log(apply(cells, 1, function(at) {
      integrate(function(z) {
        limits <- outer(-rho * z, ends[[2]][at[[2]] + 0:1], "+") / sqrt(1 - rho^2)
        limits <- limits * ifelse(limits[, 1] > 0, -1, 1)
        dnorm(z) * abs(pnorm(limits[, 2]) - pnorm(limits[, 1]))
      }, ends[[1]][at[[1]]], ends[[1]][at[[1]] + 1], rel.tol = 1e-10, abs.tol = 0)$value
    })))
  }
  for (rho in c(-0.97, -0.65, 0.1, 0.55, 0.8, 0.99)) {
    z <- matrix(rnorm(6000), 3000) %*% chol(matrix(c(1, rho, rho, 1), 2))
    x <- cbind(findInterval(z[, 1], c(-2.6, -1, 0, 1.5)), findInterval(z[, 2], c(-1, 0.1, 2.5)))
    x[1, ] <- if (rho > 0) c(0, 3) else 0
    pairs <- core_pairs(paired_columns(list(values = x + 0), "ordinal"), 1, NULL)
    best <- optimize(
      likelihood, c(-0.985, 0.985), table(x[, 1], x[, 2]), pairs$thresholds,
      maximum = TRUE, tol = 1e-8
    )
    expect_near(pairs$correlation[1, 2], best$maximum, 1e-6)
  }
})

test_that("any weights work, and threads change nothing", {
  x <- likert_data(200, 6, 1)
  counts <- rep(0:3, 50)
  for (cor in c("polychoric", "spearman")) {
    gappy <- with_gaps(as.matrix(x), 0.05)
    fit <- function(x, ...) idfa(x, 1, cor = cor, missing = "pairwise", ...)$correlation
    expect_near(fit(gappy, weights = counts / 7), fit(gappy[rep(1:200, counts), ]), 1e-8)
    expect_identical(fit(gappy, threads = 1), fit(gappy, threads = 2))
  }
})

test_that("mixed correlations equal lavaan's, and say which columns are ordinal", {
  x <- cbind(likert_data(300, 6, 1)[1:3], factor_data(300, 6, 1)[, 4:6])
  x$v3 <- as.numeric(x$v3 > 3)
  fit <- expect_note(idfa(x, 1, cor = "mixed"), "as ordinal: `v1`, `v2` and `v3`")
  expect_near(fit$correlation, peer_correlations(x, names(x)[1:3])[names(x), names(x)], 1e-4)
  expect_named(fit$thresholds, names(x)[1:3])
  expect_output(print(fit), "as ordinal: v1, v2 and v3")
})

test_that("rare answers invent no correlation, and harm no other item", {
  apart <- rbind(diag(6)[rep(1:6, each = 2), ], matrix(0, 288, 6))
  fit <- expect_caution(idfa(apart, 1, cor = "polychoric"), "sparse", "`V1`, `V2`")
  expect_near(fit$correlation, diag(6))
  apart <- rbind(diag(4)[rep(1:4, each = 7), ], matrix(0, 272, 4))
  fit <- expect_caution(idfa(apart, 1, cor = "polychoric"), "sparse", "`V1` with `V2`")
  expect_lt(max(fit$correlation - diag(4)), 1e-12)

  x <- likert_data(400, 9, 3)
  fit <- expect_caution(
    idfa(cbind(x, rare = seq_len(400) == 17), 3, cor = "polychoric"), "sparse", "`rare`"
  )
  expect_near(fit$loadings[1:9, ], idfa(x, 3, cor = "polychoric")$loadings, 0.02)
  expect_output(print(fit), "CAUTION: the correlations of rare")
  expect_refusal(confint(fit), "undefined", "`rare`")
  expect_refusal(confint(fit, robust = FALSE), "undefined", "`rare` were set to 0. Leave")
  expect_refusal(
    confint(idfa_rotate(fit, "simplimax")), "undefined", "`rare` were set to 0. Leave"
  )
})

test_that("a table with one empty cell gets half a row there, as in lavaan", {
  x <- as.data.frame(1 * (factor_data(200, 4, 1) > rep(c(1, -0.6, 0, 0), each = 200)))
  x$v2[x$v1 == 1] <- 1
  fit <- expect_caution(idfa(x, 1, cor = "polychoric"), "sparse", "`v1` with `v2`")
  expect_near(fit$correlation, peer_correlations(x), 1e-4)
})

test_that("an indefinite matrix names the variable at fault", {
  r <- harman
  r[5, 6] <- r[6, 5] <- -0.9
  expect_refusal(idfa(covmat = r, factors = 2), "indefinite", "without `(General|Pargraph)")
})

test_that("every route names the pairs that a filter question leaves undefined", {
  x <- transform(likert_data(300, 9, 3), v1 = as.numeric(v1 > 2))
  x[x$v1 == 0, 4:6] <- NA
  pairs <- "`v1` with `v4`, `v1` with `v5` and `v1` with `v6`"
  for (cor in c("pearson", "spearman", "polychoric", "mixed")) {
    expect_refusal(suppressMessages(idfa(x, 3, missing = "pairwise", cor = cor)), "rows", pairs)
    expect_refusal(idfa(x, 3, missing = "listwise", cor = cor), "column", pairs)
  }
  expect_caution(idfa(x, 3, missing = "fiml"), "sparse", pairs)
  expect_no_warning(idfa(x[-1], 2, missing = "fiml"))
})

test_that("Spearman fits score ranks, and ten Berge's scores of ordinal fits correlate as Phi", {
  x <- exp(2 * factor_data(200, 9, 3))
  fit <- idfa(x, 3, cor = "spearman")
  expect_near(predict(fit), predict(idfa(apply(x, 2, rank), 3)), 1e-6)
  expect_near(predict(fit, x[5, ]), predict(fit)[5, ])
  fit <- idfa(likert_data(300, 9, 3) > 3, 3, cor = "polychoric", rotation = "oblimin")
  expect_near(cor(predict(fit, type = "tenBerge")), fit$Phi)
})

test_that("an empty cell is reported where it matters, and not as one of a long scale's many", {
  x <- 1 * (withr::with_seed(1, scale_data(300, 1, 30)) > 0)
  x[, 1] <- replace(0 * x[, 1], which(x[, 2] == 1)[1:12], 1)
  expect_identical(min(table(x[, 1], x[, 2])), 0L)
  expect_no_warning(quietly(idfa(x, 1)))
  expect_caution(idfa(x[, 1:6], 1), "sparse", "empty cells")
})
