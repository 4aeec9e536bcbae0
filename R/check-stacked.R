# Rows that are not separate people: stacked imputations, copies, and repeated measurements.

stacked_suspects <- function(table, origin) {
  values <- table$values
  names <- table$variables
  marker <- grepl("(?i)^(\\.imp|_?imputation_?|x_imputation_|x?_mi_m)$", names, perl = TRUE)
  balanced <- function(j) stats::sd(table(values[, j])) %in% 0
  marker[Filter(balanced, which(tolower(names) %in% c("imp", "mi")))] <- TRUE
  independent <- is.null(table$cluster)
  size <- if (independent) block_size(values)
  ids <- Filter(function(j) is_repeated_id(values[, j]), which(is_id_name(names)))
  if (!is.null(size)) {
    list(copies_suspect(table, origin, size, marker))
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

imputation_remedy <- 'Fit the incomplete data with missing = "fiml", or else keep one set'

is_repeated_id <- function(column) {
  column <- column[!is.na(column)]
  all(column == round(column)) && anyDuplicated(column) > 0L && length(unique(column)) > 20L
}

# The rows in each of up to 100 blocks that are mostly copies of one another, or NULL.
block_size <- function(values) {
  n <- nrow(values)
  columns <- seq_len(min(ncol(values), 30L))
  agreement <- function(rows, shift) {
    mean(values[rows, columns] == values[rows + shift, columns], na.rm = TRUE)
  }
  sizes <- n / (100:2)
  sizes <- sizes[sizes == round(sizes) & sizes >= 10 & length(columns) > 5L]
  same <- t(values[sizes + 1, columns, drop = FALSE]) == values[1L, columns]
  also <- t(values[sizes + 2, columns, drop = FALSE]) == values[2L, columns]
  for (size in sizes[which(colMeans(rbind(same, also), na.rm = TRUE) > 0.5)]) {
    rows <- unique(round(seq(2, n - size, length.out = 300L)))
    chance <- agreement(rows, size - 1)
    if (isTRUE((agreement(rows, size) - chance) / (1 - chance) > 0.6)) {
      return(size)
    }
  }
}

copies_suspect <- function(table, origin, size, marker) {
  first <- table$values[seq_len(size), , drop = FALSE]
  numbers <- apply(first, 2L, function(x) all(x == x[[1L]]) || all(diff(x) == 1))
  columns <- table$variables[marker | numbers %in% TRUE | is_id_name(table$variables)]
  blocks <- paste(nrow(table$values) / size, "nearly equal blocks of", count_of(size, "row"))
  new_suspect(
    columns, "marks stacked copies", paste("the data may be", blocks),
    paste0(
      "The data are ", blocks, ", as stacked imputations are, so N is too large.",
      if (length(columns) > 0L) {
        paste0(" ", columns_that(columns, "only marks", "only mark"), " them.")
      }
    ),
    # The code keeps the second block, as the first may be the data before imputation.
    imputation_remedy, drop_code(origin, columns, as_code(table$positions[size + seq_len(size)]))
  )
}
