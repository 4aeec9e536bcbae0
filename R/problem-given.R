# Problems that have no rows, because the input is a covariance or correlation matrix, or moments.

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

# The request's `variables` are those to analyse, or NULL for all.
given_problem <- function(x, n_obs, request, options, asked) {
  form <- if (inherits(x, "idfa_moments")) "moments" else "covmat"
  check_combination(form, input_features(options, NULL), request$given, asked)
  options[c("missing", "cor")] <- list("listwise", "pearson")
  read <- if (form == "moments") moments_problem else covmat_problem
  read(x, n_obs, options, request$variables)
}

covmat_problem <- function(covmat, n_obs, options, chosen) {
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
  center <- given_center(center, square)
  if (!is.null(chosen)) {
    kept <- match_columns(chosen, variables, "covmat")
    square$matrix <- fill_triangle(square$matrix)[kept, kept, drop = FALSE]
    center <- center[kept]
    variables <- chosen
  }
  parts <- standardise_square(square$matrix, variables)
  new_problem(
    "given", options, list(form = "covmat", named = square$named), NULL,
    list(variables = variables, n = n_obs, center = center, scale = parts$scale),
    matrix_estimate(ensure_definite(parts, variables, options))
  )
}

# Returns the means of the variables of `square`, or NULL if they are unknown. R's own covariance
# lists hold zeros for unknown means.
given_center <- function(center, square) {
  if (!is.numeric(center) || !any(center != 0, na.rm = TRUE)) {
    return(NULL)
  }
  if (is.matrix(center)) center <- drop(center)
  variables <- square$variables
  if (all(variables %in% names(center))) {
    center <- center[variables]
  } else if (length(center) != length(variables) ||
    square$named && !is.null(names(center)) && !anyDuplicated(names(center))) {
    abort(
      "argument", "The `center` of `covmat` must have a mean for each of ", quote_names(variables),
      ". Give the means those names, or give them in that order without names."
    )
  }
  if (all(is.finite(center))) as.double(center)
}

moments_problem <- function(moments, n_obs, options, chosen) {
  moments <- open_stored(moments)
  if (sum(moments$dropped) > 0) inform("input", describe_dropped(moments$dropped))
  if (moments$n < 2) {
    abort(
      "rows", "The moments hold ", count_of(moments$n, "complete row"),
      ". Check whether a column is always missing."
    )
  }
  variables <- chosen %||% names(moments$mean)
  kept <- match_columns(variables, names(moments$mean), "x")
  center <- moments$mean[kept]
  covariance <- moments$cross_products[kept, kept, drop = FALSE] / (moments$n - 1)
  suspects <- Filter(function(suspect) {
    suspect$kind != "counter" && (is.null(suspect$columns) || any(suspect$columns %in% variables))
  }, moments$suspects)
  counters <- counter_suspects(intersect(moments$counters, variables))
  source <- list(
    form = "moments", named = moments$named, levels = moments$levels,
    labels = moments$labels[names(moments$labels) %in% variables], dropped = moments$dropped,
    findings = if (options$check) fitting_findings(c(counters, suspects))
  )
  check_scales(variables, center, sqrt(pmax(diag(covariance), 0)))
  parts <- core_standardise(covariance)
  n <- agreed_n_obs(n_obs, moments$n, "`x`")
  margins <- list(variables = variables, n = n, center = center, scale = parts$scale)
  estimate <- matrix_estimate(c(parts, ridge = options$ridge %||% 0))
  problem <- new_problem("given", options, source, NULL, margins, estimate)
  with_findings_on_error(source$findings, check_independent(problem))
}
