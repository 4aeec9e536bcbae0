# One-sided formulas, and other expressions in the columns of the data.
#
# A fit never stores a formula's environment. It stores a list, `terms`, with the terms as `given`,
# the `expressions` that rebuild them from new data, the columns that those expressions use
# (`needs`), and the other values that they use (`constants`).

# Evaluates `expression` among the columns of a list of `tables`, and then in `enclosure`.
evaluate_in <- function(expression, tables, enclosure, advice) {
  values <- list()
  for (name in all.vars(expression)) {
    table <- Find(function(table) name %in% column_names(table), tables)
    value <- if (is.null(table)) get0(name, enclosure) else column_of(table, name)
    # Arithmetic on 64-bit integers would round, so they become doubles wherever that is exact.
    exact <- inherits(value, "integer64") && !any(abs(value) >= 2^53, na.rm = TRUE)
    if (exact && is.call(expression)) value <- as_plain(value)
    if (!is.null(table) || is.atomic(value)) values[[name]] <- value
  }
  refuse <- function(e) refuse_expression(expression, e, advice)
  with_labels(values, refuse, function(values) eval(expression, values, enclosure))
}

refuse_expression <- function(expression, error, advice) {
  abort("column", "Cannot evaluate `", deparse1(expression), "`: ", reason_of(error), ". ", advice)
}

# Returns use(columns), with the columns' declared missing codes set to NA. If that fails with
# labelled columns, it is tried again with their plain values. A remaining error goes to `refuse`.
with_labels <- function(columns, refuse, use) {
  labelled <- vapply(columns, inherits, NA, "haven_labelled")
  columns[labelled] <- lapply(columns[labelled], blank_declared)
  plain <- function(e = NULL) {
    columns[labelled] <- lapply(columns[labelled], function(x) as.vector(unclass(x)))
    tryCatch(use(columns), error = refuse)
  }
  if (!any(labelled)) {
    return(plain())
  }
  requireNamespace("haven", quietly = TRUE) # loads its methods, if it is installed
  tryCatch(use(columns), error = plain)
}

# Returns the terms of a sum as a named list; `dot` has the terms that `.` stands for.
# stats::terms() is avoided because its time and memory grow with the square of the number of terms.
sum_terms <- function(expression, dot) {
  steps <- list()
  while (operator_of(expression) %in% c("+", "-")) {
    steps[[length(steps) + 1L]] <- expression
    expression <- if (length(expression) == 3L) expression[[2L]] else 0
  }
  if (operator_of(expression) %in% c(":", "*", "/", "^", "%in%")) {
    abort("argument", "The formula must be a sum of variables. Write a product as I(a * b).")
  }
  terms <- if (operator_of(expression) == "(") {
    sum_terms(expression[[2L]], dot)
  } else if (identical(expression, quote(.))) {
    dot %||% abort("argument", "A formula with `.` needs `data`.")
  } else if (!is.numeric(expression)) {
    stats::setNames(list(expression), deparse1(expression))
  }
  for (step in rev(steps)) {
    more <- sum_terms(step[[length(step)]], dot)
    terms <- if (operator_of(step) == "+") c(terms, more) else terms[!names(terms) %in% names(more)]
  }
  terms[!duplicated(names(terms))]
}

sum_of <- function(terms) Reduce(function(sum, term) call("+", sum, term), terms)

as_terms <- function(names) if (!is.null(names)) lapply(stats::setNames(nm = names), as.name)

# Returns a formula's `data` as a data frame with distinct names, a list, an environment or NULL.
as_variables <- function(data) {
  if (!is.data.frame(data)) data <- as_plain(data)
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    refuse_argument("data", "a data frame", data)
  }
  if (is.data.frame(data)) names(data) <- repair_names(names(data))
  data
}

# Returns the formula's variables as a data `frame`, with its `terms` unless all are plain columns.
# A `.` in the formula stands for every column except those in `aside`.
formula_table <- function(formula, data, aside) {
  if (length(formula) != 2L) {
    abort("argument", "The formula must have no left side. Write it as ~ a + b + c.")
  }
  given <- sum_terms(formula[[2L]], as_terms(setdiff(names(data), aside)))
  if (length(given) == 0L) abort("argument", "The formula must be a sum of variables.")
  frame <- evaluate_terms(given, data, environment(formula))
  if (all(vapply(given, is.name, NA))) {
    return(list(frame = frame))
  }
  used <- unique(unlist(lapply(given, all.vars), use.names = FALSE))
  outside <- lapply(as_terms(setdiff(used, names(data))), function(name) {
    as_plain(get0(as.character(name), environment(formula)))
  })
  constants <- Filter(function(x) is.null(x) || NROW(x) != nrow(frame), outside)
  terms <- list(
    given = given, needs = setdiff(used, names(constants)),
    constants = Filter(function(x) is.null(x) || is.atomic(x), constants),
    expressions = Map(stats::makepredictcall, frame, given) # fixes the centre of scale(a), say
  )
  list(frame = frame, terms = terms)
}

rebuild_terms <- function(terms, data, name) {
  if (!is.data.frame(data)) data <- as.data.frame(as.matrix(data))
  match_columns(terms$needs, names(data), name)
  evaluate_terms(terms$expressions, data, list2env(terms$constants, parent = globalenv()))
}

evaluate_terms <- function(expressions, data, enclosure) {
  columns <- expressions
  plain <- is.list(data) & vapply(expressions, is.name, NA) & names(expressions) %in% names(data)
  if (any(plain)) columns[plain] <- as.list(data)[names(expressions)[plain]]
  columns[!plain] <- lapply(
    expressions[!plain], evaluate_in, list(data), enclosure, "Check the formula and `data`."
  )
  columns <- lapply(columns, as_plain)
  rows <- vapply(columns, NROW, 1L)
  if (any(rows != rows[[1L]])) {
    abort(
      "column", columns_that(names(columns)[rows != rows[[1L]]]), " not as long as `",
      names(columns)[[1L]], "`. Check the formula."
    )
  }
  labels <- if (is.data.frame(data) && nrow(data) == rows[[1L]]) row_names(data)
  structure(columns, class = "data.frame", row.names = labels %||% .set_row_names(rows[[1L]]))
}

operator_of <- function(x) if (is.call(x) && is.name(x[[1L]])) as.character(x[[1L]]) else ""

is_extraction <- function(x) operator_of(x) %in% c("$", "[[", "[")
