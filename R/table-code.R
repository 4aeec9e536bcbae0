# The wording of remedies as R code that a user can paste from a message to mend the data.

# Returns a list of one step of a remedy, so that several join with c(). The actions are:
#
#   blank_values, blank_cells  set the `values`, or the cells in `rows`, of `columns` to NA
#   order, drop_levels         give `columns` the levels in `values`, or take those levels away
#   convert, coerce            read text as numbers; the second makes other text NA
#   keep_rows                  keep `rows`, or drop them if they are negative
#   keep_first                 keep the rows in which the one column is 1
#   drop_straight              drop rows that give one answer to `columns`, if to at least `least`
#   drop, drop_constant        drop `columns`
#   drop_seldom                drop `columns`, which are those observed in at most `least` rows
new_step <- function(action, columns = NULL, values = NULL, rows = NULL, least = NULL) {
  list(list(action = action, columns = columns, values = values, rows = rows, least = least))
}

# Records the user's `data`, and the `expression` that passed them; do.call() passes none. `getter`
# has the format of the code that extracts an assay from a container, and that assay's quoted name.
origin_of <- function(data, expression = NULL, getter = NULL) {
  list(data = data, expression = if (is.language(expression)) expression, getter = getter)
}

# Returns a text for each of the `faults`, which have a `finding`, a `remedy` in words, and its
# `steps`. Without an `origin` there is no code. Data that have no name get one in the first code.
describe_faults <- function(faults, origin = NULL) {
  x <- deparse1(origin$expression, backtick = TRUE)
  setup <- NULL
  if (!is.name(origin$expression)) {
    short <- is.call(origin$expression) && nchar(x) < 70L
    setup <- if (short) paste("mended <-", x, "# then fit `mended`") else "# with the data as `x`"
    x <- if (short) "mended" else "x"
  }
  code <- lapply(faults, function(fault) unlist(lapply(fault$steps, step_code, origin, x)))
  first <- utils::head(which(lengths(code) > 0L), 1L)
  code[first] <- list(c(setup, unlist(code[first])))
  texts <- vapply(faults, function(fault) paste(fault$finding, fault$remedy), "")
  as.character(Map(with_code, texts, code))
}

refuse_columns <- function(faults) {
  abort("column", paste(describe_faults(faults), collapse = "\n"), faults = faults)
}

# Evaluates `code`. An error from refuse_columns() gains the code that mends the data of `origin`.
with_remedies <- function(origin, code) {
  withCallingHandlers(code, idfa_error_column = function(e) {
    texts <- describe_faults(e$faults, origin)
    if (length(texts) > 0L) abort("column", paste(texts, collapse = "\n"))
  })
}

as_code <- function(values) deparse1(unname(values), control = NULL, width.cutoff = 500L)

# The most constant columns that code lists by name.
most_listed <- 20L

# Returns a line of code that carries out a step on the data called `x`, or NULL if no line can.
step_code <- function(step, origin, x) {
  data <- origin$data
  if (step$action == "drop_seldom" && !is.null(data) && !is.list(data)) {
    return(filter_code(origin, x, "!is.na(%s)", step$least))
  } else if (step$action == "drop_constant" && count_zero_columns(data) == length(step$columns)) {
    return(filter_code(origin, x, "%s != 0, na.rm = TRUE", 0L))
  }
  columns <- columns_code(step$columns, origin, x)
  if (is.null(columns)) {
    return(NULL)
  }
  j <- if (x == ".j") ".k" else ".j" # The dot keeps the loop from overwriting a user's variable.
  column <- function(index) sprintf(if (is.list(data)) "%s[[%s]]" else "%s[, %s]", x, index)
  v <- column(j)
  each <- function(...) paste0("for (", j, " in ", columns, ") ", v, ...)
  # A matrix of text would have to be converted as a whole.
  retype <- function(...) if (is.list(data)) each(" <- ", ...)
  keep <- function(...) paste0(x, " <- ", x, "[", ..., ", ]")
  # Brackets would not select the columns of a data.table.
  select <- function(...) paste0("subset(", x, ", select = ", ..., ")")
  values <- as_code(step$values)
  switch(step$action,
    blank_values = each("[", v, " %in% ", values, "] <- NA"),
    blank_cells = paste0(x, "[", as_code(step$rows), ", ", columns, "] <- NA"),
    order = retype("ordered(", v, ", levels = ", values, ")"),
    drop_levels = retype("ordered(", v, ", levels = setdiff(levels(", v, "), ", values, "))"),
    convert = retype("as.numeric(as.character(", v, "))"),
    coerce = retype("suppressWarnings(as.numeric(as.character(", v, ")))"),
    keep_rows = keep(rows_code(step$rows)),
    keep_first = keep(column(columns), " == 1"),
    drop_straight = keep(
      "apply(", select(columns), ", 1, function(.a) length(table(.a)) > 1",
      if (!is.null(step$least)) paste(" || sum(!is.na(.a)) <", step$least), ")"
    ),
    if (step$action != "drop_constant" || length(step$columns) <= most_listed && !is_sparse(data)) {
      kept <- paste0("setdiff(colnames(", x, "), ", columns, ")")
      paste(x, "<-", select(if (is_unnamed(data)) paste0("-c(", columns, ")") else kept))
    }
  )
}

# Returns NULL where code cannot assign to the columns, as for a formula's terms or in a container.
columns_code <- function(columns, origin, x) {
  data <- origin$data
  names <- if (is.list(data) || is.matrix(data)) column_names(data) else colnames(data)
  if (is.null(names) || !all(columns %in% names) || !is.null(origin$getter)) {
    NULL
  } else if (is_unnamed(data)) {
    as_code(match(columns, names))
  } else if (length(columns) > 3L && setequal(columns, names)) {
    paste0("colnames(", x, ")")
  } else {
    as_code(columns)
  }
}

is_unnamed <- function(data) is.matrix(data) && is.null(colnames(data))

rows_code <- function(rows) {
  by <- unique(diff(rows))
  if (rows[[1L]] < 0) {
    return(paste0("-c(", toString(-rows), ")"))
  }
  as_code(if (length(by) == 1L && by > 1L) call("seq", rows[[1L]], max(rows), by) else rows)
}

# Returns code that keeps the variables of a matrix in which more than `least` cells meet a
# `condition`. Unlike a list of names, such code stays short for thousands of genes.
filter_code <- function(origin, x, condition, least) {
  plain <- is.null(origin$getter)
  sums <- paste0(if (is_sparse(origin$data)) "Matrix::", if (plain) "colSums" else "rowSums")
  cells <- if (plain) x else sprintf(origin$getter[[1L]], x, origin$getter[[2L]])
  kept <- paste0(sums, "(", sprintf(condition, cells), ") > ", least)
  sprintf(if (plain) "%s <- %s[, %s]" else "%s <- %s[%s, ]", x, x, kept)
}

# A column that is 0 in the rows used may not be so in all, and then no filter would drop it.
count_zero_columns <- function(data) {
  sums <- if (is_sparse(data)) Matrix::colSums else if (is.matrix(data)) colSums
  if (is.null(sums)) 0L else sum(sums(data != 0, na.rm = TRUE) == 0)
}
