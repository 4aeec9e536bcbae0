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
  solution <- find_optimum(whole$estimate, first$factors, control)
  start <- solution[c("H", "d")]
  list(
    log_odds = group_log_odds(unrotated_fit(whole, solution, control)),
    sample = sample, options = options, control = control, factors = first$factors, freed = freed,
    start = start, verbose = first$control$verbose
  )
}

# The pool of a sample like the plan's.
repooled <- function(sample, plan) {
  sample <- quietly(choose_kind(plan$options, sample)$align(sample, plan$options))
  problems <- lapply(split_groups(sample), resampled_problem, plan$options)
  c(pool_groups(problems, plan$freed), list(problems = problems))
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
      df = added_df(pool, plan$factors),
      noise = step_noise(pool$problems, solutions$configural$members, pool)
    ),
    modification_parts(pool, solutions[-1L], plan$control, refit),
    if (refit) list(distances = model_distances(solutions, pool))
  )
}

# list(observed, permuted) of those; or else list(untested), which says why there is no reference.
# `permutations` has the least and the most.
permutation_tests <- function(plan, permutations) {
  observed <- invariance_statistics(plan$sample, plan, refit = TRUE)
  undecided <- function(permuted) {
    tests <- list(observed = observed, permuted = permuted)
    p <- vapply(names(observed$df), function(model) permutation_test(tests, model)[["p_value"]], 0)
    critical <- stats::qnorm(c(0.05, 0.01))
    distances <- abs(outer(critical, stats::qnorm(p), "-"))
    any(distances < 2.5 * score_error(critical, length(permuted)), na.rm = TRUE)
  }
  tryCatch(
    list(observed = observed, permuted = run_replicates(
      permutations, permuted_statistics,
      plan = plan, noun = "permutation", seed = plan$control$seed, verbose = plan$verbose,
      undecided = undecided
    )),
    idfa_error_undefined = function(e) list(untested = reason_of(e))
  )
}

# The Monte Carlo error of a standard `score` whose mean and spread come from `count` normal draws.
score_error <- function(score, count) sqrt((1 + score^2 / 2) / count)

# The first few are also refitted, which puts the scores of the rest on the scale of a chi-square.
permuted_statistics <- function(index, plan) {
  invariance_statistics(permute_groups(plan$sample, plan$log_odds), plan, refit = index <= 2L)
}

# The `mean` or the `df` of step_noise() for the observed sample, and then for each permuted one.
# The test of thresholds weighs each group by its own noise already.
noise_of <- function(tests, model, part) {
  vapply(c(list(tests$observed), tests$permuted), function(x) {
    if (model == "thresholds") x$df[[model]]^(part == "df") else x$noise[[part, model]]
  }, 0)
}

# Returns c(statistic, p_value, error, signal) for the step to `model`. The cube root of a scaled
# chi-square is nearly normal (Wilson and Hilferty, 1931), so that of the observed one is tested as
# a further draw, by Student's t. The `statistic` has a chi-square's mean and variance, `error` is
# the Monte Carlo error of the p-value, and `signal` is the share of the change that is not noise.
permutation_test <- function(tests, model) {
  df <- tests$observed$df[[model]]
  # Merged answers can change the degrees of freedom.
  ratios <- vapply(c(list(tests$observed), tests$permuted), \(x) x$change[model] / x$df[model], 0) /
    noise_of(tests, model, "mean")
  null <- setdiff(which(is.finite(ratios)), 1L)
  if (df == 0 || !isTRUE(stats::sd(ratios[null]) > 1e-6 * mean(ratios[null]))) {
    nothing <- if (df == 0) 0 else NA
    return(c(statistic = nothing, p_value = NA, error = NA, signal = nothing))
  }
  ratios <- ratios / mean(ratios[null])
  # Each root is brought from its own sample's effective degrees of freedom to the usual ones.
  variances <- 2 / (9 * noise_of(tests, model, "df"))
  usual <- mean(variances[null])
  roots <- 1 - usual + (ratios^(1 / 3) - 1 + variances) * sqrt(usual / variances)
  count <- length(null)
  t <- (roots[[1L]] - mean(roots[null])) / (stats::sd(roots[null]) * sqrt(1 + 1 / count))
  excess <- (roots[[1L]]^3 - mean(roots[null]^3)) / stats::sd(roots[null]^3)
  c(
    statistic = max(df + sqrt(2 * df) * excess, 0),
    p_value = stats::pt(t, count - 1L, lower.tail = FALSE),
    error = stats::dt(t, count - 1L) * score_error(t, count), signal = max(1 - 1 / ratios[[1L]], -1)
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
