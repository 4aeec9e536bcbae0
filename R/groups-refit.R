# Refitting the groups' models to permuted or resampled rows.

# Returns what is needed to refit permuted or resampled groups quickly: a fit to all their rows as
# the `whole`, whose problem has those rows, and a `start` from it. A matrix that need not be
# definite gets a ridge of at least 1, since a resampled one may be indefinite. Given the strictest
# reported model as `filler`, a few gaps under FIML are filled, and the plan has their `spread`.
refit_plan <- function(fits, freed, filler = NULL) {
  filled <- if (!is.null(filler) && has_few_gaps(fits)) filled_groups(fits, filler)
  fits <- filled$fits %||% fits
  first <- fits[[1L]]
  sample <- bind_groups(lapply(fits, function(fit) fit$problem$sample))
  if (!is.null(filled)) sample$row_names <- seq_along(sample$group)
  definite <- all(vapply(fits, function(fit) kind_of(fit)$definite, NA))
  control <- replace(first$control, "tol", 0.01 / sqrt(sum(vapply(fits, nobs, 0))))
  ridge <- max(first$ridge, if (!definite) 1)
  whole <- refit(first, sample, ridge = ridge, starts = control$starts, control = control)
  start <- own_start(whole, list(H = unrotated_loadings(whole), d = whole$uniquenesses))
  list(
    whole = whole, start = start, control = whole$control, freed = freed,
    verbose = first$control$verbose, spread = filled$spread
  )
}

# Returns the pooled groups, with their `problems`, for a permuted or resampled `sample`.
pool_sample <- function(sample, plan) {
  problem <- plan$whole$problem
  sample <- quietly(merge_unused_categories(sample, problem$options))
  problems <- lapply(split_groups(sample), restated, problem = problem)
  if (!is.null(plan$spread)) problems <- lapply(problems, with_spread, plan$spread)
  c(pool_groups(problems, plan$freed, plan$whole$hypothesis), list(problems = problems))
}

# Fits `model` from the plan's start alone. A stricter model's solution would be a poor start,
# because a factor there may have rotated towards a non-invariant item.
solve_by_plan <- function(model, pool, plan) {
  solve_pooled(pool, model, plan$whole$factors, plan$control, list(plan$start), starts = 0L)
}
