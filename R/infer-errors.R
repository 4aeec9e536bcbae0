# The sampling covariance of the reported parameters. src/core/infer computes it, and this file
# decides when analytic standard errors are valid.

is_one_cluster <- function(fit) !is.null(fit$data) && count_units(fit$data) == 1

# Returns the reason why the sandwich estimator does not hold for the fit, or NULL if it does.
why_no_sandwich <- function(fit) {
  if (!is.null(fit$input$rare)) {
    paste("the correlations of", quote_names(fit$input$rare), "were set to 0")
  } else if (!is.null(fit$input$smoothed)) {
    "the correlations were smoothed"
  } else if (is_one_cluster(fit)) {
    "its rows are all in one cluster"
  }
}

# Returns a reason why analytic standard errors do not hold although the bootstrap would, or NULL.
why_no_errors <- function(fit, robust) {
  p <- length(fit$D)
  k <- fit$factors
  rotation <- fit$rotation
  known <- setdiff(c("none", names(core_rotations)), "simplimax")
  if (fit$n.obs <= p || fit$divergence %in% Inf) {
    why_no_comparison(fit)
  } else if (p > dense_limit || k > 60L || p * (k + 2) > kind_of(fit)$most_parameters) {
    "it has too many parameters"
  } else if (length(fit$heywood) > 0L && fit$input$floor > 0.01) {
    "a uniqueness is held at a floor above 0.01"
  } else if (k > 1L && !(rotation$name %in% known && is.null(rotation$weighting))) {
    paste("they are not worked out for the", describe_rotation(rotation))
  } else if (robust) {
    why_no_sandwich(fit)
  } else {
    fit$input$why_not_normal
  }
}

refuse_errors <- function(reason, remedy = "Use idfa_bootstrap() instead.") {
  abort(
    "undefined", "Analytic standard errors do not hold for this fit, because ", reason, ". ", remedy
  )
}

check_errors_hold <- function(fit, robust) {
  if (is.na(fit$n.obs)) abort("undefined", "Standard errors need `n.obs`. Fit again with it.")
  if (!fit$converged) {
    abort("undefined", "This fit has not converged. Fit again with a larger `max_iter` or `tol`.")
  }
  if (degrees_of_freedom(length(fit$D), fit$factors) < 0) {
    refuse_errors("the loadings are not identified", "Use fewer factors.")
  }
  if (!is.null(fit$input$rare)) refuse_errors(why_no_sandwich(fit), "Leave such items out.")
  reason <- why_no_errors(fit, robust)
  if (is.null(reason)) {
    return(invisible())
  }
  if (is_one_cluster(fit)) {
    refuse_errors(why_no_sandwich(fit), "No interval can be had without rows from more clusters.")
  }
  if (!is.null(fit$data) && is.null(why_no_errors(fit, TRUE))) {
    refuse_errors(reason, "Use robust = TRUE, or idfa_bootstrap().")
  }
  refuse_errors(reason)
}

# Returns the covariance matrix of the parameters or, unless `full`, its diagonal as a column. The
# entries of uniquenesses held at their floor are NA.
parameter_covariance <- function(fit, robust, full) {
  check_errors_hold(fit, robust)
  units <- if (robust) sampling_units(fit$data, leverage = TRUE)
  covariance <- sampling_covariance(units, fit, full)
  if (is.null(covariance)) {
    refuse_errors("its information matrix is singular", "Use fewer factors, or idfa_bootstrap().")
  }
  report_rival(fit)
  if (robust && count_units(fit$data) < 8) {
    inform(
      "input", "These errors rest on only ", count_of(count_units(fit$data), "cluster"),
      ", so each may be several times too small or too large."
    )
  }
  covariance[is_fixed(fit), ] <- NA
  if (full) covariance[, is_fixed(fit)] <- NA
  covariance * if (robust) row_weights(fit$data)$n / fit$n.obs else 1 / fit$n.obs
}

# Returns the sandwich covariance over the sampling `units`. If `units` is NULL, it returns the
# normal-theory covariance for one observation, from the inverse information.
sampling_covariance <- function(units, fit, full) {
  curvature <- kind_of(fit)$curvature(fit, !is.null(units))
  core_covariance(
    curvature$optimum, curvature$rows, units, reporting_of(fit), full, fit$control$threads,
    progress_reporter("Standard errors", fit$control$verbose)
  )
}

# Returns the degrees of freedom of each parameter's t interval. With multiple imputations they are
# Barnard and Rubin's (1999), from the share of the `variances` that lies between the imputations.
parameter_df <- function(fit, variances) {
  if (count_imputations(fit$data) == 1L) {
    return(design_df(fit$data))
  }
  between <- sampling_covariance(between_imputations(fit$data), fit, FALSE)[, 1L]
  imputed_df(fit$data, pmin(between / variances, 1)) # rounding can leave a variance at 0
}

report_rival <- function(fit) {
  if (has_close_rival(fit)) {
    inform(
      "rival", "A rival optimum fits nearly as well (see $optima). These intervals ignore it, so ",
      "another sample may give quite other loadings. Another number of factors may be more stable."
    )
  }
}

# Whether each parameter is held fixed, as a uniqueness at its floor is.
is_fixed <- function(fit) {
  at_floor <- names(fit$D) %in% fit$heywood
  c(logical(length(parameter_values(fit)) - length(at_floor)), at_floor)
}

# Returns the rotation and scaling by which the core derives the reported parameters from H and D.
# See Reporting in src/core/infer/reported.h.
reporting_of <- function(fit) {
  rotation <- fit$rotation
  how <- list(rotmat = fit$rotmat, correlations = rotation$oblique, standardise = fit$ridge == 0)
  if (fit$factors == 1L || rotation$name == "none") {
    return(how)
  }
  how$normalize <- rotation$normalize
  how$criterion <- core_criterion_of(rotation, fit$loadings)
  if (rotation$name == "promax") {
    how$promax <- promax_of(rotation)
    how$rotmat <- varimax_rotmat(fit, how$promax)
  }
  how
}

# Returns the rotation matrix of a promax fit's varimax step, in the fit's order and signs.
varimax_rotmat <- function(fit, promax) {
  unrotated <- unrotated_loadings(fit)
  varimax <- replace(fit$rotation, "name", "varimax")
  rotmat <- find_rotation(unrotated, varimax, fit$control$threads)$rotmat
  pattern <- unrotated %*% rotmat %*% core_promax_step(unrotated %*% rotmat, promax)
  permutation <- if (!anyNA(pattern)) alignment(pattern, unclass(fit$loadings))
  if (is.null(permutation) || max(abs(pattern %*% permutation - fit$loadings)) > 0.02) {
    refuse_errors("its varimax step is not at the maximum", 'Run idfa_rotate(fit, "promax") first.')
  }
  rotmat %*% permutation
}
