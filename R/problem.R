# From the user's arguments to one validated problem, a list of:
#
#   sigma0       the correlations in a form that the core takes: see problem-sigma0.R
#   variables, n, center, scale
#   correlation  the p x p matrix, or NULL where it is never formed
#   log_det      of that matrix: -Inf if it is singular, NA if unknown
#   baseline     the objective of a perfect fit, so that divergence = objective - baseline
#   sample       the rows used, or NULL
#   input        what the methods need to know of where all this came from

read_options <- function(missing, cor, smooth, control) {
  options <- list(
    missing = check_choice(missing, "missing", c("listwise", "pairwise", "fiml")),
    cor = check_choice(cor, "cor", c("pearson", "spearman", "polychoric")),
    smooth = check_flag(smooth, "smooth"), matrix_free = control$matrix_free,
    threads = control$threads
  )
  if (options$missing == "fiml" && options$cor != "pearson") {
    abort("argument", 'missing = "fiml" needs cor = "pearson". Use missing = "pairwise" instead.')
  }
  options
}

# `frame` is the environment of idfa() or idfa_select(), whose arguments are read lazily because
# `subset` and `weights` may name columns. `check_size(p, n)` runs before the costly work.
read_problem <- function(frame, options, check_size) {
  n_obs <- check_n_obs(frame$n.obs)
  x <- frame$x
  covmat <- frame$covmat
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
  source <- covmat %||% x
  problem <- if (inherits(source, "idfa_moments")) {
    moments_problem(source, n_obs)
  } else {
    covmat_problem(source, n_obs, options)
  }
  check_size(length(problem$variables), problem$n)
  problem
}

refuse_row_arguments <- function(frame, options) {
  given <- c(
    subset = !is.null(substitute(subset, frame)), weights = !is.null(substitute(weights, frame)),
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
  formula <- if (inherits(x, "formula")) x
  if (is.null(formula) && !is.null(frame$data)) {
    warn("ignored", "`data` is ignored because `x` is not a formula.")
  }
  built <- if (!is.null(formula)) formula_table(formula, frame$data)
  table <- read_table(built$frame %||% x)
  check_observed(table)
  columns <- if (is.null(formula)) x else frame$data
  weights <- check_weights(row_argument("weights", frame, columns), nrow(table$values))
  table <- without_weights_column(table, weights, keep = all.vars(formula))
  sample <- read_sample(
    table, row_argument("subset", frame, columns), weights, frame$na.action, options$missing
  )
  usual <- options$cor == "pearson" && options$missing == "listwise"
  report_dropped(sample$dropped, hint = usual && is.matrix(sample$values))
  check_size(length(sample$variables), row_weights(sample)$n)
  warn_of_counters(find_counters(table))

  if (!usual && is.matrix(sample$values)) check_independent_values(sample, options)
  problem <- sample_problem(sample, options)
  problem$input$formula <- !is.null(formula)
  problem$input$terms <- built$terms
  if (options$missing == "fiml") problem else check_independent(problem)
}

# Bootstrap replicates and cross-validation folds are not `tested`, which saves FIML much work.
sample_problem <- function(sample, options, tested = TRUE) {
  incomplete <- anyNA(sample$values)
  plain <- options$cor == "pearson" && options$missing != "fiml" && !incomplete
  if (!plain && !is.matrix(sample$values)) {
    abort(
      "argument", 'Sparse data take only missing = "listwise" and cor = "pearson". ',
      "For the others, convert them with as.matrix()."
    )
  }
  rows <- row_weights(sample)
  moments <- column_scales(sample, rows, options$threads)
  problem <- list(
    variables = sample$variables, n = rows$n, center = moments$center, scale = moments$scale,
    sample = sample,
    input = list(
      source = "data", named = sample$named, levels = sample$levels, dropped = sample$dropped,
      options = options, withheld = invalid_theory(sample, options, incomplete)
    )
  )
  if (options$missing == "fiml") {
    fiml_problem(problem, rows, moments, options, tested)
  } else if (incomplete || options$cor == "polychoric") {
    with_correlation(problem, assembled_correlation(sample, rows, moments, options))
  } else if (options$cor == "spearman") {
    sample$values <- column_ranks(sample)
    with_data(problem, sample$values, rows, column_scales(sample, rows, options$threads), options)
  } else {
    with_data(problem, sample$values, rows, moments, options)
  }
}

# Why the normal likelihood does not describe this input, or NULL if it does.
invalid_theory <- function(sample, options, incomplete) {
  if (options$cor != "pearson") {
    paste(
      "the correlations are", c(spearman = "Spearman's", polychoric = "polychoric")[options$cor]
    )
  } else if (incomplete && options$missing == "pairwise") {
    "the correlations are pairwise"
  } else if (has_fractional_weights(sample)) {
    "the weights are not frequencies"
  }
}
