# A covariate with many levels, which the model matrix holds as one column of level numbers.
# sigma-adjustment.R absorbs it by subtracting the means of its levels.

# Returns the name of the factor to absorb as fixed effects, or NULL. Dummy columns cost time in the
# cube of their number. So of the covariates with over 50 levels and in no interaction, the one with
# the most stays a single column of level numbers, with a name such as "(2000 levels)".
absorbable <- function(terms, levels, name) {
  counts <- lengths(levels)[name == "covariates"]
  alone <- function(variable) identical(attr(terms, "order")[terms_with(terms, variable)], 1L)
  Find(alone, names(sort(counts[counts > 50L], decreasing = TRUE)))
}

# Tells which terms of a model contain `variable`.
terms_with <- function(terms, variable) {
  factors <- attr(terms, "factors")
  if (is.matrix(factors)) factors[match(variable, names(attr(terms, "dataClasses"))), ] > 0
}

# Other columns are named after the user's text, which may be in any encoding.
is_level_column <- function(covariates) {
  grepl("^\\([0-9]+ levels\\)$", colnames(covariates), useBytes = TRUE)
}

level_numbers <- function(covariates) covariates[, is_level_column(covariates)]

count_levels <- function(covariates) {
  sum(as.integer(gsub("\\D", "", colnames(covariates)[is_level_column(covariates)])))
}

# Returns the covariates with dummy columns in place of an absorbed factor. FIML needs dummies to
# estimate the levels' means along with the model, and sparse data need them to stay sparse.
with_dummies <- function(covariates) {
  if (count_levels(covariates) == 0L) {
    return(covariates)
  }
  dummies <- outer(level_numbers(covariates), 2:count_levels(covariates), "==")
  cbind(dummies, covariates[, !is_level_column(covariates), drop = FALSE]) + 0
}

sums_by_level <- function(x, covariates) {
  level <- level_numbers(covariates)
  sums <- matrix(0, count_levels(covariates), ncol(x))
  sums[unique(level), ] <- rowsum(x, level, reorder = FALSE)
  sums
}

# A level without weight has means of 0.
means_by_level <- function(x, covariates, weights) {
  totals <- sums_by_level(cbind(weights), covariates)[, 1L]
  sums_by_level(x * weights, covariates) / replace(totals, totals == 0, 1)
}
