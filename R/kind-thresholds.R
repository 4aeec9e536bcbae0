# Ordinal items in several groups. Equal thresholds give the variable behind an item a mean and a
# spread in each group, as in Wu and Estabrook (2016).

# A category that some group never uses joins the rarer of its neighbours.
merge_unused_categories <- function(sample, options) {
  rows <- weighted_rows(sample)
  group <- as.integer(sample$group[rows])
  merged <- NULL
  for (j in which(ordinal_scales(sample, options) == "ordinal")) {
    repeat {
      values <- sort(unique(sample$values[rows, j]))
      cells <- match(sample$values[rows, j], values) + length(values) * (group - 1L)
      counts <- matrix(tabulate(cells, length(values) * nlevels(sample$group)), length(values))
      unused <- which(rowSums(counts[, colSums(counts) > 0L, drop = FALSE] == 0L) > 0L)
      if (length(unused) == 0L || length(values) <= 2L) break
      from <- unused[[which.min(rowSums(counts)[unused])]]
      beside <- intersect(from + c(-1L, 1L), seq_along(values))
      into <- beside[[which.min(rowSums(counts)[beside])]]
      sample$values[which(sample$values[, j] == values[[from]]), j] <- values[[into]]
      variable <- sample$variables[[j]]
      names <- sample$levels[[variable]][values] %||% values
      merged <- c(merged, paste(names[[from]], "with", names[[into]], "in", quote_names(variable)))
    }
  }
  if (length(merged) > 0L) {
    inform("input", "Merged answers that some group never gives: ", enumerate(merged), ".")
  }
  sample
}

# list(margins, standardised, thresholds). One threshold cannot tell a spread, and nor can those
# that are `unlinked`, so such items stay `standardised`. `thresholds` has each item's chi-square
# and its degrees of freedom, in two columns.
link_by_thresholds <- function(problems, unlinked) {
  margins <- lapply(problems, `[[`, "margins")
  variables <- margins[[1L]]$variables
  standardised <- logical(length(variables))
  tests <- matrix(0, length(variables), 2L)
  for (j in match(names(problems[[1L]]$estimate$thresholds), variables)) {
    cuts <- do.call(cbind, lapply(problems, function(x) x$estimate$thresholds[[variables[[j]]]]))
    standardised[[j]] <- nrow(cuts) == 1L || variables[[j]] %in% unlinked
    link <- if (standardised[[j]]) {
      list(center = -colMeans(cuts), scale = rep(1, ncol(cuts)))
    } else {
      equal_thresholds(cuts, vapply(margins, function(x) x$n * x$observed[[j]], 0))
    }
    if (!standardised[[j]]) tests[j, ] <- c(link$statistic, (nrow(cuts) - 2) * (ncol(cuts) - 1))
    for (g in seq_along(margins)) {
      margins[[g]]$center[[j]] <- link$center[[g]]
      margins[[g]]$scale[[j]] <- link$scale[[g]]
    }
  }
  list(margins = margins, standardised = standardised, thresholds = tests)
}

# Fits cuts[, g] = (common - center[g]) / scale[g], for groups of `n` rows, by minimum chi-square.
equal_thresholds <- function(cuts, n) {
  size <- nrow(cuts)
  groups <- seq_along(n)
  # Each whitens a group's errors, as those of its shares of the categories.
  whiten <- lapply(groups, function(g) {
    shares <- category_shares(cuts[, g])
    diff(rbind(0, diag(stats::dnorm(cuts[, g]), size), 0)) * sqrt(n[[g]] / shares)
  })
  common <- drop(cuts %*% n) / sum(n)
  slope <- apply(cuts, 2L, stats::sd) / stats::sd(common)
  shift <- colMeans(cuts) - slope * mean(common)
  for (step in 1:2) { # Gauss and Newton's, with the first group's line held
    equations <- do.call(rbind, lapply(groups, function(g) {
      own <- matrix(outer(cbind(1, common), groups[-1L] == g), size)
      left <- cuts[, g] - shift[[g]] - slope[[g]] * common
      whiten[[g]] %*% cbind(left, slope[[g]] * diag(size), own)
    }))
    solved <- stats::.lm.fit(equations[, -1L], equations[, 1L], tol = 1e-12)
    lines <- cbind(0, matrix(solved$coefficients[-seq_len(size)], 2L))
    common <- common + solved$coefficients[seq_len(size)]
    shift <- shift + lines[1L, ]
    slope <- pmax(slope + lines[2L, ], slope / 2)
  }
  by_group <- colSums(matrix(solved$residuals^2, ncol = length(groups)))
  list(center = -shift / slope, scale = 1 / slope, statistic = sum(by_group), by_group = by_group)
}
