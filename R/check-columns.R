# Refusals of numeric columns that are entirely missing, constant, or too extreme to square.

check_observed <- function(table) {
  values <- table$values
  if (nrow(values) > 0L && anyNA(values[1L, ])) {
    present <- core_column_moments(values, rep(1, nrow(values)), 1L)$weight
    refuse_unobserved(table$variables[present == 0])
  }
}

refuse_unobserved <- function(variables) {
  if (length(variables) > 0L) {
    abort("column", columns_that(variables), " entirely missing (all NA). Leave such columns out.")
  }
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
  constant <- variables[is_constant(center, scale)]
  if (length(constant) > 0L) {
    leave_out(new_step("drop_constant", constant), "constant in the rows used.")
  }
}

# Refuses the columns that `steps` would drop. `...` says what they are.
leave_out <- function(steps, ...) {
  finding <- paste0(columns_that(steps[[1L]]$columns), " ", ...)
  refuse_columns(list(list(finding = finding, remedy = "Leave such columns out", steps = steps)))
}
