plot_types <- c("convergence", "loadings", "uniquenesses", "residuals", "scores", "diagram")

# Those that any plot sets are left out.
settings <- function() {
  all <- par(no.readonly = TRUE)
  all[!names(all) %in% c("usr", "xaxp", "yaxp", "xlog", "ylog")]
}

test_that("every plot draws each kind of fit, invisibly, and restores par()", {
  local_null_device()
  long <- stats::setNames(attitude, strrep(names(attitude), 9))
  fits <- list(idfa(long, 1), idfa(USJudgeRatings, 3), idfa(factor_data(200, 135, 5), 5))
  plot.new()
  before <- settings()
  for (fit in fits) {
    for (type in plot_types) expect_silent(expect_invisible(plot(fit, type = type, main = "Mine")))
    if (fit$factors > 1) expect_silent(biplot(fit))
    boot <- suppressMessages(suppressWarnings(idfa_bootstrap(fit, replicates = 3, seed = 1)))
    expect_silent(plot(boot))
    expect_equal(settings(), before)
  }
  expect_silent(plot(idfa_select(attitude)))
  expect_equal(settings(), before)
  expect_silent(plot(idfa(mtcars, 2, start = idfa(mtcars, 2))))
})

test_that("plots return what they drew", {
  local_null_device()
  fit <- idfa(mtcars, 3, scores = "Bartlett")
  loadings <- plot(fit, "loadings")
  expect_identical(loadings[names(mtcars), ], unclass(fit$loadings))
  expect_false(is.unsorted(max.col(abs(loadings), "first")))
  expect_identical(plot(fit, "uniquenesses"), sort(fit$uniquenesses))
  expect_identical(plot(fit, "residuals")[names(mtcars), names(mtcars)], residuals(fit))
  expect_identical(plot(fit, "scores", choices = c(3, 1)), fit$scores[, c(3, 1)])
  expect_identical(biplot(fit)$loadings, unclass(fit$loadings)[, 1:2])
  expect_near(plot(fit)$distance, fit$trace$divergence - fit$divergence)
  expect_true(par("ylog"))
  expect_identical(nrow(plot(idfa(factor_data(20, 400, 2), 2), "loadings")), 40L)
})

test_that("fits of one problem are compared from the best of them", {
  local_null_device()
  fit <- idfa(attitude, 2)
  slow <- unconverged(idfa(attitude, 2, method = "aml", max_iter = 5))
  drawn <- plot(fit, slow = slow)
  expect_near(drawn$distance[drawn$fit == "slow"], slow$trace$divergence - fit$divergence)
  expect_length(unique(plot(fit, list(slow, fit), slow)$fit), 4)
})

test_that("plots that cannot be drawn say why", {
  local_null_device()
  fit <- idfa(mtcars, 2)
  expect_refusal(plot(fit, type = "pie"), "argument", "`type`")
  expect_refusal(plot(fit, fit, type = "loadings"), "argument", "Only the convergence")
  expect_refusal(plot(fit, "scores", choices = 2:3), "argument", "`choices`")
  expect_refusal(biplot(idfa(mtcars, 1)), "undefined", "two factors")
  expect_refusal(plot(idfa(covmat = harman, factors = 2), "scores"), "undefined", "`newdata`")
})

test_that("the diagram has each item's main loading, and the others from the cutoff", {
  local_null_device()
  fit <- idfa(mtcars, 3, rotation = "oblimin")
  paths <- plot(fit, "diagram", cutoff = 0.45)
  loadings <- paths[paths$type == "loading", ]
  expect_setequal(loadings$to, names(mtcars))
  expect_identical(loadings$estimate, unclass(fit$loadings)[cbind(loadings$to, loadings$from)])
  expect_identical(sum(abs(loadings$estimate) >= 0.45), sum(abs(fit$loadings) >= 0.45))
  correlations <- fit$Phi[upper.tri(fit$Phi)]
  expect_equal(paths$estimate[paths$type == "correlation"], correlations[abs(correlations) >= 0.45])
})
