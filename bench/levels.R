# Two levels, and multiple imputations: bias, coverage and the rates of the tests.

# Twelve items with three factors within clusters and two between them, where a quarter of the
# variance lies.
level_population <- function(level) {
  pattern <- switch(level,
    within = kronecker(diag(3L), c(0.7, 0.7, 0.6, 0.5)),
    between = kronecker(c(1, 1, 1), kronecker(diag(2L), c(0.8, 0.7)))
  )
  new_population(level, pattern %*% t(chol(0.3 + 0.7 * diag(ncol(pattern)))))
}

draw_levels <- function(sizes) {
  cluster <- rep(seq_along(sizes), sizes)
  within <- draw_answers(level_population("within"), length(cluster))
  between <- draw_answers(level_population("between"), length(sizes))
  list(x = sqrt(0.75) * within + 0.5 * between[cluster, ], cluster = cluster)
}

# The mean error of the loadings that are not 0.
main_bias <- function(fit, truth) {
  true <- unclass(truth$loadings)
  errors <- unclass(fit$loadings) %*% idfa:::alignment(unclass(fit$loadings), true) - true
  mean(errors[abs(true) > 0.3])
}

level_cell <- function(design, level) {
  truth <- true_fit(level_population(level), "Pearson")
  runs <- over_samples(calibration_samples(), 5L, function() {
    args <- c(draw_levels(sample(design$sizes, design$clusters, TRUE)), level = level, threads = 1L)
    fit <- do.call(idfa, c(args, factors = truth$factors, rotation = "oblimin"))
    choice <- do.call(idfa_select, c(args, factors = 1L, simulations = 20L))
    c(
      main_bias(fit, truth), covered(confint(fit, c("loading", "uniqueness")), fit, truth)[[1L]],
      glance(fit)$p.value < 0.05, choice$recommended == truth$factors, fit$ridge > 0
    )
  })
  shares <- percent(c(colMeans(runs[, -1L], na.rm = TRUE), mean(is.na(runs[, 1L]))))
  data.frame(
    clusters = design$clusters, rows = paste(range(design$sizes), collapse = " to "), level,
    bias = sprintf("%.3f", mean(runs[, 1L], na.rm = TRUE)),
    t(stats::setNames(shares, c("covered", "rejected", "factors right", "ridged", "refused"))),
    check.names = FALSE
  )
}

# Nine items are missing more often where the other three are high.
imputed_cell <- function(n, analysis) {
  population <- level_population("within")
  population$cuts <- rep(list(stats::qnorm(cumsum(answer_shares$skewed)[-5L])), 12L)
  truth <- true_fit(population, analysis)
  runs <- over_samples(calibration_samples(), 4L, function() {
    x <- draw_answers(population, n)
    chance <- stats::plogis(0.5 * rowSums(x[, c(1L, 5L, 9L)]) - 2.85)
    x[, -c(1L, 5L, 9L)][stats::runif(9L * n) < chance] <- NA
    imputed <- mice::mice(as.data.frame(x), 10L, maxit = 3L, printFlag = FALSE)
    fit <- fit_answers(imputed, 3L, analysis, rotation = "oblimin")
    limits <- confint(fit, c("loading", "uniqueness"))
    c(mean(is.na(x)), covered(limits, fit, truth), glance(fit)$p.value < 0.05)
  })
  shares <- percent(colMeans(runs, na.rm = TRUE))
  names(shares) <- c("missing", "loadings", "uniquenesses", "rejected")
  data.frame(N = n, analysis, t(shares))
}

level_tables <- list(
  levels = function() {
    designs <- list(
      list(clusters = 50L, sizes = 5:30), list(clusters = 100L, sizes = 5:30),
      list(clusters = 100L, sizes = 5:10), list(clusters = 200L, sizes = 5:30)
    )
    over_cells(designs, c("within", "between"), level_cell)
  },
  imputed = function() over_cells(400L, "polychoric", imputed_cell)
)
