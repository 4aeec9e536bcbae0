# From the arguments of idfa_groups() to a named list with a problem for each group.

group_problems <- function(frame, options, factors) {
  x <- frame$x
  refuse_container(x, argument_expression("x", frame))
  listed <- is.list(x) && !is.data.frame(x)
  problems <- if (listed) listed_problems(x, frame, options) else split_problems(x, frame, options)
  problems[[1L]]$doubts <- c(problems[[1L]]$doubts, warn_of_standardised(problems))
  for (name in names(problems)) {
    problem <- problems[[name]]
    in_group(name, {
      check_factors(factors, length(problem$variables), NA)
      check_group_size(problem$n, length(problem$variables))
      if (identical(problem$log_det, -Inf) && is.null(problem$withheld)) {
        abort("matrix", "The matrix is singular. Leave out the variables that follow from others.")
      }
    })
  }
  problems
}

# Says which group a condition of ours is about.
in_group <- function(name, code) {
  named <- function(condition) {
    condition$message <- paste0("In group ", quote_values(name), ": ", condition$message)
    condition
  }
  withCallingHandlers(
    code,
    idfa_error = function(e) stop(named(e)),
    idfa_warning = function(w) {
      warning(named(w))
      invokeRestart("muffleWarning")
    }
  )
}

check_group_size <- function(n, p) {
  if (isTRUE(n <= p)) {
    abort(
      "rows", "A group needs more observations than the ", p, " variables, but this has ", n,
      ". Merge it with another, or leave it out."
    )
  }
}

check_group_count <- function(names) {
  if (length(names) < 2L) {
    abort("argument", "A comparison needs two or more groups. For one, use idfa().")
  }
}

split_problems <- function(x, frame, options) {
  group <- read_grouping("group", frame, if (inherits(x, "formula")) frame$data else x)
  if (is.null(group)) abort("argument", "Say which group each row is in, with `group`.")
  if (!all(is.na(frame$n.obs))) {
    warn("ignored", "`n.obs` is ignored, as `x` has the rows themselves.")
  }
  raw <- read_raw(x, frame, options, group)
  sample <- raw$sample
  if (anyNA(sample$group)) {
    inform("input", "Dropped ", count_of(sum(is.na(sample$group)), "row"), " without a group.")
  }
  sample$na.action <- NULL
  sample$dropped[] <- 0
  # A group that only missing values have emptied is too small, not absent.
  rows <- split(seq_along(sample$group), sample$group)[raw$groups]
  check_group_count(names(rows))
  options <- choose_ordinal(sample, options)
  options$matrix_free <- FALSE
  Map(function(own, name) {
    in_group(name, {
      part <- take_rows(sample, own)
      check_group_size(if (length(own) > 0L) row_weights(part)$n else 0, length(part$variables))
      check_clusters(part)
      problem_of_raw(replace(raw, "sample", list(part)), options)
    })
  }, rows, names(rows))
}

listed_problems <- function(x, frame, options) {
  if (inherits(x, "idfa_moments") || is_covariance_list(x) || !are_factor_names(names(x) %||% NA)) {
    refuse_argument(
      "x", "data, or a list with a distinct name for each group's matrix or moments", x
    )
  }
  check_group_count(names(x))
  if (any(vapply(x, function(part) NROW(part) > NCOL(part) + 1L && !is.null(dim(part)), NA))) {
    abort("argument", "A list holds matrices or moments, not rows. Pass lapply(x, idfa_moments).")
  }
  refuse_row_arguments(frame, options)
  if (!is.null(argument_expression("group", frame))) {
    warn("ignored", "`group` is ignored, as the names of `x` give the groups.")
  }
  sizes <- as_plain(frame$n.obs)
  if (!all(is.na(sizes)) && length(sizes) != length(x)) {
    refuse_argument("n.obs", paste("a number for each of the", length(x), "groups"), sizes)
  }
  if (!is.null(names(sizes)) && !setequal(names(sizes), names(x))) {
    abort("argument", "The names of `n.obs` must be the groups': ", quote_values(names(x)), ".")
  }
  sizes <- if (is.null(names(sizes))) rep_len(sizes %||% NA, length(x)) else sizes[names(x)]
  problems <- Map(function(source, size, name) {
    in_group(name, given_problem(source, check_n_obs(size), options))
  }, x, sizes, names(x))
  variables <- problems[[1L]]$variables
  Map(function(problem, name) in_group(name, in_order(problem, variables)), problems, names(x))
}

warn_of_standardised <- function(problems) {
  unit <- vapply(problems, function(x) !is.na(x$n) && all(abs(x$scale - 1) < 1e-8), NA)
  if (any(unit) && problems[[1L]]$options$check) {
    warn(
      "suspect", "The variances are all 1 in ", quote_values(names(problems)[unit]), ", as for ",
      "correlations. The tests need the groups in common units: give their covariances."
    )
    "the tests do not hold for variables that were standardised within groups"
  }
}

in_order <- function(problem, variables) {
  odd <- c(setdiff(variables, problem$variables), setdiff(problem$variables, variables))
  if (length(odd) > 0L) {
    abort("column", columns_that(odd), " not in every group. Give all groups the same variables.")
  }
  order <- match(variables, problem$variables)
  for (field in c("variables", "center", "scale")) problem[[field]] <- problem[[field]][order]
  problem$correlation <- problem$sigma0$matrix <- problem$correlation[order, order]
  problem
}
