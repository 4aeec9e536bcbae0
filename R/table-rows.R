# Parts of a table, and its missing values.

# Whatever describes the rows goes with them: see input-sample.R.
take_rows <- function(table, rows) {
  table$values <- table$values[rows, , drop = FALSE]
  for (field in c("row_names", "weights", "cluster", "strata", "group", "shares", "imputation")) {
    if (!is.null(table[[field]])) table[[field]] <- table[[field]][rows]
  }
  table$covariates <- table$covariates[rows, , drop = FALSE]
  table
}

take_columns <- function(table, columns) {
  table$values <- table$values[, columns, drop = FALSE]
  table$variables <- table$variables[columns]
  table
}

missing_by_row <- function(values) {
  if (is.matrix(values)) {
    return(rowSums(is.na(values)))
  }
  tabulate(values@i[is.na(values@x)] + 1L, nrow(values))
}

missing_by_column <- function(values) {
  (if (is.matrix(values)) colSums else Matrix::colSums)(is.na(values))
}

# For each row, the number of its set of missing columns, in order of first appearance.
missing_patterns <- function(values) {
  gaps <- (if (is.matrix(values)) which else Matrix::which)(is.na(values), arr.ind = TRUE)
  columns <- split(gaps[, 2L], factor(gaps[, 1L], seq_len(nrow(values))))
  keys <- vapply(columns, paste, "", collapse = " ", USE.NAMES = FALSE)
  match(keys, unique(keys))
}

# For each pair of columns, the weight of the rows that have both.
weight_together <- function(values, weights) {
  core_cross_products((!is.na(values)) + 0, numeric(ncol(values)), weights, 1L)
}
