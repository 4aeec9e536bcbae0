# Conversion of other packages' numeric classes to base R's, for every argument that holds numbers.

# Loads the package of an S4 object. Until then, even dim() fails on a Matrix read from a file.
load_class_of <- function(x) {
  package <- if (isS4(x)) attr(class(x), "package")
  if (!is.null(package)) requireNamespace(package, quietly = TRUE)
}

has_s4_class <- function(x, class) {
  load_class_of(x)
  isS4(x) && methods::is(x, class)
}

is_sparse <- function(x) has_s4_class(x, "sparseMatrix")

# Converts integer64 to double, also within a data frame, and a Matrix or sparse vector to its base
# R form. Anything else is returned unchanged.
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

# This is as_plain() for data, where a sparse matrix stays sparse.
as_plain_data <- function(x) if (is_sparse(x)) x else as_plain(x)
