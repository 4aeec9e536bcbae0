people <- withr::with_seed(1, data.frame(
  with_gaps(scale_data(400, 2, 4), 0.03),
  site = sample(c("a", "b"), 400, TRUE), wave = rep(1:2, 200), weight = runif(400, 1, 3)
))
items <- names(people)[1:8]
results <- c("table", "n", "effects")

test_that("a fit's rows, options and factors carry over", {
  options <- list(variables = items, missing = "listwise", rotation = "oblimin", seed = 3)
  fit <- suppressMessages(idfa(
    people, 2,
    variables = items, missing = "listwise", rotation = "oblimin", seed = 3, weights = weight
  ))
  direct <- suppressMessages(do.call(
    idfa_groups, c(list(people, 2, "site", weights = "weight", permutations = 10), options)
  ))
  fit <- arrange_factors(fit, cbind(0:1, -1:0), c("Calm", "Bold"))
  fit <- idfa_label(fit, variables = setNames("I stay calm", items[[1]]))
  found <- idfa_groups(fit, site, permutations = 10)
  expect_equal(found[results], direct[results], tolerance = 1e-5)
  expect_near(found$loadings, fit$loadings, 0.02)
  expect_identical(colnames(found$fits$b$loadings), c("Calm", "Bold"))
  expect_output(print(found), "I stay calm")
  expect_identical(dim(predict(found)), c(400L, 2L))
  expect_near(predict(found, people)[complete.cases(people), ], na.omit(predict(found)))
  for (group in list(people$site, people$site[complete.cases(people)], "site")) {
    expect_near(idfa_groups(fit, group = group, robust = FALSE)$means, found$means)
  }
  freed <- update(found, free = list(intercepts = items[[1]]), group = wave)
  expect_identical(dimnames(freed$means), list(c("1", "2"), c("Calm", "Bold")))
})

test_that("a fit of a subset finds its rows' groups, unless the data have changed", {
  fit <- idfa(people, 2, variables = items, subset = wave == 2, robust = FALSE)
  direct <- idfa_groups(people, 2, site, variables = items, subset = wave == 2, robust = FALSE)
  expect_equal(idfa_groups(fit, site)[results], direct[results], tolerance = 1e-5)
  part <- idfa(people[people$wave == 2, ], 2, variables = items, robust = FALSE)
  expect_identical(idfa_groups(part, site)$n, direct$n)
  fitted <- people
  people <- people[order(people$site), ]
  expect_refusal(idfa_groups(fit, site), "rows", "no longer.*`data`")
  expect_identical(idfa_groups(fit, site, data = fitted)$n, direct$n)
})

test_that("what a fit settles or lacks is refused", {
  fit <- idfa(people[items], 2)
  expect_refusal(idfa_groups(fit), "argument", "`group`")
  expect_refusal(idfa_groups(fit, people$site, ridge = 1), "argument", "`ridge` with missing")
  expect_refusal(idfa_groups(fit, 1:3), "argument", "3 values.*400 rows")
  expect_refusal(idfa_groups(fit, 3, people$site), "argument", "settles `factors`")
  expect_refusal(idfa_groups(fit, people$site, cor = "spearman"), "argument", "settles `cor`")
  expect_refusal(idfa_groups(fit, people$site, subset = wave == 1), "argument", "settles `subset`")
  expect_refusal(idfa_groups(idfa(covmat = ability.cov, factors = 2), 1:2), "argument", "no rows")
  adjusted <- idfa(people[items], 2, covariates = people$wave)
  expect_refusal(idfa_groups(adjusted, people$site), "argument", "only complete rows")
})
