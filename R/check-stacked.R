# Checks for rows that are not separate people: stacked imputations, copies and repeated measures.

stacked_limits <- list(
  sets = 100L, size = 10L, # the most imputed sets that are sought, and the fewest rows in a set
  columns = c(6L, 30L), # the fewest and the most columns compared; fewer would agree by chance
  rows = c(blocks = 300L, runs = 2000L), # the most rows compared in each layout
  copied = 0.6, # the chance-corrected share of equal cells above which rows are copies
  alike = 0.9, # if unrelated rows agree in this share of cells, copies cannot be detected
  people = 20L # an id column with no more values than this names groups, not people
)

stacked_suspects <- function(table) {
  values <- table$values
  names <- table$variables
  marker <- table$lower %in% imputation_markers
  for (j in which(table$lower %in% c("imp", "mi"))) {
    marker[[j]] <- stats::sd(table(values[, j])) %in% 0
  }
  independent <- is_unclustered(table)
  ids <- which(is_id_name(table$lower))
  ids <- ids[vapply(ids, function(j) is_repeated_id(values[, j]), NA)]
  counts <- stacked_limits$sets:2L # the possible numbers of equally large sets
  counts <- counts[nrow(values) %% counts == 0L & nrow(values) >= stacked_limits$size * counts]
  set <- if (independent && ncol(values) >= stacked_limits$columns[[1L]] && length(counts) > 0L) {
    set_in_blocks(values, counts) %||% if (length(ids) == 0L) set_in_runs(values, counts)
  }
  if (!is.null(set)) {
    list(copies_suspect(table, set, marker))
  } else if (any(marker)) {
    columns <- names[c(which(marker), ids)]
    list(new_suspect(
      columns, "marks imputations", "the rows may be stacked imputations",
      paste(columns_that(columns, "marks", "mark"), "stacked imputations, and N counts them all."),
      imputation_remedy, c(new_step("keep_first", columns[[1L]]), new_step("drop", columns))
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

# The names that mice, SPSS, SAS and Stata give the imputation number, also after read.csv().
imputation_markers <- c(
  ".imp", "imputation", "imputation_", "_imputation", "_imputation_", "x_imputation_", "_mi_m",
  "x_mi_m"
)

imputation_remedy <- "To pool them, give `x` as a list of the sets or as a mids object; or keep one"

is_repeated_id <- function(column) {
  counts <- table(column)
  all(column == round(column), na.rm = TRUE) && any(counts > 1L) &&
    length(counts) > stacked_limits$people
}

# Returns the share of cells in which each of `rows` equals the row `shift` places below it.
agreement <- function(values, rows, shift) {
  columns <- seq_len(min(ncol(values), stacked_limits$columns[[2L]]))
  same <- values[rows, columns, drop = FALSE] == values[rows + shift, columns, drop = FALSE]
  .rowMeans(same, length(rows), length(columns), na.rm = TRUE)
}

# Returns the share of cells that `agreed`, corrected for `chance`; NA if nearly all rows are alike.
copied_share <- function(agreed, chance) {
  chance <- mean(chance, na.rm = TRUE)
  copied <- (mean(agreed, na.rm = TRUE) - chance) / (1 - chance)
  if (isTRUE(chance < stacked_limits$alike)) copied else NA
}

are_copies <- function(agreed, chance) isTRUE(copied_share(agreed, chance) > stacked_limits$copied)

# Returns the copied_share() of two matrices of one shape. Chance pairs each row with a distant one.
copied_between <- function(first, other) {
  n <- nrow(first)
  rows <- spread_rows(n, stacked_limits$rows[["runs"]])
  columns <- spread_rows(ncol(first), stacked_limits$columns[[2L]])
  same <- function(partners) as.matrix(first[rows, columns] == other[partners, columns])
  copied_share(same(rows), same((rows + n %/% 2L - 1L) %% n + 1L))
}

# Detects nearly equal sets of rows stacked one after another. Returns the rows of the second set,
# since the first may be the data before imputation, or NULL if there are no such sets.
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

# Detects copies where each person's rows are adjacent. Returns each person's second row, or NULL.
set_in_runs <- function(values, counts) {
  n <- nrow(values)
  if (!isTRUE(mean(agreement(values, seq_len(least_checked - 1L), 1L), na.rm = TRUE) > 0.5)) {
    return(NULL)
  }
  rows <- seq_len(min(n - 1L, stacked_limits$rows[["runs"]]))
  agreed <- agreement(values, rows, 1L)
  dips <- vapply(counts, function(m) -diff(tapply(agreed, rows %% m == 0, mean, na.rm = TRUE)), 0)
  count <- counts[[which.max(replace(dips, is.na(dips), 0))]]
  places <- split(agreed, rows %% count) # the first element compares different people
  if (all(vapply(places[-1L], are_copies, NA, places[[1L]]))) seq(2L, n, count)
}

copies_suspect <- function(table, set, marker) {
  numbers <- apply(table$values[set, ], 2L, function(x) all(x == x[[1L]]) || all(diff(x) == 1))
  marks <- marker | numbers %in% TRUE | is_id_name(table$lower)
  columns <- table$variables[marks]
  sets <- paste(nrow(table$values) / length(set), "nearly equal sets of", length(set), "rows")
  new_suspect(
    columns, "marks stacked copies", paste("the data may be", sets),
    paste0(
      "The data are ", sets, ", as stacked imputations are, so N is too large.",
      if (any(marks)) paste0(" ", columns_that(columns, "only marks", "only mark"), " them.")
    ),
    imputation_remedy,
    c(new_step("keep_rows", rows = table$positions[set]), if (any(marks)) new_step("drop", columns))
  )
}
