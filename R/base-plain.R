# Other packages' numbers as R's own. Every argument that holds numbers passes through here.

# Even dim() fails on a Matrix that was read from a file, until its package is loaded.
load_class_of <- function(x) {
  package <- if (isS4(x)) attr(class(x), "package")
  if (!is.null(package)) requireNamespace(package, quietly = TRUE)
}

has_s4_class <- function(x, class) {
  load_class_of(x)
  isS4(x) && methods::is(x, class)
}

is_sparse <- function(x) has_s4_class(x, "sparseMatrix")

# integer64 becomes double, also in a data frame, and any Matrix a base matrix. The rest is kept.
as_plain <- function(x) {
  if (!is.object(x)) {
    x
  } else if (inherits(x, "integer64")) {
    require_package("bit64", "64-bit integers")
    structure(as.double(x), dim = dim(x), dimnames = dimnames(x), names = names(x))
  } else if (has_s4_class(x, "Matrix")) {
    as.matrix(x)
  } else if (has_s4_class(x, "sparseVector")) {
    as.vector(methods::as(x, "vector"))
  } else if (is.data.frame(x) && any(vapply(x, inherits, NA, "integer64"))) {
    replace(as.data.frame(x), seq_along(x), lapply(x, as_plain))
  } else {
    x
  }
}

# The same, but for data, which may stay sparse.
as_plain_data <- function(x) if (is_sparse(x)) x else as_plain(x)
