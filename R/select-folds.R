# Cross-validation of the likelihood, for idfa_select().

# Returns a data frame with a row for each of `fits`: `cv`, the mean held-out log-likelihood, and
# `cv_se`, the standard error of its gap to the best. Both are NA where they cannot be computed.
cross_validate <- function(problem, fits, folds, control) {
  factors <- vapply(fits, `[[`, 0L, "factors", USE.NAMES = FALSE)
  result <- data.frame(cv = rep(NA_real_, length(factors)), cv_se = NA_real_)
  sample <- problem$sample
  if (folds == 0L || is.null(kind_of(problem)$held_out) || problem$estimate$ridge > 0) {
    return(result)
  }
  held <- fold_weights(sample, folds, control$seed)
  sample <- drop_constant_in_training(sample, held)
  training <- problem$margins$n - max(fold_sizes(sample, held))
  feasible <- factors < length(sample$variables) & factors <= training - 2
  if (!any(feasible) || !can_hold_out(sample, held, problem$margins$adjustment$rank)) {
    return(result)
  }

  progress <- progress_reporter("Cross-validation", control$verbose)
  control$verbose <- FALSE
  # The log-likelihood is a sum over the variables, so more variables allow a looser tolerance.
  control$tol <- max(control$tol, min((length(sample$variables) / 1e5)^2, 0.02))
  # Matrix-free fits are costly, so each gets one start if the full data showed a single optimum.
  optima <- vapply(fits, function(fit) nrow(fit$optima), 1L)
  one_start <- is.null(problem$estimate$correlation) && all(optima == 1L)
  solve <- if (one_start) solve_upwards else solve_sequence
  scores <- map_tasks(
    seq_len(folds), held_out_likelihood,
    sample = sample, held = held, factors = factors[feasible], solve = solve,
    problem = kept_problem(problem[names(problem) != "sample"]), control = control,
    guided = !is.null(problem$estimate$guide), seed = control$seed, progress = progress
  )
  refuse_failures(scores, "Cross-validation fold")
  scores <- do.call(cbind, scores)
  means <- drop(scores %*% colSums(held)) / sum(held)
  result$cv[feasible] <- means
  result$cv_se[feasible] <- apply(scores, 1L, function(by_fold) {
    stats::sd(by_fold - scores[which.max(means), ]) / sqrt(folds)
  })
  result
}

# Held-out residuals resemble the training ones only if the regression on the covariates is well
# estimated. `rank` is the rank of that regression, or NULL without covariates.
can_hold_out <- function(sample, held, rank) {
  if (is.null(rank)) {
    return(TRUE)
  }
  lost <- vapply(seq_len(ncol(held)), function(fold) {
    training <- covariate_design(sample, rowSums(held[, -fold, drop = FALSE]))
    stats::weighted.mean(!is_predictable(sample, training), held[, fold])
  }, 0)
  possible <- max(lost) < 0.5 && rank < row_weights(sample)$n / 8
  if (!possible) {
    inform("input", "No cross-validation: the rows are too few for `covariates` or `protect`.")
  }
  possible
}

drop_constant_in_training <- function(sample, held) {
  constant <- Reduce(`|`, lapply(seq_len(ncol(held)), function(fold) {
    moments <- core_column_moments(sample$values, rowSums(held[, -fold, drop = FALSE]), 1L)
    !(moments$weight > 0) | is_constant(moments$mean, sqrt(moments$squares / moments$weight))
  }))
  if (any(constant)) {
    inform(
      "input", "Cross-validation leaves out ", quote_names(sample$variables[constant]),
      ", as constant in a training set."
    )
    sample <- take_columns(sample, !constant)
  }
  sample
}

# Returns, for each of `factors`, the mean log-likelihood of one fold's rows under the model fitted
# to the other folds.
held_out_likelihood <- function(fold, sample, held, factors, solve, problem, control, guided) {
  training <- reweighted(sample, rowSums(held[, -fold, drop = FALSE]))
  problem <- restated(problem, training, guided = guided)
  margins <- problem$margins
  unknown <- if (!is.null(sample$covariates)) !is_predictable(sample, margins$adjustment)
  weights <- replace(held[, fold], unknown, 0)
  test <- take_rows(sample, weights > 0)
  weights <- weights[weights > 0] / sum(weights)
  sigma0 <- kind_of(problem)$held_out(problem, test, weights)
  solutions <- solve(problem$estimate, factors, control, starts = 1L)
  objectives <- vapply(solutions, core_objective, 0, sigma0 = sigma0, threads = control$threads)
  observed <- core_column_moments(test$values, weights, 1L)$weight
  mean_log_likelihood(objectives, margins$scale, observed)
}
