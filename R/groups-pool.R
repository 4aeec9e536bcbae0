# Pooling the groups for the solver, and the constraints of each model. See src/core/fit/groups.h.

# These parameters can be shared, in the core's order. Each names the first model that shares it.
shared_parameters <- c("loadings", "intercepts", "uniquenesses")

# Returns `free` as a logical matrix of variables by kinds of parameter.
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

# Returns the factor by which the means are shrunk for the solver. A ridge r divides the means' part
# of the discrepancy by 1 + r but the covariances' part by (1 + r)^2, so under a large ridge
# unshrunk means would outweigh the covariances.
mean_shrinkage <- function(ridge) sqrt(min(1, 2 / (1 + min(ridge, largest_ridge))))

# Returns the pool: an `estimate` with one of its `parts` for each group, all in units of
# `pooled_sd`, the pooled within-group standard deviations. `free` marks the parameters that no
# model shares. `standardised` and `thresholds` are as in link_by_thresholds().
pool_groups <- function(problems, freed, hypothesis = NULL) {
  linked <- link_by_thresholds(problems, rownames(freed)[freed[, "thresholds"]])
  margins <- linked$margins
  n <- vapply(margins, function(x) as.double(x$n), 0)
  pooled <- function(items, of) weighted_sum(items, of, n / sum(n))
  means <- all(vapply(margins, function(x) !is.null(x$center) && is.null(x$adjustment), NA))
  center <- if (means) pooled(margins, function(x) x$center) * !linked$standardised
  pooled_sd <- sqrt(pooled(margins, function(x) x$scale^2))
  ridge <- problems[[1L]]$estimate$ridge
  parts <- Map(function(problem, margins, size) {
    problem$margins <- margins
    mean <- if (means) (margins$center - center) / pooled_sd else 0 * pooled_sd
    weight <- list(share = size / sum(n), n = size, observed = margins$observed %||% 1)
    part <- kind_of(problem)$as_group(problem, pooled_sd, mean * mean_shrinkage(ridge))
    c(part, weight, list(own_mean = mean, guide = guiding_part(problem, part$ratio, mean)))
  }, problems, margins, n)
  within <- pooled(parts, function(part) {
    part$covariance %||% (part$for_starts$matrix * tcrossprod(part$ratio))
  })
  sigma0 <- list(
    parts = parts, within = list(matrix = within), standardised = linked$standardised + 0,
    ridge = min(ridge, largest_ridge)
  )
  free <- freed[, shared_parameters]
  free[, "intercepts"] <- free[, "intercepts"] | freed[, "thresholds"] | !means
  log_det <- pooled(problems, function(problem) problem$estimate$log_det)
  estimate <- new_estimate(sigma0, length(pooled_sd), log_det, ridge = ridge)
  estimate$hypothesis <- hypothesis
  if (!is.null(hypothesis)) estimate$sigma0 <- with_zeros(estimate)
  list(
    estimate = estimate,
    variables = rownames(freed), pooled_sd = pooled_sd, means = means, n = sum(n), free = free,
    standardised = linked$standardised, thresholds = linked$thresholds
  )
}

# Returns the moments of a group's guide on the pooled scale, or NULL if its estimate has none.
guiding_part <- function(problem, ratio, mean) {
  guide <- problem$estimate$guide
  if (!is.null(guide)) {
    covariance <- guide$sigma0$matrix * tcrossprod(ratio)
    list(covariance = covariance, mean = mean + ratio * guide$rest$mean)
  }
}

# Returns the pool with each group's guide in place of its rows, or NULL if some group has none.
guiding_pool <- function(pool) {
  parts <- pool$estimate$sigma0$parts
  if (all(lengths(lapply(parts, `[[`, "guide")) > 0L)) {
    pool$estimate$sigma0$parts <- lapply(parts, function(x) utils::modifyList(x, x$guide))
    pool$estimate$rest <- list() # so that the search returns each optimum
    pool
  }
}

# Returns the pool with the means and spreads of the separate `fits`, against which misfit is
# measured. It began with those of the observed values, which FIML's estimates supersede.
with_fitted_margins <- function(pool, fits) {
  pool$estimate$sigma0$parts <- Map(function(part, fit) {
    observed <- fit$problem$margins
    part$ratio <- part$ratio * unname(fit$scale / observed$scale)
    if (pool$means) {
      part$own_mean <- part$own_mean + unname(fit$center - observed$center) / pool$pooled_sd
    }
    part
  }, pool$estimate$sigma0$parts, fits)
  pool
}

# Marks the variables whose parameter `model` newly constrains to be equal. Equal uniquenesses are
# what identifies a standardised variable's scale, so its uniqueness is neither tested nor freed. A
# criterion has none.
equated <- function(pool, model) {
  !pool$free[, model] & !((pool$standardised | is_exact(pool$estimate)) & model == "uniquenesses")
}

# Returns `freed` without the uniquenesses that set an item's scale, and warns if it had any.
without_fixed_uniquenesses <- function(freed, pool) {
  fixed <- which(freed[, "uniquenesses"] & pool$standardised)
  if (length(fixed) > 0L) {
    warn(
      "ignored", "The uniquenesses of ", quote_names(rownames(freed)[fixed]), " stay equal: they ",
      "set the scale of a binary item, or of one with free thresholds. Free its loadings instead."
    )
  }
  freed[fixed, "uniquenesses"] <- FALSE
  freed
}

# Returns the names of the models with common loadings, from the least constrained to the most.
common_models <- function(pool) {
  Filter(function(model) any(equated(pool, model)), shared_parameters)
}

loading_pattern <- function(pool, factors) {
  free_loadings(pool$estimate, c(length(pool$variables), factors))
}

# Returns the degrees of freedom that each model adds. Some equal loadings and intercepts add none,
# as they only identify the factors' means and variances and, if exploratory, their rotation. A pair
# of residuals shares its covariance once both share their variances.
added_df <- function(pool, factors) {
  hypothesis <- pool$estimate$hypothesis
  models <- common_models(pool)
  count <- vapply(models, function(model) {
    each <- if (model == "loadings") rowSums(loading_pattern(pool, factors)) else 1
    sum(each * equated(pool, model))
  }, 0)
  each <- if (is.null(hypothesis)) factors else 1
  identifying <- factors * c(loadings = each, intercepts = 1, uniquenesses = 0)
  pairs <- vapply(models, function(model) {
    shared <- constrained(pool, model)$sigma0$free[, "uniquenesses"] == 0
    sum(shared[hypothesis$pairs[, 1L]] & shared[hypothesis$pairs[, 2L]])
  }, 0)
  added <- count - identifying[models] + diff(c(0, pairs))
  c(thresholds = sum(pool$thresholds[, 2L]), (length(pool$estimate$sigma0$parts) - 1) * added)
}

check_anchors <- function(pool, factors) {
  for (model in c("loadings", if (pool$means) "intercepts")) {
    anchors <- loading_pattern(pool, factors)[equated(pool, model), , drop = FALSE]
    if (nrow(anchors) < factors || any(colSums(anchors) == 0L)) {
      abort(
        "argument", "Too many ", model, " are `free` to identify the model. With ",
        count_of(factors, "factor"), ", at least ", count_of(factors, "variable"),
        " must keep them equal, and some on every factor. Free fewer."
      )
    }
  }
}

# Returns the pool's estimate with the constraints of `model`, a common model or "configural".
constrained <- function(pool, model) {
  level <- match(model, shared_parameters, 0L)
  free <- pool$free | col(pool$free) > level
  free[pool$standardised, "uniquenesses"] <- level == 0L
  pool$estimate$sigma0$free <- free + 0
  pool$estimate
}

# A model in which some item shares its intercept but not its loadings has many local optima. This
# returns the two estimates whose solutions are good starts for it: those items share both, or
# neither. For any other model the list is empty.
bracketing_estimates <- function(estimate) {
  free <- estimate$sigma0$free
  split <- free[, "loadings"] > free[, "intercepts"]
  lapply(if (any(split)) 0:1, function(value) {
    estimate$sigma0$free[split, c("loadings", "intercepts")] <- value
    estimate
  })
}

# Returns find_optimum() under the constraints of `model`, with mean_shrinkage() undone.
solve_pooled <- function(pool, model, factors, control, given, ...) {
  estimate <- constrained(pool, model)
  nearby <- lapply(bracketing_estimates(estimate), find_optimum, factors, control, given, ...)
  solution <- find_optimum(estimate, factors, control, c(nearby, given), ...)
  shrinkage <- mean_shrinkage(pool$estimate$ridge)
  solution$members <- lapply(solution$members, function(member) {
    member$mean <- member$mean / shrinkage
    member$groups[, ncol(member$groups)] <- member$groups[, ncol(member$groups)] / shrinkage
    member
  })
  solution
}

# Returns solve_pooled() after a search. That runs on any guides, and then only the optima that
# might come first, and any `given` solution that is still better, go on to the groups' rows.
search_pooled <- function(pool, model, factors, control, given) {
  guide <- guiding_pool(pool)
  if (is.null(guide)) {
    return(solve_pooled(pool, model, factors, control, given))
  }
  found <- solve_pooled(guide, model, factors, control, given)
  close <- found$optima < found$optima[[1L]] + 5 * rival_tol
  starts <- c(list(found), Filter(function(x) length(x$H) > 0L, found$models[close][-1L]))
  solution <- solve_pooled(pool, model, factors, control, starts, starts = 0L)
  better <- Filter(function(x) x$optima[[1L]] < solution$optima[[1L]], given)
  if (length(better) == 0L) solution else solve_pooled(pool, model, factors, control, better, 0L)
}

# Returns a solution for each of common_models(). Each also starts from the solution of the next
# stricter model, which is nested in it, so a stricter model never has the higher likelihood.
solve_common <- function(pool, factors, control) {
  check_anchors(pool, factors)
  solutions <- list()
  for (model in rev(common_models(pool))) {
    stricter <- utils::tail(solutions, 1L)
    solutions[[model]] <- search_pooled(pool, model, factors, control, stricter)
    findings <- runaway_findings(solutions[[model]], pool) %||%
      convergence_findings(solutions[[model]], control, factors)
    signal_findings(findings, paste0("In the model of equal ", model, ": "))
  }
  rev(solutions)
}

# Marks the groups whose factor covariance matrix is singular, relative to the pooled one.
has_singular_factors <- function(solution) {
  vapply(solution$members, function(member) {
    min(svd(member$groups[, seq_len(ncol(member$H))], 0L, 0L)$d) < 1e-3
  }, NA)
}

# A freed loading on a factor that has no variance can grow without limit. The model then has no
# optimum, and more iterations would not help.
runaway_findings <- function(solution, pool) {
  singular <- has_singular_factors(solution)
  if (solution$status != "converged" && any(singular) && any(pool$free[, "loadings"])) {
    finding(
      "convergence", "The fit did not converge. In ",
      quote_values(names(pool$estimate$sigma0$parts)[singular]), " the factors' covariance matrix ",
      "is singular, so the freed loadings may have no finite estimate. Hold them equal."
    )
  }
}
