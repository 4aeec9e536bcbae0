# Solving for several numbers of factors, each with the help of its neighbours.

# A solution for each of the ascending `factors`. Each starts also from the one before, which keeps
# the objective from rising, and is solved again if the one after leads somewhere better. With these
# two starts to check it, a costly search can do with fewer of its own.
solve_sequence <- function(estimate, factors, control, starts = control$starts) {
  value <- function(solution) solution$optima[[1L]] * (1 + min(estimate$ridge, largest_ridge))^2
  solve <- function(i, seeds, starts) {
    find_optimum(estimate, factors[[i]], control, Filter(length, seeds), starts, effort = 0.2)
  }
  solutions <- vector("list", length(factors))
  progress <- progress_reporter("Fitting each number of factors", control$verbose)
  for (i in seq_along(factors)) {
    solutions[[i]] <- solve(i, solutions[i - 1L], starts)
    if (!is.null(progress)) progress(0.85 * sum(factors[seq_len(i)]) / sum(factors))
  }
  for (i in rev(seq_along(factors))[-1L]) {
    from_above <- solve(i, solutions[i + 0:1], 0L) # it stops on nearing the known optimum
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

# The same, but each solution after the first starts only from the one before.
solve_upwards <- function(estimate, factors, control, starts) {
  solutions <- list(find_optimum(estimate, factors[[1L]], control, starts = starts))
  for (i in seq_along(factors)[-1L]) {
    solutions[[i]] <- find_optimum(estimate, factors[[i]], control, solutions[i - 1L], 0L)
  }
  solutions
}
