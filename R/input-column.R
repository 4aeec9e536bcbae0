# Reading the columns of a data frame as numbers, and saying why one cannot be.

is_plain_number <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, c("integer64", "haven_labelled"))
}

numeric_columns <- function(columns, rows, levels) {
  numbers <- Map(as_numbers, columns, levels[names(columns)] %||% list(NULL))
  unread <- vapply(numbers, is.null, NA)
  if (any(unread)) refuse_columns(columns[unread], levels)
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

refuse_columns <- function(columns, levels) {
  faults <- Map(column_fault, columns, levels[names(columns)] %||% list(NULL))
  kinds <- vapply(faults, `[[`, "", "kind")
  lines <- vapply(unique(kinds), function(kind) {
    fault <- faults[[match(kind, kinds)]]
    examples <- if (!is.null(fault$examples)) {
      paste0(" (", quote_values(shorten(utils::head(unique(fault$examples), 3L), 30L)), ")")
    }
    subject <- columns_that(names(columns)[kinds == kind], "holds", "hold")
    paste0(subject, " ", kind, examples, ". ", fault$remedy)
  }, "")
  abort("column", paste(lines, collapse = "\n"))
}

column_fault <- function(column, levels) {
  fault <- function(kind, remedy, examples = NULL) {
    list(kind = kind, remedy = remedy, examples = examples)
  }
  if (inherits(column, c("Date", "POSIXt", "difftime"))) {
    return(fault("dates or times", "Leave such columns out, or convert them with as.numeric()."))
  }
  if (is.list(column)) {
    return(fault("a list", "Unnest such columns, or leave them out."))
  }
  if (!is.null(levels)) {
    unseen <- setdiff(level_labels(column), c(levels, NA))
    return(fault("levels not seen before", "Recode them, or set them to NA.", unseen))
  }
  if (!is.factor(column) && !is.character(unclass(column))) {
    return(fault(paste("values of type", typeof(column)), "Leave such columns out."))
  }
  text <- if (is.factor(column)) as.character(column) else as.vector(unclass(column))
  text <- valid_text(text[!is.na(text)])
  if (length(text) > 0L && all(grepl("[0-9][;\t|][-0-9].*[;\t|]", utils::head(text)))) {
    return(fault("whole rows of a table", "Read the file again with the right `sep`.", text))
  }
  if (is_numeric_text(text)) {
    odd <- text[is.na(suppressWarnings(as.numeric(text)))]
    return(fault(
      "numbers stored as text",
      paste(
        "Read the file again with the right `dec`, `na.strings` or `skip`, or remove other marks",
        "and use as.numeric(as.character())."
      ),
      c(odd, text)
    ))
  }
  fault(
    if (is.factor(column)) "an unordered factor" else "text",
    "Leave such columns out or, if the values have an order, convert them with ordered().",
    text
  )
}

# Whether most values are numbers in some local spelling, markers of a missing value aside.
is_numeric_text <- function(text) {
  text <- trimws(utils::head(text, 1000L))
  text <- text[!grepl("^(|-+|\\.|\\?|#?n/?a|nan|null|none|missing)$", text, ignore.case = TRUE)]
  bare <- gsub("[[:space:],.'%$()+\u00a0\u202f\u2212\u20ac\u00a3-]", "", text)
  length(text) > 0L && mean(grepl("^[0-9]+([eE][0-9]+)?$", bare)) >= 0.5
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
