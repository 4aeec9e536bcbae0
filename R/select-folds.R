# The likelihood of held-out rows, for idfa_select().

# A data frame of `cv` and `cv_se` for each of `fits`, NA where there is no such likelihood.
cross_validate <- function(problem, fits, folds, control) {
  factors <- vapply(fits, `[[`, 0L, "factors", USE.NAMES = FALSE)
  result <- data.frame(cv = rep(NA_real_, length(factors)), cv_se = NA_real_)
  sample <- problem$sample
  if (folds == 0L || is.null(problem$kind$held_out) || problem$estimate$ridge > 0) {
    return(result)
  }
  held <- fold_weights(sample, folds, control$seed)
  sample <- drop_constant_in_training(sample, held)
  training <- problem$margins$n - max(fold_sizes(sample, held))
  feasible <- factors < length(sample$variables) & factors <= training - 2
  if (!any(feasible) || !can_hold_out(sample, held, problem$margins$offset$rank)) {
    return(result)
  }

  progress <- progress_reporter("Cross-validation", control$verbose)
  control$verbose <- FALSE
  # The likelihood is a sum over the variables, so the more there are, the fewer decimals matter.
  control$tol <- max(control$tol, 1e-8 * length(sample$variables))
  # Without a matrix, runs are costly. One for each fit is enough if all the data showed no rivals.
  optima <- vapply(fits, function(fit) nrow(fit$optima), 1L)
  alone <- is.null(problem$estimate$correlation) && all(optima == 1L)
  solve <- if (alone) solve_upwards else solve_sequence
  scores <- map_tasks(
    seq_len(folds), held_out_likelihood,
    sample = sample, held = held, factors = factors[feasible], solve = solve,
    options = problem$options, control = control, seed = control$seed, progress = progress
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

# Held-out residuals are like the fitted ones only if the regression on the covariates is well
# known.
can_hold_out <- function(sample, held, rank) {
  if (is.null(rank)) {
    return(TRUE)
  }
  lost <- vapply(seq_len(ncol(held)), function(fold) {
    training <- qr(with_intercept(sample$covariates) * sqrt(rowSums(held[, -fold, drop = FALSE])))
    known <- is_predictable(sample$covariates, unseen_directions(training))
    stats::weighted.mean(!known, held[, fold])
  }, 0)
  possible <- max(lost) < 0.5 && rank < row_weights(sample)$n / 8
  if (!possible) {
    inform("input", "No cross-validation: too few rows remain for each level of the covariates.")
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

# For each of `factors`, the mean log-likelihood of one fold's rows under the fit to the others.
held_out_likelihood <- function(fold, sample, held, factors, solve, options, control) {
  training <- reweighted(sample, rowSums(held[, -fold, drop = FALSE]))
  problem <- resampled_problem(training, options)
  margins <- problem$margins
  unknown <- if (!is.null(margins$offset)) !is_predictable(sample$covariates, margins$offset$unseen)
  weights <- replace(held[, fold], unknown, 0)
  test <- take_rows(sample, weights > 0)
  weights <- weights[weights > 0] / sum(weights)
  moments <- core_column_moments(test$values, weights, control$threads)
  sigma0 <- problem$kind$held_out(problem, test, weights, moments)
  solutions <- solve(problem$estimate, factors, control, starts = 1L)
  objectives <- vapply(solutions, core_objective, 0, sigma0 = sigma0, threads = control$threads)
  mean_log_likelihood(objectives, margins$scale, moments$weight)
}
