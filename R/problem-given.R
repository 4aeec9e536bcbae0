# Problems without rows: from a covariance or correlation matrix, or from moments.

choose_given <- function(request) {
  x <- request$x
  if (is.null(request$covmat) && is.null(x)) {
    abort("argument", "There is nothing to fit. Give data as `x`, or a matrix as `covmat`.")
  } else if (is.null(request$covmat) && !inherits(x, "idfa_moments")) {
    inform("input", "Taking `x` as a covariance or correlation matrix, as if it were `covmat`.")
  } else if (!is.null(request$covmat) && !is.null(x)) {
    warn(
      "ignored", "`x` is ignored because `covmat` is given. Name `factors` if `x` was meant as it."
    )
  }
  request$covmat %||% x
}

refuse_row_arguments <- function(given, options) {
  changed <- c(
    weight_type = options$weight_type != "auto", missing = options$missing != "listwise",
    cor = options$cor != "pearson", matrix_free = options$matrix_free
  )
  if (length(given) > 0L || any(changed)) {
    abort(
      "argument", "Without raw data, ", quote_names(c(given, names(changed)[changed])),
      " cannot be used. Pass the data as `x`, or leave that out."
    )
  }
}

given_problem <- function(x, n_obs, options) {
  read <- if (inherits(x, "idfa_moments")) moments_problem else covmat_problem
  read(x, n_obs, options)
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
  variables <- square$variables
  parts <- standardise_square(square$matrix, variables)
  if (all(variables %in% names(center))) center <- center[variables]
  # R's own covariance lists hold zeros where the means are unknown.
  known <- is.numeric(center) && length(center) == length(variables) && all(is.finite(center)) &&
    any(center != 0)
  center <- if (known) as.double(center)
  new_problem(
    given_kind(), options, list(source = "covmat", named = square$named), NULL,
    list(variables = variables, n = n_obs, center = center, scale = parts$scale),
    matrix_estimate(ensure_definite(parts, variables, options))
  )
}

moments_problem <- function(moments, n_obs, options) {
  moments <- check_stored(moments)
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
  source <- list(
    source = "moments", named = moments$named, levels = moments$levels, labels = moments$labels,
    dropped = moments$dropped, doubts = if (options$check) warn_of_suspects(suspects)
  )
  parts <- core_standardise(covariance)
  n <- agreed_n_obs(n_obs, moments$n, "`x`")
  margins <- list(variables = variables, n = n, center = moments$mean, scale = parts$scale)
  estimate <- matrix_estimate(c(parts, ridge = options$ridge %||% 0))
  check_independent(new_problem(given_kind(), options, source, NULL, margins, estimate))
}
