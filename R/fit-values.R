# The values themselves as the model gives them, for predict(). Each result is the data, or nothing,
# plus a product of two thin matrices.

value_types <- c("fitted", "residuals", "imputed")

row_values <- function(fit, table, prepared, type) {
  kind <- kind_of(fit)
  if (!kind$of_values) {
    abort(
      "undefined", "This fit does not model the values themselves, because ", kind$why_not_normal,
      ". Fit Pearson correlations for that."
    )
  }
  values <- table$values
  size <- prod(as.double(dim(values)))
  check_memory(size * (1.5 + !is.matrix(values)), "The result", "Give fewer rows as `newdata`.")
  # With nothing observed, the factors' conditional mean is 0.
  scores <- score_rows(fit, prepared, "regression") %*% t(fit$rotmat)
  if (anyNA(values)) scores[missing_by_row(values) == ncol(values), ] <- 0
  offset <- prepared$offset
  if (type == "residuals") {
    removed <- removed_parts(fit, scores, table$covariates)
    if (!is.null(offset)) removed$rows[is.na(offset$basis[, 1L]), ] <- NA
    # In this order, R writes the result over the product and needs no third matrix.
    return(as.matrix(values) - tcrossprod(removed$rows, removed$columns))
  }
  rows <- with_intercept(if (is.null(offset)) scores else cbind(scores, offset$basis))
  columns <- cbind(prepared$center, fit$H * (prepared$scale / fit$scale), offset$slopes)
  if (type == "fitted") {
    return(tcrossprod(rows, columns))
  }
  values <- as.matrix(values)
  holes <- which(is.na(values), arr.ind = TRUE)
  terms <- lapply(seq_len(ncol(rows)), function(j) rows[holes[, 1L], j] * columns[holes[, 2L], j])
  replace(values, holes, Reduce(`+`, terms))
}

# list(rows, columns), whose product is the part of the factors and of the unprotected covariates.
removed_parts <- function(fit, scores, covariates) {
  parts <- list(rows = scores + associated_part(fit, covariates), columns = fit$H)
  own <- seq_along(fit$input$covariates$columns)
  if (length(own) > 0L) {
    offset <- fit$input$offset
    centred <- covariates[, own, drop = FALSE] - rep(covariate_means(fit)[own], each = nrow(scores))
    parts$rows <- cbind(parts$rows, centred %*% offset$to_basis[1L + own, , drop = FALSE])
    parts$columns <- cbind(parts$columns, offset$slopes)
  }
  parts
}

#' Apply the inverse of the fitted covariance
#'
#' Solves `(H H' + D) x = b` on the input's scale, as portfolio weights and generalised least
#' squares need. It takes time in proportion to the number of variables, forms no p x p matrix, and
#' holds at a uniqueness of 0.
#'
#' @param a An [idfa()] fit.
#' @param b Numeric vector or matrix, with a value or row for each variable. Names, where both have
#'   them, are matched. Without it, the result is the precision matrix, memory permitting.
#' @param ... Not used.
#' @return A vector or matrix like `b`, in its order.
#' @concept precision matrix
#' @concept generalised least squares
#' @examples
#' fit <- idfa(diff(log(EuStockMarkets)), 1)
#' weights <- solve(fit, rep(1, 4))
#' weights / sum(weights) # the portfolio of least variance
#' @export
solve.idfa <- function(a, b, ...) {
  refuse_unused(...)
  fit <- check_stored(a)
  variables <- names(fit$D)
  if (missing(b)) {
    check_square_memory(length(variables), "Give `b`, which needs no such matrix.")
    b <- structure(diag(length(variables)), dimnames = list(variables, variables))
  }
  b <- as_plain(b)
  given <- if (is.numeric(b) || is.data.frame(b)) as.matrix(b)
  if (!is.numeric(given) || nrow(given) != length(variables) || !all(is.finite(given))) {
    refuse_argument("b", paste("finite numbers for each of the", length(variables), "variables"), b)
  }
  named <- !is.null(rownames(given)) && fit$input$named
  rows <- if (named) match_columns(variables, rownames(given), "b") else seq_along(variables)
  scaled <- given[rows, , drop = FALSE] / fit$scale
  solved <- if (ncol(given) > 0L) core_solve(unrotated_loadings(fit), fit$uniquenesses, scaled)
  if (is.null(solved) && ncol(given) > 0L) {
    abort("undefined", "The fitted covariance is singular. Fit again with `lower` above 0.")
  }
  given[rows, ] <- solved / fit$scale
  rownames(given) <- rownames(given) %||% variables
  if (is.null(dim(b))) given[, 1L] else given
}
