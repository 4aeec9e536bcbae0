# Which inference holds for a fit. It is decided here, once, and the methods read the result:
#
#   robust         whether tests and standard errors avoid normal theory, as by default with rows
#   resampling     "rows" if the bootstrap resamples them, or "model" if it draws normal data
#   no_likelihood  the reason why there is no likelihood, or NULL if there is one
#   no_test        the same for the test of fit
#   no_errors      the same for analytic standard errors, as sentences that end with the remedy
#   scaled         the result of scaled_test(), which with_test() adds to robust inference
#   scores         any kept_scores(), which with_modifications() adds to robust inference
choose_inference <- function(fit, robust) {
  sample <- fit$problem$sample
  robust <- robust %||% !is.null(sample)
  inference <- list(
    robust = robust,
    resampling = if (is.null(sample) || !robust && is_drawable(fit)) "model" else "rows",
    no_likelihood = if (is.na(fit$n.obs)) "`n.obs` was not given" else why_not_normal(fit$problem)
  )
  inference["no_test"] <- list(if (fit$dof <= 0) {
    paste("the degrees of freedom are", fit$dof)
  } else if (inference$robust) {
    why_no_sandwich(fit) %||% why_no_comparison(fit) %||% why_no_scaling(fit)
  } else {
    why_no_comparison(fit) %||% inference$no_likelihood
  })
  inference["no_errors"] <- list(why_no_errors(fit, inference))
  inference
}

with_test <- function(inference, fit) {
  if (inference$robust && is.null(inference$no_test) && is.null(inference$scaled)) {
    scaled <- tryCatch(scaled_test(fit), idfa_error_memory = function(condition) {
      "scaling it needs more memory than the limit allows (see ?summary.idfa)"
    })
    inference[if (is.character(scaled)) "no_test" else "scaled"] <- list(scaled)
  }
  inference
}

# Returns the fit with its inference and its one test, which is named as in factanal().
with_inference <- function(fit) {
  fit$inference <- inference <- with_test(choose_inference(fit, fit$control$robust), fit)
  fit[c("STATISTIC", "PVAL")] <- NULL
  if (is.null(inference$no_test)) {
    test <- inference$scaled$indices %||% chi_square_test(likelihood_ratio(fit), fit$dof)
    fit$STATISTIC <- c(objective = test[["statistic"]])
    fit$PVAL <- c(objective = test[["p_value"]])
  }
  if (is_confirmatory(fit)) with_modifications(fit) else fit
}

# Returns the inference that a method's argument `robust` asks for. NULL asks for the fit's own.
inference_of <- function(fit, robust) {
  if (is.null(robust) || check_flag(robust, "robust") == fit$inference$robust) {
    return(fit$inference)
  }
  if (robust) check_combination("robust", fit$problem$source$form)
  choose_inference(fit, robust)
}

# Whether normal rows drawn from the model would resemble the fit's own, and fit in memory.
is_drawable <- function(fit) {
  sample <- fit$problem$sample
  is.null(fit$thresholds) && is.null(why_not_iid(sample)) && !has_large_frequencies(sample) &&
    fits_in_memory(4 * fit$n.obs * length(fit$D))
}

# Returns the reason why a fit cannot be compared with the unrestricted model, or NULL if it can.
why_no_comparison <- function(fit) {
  if (is.na(fit$divergence)) {
    fit$problem$estimate$notes$why_no_divergence
  } else if (is_wide_fit(fit)) {
    "there are no more observations than variables"
  } else if (fit$divergence == Inf) {
    "the correlation matrix is singular"
  }
}

why_no_sandwich <- function(fit) {
  notes <- fit$problem$estimate$notes
  if (!is.null(notes$rare)) {
    paste("the correlations of", quote_names(notes$rare), "were set to 0")
  } else if (!is.null(notes$smoothed)) {
    "the correlations were smoothed"
  }
}

why_no_scaling <- function(fit) {
  p <- length(fit$D)
  work <- nrow(fit$problem$sample$values) * p^2
  if (has_dominant_units(fit$problem$sample)) work <- 10 * work # for its simulated reference
  if (has_dominant_clusters(fit$problem$sample)) {
    "the clusters are too few or too unequal: they count as fewer than 6 of one size"
  } else if (p > 1000L || work > 1e10) {
    "the data are too large to scale it (see ?summary.idfa)"
  }
}

why_no_errors <- function(fit, inference) {
  sample <- fit$problem$sample
  no_variance <- why_no_variance(sample)
  if (is.na(fit$n.obs)) {
    "Standard errors need `n.obs`. Fit again with it."
  } else if (!fit$converged) {
    "This fit has not converged. Fit again with a larger `max_iter` or `tol`."
  } else if (model_df(fit) < 0) {
    describe_no_errors("the loadings are not identified", "Use fewer factors.")
  } else if (!is.null(no_variance)) {
    no_variance
  } else if (!is.null(fit$problem$estimate$notes$rare)) {
    describe_no_errors(why_no_sandwich(fit), "Leave such items out.")
  } else if (is_wide_fit(fit)) {
    describe_conflict(conflict_among(c("errors", "wide")))
  } else {
    describe_no_errors(why_no_formula(fit) %||% why_no_sandwich(fit)) %||%
      if (!inference$robust) {
        remedy <- if (is.null(sample)) "Use idfa_bootstrap()." else "Use robust = TRUE."
        describe_no_errors(inference$no_likelihood, remedy)
      }
  }
}

# Returns the reason why no formula gives the standard errors of this solution and rotation.
why_no_formula <- function(fit) {
  p <- length(fit$D)
  k <- fit$factors
  parameters <- sum(free_loadings(fit)) + 2 * p
  rotation <- fit$rotation
  known <- rotation$name %in% setdiff(c("none", "confirmatory", names(core_rotations)), "simplimax")
  if (fit$divergence %in% Inf) {
    why_no_comparison(fit)
  } else if (p > dense_limit || k > 60L || parameters > kind_of(fit)$most_parameters) {
    "it has too many parameters"
  } else if (is_confirmatory(fit) && any(lengths(boundary_of(fit)) > 0L)) {
    "its correlations are on the boundary"
  } else if (length(fit$heywood) > 0L && fit$floor > 0.01) {
    "a uniqueness is held at a floor above 0.01"
  } else if (k > 1L && !(known && is.null(rotation$weighting))) {
    paste("they are not worked out for the", describe_rotation(rotation))
  }
}

describe_no_errors <- function(reason, remedy = "Use idfa_bootstrap() instead.") {
  if (!is.null(reason)) {
    paste0("Analytic standard errors do not hold for this fit, because ", reason, ". ", remedy)
  }
}
