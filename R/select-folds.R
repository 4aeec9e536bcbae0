# The likelihood of held-out rows, for idfa_select().

# A data frame of `cv` and `cv_se` for each of `fits`, NA where there is no such likelihood.
cross_validate <- function(problem, fits, folds, control) {
  factors <- vapply(fits, `[[`, 0L, "factors", USE.NAMES = FALSE)
  result <- data.frame(cv = rep(NA_real_, length(factors)), cv_se = NA_real_)
  sample <- problem$sample
  if (folds == 0L || is.null(problem$kind$held_out)) {
    return(result)
  }
  held <- fold_weights(sample, folds, control$seed)
  sample <- drop_constant_in_training(sample, held)
  sizes <- colSums(if (has_sampling_weights(sample)) held > 0 else held)
  training <- sum(sizes) - max(sizes) - sum(problem$offset$rank)
  feasible <- factors < length(sample$variables) & factors <= training - 2
  if (!any(feasible) || !can_hold_out(sample, held, problem$offset$rank)) {
    return(result)
  }

  progress <- progress_reporter("Cross-validation", control$verbose)
  control$verbose <- FALSE
  # The likelihood is a sum over the variables, so the more there are, the fewer decimals matter.
  control$tol <- max(control$tol, 1e-8 * length(sample$variables))
  # Without a matrix, runs are costly. One for each fit is enough if all the data showed no rivals.
  optima <- vapply(fits, function(fit) nrow(fit$optima), 1L)
  solve <- if (is.null(problem$correlation) && all(optima == 1L)) solve_upwards else solve_sequence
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

# The weight of each row in each fold. A frequency is shared out as the repeated rows would be, and
# a cluster stays whole.
fold_weights <- function(sample, folds, seed) {
  weights <- sample$weights %||% rep(1, nrow(sample$values))
  deal <- function(n, noun) {
    if (folds > n) refuse_argument("folds", paste("at most the", n, noun), folds)
    check_memory(3 * n + folds * length(weights), "Cross-validation", "Set `folds = 0`.")
    with_seed(seed, rep_len(seq_len(folds), n)[sample.int(n)])
  }
  if (!is.null(sample$cluster)) {
    clusters <- unique(sample$cluster[weights > 0])
    fold <- deal(length(clusters), "clusters")[match(sample$cluster, clusters, 1L)]
    return(outer(fold, seq_len(folds), "==") * weights)
  }
  counts <- if (has_sampling_weights(sample)) as.integer(weights > 0) else weights
  fold <- deal(sum(counts), "rows")
  cells <- rep(seq_along(counts), counts) + length(counts) * (fold - 1L)
  matrix(tabulate(cells, length(counts) * folds), ncol = folds) * (weights / pmax(counts, 1))
}

# Held-out residuals are like the fitted ones only if the regression on the covariates is well
# known.
can_hold_out <- function(sample, held, rank) {
  if (is.null(rank)) {
    return(TRUE)
  }
  lost <- vapply(seq_len(ncol(held)), function(fold) {
    training <- qr(cbind(1, sample$design) * sqrt(rowSums(held[, -fold, drop = FALSE])))
    stats::weighted.mean(!is_predictable(sample$design, unseen_directions(training)), held[, fold])
  }, 0)
  possible <- max(lost) < 0.5 && rank < row_weights(sample)$n / 8
  if (!possible) {
    inform("input", "No cross-validation: too few rows remain for each level of the covariates.")
  }
  possible
}

with_weights <- function(sample, weights) {
  sample$weights <- weights
  take_rows(sample, weights > 0)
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
  training <- with_weights(sample, rowSums(held[, -fold, drop = FALSE]))
  problem <- resampled_problem(training, options)
  known <- if (is.null(sample$design)) {
    TRUE
  } else {
    is_predictable(sample$design, problem$offset$unseen)
  }
  test <- with_weights(sample, held[, fold] * known)
  test$weights <- test$weights / sum(test$weights)
  moments <- core_column_moments(test$values, test$weights, control$threads)
  sigma0 <- problem$kind$held_out(problem, test, moments)
  constant <- sum(moments$weight * (log(problem$scale) + log(2 * pi) / 2))
  solutions <- solve(problem, factors, control, starts = 1L)
  -vapply(solutions, core_objective, 0, sigma0 = sigma0, threads = control$threads) - constant
}
