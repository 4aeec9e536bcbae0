#' Print the table of loadings
#'
#' Prints the analysis that was chosen, the loadings, the factors' correlations and the test of fit.
#' If the factors are over 8, or too many for the console, each one's items are listed instead.
#'
#' @section Tables for a manuscript:
#' In R Markdown, idfa's results appear as tables in HTML, Word and PDF, with main loadings in bold
#' and a note below. To set their arguments, call
#' `knitr::knit_print(fit, sort = TRUE, caption = "...")`. For your own layout,
#' [as.data.frame()][tidy.idfa] gives the numbers.
#'
#' @param x An [idfa()] fit.
#' @param digits Whole number. Decimal places.
#' @param cutoff Number. Smaller absolute loadings are left blank.
#' @param sort Logical. Whether to group the variables by their main factor.
#' @param max_variables Whole number, `Inf` or `NULL`. The most variables to show, by highest
#'   loading: by default all of up to 100 (500 in R Markdown), and otherwise 20 (50).
#' @param caption Character vector or `NULL`. The tables' captions in R Markdown; `NA` keeps a
#'   default.
#' @param ... Ignored, with a warning.
#' @return `x`, invisibly.
#' @examples
#' print(idfa(covmat = Harman74.cor, factors = 4), digits = 2, cutoff = 0.3, sort = TRUE)
#' @export
print.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, max_variables = NULL, ...) {
  p <- length(x$D)
  count <- if (x$factors > most_columns && p <= 200L) p else max(short_table(p), x$factors)
  style <- read_style(digits, cutoff, sort, max_variables %||% count)
  style$brief <- style$surrogates <- is.null(max_variables)
  print_report(x, fit_report(x, style), ...)
}

#' @rdname print.idfa
#' @exportS3Method knitr::knit_print
knit_print.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, # nolint: object_name.
                            max_variables = NULL, ..., caption = NULL) {
  count <- max_variables %||% long_table(length(x$D))
  style <- read_style(digits, cutoff, sort, count, manuscript = TRUE)
  style$surrogates <- is.null(max_variables)
  knit_report(x, fit_report(x, style), ..., caption = caption)
}

read_style <- function(digits, cutoff, sort, max_variables, manuscript = FALSE) {
  list(
    digits = check_digits(digits), cutoff = check_number(cutoff, "cutoff"),
    sort = check_flag(sort, "sort"), max_variables = check_max_variables(max_variables),
    manuscript = manuscript, width = if (manuscript) Inf else getOption("width"), brief = FALSE
  )
}

fit_report <- function(fit, style) {
  fit <- open_stored(fit)
  columns <- cbind(Uniqueness = fit$uniquenesses)
  wide <- length(fit$D) > wide_limits$variables
  if (!is.null(fit$problem$source$protect) && wide && isTRUE(style$surrogates)) {
    return(under_header(fit_header(fit), list(surrogates_block(fit, style$digits)), style))
  }
  blocks <- under_header(fit_header(fit), loadings_blocks(fit, style, columns), style)
  test <- c(statistic = unname(fit$STATISTIC), df = fit$dof, p_value = unname(fit$PVAL))
  test <- describe_test(test, fit$inference$no_test, fit$inference$robust, fit)
  indices <- if (is_confirmatory(fit)) fit_indices(fit, fit$inference)
  c(blocks, test_blocks(test, indices, style))
}

# With `protect` and very many variables, such as genes, the loadings tell little. The report shows
# the surrogate variables instead.
surrogates_block <- function(fit, digits) {
  associations <- surrogate_associations(fit)
  proportions <- fit$explained_variance / length(fit$D)
  cells <- cbind(Proportion = proportions, Association = associations$each)
  protected <- enumerate(fit$problem$source$protect$needs)
  table_block("Surrogate variables", number_cells(cells, digits), c(
    paste0(
      "Proportion is the share of the adjusted variance that each explains, and Association its ",
      "multiple correlation with ", protected, "."
    ),
    describe_entangled(associations$joint, protected),
    at_console("predict() gives the surrogate variables, and summary() shows the loadings.")
  ), corner = "Factor")
}

# The `header` goes before the blocks at the console, and in the first table's note in a manuscript.
under_header <- function(header, blocks, style) {
  if (!style$manuscript) {
    return(c(list(header), blocks))
  }
  blocks[[1L]]$note <- c(header, blocks[[1L]]$note)
  blocks
}

fit_header <- function(fit, robust = fit$inference$robust) {
  value <- if (fit$method == "uls") {
    paste("a sum of squared residuals of", significant(round(squared_residuals(fit), 10L), 4L))
  } else if (is.finite(fit$divergence)) {
    paste("divergence", if (fit$divergence < 1e-12) 0 else significant(fit$divergence, 7L))
  } else {
    paste("objective", significant(fit$objective, 9L))
  }
  c(
    paste0(
      if (is_confirmatory(fit)) "Confirmatory factor" else "Factor", " model with ",
      count_of(without_criteria(fit)$factors, "factor"), " for ", describe_size(fit), "."
    ),
    describe_input(fit, robust), describe_small_study(fit),
    at_console(paste0(
      if (fit$converged) "Converged" else "NOT CONVERGED", " after ",
      count_of(fit$iterations, "iteration"), ", at ", value, "."
    )),
    if (fit$method == "mle") in_manuscript("Maximum-likelihood estimates."),
    if (!fit$converged) in_manuscript("NOT CONVERGED."),
    at_console(describe_optima(fit$optima)),
    describe_heywood(fit), describe_hypothesis(fit)
  )
}

describe_size <- function(fit) {
  adjusted <- !is.null(fit$adjustment)
  n <- if (adjusted) row_weights(fit$problem$sample)$n else fit$n.obs
  paste0(
    enumerate(c(count_of(length(fit$D), "variable"), if (!is.na(n)) count_of(n, "observation"))),
    if (adjusted) paste0(", which count as ", big_number(fit$n.obs), " after the adjustment")
  )
}

# Says in one sentence which analysis was chosen.
describe_analysis <- function(fit, robust) {
  inference <- if (!is.null(fit$STATISTIC) || is.null(fit$inference$no_errors)) {
    if (robust) "robust inference" else "inference assumes normal data"
  }
  features <- features_of(fit$problem)
  correlations <- paste0(kind_of(fit)$label, if ("pairwise" %in% features) ", pairwise")
  paste0(paste(c(correlations, inference), collapse = "; "), ".")
}

describe_input <- function(fit, robust = fit$inference$robust) {
  source <- fit$problem$source
  ordinal <- fit$problem$options$ordinal
  smoothed <- fit$problem$estimate$notes$smoothed
  sentences <- c(
    describe_analysis(fit, robust),
    if (!is.null(ordinal)) describe_ordinal(ordinal, length(fit$D), enumerate),
    describe_ridge(fit$ridge),
    describe_design(fit$problem$sample),
    describe_regressors(source),
    if (!is.null(source$dropped)) describe_dropped(source$dropped),
    if (!is.null(smoothed)) describe_smoothing(smoothed)
  )
  c(
    paste(sentences, collapse = " "),
    if (!is.null(source$covariates) && is.null(source$protect)) {
      at_console("Variables whose effects you will test belong in `protect` instead.")
    },
    describe_doubts(fit$doubts), describe_mixture(fit)
  )
}

# Where clusters differ much, the rows' correlations mix the within- and between-cluster structures.
describe_mixture <- function(fit) {
  share <- mean(fit$icc %||% 0, na.rm = TRUE)
  if (share > 0.15 && is.null(fit$problem$sample$at_level)) {
    c(
      paste0(
        "Of the variance, ", round(100 * share), "% lies between clusters, and this fit mixes the ",
        "two levels."
      ),
      if (is.null(fit$adjustment) && is_only_clustered(fit$problem$sample)) {
        at_console('To fit each, set level = "within" or "between".')
      }
    )
  }
}

describe_regressors <- function(source) {
  c(
    if (!is.null(source$covariates)) {
      paste0("Adjusted for ", enumerate(describe_terms(source$covariates)), ".")
    },
    if (!is.null(source$protect)) {
      paste0(
        "Protecting ", enumerate(describe_terms(source$protect)), ": the scores are surrogate ",
        "variables, valid if most variables are unaffected."
      )
    }
  )
}

describe_ridge <- function(ridge) {
  if (ridge == Inf) "Unweighted least squares." else if (ridge > 0) paste0("Ridge of ", ridge, ".")
}

describe_doubts <- function(doubts) sprintf("CAUTION: %s.", doubts)

describe_optima <- function(optima) {
  found <- sum(optima$converged) # a run that was cut short has not reached an optimum
  if (found > 1L) {
    paste0(
      "Best of ", found, " local optima, reached from ", optima$count[[1L]], " of ",
      sum(optima$count), " starts (see $optima)."
    )
  }
}

describe_heywood <- function(fit) {
  if (length(fit$heywood) > 0L) {
    moved <- any(abs(fit$uniquenesses[fit$heywood] - fit$floor) > 5e-4) # see implied_variances()
    paste0(
      "Heywood case: uniqueness ", if (fit$floor > 0) paste("at its floor of", fit$floor) else "0",
      if (moved) " of the observed variance", " for ",
      enumerate(shorten(fit$heywood, longest_label), 6L), "."
    )
  }
}

# `test` has a statistic, df and p_value, unless it is `untested` for the reason given.
describe_test <- function(test, untested, robust, fit) {
  if (!is.null(untested)) {
    scalable <- !robust && !is.null(fit$problem$sample) &&
      is.null(inference_of(fit, TRUE)$no_test)
    remedy <- if (scalable) " For a scaled test, use robust = TRUE."
    return(at_console(paste0("No test of fit, because ", untested, ".", remedy)))
  }
  text <- do.call(describe_chi_square, as.list(test[c("statistic", "df", "p_value")]))
  text <- paste0(if (robust) "Scaled test" else "Test", " of fit: ", text, ".")
  c(text, if (robust) describe_reference(list(fit)))
}

describe_reference <- function(fits) {
  if (any(vapply(fits, function(fit) has_dominant_units(fit$problem$sample), NA))) {
    "The test of fit is calibrated on samples simulated from the model, with this uneven design."
  }
}

describe_chi_square <- function(statistic, df, p_value) {
  paste0(
    "chi-square ", fixed(statistic, 2L), " on ", big_number(df), " df, ", format_p_value(p_value)
  )
}
