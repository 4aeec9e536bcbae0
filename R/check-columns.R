# Columns that are numbers, but not ones that a factor model can use.

check_observed <- function(table) {
  values <- table$values
  if (nrow(values) > 0L && anyNA(values)) {
    present <- core_column_moments(values, rep(1, nrow(values)), 1L)$weight
    refuse_unobserved(table$variables[present == 0])
  }
}

refuse_unobserved <- function(variables) {
  if (length(variables) > 0L) {
    abort("column", columns_that(variables), " entirely missing (all NA). Leave such columns out.")
  }
}

# list(center, scale, observed, offset): means, standard deviations, and the share of rows behind
# each. With covariates, the deviations are those of what their `offset` leaves.
column_scales <- function(sample, rows, threads) {
  moments <- core_column_moments(sample$values, rows$weights, threads)
  refuse_unobserved(sample$variables[moments$weight == 0])
  observed <- moments$weight / sum(rows$weights)
  scale <- sqrt(moments$squares / (rows$divisor * observed))
  check_scales(sample$variables, moments$mean, scale)
  offset <- covariate_offset(sample$values, sample$design, rows$weights, moments, threads)
  if (!is.null(offset)) scale <- scale * sqrt(check_left(offset$left, sample$variables))
  list(center = moments$mean, scale = scale, observed = observed, offset = offset)
}

is_constant <- function(center, scale) scale <= 2 * .Machine$double.eps * abs(center)

check_scales <- function(variables, center, scale) {
  tiny <- scale < 1e-140 & (scale > 0 | (center != 0 & abs(center) < 1e-140))
  extreme <- !is.finite(scale) | scale > 1e140 | tiny
  if (any(extreme)) {
    abort(
      "column", columns_that(variables[extreme]),
      " too large or too small to square in double precision. Rescale such columns."
    )
  }
  constant <- is_constant(center, scale)
  if (any(constant)) {
    abort(
      "column", columns_that(variables[constant]),
      " constant in the rows used. Leave such columns out."
    )
  }
}
