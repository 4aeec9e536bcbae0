# The kinds for polychoric correlations, alone or mixed with polyserial and Pearson correlations.

ordinal_kind <- function(name) {
  new_kind(
    label = if (name == "mixed") "Mixed correlations" else "Polychoric correlations",
    why_not_normal = paste("the correlations are", name), definite = FALSE, of_values = FALSE,
    settle = choose_ordinal, estimate = estimate_ordinal,
    influence = function(fit) {
      paired_columns(fit$problem$sample, ordinal_scales(fit$problem$sample, fit$problem$options))
    }
  )
}

ordinal_scales <- function(sample, options) {
  ordinal <- options$cor == "polychoric" | sample$variables %in% options$ordinal
  ifelse(ordinal, "ordinal", "interval")
}

# Returns the options with the `ordinal` columns of a mixed matrix, so that resamples use the same.
choose_ordinal <- function(sample, options) {
  profile <- core_profile(sample$values, options$threads)
  few <- profile$distinct <= most_categories
  if (options$cor == "polychoric" && !all(few)) {
    abort(
      "column", columns_that(sample$variables[!few], "has", "have"), " more than ", most_categories,
      ' distinct values, too many for polychoric correlations. Use cor = "mixed".'
    )
  }
  if (options$cor == "mixed" && is.null(options$ordinal)) {
    declared <- sample$variables %in% names(sample$levels)
    options$ordinal <- sample$variables[few & (declared | profile$whole == 1)]
    inform("input", describe_ordinal(options$ordinal, length(few), quote_names))
  }
  options
}

describe_ordinal <- function(ordinal, p, list_names) {
  if (length(ordinal) %in% c(0L, p)) {
    return(paste(if (length(ordinal) == p) "Every" else "No", "column is taken as ordinal."))
  }
  paste0("Taken as ordinal: ", list_names(ordinal), "; the rest as continuous.")
}

estimate_ordinal <- function(sample, margins, options) {
  variables <- sample$variables
  pairs <- estimate_pairs(sample, ordinal_scales(sample, options), options)
  thresholds <- stats::setNames(pairs$thresholds, variables)

  varied <- 1 - pairs$commonest
  rare <- varied < 0.02 & varied * margins$observed * margins$n < 4.5
  unknown <- outer(rare, rare, "|") & diag(length(rare)) == 0
  rare <- if (any(rare)) variables[rare]
  extreme <- pairs$extreme == 1 & !unknown
  findings <- c(rare_findings(rare), empty_cell_findings(extreme, pairs$correlation, variables))
  pairs_estimate(
    replace(pairs$correlation, unknown, 0), sample, options,
    thresholds[lengths(thresholds) > 0L],
    list(rare = rare, empty_cells = any(extreme), findings = findings)
  )
}

category_shares <- function(thresholds) {
  below <- stats::pnorm(as.double(thresholds))
  c(below, 1) - c(0, below)
}

rare_findings <- function(rare) {
  if (length(rare) > 0L) {
    finding(
      "sparse", columns_that(rare, "has", "have"), " the same answer in all but 4 rows or fewer, ",
      "which is too little to estimate a correlation. Such correlations are set to 0. ",
      "Leave such columns out.",
      doubt = paste("the correlations of", enumerate(rare, 6L), "are set to 0, as they hardly vary")
    )
  }
}

# In a long questionnaire a few tables have an empty cell by chance. That matters only if the
# correlation is strong, or if an item's loadings rest on a good share of such correlations.
empty_cell_findings <- function(extreme, correlation, variables) {
  affected <- colSums(extreme) >= (length(variables) - 1) / 10
  extreme <- extreme & (outer(affected, affected, "|") | abs(correlation) > 0.7)
  if (any(extreme)) {
    pairs <- upper_pairs(extreme)
    count <- count_of(nrow(pairs), "correlation")
    finding(
      "sparse", "The two-way tables of ", name_pairs(pairs, variables), " have empty cells that ",
      "allow a perfect correlation. The data give such a correlation its sign but hardly its ",
      "size. Leave out one of each pair.",
      doubt = paste(count, "from tables with empty cells may be far off")
    )
  }
}

# Returns the share of each latent response's variance that its categories explain; 1 if continuous.
retained_variance <- function(thresholds, variables) {
  retained <- vapply(thresholds, function(cuts) {
    sum(diff(c(0, stats::dnorm(cuts), 0))^2 / category_shares(cuts))
  }, 0)[variables]
  replace(retained, is.na(retained), 1)
}
