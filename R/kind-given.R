# Sigma0 as the user gives it: a covariance or correlation matrix, or moments.

given_kind <- function() {
  new_kind("given", prepare = prepare_without_rows, null_size = function(problem) problem$n)
}

given_problem <- function(source, n_obs, options) {
  problem <- if (inherits(source, "idfa_moments")) {
    moments_problem(source, n_obs, options)
  } else {
    covmat_problem(source, n_obs, options)
  }
  c(problem, list(kind = given_kind(), options = options))
}

covmat_problem <- function(covmat, n_obs, options) {
  center <- NULL
  if (is_covariance_list(covmat)) {
    n_obs <- agreed_n_obs(n_obs, check_n_obs(covmat[["n.obs"]]), "`covmat`")
    center <- as_plain(covmat[["center"]])
    covmat <- covmat[["cov"]]
  }
  load_class_of(covmat)
  check_square_memory(min(dim(covmat) %||% 0), "Fit the raw data, which needs no such matrix.")
  square <- read_square(covmat)
  p <- length(square$variables)
  parts <- standardise_square(square$matrix, square$variables)
  # R's own covariance lists hold zeros where the means are unknown.
  known <- is.numeric(center) && length(center) == p && all(is.finite(center)) && any(center != 0)
  problem <- list(
    variables = square$variables, n = n_obs, center = if (known) as.double(center),
    scale = parts$scale, source = "covmat", named = square$named
  )
  cause <- "Typing errors, rounding and estimating pair by pair can cause this."
  with_correlation(problem, ensure_semidefinite(parts, square$variables, options$smooth, cause))
}

moments_problem <- function(moments, n_obs, options) {
  if (sum(moments$dropped) > 0) inform("input", describe_dropped(moments$dropped))
  if (moments$n < 2) {
    abort(
      "rows", "The moments hold ", count_of(moments$n, "complete row"),
      ". Check whether a column is always missing."
    )
  }
  variables <- names(moments$mean)
  covariance <- moments$cross_products / (moments$n - 1)
  check_scales(variables, moments$mean, sqrt(pmax(diag(covariance), 0)))
  suspects <- Filter(function(suspect) suspect$kind != "counter", moments$suspects)
  suspects <- c(counter_suspects(moments$counters, origin_of(NULL, NULL)), suspects)
  doubts <- if (options$check) warn_of_suspects(suspects)
  parts <- core_standardise(covariance)
  problem <- list(
    variables = variables, n = agreed_n_obs(n_obs, moments$n, "`x`"), center = moments$mean,
    scale = parts$scale, source = "moments", named = moments$named, levels = moments$levels,
    dropped = moments$dropped, doubts = doubts, labels = moments$labels
  )
  check_independent(with_correlation(problem, parts))
}

prepare_without_rows <- function(fit, table) c(table["values"], scoring_scales(fit, table))

scoring_scales <- function(fit, table) {
  if (!is.null(fit$center)) {
    if (fit$input$source == "covmat") inform("centring", "Centring at the `center` of `covmat`.")
    return(fit[c("center", "scale")])
  }
  unknown <- "The fit has no training means, as `covmat` gave none: "
  if (nrow(table$values) < 2L) {
    inform("centring", unknown, "taking the row as already centred, in the units of `covmat`.")
    return(list(center = 0 * fit$scale, scale = fit$scale))
  }
  if (any(abs(fit$scale - 1) > 1e-6)) {
    inform("centring", unknown, "centring `newdata` at its own means.")
    means <- if (is.matrix(table$values)) colMeans else Matrix::colMeans
    return(list(center = means(table$values, na.rm = TRUE), scale = fit$scale))
  }
  inform("centring", unknown, "standardising `newdata` by its own means and standard deviations.")
  column_scales(table, row_weights(table), fit$control$threads)
}
