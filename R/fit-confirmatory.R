# The reported form of a confirmatory solution, and the way back to a start for the solver.

# Returns the model that a single group's `solution` stands for, with all factors uncorrelated.
plain_solution <- function(solution) {
  solution$mean <- solution$members[[1L]]$mean
  solution$H <- solution$H %*% solution$groups[, seq_len(ncol(solution$H)), drop = FALSE]
  solution
}

factor_covariances <- function(model) tcrossprod(model$groups[, -ncol(model$groups), drop = FALSE])

# Returns the common factors' standard deviations, with a minus for any that points against its key.
factor_units <- function(key, loadings, covariances) {
  common <- seq_len(ncol(key))
  sqrt(diag(covariances))[common] * sign_of(colSums(key * loadings[, common]))
}

# Returns all fields of a confirmatory model. `loadings` has the zeros of the hypothesis, for
# factors with the `covariances`, and then any columns for correlated residuals, which `d` excludes.
confirmatory_fields <- function(hypothesis, loadings, covariances, d, scale) {
  key <- hypothesis$key
  common <- seq_len(ncol(key))
  extra <- loadings[, -common, drop = FALSE]
  spread <- factor_units(key, loadings, covariances)
  phi <- covariances[common, common] / tcrossprod(spread)
  root <- t(chol((phi + diag(1e-12, ncol(key))) / (1 + 1e-12)))
  unrotated <- loadings[, common, drop = FALSE] %*% (spread * root)
  model <- model_fields(unrotated, d + rowSums(extra^2), scale, rownames(key))
  model$hypothesis <- hypothesis
  model$rotation <- list(name = "confirmatory", oblique = any(free_correlations_of(hypothesis)))
  if (ncol(extra) > 0L) {
    model$residual_factors <- `rownames<-`(extra * scale, rownames(key))
    model$correlated <- new_data_frame(
      first = rownames(key)[hypothesis$pairs[, 1L]], second = rownames(key)[hypothesis$pairs[, 2L]],
      estimate = residual_correlations(model)[hypothesis$pairs]
    )
  }
  with_rotmat(model, forwardsolve(root, diag(ncol(key))), colnames(key))
}

# Returns start_from_fit() in the form that keeps the zeros. It moves the factors' correlations off
# the boundary, where they would stay.
keyed_start <- function(start, fit) {
  k <- fit$factors
  extra <- whole_model(fit)$H[, -seq_len(k), drop = FALSE] * fit$scale / fit$problem$margins$scale
  start$H <- cbind(start$H %*% fit$rotmat * free_loadings(fit), extra)
  start$d <- start$d - rowSums(extra^2)
  lift <- if (max(abs(fit$rotmat)) > 10) 0.02 else 0
  start$groups <- diag(1, ncol(start$H), ncol(start$H) + 1L)
  start$groups[seq_len(k), seq_len(k)] <- t(chol((1 - lift) * fit$Phi + diag(lift, k)))
  if (length(start$mean) == 0L) start$mean <- 0 * start$d
  start
}

# Marks the loadings that have the other sign than the key gives them, and are not negligible.
is_against_key <- function(model) unclass(model$loadings) * directed_key(model) < -0.1

# Finds items whose largest loading runs against the key, since sums by that key would be wrong.
key_findings <- function(fit) {
  main <- cbind(seq_along(fit$D), main_factor(unclass(fit$loadings)))
  against <- names(fit$D)[is_against_key(fit)[main]]
  if (length(against) > 0L) {
    finding(
      "key", columns_that(against, "loads", "load"), " against the key. The model is unaffected, ",
      'but sums and reliabilities are not. Mark a reversed item with a minus, as in "-',
      against[[1L]], '", and take the minus off an item that is already reversed.'
    )
  }
}
