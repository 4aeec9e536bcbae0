# The scores and information of a confirmatory fit's parameters, and their sampling covariance.
# vignette("method") has the formulas.

# Returns what the scores at a `model` need, where the model is the `fit` or a refit of its matrix:
# the `optimum`, the `rows` and their sampling `units`, the weights Sigma^-1, and `misfit`, which is
# Sigma^-1 (Sigma0 - Sigma) Sigma^-1. Under normal theory `units` is NULL.
score_setting <- function(fit, units, model = fit) {
  optimum <- optimum_of(model)
  rows <- if (!is.null(units) || kind_of(fit)$means) kind_of(fit)$influence(fit)
  sigma0 <- if (is.null(rows$incomplete)) {
    plus_ridge(filled_correlation(fit), model$ridge)
  } else {
    core_completed_covariance(optimum, rows)
  }
  weights <- core_solve(optimum$H, optimum$d, diag(length(fit$D)))
  list(
    optimum = optimum, rows = rows, units = units, weights = weights, control = fit$control,
    misfit = matrix_product(weights, matrix_product(sigma0 - optimum$sigma0, weights))
  )
}

# These two have a row and column for each direction, and then under FIML for each mean.
score_covariance <- function(setting, directions) {
  core_score_covariance(
    replace(setting$optimum, "directions", list(directions)), setting$rows, setting$units,
    setting$control$threads, progress_reporter("Scores", setting$control$verbose)
  )
}

# The information is without the model's curvature. Unless it is the `observed` one, it leaves out
# the term for misfit, which can make it indefinite. FIML's loss to missing values is always the
# observed one, as that holds where they are missing at random.
score_information <- function(setting, directions, observed = FALSE) {
  weights <- in_basis(setting$weights, directions)
  misfit <- 2 * in_basis(setting$misfit, directions)
  products <- function(other) core_direction_products(weights, other, directions, directions)
  if (is.null(setting$rows$incomplete)) {
    return(products(weights + observed * misfit))
  }
  information <- core_incomplete_information(
    replace(setting$optimum, "directions", list(directions)), setting$rows,
    setting$control$threads, progress_reporter("Information", setting$control$verbose)
  )
  own <- seq_along(directions$first)
  if (!observed) information[own, own] <- information[own, own] - products(misfit)
  information
}

# Returns the Hessian's term for the curvature of Sigma in the loadings and factor correlations.
model_curvature <- function(setting, fit) {
  p <- length(fit$D)
  k <- fit$factors
  directions <- setting$optimum$directions
  misfit <- in_basis(setting$misfit, directions)
  loading <- seq_len(sum(fit$hypothesis$key != 0))
  variable <- directions$first[loading]
  factor <- directions$second[loading] - p
  correlation <- which(directions$first > p)
  one_side <- function(own, other) {
    outer(factor, own[correlation] - p - k, "==") * misfit[variable, other[correlation]]
  }
  out <- diag(0, length(directions$first))
  out[loading, correlation] <- one_side(directions$first, directions$second) +
    one_side(directions$second, directions$first)
  out <- out + t(out)
  out[loading, loading] <- misfit[variable, variable] * fit$Phi[factor, factor]
  -out
}

# Returns the derivatives of parameter_values(), which are standardised, along the `directions`.
standardised_jacobian <- function(fit, directions) {
  p <- length(fit$D)
  basis <- cbind(diag(p), directions$columns)
  variances <- implied_variances(fit)
  unique <- fit$uniquenesses * variances
  moved <- 2 * basis[, directions$first] * basis[, directions$second] / variances
  own <- 2 * basis[, directions$first] * rep(directions$first == directions$second, each = p)
  out <- diag(length(directions$first))[directions$first != directions$second, , drop = FALSE]
  loading <- seq_len(sum(fit$hypothesis$key != 0))
  variable <- directions$first[loading]
  out[loading, ] <- out[loading, ] / sqrt(variances[variable]) -
    fit$loadings[fit$hypothesis$key != 0] * moved[variable, ] / 2
  pairs <- fit$hypothesis$pairs
  pair <- nrow(out) - nrow(pairs) + seq_len(nrow(pairs))
  relative <- own / pmax(unique, .Machine$double.xmin)
  out[pair, ] <- out[pair, ] / sqrt(unique[pairs[, 1L]] * unique[pairs[, 2L]]) -
    fit$correlated$estimate * (relative[pairs[, 1L], ] + relative[pairs[, 2L], ]) / 2
  rbind(out, own / variances - fit$uniquenesses * moved)
}

# Returns the part of a score_covariance() that belongs to the model's `own` directions, which come
# first, and to any means, which follow the `added` ones. A fit keeps it to spare its intervals a
# pass over the rows, unless it would be larger than they are.
kept_scores <- function(covariance, own, added, fit) {
  kept <- setdiff(seq_len(nrow(covariance)), length(own$first) + seq_len(added))
  if (length(kept)^2 <= length(fit$problem$sample$values)) {
    list(covariance = covariance[kept, kept], columns = own$columns)
  }
}

# Returns the covariance in kept_scores(), for `directions` whose factors may have been reflected.
recalled_scores <- function(kept, directions) {
  signs <- c(rep(1, nrow(kept$columns)), sign_of(colSums(kept$columns * directions$columns)))
  signs <- signs[directions$first] * signs[directions$second]
  kept$covariance * tcrossprod(replace(rep(1, nrow(kept$covariance)), seq_along(signs), signs))
}

# This is sampling_covariance() for a confirmatory fit.
confirmatory_covariance <- function(units, fit, full, kept) {
  setting <- score_setting(fit, units)
  directions <- setting$optimum$directions
  own <- seq_along(directions$first)
  hessian <- score_information(setting, directions, observed = !is.null(setting$rows))
  if (!is.null(setting$rows)) hessian[own, own] <- hessian[own, own] + model_curvature(setting, fit)
  inverse <- inverse_information(hessian, fit)
  if (is.null(inverse)) {
    return(NULL)
  }
  jacobian <- standardised_jacobian(fit, directions)
  effects <- matrix_product(jacobian, inverse[own, , drop = FALSE])
  right <- if (is.null(units)) {
    cbind(jacobian, matrix(0, nrow(jacobian), ncol(hessian) - length(own)))
  } else if (is.null(kept)) {
    matrix_product(effects, score_covariance(setting, directions))
  } else {
    matrix_product(effects, recalled_scores(kept, directions))
  }
  if (full) tcrossprod(effects, right) else cbind(rowSums(effects * right))
}

# Returns the inverse, or NULL if some parameter has next to no information. A ridge shrinks all.
inverse_information <- function(information, model) {
  inverse <- core_inverse((information + t(information)) / 2)
  limit <- 1e7 * (1 + min(model$ridge, largest_ridge))^2
  if (isTRUE(all(diag(inverse) > 0 & diag(inverse) < limit))) inverse
}
