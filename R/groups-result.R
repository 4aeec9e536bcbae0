# Putting the result of idfa_groups() together, also after a rotation or with new names.

# The result with these fits and models, all in the order and signs of the one that is shown.
with_matched_models <- function(x, fits, models) {
  reference <- unclass((models[[x$shown]] %||% fits[[1L]])$loadings)
  matched <- function(model) {
    model["labels"] <- fits[[1L]]["labels"]
    arrange_factors(model, alignment(unclass(model$loadings), reference), colnames(reference))
  }
  models <- lapply(models, function(model) with_pooled(model, matched(model$pooled)))
  x <- with_models(x, lapply(fits, matched), models)
  x["mean_intervals"] <- list(NULL)
  if (!is.null(x$means) && !is.null(x$table$diff.p.robust)) {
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

# list(low, high), each shaped like `means`.
mean_intervals <- function(table, means) {
  lapply(c(low = "conf.low", high = "conf.high"), function(limit) {
    means[-1L, ] <- matrix(table[[limit]][table$type == "mean"], ncol = ncol(means), byrow = TRUE)
    means
  })
}

# The result with its separate `fits`, its common `models`, and the fields that follow from those.
with_models <- function(x, fits, models) {
  shown <- models[[x$shown]]
  target <- unclass((shown %||% fits[[1L]])$loadings)
  x[c("loadings", "Phi", "means", "models", "fits", "congruence", "procrustes")] <- list(
    shown$loadings, shown$Phi, shown$means, models, fits,
    pair_congruences(lapply(fits, `[[`, "loadings")), procrustes_congruences(fits, target)
  )
  x
}
