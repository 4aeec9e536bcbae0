x <- as.data.frame(factor_data(120, 6, 2))
school <- rep(letters[1:24], each = 5)

test_that("`weight_type` says what whole weights are", {
  weights <- rep(c(450, 4500), 60)
  expect_refusal(idfa(x, 2, weights = weights), "argument", "120 rows stand for 297,000.*sampling")
  counted <- expect_silent(idfa(x, 2, weights = weights, weight_type = "frequency"))
  expect_identical(nobs(counted), 297000)
  sampled <- expect_silent(idfa(x, 2, weights = weights, weight_type = "sampling"))
  expect_identical(nobs(sampled), 120L)
  expect_near(confint(sampled), confint(idfa(x, 2, weights = weights / 7)), 1e-6)
  expect_refusal(idfa(x, 2, weights = weights / 7, weight_type = "frequency"), "argument", "whole")
  expect_caution(idfa(x, 2, weight_type = "sampling"), "ignored", "no `weights`")
})

test_that("`cluster` may be a vector or a column, which is then not analysed", {
  expected <- confint(idfa(x, 2, cluster = school))
  data <- cbind(x, site = school)
  numbered <- cbind(as.matrix(x), site = match(school, letters))
  fits <- suppressMessages(list(
    idfa(data, 2, cluster = site), idfa(data, 2, cluster = "site"), idfa(data, 2, cluster = ~site),
    idfa(data, 2, cluster = data$site), idfa(~., 2, data, cluster = site),
    idfa(numbered, 2, cluster = site), idfa(numbered, 2, cluster = numbered[, 7])
  ))
  for (fit in fits) expect_equal(confint(fit), expected)
  expect_output(print(fit), "Rows in 24 clusters")
  expect_identical(fit$PVAL[[1]], summary(fit)$indices[["p_value"]])
  expect_refusal(idfa(x, 2, cluster = school[-1]), "argument", "119 values")
  expect_refusal(idfa(x, 2, cluster = replace(school, 1, NA)), "argument", "missing in 1 row")
  expect_refusal(idfa(numbered, 2, cluster = ~ site + v1), "argument", "interaction")
  expect_refusal(idfa(x, 2, cluster = rep(1, 120)), "argument", "one cluster")
  expect_refusal(idfa(covmat = harman, factors = 2, cluster = 1:24), "argument", "`cluster`")
})

test_that("the bootstrap, the folds and parallel analysis keep clusters whole", {
  id <- rep(1:120, each = 4)
  copies <- idfa(x[id, ], 2, cluster = id)
  spread <- function(fit, x) median(tidy(idfa_bootstrap(fit, x, 100, seed = 1))$std.error)
  expect_near(spread(copies, x[id, ]) / spread(idfa(x, 2), x), 1, 0.15)
  expect_true(all(rowsum(fold_weights(copies$problem$sample, 5, 1), id) %in% c(0, 4)))
  threshold <- function(...) idfa_select(..., factors = 1, folds = 0)$parallel$threshold
  expect_near(threshold(x[id, ], cluster = id), threshold(x), 0.02)
})

test_that("the bootstrap resamples the rows that were fitted", {
  part <- idfa(x, 2, subset = school < "m")
  boot <- expect_note(idfa_bootstrap(part, x, 5, seed = 1), "the 60 rows that were fitted")
  expect_identical(boot$estimates, idfa_bootstrap(part, x[1:60, ], 5, seed = 1)$estimates)
})

items <- ~ v1 + v2 + v3 + v4 + v5 + v6

test_that("with strata, errors are those of the survey package's jackknife", {
  skip_if_not_installed("survey")
  data <- survey_data()
  coarse <- replace(data, 1:6, lapply(data[1:6], findInterval, c(-1, 0, 1)))
  gappy <- replace(data, 1:6, as.data.frame(with_gaps(as.matrix(data[1:6]), 0.1)))
  cases <- list(
    list(data, ~psu), list(coarse, ~psu, cor = "polychoric"), list(gappy, ~psu, missing = "fiml"),
    list(data, ~1)
  )
  for (case in cases) {
    refit <- function(...) do.call(idfa, c(list(items, 1, case[[1]], ...), case[-(1:2)]))
    design <- survey::svydesign(
      case[[2]],
      strata = ~stratum, weights = ~weight, data = data, nest = TRUE
    )
    peer <- survey::withReplicates(
      survey::as.svrepdesign(design, "JKn", mse = TRUE),
      function(w, data) coef(refit(weights = w, starts = 1))
    )
    cluster <- if (length(all.vars(case[[2]])) > 0) case[[2]]
    fit <- refit(weights = ~weight, strata = ~stratum, cluster = cluster)
    table <- tidy(fit, conf.int = TRUE)
    expect_near(table$std.error / survey::SE(peer), 1, if (is.null(cluster)) 0.05 else 1e-3)
    expect_identical(nominal_df(fit$problem$sample), as.double(survey::degf(design)))
  }
})

test_that("with few clusters, errors are the refitted jackknife's, in a domain too", {
  skip_if_not_installed("survey")
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  school_facts <- ~ api00 + meals + ell + mobility + full + emer + col.grad + grad.sch
  design <- survey::svydesign(~dnum, weights = ~pw, data = api$apiclus1)
  refit <- function(...) {
    idfa(school_facts, 1, ..., cor = "pearson", weight_type = "sampling", check = FALSE)
  }
  for (kept in list(design$variables$dnum > 0, design$variables$stype == "M")) {
    fit <- refit(api$apiclus1, cluster = dnum, weights = pw, subset = kept)
    peer <- survey::withReplicates(
      survey::as.svrepdesign(design, "JK1", mse = TRUE), function(w, data) {
        other <- refit(data, weights = w * kept)
        c(other$loadings * sign(sum(other$loadings * fit$loadings)), other$uniquenesses)
      }
    )
    expect_near(vcov(fit), vcov(peer), 1e-5)
    table <- tidy(fit, conf.int = TRUE)
    expect_near(table$std.error, survey::SE(peer), 1e-4)
    expect_near(confint(fit), cbind(table$conf.low, table$conf.high))
  }
})

test_that("under 8 clusters give no standard error or interval, and the remedy does", {
  site <- gl(6, 20)
  fit <- idfa(x, 1, cluster = site)
  for (method in list(vcov, confint, function(fit) idfa_bootstrap(fit, replicates = 5))) {
    expect_refusal(method(fit), "undefined", "at least 8 clusters, but the rows are in 6")
  }
  expect_false(anyNA(confint(idfa(x, 1, covariates = site))))
  expect_false(anyNA(confint(idfa(x, 1, cluster = gl(8, 15)))))
})

test_that("a variable that varies in only one cluster has no jackknife", {
  local <- replace(x, "v6", x$v6 * (school == "a"))
  fit <- idfa(local, 1, cluster = school, cor = "pearson", check = FALSE)
  expect_refusal(confint(fit), "undefined", "without one of its clusters.*v6")
})

test_that("the bootstrap, the folds and the scaled test respect strata", {
  data <- survey_data()
  fit <- idfa(items, 1, data, weights = weight, cluster = psu, strata = stratum)
  expect_output(print(fit), "Rows in 36 clusters\\s+within 12 strata")
  errors <- function(fit) sqrt(diag(vcov(fit)))
  unstratified <- idfa(items, 1, data, weights = weight, cluster = interaction(psu, stratum))
  expect_gt(max(errors(unstratified) / errors(fit)), 1.3)
  boot <- idfa_bootstrap(fit, data, 400, seed = 1)
  expect_near(tidy(boot)$std.error / errors(fit), 1, 0.12)
  expect_output(print(boot), "clusters within strata")
  expect_lt(summary(fit)$indices[["scaling"]], summary(unstratified)$indices[["scaling"]])
  held <- fold_weights(fit$problem$sample, 2, 1)[, 1] > 0
  expect_true(all(rowsum(held + 0, fit$problem$sample$cluster) %in% c(0, 12)))
  expect_near(rowsum(held / 12, data$stratum), rep(2:4, 4) / 2, 0.51)
})

test_that("a stratum with one cluster is named, with the remedy", {
  data <- subset(survey_data(), stratum != 4 | psu == 1)
  expect_refusal(
    idfa(items, 1, data, cluster = psu, strata = stratum),
    "argument", 'stratum "4" has one cluster in the whole design.*Merge it'
  )
  expect_refusal(idfa(items, 1, data, strata = c(13, stratum[-1])), "argument", "one row")
  expect_refusal(idfa(covmat = harman, factors = 2, strata = 1:24), "argument", "`strata`")
})
