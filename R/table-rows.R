# Selecting the rows and columns of a table, and counting its missing values.

# Selects rows, together with every field that has a value for each row: see input-sample.R.
take_rows <- function(table, rows) {
  table$values <- table$values[rows, , drop = FALSE]
  design <- c("weights", "cluster", "strata", "shares", "imputation")
  fields <- intersect(c("row_names", "group", "absorbed", design), names(table))
  table[fields] <- lapply(table[fields], `[`, rows)
  table$covariates <- table$covariates[rows, , drop = FALSE]
  table
}

# Returns the original positions of the `count` rows that remain after those at `dropped` are gone.
kept_positions <- function(count, dropped) setdiff(seq_len(count + length(dropped)), dropped)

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

# Returns the number of each row's pattern of missing values, in order of first appearance.
missing_patterns <- function(values) {
  gaps <- (if (is.matrix(values)) which else Matrix::which)(is.na(values), arr.ind = TRUE)
  columns <- split(gaps[, 2L], factor(gaps[, 1L], seq_len(nrow(values))))
  keys <- vapply(columns, paste, "", collapse = " ", USE.NAMES = FALSE)
  match(keys, unique(keys))
}

# Returns, for each pair of columns, the total weight of the rows in which both are observed.
weight_together <- function(values, weights) {
  cross_products((!is.na(values)) + 0, weights)
}

# Returns x[at] with any value labels, which brackets would drop unless haven is loaded.
take_values <- function(x, at) {
  if (inherits(x, "haven_labelled")) `mostattributes<-`(unclass(x)[at], attributes(x)) else x[at]
}
