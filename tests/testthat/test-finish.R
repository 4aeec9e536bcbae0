# A fit is the same whoever made it, and replicates that fail are counted and told.

warnings_of <- function(code) {
  found <- character()
  result <- withCallingHandlers(quietly(code), warning = function(w) {
    found <<- c(found, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  list(result = result, warnings = found)
}

test_that("a selection's fits have the doubts and the scores of idfa()'s, and warn once", {
  x <- factor_data(40, 300, 1)
  x[7, ] <- x[7, ] + withr::with_seed(2, rnorm(300, sd = 6))
  sheet <- data.frame(y = rep(0:1, 20))
  for (protect in list(NULL, sheet)) {
    alone <- warnings_of(idfa(x, 2, protect = protect))
    chosen <- warnings_of(idfa_select(x, 2:3, folds = 0, simulations = 0, protect = protect))
    expect_match(alone$warnings, "little but row 7")
    expect_identical(chosen$warnings, alone$warnings)
    expect_identical(chosen$result$fits[["2"]]$doubts, alone$result$doubts)
    expect_near(predict(chosen$result$fits[["2"]]), predict(alone$result), 1e-4)
  }
})

test_that("a warning about the data comes once for all groups, and even if the fit fails", {
  x <- likert_data(200, 6, 2)
  x$v1[1:5] <- 99
  found <- warnings_of(idfa_groups(x, 2, rep(1:2, 100), robust = FALSE))
  expect_length(grep("^Column `v1` holds 99", found$warnings), 1)
  for (fit in found$result$fits) expect_match(fit$doubts, "99")
  expect_warning(try(idfa(cbind(x, copy = x$v2), 2), silent = TRUE), "99")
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

test_that("there is no result if most replicates fail", {
  run <- function(task) run_replicates(10, task, noun = "replicate", seed = 1, verbose = FALSE)
  kept <- expect_caution(run(function(i) if (i > 3) i else stop("no")), "bootstrap", "3 of 10")
  expect_identical(unlist(kept), 4:10)
  expect_refusal(run(function(i) if (i > 6) i else stop("no")), "undefined", "6 of 10")
})

test_that("corrected limits are the estimate less its bias, and a pivot times the RMSE", {
  draws <- cbind(1.3 + 0.4 * scale(qnorm(ppoints(4000))))
  expect_near(corrected_limits(1, draws, 0.9), 0.7 + qnorm(c(0.05, 0.95)) * 0.5, 0.002)
  expect_near(corrected_limits(1, draws, 0.9, df = 5), 0.7 + qt(c(0.05, 0.95), 5) * 0.5, 0.002)
})

test_that("a selection by least squares prints each fit's sum of squared residuals", {
  choice <- idfa_select(attitude, 1:2, ridge = Inf)
  squares <- sum(residuals(choice$fits[["1"]])^2) / 2
  expect_output(print(choice), paste0("squared residuals.*", sprintf("%.4f", squares)))
})

test_that("anova() gives each model's own test, scaled if the fits are robust", {
  x <- likert_data(300, 8, 2)
  for (robust in c(FALSE, TRUE)) {
    fits <- lapply(2:3, idfa, x = x, robust = robust)
    table <- do.call(anova, fits)
    expect_near(table$`Pr(>Fit)`, vapply(fits, function(fit) glance(fit)$p.value, 0))
    expect_output(print(table), "not\\s+identified")
  }
})

test_that("tidy() ignores what is meant for other models, but not a misspelling", {
  fit <- idfa(attitude, 2)
  boot <- idfa_bootstrap(fit, replicates = 5, seed = 1)
  expect_identical(expect_silent(tidy(boot, conf.int = TRUE)), tidy(boot))
  expect_caution(tidy(fit, conf.lvel = 0.9), "ignored", "conf.level")
})
