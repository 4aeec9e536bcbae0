# Saying why a column cannot be read as numbers, and what to do about it.

# Returns a fault for each set of `columns` that are unreadable in one way: see describe_faults().
unread_faults <- function(columns, levels) {
  faults <- Map(column_fault, columns, levels[names(columns)] %||% list(NULL))
  kinds <- lapply(faults, `[`, c("kind", "remedy", "action", "values"))
  lapply(unique(kinds), function(kind) {
    own <- vapply(kinds, identical, NA, kind)
    examples <- unique(unlist(lapply(faults[own], `[[`, "examples")))
    finding <- paste0(
      columns_that(names(columns)[own], "holds", "hold"), " ", kind$kind,
      if (length(examples) > 0L) paste0(" (", enumerate(utils::head(examples, 3L)), ")"), "."
    )
    steps <- if (!is.null(kind$action)) new_step(kind$action, names(columns)[own], kind$values)
    list(finding = finding, remedy = kind$remedy, steps = steps)
  })
}

# Describes one column's fault. The `action` and `values` that mend it are those of new_step().
new_fault <- function(kind, remedy, examples = NULL, action = NULL, values = NULL, rows = NULL) {
  shown <- utils::head(which(!duplicated(examples)), 3L)
  examples <- encodeString(shorten(as.character(examples[shown]), 30L), quote = '"')
  if (!is.null(rows)) examples <- paste(examples, "in row", rows[shown])
  list(kind = kind, remedy = remedy, examples = examples, action = action, values = values)
}

column_fault <- function(column, levels) {
  if (inherits(column, c("Date", "POSIXt", "difftime"))) {
    new_fault("dates or times", "Leave such columns out, or convert them with as.numeric()")
  } else if (is.list(column)) {
    new_fault("a list", "Unnest such columns, or leave them out")
  } else if (!is.null(levels)) {
    labels <- setdiff(level_labels(column), NA)
    unseen <- labels[is.na(values_of_labels(labels, levels))]
    new_fault("levels not seen before", "Recode them, or set them to NA", unseen)
  } else if (!is.factor(column) && !is.character(unclass(column))) {
    new_fault(paste("values of type", typeof(column)), "Leave such columns out")
  } else {
    text_fault(column)
  }
}

text_fault <- function(column) {
  text <- if (is.factor(column)) as.character(column) else as.vector(unclass(column))
  rows <- which(!is.na(text))
  text <- text[rows]
  if (are_whole_rows(utils::head(text))) {
    return(new_fault("whole rows of a table", "Read the file again with the right `sep`", text))
  }
  if (is_numeric_text(text) && !is_ranked_text(text)) {
    return(numeric_text_fault(text, rows, is.factor(column)))
  }
  kind <- if (is.factor(column)) "an unordered factor" else "text"
  given <- if (is.factor(column)) levels(column) else unique(text)
  extra <- sort(given[is_no_answer(given)])
  answers <- if (length(given) > length(extra) + 1L) level_order(setdiff(given, extra))
  if (is.null(answers)) {
    remedy <- paste(
      "Leave such columns out or, if they are answers, use ordered() and list its `levels`",
      "from low to high. Without `levels` it sorts them by the alphabet"
    )
    return(new_fault(kind, remedy, text))
  }
  if (is.factor(column)) answers <- in_direction(answers, list(given))
  new_fault(kind, ordering_remedy(extra), text, "order", names(answers))
}

ordering_remedy <- function(extra) {
  lost <- if (length(extra) > 0L) paste0(", which makes ", quote_values(extra), " NA")
  paste0("Give the answers their order", lost)
}

numeric_text_fault <- function(text, rows, is_factor) {
  odd <- is.na(suppressWarnings(as.numeric(text))) & nzchar(trimws(text))
  if (!any(odd)) {
    kind <- paste("numbers stored as", if (is_factor) "a factor" else "text")
    return(new_fault(kind, "Convert them", text, "convert"))
  }
  # Numbers in a local format, such as "1,5", would be lost if they were set to NA.
  spelt <- grepl("^[^[:alpha:]]*[0-9][^[:alpha:]]*$", text[odd])
  if (any(spelt) || sum(grepl("[0-9]", text[odd])) > max(length(text) / 50, 1)) {
    remedy <- "Correct these cells or, if they are many, read the file again with the right `dec`"
    return(new_fault("numbers stored as text", remedy, text[odd], rows = rows[odd]))
  }
  words <- odd & (!is_missing_marker(text) & !is_no_answer(text) | tolower(text) == "none")
  if (sum(words) > 2L) {
    remedy <- paste(
      "Replace each word by the number it stands for, or by NA if it is no answer.",
      "Then use as.numeric()"
    )
    return(new_fault("words among numbers", remedy, text[words], rows = rows[words]))
  }
  remedy <- "Correct the cells that are not numbers, or make them NA"
  new_fault("numbers stored as text", remedy, text[odd], "coerce", rows = rows[odd])
}

is_missing_marker <- function(text) {
  grepl("^(|-+|\\.|\\?|#?n/?a|nan|null|none|missing)$", trimws(text), ignore.case = TRUE)
}

# Tells whether the values are a few ranges or numbered answers, such as "3-5" or "1 - Never".
is_ranked_text <- function(text) {
  given <- unique(text)
  given <- given[!is_no_answer(given)]
  marked <- grepl("^[0-9]+( ?- ?[[:alnum:]]|\\+$)|^[<>]", given) | without_number(given) != given
  length(given) <= most_categories && any(marked) && !is.null(answer_ranks(given))
}

# Tells whether at least half of the values, missing ones aside, are numbers in some local format.
is_numeric_text <- function(text) {
  text <- trimws(utils::head(text, 1000L))
  text <- text[!is_missing_marker(text)]
  bare <- gsub("[[:space:],.'%$()+\u00a0\u202f\u2212\u20ac\u00a3-]", "", text)
  length(text) > 0L && mean(grepl("^[0-9]+([eE][0-9]+)?$", bare)) >= 0.5
}

# A file read with the wrong separator or header lacks the columns that the user names. If `data`
# look like that, this signals read_table()'s error about them, which explains the real cause.
refuse_misread <- function(data) {
  if (is.data.frame(data) && length(data) > 0L) {
    read <- vapply(data, function(column) !all(is.na(as_numbers(column))), NA)
    text <- Filter(function(column) is.character(column) || is.factor(column), as.list(data))
    text <- lapply(text, function(column) valid_text(as.character(utils::head(column, 6L))))
    if (!any(read) || any(vapply(text, are_whole_rows, NA))) read_table(data)
  }
}

are_whole_rows <- function(text) length(text) > 0L && all(grepl("[0-9][;\t|][-0-9].*[;\t|]", text))
