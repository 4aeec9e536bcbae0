# Reading multiple imputations, and checking that they complete the same data.

# The completed tables of a `mids` object of mice or of a list, or NULL if `x` is neither.
completed_tables <- function(x) {
  if (inherits(x, "mids")) {
    require_package("mice", "reading a mids object")
    x <- mice::complete(x, "all")
  } else if (inherits(x, c("imputationList", "amelia"))) {
    x <- unclass(x$imputations)
  }
  if (!inherits(x, c("list", "mild")) || isS4(x) || length(x) == 0L) {
    return(NULL)
  }
  each <- function(test) all(vapply(x, test, NA))
  moments <- each(function(x) inherits(x, "idfa_moments"))
  if (moments || each(function(x) looks_like_covariance(if (is.list(x)) x[["cov"]] else x))) {
    abort(
      "argument", "A list is read as imputations, which need rows, and ",
      if (moments) "moments have" else "a covariance matrix has", " none. To compare groups, use ",
      "idfa_groups()."
    )
  }
  if (!each(function(x) is.data.frame(x) || is.matrix(x))) {
    return(NULL)
  }
  if (length(x) == 1L) {
    abort("argument", "One imputation cannot show how uncertain its values are. Make 10 or more.")
  }
  shapes <- vapply(x, function(table) paste(dim(table), collapse = " by "), "")
  for (i in seq_along(x)[-1L]) {
    if (shapes[[i]] != shapes[[1L]]) {
      refuse_imputation(i, "is ", shapes[[i]], ", and the first is ", shapes[[1L]])
    }
    other <- which(colnames(x[[i]]) != colnames(x[[1L]]))[1L]
    if (!is.na(other)) refuse_imputation(i, "has another name for column ", other)
    names <- lapply(x[c(1L, i)], rownames)
    other <- if (setequal(names[[1L]], names[[2L]])) which(names[[1L]] != names[[2L]])
    if (length(other) > 0L) refuse_imputation(i, "has another order, from row ", other[[1L]])
  }
  lapply(unname(unclass(x)), function(table) { # the sets of a long table keep the marks of mice
    marks <- tolower(colnames(table)) %in% c(imputation_markers, ".id")
    if (any(marks)) table[, !marks, drop = FALSE] else table
  })
}

refuse_imputation <- function(number, ...) {
  abort(
    "argument", "Table ", number, " ", ..., ". Imputations must complete the same rows and ",
    "columns, in the same order. If the tables are groups, use idfa_groups()."
  )
}

# `samples` has one for each imputation.
check_imputations <- function(samples) {
  first <- samples[[1L]]
  for (i in seq_along(samples)[-1L]) {
    own <- samples[[i]]
    if (!identical(own$na.action, first$na.action) || nrow(own$values) != nrow(first$values) ||
      any(is.na(own$values) != is.na(first$values))) {
      abort(
        "argument", "Tables 1 and ", i, " differ in the values that they lack, or in the rows ",
        "that `subset` picks. Leave out any table of the incomplete data, and pick rows by ",
        "observed columns."
      )
    }
    differing <- Filter(\(name) !identical(own[[name]], first[[name]]), names(first))
    differing <- setdiff(differing, c("values", "labels", "row_names"))
    for (name in first_of(differing, 1L)) refuse_imputation(i, "has other `", name, "`")
  }
  for (j in seq_along(first$variables)) {
    check_imputed_column(vapply(samples, \(x) x$values[, j], first$values[, j]), first$variables[j])
  }
  if (mean(is.na(as_observed(stack_imputations(samples))$values)) > 0.7) {
    refuse_imputation(2L, "and the others differ from the first in most cells")
  }
}

# Nothing marks the observed cells of a list. But imputations are exchangeable, so no table can be
# the odd one out far more often than the rest, nor have a new value where the rest share a
# fraction.
check_imputed_column <- function(values, name) {
  m <- ncol(values)
  values[is.na(values)] <- 0
  centred <- values - rep(colMeans(values), each = nrow(values))
  agreement <- drop(centred[, 1L] %*% centred) / sqrt(sum(centred[, 1L]^2) * colSums(centred^2))
  for (table in first_of(which(agreement < -4 / sqrt(nrow(values))), 1L)) {
    refuse_imputation(table, "has ", quote_names(name), " in the opposite direction to the first")
  }
  usual <- ifelse(values[, 1L] == values[, 2L], values[, 1L], values[, m])
  odd <- values != usual & rowSums(values != usual) == 1L & m > 2L
  counts <- colSums(odd)
  foreign <- odd & m > 3L & usual %% 1 != 0 & !values %in% values[!odd]
  worst <- which.max(if (any(foreign)) colSums(foreign) else counts)
  if (any(foreign) || stats::pbinom(counts[[worst]] - 1, sum(counts), 1.5 / m, FALSE) < 1e-8) {
    row <- which.max((if (any(foreign)) foreign else odd)[, worst])
    refuse_imputation(worst, "alone differs in ", quote_names(name), ", as in row ", row)
  }
}

check_imputed_options <- function(sample, options) {
  clashes <- c(
    'missing = "fiml"' = options$missing == "fiml", "`level`" = !is.null(options$level),
    "`covariates` or `protect`" = !is.null(sample$covariates),
    "`matrix_free`" = options$matrix_free %||% FALSE,
    "no more observations than variables" = row_weights(sample)$n <= length(sample$variables)
  )
  if (any(clashes)) {
    abort(
      "argument", "Imputations cannot be combined with ", names(which(clashes))[[1L]],
      '. Leave that out, or fit the incomplete data with missing = "fiml".'
    )
  }
}
