# Checks for missing-value codes, typing errors, and rows of totals or means.

total_limits <- list(
  columns = 50L, # the most columns that are compared
  close = 0.002, # the tolerance for rounding, as a share of a column's range
  clear = 10, # a sum within this many tolerances of 0 is ignored, as any row could match it
  most = 0.7, least = 3L # the least share and number of columns that must match
)

value_suspects <- function(table) {
  summaries <- summary_rows(table$values, table$profile)
  if (length(summaries) > 0L && nrow(table$values) > length(summaries) + least_checked) {
    rest <- with_profile(take_rows(table, -summaries), table$positions[-summaries], 1L)
    sure <- any(attr(summaries, "total"))
    return(c(value_suspects(rest), row_suspects(summaries, table, sure)))
  }
  strays <- stray_values(table, table$profile)
  if (length(strays$value) == 0L) {
    return(NULL)
  }
  typos <- typo_cells(strays[!strays$code, ], table$values)
  # A row that is extreme in most columns is reported once, and not cell by cell.
  whole_rows <- which(tabulate(typos$row) > max(ncol(table$values) / 2, 2))
  c(
    code_suspects(strays[strays$sure, ], table, sure = TRUE),
    code_suspects(strays[strays$code & !strays$sure, ], table, sure = FALSE),
    typo_suspects(typos[!typos$row %in% whole_rows, ], table),
    row_suspects(whole_rows, table, sure = FALSE)
  )
}

# Returns the rows that hold the sums of the other rows or, if first or last, their means. The
# attribute `total` marks the sums, unless they may be chance, as in columns of 0 with two 1s.
summary_rows <- function(values, profile) {
  n <- nrow(values)
  columns <- seq_len(min(ncol(values), total_limits$columns))
  if (length(columns) < total_limits$least) {
    return(integer())
  }
  half <- profile$sum[columns] / 2 # a total is half of the sum that includes it
  average <- profile$sum[columns] / profile$observed[columns]
  close <- total_limits$close * profile$range[columns]
  probe <- which.max(abs(half) / close)
  reached <- abs(half[probe] - average[probe]) < profile$range[probe] + close[probe]
  candidates <- if (isTRUE(reached)) which(abs(values[, probe] - half[probe]) < close[probe])
  candidates <- utils::head(candidates, total_limits$least)
  if (any(profile$whole == 0) || anyNA(values[c(1L, n), probe])) {
    candidates <- unique(c(1L, n, candidates))
  }
  if (length(candidates) == 0L) {
    return(integer())
  }
  matched <- vapply(candidates, function(i) {
    row <- values[i, columns]
    inside <- row > profile$values[1L, columns] & row < profile$highest[columns]
    sums <- abs(row - half) < close & abs(half) > total_limits$clear * close
    means <- abs(row - average) < close & inside & row != round(row) & i %in% c(1L, n)
    colSums(cbind(sums, means, sums & profile$distinct[columns] > 2), na.rm = TRUE)
  }, numeric(3L)) >= max(total_limits$most * length(columns), total_limits$least)
  found <- colSums(matched) > 0
  structure(candidates[found], total = matched[3L, found])
}

row_suspects <- function(rows, table, sure) {
  if (length(rows) > 0L) {
    rows <- table$positions[rows]
    which <- paste0(if (length(rows) > 1L) "s", " ", enumerate(rows))
    list(new_suspect(
      NULL, NULL, paste0("row", which, " may hold totals or means"),
      paste0("Row", which, " may hold totals, means or the like, and not answers."),
      "If so, take such rows out", new_step("keep_rows", rows = -rows), sure = sure
    ))
  }
}

code_suspects <- function(strays, table, sure) {
  if (nrow(strays) == 0L) {
    return(NULL)
  }
  columns <- table$variables[sort(unique(strays$column))]
  codes <- enumerate(format(sort(unique(strays$value)), scientific = FALSE, trim = TRUE))
  # One step mends all columns, unless one column's code is a real answer in another.
  clash <- sum(table$values[, unique(strays$column)] %in% strays$value) > sum(strays$count)
  steps <- lapply(if (clash) split(strays, strays$column) else list(strays), function(part) {
    new_step("blank_values", table$variables[sort(unique(part$column))], sort(unique(part$value)))
  })
  notes <- paste("missing-value code", tapply(strays$value, strays$column, toString))
  list(new_suspect(
    columns, notes, paste(codes, "may stand for a missing value in", enumerate(columns, 4L)),
    paste0(
      columns_that(columns, "holds ", "hold "), codes, " in ", count_of(sum(strays$count), "cell"),
      ". That looks like a code for a missing value, but ", if (sure) "would be" else "is",
      " analysed as an answer."
    ),
    "Set it to NA", do.call(c, unname(steps)), sure = sure
  ))
}

typo_cells <- function(strays, values) {
  rows <- Map(function(j, value) which(values[, j] == value), strays$column, strays$value)
  cbind(strays[rep(seq_along(rows), lengths(rows)), ], row = as.integer(unlist(rows)))
}

typo_suspects <- function(typos, table) {
  if (nrow(typos) == 0L) {
    return(NULL)
  }
  typos <- typos[order(typos$column, typos$row), ]
  rows <- table$positions[typos$row]
  names <- table$variables[typos$column]
  cells <- paste(vapply(typos$value, significant, "", 6L), "in row", rows)
  steps <- lapply(unique(names), \(name) new_step("blank_cells", name, rows = rows[names == name]))
  list(new_suspect(
    unique(names), paste("far out:", tapply(cells, typos$column, enumerate, 3L)),
    paste("a typing error is likely in", enumerate(unique(names), 4L)),
    paste0(
      "Far outside its column's other values, as a typing error would be: ",
      enumerate(paste0(cells, " of `", names, "`")), ". One such value can decide the loadings."
    ),
    "Correct it, or set it to NA", do.call(c, unname(steps))
  ))
}
