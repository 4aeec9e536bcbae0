# Reading a covariance or correlation matrix in the forms that people keep one.

# Rounding correlations to two decimals can explain a difference this large between r_ij and r_ji.
rounding_asymmetry <- 0.0101

is_covariance_list <- function(x) is.list(x) && !is.data.frame(x) && !is.null(x[["cov"]])

# Splits a data frame into the row `labels`, from any column that names the rows, and the `body` of
# other columns, without empty rows. `matched` says that most labels are also column names.
split_labels <- function(x) {
  x <- valid_text(as.data.frame(as_plain(x)))
  is_text <- vapply(x, function(column) is.character(column) || is.factor(column), NA)
  text <- lapply(x[is_text], function(column) trimws(valid_text(column)))
  blank <- is.na(x[!is_text])
  filled <- Reduce(`|`, lapply(text, function(x) !is.na(x) & nzchar(x)), rowSums(!blank) > 0)
  header <- make.names(names(x))
  matches <- vapply(text, function(labels) mean(make.names(labels[filled]) %in% header), 0)
  matched <- any(matches > 0.5, na.rm = TRUE)
  counts <- is_plain_number(x[[1L]]) && isTRUE(all(x[[1L]][filled] == seq_len(sum(filled))))
  column <- if (matched) {
    which(is_text)[[which.max(matches)]]
  } else if (ncol(x) == sum(filled) + 1L && (is_text[[1L]] || counts)) {
    1L
  }
  body <- x[filled, setdiff(seq_along(x), column), drop = FALSE]
  labels <- if (isTRUE(is_text[column])) text[[match(column, which(is_text))]][filled]
  list(body = body, labels = labels %||% row_names(x)[filled], matched = matched)
}

# Tells whether `x`, passed as data, is really a covariance matrix, judging by its top left corner.
looks_like_covariance <- function(x) {
  if (is_covariance_list(x) || has_s4_class(x, "symmetricMatrix")) {
    return(TRUE)
  }
  size <- dim(x)
  if (is.data.frame(x) && size[[2L]] > 1L && max(size) <= 2 * min(size)) {
    parts <- split_labels(x)
    return(parts$matched || has_symmetric_corner(parts$body))
  }
  (is.matrix(x) || has_s4_class(x, "Matrix")) && has_symmetric_corner(x)
}

has_symmetric_corner <- function(x) {
  if (nrow(x) < 2L || ncol(x) != nrow(x)) {
    return(FALSE)
  }
  first <- seq_len(min(nrow(x), 30L))
  corner <- as.matrix(as_plain(x[first, first]))
  if (!is.numeric(corner) || !isTRUE(all(diag(corner) > 0))) {
    return(FALSE)
  }
  all(diag(corner) == 1) || (!is.null(rownames(corner)) && identical(rownames(x), colnames(x))) ||
    isTRUE(core_standardise(fill_triangle(corner))$asymmetry <= rounding_asymmetry)
}

# Returns `x` as a square double `matrix`, with its `variables` and whether they were `named`.
read_square <- function(x) {
  x <- valid_text(as_plain(x))
  names <- dimnames(x)
  usual <- is.matrix(x) && is.double(x) && !is.null(names[[1L]])
  if (usual && identical(names[[1L]], names[[2L]])) {
    return(list(matrix = x, variables = repair_names(names[[1L]]), named = TRUE))
  }
  labels <- names[[1L]]
  if (is.data.frame(x) && ncol(x) > 0L) {
    parts <- split_labels(x)
    x <- parts$body
    labels <- parts$labels
  }
  if (!is.matrix(x) && !is.data.frame(x)) {
    refuse_argument("covmat", "a matrix, a data frame or a list like cov.wt()'s", x)
  }
  if (nrow(x) != ncol(x)) {
    abort(
      "matrix", "A covariance matrix must be square, but this is ", nrow(x), " x ", ncol(x),
      ". Remove any extra rows or columns or, if these are raw data, pass them as `x`."
    )
  }
  header <- colnames(x)
  plain <- is.matrix(x) && is.double(x)
  if (!plain) x <- with_remedies(origin_of(x), read_table(x, "covmat"))$values
  name_square(x, labels, header)
}

# Puts the rows in the order of the columns, and names the variables by the row `labels` or the
# column `header`, whichever is more informative.
name_square <- function(x, labels, header) {
  if (!is.null(labels) && !is.null(header) && !identical(labels, header)) {
    # read.csv() makes the header syntactic and leaves the labels alone.
    rows <- match(make.names(header, unique = TRUE), make.names(labels, unique = TRUE))
    if (!anyNA(rows)) x <- x[rows, , drop = FALSE]
    header <- if (!anyNA(rows)) labels[rows] else if (!is_placeholder(header)) header
  }
  names <- header %||% labels
  list(matrix = x, variables = repair_names(names, ncol(x)), named = !is.null(names))
}

# Fills a triangle that is all NA or zero with the transpose of the other.
fill_triangle <- function(x) {
  blank <- is.na(x) | x == 0
  for (side in list(upper.tri(x), lower.tri(x))) {
    if (all(blank[side]) && !anyNA(t(x)[side])) {
      x[side] <- t(x)[side]
      break
    }
  }
  x
}

# Returns core_standardise() of `x`, after filling an empty triangle or averaging away asymmetry
# from rounding. Any other asymmetry is an error.
standardise_square <- function(x, variables) {
  parts <- core_standardise(x)
  if (!is.na(parts$asymmetry) && parts$asymmetry < 1e-6) {
    return(parts)
  }
  bad <- !is.finite(diag(x)) | diag(x) <= 0
  if (any(bad)) {
    abort(
      "matrix", "The diagonal of `covmat` must be positive, but is not for ",
      quote_names(variables[bad]), ". Fill it in (1 for correlations) or leave these variables out."
    )
  }
  x <- fill_triangle(x)
  parts <- core_standardise(x)
  pair <- function(at) quote_names(variables[sort(arrayInd(at, dim(x)))])
  if (is.na(parts$asymmetry)) {
    abort(
      "matrix", "`covmat` has no usable entry for ",
      pair(which.max(!is.finite(x / tcrossprod(parts$scale)))),
      ". Fill it in, or leave one of these variables out."
    )
  }
  if (parts$asymmetry > rounding_asymmetry) {
    worst <- which.max(abs(x - t(x)) / tcrossprod(parts$scale))
    abort(
      "matrix", "`covmat` is not symmetric. The worst pair is ", pair(worst), ", with ",
      significant(x[[worst]], 6L), " and ", significant(t(x)[[worst]], 6L),
      ". Correct it, or give one triangle only."
    )
  }
  if (parts$asymmetry >= 1e-6) {
    inform(
      "input", "Averaged the two triangles of `covmat`, whose correlations differ by up to ",
      significant(parts$asymmetry), "."
    )
  }
  parts
}

check_n_obs <- function(n_obs) {
  n_obs <- as_plain(n_obs)
  if (is.null(n_obs) || (is.atomic(n_obs) && length(n_obs) == 1L && is.na(n_obs))) {
    return(NA_integer_)
  }
  check_number(n_obs, "n.obs", "a number from 2 up, or NA", function(x) x >= 2)
}

agreed_n_obs <- function(given, found, source) {
  if (!is.na(given) && !is.na(found) && given != found) {
    warn("ignored", "`n.obs` is ignored: ", source, " has ", count_of(found, "observation"), ".")
  }
  if (is.na(found)) given else found
}
