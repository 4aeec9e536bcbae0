#' Fitted and residual matrices
#'
#' `fitted()` returns the correlation or covariance matrix that the model implies, and `residuals()`
#' the observed matrix minus the implied one. If the fit has over 2,000 variables and is matrix-free
#' (made without forming their correlation matrix), choose some with `variables`.
#'
#' @param object An [idfa()] fit.
#' @param type String. Whether to return correlations, or covariances on the input's scale.
#' @param variables Character or numeric vector that picks variables; `NULL` for all.
#' @param ... Not used.
#' @return A symmetric numeric matrix.
#' @examples
#' fit <- idfa(covmat = ability.cov, factors = 2)
#' round(residuals(fit), 3)
#' fitted(fit, "covariance", variables = c("reading", "vocab"))
#' @export
fitted.idfa <- function(object, type = c("correlation", "covariance"), variables = NULL, ...) {
  check_dots(...)
  object <- open_stored(object)
  chosen <- choose_variables(object, variables)
  on_scale(implied_correlation(object, chosen), object$scale[chosen], type)
}

#' @rdname fitted.idfa
#' @export
residuals.idfa <- function(object, type = c("correlation", "covariance"), variables = NULL, ...) {
  check_dots(...)
  object <- open_stored(object)
  chosen <- choose_variables(object, variables)
  residuals <- observed_correlation(object, chosen) - implied_correlation(object, chosen)
  on_scale(residuals, object$scale[chosen], type)
}

choose_variables <- function(fit, variables) {
  all <- names(fit$D)
  if (is.null(variables)) {
    if (is.null(fit$correlation) && length(all) > dense_limit) {
      abort(
        "memory", "A matrix-free fit forms a whole matrix for at most ", big_number(dense_limit),
        " variables, and this one has ", big_number(length(all)), ". Choose some with `variables`."
      )
    }
    return(seq_along(all))
  }
  variables <- as_plain(variables)
  if (is.numeric(variables) && all(variables %in% seq_along(all))) variables <- all[variables]
  if (!is.character(variables) || length(variables) == 0L) {
    refuse_argument("variables", "the names or numbers of some variables", variables)
  }
  check_square_memory(length(variables), "Choose fewer `variables`.")
  match_columns(variables, all, "object")
}

on_scale <- function(correlation, scale, type) {
  type <- check_choice(type, "type", c("correlation", "covariance"))
  if (type == "covariance") correlation * tcrossprod(scale) else correlation
}

# Returns the unweighted least squares criterion, in which each pair of variables counts once.
squared_residuals <- function(fit) sum((fit$correlation - implied_correlation(fit))^2) / 2
