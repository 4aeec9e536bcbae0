# The notes under a table of reliabilities.

# Marks sentences about the measures that only the summary shows.
in_summary <- function(sentences) {
  if (!is.null(sentences)) stats::setNames(sentences, rep("summary", length(sentences)))
}

describe_indeterminate <- function(fit) {
  factors <- colnames(fit$loadings)[has_heywood_case(fit)]
  if (length(factors) > 0L) {
    paste0(
      "The determinacy of ", enumerate(factors), " is unknown, because the model takes ",
      enumerate(fit$heywood), " to be free of error (a Heywood case)."
    )
  }
}

describe_specific_ave <- function(fit) {
  if (is_confirmatory(fit) && !is.null(general_factor(fit))) {
    "Each AVE counts only that scale's own factor, and not the others of its items."
  }
}

describe_adjustment <- function(fit) {
  switch(fit$problem$sample$at_level %||% "total",
    total = if (!is.null(fit$adjustment)) {
      "The figures describe the items after adjusting for the covariates."
    },
    within = "The figures describe differences between the rows within a cluster.",
    between = paste(
      "The figures describe differences between the clusters' true means. Their observed means",
      "also hold noise from within, which only determinacy allows for."
    )
  )
}

# Returns notes on which measure to report. `whole` holds the measures of the total.
describe_measures <- function(fit, whole) {
  kind <- kind_of(fit)
  others <- if (kind$of_values) {
    "Figures that are not marked raw are for sums of standardised items."
  } else {
    paste0(
      "As ", kind$why_not_normal, ", the other alphas and omegas describe the ranks or the ",
      "continuous variables behind the answers, and are often higher."
    )
  }
  c(
    if (!is.na(whole$raw_omega)) {
      for_each_medium(
        paste0(
          "Report raw omega, the reliability of the plain sum of the answers",
          if (!is.null(fit$problem$sample$at_level)) " at this level", "."
        ),
        "Raw omega is the reliability of the plain sum of the answers."
      )
    } else if (!is.na(whole$raw_alpha)) {
      "Only raw alpha describes the plain sum of the answers."
    } else {
      "The plain sum's reliability needs the covariances of all the items, or their raw data."
    },
    if (is.na(whole$raw_omega) && is.na(whole$raw_alpha)) others else in_summary(others)
  )
}

# A sum whose alpha is below this is of no use as a scale, and a note says why.
least_alpha <- 0.3

describe_low_alphas <- function(fit, key, measures, moments) {
  low <- which(pmin(measures[, "alpha"], measures[, "raw_alpha"], na.rm = TRUE) < least_alpha)
  low <- low[!duplicated(t(key[, low, drop = FALSE]))] # the total may be one of the scales
  vapply(low, function(j) {
    items <- key[, j] != 0
    keyed <- moments$correlation[items, items] * tcrossprod(key[items, j])
    wrong <- rownames(key)[is_miskeyed(key[, j], moments$correlation, fit$n.obs)]
    cause <- if (length(wrong) > 0L) {
      paste(enumerate(wrong), if (length(wrong) == 1L) "runs" else "run", "against the rest")
    } else if (isTRUE(measures[j, "alpha"] >= least_alpha) && kind_of(fit)$of_values) {
      "its items differ in spread, so that a few of them make up most of the plain sum"
    } else if (isTRUE(measures[j, "alpha"] >= least_alpha)) {
      "the answers themselves correlate far less than the variables behind them"
    } else {
      paste0(
        "its ", sum(items), " items correlate at only ", fixed(mean(keyed[upper.tri(keyed)]), 2L),
        " on average"
      )
    }
    remedy <- if (length(wrong) > 0L) "Reverse each in the key." else "Do not use that sum."
    paste0("The alpha of ", colnames(key)[[j]], " is low because ", cause, ". ", remedy)
  }, "", USE.NAMES = FALSE)
}
