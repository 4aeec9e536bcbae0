# Groups pooled for the solver, and what each model has them share. See src/core/fit/groups.h.

# The parameters that can be shared, in the core's order. Each names the model that first does so.
shared_parameters <- c("loadings", "intercepts", "uniquenesses")

# `free` as a logical matrix, with a row for each variable and a column for each kind of parameter.
read_free <- function(free, problem) {
  variables <- problem$margins$variables
  kinds <- c("thresholds", shared_parameters)
  if (!is.null(free) && !is.list(free)) {
    refuse_argument("free", 'a list such as list(intercepts = c("a", "b"))', free)
  }
  check_names(free, kinds, "element of `free`")
  freed <- matrix(FALSE, length(variables), length(kinds), dimnames = list(variables, kinds))
  for (i in which(lengths(free) > 0L)) {
    if (!is.character(free[[i]])) refuse_argument("free", "a list of variables' names", free[[i]])
    freed[match_columns(free[[i]], variables, "x"), names(free)[[i]]] <- TRUE
  }
  continuous <- freed[, "thresholds"] & !variables %in% names(problem$estimate$thresholds)
  if (any(continuous)) {
    abort(
      "argument", columns_that(variables[continuous], "has", "have"), " no thresholds to free. ",
      'Free the intercepts instead or, for ordinal items, set cor = "polychoric".'
    )
  }
  freed
}

# A ridge r divides the misfit of the means by 1 + r, but that of the covariances by its square. So
# under a large one the means would outweigh the covariances, unless the solver saw them this much
# smaller.
mean_shrinkage <- function(ridge) sqrt(min(1, 2 / (1 + min(ridge, largest_ridge))))

# The groups together, in `units` of their pooled spread: an `estimate` whose `parts` are theirs.
# `free` says what no model shares, and `thresholds` is from the kind's link().
pool_groups <- function(problems, freed) {
  linked <- problems[[1L]]$kind$link(problems, rownames(freed)[freed[, "thresholds"]])
  margins <- linked$margins
  n <- vapply(margins, function(x) as.double(x$n), 0)
  pooled <- function(items, of) weighted_sum(items, of, n / sum(n))
  means <- all(vapply(margins, function(x) !is.null(x$center) && is.null(x$offset), NA))
  center <- if (means) pooled(margins, function(x) x$center) * !linked$standardised
  units <- sqrt(pooled(margins, function(x) x$scale^2))
  ridge <- problems[[1L]]$estimate$ridge
  parts <- Map(function(problem, margins, size) {
    problem$margins <- margins
    mean <- if (means) (margins$center - center) / units else 0 * units
    weight <- list(share = size / sum(n), n = size, observed = margins$observed %||% 1)
    part <- problem$kind$as_group(problem, units, mean * mean_shrinkage(ridge))
    c(part, weight, list(own_mean = mean))
  }, problems, margins, n)
  within <- pooled(parts, function(part) {
    part$covariance %||% (part$rough$matrix * tcrossprod(part$ratio))
  })
  sigma0 <- list(
    parts = parts, within = list(matrix = within), standardised = linked$standardised + 0,
    ridge = min(ridge, largest_ridge)
  )
  free <- freed[, shared_parameters]
  free[, "intercepts"] <- free[, "intercepts"] | freed[, "thresholds"] | !means
  log_det <- pooled(problems, function(problem) problem$estimate$log_det)
  list(
    estimate = new_estimate(sigma0, length(units), log_det, ridge = ridge),
    variables = rownames(freed), units = units, means = means, n = sum(n), free = free,
    standardised = linked$standardised, thresholds = linked$thresholds
  )
}

# A standardised variable's scale is that at which its uniqueness is the same in every group, so
# that uniqueness is neither tested nor freed. These are the variables that a model makes equal.
equated <- function(pool, model) {
  !pool$free[, model] & !(pool$standardised & model == "uniquenesses")
}

# The models with common loadings, from the freest to the strictest.
common_models <- function(pool) {
  Filter(function(model) any(equated(pool, model)), shared_parameters)
}

# The degrees of freedom that each adds. Without constraints on as many variables as there are
# factors, their covariances and means could not be told apart from the variables' own parameters.
added_df <- function(pool, factors) {
  count <- vapply(common_models(pool), function(model) sum(equated(pool, model)), 0)
  spent <- c(loadings = factors, intercepts = factors, uniquenesses = 0)[names(count)]
  each <- ifelse(names(count) == "loadings", factors, 1)
  groups <- length(pool$estimate$sigma0$parts)
  c(thresholds = sum(pool$thresholds[, 2L]), (groups - 1) * each * (count - spent))
}

check_anchors <- function(pool, factors) {
  for (model in c("loadings", if (pool$means) "intercepts")) {
    if (sum(equated(pool, model)) < factors) {
      abort(
        "argument", "Too many ", model, " are `free` to identify the model. With ",
        count_of(factors, "factor"), ", at least ", count_of(factors, "variable"),
        " must keep them equal, and some on every factor. Free fewer."
      )
    }
  }
}

# The estimate for one of those models, or for "configural".
constrained <- function(pool, model) {
  level <- match(model, shared_parameters, 0L)
  free <- pool$free | col(pool$free) > level
  free[pool$standardised, "uniquenesses"] <- level == 0L
  pool$estimate$sigma0$free <- free + 0
  pool$estimate
}

# find_optimum() for one of those models. The means of its `members` are in the pool's units.
solve_pooled <- function(pool, model, factors, control, ...) {
  solution <- find_optimum(constrained(pool, model), factors, control, ...)
  shrinkage <- mean_shrinkage(pool$estimate$ridge)
  solution$members <- lapply(solution$members, function(member) {
    member$mean <- member$mean / shrinkage
    member$groups[, factors + 1L] <- member$groups[, factors + 1L] / shrinkage
    member
  })
  solution
}

# A solution for each of common_models(). Each also starts from the next stricter one, which it
# contains, so the likelihood never rises along them.
solve_common <- function(pool, factors, control) {
  check_anchors(pool, factors)
  solutions <- list()
  for (model in rev(common_models(pool))) {
    stricter <- utils::tail(solutions, 1L)
    solutions[[model]] <- solve_pooled(pool, model, factors, control, stricter)
    signal_findings(convergence_findings(solutions[[model]], control))
  }
  rev(solutions)
}
