# R's sums as Apple silicon has them, without extended precision. tools/portability adds this file
# to a copy of the package, where it masks base R's. BLAS adds in plain doubles.

colSums <- function(x, na.rm = FALSE, dims = 1L) { # nolint: object_name_linter.
  if (!is.double(x) || length(dim(x)) != 2L) {
    return(base::colSums(x, na.rm, dims))
  }
  if (na.rm) x[is.na(x)] <- 0
  before <- options(matprod = "blas")
  on.exit(options(before))
  stats::setNames(as.vector(crossprod(x, rep(1, nrow(x)))), colnames(x))
}

colMeans <- function(x, na.rm = FALSE) { # nolint: object_name_linter.
  colSums(x, na.rm) / if (na.rm) base::colSums(!is.na(x)) else nrow(x)
}

rowSums <- function(x, na.rm = FALSE, dims = 1L) { # nolint: object_name_linter.
  if (is.double(x) && length(dim(x)) == 2L) colSums(t(x), na.rm) else base::rowSums(x, na.rm, dims)
}

rowMeans <- function(x, na.rm = FALSE) colMeans(t(x), na.rm) # nolint: object_name_linter.

sum <- function(..., na.rm = FALSE) { # nolint: object_name_linter.
  x <- c(...)
  if (is.double(x)) colSums(matrix(x), na.rm) else base::sum(..., na.rm = na.rm)
}

mean <- function(x, na.rm = FALSE) { # nolint: object_name_linter.
  if (na.rm) x <- x[!is.na(x)]
  first <- sum(x) / length(x)
  if (is.finite(first)) first + sum(x - first) / length(x) else first
}
