# The scaling factors of the tests: how much larger than its degrees of freedom each statistic would
# be on average, for such data, if its model were true.

# c(model, null), or a string that says why there are none.
test_scaling <- function(fit) {
  reason <- if (fit$dof <= 0) paste("the degrees of freedom are", fit$dof)
  reason %||% why_no_influence(fit) %||% why_no_comparison(fit) %||% kind_of(fit)$scaling(fit)
}

too_large_to_scale <- "the data are too large to scale it (see ?summary.idfa)"
not_identified <- "some parameters are not identified"

# Satorra and Bentler's.
matrix_scaling <- function(fit) {
  p <- length(fit$D)
  if (nrow(fit$data$values) * (p + 30)^2 * (fit$factors + 10) > 1e10) {
    return(too_large_to_scale)
  }
  misfits <- core_expected_misfits(
    optimum_of(fit, implied_correlation), kind_of(fit)$influence(fit), sampling_units(fit$data),
    fit$control$threads, progress_reporter("Scaled test", fit$control$verbose)
  )
  if (!isTRUE(misfits$model > 0 && misfits$null > 0)) {
    return(not_identified)
  }
  row_weights(fit$data)$n * unlist(misfits) / c(fit$dof + length(fit$heywood), choose(p, 2))
}

# Yuan and Bentler's, from the scores and the observed information of the unrestricted model. With
# a column of ones appended, its parameters are just the entries of one matrix of second moments.
fiml_scaling <- function(fit) {
  p <- length(fit$D)
  if (p > 40L || nrow(fit$data$values) * (p + 10)^4 > 1e11) {
    return(too_large_to_scale)
  }
  rows <- fiml_influence(fit)
  entries <- which(lower.tri(diag(p + 1L), diag = TRUE), arr.ind = TRUE)
  parts <- unrestricted_parts(rows, entries, fit$control$threads)
  if (is.null(parts)) {
    return(not_identified)
  }
  units <- sampling_units(fit$data)
  unit <- rep(seq_along(units$ends), diff(c(0L, units$ends)))
  scores <- rowsum((parts$scores * units$multipliers)[units$rows, ], unit, reorder = FALSE)
  spread <- core_cross_products(scores, 0 * scores[1L, ], rep(1, nrow(scores)), fit$control$threads)

  known <- diag(parts$information) > 0 # not the covariance of a pair that no row has
  trace_along <- function(directions) {
    inside <- function(x) if (is.null(directions)) x else crossprod(directions, x %*% directions)
    root <- tryCatch(chol(inside(parts$information[known, known])), error = function(e) NULL)
    if (is.null(root)) NA else sum(chol2inv(root) * inside(spread[known, known]))
  }
  own <- entries[, 1L] == entries[, 2L] | entries[, 1L] > p # variances and means
  null <- diag(nrow(entries))[known, own]
  model <- qr(cbind(null, loading_directions(unrotated_loadings(fit), entries)[known, ]))
  model <- qr.Q(model)[, seq_len(model$rank)]
  scaling <- (trace_along(NULL) - c(model = trace_along(model), null = trace_along(null))) /
    (sum(known) - c(ncol(model), ncol(null)))
  if (isTRUE(all(scaling > 0))) scaling else not_identified
}

# How each loading moves the covariances among `entries`.
loading_directions <- function(loadings, entries) {
  loadings <- rbind(loadings, 0)
  picks <- lapply(1:2, function(side) outer(entries[, side], seq_len(nrow(loadings) - 1L), "=="))
  do.call(cbind, lapply(seq_len(ncol(loadings)), function(f) {
    picks[[1L]] * loadings[entries[, 2L], f] + picks[[2L]] * loadings[entries[, 1L], f]
  }))
}

# list(scores, information) at the unrestricted estimates, or NULL if there are none.
unrestricted_parts <- function(rows, entries, threads) {
  saturated <- core_saturated(rows$incomplete, rows$weights, threads, NULL)
  if (is.null(saturated$covariance)) {
    return(NULL)
  }
  moments <- rbind(cbind(saturated$covariance, 0), c(0 * saturated$mean, 1))
  solved <- cbind(standardise_columns(rows$incomplete, saturated$mean, 1), 1)
  pattern <- missing_patterns(solved)
  precisions <- matrix(0, nrow(entries), max(pattern))
  for (members in split(seq_along(pattern), pattern)) {
    seen <- !is.na(solved[members[[1L]], ])
    precision <- 0 * moments
    precision[seen, seen] <- chol2inv(chol(moments[seen, seen]))
    solved[members, ] <- solved[members, seen, drop = FALSE] %*% precision[seen, , drop = FALSE]
    precisions[, pattern[[members[[1L]]]]] <- precision[entries]
  }
  a <- entries[, 1L]
  b <- entries[, 2L]
  expected <- t(precisions)[pattern, , drop = FALSE]
  scores <- solved[, a] * solved[, b] - expected
  sums <- rowsum((scores + expected / 2) * rows$weights, pattern)
  products <- core_centered_product(precisions, numeric(max(pattern)), sums, threads)

  position <- 0 * moments
  position[rbind(entries, entries[, 2:1])] <- seq_along(a)
  term <- function(i, j, k, l) products[cbind(c(position[i, j]), c(position[k, l]))]
  information <- term(a, a, b, b) + term(a, b, b, a) + term(b, a, a, b) + term(b, b, a, a)
  list(scores = scores, information = matrix(information, length(a)))
}
