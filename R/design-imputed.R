# Multiple imputations. The sample holds the completed tables one below the other, each row with the
# number of its `imputation` and 1 / m as its share of an observation. So every kind of correlation
# pools them unawares, and only the variation of the estimates needs these functions.

count_imputations <- function(sample) max(sample[["imputation"]], 1L)

# `samples` differ only in their values.
stack_imputations <- function(samples) {
  m <- length(samples)
  rows <- seq_len(nrow(samples[[1L]]$values))
  stacked <- take_rows(samples[[1L]], rep(rows, m))
  stacked$values <- do.call(rbind, lapply(samples, `[[`, "values"))
  stacked$imputation <- rep(seq_len(m), each = length(rows))
  stacked$shares <- rep(1 / m, m * length(rows))
  stacked
}

one_imputation <- function(sample, number) {
  sample <- take_rows(sample, sample[["imputation"]] == number)
  sample[c("imputation", "shares")] <- NULL
  sample
}

# For each row, the number of the observed row that it completes.
observed_rows <- function(sample) {
  m <- count_imputations(sample)
  rep(seq_len(nrow(sample$values) / m), m)
}

# The rows as they were before any imputation: with NA wherever the tables differ.
as_observed <- function(sample) {
  if (count_imputations(sample) == 1L) {
    return(sample)
  }
  first <- one_imputation(sample, 1L)
  rows <- observed_rows(sample)
  differing <- rowsum(abs(sample$values - first$values[rows, , drop = FALSE]), rows) > 0
  first$values[which(differing)] <- NA
  first
}

# `results` has an entry or a row for each of the sample's rows.
averaged_over_imputations <- function(results, sample) {
  m <- count_imputations(sample)
  if (m == 1L) {
    return(results)
  }
  means <- rowsum(results, observed_rows(sample)) / m
  rownames(means) <- one_imputation(sample, 1L)$row_names
  if (is.matrix(results)) means else means[, 1L]
}

# Rubin's rules, as units for the core: the mean of the tables' own variances, and the variance
# between them. `own` has the units of one table.
imputed_units <- function(own, sample) {
  m <- count_imputations(sample)
  tables <- lapply(seq_len(m) - 1L, function(before) {
    list(
      rows = own$rows + before * (nrow(sample$values) %/% m), sizes = diff(c(0L, own$ends)),
      multipliers = own$multipliers / sqrt(m), signs = own$signs
    )
  })
  between <- between_imputations(sample)
  parts <- c(tables, list(replace(between, "sizes", list(diff(c(0L, between$ends))))))
  each <- function(field) unlist(lapply(parts, `[[`, field))
  list(
    rows = each("rows"), ends = cumsum(each("sizes")), multipliers = each("multipliers"),
    copies = own$copies, signs = each("signs")
  )
}

# All influences sum to 0, so those of one table's rows add up to its deviation from the pool.
between_imputations <- function(sample) {
  m <- count_imputations(sample)
  rows <- weighted_rows(sample)
  list(
    rows = rows, ends = seq_len(m) * (length(rows) %/% m), copies = rep(1, m), signs = rep(1, m),
    multipliers = m * row_weights(sample)$weights[rows] * sqrt((1 + 1 / m) / (m - 1))
  )
}

# Barnard and Rubin's (1999), for estimates whose variance has this `share` between imputations.
imputed_df <- function(sample, share) {
  complete <- design_df(sample)
  observed <- (complete + 1) / (complete + 3) * complete * pmax(1 - share, 0.01)
  1 / (share^2 / (count_imputations(sample) - 1) + 1 / observed)
}
