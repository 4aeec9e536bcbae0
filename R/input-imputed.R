# Reading multiple imputations, and checking that they complete the same data.

# Returns the completed tables in an object of mice, mitools or Amelia, or in a list of tables.
# Returns NULL if `x` is none of these.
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
      describe_source(moments), " none. To compare groups, use idfa_groups()."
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
  lapply(unname(unclass(x)), function(table) { # drops the index columns of mice's long format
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

# Checks that `samples`, one for each imputation, complete the same data.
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
    for (name in utils::head(differing, 1L)) refuse_imputation(i, "has other `", name, "`")
  }
  for (j in seq_along(first$variables)) {
    check_imputed_column(vapply(samples, \(x) x$values[, j], first$values[, j]), first$variables[j])
  }
}

# Counts each variable's missing or imputed values in a stacked `sample`. Tables that differ in most
# cells are refused, since they are not imputations of the same data.
count_imputed_gaps <- function(sample) {
  values <- as_observed(sample)$values
  if (mean(is.na(values)) > 0.7) {
    refuse_imputation(2L, "and the others differ from the first in most cells")
  }
  unname(missing_by_column(values))
}

# Checks one variable, whose `values` have a column for each table. A list does not mark which cells
# were observed, but imputations are exchangeable. So a table is refused if it correlates negatively
# with the first, if it alone differs far more often than others do (a binomial test), or if it has
# a new value where the rest share a fractional one, which must have been observed.
check_imputed_column <- function(values, name) {
  m <- ncol(values)
  values[is.na(values)] <- 0
  centred <- values - rep(colMeans(values), each = nrow(values))
  agreement <- drop(centred[, 1L] %*% centred) / sqrt(sum(centred[, 1L]^2) * colSums(centred^2))
  for (table in utils::head(which(agreement < -4 / sqrt(nrow(values))), 1L)) {
    refuse_imputation(table, "has ", quote_names(name), " in the opposite direction to the first")
  }
  usual <- ifelse(values[, 1L] == values[, 2L], values[, 1L], values[, m])
  odd <- values != usual & rowSums(values != usual) == 1L & m > 2L
  counts <- colSums(odd)
  foreign <- odd & m > 3L & usual != round(usual) & !values %in% values[!odd]
  worst <- which.max(if (any(foreign)) colSums(foreign) else counts)
  if (any(foreign) || stats::pbinom(counts[[worst]] - 1, sum(counts), 1.5 / m, FALSE) < 1e-8) {
    row <- which.max((if (any(foreign)) foreign else odd)[, worst])
    refuse_imputation(worst, "alone differs in ", quote_names(name), ", as in row ", row)
  }
}

check_imputed_options <- function(sample, options) {
  if (!is.null(options$level)) refuse_with_level("imputations")
  clashes <- c(
    'missing = "fiml"' = options$missing == "fiml",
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
