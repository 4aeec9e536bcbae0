# The models with common loadings. src/core/fit/groups.h describes their parameters.

# The groups together, in `units` of their pooled spread: an `estimate` whose `parts` are theirs.
pool_groups <- function(problems) {
  margins <- lapply(problems, `[[`, "margins")
  n <- vapply(margins, function(x) as.double(x$n), 0)
  pooled <- function(items, of) weighted_sum(items, of, n / sum(n))
  means <- all(vapply(margins, function(x) !is.null(x$center) && is.null(x$offset), NA))
  center <- if (means) pooled(margins, function(x) x$center)
  units <- sqrt(pooled(margins, function(x) x$scale^2))
  parts <- Map(function(problem, size) {
    mean <- if (means) (problem$margins$center - center) / units else 0 * units
    weight <- list(share = size / sum(n), n = size, observed = problem$margins$observed %||% 1)
    c(problem$kind$as_group(problem, units, mean), weight)
  }, problems, n)
  within <- pooled(problems, function(problem) {
    sigma0 <- problem$estimate$sigma0
    (sigma0$rough %||% sigma0)$matrix * tcrossprod(problem$margins$scale / units)
  })
  log_det <- pooled(problems, function(problem) problem$estimate$log_det)
  sigma0 <- list(parts = parts, within = list(matrix = within))
  list(
    estimate = new_estimate(sigma0, length(units), log_det), variables = margins[[1L]]$variables,
    units = units, means = means
  )
}

# The solutions, from the freest model to the strictest. Each also starts from the next stricter
# one, which it contains, so the likelihood never rises along them.
solve_common <- function(pool, factors, control) {
  models <- c("loadings", if (pool$means) "intercepts", "uniquenesses")
  solutions <- list()
  for (model in rev(models)) {
    stricter <- utils::tail(solutions, 1L)
    solutions[[model]] <- find_optimum(constrained(pool, model), factors, control, stricter)
    warn_unless_converged(solutions[[model]], control)
  }
  solutions[models]
}

constrained <- function(pool, model) {
  pool$estimate$sigma0$same_intercepts <- pool$means && model != "loadings"
  pool$estimate$sigma0$same_uniquenesses <- model == "uniquenesses"
  pool$estimate
}

# A group's `member` of a solution, as a start for its separate fit.
separate_start <- function(member, part) {
  ratio <- part$ratio
  list(H = member$H / ratio, d = member$d / ratio^2, mean = (member$mean - part$mean) / ratio)
}

# What is reported of a solution: see ?idfa_groups.
common_model <- function(solution, pool, rotation, threads) {
  variances <- rowSums(solution$pooled$H^2) + solution$pooled$d
  white <- solution$pooled$H / sqrt(variances)
  unique <- solution$pooled$d / variances
  canonical <- core_canonical_loadings(white, unique)
  pooled <- model_fields(canonical, unique, sqrt(variances) * pool$units, pool$variables)

  members <- stats::setNames(solution$members, names(pool$estimate$sigma0$parts))
  turn <- svd(crossprod(canonical, white))
  maps <- lapply(members, function(member) tcrossprod(turn$u, turn$v) %*% member$groups)
  k <- pooled$factors
  means <- do.call(rbind, lapply(maps, function(map) map[, k + 1L] - maps[[1L]][, k + 1L]))
  uniquenesses <- do.call(cbind, lapply(members, function(member) member$d / variances))
  rownames(uniquenesses) <- pool$variables
  unrotated <- list(
    Phi = lapply(maps, function(map) tcrossprod(map[, seq_len(k)])),
    means = if (length(solution$mean) == length(unique)) means, uniquenesses = uniquenesses
  )
  with_pooled(unrotated, rotated(pooled, rotation, threads))
}

# The model with `pooled`, its own in another rotation. The groups' factors turn with it.
with_pooled <- function(model, pooled) {
  turn <- solve(pooled$rotmat, model$pooled$rotmat %||% diag(pooled$factors))
  model$Phi <- lapply(model$Phi, function(phi) turn %*% tcrossprod(phi, turn))
  if (!is.null(model$means)) model$means <- tcrossprod(model$means, turn)
  model[c("loadings", "pooled")] <- list(pooled$loadings, pooled)
  model
}
