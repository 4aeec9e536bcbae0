likert <- likert_data(300, 8, 2)
chosen <- function(x, ..., f = idfa) {
  options <- first_fit(suppressMessages(f(x, 2, ...)))$problem$options
  paste(options$cor, options$missing)
}

test_that("the correlations suit the items, in every entry point", {
  normal <- withr::with_seed(1, scale_data(600, 2, 4))
  floor <- c(0.6, 0.15, 0.1, 0.08, 0.04, 0.03)
  low <- c(1, 2, 5, 6)
  opposed <- cbind(cut_to(normal[, low], floor), cut_to(normal[, -low], rev(floor)))
  graded <- list2DF(lapply(likert, ordered))
  cases <- list(
    pearson = normal, pearson = likert, pearson = cut_to(normal, floor), polychoric = graded,
    polychoric = as.data.frame(normal > 0), polychoric = pmin(as.matrix(likert), 4),
    polychoric = opposed, mixed = cbind(graded[1:4], factor_data(300, 8, 2)[, 5:8]),
    pearson = cbind(normal[, 1:6], normal[, 7:8] > 0)
  )
  expect_identical(unname(vapply(cases, chosen, "")), paste(names(cases), "listwise"))
  expect_identical(chosen(graded, f = idfa_select, simulations = 0), "polychoric listwise")
  compared <- chosen(graded, gl(2, 150), f = idfa_groups, permutations = 10)
  expect_identical(compared, "polychoric listwise")
  expect_identical(chosen(1 * (factor_data(30, 40, 2) > 0)), "pearson listwise")
  expect_identical(chosen(graded, covariates = sin(1:300)), "pearson listwise")
  expect_identical(chosen(graded, robust = FALSE), "pearson listwise")
  expect_refusal(AIC(idfa(graded, 2)), "undefined", 'fit with cor = "pearson"')
  expect_true(is.finite(AIC(idfa(graded, 2, cor = "pearson"))))
})

test_that("rows are dropped only where another option rules out both ways to use them", {
  x <- with_gaps(as.matrix(likert), 0.03)
  expect_identical(nobs(expect_silent(idfa(x, 2))), 300L)
  expect_identical(chosen(x), "pearson fiml")
  expect_identical(chosen(x, covariates = sin(1:300)), "pearson fiml")
  expect_identical(chosen(pmin(x, 4)), "polychoric pairwise")
  expect_identical(chosen(pmin(x, 4), missing = "fiml"), "pearson fiml")
  expect_identical(chosen(x, cor = "spearman"), "spearman pairwise")
  expect_identical(chosen(x, ridge = Inf), "pearson pairwise")
  expect_identical(chosen(x, ridge = Inf, covariates = sin(1:300)), "pearson listwise")
  expect_identical(chosen(x, na.action = na.omit), "pearson listwise")
})

test_that("values missing at random leave the default loadings unbiased", {
  withr::local_seed(1)
  x <- scale_data(20000, 1, 6, loadings = rep(0.7, 6))
  seen <- x
  seen[, 2:6][x[, 1] > 0.97 & runif(1e5) < 0.5] <- NA
  bias <- function(...) mean(suppressMessages(idfa(seen, 1, ...))$loadings - idfa(x, 1)$loadings)
  expect_lt(abs(bias()), 0.005)
  expect_lt(bias(missing = "listwise"), -0.03)
})

test_that("everyone who has answers gets scores, sums and imputed values", {
  x <- with_gaps(as.matrix(likert), 0.03)
  gaps <- is.na(x)
  key <- list(all = colnames(x))
  settings <- list(
    list(), list(cor = "polychoric"), list(cor = "spearman"), list(missing = "listwise"),
    list(ridge = Inf, covariates = sin(1:300))
  )
  for (setting in settings) {
    fit <- suppressMessages(do.call(idfa, c(list(x, 2), setting)))
    imputed <- predict(fit, type = "imputed")
    expect_identical(imputed[!gaps], x[!gaps])
    errors <- imputed[gaps] - as.matrix(likert)[gaps]
    expect_lt(mean(errors^2), 0.65 * var(unlist(likert)))
    expect_near(mean(errors), 0, 0.2)
    expect_near(predict(fit, type = "mean", key = key, max_missing = 0.9), rowMeans(x, TRUE))
    dropped <- identical(setting$missing, "listwise") & rowSums(gaps) > 0
    expect_identical(is.na(predict(fit)[, 1]), dropped, ignore_attr = TRUE)
  }
})

test_that("a result has one test, and normal theory has the same names", {
  x <- withr::with_seed(1, cut_to(scale_data(300, 2, 5)))
  p_values <- function(fit, ...) {
    unname(c(
      glance(fit, ...)$p.value, summary(fit, ...)$indices[["p_value"]], anova(fit, ...)$`Pr(>Fit)`
    ))
  }
  fit <- idfa(x, 2)
  normal <- unname(factanal(x, 2)$PVAL)
  expect_near(c(p_values(fit), idfa_select(x, 2, simulations = 0)$table$p.value), fit$PVAL, 1e-6)
  expect_gt(abs(fit$PVAL - normal), 0.01)
  expect_near(c(p_values(fit, robust = FALSE), idfa(x, 2, robust = FALSE)$PVAL), normal, 1e-4)
  expect_identical(idfa_bootstrap(fit, replicates = 2)$type, "rows")
  expect_output(print(fit), "Pearson correlations; robust inference.*promax.*Factor correlations")
  expect_output(print(idfa(covmat = cov.wt(x), factors = 2)), "assumes normal data")
  compare <- function(...) idfa_groups(x, 2, gl(2, 150), permutations = 10, ...)
  groups <- compare()
  normal <- tidy(compare(robust = FALSE))
  expect_identical(setdiff(names(tidy(groups)), names(normal)), "diff.p.error")
  expect_equal(tidy(groups, robust = FALSE), normal)
})

test_that("whole-number weights must say what they are, unless a design does", {
  weights <- 500 + seq_len(300)
  for (f in list(function(...) idfa(likert, 2, ...), function(...) idfa_moments(likert, ...))) {
    expect_refusal(f(weights = weights), "argument", 'weight_type = "frequency"')
    expect_silent(f(weights = weights, weight_type = "frequency"))
  }
  expect_equal(nobs(idfa(likert, 2, weights = weights, weight_type = "sampling")), 300)
  expect_equal(nobs(idfa(likert, 2, weights = weights, cluster = rep(1:100, 3))), 300)
  expect_equal(nobs(idfa(likert, 2, weights = rep(0:1, c(50, 250)))), 250)
})

test_that("rows are not fitted with negative degrees of freedom, but a matrix is", {
  expect_refusal(idfa(likert, 5), "unidentified", "at most 4 factors.*check = FALSE")
  expect_refusal(idfa_select(likert, 3:5), "unidentified", "at most 4")
  expect_refusal(idfa_groups(likert, 5, gl(2, 150)), "unidentified", "at most 4")
  expect_caution(idfa(likert, 5, check = FALSE), "unidentified", "negative")
  expect_caution(idfa(covmat = cor(likert), factors = 5), "unidentified", "negative")
})

test_that("update() keeps the choices of a fit, also of one that an earlier release stored", {
  x <- likert
  x[1:5] <- lapply(x[1:5], pmin, 4)
  fit <- idfa(x, 1)
  expect_identical(update(fit, ~ . - v1 - v2)$problem$options$cor, "polychoric")
  expect_identical(idfa(x[-(1:2)], 1)$problem$options$cor, "pearson")
  expect_identical(update(fit, covariates = sin(1:300))$problem$options$cor, "pearson")
  graded <- list2DF(lapply(likert_data(200, 6, 2), ordered))
  graded[1:5, 1] <- NA
  old <- readRDS(test_path("stored", "format-4-answers.rds"))$fit
  again <- suppressMessages(update(old, graded, factors = 2))
  expect_equal(again$PVAL, factanal(na.omit(data.matrix(graded)), 2)$PVAL, tolerance = 1e-3)
  expect_identical(again$rotation$name, "varimax")
})

test_that("a row that lacks a covariate keeps its answers, and is not imputed", {
  x <- replace(likert, cbind(2:3, 1), NA)
  age <- replace(sin(1:300), 1:2, NA)
  fit <- expect_note(idfa(x, 2, covariates = age), "2 rows.*needs all of its covariates")
  imputed <- predict(fit, type = "imputed")
  expect_equal(imputed[!is.na(x)], x[!is.na(x)])
  expect_identical(which(is.na(imputed)), 2L)
})

test_that("where a default is in the way, the remedy names an argument that works", {
  graded <- list2DF(lapply(likert, ordered))
  expect_refusal(anova(idfa(graded, 1), idfa(graded, 2, cor = "pearson")), "argument", "`cor`")
  plain <- idfa(graded, 2, cor = "polychoric", robust = FALSE)
  expect_output(print(plain), "use\\s+robust\\s+=\\s+TRUE")
  expect_length(update(plain, robust = TRUE)$PVAL, 1)

  graded[1:150, 1] <- graded[151:300, 2] <- NA
  expect_refusal(idfa(graded, 2), "rows", 'cor = "pearson" and missing = "fiml"')
  expect_caution(idfa(graded, 2, cor = "pearson", missing = "fiml"), "sparse", "No row has")

  school <- gl(60, 5)
  x <- factor_data(300, 6, 1) + factor_data(60, 6, 1)[school, ]
  expect_output(print(idfa(x, 1, cluster = school)), "set level")
  weighted <- idfa(x, 1, cluster = school, weights = rep(c(1, 1.5), 150))
  expect_no_match(capture.output(print(weighted)), "set level")
})
