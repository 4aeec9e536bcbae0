# The format version of the objects that users save, and the migrations from earlier formats.

format_version <- 5L

# Every result gets its class here.
new_stored <- function(fields, class) {
  fields$format_version <- format_version
  class(fields) <- class
  fields
}

# Returns `x` in the current format. Every function that takes one of our objects calls this first.
open_stored <- function(x) {
  version <- x[["format_version"]] %||% 2L # summaries had none until format 3
  if (version > format_version) {
    abort("argument", "This object was saved by a later version of idfa. Update the package.")
  }
  load_class_of(x[["data"]]$values)
  if (!is.null(x[["fit"]])) x$fit <- open_stored(x$fit)
  if (!is.null(x[["fits"]])) x$fits <- lapply(x$fits, open_stored)
  if (version < format_version) migrated(x, version) else x
}

# A field that a later format added stays NULL if the migration cannot derive it.
migrated <- function(x, version) {
  if (inherits(x, "idfa") && version < 3L) {
    x <- fit_from_format_2(if (version == 1L) fit_from_format_1(x) else x)
  }
  if (inherits(x, "idfa")) x$input <- renamed(x$input, adjustment = "offset")
  if (inherits(x, "idfa_groups") && version < 3L) x <- groups_from_format_2(x)
  if (inherits(x, "idfa_select") && version < 4L) x <- selection_from_format_3(x)
  if (version < 5L) x <- answers_from_format_4(x)
  x$format_version <- format_version
  x
}

check_fit <- function(fit, name = "fit") {
  if (!inherits(fit, "idfa")) refuse_argument(name, "a fit from idfa()", fit)
  open_stored(fit)
}

# Returns the fit that a result holds, the first of several, or the object itself if it is a fit.
first_fit <- function(x) x[["fits"]][[1L]] %||% x[["fit"]] %||% x

fit_from_format_1 <- function(fit) {
  options <- read_options("listwise", "pearson", FALSE, "auto", as_control(fit$control))
  options[names(fit$input$options)] <- fit$input$options
  fit$scoring <- fit$input$scores
  fit$input[c("options", "kind", "unknown")] <- list(
    options, if (is.null(fit$data)) "given" else kind_name(options, fit$data$values),
    "the unrestricted model was not estimated"
  )
  if (!is.null(fit$data)) fit$data$sampling <- any(fit$data$weights %% 1 != 0)
  fit
}

# Returns the list `fields` with some elements renamed. Each argument has the form new = "old".
renamed <- function(fields, ...) {
  names <- c(...)[c(...) %in% names(fields)]
  names(fields)[match(names, names(fields))] <- names(names)
  fields
}

fit_from_format_2 <- function(fit) {
  fit$input <- renamed(
    fit$input,
    why_not_normal = "withheld", why_no_divergence = "unknown", unseen_pairs = "apart"
  )
  fit$control <- as_control(fit$control)
  fit$ridge <- 0
  fit["data"] <- list(renamed(fit[["data"]], covariates = "design"))
  fit
}

# Adds the fields that format 2 lacked, from each model's parameters and the separate fits' moments.
groups_from_format_2 <- function(x) {
  first <- x$fits[[1L]]
  variables <- names(first$D)
  shares <- x$n / sum(x$n)
  x$models <- lapply(x$models, function(model) {
    loadings <- unclass(model$loadings)
    root <- t(chol(weighted_sum(model$Phi, identity, shares)))
    scale <- sqrt(weighted_sum(x$fits, function(fit) fit$scale^2, shares))
    pooled <- model_fields(loadings %*% root, drop(model$uniquenesses %*% shares), scale, variables)
    pooled[c("rotation", "labels")] <- list(first$rotation, first$labels)
    model$pooled <- with_rotmat(pooled, solve(root), colnames(loadings))
    model$group_loadings <- lapply(model$Phi, function(phi) loadings)
    model$ratio <- vapply(x$fits, function(fit) fit$scale / scale, scale)
    model$residual <- 0 * model$ratio
    if (!is.null(model$means)) {
      centers <- vapply(x$fits, `[[`, scale, "center")
      intercepts <- centers / scale - tcrossprod(loadings, model$means)
      model$residual <- (intercepts - drop(intercepts %*% shares)) / model$ratio
    }
    model
  })
  x$shown <- if (is.null(x$means)) "loadings" else "intercepts"
  kinds <- c("thresholds", "loadings", "intercepts", "uniquenesses")
  x$freed <- matrix(FALSE, length(variables), length(kinds), dimnames = list(variables, kinds))
  x
}

# Up to format 3 a selection stored no call. Its fits' call lacks only `folds` and `simulations`.
selection_from_format_3 <- function(x) {
  x$call <- x$fits[[1L]]$call
  x$call[[1L]] <- quote(idfa::idfa_select)
  x$call$factors <- x$table$factors
  x
}

# Up to format 4 an ordered factor counted as 1, 2 and so on, whatever its levels were. The object's
# estimates are in those units, so its levels keep those values. A group knew only its own answers.
answers_from_format_4 <- function(x) {
  by_position <- function(part) {
    if (length(part[["levels"]]) > 0L) {
      part$levels <- lapply(part$levels, \(set) stats::setNames(as.double(seq_along(set)), set))
    }
    part
  }
  if (inherits(x, "idfa")) x[c("input", "data")] <- lapply(list(x$input, x[["data"]]), by_position)
  if (inherits(x, "idfa_groups") && !is.null(x$fits[[1L]][["data"]])) {
    answers <- answer_profile(lapply(x$fits, `[[`, "data"))
    for (g in seq_along(x$fits)) x$fits[[g]]$input$answers <- answers
  }
  if (inherits(x, "idfa_moments")) by_position(x) else x
}
