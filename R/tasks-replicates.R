# Replicates of an analysis, for the bootstrap and for permutations.

# The results of task(index, ...) that succeeded, with the count that `failed` as an attribute. A
# warning tells of any failures. If most fail, the rest are too selected to trust, which is an
# error. `noun` is "replicate" or "permutation". Nothing is said of a run that is void(results).
# A second `count` is a budget, up to which the number doubles while undecided(results) holds.
run_replicates <- function(count, task, ..., noun, seed, verbose, void = function(results) FALSE,
                           undecided = NULL) {
  results <- list()
  repeat {
    done <- length(results)
    progress <- progress_reporter(if (noun == "replicate") "Bootstrap" else "Permutations", verbose)
    indices <- seq(done + 1L, min(max(2L * done, count[[1L]]), max(count)))
    results[indices] <- map_tasks(indices, task, ..., seed = seed, progress = progress)
    kept <- results[!is_failure(results)]
    if (max(indices) >= max(count) || length(kept) < max(indices) / 2 || !undecided(kept)) break
    seed <- draw_seeds(1L, seed)
  }
  count <- length(results)
  failed <- is_failure(results)
  if (any(failed) && !void(results)) {
    first <- paste("The first:", conditionMessage(results[[which.max(failed)]]))
    counted <- paste(sum(failed), "of", count_of(count, noun), "failed")
    if (sum(!failed) < max(count / 2, 2)) {
      abort("undefined", counted, ", which is too many to go on. ", first)
    }
    warn("bootstrap", counted, ", and are left out. ", first)
  }
  structure(results[!failed], failed = sum(failed))
}

# Bias-corrected limits: a matrix with a row for each `estimate`, which has a column of
# `replicates`. Their bias is how far their mean lies from `centre`, their value for the data as
# they are. The limits are estimate - bias + pivot * RMSE, since the bias is itself uncertain. The
# pivots are the quantiles of the standardised replicates or, given the design's `df`, those of a t
# distribution, for which few replicates are enough.
corrected_limits <- function(estimate, replicates, level, centre = estimate, df = NULL) {
  tails <- (1 + c(-1, 1) * level) / 2
  bias <- colMeans(replicates, na.rm = TRUE) - centre
  error <- apply(replicates, 2L, stats::sd, na.rm = TRUE)
  pivots <- if (is.null(df)) {
    (percentile_limits(replicates, level) - centre - bias) / ifelse(error > 0, error, 1)
  } else {
    rep(1, length(estimate)) %o% stats::qt(tails, 1 / (1 / (nrow(replicates) - 1) + 1 / df))
  }
  unname(estimate - bias + pivots * sqrt(error^2 + bias^2))
}

percentile_limits <- function(replicates, level) {
  t(apply(replicates, 2L, stats::quantile, (1 + c(-1, 1) * level) / 2, names = FALSE, type = 6L))
}
