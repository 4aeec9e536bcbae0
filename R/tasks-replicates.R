# Running bootstrap replicates and permutations, and confidence limits from the replicates.

# Runs task(index, ...) `count` times. Returns the successful results, with the number that `failed`
# as an attribute. Failures give a warning, or an error if most fail, as the rest are then a biased
# selection. Neither is signalled if void(results) says that the caller will discard the run. `noun`
# is "replicate" or "permutation". If `count` has a second element, the number of runs doubles up to
# that maximum while undecided(results) is TRUE.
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

# Returns bias-corrected bootstrap limits, with a row for each `estimate`. `replicates` has a column
# for each, and the bias is that column's mean minus `centre`, the statistic in the original sample.
# The limits are estimate - bias + pivot * RMSE; the RMSE replaces the standard error because the
# bias is itself uncertain. The pivots are quantiles of the standardised replicates or, given the
# design's `df`, of a t distribution, which needs fewer replicates.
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
