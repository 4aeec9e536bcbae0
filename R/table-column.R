# Reading a column as numbers, or as categories.

most_categories <- 12L

is_plain_number <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, c("integer64", "haven_labelled"))
}

numeric_columns <- function(columns, rows, levels, origin) {
  numbers <- columns
  plain <- !vapply(columns, is.object, NA) & vapply(columns, is.numeric, NA)
  for (j in which(!plain | names(columns) %in% names(levels))) {
    numbers[j] <- list(as_numbers(columns[[j]], levels[[names(columns)[[j]]]]))
  }
  unread <- vapply(numbers, is.null, NA)
  if (any(unread)) {
    abort("column", paste(describe_faults(columns[unread], levels, origin), collapse = "\n"))
  }
  core_bind_columns(numbers, rows)
}

# Returns the column as a double vector, or NULL if it cannot safely be read as numbers. Given
# `levels`, each value becomes its position among them.
as_numbers <- function(column, levels = NULL) {
  column <- as_plain(column)
  if (!is.null(levels) && is.atomic(column)) {
    labels <- level_labels(column)
    codes <- match(labels, levels)
    return(if (!any(is.na(codes) & !is.na(labels))) as.double(codes))
  }
  if (is_plain_number(column) || is.ordered(column) || is_labelled_number(column)) {
    as.double(unclass(blank_declared(column)))
  }
}

level_labels <- function(column) {
  as.character(if (is.factor(column)) column else as_numbers(column) %||% unclass(column))
}

is_labelled_number <- function(x) inherits(x, "haven_labelled") && is.numeric(unclass(x))

# Sets to NA the codes that an SPSS file declares to be missing. The column keeps its labels.
blank_declared <- function(column) {
  if (!inherits(column, "haven_labelled")) {
    return(column)
  }
  values <- unclass(column)
  range <- attr(column, "na_range")
  values[values %in% attr(column, "na_values")] <- NA
  if (!is.null(range)) values[which(values >= range[[1L]] & values <= range[[2L]])] <- NA
  structure(values, class = class(column))
}

# Returns a factor with a level for each distinct value, named by its value label if it has one.
# Empty text becomes NA.
as_categories <- function(column) {
  labelled <- inherits(column, "haven_labelled")
  values <- if (labelled) unclass(blank_declared(column)) else column
  values <- if (is.object(values)) as.character(values) else as.vector(values)
  distinct <- if (is.factor(column)) intersect(levels(column), values) else unique(values)
  distinct <- distinct[!is.na(distinct) & nzchar(distinct)]
  if (!is.factor(column)) distinct <- distinct[portable_order(distinct)]
  labels <- if (labelled) attr(column, "labels", exact = TRUE)
  names <- as.character(names(labels))[match(distinct, labels)]
  shared <- !is.na(names) & names %in% names[duplicated(names)]
  names[shared] <- paste0(names[shared], " (", distinct[shared], ")")
  names <- ifelse(is.na(names), as.character(distinct), names)
  names <- make.unique(valid_text(as.character(names)))
  structure(match(values, distinct), levels = names, class = "factor")
}
