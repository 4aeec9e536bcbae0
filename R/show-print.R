#' Print a fit
#'
#' Prints one screen: how the fit went, the loadings, and the test of fit. In R Markdown a fit and
#' its summary appear as tables in HTML, Word and PDF; to change their arguments there, call
#' `knitr::knit_print(fit, sort = TRUE)`. In knitr's other formats, such as `.Rnw`, they print as at
#' the console.
#'
#' @param x An [idfa()] fit.
#' @param digits Whole number. Decimal places.
#' @param cutoff Number. Loadings smaller than this are left blank.
#' @param sort Logical. Whether to group the variables by the factor they load on, as in
#'   [print.loadings()][stats::loadings].
#' @param max_variables Whole number, `Inf`, or `NULL` for what fits one screen. Of more variables
#'   than this, those with the highest loadings on each factor are shown.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examples
#' print(idfa(covmat = Harman74.cor, factors = 4), digits = 2, cutoff = 0.3, sort = TRUE)
#' @export
print.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, max_variables = NULL, ...) {
  brief <- is.null(max_variables)
  layout <- read_layout(
    digits, cutoff, sort, max_variables %||% if (length(x$D) > 30L) 20L else 30L
  )
  if (brief) layout$width <- getOption("width")
  print_report(fit_report(x, layout))
  invisible(x)
}

#' @rdname print.idfa
#' @exportS3Method knitr::knit_print
knit_print.idfa <- function(x, digits = 3L, cutoff = 0.1, sort = FALSE, # nolint: object_name.
                            max_variables = NULL, ...) {
  knit_report(
    fit_report(x, read_layout(digits, cutoff, sort, max_variables %||% long_table(x))),
    print(x, digits, cutoff, sort, max_variables)
  )
}

# How many variables to show where one screen is no limit.
long_table <- function(fit) if (length(fit$D) > 200L) 50L else Inf

read_layout <- function(digits, cutoff, sort, max_variables) {
  list(
    digits = check_digits(digits), cutoff = check_number(cutoff, "cutoff"),
    sort = check_flag(sort, "sort"), max_variables = check_max_variables(max_variables), width = Inf
  )
}

check_max_variables <- function(x) if (identical(x, Inf)) x else check_whole(x, "max_variables")

fit_report <- function(fit, layout) {
  fit <- check_fit(fit)
  columns <- cbind(Uniqueness = fit$uniquenesses)
  c(list(fit_header(fit)), loadings_blocks(fit, layout, columns), list(describe_test(fit)))
}

fit_header <- function(fit) {
  value <- if (is.finite(fit$divergence)) {
    paste("divergence", if (fit$divergence < 1e-12) 0 else significant(fit$divergence, 7L))
  } else {
    paste("objective", significant(fit$objective, 9L))
  }
  c(
    paste0("Factor model with ", count_of(fit$factors, "factor"), " for ", describe_size(fit), "."),
    describe_input(fit),
    paste0(
      if (fit$converged) "Converged" else "NOT CONVERGED", " after ",
      count_of(fit$iterations, "iteration"), ", at ", value, "."
    ),
    describe_optima(fit$optima),
    describe_heywood(fit)
  )
}

describe_size <- function(fit) {
  enumerate(c(
    count_of(length(fit$D), "variable"), if (!is.na(fit$n.obs)) count_of(fit$n.obs, "observation")
  ))
}

describe_input <- function(fit) {
  input <- fit$input
  ordinal <- input$options$ordinal
  clusters <- count_clusters(fit$data)
  sentences <- c(
    kind_of(fit)$label,
    if (!is.null(ordinal)) describe_ordinal(ordinal, length(fit$D), enumerate),
    if (input$options$missing == "pairwise") "Pairwise deletion.",
    if (has_sampling_weights(fit$data)) "Sampling weights.",
    if (!is.null(clusters)) paste0("Rows in ", count_of(clusters, "cluster"), "."),
    if (!is.null(input$covariates)) paste0("Adjusted for ", enumerate(input$covariates$needs), "."),
    if (!is.null(input$dropped)) describe_dropped(input$dropped),
    if (!is.null(input$smoothed)) describe_smoothing(input$smoothed)
  )
  c(
    if (length(sentences) > 0L) paste(sentences, collapse = " "),
    sprintf("CAUTION: %s.", input$doubts)
  )
}

describe_optima <- function(optima) {
  if (nrow(optima) > 1L) {
    paste0(
      "Best of ", nrow(optima), " local optima, reached from ", optima$count[[1L]], " of ",
      sum(optima$count), " starts (see $optima)."
    )
  }
}

describe_heywood <- function(fit) {
  if (length(fit$heywood) > 0L) {
    floor <- fit$input$floor
    paste0(
      "Heywood case: uniqueness ", if (floor > 0) paste("at its floor of", floor) else "0", " for ",
      enumerate(shorten(fit$heywood, longest_label), 6L), "."
    )
  }
}

describe_test <- function(fit) {
  if (!is.null(fit$STATISTIC)) {
    return(paste0(
      "Test of fit: ", describe_chi_square(fit$STATISTIC, fit$dof, fit$PVAL), "."
    ))
  }
  reason <- if (fit$dof > 0) why_no_test(fit) else paste("the degrees of freedom are", fit$dof)
  scalable <- identical(reason, fit$input$withheld) && is.null(why_no_influence(fit))
  paste0("No test of fit, because ", reason, ".", if (scalable) " summary() has a scaled one.")
}

describe_chi_square <- function(statistic, df, p_value) {
  paste0(
    "chi-square ", fixed(statistic, 2L), " on ", big_number(df), " df, ", format_p_value(p_value)
  )
}

# The rows of the `count` variables that best show each factor, in their own order.
top_variables <- function(loadings, count) {
  if (nrow(loadings) <= count) {
    return(seq_len(nrow(loadings)))
  }
  best <- apply(abs(loadings), 2L, function(size) order(-size)[seq_len(count)])
  sort(unique(as.vector(t(best)))[seq_len(count)])
}

main_factor <- function(loadings) max.col(abs(loadings), "first")

# The table of loadings, with `columns` beside them, and that of any factor correlations.
loadings_blocks <- function(fit, layout, columns) {
  p <- length(fit$D)
  digits <- layout$digits
  label <- min(max(nchar(names(fit$D), "width"), 14L), longest_label)
  room <- layout$width - label - sum(nchar(colnames(columns)) + 1L)
  names <- colnames(fit$loadings)
  if (sum(pmax(nchar(names), digits + 3L) + 1L) > room) names <- sub("Factor", "F", names)
  factors <- seq_len(max(1L, min(fit$factors, room %/% (digits + 4L))))

  loadings <- unclass(fit$loadings)[, factors, drop = FALSE]
  rows <- top_variables(loadings, layout$max_variables)
  if (layout$sort || length(rows) < p) {
    shown <- loadings[rows, , drop = FALSE]
    clear <- apply(abs(shown), 1L, max) >= 0.5 | length(rows) < p
    rows <- rows[order(ifelse(clear, main_factor(shown), Inf))]
  }
  loadings[abs(loadings) < layout$cutoff] <- NA
  share <- fit$explained_variance / p
  totals <- rbind(
    Variance = fit$explained_variance, Proportion = share, Cumulative = cumsum(share)
  )[seq_len(2L + (fit$factors > 1L)), factors, drop = FALSE]
  table <- rbind(
    cbind(loadings, columns)[rows, , drop = FALSE], NA,
    cbind(totals, matrix(NA, nrow(totals), ncol(columns)))
  )
  colnames(table)[factors] <- names[factors]

  part <- c(
    if (length(rows) < p) paste("the top", length(rows), "of", count_of(p, "variable")),
    if (length(factors) < fit$factors) paste(length(factors), "of", fit$factors, "factors")
  )
  note <- if (!is.null(part)) paste0("Showing ", enumerate(part), "; $loadings has all.")
  rotation <- if (fit$factors > 1L) paste0(" (", describe_rotation(fit$rotation), ")")
  phi <- replace(fit$Phi, upper.tri(fit$Phi), NA)
  dimnames(phi) <- list(names, names)
  list(
    table_block(paste0("Loadings", rotation), number_cells(table, digits), note),
    if (fit$rotation$oblique) {
      table_block(phi_title(fit), number_cells(phi[factors, factors, drop = FALSE], digits))
    }
  )
}

phi_title <- function(fit) paste0("Factor ", phi_type(fit), "s")
