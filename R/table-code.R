# Remedies as code that can be pasted. Each function gives NULL where the columns are not the user's
# own, as for the terms of a formula.

# How code can refer to the user's data, which `expression` gave. `unnamed` counts the columns of a
# matrix without names. A container's matrix, which its `getter` gives, has no cells or columns that
# code could name.
origin_of <- function(data, expression, getter = NULL) {
  list(
    expression = if (is.language(expression)) expression, # after do.call(), the data themselves
    introduced = FALSE, listed = is.list(data), getter = getter, sparse = is_sparse(data),
    columns = if (is.list(data)) names(data) else colnames(data),
    unnamed = if (is.matrix(data) && is.null(colnames(data))) ncol(data)
  )
}

# The data's `name` in code and, until they are `introduced`, any `setup` line that gives it.
naming_of <- function(origin) {
  text <- deparse1(origin$expression, backtick = TRUE)
  if (is.name(origin$expression)) {
    return(list(name = text))
  }
  short <- is.call(origin$expression) && nchar(text) < 70L
  setup <- if (short) paste("mended <-", text, "# then fit `mended`") else "# with the data as `x`"
  list(name = if (short) "mended" else "x", setup = if (!origin$introduced) setup)
}

# A brace in a user's text is escaped, so that no template can take it for its own.
as_code <- function(values) {
  put(deparse1(unname(values), control = NULL, width.cutoff = 500L), "{", "\\u007b")
}

# `template` has {x} for the data and {columns}, and is formatted only if they can be named.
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

# Unlike gsub(), this takes backslashes in `value` as they are.
put <- function(text, mark, value) {
  regmatches(text, gregexpr(mark, text, fixed = TRUE)) <- value
  text
}

# `change` is code in which {v} stands for one column. The loop's variable must not be a user's own.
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

# `rows` is code for the rows to keep. Unlike brackets, subset() also picks a data.table's columns.
drop_code <- function(origin, columns, rows = NULL) {
  kept <- if (is.null(origin$unnamed)) "setdiff(colnames({x}), {columns})" else "-c({columns})"
  unique(c(
    if (!is.null(rows)) fill_code(paste0("{x} <- {x}[", rows, ", ]"), origin),
    if (length(columns) > 0L) {
      fill_code(paste0("{x} <- subset({x}, select = ", kept, ")"), origin, columns)
    }
  ))
}

# Keeps the variables of a matrix in which more than `least` cells meet a `condition` on {v}. Unlike
# a list of names, that stays short for thousands of genes.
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
