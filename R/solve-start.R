# Reading `start` as a list of models on the problem's own scale, each list(H, d, mean).

read_start <- function(start, margins, factors) {
  if (inherits(start, "idfa")) {
    list(start_from_fit(check_fit(start), margins))
  } else if (is.list(start) && !is.data.frame(start)) {
    list(start_from_parameters(start, margins, factors))
  } else {
    start <- start_rows(start, margins$variables, "`start`")
    if (any(start < 0 | start > 1)) {
      abort("start", "Uniquenesses in `start` are shares of variance, so must be from 0 to 1.")
    }
    lapply(seq_len(ncol(start)), function(j) list(d = start[, j]))
  }
}

# Returns `x` as a numeric matrix, with its rows in the order of `variables`. Rows that are not
# named after a variable go to the remaining variables in turn.
start_rows <- function(x, variables, what) {
  x <- as_plain(x)
  if (is.numeric(x) || is.data.frame(x)) x <- unclass(as.matrix(x))
  if (!is.numeric(x) || nrow(x) != length(variables) || ncol(x) == 0L || !all(is.finite(x))) {
    abort(
      "start", what, " must hold finite numbers, with a value or row for each of the ",
      length(variables), " variables."
    )
  }
  rows <- match(variables, rownames(x))
  rows[is.na(rows)] <- setdiff(seq_along(rows), rows)
  unname(x[rows, , drop = FALSE]) + 0
}

start_from_parameters <- function(start, margins, factors) {
  if (length(start) != 2L || is.null(start[["H"]]) || is.null(start[["D"]])) {
    abort("start", "A list given as `start` must be list(H = <loadings>, D = <unique variances>).")
  }
  loadings <- start_rows(start$H, margins$variables, "`start$H`")
  unique <- start_rows(start$D, margins$variables, "`start$D`")
  if (ncol(unique) == nrow(unique) && all(c(colSums(unique != 0), rowSums(unique != 0)) <= 1L)) {
    unique <- cbind(rowSums(unique)) # a diagonal matrix, whose rows may have been reordered
  }
  if (ncol(unique) != 1L || any(unique < 0)) {
    abort("start", "`start$D` must be a vector or a diagonal matrix of variances, each at least 0.")
  }
  loadings <- loadings / margins$scale
  if (ncol(loadings) != factors || qr(loadings, tol = 1e-12)$rank < factors) {
    abort(
      "start", "`start$H` must have ", count_of(factors, "linearly independent column"),
      ", one for each factor: the iteration cannot raise its rank."
    )
  }
  list(H = loadings, d = unique[, 1L] / margins$scale^2)
}

start_from_fit <- function(fit, margins) {
  rows <- match(margins$variables, names(fit$uniquenesses))
  if (sum(!is.na(rows)) <= max(fit$factors, length(rows) / 2 - 1)) {
    abort(
      "start", "The fit given as `start` lacks ", quote_names(margins$variables[is.na(rows)]),
      ". Use a fit of mostly the same variables."
    )
  }
  scale <- fit$problem$margins$scale[rows] # the solver's scale for that fit
  known <- function(x, otherwise) replace(x, is.na(x), otherwise) # new variables get no loadings
  list(
    H = known(fit$H[rows, , drop = FALSE] / scale, 0), d = known(fit$D[rows] / scale^2, 1),
    mean = if (kind_of(fit)$means) known((fit$center[rows] - margins$center) / scale, 0)
  )
}
