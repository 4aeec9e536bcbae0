# Reading the row arguments, such as `weights` and `cluster`. Each may be a bare or quoted column
# name, a vector of values or a formula.

# These row arguments hold the terms of a regression. The others hold one column each.
regressors <- c("covariates", "protect")

# Evaluates the row argument `name` from its `quosure`. Returns NULL if it is empty, or a list of:
#
#   variables       its named columns, in the order of the data's rows; regressors may have several
#   found           the names that it took from the `columns` or the `sheet`
#   held            the data's columns that only serve this argument, and so are not analysed
#   matrix, recipe  for regressors only: see input-covariates.R
#
# Names are sought in the data's `columns`, then in the sample `sheet`, then in the quosure's
# environment. Containers set `sheet_first`, so that a gene cannot mask a column of the sheet.
resolve_rows <- function(quosure, name, columns, sheet = NULL, sheet_first = FALSE) {
  known <- c(column_names(columns), column_names(sheet))
  tables <- if (sheet_first) list(sheet, columns) else list(columns, sheet)
  advice <- paste0("Check `", name, "`; it can refer to columns of `x` or `data`.")
  evaluate <- function(part, enclosure, value = evaluate_in(part, tables, enclosure, advice)) {
    if (name == "subset" && !is.logical(value)) {
      return(value)
    }
    align_rows(value, columns, name, owner_of(value, part, enclosure))
  }
  expression <- rlang::quo_get_expr(quosure)
  enclosure <- rlang::quo_get_env(quosure)
  value <- evaluate_quosure(quosure, if (any(all.vars(expression) %in% known)) tables, advice)
  if (quotes_columns(value, name, known, NROW(columns))) {
    match_columns(value, known, "x")
    value <- stats::as.formula(call("~", sum_of(as_terms(value))), baseenv())
  }
  formula <- if (inherits(value, "formula")) check_row_formula(value, name)
  found <- intersect(unqualified_variables(formula %||% expression), known)
  if (sheet_first) {
    report_masked(found, sheet, enclosure, name)
  } else {
    refuse_ambiguous(found, columns, sheet, name)
  }
  if (is.null(formula)) {
    value <- evaluate(expression, enclosure, value)
    read <- list(variables = as_descriptors(value, expression, name), formula = ~.)
  } else if (name %in% regressors) {
    read <- formula_variables(formula, evaluate, NROW(columns), name)
  } else {
    value <- evaluate(formula[[length(formula)]], environment(formula))
    read <- list(variables = as_descriptors(value, formula, name))
  }
  if (length(read$variables) > 0L) {
    own <- setdiff(found, if (sheet_first) column_names(sheet))
    c(
      list(variables = if (name == "subset") read$variables else valid_text(read$variables)),
      list(found = found, held = held_columns(read$variables, own, columns, name)),
      if (name %in% regressors) covariate_matrix(read$variables, read$formula, name = name)
    )
  }
}

# Evaluates a quosure among the columns of `tables`, which may be NULL.
evaluate_quosure <- function(quosure, tables, advice) {
  expression <- rlang::quo_get_expr(quosure)
  if (!is.language(expression) || inherits(expression, "formula")) {
    expression
  } else if (is.null(tables)) {
    refuse <- function(e) refuse_expression(expression, e, advice)
    tryCatch(eval(expression, rlang::quo_get_env(quosure)), error = refuse)
  } else {
    evaluate_in(expression, tables, rlang::quo_get_env(quosure), advice)
  }
}

refuse_ambiguous <- function(names, columns, sheet, argument) {
  both <- intersect(intersect(names, column_names(sheet)), column_names(columns))
  differing <- Filter(function(name) {
    !name %in% columns_equal_to(column_of(sheet, name), columns)
  }, both)
  if (length(differing) > 0L) {
    abort(
      "argument", "`", argument, "` names ", quote_names(differing), ", which is in both `x` and ",
      "`data`, with different values. Rename one of them, or give the values themselves."
    )
  }
}

# Says where a container's sample sheet hides a different variable of the user's. The user may not
# know of the column: edgeR, for one, adds a constant `group` to every sheet.
report_masked <- function(names, sheet, enclosure, argument) {
  masked <- Filter(function(name) {
    own <- get0(name, enclosure)
    is.atomic(own) && length(own) == NROW(sheet) &&
      !identical(as.character(own), as.character(column_of(sheet, name)))
  }, intersect(names, column_names(sheet)))
  if (length(masked) > 0L) {
    inform(
      "input", "`", argument, "` takes ", quote_names(masked), " from the sample sheet. Your own ",
      "variable of that name has other values; to use it, give it another name."
    )
  }
}

# Returns the columns that only serve the argument `name`, and so are not analysed. A column used in
# `subset`, or in a calculation of `weights`, may well be an item, so it stays in the analysis.
held_columns <- function(variables, found, columns, name) {
  unique(c(
    if (!name %in% c("subset", "weights")) intersect(found, column_names(columns)),
    if (name != "subset") unlist(lapply(variables, columns_equal_to, columns), use.names = FALSE)
  ))
}

# Tells whether `value` is text that names columns. Text can instead give a value for each row or,
# for `subset`, name some rows.
quotes_columns <- function(value, name, known, rows) {
  text <- is.character(value) && !is.object(value) && is.null(dim(value))
  text && length(value) < max(rows, 2L) &&
    (any(value %in% known) || (length(value) == 1L && rows != 1L && name != "subset"))
}

check_row_formula <- function(formula, name) {
  if (name %in% regressors && (length(formula) != 2L || "." %in% all.vars(formula))) {
    abort("argument", "The formula of `", name, "` must name its variables, as in ~ batch + age.")
  }
  several <- operator_of(formula[[length(formula)]]) %in% c("+", "-", "*", "/", ":", "%in%")
  if (several && name %in% c("cluster", "strata", "group")) {
    abort(
      "argument", "`", name, "` takes one variable. For every combination of several, use ",
      "interaction(a, b); for nested clusters, name the largest."
    )
  }
  formula
}

# Returns the variables in `expression`, except those taken from another table, as in samples$batch.
unqualified_variables <- function(expression) {
  if (is.call(expression) && !is_extraction(expression)) {
    unlist(lapply(as.list(expression)[-1L], unqualified_variables))
  } else if (is.name(expression)) {
    as.character(expression)
  }
}

# Returns the data frame from which `expression` took `x`, as in samples$batch, or else `x`.
owner_of <- function(x, expression, enclosure) {
  owner <- if (operator_of(expression) %in% c("$", "[[") && is.name(expression[[2L]])) {
    get0(as.character(expression[[2L]]), enclosure)
  }
  if (is.data.frame(owner) && NROW(x) == nrow(owner)) owner else x
}

# Reorders `x`, whose rows are named as those of its `owner`, to match the rows of `data`.
align_rows <- function(x, data, name, owner = x) {
  rows <- row_names(data)
  own <- if (!is.null(dim(owner))) row_names(owner) else if (is.atomic(owner)) names(owner)
  if (identical(own, rows)) {
    return(x)
  }
  refuse_resorted(rownames(data), own %||% rownames(owner), name)
  if (is.null(rows) || is.null(own) || anyDuplicated(own) > 0L) {
    return(x)
  }
  at <- match(rows, own)
  if (!anyNA(at) && !setequal(own, seq_along(own))) {
    inform("input", "Matched the rows of `", name, "` to those of the data by name.")
    return(if (is.null(dim(x))) take_values(x, at) else x[at, , drop = FALSE])
  }
  misplaced <- which(at != seq_along(at))
  if (length(own) == length(rows) && length(misplaced) > 0L) {
    warn(
      "suspect", "The rows of `", name, "` are matched to those of the data by position, as their ",
      "names do not identify them all. Yet ", quote_values(rows[misplaced], 3L), " stand ",
      "elsewhere in it. Give both the same row names or, if the order is right, remove the names."
    )
  }
  x
}

# Row numbers in two orders may mean that one table was sorted, or that it was put in the other's
# order. `rows` and `own` are the row names of the two, automatic ones included.
refuse_resorted <- function(rows, own, name) {
  if (length(rows) == length(own) && any(rows != own, na.rm = TRUE) &&
    setequal(own, seq_along(own)) && setequal(rows, own)) {
    abort(
      "argument", "The variables and `", name, "` have their row numbers in different orders, as ",
      "sorting leaves them. To pair the rows by number, restore each sorted table `d` with ",
      "`d <- d[order(as.integer(rownames(d))), , drop = FALSE]`. To pair them as they stand, use ",
      "`rownames(d) <- NULL` on each, or unname() on a vector."
    )
  }
}

# Returns the `value` of a row argument as a list of columns, named after `expression` if need be.
as_descriptors <- function(value, expression, name) {
  if (is.null(value)) {
    return(NULL)
  }
  if (!inherits(value, "integer64")) value <- as_plain(value)
  if (name %in% regressors && !is.null(dim(value))) {
    colnames(value) <- colnames(value) %||% paste0(sub("s$", "", name), seq_len(ncol(value)))
    value <- as.data.frame(value)
    return(stats::setNames(as.list(value), repair_names(names(value))))
  }
  if (is.data.frame(value) && ncol(value) == 1L) value <- value[[1L]]
  if (!is.atomic(value) || NCOL(value) != 1L) {
    refuse_argument(name, "a column, a formula, or a vector with a value for each row", value)
  }
  label <- if (is.language(expression)) utils::tail(all.vars(expression), 1L)
  stats::setNames(list(value), c(label, sub("covariates", "covariate", name))[[1L]])
}

# Returns the names of the columns that equal `value`. In a matrix, the first row rules out most.
columns_equal_to <- function(value, columns) {
  if (NROW(columns) != length(value) || length(value) == 0L) {
    return(NULL)
  }
  read <- function(x) if (is.factor(x)) x else suppressWarnings(as_numbers(x)) %||% as.vector(x)
  value <- read(value)
  same <- if (is.data.frame(columns)) {
    vapply(columns, function(x) is.atomic(x) && identical(read(x), value), NA)
  } else if (is.matrix(columns)) {
    Filter(function(j) isTRUE(all(columns[, j] == value)), which(columns[1L, ] == value[[1L]]))
  }
  column_names(columns)[same]
}
