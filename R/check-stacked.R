# Rows that are not separate people: stacked imputations, copies, and repeated measurements.

stacked_limits <- list(
  sets = 100L, size = 10L, # the most imputations that people make, and the least rows in one
  columns = c(6L, 30L), # with fewer, rows agree by chance; and more add nothing
  rows = c(blocks = 300L, runs = 2000L), # that are compared
  copied = 0.6, # the share of the cells, of those that chance leaves unequal, in which copies agree
  alike = 0.9, # where any two rows agree this much, copies cannot be told
  people = 20L # a column with fewer values names groups
)

stacked_suspects <- function(table, origin) {
  values <- table$values
  names <- table$variables
  marker <- table$lower %in% imputation_markers
  for (j in which(table$lower %in% c("imp", "mi"))) {
    marker[[j]] <- stats::sd(table(values[, j])) %in% 0
  }
  independent <- has_independent_rows(table)
  ids <- which(is_id_name(table$lower))
  ids <- ids[vapply(ids, function(j) is_repeated_id(values[, j]), NA)]
  counts <- stacked_limits$sets:2L # of equal sets that the rows can be
  counts <- counts[nrow(values) %% counts == 0L & nrow(values) >= stacked_limits$size * counts]
  set <- if (independent && ncol(values) >= stacked_limits$columns[[1L]] && length(counts) > 0L) {
    set_in_blocks(values, counts) %||% if (length(ids) == 0L) set_in_runs(values, counts)
  }
  if (!is.null(set)) {
    list(copies_suspect(table, origin, set, marker))
  } else if (any(marker)) {
    columns <- names[c(which(marker), ids)]
    first <- paste(indexed_column(origin, as_code(columns[[1L]])), "== 1")
    list(new_suspect(
      columns, "marks imputations", "the rows may be stacked imputations",
      paste(columns_that(columns, "marks", "mark"), "stacked imputations, and N counts them all."),
      imputation_remedy, drop_code(origin, columns, first)
    ))
  } else if (length(ids) > 0L && independent) {
    name <- names[[ids[[1L]]]]
    list(new_suspect(
      name, "identifies people", paste(name, "may identify people, who have several rows"),
      paste(columns_that(name, "seems", "seem"), "to identify people, some in several rows."),
      paste0("If so, set cluster = ", as_code(name), ", which also leaves that column out")
    ))
  }
}

# Of mice, SPSS, SAS and Stata, also as read.csv() renames them.
imputation_markers <- c(
  ".imp", "imputation", "imputation_", "_imputation", "_imputation_", "x_imputation_", "_mi_m",
  "x_mi_m"
)

imputation_remedy <- "To pool them, give `x` as a list of the sets or as a mids object; or keep one"

is_repeated_id <- function(column) {
  counts <- table(column)
  all(column %% 1 == 0, na.rm = TRUE) && any(counts > 1L) && length(counts) > stacked_limits$people
}

# The share of equal cells in each of `rows` and the row `shift` below it.
agreement <- function(values, rows, shift) {
  columns <- seq_len(min(ncol(values), stacked_limits$columns[[2L]]))
  same <- values[rows, columns, drop = FALSE] == values[rows + shift, columns, drop = FALSE]
  .rowMeans(same, length(rows), length(columns), na.rm = TRUE)
}

are_copies <- function(agreed, chance) {
  chance <- mean(chance, na.rm = TRUE)
  copied <- (mean(agreed, na.rm = TRUE) - chance) / (1 - chance)
  isTRUE(chance < stacked_limits$alike && copied > stacked_limits$copied)
}

# The rows of one of several sets that are mostly copies of one another, or NULL. It is the second,
# as the first may be the data before imputation. The sets follow one another.
set_in_blocks <- function(values, counts) {
  n <- nrow(values)
  sizes <- n / counts
  likely <- agreement(values, rep(1:2, length(sizes)), rep(sizes, each = 2L))
  for (size in sizes[which(.colMeans(likely, 2L, length(sizes), na.rm = TRUE) > 0.5)]) {
    rows <- spread_rows(n - size - 1, stacked_limits$rows[["blocks"]]) + 1
    if (are_copies(agreement(values, rows, size), agreement(values, rows, size - 1))) {
      return(size + seq_len(size))
    }
  }
}

# The same where each person's rows stand together.
set_in_runs <- function(values, counts) {
  n <- nrow(values)
  if (!isTRUE(mean(agreement(values, seq_len(least_checked - 1L), 1L), na.rm = TRUE) > 0.5)) {
    return(NULL)
  }
  rows <- seq_len(min(n - 1L, stacked_limits$rows[["runs"]]))
  agreed <- agreement(values, rows, 1L)
  dips <- vapply(counts, function(m) -diff(tapply(agreed, rows %% m == 0, mean, na.rm = TRUE)), 0)
  count <- counts[[which.max(replace(dips, is.na(dips), 0))]]
  places <- split(agreed, rows %% count) # the first is that of each person's last row
  if (all(vapply(places[-1L], are_copies, NA, places[[1L]]))) seq(2L, n, count)
}

copies_suspect <- function(table, origin, set, marker) {
  numbers <- apply(table$values[set, ], 2L, function(x) all(x == x[[1L]]) || all(diff(x) == 1))
  columns <- table$variables[marker | numbers %in% TRUE | is_id_name(table$lower)]
  sets <- paste(nrow(table$values) / length(set), "nearly equal sets of", length(set), "rows")
  kept <- table$positions[set]
  step <- unique(diff(kept))
  if (length(step) == 1L && step > 1L) kept <- call("seq", kept[[1L]], max(kept), step)
  new_suspect(
    columns, "marks stacked copies", paste("the data may be", sets),
    paste0(
      "The data are ", sets, ", as stacked imputations are, so N is too large.",
      if (length(columns) > 0L) {
        paste0(" ", columns_that(columns, "only marks", "only mark"), " them.")
      }
    ),
    imputation_remedy, drop_code(origin, columns, as_code(kept))
  )
}
