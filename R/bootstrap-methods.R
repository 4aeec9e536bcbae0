# Intervals, reports and plots for the result of idfa_bootstrap().

#' @rdname idfa_bootstrap
#' @export
confint.idfa_bootstrap <- function(object, parm, level = 0.95, ..., method = "corrected") {
  check_dots(...)
  check_choice(method, "method", "corrected")
  table <- bootstrap_table(open_stored(object), level)
  interval_matrix(table, if (!missing(parm)) parm, level)
}

#' Print, plot and tidy bootstrap intervals
#'
#' `print()` and `plot()` show the loadings with their bias-corrected intervals, and `tidy()` lists
#' every parameter with the columns of [tidy.idfa()]. With more than 8 factors, only each variable's
#' main loading is shown.
#'
#' @param x The result of [idfa_bootstrap()].
#' @param level,conf.level Number between 0 and 1. The confidence level.
#' @inheritParams idfa_bootstrap
#' @param digits Whole number. Decimal places.
#' @param max_variables Whole number, `Inf` or `NULL`. The most variables to show, by highest
#'   loading.
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @inheritParams print.idfa
#' @return `tidy()` returns a data frame with a row per parameter. Invisibly, `plot()` returns the
#'   rows drawn, and `print()` returns `x`.
#' @examples
#' boot <- idfa_bootstrap(idfa(covmat = ability.cov, factors = 2), replicates = 100, seed = 1)
#' plot(boot)
#' head(tidy(boot))
#' @export
print.idfa_bootstrap <- function(x, level = 0.95, digits = 2L, max_variables = NULL, ...) {
  count <- max_variables %||% short_table(length(x$fit$D))
  print_report(x, bootstrap_report(x, level, digits, count), ...)
}

#' @rdname print.idfa_bootstrap
#' @exportS3Method knitr::knit_print
knit_print.idfa_bootstrap <- function(x, level = 0.95, digits = 2L, # nolint: object_name.
                                      max_variables = NULL, ..., caption = NULL) {
  count <- max_variables %||% long_table(length(x$fit$D))
  knit_report(x, bootstrap_report(x, level, digits, count), ..., caption = caption)
}

#' @rdname print.idfa_bootstrap
#' @export
tidy.idfa_bootstrap <- function(x, conf.level = 0.95, ..., # nolint: object_name.
                                method = "corrected") {
  check_dots(..., .unknown = "allow")
  check_choice(method, "method", "corrected")
  bootstrap_table(open_stored(x), conf.level)
}

bootstrap_table <- function(boot, level, terms = seq_len(ncol(boot$estimates))) {
  level <- check_level(level, "level")
  estimate <- parameter_values(boot$fit)[terms]
  replicates <- unname(boot$estimates[, terms, drop = FALSE])
  error <- apply(replicates, 2L, stats::sd)
  limits <- corrected_limits(estimate, replicates, level, replicate_centres(boot)[terms])
  within_range(boot$fit, cbind(
    parameter_labels(boot$fit)[terms, ],
    estimate = estimate, std.error = error, conf.low = limits[, 1L], conf.high = limits[, 2L]
  ))
}

# Returns the values to subtract from the replicates' means to get the bias. They are the estimates,
# except for the factors' correlations, whose replicates show only a part of their bias.
replicate_centres <- function(boot) {
  estimate <- parameter_values(boot$fit)
  terms <- biased_terms(boot$fit)
  means <- colMeans(boot$estimates[, terms, drop = FALSE])
  replace(estimate, terms, means - bias_from_shift(estimate[terms], means - estimate[terms]))
}

# Whether the loadings are listed one to a row, as they are if many or most would be empty.
is_listed <- function(fit) fit$factors > most_columns || is_confirmatory(fit)

loadings_title <- function(fit) {
  if (is_listed(fit) && !is_confirmatory(fit)) "Main loadings" else "Loadings"
}

# Returns grouped_variables(). A confirmatory model's have a row for each of their loadings.
listed_variables <- function(fit, count) {
  grouped <- grouped_variables(fit, check_max_variables(count))
  if (is_confirmatory(fit)) {
    grouped <- which(free_loadings(fit) & seq_along(fit$D) %in% grouped[, "row"], arr.ind = TRUE)
  }
  `dimnames<-`(grouped, list(NULL, c("row", "factor")))
}

# Returns bootstrap_table() for the loadings of the `grouped` variables: on every factor, ordered by
# factor, or only on the one given if they are listed.
loading_intervals <- function(boot, level, grouped) {
  positions <- array(cumsum(free_loadings(boot$fit)), dim(boot$fit$loadings))
  shown <- if (is_listed(boot$fit)) positions[grouped] else positions[grouped[, "row"], ]
  bootstrap_table(boot, level, terms = as.vector(shown))
}

bootstrap_report <- function(boot, level, digits, max_variables) {
  fit <- open_stored(boot)$fit
  digits <- check_digits(digits)
  listed <- is_listed(fit)
  grouped <- listed_variables(fit, max_variables)
  if (!listed) grouped <- grouped[order(grouped[, "row"]), , drop = FALSE]
  cells <- function(table) interval_cells(table$estimate, table$conf.low, table$conf.high, digits)
  intervals <- paste0(" with ", 100 * level, "% bias-corrected intervals")
  table <- loading_intervals(boot, level, grouped)
  loadings <- matrix(c(if (listed) table$factor, cells(table)), nrow(grouped))
  dimnames(loadings) <- list(
    display_names(fit)[grouped[, "row"]], if (listed) c("Factor", "Loading") else colnames(fit$Phi)
  )
  terms <- which(!parameter_labels(fit)$type %in% c("loading", "uniqueness"))
  correlations <- if (length(terms) > 0L) {
    table <- bootstrap_table(boot, level, terms = terms)
    if (fit$factors > most_columns) table <- utils::head(table[order(-abs(table$estimate)), ], 10L)
    table_block(
      paste0(if (is.null(fit$correlated)) phi_title(fit) else "Correlations", intervals),
      matrix(cells(table), dimnames = list(table$term, "Estimate")),
      describe_shown(nrow(table), length(terms), "confint()", "pair")
    )
  }
  drawn <- "drawn from the fitted model"
  if (boot$type == "rows") drawn <- describe_resampling(fit$problem$sample)
  list(
    c(
      paste0("Bootstrap of ", count_of(boot$replicates, "replicate"), ", ", drawn, "."),
      describe_ridge(fit$ridge),
      paste0("Failed and left out: ", boot$failed, ". Heywood cases, kept: ", boot$heywood, ".")
    ),
    table_block(
      paste0(loadings_title(fit), intervals), loadings,
      c(
        in_manuscript("Each item's main loading is in bold."),
        describe_shown(nrow(grouped), length(fit$D), "confint()")
      ),
      bold = cbind(FALSE, col(loadings) == if (listed) 2L else grouped[, "factor"]), corner = "Item"
    ),
    correlations
  )
}

#' @rdname print.idfa_bootstrap
#' @export
plot.idfa_bootstrap <- function(x, level = 0.95, max_variables = NULL, ...) {
  fit <- open_stored(x)$fit
  look <- read_look(list(...), c("col", "pch"))
  listed <- is_listed(fit)
  grouped <- listed_variables(fit, max_variables %||% if (listed) 150L else 40L)
  table <- loading_intervals(x, level, grouped)
  labels <- display_names(fit)[grouped[, "row"]]
  layout <- open_rows(labels, panels = if (!listed) 1L, heads = if (!listed) colnames(fit$Phi))
  on.exit(graphics::par(layout$old), add = TRUE, after = FALSE)

  # Each factor has a column of its own or, if there are many factors, a band of rows.
  reach <- 1.15 * max(1, abs(table$conf.low), abs(table$conf.high))
  first <- !duplicated(grouped[, "factor"])
  strips <- if (listed) {
    open_strips(layout, 1L, reach, ifelse(cumsum(first) %% 2L == 1L, "grey93", NA))
  } else {
    open_strips(layout, fit$factors, reach)
  }
  at <- strips$at
  y <- strips$y
  colour <- mark(look, "col", series_colours, 1L)
  colour <- ifelse(table$conf.low > 0 | table$conf.high < 0, colour, "grey55")
  graphics::segments(at(table$conf.low), y, at(table$conf.high), col = colour, lwd = 1.5)
  graphics::points(at(table$estimate), y, pch = mark(look, "pch", 16L, 1L), cex = 0.6, col = colour)
  if (listed) {
    cex <- 0.9 * layout$cex
    names <- wrapped_labels(table$factor[first], 0.4 * strips$width, cex)
    cex <- cex * min(1, 0.45 * strips$width / label_extent(names, cex)[["width"]])
    side <- ifelse(table$estimate > 0, -0.55, 0.55) * reach # away from the interval
    graphics::text(at(side)[first], y[first] - 0.3, names, adj = c(0.5, 1), cex = cex, font = 2L)
  } else {
    label_factors(unique(at(0)), strips$width, colnames(fit$Phi))
  }
  add_title(
    paste0(loadings_title(fit), " with ", 100 * level, "% bootstrap intervals"),
    c("Grey intervals include 0", describe_part(labels, fit$loadings)), look,
    line = 1.8 + layout$raised
  )
  invisible(table)
}
