# Multiple imputations. The sample stacks the m completed tables. Each row has the number of its
# `imputation`, and counts as 1 / m of an observation in `shares`. Every kind of correlation thus
# pools the tables with no special code, and only the estimates' variances need these functions.

count_imputations <- function(sample) max(sample[["imputation"]], 1L)

# Stacks `samples`, one for each imputation, which must differ only in their values.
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

# Returns, for each stacked row, the number of the original row that it completes.
observed_rows <- function(sample) {
  m <- count_imputations(sample)
  rep(seq_len(nrow(sample$values) / m), m)
}

# Returns the sample as it was before imputation, with NA wherever the completed tables differ.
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

# Averages `results`, which have an entry or a row for each stacked row, over the imputations.
averaged_over_imputations <- function(results, sample) {
  m <- count_imputations(sample)
  if (m == 1L) {
    return(results)
  }
  means <- rowsum(results, observed_rows(sample)) / m
  rownames(means) <- one_imputation(sample, 1L)$row_names
  if (is.matrix(results)) means else means[, 1L]
}

# Expresses Rubin's rules in the form that sampling_units() returns: the mean variance within the
# tables, plus the variance between them. `own` is sampling_units() of one table.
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

# Returns the units for Rubin's between-imputation variance, (1 + 1 / m) B. Each table is a unit: as
# all influences sum to 0, those of its rows add up to its deviation from the pooled estimate.
between_imputations <- function(sample) {
  m <- count_imputations(sample)
  rows <- weighted_rows(sample)
  list(
    rows = rows, ends = seq_len(m) * (length(rows) %/% m), copies = rep(1, m), signs = rep(1, m),
    multipliers = m * row_weights(sample)$weights[rows] * sqrt((1 + 1 / m) / (m - 1))
  )
}

# Returns the degrees of freedom of Barnard and Rubin (1999). `share` is the fraction of each
# estimate's variance that lies between imputations.
imputed_df <- function(sample, share) {
  complete <- design_df(sample)
  observed <- (complete + 1) / (complete + 3) * complete * pmax(1 - share, 0.01)
  1 / (share^2 / (count_imputations(sample) - 1) + 1 / observed)
}
