# Solving for several numbers of factors, with each solution as a warm start for its neighbours.

# Returns a solution for each of the ascending `factors`. Each search also starts from the solution
# before, so the objective cannot rise, and is repeated if a start from the solution after does
# better. With these two warm starts, a costly search needs fewer starts of its own.
solve_sequence <- function(estimate, factors, control, starts = control$starts) {
  if (!is.null(estimate$guide)) {
    return(guided_sequence(estimate, factors, control, starts))
  }
  value <- function(solution) solution$optima[[1L]] * (1 + min(estimate$ridge, largest_ridge))^2
  effort <- if (is.null(estimate$sigma0$data)) 0.2 else 0.02
  solve <- function(i, seeds, starts) {
    find_optimum(estimate, factors[[i]], control, Filter(length, seeds), starts, effort = effort)
  }
  solutions <- vector("list", length(factors))
  progress <- progress_reporter("Fitting each number of factors", control$verbose)
  for (i in seq_along(factors)) {
    solutions[[i]] <- solve(i, solutions[i - 1L], starts)
    if (!is.null(progress)) progress(0.85 * sum(factors[seq_len(i)]) / sum(factors))
  }
  for (i in rev(seq_along(factors))[-1L]) {
    from_above <- solve(i, solutions[i + 0:1], 0L) # a run stops near the known optimum
    if (value(from_above) < value(solutions[[i]]) - 1e-7) {
      solutions[[i]] <- solve(i, list(from_above), starts)
    }
  }
  for (i in seq_along(factors)[-1L]) {
    if (value(solutions[[i]]) > value(solutions[[i - 1L]]) + 1e-10) {
      solutions[[i]] <- solve(i, solutions[i - 1L], starts)
    }
  }
  solutions
}

# Solves the whole sequence on the estimate's guide, so that each optimum is finished only once.
guided_sequence <- function(estimate, factors, control, starts) {
  found <- solve_sequence(estimate$guide, factors, control, starts)
  solutions <- list()
  for (i in seq_along(factors)) {
    solutions[[i]] <- finish_guided(found[[i]], estimate, control)
    if (i > 1L && solutions[[i]]$optima[[1L]] > solutions[[i - 1L]]$optima[[1L]] + 1e-10) {
      solutions[[i]] <- find_optimum(estimate, factors[[i]], control, solutions[i - 1L], 0L)
    }
  }
  solutions
}

# This is a cheaper solve_sequence(): each solution after the first starts only from the one before.
solve_upwards <- function(estimate, factors, control, starts) {
  solutions <- list(find_optimum(estimate, factors[[1L]], control, starts = starts))
  for (i in seq_along(factors)[-1L]) {
    solutions[[i]] <- find_optimum(estimate, factors[[i]], control, solutions[i - 1L], 0L)
  }
  solutions
}
