# Ordinal items in several groups. Equal thresholds give the variable behind an item a mean and a
# spread in each group, as in Wu and Estabrook (2016).

# A category that some group never uses joins the rarer of its neighbours.
merge_unused_categories <- function(sample, options) {
  rows <- weighted_rows(sample)
  group <- as.integer(sample$group[rows])
  merged <- NULL
  # Each group's count of distinct answers rules out nearly all items at once.
  distinct <- function(rows) core_profile(sample$values[rows, , drop = FALSE], 1L)$distinct
  uneven <- Reduce(pmin, lapply(split(rows, group), distinct)) < distinct(rows)
  for (j in which(ordinal_scales(sample, options) == "ordinal" & uneven)) {
    values <- sort(unique(sample$values[rows, j]))
    codes <- match(sample$values[, j], values)
    cells <- codes[rows] + length(values) * (group - 1L)
    counts <- matrix(tabulate(cells, length(values) * nlevels(sample$group)), length(values))
    variable <- sample$variables[[j]]
    names <- sample$levels[[variable]][values] %||% values
    targets <- merged_categories(counts[, colSums(counts) > 0L, drop = FALSE])
    moved <- which(targets != seq_along(values))
    sample$values[!is.na(codes), j] <- values[targets][codes[!is.na(codes)]]
    pairs <- paste(names[moved], "with", names[targets[moved]], "in", quote_names(variable))
    merged <- c(merged, pairs[seq_along(moved)])
  }
  if (length(merged) > 0L) {
    inform("input", "Merged answers that some group never gives: ", enumerate(merged), ".")
  }
  sample
}

# The category that each one ends in, from their `counts` in a column for each group. Two remain.
merged_categories <- function(counts) {
  targets <- kept <- seq_len(nrow(counts))
  repeat {
    totals <- rowSums(counts)[kept]
    unused <- which(rowSums(counts == 0L)[kept] > 0L)
    if (length(unused) == 0L || length(kept) <= 2L) break
    from <- unused[[which.min(totals[unused])]]
    beside <- c(if (from > 1L) from - 1L, if (from < length(kept)) from + 1L)
    into <- kept[[beside[[which.min(totals[beside])]]]]
    counts[into, ] <- counts[into, ] + counts[kept[[from]], ]
    targets[targets == kept[[from]]] <- into
    kept <- kept[-from]
  }
  targets
}

# list(margins, standardised, thresholds). One threshold cannot tell a spread, and nor can those
# that are `unlinked`, so such items stay `standardised`. `thresholds` has each item's chi-square
# and its degrees of freedom, in two columns.
link_by_thresholds <- function(problems, unlinked) {
  margins <- lapply(problems, `[[`, "margins")
  variables <- margins[[1L]]$variables
  standardised <- logical(length(variables))
  tests <- matrix(0, length(variables), 2L)
  field <- function(name) do.call(cbind, lapply(margins, `[[`, name))
  center <- field("center")
  scale <- field("scale")
  sizes <- field("observed") * rep(field("n"), each = length(variables))
  thresholds <- lapply(problems, function(problem) problem$estimate$thresholds)
  for (name in names(thresholds[[1L]])) {
    j <- match(name, variables)
    cuts <- do.call(cbind, lapply(thresholds, `[[`, name))
    standardised[[j]] <- nrow(cuts) == 1L || name %in% unlinked
    link <- if (!standardised[[j]]) core_link_thresholds(cuts, sizes[j, ])
    center[j, ] <- link$center %||% -colMeans(cuts)
    scale[j, ] <- link$scale %||% 1
    if (!is.null(link)) tests[j, ] <- c(sum(link$chi_squares), (nrow(cuts) - 2) * (ncol(cuts) - 1))
  }
  for (g in seq_along(margins)) margins[[g]][c("center", "scale")] <- list(center[, g], scale[, g])
  list(margins = margins, standardised = standardised, thresholds = tests)
}
