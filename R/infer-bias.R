# The bias of the factors' correlations. An oblique rotation takes sampling error in the small
# loadings for structure, and most criteria answer by drawing the correlations towards 0.

# Returns the positions of the biased ones among parameter_values(). A key needs no rotation.
biased_terms <- function(fit) if (!is_confirmatory(fit)) phi_terms(fit)

# Returns the bias of each of parameter_values(), given their standard `errors`. It is 0 except for
# the factors' correlations, whose bias is found by adding sampling error to the loadings once more
# and rotating again. Each draw is both added and subtracted, which cancels its linear effect.
rotation_bias <- function(fit, errors) {
  unrotated <- unrotated_loadings(fit)
  rotate <- nearby_rotator(fit)
  shifted <- lapply(loading_noise(fit, errors[seq_along(unrotated)], 16L), function(noise) {
    attempt((rotate(unrotated + noise) + rotate(unrotated - noise)) / 2)
  })
  if (mean(is_failure(shifted)) > 0.5) {
    refuse_errors(
      "sampling error makes its factors coincide", "Use another rotation, or fewer factors."
    )
  }
  estimate <- fit$Phi[lower.tri(fit$Phi)]
  shift <- rowMeans(do.call(cbind, shifted[!is_failure(shifted)])) - estimate
  replace(numeric(length(errors)), phi_terms(fit), bias_from_shift(estimate, shift))
}

# Returns the bias of the correlations `estimate`, from their mean `shift` when sampling error is
# added again. They are attenuated already, so that shift understates the bias. As in attenuation by
# measurement error, the reciprocal of their common size is taken to be linear in the error's
# variance. That extrapolation has a pole, so it may at most double the shift.
bias_from_shift <- function(estimate, shift) {
  lost <- -sum(shift * estimate) / max(sum(estimate^2), .Machine$double.xmin)
  shift / (1 - 2 * min(max(lost, 0), 0.25))
}

# Returns a list of `count` matrices of sampling error in the unrotated loadings. Within a row its
# covariance is proportional to that of a regression on estimated factors, (H' Sigma^-1 H)^-1. Each
# row is scaled to the standard `errors` of its rotated loadings, whichever theory gave those.
loading_noise <- function(fit, errors, count) {
  model <- optimum_of(fit, NULL)
  signal <- crossprod(model$H / sqrt(pmax(model$d, 1e-4)))
  root <- symmetric_power(diag(fit$factors) + symmetric_power(signal, -1), 1 / 2)
  size <- sqrt(rowSums(array(errors^2, dim(model$H))) / sum((root %*% fit$rotmat)^2))
  # The draws follow the loadings' own order and signs, so that moving or reversing a variable
  # changes no limit.
  rows <- rank(model$H[, 1L]^2, ties.method = "first")
  with_seed(1L, lapply(seq_len(count), function(draw) {
    signs <- array(sample(c(-1, 1), length(errors), replace = TRUE), dim(model$H))
    size * (signs[rows, ] * ifelse(model$H < 0, -1, 1)) %*% root
  }))
}

# Returns a function that rotates other unrotated loadings and gives their factors' correlations.
# It descends from the fit's own rotation, since another minimum would pass for bias.
nearby_rotator <- function(fit) {
  rotation <- replace(fit$rotation, "starts", list(1L))
  rotation$args[c("Tmat", "eps", "maxit")] <- list(t(solve(reporting_of(fit)$rotmat)), 1e-7, 1000L)
  function(unrotated) {
    rotmat <- rotate_columns(unrotated, rotation, 1L, NULL)$rotmat
    phi <- tcrossprod(solve(rotmat %*% alignment(unrotated %*% rotmat, unclass(fit$loadings))))
    phi[lower.tri(phi)]
  }
}
