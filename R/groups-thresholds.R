# The linking of ordinal items across groups. Equal thresholds identify the mean and standard
# deviation of an item's latent response in each group, as in Wu and Estabrook (2016).

# Merges each category that some group never uses into the rarer of its neighbours.
merge_unused_categories <- function(sample, options) {
  ordinal <- ordinal_scales(sample, options) == "ordinal"
  if (!any(ordinal)) {
    return(sample)
  }
  rows <- weighted_rows(sample)
  group <- as.integer(sample$group[rows])
  merged <- NULL
  # Comparing each group's number of distinct answers quickly rules out most items.
  distinct <- function(rows) core_profile(sample$values[rows, , drop = FALSE], 1L)$distinct
  uneven <- Reduce(pmin, lapply(split(rows, group), distinct)) < distinct(rows)
  for (j in which(ordinal & uneven)) {
    values <- sort(unique(sample$values[rows, j]))
    codes <- match(sample$values[, j], values)
    cells <- codes[rows] + length(values) * (group - 1L)
    counts <- matrix(tabulate(cells, length(values) * nlevels(sample$group)), length(values))
    variable <- sample$variables[[j]]
    levels <- sample$levels[[variable]]
    names <- names(levels)[match(values, levels)] %||% values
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

# Returns the category that each category is merged into; at least two remain. `counts` has a row
# for each category and a column for each group.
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

# Returns list(margins, standardised, thresholds). An item's standard deviation is not identified if
# it has one threshold or is `unlinked`, so such items stay `standardised`. `thresholds` has a row
# for each item: the chi-square for equal thresholds, and its degrees of freedom.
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
