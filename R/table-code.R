# R code that a user can paste from a message to mend the data. fill_code() and its callers return
# NULL where the columns are not the user's own, as for the terms of a formula.

# Records how code can refer to the user's data, which were passed as `expression`. `unnamed` is the
# number of columns of a matrix without names. `getter` is the code that extracts the matrix from a
# Bioconductor container; code cannot assign to the cells or columns of such a matrix.
origin_of <- function(data, expression, getter = NULL) {
  list(
    expression = if (is.language(expression)) expression, # do.call() passes values, not code
    introduced = FALSE, listed = is.list(data), getter = getter, sparse = is_sparse(data),
    columns = if (is.list(data)) names(data) else colnames(data),
    unnamed = if (is.matrix(data) && is.null(colnames(data))) ncol(data)
  )
}

# Returns the `name` that code uses for the data. If the data were not passed by name, a `setup`
# line defines one, unless an earlier piece of code has already `introduced` it.
naming_of <- function(origin) {
  text <- deparse1(origin$expression, backtick = TRUE)
  if (is.name(origin$expression)) {
    return(list(name = text))
  }
  short <- is.call(origin$expression) && nchar(text) < 70L
  setup <- if (short) paste("mended <-", text, "# then fit `mended`") else "# with the data as `x`"
  list(name = if (short) "mended" else "x", setup = if (!origin$introduced) setup)
}

# Deparses `values`, escaping any brace so that the user's text is never taken for a placeholder.
as_code <- function(values) {
  put(deparse1(unname(values), control = NULL, width.cutoff = 500L), "{", "\\u007b")
}

# Replaces the placeholders {x} and {columns} in `template` with code for the data and `columns`.
# Returns NULL if code cannot refer to those columns.
fill_code <- function(template, origin, columns = NULL) {
  own <- columns
  if (!is.null(origin$unnamed)) own <- match(columns, repair_names(NULL, origin$unnamed))
  named <- !is.null(origin$unnamed) || !is.null(origin$columns) && all(own %in% origin$columns)
  if (!named || !is.null(origin$getter)) {
    return(NULL)
  }
  all <- length(own) > 3L && setequal(own, origin$columns)
  naming <- naming_of(origin)
  listed <- if (all) paste0("colnames(", naming$name, ")") else as_code(own)
  c(naming$setup, put(put(template, "{x}", naming$name), "{columns}", listed))
}

# Replaces each `mark` in `text` with `value`. Unlike gsub(), this takes backslashes literally.
put <- function(text, mark, value) {
  regmatches(text, gregexpr(mark, text, fixed = TRUE)) <- value
  text
}

# Returns a loop that applies `change`, in which {v} stands for a column, to each of `columns`. The
# loop variable starts with a dot so that it does not overwrite one of the user's.
column_code <- function(origin, columns, change) {
  index <- setdiff(c(".j", ".k"), naming_of(origin)$name)[[1L]]
  change <- put(change, "{v}", indexed_column(origin, index))
  fill_code(paste0("for (", index, " in {columns}) ", change), origin, columns)
}

indexed_column <- function(origin, index) {
  sprintf(if (origin$listed) "{x}[[%s]]" else "{x}[, %s]", index)
}

recode_code <- function(origin, columns, values) {
  column_code(origin, columns, paste0("{v}[{v} %in% ", as_code(values), "] <- NA"))
}

ordering_change <- function(levels) paste0("{v} <- ordered({v}, levels = ", as_code(levels), ")")

# Returns code that drops `columns`, and keeps the rows that the code in `rows` selects. It uses
# subset() because brackets would not select the columns of a data.table.
drop_code <- function(origin, columns, rows = NULL) {
  kept <- if (is.null(origin$unnamed)) "setdiff(colnames({x}), {columns})" else "-c({columns})"
  unique(c(
    if (!is.null(rows)) fill_code(paste0("{x} <- {x}[", rows, ", ]"), origin),
    if (length(columns) > 0L) {
      fill_code(paste0("{x} <- subset({x}, select = ", kept, ")"), origin, columns)
    }
  ))
}

# Returns code that keeps the variables of a matrix in which more than `least` cells meet a
# `condition` on {v}. Unlike a list of names, such code stays short for thousands of genes.
filter_code <- function(origin, condition, least) {
  sums <- if (is.null(origin$getter)) "colSums" else "rowSums"
  if (origin$sparse) sums <- paste0("Matrix::", sums)
  kept <- paste0(sums, "(", put(condition, "{v}", origin$getter %||% "{x}"), ") > ", least)
  code <- sprintf(if (is.null(origin$getter)) "{x} <- {x}[, %s]" else "{x} <- {x}[%s, ]", kept)
  naming <- naming_of(origin)
  c(naming$setup, put(code, "{x}", naming$name))
}

ordering_remedy <- function(extra) {
  lost <- if (length(extra) > 0L) paste0(", which makes ", quote_values(extra), " NA")
  paste0("Give the answers their order", lost)
}
