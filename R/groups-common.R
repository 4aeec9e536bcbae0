# The models with common loadings. src/core/fit/groups.h describes their parameters.

# A problem for the core, in `units` of the pooled spread. Each of its `parts` is one group's rows.
common_layout <- function(problems) {
  first <- problems[[1L]]
  p <- length(first$variables)
  n <- vapply(problems, function(problem) as.double(problem$n), 0)
  pooled <- function(of) weighted_sum(problems, of, n / sum(n))
  means <- all(vapply(problems, function(x) !is.null(x$center) && is.null(x$offset), NA))
  center <- if (means) pooled(function(problem) problem$center) else numeric(p)
  units <- sqrt(pooled(function(problem) problem$scale^2))
  parts <- Map(function(problem, size) {
    rows <- problem$kind$as_rows(problem)
    mean <- if (means) (problem$center - center) / units else numeric(p)
    ratio <- problem$scale / units
    rows$incomplete <- standardise_columns(rows$incomplete, -mean / ratio, 1 / ratio)
    c(rows, list(share = size / sum(n), mean = mean, n = size, observed = problem$observed %||% 1))
  }, problems, n)
  within <- pooled(function(problem) {
    rough <- problem$sigma0$rough %||% problem$sigma0
    rough$matrix * tcrossprod(problem$scale / units)
  })
  list(
    variables = first$variables, log_det = if (first$kind$means) NA_real_ else 0, means = means,
    units = units, groups = names(problems),
    sigma0 = list(parts = unname(parts), within = list(matrix = within))
  )
}

weighted_sum <- function(items, of, weights) Reduce(`+`, Map(`*`, lapply(items, of), weights))

# The solutions, from the freest model to the strictest. Each also starts from the next stricter
# one, which it contains, so the likelihood never rises along them.
solve_common <- function(layout, factors, control) {
  models <- c("loadings", if (layout$means) "intercepts", "uniquenesses")
  solutions <- list()
  for (model in rev(models)) {
    layout$sigma0$same_intercepts <- layout$means && model != "loadings"
    layout$sigma0$same_uniquenesses <- model == "uniquenesses"
    solution <- solve_problem(layout, factors, control, utils::tail(solutions, 1L))
    warn_unless_converged(solution, control)
    solutions[[model]] <- solution
  }
  solutions[models]
}

# Group g's own list(H, d, mean) in a solution, with the `root` of its factors' covariances and
# their `location`.
group_model <- function(solution, g) {
  p <- nrow(solution$H)
  k <- ncol(solution$H)
  own <- function(values) if (length(values) > p) values[(g - 1L) * p + seq_len(p)] else values
  root <- solution$groups[, (g - 1L) * (k + 1L) + seq_len(k), drop = FALSE]
  location <- solution$groups[, g * (k + 1L)]
  list(
    H = solution$H %*% root, d = own(solution$d),
    mean = own(solution$mean) + drop(solution$H %*% location), root = root, location = location
  )
}

# That model as a start for the group's separate fit.
separate_start <- function(solution, layout, problem, g) {
  model <- group_model(solution, g)
  ratio <- layout$units / problem$scale
  start <- list(H = model$H * ratio, d = model$d * ratio^2)
  if (problem$kind$means) {
    return(c(start, list(mean = (model$mean - layout$sigma0$parts[[g]]$mean) * ratio)))
  }
  unbiased <- 1 / (1 - 1 / problem$n)
  list(H = start$H * sqrt(unbiased), d = start$d * unbiased)
}

# What is reported of a solution: see ?idfa_groups.
common_model <- function(solution, layout, rotation, threads) {
  parts <- layout$sigma0$parts
  groups <- stats::setNames(
    lapply(seq_along(parts), group_model, solution = solution), layout$groups
  )
  shares <- vapply(parts, `[[`, 0, "share")
  pooled <- function(of) weighted_sum(groups, of, shares)
  k <- ncol(solution$H)
  root <- t(chol(pooled(function(group) tcrossprod(group$root)) + diag(1e-12, k)))
  unique <- pooled(function(group) group$d)
  variances <- rowSums((solution$H %*% root)^2) + unique
  white <- solution$H %*% root / sqrt(variances)
  unrotated <- core_canonical_loadings(white, unique / variances)
  dimnames(unrotated) <- list(layout$variables, sprintf("Factor%d", seq_len(k)))
  rotated <- rotated_fields(unrotated, rotation, threads)

  # The matrix that takes the solver's factors to the rotated ones.
  turn <- svd(crossprod(white, unrotated))
  to_rotated <- solve(rotated$rotmat, tcrossprod(turn$v, turn$u) %*% solve(root))
  means <- do.call(rbind, lapply(groups, function(group) {
    t(to_rotated %*% (group$location - groups[[1L]]$location))
  }))
  rownames(means) <- layout$groups
  uniquenesses <- do.call(cbind, lapply(groups, function(group) group$d / variances))
  rownames(uniquenesses) <- layout$variables
  list(
    loadings = rotated$loadings,
    Phi = lapply(groups, function(group) tcrossprod(to_rotated %*% group$root)),
    means = if (length(solution$mean) == length(unique)) means, uniquenesses = uniquenesses
  )
}

# The model with its factors in the order and signs of `turn`, whose columns name them.
arranged_model <- function(model, turn) {
  model$loadings <- structure(unclass(model$loadings) %*% turn, class = "loadings")
  model$Phi <- lapply(model$Phi, function(phi) crossprod(turn, phi %*% turn))
  if (!is.null(model$means)) model$means <- model$means %*% turn
  model
}
