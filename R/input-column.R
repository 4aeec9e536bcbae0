# Reading the columns of a data frame as numbers.

is_plain_number <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, c("integer64", "haven_labelled"))
}

numeric_columns <- function(columns, rows, levels, origin) {
  numbers <- Map(as_numbers, columns, levels[names(columns)] %||% list(NULL))
  unread <- vapply(numbers, is.null, NA)
  if (any(unread)) {
    abort("column", paste(describe_faults(columns[unread], levels, origin), collapse = "\n"))
  }
  values <- unlist(numbers, use.names = FALSE)
  dim(values) <- c(rows, length(columns))
  values
}

# A double vector, or NULL if the column has no sure reading as numbers.
as_numbers <- function(column, levels = NULL) {
  column <- as_plain(column)
  if (!is.null(levels) && is.atomic(column)) {
    labels <- level_labels(column)
    codes <- match(labels, levels)
    return(if (!any(is.na(codes) & !is.na(labels))) as.double(codes))
  }
  if (is_plain_number(column) || is.ordered(column)) {
    return(as.double(unclass(column)))
  }
  if (is_labelled_number(column)) labelled_numbers(column)
}

level_labels <- function(column) {
  as.character(if (is.factor(column)) column else as_numbers(column) %||% unclass(column))
}

is_labelled_number <- function(x) inherits(x, "haven_labelled") && is.numeric(unclass(x))

labelled_numbers <- function(column) {
  values <- as.double(unclass(column))
  range <- attr(column, "na_range")
  values[values %in% attr(column, "na_values")] <- NA
  if (!is.null(range)) values[which(values >= range[[1L]] & values <= range[[2L]])] <- NA
  values
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
