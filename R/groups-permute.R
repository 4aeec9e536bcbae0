# Tests of invariance whose reference comes from dealing the rows into groups at random.

# What it takes to analyse other samples of the same groups quickly: the fits' rows as one `sample`,
# their `options`, and the `start` that all the rows together give. Correlations that are estimated
# pair by pair get a ridge, which any resampled rows may need.
refit_plan <- function(fits, freed) {
  first <- fits[[1L]]
  sample <- bind_groups(lapply(fits, `[[`, "data"))
  options <- first$input$options
  pairwise <- !is.null(choose_kind(options, sample)$why_not_normal)
  options$ridge <- max(first$ridge, pairwise)
  control <- first$control
  control[c("verbose", "tol")] <- list(FALSE, 0.01 / sqrt(sum(vapply(fits, nobs, 0))))
  whole <- resampled_problem(sample, options)
  start <- find_optimum(whole$estimate, first$factors, control)[c("H", "d")]
  list(
    sample = sample, options = options, control = control, factors = first$factors, freed = freed,
    start = start, verbose = first$control$verbose
  )
}

# The pool of a sample like the plan's.
repooled <- function(sample, plan) {
  sample <- quietly(choose_kind(plan$options, sample)$align(sample, plan$options))
  pool_groups(lapply(split_groups(sample), resampled_problem, plan$options), plan$freed)
}

# Not from a stricter model's solution: there, a factor may have turned towards an item that
# differs.
solve_by_plan <- function(model, pool, plan) {
  solve_pooled(pool, model, plan$factors, plan$control, list(plan$start), starts = 0L)
}

# The `change` in chi-square and its `df` from each model to the next, with modification_parts().
# The groups as they are go through just the same steps as those that are permuted.
invariance_statistics <- function(sample, plan, refit) {
  pool <- repooled(sample, plan)
  models <- c("configural", common_models(pool))
  solutions <- lapply(stats::setNames(nm = models), solve_by_plan, pool, plan)
  objectives <- vapply(solutions, function(solution) solution$optima[[1L]], 0)
  c(
    list(
      change = c(thresholds = sum(pool$thresholds[, 1L]), pmax(2 * pool$n * diff(objectives), 0)),
      df = added_df(pool, plan$factors)
    ),
    modification_parts(pool, solutions[-1L], plan$control, refit),
    if (refit) list(distances = model_distances(solutions, pool))
  )
}

# list(observed, permuted) of those; or else list(untested), which says why there is no reference.
permutation_tests <- function(plan, permutations) {
  observed <- invariance_statistics(plan$sample, plan, refit = TRUE)
  tryCatch(
    list(observed = observed, permuted = run_replicates(
      permutations, permuted_statistics,
      plan = plan, noun = "permutation", seed = plan$control$seed, verbose = plan$verbose
    )),
    idfa_error_undefined = function(e) list(untested = reason_of(e))
  )
}

# The first few are also refitted, which puts the scores of the rest on the scale of a chi-square.
permuted_statistics <- function(index, plan) {
  invariance_statistics(permute_groups(plan$sample), plan, refit = index <= 2L)
}

# c(statistic, p_value, signal) for the step to `model`. The cube root of a scaled chi-square is
# nearly normal, so that of the observed one is tested as a further draw, by Student's t. The
# `statistic` has a chi-square's mean and variance, and `signal` is the share that is not noise.
permutation_test <- function(tests, model) {
  per_df <- function(x) unname(x$change[model] / x$df[model]) # merged answers can change the df
  df <- tests$observed$df[[model]]
  observed <- per_df(tests$observed)
  null <- Filter(is.finite, vapply(tests$permuted, per_df, 0))
  if (df == 0 || !isTRUE(stats::sd(null) > 1e-6 * mean(null))) {
    return(c(statistic = if (df == 0) 0 else NA, p_value = NA, signal = if (df == 0) 0 else NA))
  }
  roots <- null^(1 / 3)
  t <- (observed^(1 / 3) - mean(roots)) / (stats::sd(roots) * sqrt(1 + 1 / length(null)))
  c(
    statistic = max(df + sqrt(2 * df) * (observed - mean(null)) / stats::sd(null), 0),
    p_value = stats::pt(t, length(null) - 1L, lower.tail = FALSE),
    signal = max(1 - mean(null) / observed, -1)
  )
}

# Twice the divergence of each model from the one before, for complete data and without a ridge.
model_distances <- function(solutions, pool) {
  shares <- vapply(pool$estimate$sigma0$parts, `[[`, 0, "share")
  moments <- lapply(solutions, function(solution) {
    lapply(solution$members, function(member) {
      own <- member_model(member, pool$standardised)
      replace(own, "d", list(pmax(own$d, 0.01))) # a ridge can leave it singular
    })
  })
  distance <- function(freer, stricter) {
    sigma0 <- list(covariance = tcrossprod(freer$H) + diag(freer$d), mean = freer$mean)
    2 * (core_objective(sigma0, stricter, 1L) - core_objective(sigma0, freer, 1L))
  }
  steps <- seq_along(moments)[-1L]
  stats::setNames(
    vapply(steps, function(i) sum(shares * mapply(distance, moments[[i - 1L]], moments[[i]])), 0),
    names(solutions)[steps]
  )
}
