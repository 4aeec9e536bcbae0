items <- ~ v1 + v2 + v3 + v4 + v5 + v6
errors_of <- function(fit) tidy(fit, conf.int = TRUE)$std.error

design_of <- function(data, ...) {
  skip_if_not_installed("survey")
  survey::svydesign(~psu, strata = ~stratum, weights = ~weight, data = data, nest = TRUE, ...)
}

test_that("a domain keeps the whole design, however its rows were chosen", {
  data <- survey_data()
  data$inside <- data$psu != 1 & seq_len(nrow(data)) %% 3 > 0
  fit_to <- function(data, ...) {
    suppressMessages(idfa(items, 1, data, weights = weight, cluster = psu, strata = stratum, ...))
  }
  fit <- fit_to(data, subset = inside)
  expect_output(print(fit), "24 clusters\\s+within 12 strata.*whole sample has 36")
  expect_equal(errors_of(fit_to(transform(data, weight = weight * inside))), errors_of(fit))
  gappy <- transform(data, v1 = ifelse(inside, v1, NA))
  expect_equal(errors_of(fit_to(gappy, missing = "listwise")), errors_of(fit))
  design <- subset(design_of(data), inside)
  expect_equal(errors_of(idfa(items, 1, design)), errors_of(fit))
  peer <- survey::withReplicates(
    subset(survey::as.svrepdesign(design_of(data), "JKn"), inside),
    function(w, data) coef(idfa(items, 1, data, weights = w, starts = 1))
  )
  expect_near(errors_of(fit) / survey::SE(peer), 1, 0.06)
  error <- survey::SE(survey::svymean(~v1, design))
  sample <- fit$problem$sample
  expect_near(sqrt(variance_of_mean(sample$values[, 1], sample)), error, 0.001)
  withr::local_seed(1)
  means <- replicate(500, weighted.mean(sample$values[, 1], resample(sample)$weights))
  expect_near(sd(means) / error, 1, 0.12)
})

test_that("a survey design is read by each entry point, and what is not used is said", {
  data <- transform(survey_data(), half = rep(1:2, 216), population = 40)
  design <- design_of(data)
  plain <- idfa(items, 1, data, weights = weight, cluster = psu, strata = stratum)
  expect_equal(confint(expect_silent(idfa(items, 1, design))), confint(plain))
  expect_equal(coef(idfa(design, 1, variables = paste0("v", 1:6))), coef(plain))
  expect_equal(coef(idfa_select(items, 1, data = design, folds = 0)$fits[[1]]), coef(plain))
  groups <- idfa_groups(items, 1, half, data = design, permutations = 10)
  own <- idfa(items, 1, design, subset = half == 2)
  expect_near(errors_of(groups$fits[[2]]), errors_of(own), 1e-5)
  alone <- suppressMessages(idfa(design_of(data[1:9]), 1)) # the design's columns are no items
  expect_equal(coef(alone), coef(plain))
  expect_identical(predict(plain, design), predict(plain, data))
  expect_note(idfa(items, 1, design_of(data, fpc = ~population)), "not its finite-population")
  expect_refusal(idfa(items, 1, survey::as.svrepdesign(design)), "argument", "replicate weights")
  expect_refusal(idfa(items, 1, design, weights = weight), "argument", "Leave out `weights`")
})

test_that("a domain of one or two clusters is fitted, and says what it cannot tell", {
  domain <- function(clusters) {
    idfa(items, 1, subset(design_of(survey_data()), stratum == 3 & psu <= clusters))
  }
  expect_refusal(confint(domain(1)), "undefined", "at least 8 clusters")
  expect_refusal(confint(domain(2)), "undefined", "at least 8 clusters")
})

test_that("a cluster with much of the weight has the errors of the jackknife", {
  withr::local_seed(1)
  cluster <- rep(1:30, c(200, rep(10, 29)))
  x <- scale_data(490, 1, 6)
  fit <- idfa(x, 1, cluster = cluster)
  deleted <- sapply(1:30, function(i) coef(idfa(x[cluster != i, ], 1)))
  expect_near(errors_of(fit) / sqrt(29 / 30 * rowSums((deleted - coef(fit))^2)), 1, 0.15)
  expect_near(design_df(fit$problem$sample), 29 / 30 * 490^2 / (200^2 + 2900))
})

test_that("no work repeats rows by their frequencies", {
  x <- withr::with_seed(1, scale_data(200, 2, 4))
  often <- function(f, ...) f(x, 2, ..., weights = rep(2e7, 200), weight_type = "frequency")
  reliability <- idfa_reliability(often(idfa))
  expect_lt(max(abs(apply(confint(reliability, replicates = 20), 1, diff))), 1e-3)
  expect_identical(often(idfa_groups, rep(1:2, 100), permutations = 10)$permutations, 10L)
  expect_equal(sum(fold_weights(often(idfa)$problem$sample, 5, 1)), 4e9)
})

test_that("groups are dealt within strata", {
  withr::local_seed(1)
  sample <- list(values = matrix(0, 90), strata = gl(3, 30), group = factor(rbinom(90, 1, 0.4)))
  dealt <- permute_groups(sample)
  expect_identical(table(dealt$strata, dealt$group), table(sample$strata, sample$group))
  expect_false(identical(dealt$group, sample$group))
})

test_that("a design's weights and clusters follow its rows when these are matched by name", {
  data <- `rownames<-`(survey_data(), paste0("p", 1:432))
  whole <- idfa(items, 1, design_of(data))
  sorted <- data[order(data$v1), 1:6]
  fit <- expect_note(idfa(sorted, 1, design_of(data)), "Matched the rows")
  expect_equal(fit$center, whole$center)
  expect_near(errors_of(fit), errors_of(whole), 1e-6)
  domain <- suppressMessages(idfa(sorted[sorted$v2 > 0, ], 1, design_of(data)))
  expect_near(errors_of(domain), errors_of(idfa(items, 1, design_of(data), subset = v2 > 0)), 1e-6)
  rownames(sorted) <- NULL
  expect_refusal(idfa(sorted, 1, design_of(data)), "argument", "different orders")
  expect_refusal(idfa(sorted, 1, data, weights = weight), "argument", "different orders")
  expect_identical(names(augment(whole, design_of(data))), c(".rownames", names(data), ".fs1"))
})

test_that("a design's own columns are left out however it named them, and no others", {
  skip_if_not_installed("survey")
  data <- setNames(survey_data(), c(paste0("V", 1:6), "layer", "unit", "w"))
  data$unit <- data$unit + 10 * data$layer
  designs <- with(data, list(
    survey::svydesign(unit, strata = layer, weights = ~ I(w / 2), data = data),
    survey::svydesign(unit, strata = layer, weights = 3 * w, data = data, nest = TRUE),
    survey::svydesign(~unit, strata = ~ factor(layer), probs = 1 / w, data = data),
    survey::svydesign(~unit, weights = ~w, data = data[-7]),
    survey::svydesign(~1, weights = ~w, data = data[-(7:8)])
  ))
  for (design in designs) expect_named(suppressMessages(idfa(design, 1))$D, paste0("V", 1:6))
})

test_that("a stratum of one unit has the variance that survey gives it", {
  data <- subset(survey_data(), stratum > 2 | psu == 1)
  data$population <- ifelse(data$stratum > 2, 1e7, 1)
  expect_same_error <- function(design, within = 0.002) {
    sample <- suppressMessages(idfa(items, 1, design))$problem$sample
    peer <- survey::SE(survey::svymean(~v1, design))
    expect_near(sqrt(variance_of_mean(sample$values[, 1], sample)) / peer, 1, within)
    means <- withr::with_seed(1, replicate(400, weighted.mean(data$v1, resample(sample)$weights)))
    expect_near(sd(means) / peer, 1, 0.12)
  }
  expect_same_error(design_of(data, fpc = ~population))
  expect_refusal(idfa(items, 1, design_of(data)), "argument", 'survey.lonely.psu = "adjust"')
  for (rule in c("adjust", "certainty", "remove", "average")) {
    withr::with_options(list(survey.lonely.psu = rule), expect_same_error(design_of(data)))
  }
  data$row <- seq_len(nrow(data))
  data$many <- 1e7
  expect_same_error(survey::svydesign(
    ~ psu + row,
    strata = ~stratum, weights = ~weight, fpc = ~ population + many, data = data, nest = TRUE
  ))
})

test_that("negative weights are refused with a calibration that avoids them", {
  design <- design_of(survey_data())
  totals <- sum(weights(design)) * c(1, 1.2)
  linear <- survey::calibrate(design, ~v1, totals)
  expect_refusal(idfa(items, 1, linear), "argument", 'negative weights.*calfun = "raking"')
  raked <- survey::calibrate(design, ~v1, totals, calfun = "raking")
  expect_near(suppressMessages(idfa(items, 1, raked))$center[[1]], 1.2, 1e-6)
})

test_that("a design of imputations is its tables with that design", {
  skip_if_not_installed("mitools")
  tables <- lapply(1:3, function(i) transform(survey_data(), v1 = replace(v1, 1:40, v1[1:40 + i])))
  fit <- idfa(items, 1, design_of(mitools::imputationList(tables)))
  plain <- idfa(items, 1, tables, weights = weight, cluster = psu, strata = stratum)
  expect_equal(confint(fit), confint(plain))
})

test_that("moments refuse a design, alone or as a chunk, and do not drop its weights", {
  design <- design_of(survey_data())
  expect_refusal(idfa_moments(design), "argument", "survey design")
  expect_refusal(idfa_moments(list(design, design)), "partition", "survey design")
})

test_that("a column of weights is no item, even if rounded, trimmed since, or constant", {
  skip_if_not_installed("survey")
  data <- transform(survey_data(), population = 100 * stratum + 1)
  data$weight <- round(data$population / 36, 2)
  x <- data[c(all.vars(items), "weight")]
  equal <- transform(x, weight = 33.847)
  designs <- list(
    survey::svydesign(~1, strata = ~stratum, fpc = ~population, data = data[names(data) != "psu"]),
    survey::trimWeights(survey::svydesign(~1, weights = x$weight, data = x), upper = 25),
    survey::svydesign(~1, probs = ~ I(1 / weight), data = equal),
    survey::svydesign(~1, weights = equal$weight, data = equal)
  )
  for (design in designs) expect_named(quietly(idfa(design, 1))$D, all.vars(items))
  constant <- survey::svydesign(~1, weights = ~weight, data = transform(equal, v1 = 3))
  expect_refusal(quietly(idfa(constant, 1)), "column", "`v1` is constant")
})

test_that("a design is not paired with rows that were sorted since", {
  data <- survey_data()
  sorted <- data[order(data$v1), 1:6]
  expect_refusal(idfa(sorted, 1, design_of(data[7:9])), "argument", "row numbers")
})
