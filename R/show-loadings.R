# The loadings as a table or, for many factors, as a list of each factor's items.

# A table with a column for each factor fits on a page up to this many factors.
most_columns <- 8L

# Returns the sorted row numbers of `count` variables. The factors take turns to pick the variable
# with their next largest loading.
top_variables <- function(loadings, count) {
  if (nrow(loadings) <= count) {
    return(seq_len(nrow(loadings)))
  }
  best <- apply(abs(loadings), 2L, function(size) order(-size)[seq_len(count)])
  sort(unique(as.vector(t(best)))[seq_len(count)])
}

# Returns the `row` and main `factor` of each of top_variables(), as a matrix that is sorted by that
# factor and then by decreasing size of loading.
grouped_variables <- function(fit, count) {
  loadings <- unclass(fit$loadings)
  rows <- top_variables(loadings, count)
  main <- main_factor(loadings[rows, , drop = FALSE], general_factor(fit))
  order <- order(main, -abs(loadings[cbind(rows, main)]))
  cbind(row = rows[order], factor = main[order])
}

# Returns the report's blocks for the loadings, with the matrix `columns` beside them, and for any
# factor correlations. `fit` may be any rotated model: see model.R.
loadings_blocks <- function(fit, style, columns) {
  others <- list(correlated_block(fit, style), criteria_block(fit, style))
  p <- sum(!is_exact(fit))
  fit <- without_criteria(fit)
  k <- ncol(fit$loadings)
  grouped <- grouped_variables(fit, style$max_variables)
  grouped <- grouped[!is_exact(fit)[grouped[, "row"]], , drop = FALSE]
  listed <- k > most_columns || (k + ncol(columns)) * (style$digits + 4L) + 11L > style$width
  keyed <- is_confirmatory(fit)
  if (keyed) style$cutoff <- .Machine$double.xmin # which hides only the zeros
  rotation <- if (keyed) "standardised" else if (k > 1L) describe_rotation(fit$rotation)
  title <- paste0("Loadings", if (!style$manuscript) sprintf(" (%s)", rotation))
  note <- describe_shown(nrow(grouped), p, "$loadings")
  if (listed && style$brief && !keyed) {
    return(list(c(paste0(title, ", by factor:"), factor_lines(fit, grouped, style), note)))
  }
  if (listed) {
    cells <- listed_cells(fit, grouped, style, columns)
    bold <- cbind(FALSE, col(cells) == 2L)
  } else {
    if (!style$sort && nrow(grouped) == p) grouped <- grouped[order(grouped[, "row"]), ]
    cells <- table_cells(fit, grouped, style, columns)
    bold <- cbind(FALSE, col(cells) == c(grouped[, "factor"], numeric(nrow(cells) - nrow(grouped))))
    full <- colnames(cells)
    colnames(cells) <- table_heads(cells, k, style)
    explained <- colnames(cells) != full & !grepl("^Factor[0-9]+$", full)
    key <- paste(colnames(cells)[explained], "=", full[explained], collapse = ", ")
    note <- c(if (any(explained)) paste0(key, "."), note)
  }
  legend <- paste0(
    if (!is.null(rotation)) paste0("Solution: ", rotation, ". "),
    "Each item's main loading is in bold",
    if (keyed && k > 1L) {
      ", and those left blank are fixed at 0"
    } else if (style$cutoff > 0 && k > 1L) {
      paste0(", and others under ", style$cutoff, " are left out")
    },
    "."
  )
  c(list(
    table_block(title, cells, c(in_manuscript(legend), note), bold, "Item"),
    if (any(free_correlations(fit)[seq_len(k), seq_len(k)])) phi_block(fit, style, listed)
  ), others)
}

# Returns the characters that fit in a line. A manuscript has no limit, so names stay whole there.
room_for <- function(style) style$width - 1L

# Abbreviates the factors' names to `width` characters, or numbers them if two would coincide.
column_heads <- function(names, width) {
  if (max(nchar(names, "width")) <= width) {
    return(names)
  }
  short <- sub("^Factor([0-9]+)$", "F\\1", names)
  long <- nchar(short, "width") > width
  short[long] <- paste0(strtrim(short[long], width - 1L), ".")
  if (anyDuplicated(short)) paste0("F", seq_along(names)) else short
}

# Formats a matrix with a column for each factor, shortening the factors' names to fit the width.
factor_cells <- function(values, style) {
  room <- room_for(style) - min(max(nchar(rownames(values), "width")), longest_label)
  width <- max(room / ncol(values) - 1L, style$digits + 3L)
  colnames(values) <- column_heads(colnames(values), floor(width))
  number_cells(values, style$digits)
}

# Returns the table's column headings, abbreviated as far as needed to leave room for the row names.
table_heads <- function(cells, k, style) {
  heads <- colnames(cells)
  least <- style$digits + 3L
  room <- room_for(style) - min(max(nchar(rownames(cells), "width")), 36L)
  left <- function(heads) room - sum(pmax(nchar(heads, "width"), least) + 1L)
  factors <- seq_len(k)
  if (left(heads) < 0L) heads[factors] <- sub("^Factor([0-9]+)$", "F\\1", heads[factors])
  if (left(heads) < 0L || style$manuscript) {
    heads[-factors] <- c(Communality = "h2", Uniqueness = "u2")[heads[-factors]]
  }
  if (left(heads) < 0L) {
    heads[factors] <- column_heads(heads[factors], max(left(heads[-factors]) %/% k - 1L, least))
  }
  heads
}

table_cells <- function(fit, grouped, style, columns) {
  rows <- grouped[, "row"]
  loadings <- unclass(fit$loadings)
  loadings[replace(abs(loadings) < style$cutoff, if (style$manuscript) grouped, FALSE)] <- NA
  rownames(loadings) <- display_names(fit)
  table <- cbind(loadings, columns)[rows, , drop = FALSE]
  if (!is_confirmatory(fit)) {
    share <- fit$explained_variance / nrow(loadings)
    sums <- rbind(Variance = fit$explained_variance, Proportion = share, Cumulative = cumsum(share))
    sums <- sums[seq_len(2L + (ncol(loadings) > 1L)), , drop = FALSE]
    table <- rbind(table, NA, cbind(sums, matrix(NA, nrow(sums), ncol(columns))))
  }
  number_cells(table, style$digits)
}

# Returns a row of cells for each variable, with its main loading and its largest cross-loading.
listed_cells <- function(fit, grouped, style, columns) {
  loadings <- unclass(fit$loadings)
  rows <- grouped[, "row"]
  names <- column_heads(colnames(loadings), if (style$manuscript) Inf else 10L)
  rest <- replace(loadings, grouped, 0)
  second <- main_factor(rest[rows, , drop = FALSE])
  other <- rest[cbind(rows, second)]
  cells <- cbind(
    Factor = ifelse(duplicated(grouped[, "factor"]), "", names[grouped[, "factor"]]),
    Loading = fixed(loadings[grouped], style$digits),
    Next = ifelse(
      abs(other) < style$cutoff, "",
      paste(names[second], format(fixed(other, style$digits), justify = "right"))
    ),
    number_cells(columns[rows, , drop = FALSE], style$digits)
  )
  rownames(cells) <- display_names(fit)[rows]
  cells
}

factor_lines <- function(fit, grouped, style) {
  loadings <- unclass(fit$loadings)
  names <- shorten(display_names(fit)[grouped[, "row"]], 40L)
  items <- paste0(names, "(", fixed(loadings[grouped], min(style$digits, 2L)), ")")
  items <- split(items, factor(grouped[, "factor"], seq_len(ncol(loadings))))
  text <- ifelse(lengths(items) == 0L, "the main factor of none", vapply(items, toString, ""))
  paste0(colnames(loadings), ": ", text)
}

phi_title <- function(fit) paste0("Factor ", phi_type(fit), "s")

phi_block <- function(fit, style, listed) {
  phi <- fit$Phi
  if (listed) {
    cells <- pair_cells(largest_pairs(phi, 10L), "Estimate", style$digits, style$manuscript)
    title <- paste("Largest", tolower(phi_title(fit)))
    return(table_block(title, cells, at_console("$Phi has all.")))
  }
  names <- colnames(phi)
  room <- room_for(style) - min(max(nchar(names, "width")), 20L)
  if (sum(nchar(names, "width") + 1L) > room) {
    colnames(phi) <- column_heads(names, style$digits + 3L)
  }
  table_block(phi_title(fit), number_cells(replace(phi, upper.tri(phi), NA), style$digits))
}
