# Assembling the result of idfa_groups(), both at first and after it is rotated or relabelled.

# Returns `x` with these fits and models, their factors matched in order and sign to the model that
# is shown. If `x` has factor means and permutation tests, the means get bootstrap intervals.
with_matched_models <- function(x, fits, models) {
  reference <- unclass((models[[x$shown]] %||% fits[[1L]])$loadings)
  matched <- function(model) {
    model["labels"] <- fits[[1L]]["labels"]
    arrange_factors(model, alignment(unclass(model$loadings), reference), colnames(reference))
  }
  models <- lapply(models, function(model) with_pooled_rotation(model, matched(model$pooled)))
  x <- with_models(x, lapply(fits, matched), models)
  x["mean_intervals"] <- list(NULL)
  if (!is.null(x$means) && is_permuted(x)) {
    table <- tryCatch(
      group_intervals(x, x$shown, 0.95, formals(confint.idfa_groups)$replicates),
      idfa_error_undefined = function(e) {
        warn("bootstrap", "The factors' means have no intervals: ", conditionMessage(e))
        NULL
      }
    )
    if (!is.null(table)) {
      x$mean_intervals <- mean_intervals(table, x$means)
      x$failed["replicates"] <- attr(table, "failed")
    }
  }
  x
}

# Returns the confidence limits of the factor means as list(low, high), each shaped like `means`.
mean_intervals <- function(table, means) {
  lapply(c(low = "conf.low", high = "conf.high"), function(limit) {
    means[-1L, ] <- matrix(table[[limit]][table$type == "mean"], ncol = ncol(means), byrow = TRUE)
    means
  })
}

# Returns `x` with the separate `fits`, the common `models`, and the fields derived from them.
with_models <- function(x, fits, models) {
  shown <- models[[x$shown]]
  target <- unclass((shown %||% fits[[1L]])$loadings)
  x[c("loadings", "Phi", "means", "models", "fits", "procrustes")] <- list(
    shown$loadings, shown$Phi, shown$means, models, fits, procrustes_congruences(fits, target)
  )
  x
}
