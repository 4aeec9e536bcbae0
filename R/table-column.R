# Reading a column as numbers, or as categories.

most_categories <- 12L

is_plain_number <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, c("integer64", "haven_labelled"))
}

# `levels` are those of an earlier table, and `own` those of the ordered factors among `columns`.
numeric_columns <- function(columns, rows, levels, own) {
  numbers <- columns
  plain <- !vapply(columns, is.object, NA) & vapply(columns, is.numeric, NA)
  for (j in which(!plain | names(columns) %in% names(levels))) {
    name <- names(columns)[[j]]
    numbers[j] <- list(as_numbers(columns[[j]], levels[[name]] %||% own[[name]]))
  }
  unread <- vapply(numbers, is.null, NA)
  if (any(unread)) refuse_columns(unread_faults(columns[unread], levels))
  if (!all(plain)) report_numbered(columns[!plain & !names(columns) %in% names(levels)])
  core_bind_columns(numbers, rows)
}

# Applies `task` to the levels or distinct texts of each column, once for a run of equal ones.
by_labels <- function(columns, task) {
  last <- result <- NULL
  lapply(columns, function(column) {
    labels <- attr(column, "levels") %||% unique(level_labels(column))
    if (!identical(labels, last)) result <<- task(labels)
    last <<- labels
    result
  })
}

# Names the columns that were read by numbers in their text, or against the order of their levels.
report_numbered <- function(columns) {
  worded <- vapply(columns, function(column) is.factor(column) || is.character(column), NA)
  examples <- unlist(by_labels(columns[worded], function(labels) {
    labels <- labels[!is.na(labels)]
    numbers <- scale_numbers(labels)
    carried <- !is.na(numbers) & is.na(bare_numbers(labels))
    if ((any(carried) || is.unsorted(numbers, na.rm = TRUE)) &&
      is_numbered_scale(level_values(labels))) {
      shown <- which.max(carried + !is.na(numbers))
      paste(quote_values(labels[[shown]]), "counts as", numbers[[shown]])
    }
  }))
  if (length(examples) > 0L) {
    inform(
      "input", columns_that(names(examples)), " read by the answers' own numbers, so that ",
      examples[[1L]], "."
    )
  }
}

# Returns the column as a double vector, or NULL if it cannot safely be read as numbers. Given
# `levels` from level_values(), each answer must be one of them.
as_numbers <- function(column, levels = NULL) {
  column <- valid_text(as_plain(column))
  if (is.ordered(column)) levels <- levels %||% level_values(levels(column))
  if (!is.null(levels) && is.atomic(column)) {
    labels <- if (is.factor(column)) levels(column) else level_labels(column)
    values <- values_of_labels(labels, levels)
    rows <- if (is.factor(column)) as.integer(column) else seq_along(labels)
    if (!anyNA(values) || !any((is.na(values) & !is.na(labels))[rows], na.rm = TRUE)) values[rows]
  } else if (is_plain_number(column) || is_labelled_number(column)) {
    as.double(unclass(blank_declared(column)))
  } else if (is.factor(column) || is.character(column)) {
    numbered_text(level_labels(column))
  }
}

# Returns level_values() for each of the ordered `columns`. The items of one scale are coded alike,
# so a level is in use if any of them uses it.
ordered_levels <- function(columns) {
  used_on_scale <- function(labels) {
    answers <- labels[!is_no_answer(labels)]
    unlist(lapply(columns, function(column) {
      own <- levels(column)
      if (all(answers %in% own) || all(own %in% labels)) own[tabulate(column, length(own)) > 0L]
    }))
  }
  by_labels(columns, function(labels) level_values(labels, used_on_scale(labels)))
}

# Returns the values that an ordered factor's levels count as, ascending and named by level. They
# are the levels' own numbers if all answers have one, and otherwise their positions. Among numbers,
# a non-answer without one comes last, where the checks of order find it.
level_values <- function(labels, used = labels) {
  labels <- labels[!is.na(labels)]
  values <- scale_numbers(labels)
  bare <- is.na(values)
  if (all(bare) || anyDuplicated(values[!bare]) || any(bare) && !all(is_no_answer(labels)[bare])) {
    return(level_positions(labels, used))
  }
  values[bare] <- max(values[!bare]) + seq_len(sum(bare))
  names(values) <- labels
  if (is.unsorted(values)) sort(values) else values
}

# Numbers the answers from 1, so that non-answers before them count as 0 or less. A non-answer among
# the answers has a position only if it is `used`, as a midpoint.
level_positions <- function(labels, used) {
  void <- is_no_answer(labels)
  before <- NULL
  if (any(void)) {
    outside <- is_outside_scale(labels)
    before <- labels[cumsum(!outside) == 0L]
    # Where the order is unknown, the checks test it on values that start at 1.
    if (is.null(level_order(labels)) && any(before %in% used)) before <- NULL
    labels <- labels[!void | outside | labels %in% used]
  }
  stats::setNames(as.double(seq_along(labels)) - length(before), labels)
}

# Tells whether `levels`, from level_values(), count as their own numbers.
is_numbered_scale <- function(levels) {
  numbers <- scale_numbers(names(levels))
  !all(is.na(numbers)) && all(numbers == levels, na.rm = TRUE) &&
    all(is_no_answer(names(levels))[is.na(numbers)])
}

# Returns the value of each label among `levels`, or NA. A numbered answer matches by its number.
values_of_labels <- function(labels, levels) {
  at <- match(labels, names(levels))
  other <- is.na(at) & !is.na(labels)
  if (any(other) && is_numbered_scale(levels)) {
    distinct <- unique(labels[other])
    numbers <- own_numbers(distinct)[match(labels[other], distinct)]
    at[other] <- match(numbers, scale_numbers(names(levels)), incomparables = NA)
  }
  as.vector(levels)[at]
}

# Returns the numbers of answers such as "Agree (4)", with NA for blanks. Returns NULL for other
# text, and if there is a non-answer, whose number would be counted.
numbered_text <- function(text) {
  labels <- unique(text)
  labels <- labels[!is.na(labels) & nzchar(labels)]
  numbers <- if (length(labels) <= most_categories) own_numbers(labels)
  if (length(numbers) == 0L || anyNA(numbers) || anyDuplicated(numbers)) {
    return(NULL)
  }
  # Among bare numbers, "(2)" may be an accountant's -2.
  carried <- is.na(bare_numbers(labels))
  worded <- all(carried) || any(grepl("[[:alpha:]]", labels[carried]))
  if (worded && !any(is_outside_scale(labels[order(numbers)]))) numbers[match(text, labels)]
}

level_labels <- function(column) {
  numbers <- if (!is.factor(column) && !is.character(column)) as_numbers(column)
  as.character(numbers %||% if (is.factor(column)) column else unclass(column))
}

# Returns a column's value labels, without those of the codes that it declares to be missing.
valid_labels <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  labels[!is.na(labels) & !is_declared_missing(labels, column)]
}

is_declared_missing <- function(values, column) {
  range <- attr(column, "na_range") %||% c(Inf, -Inf)
  values %in% attr(column, "na_values") |
    is.numeric(values) & values >= range[[1L]] & values <= range[[2L]]
}

is_labelled_number <- function(x) inherits(x, "haven_labelled") && is.numeric(unclass(x))

# Sets to NA the codes that an SPSS file declares to be missing. The column keeps its labels.
blank_declared <- function(column) {
  if (!inherits(column, "haven_labelled")) {
    return(column)
  }
  values <- unclass(column)
  values[which(is_declared_missing(values, column))] <- NA
  structure(values, class = class(column))
}

# Returns a factor with a level for each distinct value, named by its value label if it has one.
# Empty text becomes NA.
as_categories <- function(column) {
  column <- valid_text(column)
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
  names <- make.unique(as.character(ifelse(is.na(names), as.character(distinct), names)))
  structure(match(values, distinct), levels = names, class = "factor")
}
