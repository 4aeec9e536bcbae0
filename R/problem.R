# From the user's arguments to one validated problem, a list of:
#
#   kind         how Sigma0 was got: see kind.R
#   sigma0       the correlations in a form that the core takes: see problem-sigma0.R
#   variables, n, center, scale
#   correlation  the p x p matrix, or NULL where it is never formed
#   baseline     the objective of a perfect fit, so that divergence = objective - baseline
#   sample       the rows used, or NULL
#
# It also holds what new_input() keeps for the fit's methods.

# `frame` is the environment of idfa() or idfa_select(), whose arguments are read lazily because
# `subset` and `weights` may name columns. `check_size(p, n)` runs before the costly work.
read_problem <- function(frame, options, check_size) {
  n_obs <- check_n_obs(frame$n.obs)
  x <- frame$x
  covmat <- frame$covmat
  refuse_container(x, argument_expression("x", frame))
  if (is.null(covmat) && is.null(x)) {
    abort("argument", "There is nothing to fit. Give data as `x`, or a matrix as `covmat`.")
  }
  if (is.null(covmat) && looks_like_covariance(x)) {
    inform("input", "Taking `x` as a covariance or correlation matrix, as if it were `covmat`.")
    covmat <- x
  } else if (!is.null(covmat) && !is.null(x)) {
    warn(
      "ignored", "`x` is ignored because `covmat` is given. Name `factors` if `x` was meant as it."
    )
  }
  if (is.null(covmat) && !inherits(x, "idfa_moments")) {
    problem <- raw_problem(x, frame, options, check_size)
    agreed_n_obs(n_obs, problem$n, "`x`")
    return(problem)
  }
  refuse_row_arguments(frame, options)
  problem <- given_problem(covmat %||% x, n_obs, options)
  check_size(length(problem$variables), problem$n)
  problem
}

refuse_row_arguments <- function(frame, options) {
  given <- c(
    subset = !is.null(substitute(subset, frame)), weights = !is.null(substitute(weights, frame)),
    cluster = !is.null(substitute(cluster, frame)), weight_type = options$weight_type != "auto",
    covariates = !is.null(substitute(covariates, frame)),
    missing = options$missing != "listwise", cor = options$cor != "pearson",
    matrix_free = options$matrix_free
  )
  if (any(given)) {
    abort(
      "argument", "Without raw data, ", quote_names(names(given)[given]),
      " cannot be used. Pass the data as `x`, or leave that out."
    )
  }
}

raw_problem <- function(x, frame, options, check_size) {
  raw <- read_raw(x, frame, options)
  sample <- raw$sample
  check_size(length(sample$variables), row_weights(sample)$n)
  problem <- problem_of_raw(raw, options)
  check_size(length(sample$variables), problem$n) # the covariates have taken their share
  problem
}

# `raw` is from read_raw().
problem_of_raw <- function(raw, options) {
  sample <- raw$sample
  if (!is_plain_pearson(options) && is.matrix(sample$values)) {
    check_independent_values(sample, options)
  }
  problem <- sample_problem(sample, options)
  problem$formula <- raw$formula
  problem$terms <- raw$terms
  problem$doubts <- c(raw$doubts, problem$doubts)
  if (problem$kind$means) problem else check_independent(problem)
}

sample_problem <- function(sample, options) {
  kind <- choose_kind(options, sample)
  rows <- row_weights(sample)
  moments <- column_scales(sample, rows, options$threads)
  problem <- list(
    kind = kind, variables = sample$variables, n = rows$n - sum(moments$offset$rank),
    center = moments$center, covariates = sample$recipe, offset = moments$offset,
    scale = moments$scale, sample = sample, source = "data", named = sample$named,
    levels = sample$levels, dropped = sample$dropped,
    labels = sample$labels[names(sample$labels) %in% sample$variables],
    options = options, withheld = kind$withheld %||% why_design_withholds(sample)
  )
  kind$estimate(problem, rows, moments)
}

# For bootstrap replicates and cross-validation folds, which are never tested.
resampled_problem <- function(sample, options) {
  options[c("test", "check", "verbose")] <- FALSE
  quietly(sample_problem(sample, options))
}
