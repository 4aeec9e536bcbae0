# One-sided formulas. A fit keeps only their expressions, never an environment.

# list(expressions, needs): one named expression for each term, and the columns they use.
read_formula <- function(formula, data) {
  if (length(formula) != 2L) {
    abort("argument", "The formula must have no left side. Write it as ~ a + b + c.")
  }
  terms <- tryCatch(stats::terms(formula, data = data), error = function(e) {
    abort("argument", "Cannot read the formula: ", conditionMessage(e), ". Check it and `data`.")
  })
  order <- attr(terms, "order")
  if (length(order) == 0L || any(order > 1L)) {
    abort("argument", "The formula must be a sum of variables. Write a product as I(a * b).")
  }
  used <- apply(attr(terms, "factors") > 0L, 2L, which)
  expressions <- as.list(attr(terms, "variables"))[-1L][used]
  names(expressions) <- vapply(expressions, deparse1, "")
  needs <- unique(unlist(lapply(expressions, all.vars)))
  list(
    expressions = expressions, needs = if (is.null(data)) needs else intersect(needs, names(data))
  )
}

# The formula's variables as a data frame, and the terms that will rebuild them from new data.
formula_table <- function(formula, data) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    refuse_argument("data", "a data frame", data)
  }
  terms <- read_formula(formula, data)
  frame <- evaluate_terms(terms["expressions"], data, environment(formula), "data")
  # This fixes the centre of scale(a), say, at its value in the training data.
  terms$expressions <- Map(stats::makepredictcall, frame, terms$expressions)
  list(frame = frame, terms = if (!all(vapply(terms$expressions, is.name, NA))) terms)
}

evaluate_terms <- function(terms, data, enclosure, name) {
  if (is.matrix(data)) data <- as.data.frame(data)
  match_columns(terms$needs, names(data), name)
  columns <- lapply(terms$expressions, function(expression) {
    tryCatch(eval(expression, data, enclosure), error = function(e) {
      abort(
        "column", "Cannot find `", deparse1(expression), "` in `", name, "`: ", conditionMessage(e),
        ". Check the formula."
      )
    })
  })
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
