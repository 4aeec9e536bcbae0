site <- rep(c("north", "south", "west"), c(150, 100, 120))
x <- factor_data(370, 8, 2)

test_that("the likelihoods and degrees of freedom are lavaan's", {
  skip_if_not_installed("lavaan")
  schools <- lavaan::HolzingerSwineford1939
  table <- tidy(idfa_groups(schools[c(7:15, 5)], 3, school))
  expect_identical(table$model, c("configural", "loadings", "intercepts", "uniquenesses"))
  expect_near(table$logLik, c(-3638.938, -3651.085, -3671.819, -3678.685), 1e-3)
  expect_identical(table$df, c(24, 42, 48, 57))
  complete <- na.omit(cbind(bfi_items(), gender = psych::bfi$gender))
  likelihoods <- idfa_groups(complete, 5, "gender")$table$logLik
  expect_near(likelihoods, c(-98158.156, -98247.897, -98359.770, -98382.346), 1e-3)
})

test_that("under FIML the whole table is that of lavaan's one-factor models", {
  skip_if_not_installed("lavaan")
  data <- data.frame(with_gaps(x[, c(1, 3, 5, 7, 2)], 0.1), site)
  table <- idfa_groups(data, 1, site, robust = FALSE)$table
  shared <- c("loadings", "intercepts", "residuals")
  for (row in 1:4) {
    equal <- if (row > 1) shared[seq_len(row - 1)] else ""
    peer <- lavaan::cfa(
      "f =~ v1 + v3 + v5 + v7 + v2", data,
      group = "site", group.equal = equal, missing = "ml", se = "none"
    )
    expect_near(
      table[row, c("logLik", "statistic", "df", "RMSEA", "CFI", "BIC")],
      lavaan::fitMeasures(peer, c("logl", "chisq", "df", "rmsea", "cfi", "bic")), 1e-3
    )
  }
})

test_that("an exact model is recovered, with a uniqueness of exactly 0 where one is beyond it", {
  loadings <- kronecker(diag(2), c(0.8, 0.7, 0.6, 0.5))
  phi <- list(a = matrix(c(1.3, 0.5, 0.5, 0.8), 2), b = matrix(c(0.7, 0.1, 0.1, 1.2), 2))
  groups <- function(unique) {
    Map(function(phi, mean) {
      sigma <- loadings %*% phi %*% t(loadings) + diag(unique)
      list(cov = sigma * 500 / 499, center = drop(5 + loadings %*% mean), n.obs = 500)
    }, phi, list(c(0, 0), c(0.5, -0.3)))
  }
  found <- idfa_groups(groups(1 - rowSums(loadings^2)), 2, rotation = "oblimin")
  turn <- alignment(unclass(found$loadings), loadings)
  expect_near(found$table$statistic, 0, 1e-6)
  expect_near(found$loadings %*% turn, loadings, 1e-5)
  expect_near(lapply(found$Phi, function(phi) t(turn) %*% phi %*% turn), phi, 1e-5)
  expect_near(found$means %*% turn, c(0, 0.5, 0, -0.3), 1e-5)
  separate <- lapply(found$fits, function(fit) {
    unrotated <- unrotated_loadings(fit)
    unrotated %*% with(svd(crossprod(unrotated, found$loadings)), tcrossprod(u, v))
  })
  sizes <- colSums(separate$a^2) * colSums(separate$b^2)
  expect_near(found$procrustes, colSums(separate$a * separate$b) / sqrt(sizes))

  beyond <- idfa_groups(groups(c(-0.03, rep(0.5, 7))), 2)
  expect_true(all(beyond$table$converged))
  for (model in beyond$models) expect_identical(unname(model$uniquenesses[1, ]), c(0, 0))
})

test_that("the paper's step, extended, never goes uphill and reaches the same optimum", {
  options <- read_options("fiml", "pearson", FALSE, "auto", idfa_control())
  for (data in list(x, with_gaps(x, 0.1))) {
    options$missing <- if (anyNA(data)) "fiml" else "listwise"
    problems <- lapply(split(seq_along(site), site), function(rows) {
      sample_problem(read_table(data[rows, ]), options)
    })
    free <- if (!anyNA(data)) list(loadings = "v1", intercepts = "v2", uniquenesses = "v3")
    pool <- pool_groups(problems, read_free(free, problems[[1]]))
    solutions <- solve_common(pool, 2, idfa_control())
    for (name in names(solutions)) {
      control <- idfa_control(tol = 1e-7, max_iter = 2e5)
      plain <- find_optimum(constrained(pool, name), 2, control, starts = 1, method = "aml")
      expect_identical(plain$status, "converged")
      expect_lt(max(diff(plain$objective)), 1e-12)
      expect_near(plain$optima, solutions[[name]]$optima[[1]], 1e-9)
    }
  }
})

test_that("moments, matrices and frequencies give what the rows give", {
  expected <- idfa_groups(x, 2, site, robust = FALSE)$table
  parts <- split(as.data.frame(x), site)
  parts$west <- rev(parts$west)
  expect_equal(idfa_groups(lapply(parts, idfa_moments), 2)$table, expected, tolerance = 1e-7)
  matrices <- idfa_groups(lapply(parts, cov), 2, n.obs = c(west = 120, north = 150, south = 100))
  expect_identical(matrices$table$model, c("configural", "loadings", "uniquenesses"))
  expect_near(matrices$table[1:2, c("logLik", "df")], expected[1:2, c("logLik", "df")], 1e-6)
  expect_null(matrices$means)
  counts <- rep(1:2, 185)
  rows <- rep(1:370, counts)
  expect_equal(
    idfa_groups(x, 2, site, weights = counts, weight_type = "frequency", robust = FALSE)$table,
    idfa_groups(x[rows, ], 2, site[rows], robust = FALSE)$table,
    tolerance = 1e-7
  )
})

test_that("the item that differs is named, for each kind of difference", {
  x <- factor_data(2000, 12, 2)
  other <- rep(c(FALSE, TRUE), 1000)
  changes <- list(
    loadings = x[, 3] + 0.5 * x[, 2] + 0.5 * x[, 4], intercepts = x[, 3] + 0.5,
    uniquenesses = x[, 3] + sin(1:2000)
  )
  for (model in names(changes)) {
    x[other, 3] <- changes[[model]][other]
    for (robust in c(TRUE, FALSE)) {
      found <- idfa_groups(x, 2, other, robust = robust)
      top <- found$contributions[found$contributions$model == model, ][1, ]
      expect_identical(top$variable, "v3")
      expect_lt(top$p.value, 1e-4)
    }
    freed <- idfa_groups(x, 2, other, free = setNames(list("v3"), model), robust = FALSE)
    change <- function(groups) groups$table$diff.statistic[groups$table$model == model]
    expect_near(top$statistic, change(found) - change(freed), 0.05)
  }
})

test_that("an item that differs grossly cannot hide behind a factor", {
  skip_if_not_installed("lavaan")
  withr::local_seed(1)
  pupils <- lavaan::HolzingerSwineford1939
  boys <- pupils$sex == 1
  changes <- list(
    loadings = 2 * scale(pupils$x1[boys]), intercepts = 2, uniquenesses = rnorm(sum(boys), sd = 3)
  )
  for (model in names(changes)) {
    for (item in c("x4", "x8")) {
      changed <- pupils[7:15]
      changed[boys, item] <- changed[boys, item] + c(changes[[model]])
      found <- idfa_groups(changed, 3, boys)$contributions
      expect_identical(found$variable[found$model == model][[1]], item)
    }
  }
  # lavaan's refits, each with one of these parameters free
  found <- idfa_groups(pupils[7:15], 3, pupils$school, robust = FALSE)$contributions
  gain <- function(model) with(found[found$model == model, ], setNames(statistic, variable))
  expect_near(gain("intercepts")[c("x7", "x3", "x8")], c(24.5, 19.7, 16.4), 0.06)
  expect_near(gain("uniquenesses")[c("x6", "x7", "x3", "x2")], c(4.8, 3.3, 1.7, 1.6), 0.06)
})

test_that("names and directions reach all of a comparison", {
  plain <- idfa_groups(x, 2, site, rotation = "oblimin")
  named <- idfa_label(plain, c("A", "B"), c(v1 = "First"), reflect = "B")
  turned <- function(values) unname(unclass(values)) %*% diag(c(1, -1))
  expect_equal(unname(unclass(named$loadings)), turned(plain$loadings))
  expect_equal(unname(named$models$uniquenesses$means), turned(plain$models$uniquenesses$means))
  expect_equal(unname(unclass(named$fits$west$loadings)), turned(plain$fits$west$loadings))
  expect_equal(named$Phi$south["A", "B"], -plain$Phi$south[1, 2])
  expect_identical(colnames(named$procrustes), c("A", "B"))
  expect_equal(named$mean_intervals$low[, "B"], -plain$mean_intervals$high[, 2])
  expect_near(confint(named, "mean:B (west)"), -rev(confint(plain, "mean:Factor2 (west)")), 1e-6)
  expect_output(print(named), "v1: First")
})

test_that("sizes with other names than the groups' are refused", {
  matrices <- lapply(split(as.data.frame(x), site), cov)
  sizes <- c(west = 120, North = 150, south = 100)
  expect_refusal(idfa_groups(matrices, 2, n.obs = sizes), "argument", "names of `n.obs`")
})

test_that("it prints, plots and knits, also without tests", {
  local_null_device()
  tested <- idfa_groups(x, 2, site, rotation = "oblimin")
  ranked <- idfa_groups(x, 2, site, cor = "spearman")
  expect_output(print(tested), "Factor means")
  expect_output(print(ranked), "No tests, because the correlations are Spearman's")
  expect_identical(tidy(ranked), tidy(tested)[0, !grepl("robust|error", names(tested$table))])
  expect_gt(min(ranked$procrustes), 0.9)
  expect_identical(dim(plot(tested)), c(48L, 4L))
  alone <- idfa(x[site == "south", ], 2, rotation = "oblimin")
  expect_same_columns(tested$fits$south, alone, 1e-5)
  skip_if_not_installed("knitr")
  expect_match(knitr::knit_print(tested), "Table: Common loadings")
})

test_that("a group that cannot be fitted is named, and rows without one are counted", {
  expect_refusal(idfa_groups(x, 2, replace(site, 1:5, "tiny")), "rows", '"tiny".* has 5')
  flat <- replace(x, site == "west" & col(x) == 2, 1)
  expect_refusal(idfa_groups(flat, 2, site), "column", '"west".*`v2` is constant')
  emptied <- replace(x, site == "west" & col(x) == 2, NA)
  expect_refusal(idfa_groups(emptied, 2, site), "column", '"west".*`v2` is entirely missing')
  found <- expect_note(
    idfa_groups(x, 2, replace(site, 1:3, c(NA, NA, ""))), "3 rows without a group"
  )
  expect_identical(found$n, c(north = 147, south = 100, west = 120))
  expect_refusal(update(found$fits$west, factors = 1), "argument", "one group")
  parts <- split(as.data.frame(x), site)
  expect_refusal(idfa_groups(parts, 2), "argument", "idfa_moments")
  expect_caution(
    idfa_groups(lapply(parts, cor), 2, n.obs = c(150, 100, 120)), "suspect", "covariances"
  )
  expect_refusal(idfa_groups(x, 2), "argument", "`group`")
  expect_refusal(idfa_groups(x, 2, rep(1, 370)), "argument", "two or more")
  expect_refusal(idfa_groups(list(harman, harman), 2), "argument", "distinct name")
})

test_that("groups given as matrices must agree, and what is not used is said", {
  matrices <- lapply(split(as.data.frame(x), site), cov)
  sizes <- c(table(site))
  compare <- function(x, ...) idfa_groups(x, 2, ..., robust = FALSE)
  expect_refusal(compare(matrices, n.obs = c(150, 100)), "argument", "each of the 3 groups")
  expect_caution(compare(matrices, site, n.obs = sizes), "ignored", "`group`")
  expect_caution(compare(x, site, n.obs = sizes), "ignored", "`n.obs`")
  matrices$west <- matrices$west[-1, -1]
  expect_refusal(compare(matrices, n.obs = sizes), "column", "`v1`.* not in every group")
})

test_that("groups without means have intervals for the model of equal uniquenesses", {
  matrices <- lapply(split(as.data.frame(x), site), cov)
  found <- idfa_groups(matrices, 2, n.obs = c(table(site)))
  limits <- confint(found, "loading", model = "uniquenesses", replicates = 60)
  estimates <- c(found$models$uniquenesses$loadings)
  expect_true(all(limits[, 1] < estimates & estimates < limits[, 2]))
  # A standardised loading's error is about 1 / sqrt(N), or less.
  expect_gt(median(limits[, 2] - limits[, 1]), 1 / sqrt(length(site)))
  expect_lt(median(limits[, 2] - limits[, 1]), 6 / sqrt(length(site)))
})

test_that("a comparison has fitted and residual matrices, scores and reliability for each model", {
  x <- as.data.frame(factor_data(400, 8, 2))
  x$side <- rep(c("a", "b"), 200)
  x[x$side == "b", 1:8] <- 1.2 * x[x$side == "b", 1:8]
  groups <- idfa_groups(x, 2, side, robust = FALSE)
  expect_identical(nobs(groups), 400)
  observed <- lapply(split(x[1:8], x$side), cov)
  for (model in c("configural", "loadings")) {
    implied <- fitted(groups, "covariance", model = model)
    expect_near(Map(`+`, implied, residuals(groups, "covariance", model = model)), observed)
    statistic <- 400 * sum(mapply(plain_divergence, observed, implied))
    expect_near(statistic, glance(groups, model = model)$statistic, 1e-3)
  }
  scored <- augment(groups, x[1:10, ], group = side, model = "loadings")
  expect_near(scored[c(".fs1", ".fs2")], predict(groups, model = "loadings")[1:10, ])

  separate <- idfa_reliability(groups, model = "configural")
  expect_near(separate$b$factors$omega, idfa_reliability(groups$fits$b)$factors$omega)
  strict <- idfa_reliability(groups, model = "strict")
  errors <- function(g) strict[[g]]$total$raw_omega - 1
  expect_near(errors("a") * sum(observed$a), errors("b") * sum(observed$b), 1e-6)
  expect_refusal(idfa_reliability(groups$fits$a, model = "strict"), "argument", "Only a comparison")
})

test_that("each modification index is printed with its own degrees of freedom", {
  x <- withr::with_seed(1, scale_data(400, 1, 4))
  x <- cbind(cut_to(x[, 1:2], rep(1 / 4, 4)), cut_to(x[, 3:4], rep(1 / 7, 7)))
  found <- idfa_groups(x, 1, rep(1:2, 200), cor = "polychoric", permutations = 10)
  expect_output(print(found), "q[12] \\([0-9.]+ on 1\\s+df")
  expect_output(print(found), "q[34] \\([0-9.]+ on 4\\s+df")
})

test_that("the table has lavaan's SRMR and the indices' changes, and items name their group", {
  withr::local_seed(1)
  x <- scale_data(2400, 1, 6)
  group <- rep(c("a", "b", "c", "d"), c(900, 600, 600, 300))
  x[group == "c", 2] <- x[group == "c", 2] + 0.5
  x[group == "d", 1] <- 0.3 * x[group == "d", 1] + rnorm(300, sd = 0.6)
  x[group == "b", 4] <- x[group == "b", 4] + rnorm(600)
  found <- idfa_groups(x, 1, group, permutations = 10)
  first <- found$contributions[!duplicated(found$contributions$model), ]
  expect_identical(paste(first$variable, first$group), c("q1 d", "q2 c", "q4 b"))
  expect_output(print(found), "q2 \\([0-9.]+, most in c\\)")
  expect_near(found$table$diff.CFI[-1], diff(found$table$CFI))
  expect_near(found$table$diff.RMSEA[-1], diff(found$table$RMSEA))
  skip_if_not_installed("lavaan")
  steps <- c("loadings", "intercepts", "residuals")
  peer <- sapply(0:3, function(i) {
    model <- paste("f =~", paste(colnames(x), collapse = " + "))
    equal <- if (i > 0) steps[1:i] else ""
    fit <- lavaan::cfa(model, data.frame(x, group), group = "group", group.equal = equal)
    lavaan::fitMeasures(fit, "srmr")
  })
  expect_near(found$table$SRMR, peer, 1e-4)
})

test_that("Procrustes congruence ignores the rotation's noise, but not a real difference", {
  withr::local_seed(1)
  x <- scale_data(1500, 2, 5, phi = 0.85)
  groups <- idfa_groups(x, 2, rep(1:5, 300), rotation = "oblimin", robust = FALSE)
  separate <- combn(groups$fits, 2, \(two) diag(congruence(two[[1]]$loadings, two[[2]]$loadings)))
  expect_identical(dim(groups$procrustes), dim(t(separate)))
  expect_gt(min(groups$procrustes), min(separate) + 0.1)
  expect_match(capture.output(groups)[1:8], "after Procrustes", all = FALSE)
  x <- scale_data(1000, 2, 5)
  x[501:1000, ] <- x[501:1000, c(6, 7, 3:5, 1, 2, 8:10)]
  expect_lt(max(idfa_groups(x, 2, rep(1:2, each = 500), robust = FALSE)$procrustes), 0.8)
})

test_that("a warning about the data comes once for all groups, and even if the fit fails", {
  x <- likert_data(200, 6, 2)
  x$v1[1:5] <- 55
  found <- warnings_of(idfa_groups(x, 2, rep(1:2, 100), robust = FALSE))
  expect_length(grep("^Column `v1` holds 55", found$warnings), 1)
  for (fit in found$result$fits) expect_match(fit$doubts, "55")
  expect_warning(try(idfa(cbind(x, copy = x$v2), 2), silent = TRUE), "55")
})

test_that("failed permutations and replicates of groups are counted and told", {
  x <- likert_data(400, 8, 2)
  x$v8 <- replace(rep(1, 400), c(5, 9, 305), 2)
  found <- warnings_of(idfa_groups(x, 2, rep(1:2, each = 200), permutations = 40, check = FALSE))
  failed <- found$result$failed
  expect_match(found$warnings[[1]], paste0("^", failed[["permutations"]], " of 40 permutations"))
  expect_match(found$warnings[[2]], "of 50 replicates failed")
  expect_output(print(found$result), "Failed and left out: [0-9]+ of the permutations")
})

test_that("new rows are scored by their own group's covariates, whose levels others may lack", {
  x <- data.frame(factor_data(200, 6, 1), group = gl(2, 100), site = gl(4, 50))
  found <- suppressMessages(idfa_groups(x, 1, group, covariates = ~site, robust = FALSE))
  expect_near(expect_silent(predict(found, x)), predict(found))
  expect_warning(predict(found, transform(x[1:3, ], site = "4")), "NA for 3 rows")
})
