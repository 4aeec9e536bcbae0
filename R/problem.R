# The reading of a request into a validated problem, which is a list of:
#
#   kind      how Sigma0 is estimated: see kind.R
#   options   from read_options(), as the kind has settled them
#   source    what the input was, and how to read more like it: see fit.R
#   sample    the rows used, or NULL: see input-sample.R
#   margins   see sigma-margins.R
#   estimate  see sigma-estimate.R
#   icc       the intraclass correlations of clustered rows, which resampled problems do not need
new_problem <- function(kind, options, source, sample, margins, estimate) {
  list(
    kind = kind, options = options, source = source, sample = sample, margins = margins,
    estimate = estimate
  )
}

# `factors` is the largest number to be fitted, so that too many are refused before costly work.
read_problem <- function(request, options, factors) {
  n_obs <- check_n_obs(request$n_obs)
  if (request$raw) {
    raw <- read_raw(request, options)
    problem <- with_findings_on_error(
      raw$source$findings, raw_problem(raw, request, options, factors)
    )
    agreed_n_obs(n_obs, problem$margins$n, "`x`")
  } else {
    given <- choose_given(request)
    refuse_row_arguments(request$given, options, given)
    problem <- given_problem(given, n_obs, options, request$variables)
  }
  check_factors(factors, problem$estimate$size, problem$margins$n) # covariates have reduced n
  problem
}

# `raw` is from read_raw().
raw_problem <- function(raw, request, options, factors) {
  check_factors(factors, length(raw$sample$variables), row_weights(raw$sample)$n)
  if (options$missing == "fiml") refuse_seldom_seen(raw$sample, factors, request$origin)
  problem <- withCallingHandlers(
    checked_problem(raw$sample, options, raw$source),
    idfa_error_column = function(e) add_constant_code(e, request)
  )
  check_protected(problem$source$protect, problem$margins$adjustment)
  if (options$check) report_if_transposed(raw$sample, problem$estimate$correlation)
  if (is.null(options$ridge)) report_ridge(problem$estimate$ridge, "The correlation matrix is")
  problem
}

add_constant_code <- function(error, request) {
  constant <- attr(error, "constant")
  if (!is.null(constant) && !request$formula && is.null(request$variables)) {
    values <- quietly(read_table(request$x, except = request$except))$values
    abort("column", with_code(reason_of(error), constant_code(constant, request$origin, values)))
  }
}

check_factors <- function(factors, p, n) {
  if (factors >= p) {
    abort(
      "argument", "`factors` must be below the number of variables, ", p, ", but is ", factors,
      ". Ask for fewer factors, or give more variables."
    )
  }
  if (!is.na(n) && n < factors + 2) {
    abort(
      "rows", "Fitting ", count_of(factors, "factor"), " takes at least ", factors + 2L,
      " observations, but there ", if (n == 1) "is " else "are ", n,
      ". Give more rows", if (n >= 3) ", or ask for fewer factors", "."
    )
  }
}

sample_problem <- function(sample, options, source = NULL) {
  kind <- choose_kind(options, sample)
  margins <- kind$margins(sample, options$threads)
  options <- kind$settle(sample, options)
  new_problem(kind, options, source, sample, margins, kind$estimate(sample, margins, options))
}

# Returns the problem of a bootstrap replicate or cross-validation fold, with no tests or checks.
resampled_problem <- function(sample, options) {
  options[c("test", "check", "verbose")] <- FALSE
  quietly(sample_problem(sample, options))
}

# Returns the problem unless its columns are linearly dependent. Only plain Pearson correlations are
# sure to show a dependence, so for other kinds the raw values are checked too.
checked_problem <- function(sample, options, source) {
  plain <- options$cor == "pearson" && options$missing == "listwise" && is.null(options$level)
  if (!plain && is.matrix(sample$values)) check_independent_values(sample, options$threads)
  problem <- check_independent(sample_problem(sample, options, source))
  c(problem, list(icc = intraclass_correlations(sample)))
}

# With more distinct rows than columns, a singular matrix means that some columns are redundant.
check_independent <- function(problem) {
  estimate <- problem$estimate
  singular <- !is.null(estimate$sigma0$matrix) && estimate$log_det == -Inf &&
    is.null(estimate$notes$least)
  if (singular && distinct_rows(problem$sample, problem$margins) > estimate$size) {
    margins <- problem$margins
    refuse_dependent(dependent_sets(estimate$correlation, margins$scale), margins$variables)
  }
  problem
}

distinct_rows <- function(sample, margins) {
  if (is.null(sample) || anyNA(sample$values)) {
    return(margins$n)
  }
  keys <- row_keys(sample$values, margins, digits = 12L)
  length(unique(keys[weighted_rows(sample)])) - sum(margins$adjustment$rank)
}

# Refuses a linear dependence among the complete rows, if there are over three for each column. Each
# dependent set is confirmed on all the rows that are complete in its own columns.
check_independent_values <- function(sample, threads) {
  sets_among <- function(columns) {
    p <- length(columns)
    if (nrow(sample$values) <= 3L * p || p > dense_limit) {
      return(NULL)
    }
    part <- if (p < ncol(sample$values)) take_columns(sample, columns) else sample
    if (anyNA(part$values)) part <- take_rows(part, missing_by_row(part$values) == 0)
    margins <- if (nrow(part$values) > 3L * p) {
      tryCatch(sample_margins(part, threads), idfa_error_column = function(e) NULL)
    }
    if (!is.null(margins)) {
      parts <- core_standardise(core_form_matrix(data_sigma0(part$values, margins), threads))
      dependent <- parts$log_det == -Inf && distinct_rows(part, margins) > p
      if (dependent) dependent_sets(parts$correlation, margins$scale)
    }
  }
  sets <- sets_among(seq_along(sample$variables))
  refuse_dependent(Filter(function(set) length(sets_among(set)) > 0L, sets), sample$variables)
}

# Returns the reason why normal theory does not hold for a problem, or NULL if it does.
why_not_normal <- function(problem) {
  smoothed <- if (!is.null(problem$estimate$notes$smoothed)) "the correlations were smoothed"
  smoothed %||% problem$kind$why_not_normal %||% why_not_iid(problem$sample) %||%
    if (problem$estimate$ridge > 0) "the fit has a ridge"
}

# Reports a ridge that the user did not ask for. `what` starts the sentence and names the matrix.
report_ridge <- function(ridge, what) {
  if (ridge > 0) {
    inform(
      "input", what, " indefinite, as is common when it is estimated pair by pair or between ",
      "clusters. Fitting with ridge = ", ridge, ", which is added to the diagonal for the fit and ",
      "changes no correlation: see ?idfa_control."
    )
  }
}
