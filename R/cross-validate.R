# The likelihood of held-out rows, for idfa_select().

# A data frame of `cv` and `cv_se` for each of `factors`, NA where there is no such likelihood.
cross_validate <- function(problem, factors, folds, control) {
  result <- data.frame(cv = rep(NA_real_, length(factors)), cv_se = NA_real_)
  sample <- problem$sample
  options <- problem$input$options
  if (folds == 0L || is.null(sample) || options$cor != "pearson" ||
    (options$missing == "pairwise" && anyNA(sample$values))) {
    return(result)
  }
  if (!is.null(sample$weights)) sample <- take_rows(sample, sample$weights > 0)
  n <- nrow(sample$values)
  if (folds > n) refuse_argument("folds", paste("at most the", n, "rows"), folds)
  fold <- with_seed(control$seed, rep_len(seq_len(folds), n)[sample.int(n)])
  sample <- drop_constant_in_training(sample, fold)
  feasible <- factors < length(sample$variables) & factors <= n - max(tabulate(fold)) - 2L
  if (!any(feasible)) {
    return(result)
  }

  control$verbose <- FALSE
  scores <- map_tasks(
    seq_len(folds), held_out_likelihood,
    sample = sample, fold = fold, factors = factors[feasible], options = options, control = control,
    seed = control$seed
  )
  for (i in which(is_failure(scores))) refuse_piece(paste("Cross-validation fold", i), scores[[i]])
  scores <- do.call(cbind, scores)
  shares <- rowsum(row_weights(sample)$weights, fold)[, 1L] / row_weights(sample)$n
  means <- drop(scores %*% shares)
  result$cv[feasible] <- means
  result$cv_se[feasible] <- apply(scores, 1L, function(by_fold) {
    stats::sd(by_fold - scores[which.max(means), ]) / sqrt(folds)
  })
  result
}

drop_constant_in_training <- function(sample, fold) {
  weights <- row_weights(sample)$weights
  constant <- Reduce(`|`, lapply(unique(fold), function(held_out) {
    moments <- observed_moments(sample$values, weights * (fold != held_out), 1L)
    !(moments$weight > 0) | is_constant(moments$mean, sqrt(moments$squares / moments$weight))
  }))
  if (any(constant)) {
    inform(
      "input", "Cross-validation leaves out ", quote_names(sample$variables[constant]),
      ", as constant in a training set."
    )
    sample$values <- sample$values[, !constant, drop = FALSE]
    sample$variables <- sample$variables[!constant]
  }
  sample
}

# For each of `factors`, the mean log-likelihood of one fold's rows under the fit to the others.
held_out_likelihood <- function(held_out, sample, fold, factors, options, control) {
  problem <- sample_problem(take_rows(sample, fold != held_out), options, tested = FALSE)
  test <- take_rows(sample, fold == held_out)
  weights <- row_weights(test)$weights
  weights <- weights / sum(weights)
  moments <- observed_moments(test$values, weights, control$threads)
  sigma0 <- if (options$missing == "fiml") {
    seen <- missing_by_row(test$values) < ncol(test$values)
    z <- standardise_columns(test$values[seen, , drop = FALSE], problem$center, problem$scale)
    list(incomplete = z, weights = weights[seen], rough = problem$sigma0$rough)
  } else {
    list(
      data = test$values, center = problem$center, scale = problem$scale, row_weights = weights,
      diagonal = (moments$squares + (moments$mean - problem$center)^2) / problem$scale^2
    )
  }
  constant <- sum(moments$weight * (log(problem$scale) + log(2 * pi) / 2))
  vapply(solve_sequence(problem, factors, control, starts = 1L), function(solution) {
    -core_objective(sigma0, solution, control$threads) - constant
  }, 0)
}
