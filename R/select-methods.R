#' Scree plot, and other displays of the number of factors
#'
#' `plot()` draws the scree plot of the parallel analysis, and a panel for each other criterion. A
#' circle marks the number that each suggests, unless that is the end of the range tried.
#'
#' @param x The result of [idfa_select()].
#' @param which Character vector. The panels to draw, from `"parallel"`, `"BIC"`, `"cv"`, `"RMSEA"`,
#'   `"AIC"`, `"MAP"` and `"objective"`.
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @inheritParams print.idfa
#' @return `as.data.frame()`, `tidy()` and, invisibly, `plot()` return the `table`. `glance()`
#'   returns one row, with `recommended`, `minor`, each criterion's number and `nobs`. `print()`
#'   returns `x`, invisibly.
#' @examples
#' choice <- idfa_select(attitude)
#' plot(choice, "parallel")
#' as.data.frame(choice)
#' glance(choice)
#' @export
print.idfa_select <- function(x, ...) print_report(x, select_report(x), ...)

#' @rdname print.idfa_select
#' @exportS3Method knitr::knit_print
knit_print.idfa_select <- function(x, ..., caption = NULL) { # nolint: object_name.
  knit_report(x, select_report(x, paper = TRUE), ..., caption = caption)
}

#' @rdname print.idfa_select
#' @export
as.data.frame.idfa_select <- function(x, ...) {
  check_dots(..., .passed = data_frame_arguments)
  open_stored(x)$table
}

#' @rdname print.idfa_select
#' @export
tidy.idfa_select <- function(x, ...) {
  check_dots(..., .unknown = "allow")
  open_stored(x)$table
}

#' @rdname print.idfa_select
#' @export
glance.idfa_select <- function(x, ...) {
  check_dots(..., .unknown = "allow")
  x <- open_stored(x)
  list2DF(c(x[c("recommended", "minor")], as.list(x$suggested), nobs = x$fits[[1L]]$n.obs))
}

criterion_labels <- c(
  test = "chi-square test", RMSEA = "RMSEA", AIC = "AIC", BIC = "BIC", cv = "cross-validation",
  parallel = "parallel analysis", MAP = "MAP", NEST = "NEST"
)

# Returns a suffix for each criterion's suggestion, such as " or more", where a number that was not
# tried might have been better. Otherwise the suffix is "".
range_caveats <- function(x) {
  suggested <- x$suggested
  tried <- range(x$table$factors)
  names <- names(suggested)
  best <- names %in% c("AIC", "BIC", "cv")
  more <- best & suggested == tried[[2L]] |
    names == "parallel" & suggested == NROW(x$parallel) |
    names == "NEST" & suggested == NROW(x$NEST)
  from_table <- !names %in% c("parallel", "MAP", "NEST")
  fewer <- from_table & suggested == tried[[1L]] & tried[[1L]] > 1L
  ends <- c("", " or more", " or fewer", " (no other was tried)")
  ends <- ends[1L + more %in% TRUE + 2L * fewer %in% TRUE]
  gapped <- any(diff(x$table$factors) > 1L) & from_table
  stats::setNames(replace(ends, gapped, " of those tried"), names)
}

select_report <- function(x, paper = FALSE) {
  x <- open_stored(x)
  table <- x$table
  fit <- x$fits[[1L]]
  value <- if (all(is.finite(table$divergence))) "divergence" else "objective"
  if (fit$method == "uls") {
    value <- "squared residuals"
    table[[value]] <- vapply(x$fits[seq_len(nrow(table))], squared_residuals, 0)
  }
  digits <- c(
    max(4L, 2L - floor(log10(max(abs(table[[value]]), 1e-8)))), # a ridge makes divergences small
    statistic = 1L, df = 0L, p.value = 3L, RMSEA = 3L, AIC = 1L, BIC = 1L, cv = 3L, heywood = 0L
  )
  names(digits)[[1L]] <- value
  digits <- digits[colSums(!is.na(table[names(digits)])) > 0]
  if (!"statistic" %in% names(digits)) digits <- digits[names(digits) != "df"]
  if (paper && length(digits) > 2L) digits <- digits[-1L]
  cells <- do.call(cbind, lapply(names(digits), function(name) {
    number_cells(as.matrix(table[name]), digits[[name]])
  }))
  rownames(cells) <- table$factors
  if ("p.value" %in% colnames(cells)) cells[, "p.value"] <- p_value_cells(table$p.value)
  heads <- c(statistic = "{chi2}", p.value = "p", cv = "Held-out", heywood = "Heywood")

  floored <- Filter(function(name) rests_on_floor(x, name), c("AIC", "BIC"))
  defined <- c(
    colSums(!is.na(table[c("p.value", "RMSEA", "AIC", "BIC", "cv")])) > 0,
    lengths(x[c("parallel", "MAP", "NEST")]) > 0L
  )
  shown <- which(defined & !names(defined) %in% floored)
  suggested <- x$suggested[shown]
  text <- ifelse(is.na(suggested), "none of these", paste0(suggested, range_caveats(x)[shown]))
  reason <- why_no_comparison(fit) %||% fit$inference$no_likelihood
  list(
    describe_recommendation(x),
    c(paste0("Number of factors for ", describe_size(fit), "."), describe_input(fit)),
    table_block(
      "Fit by number of factors", cells, c(
        if (defined[[1L]] && fit$inference$robust) "Scaled test, and robust RMSEA.",
        if (defined[[1L]] && fit$inference$robust) describe_reference(list(fit)),
        if (!all(table$converged)) {
          paste0("NOT CONVERGED: ", enumerate(table$factors[!table$converged]), ".")
        },
        if ("cv" %in% colnames(cells)) {
          in_manuscript("Held-out is a cross-validated log-likelihood.")
        },
        in_manuscript("Heywood counts the uniquenesses at their floor.")
      ),
      corner = "Factors", heads = heads
    ),
    if (length(text) > 0L) {
      table_block(
        "Suggested by each criterion",
        matrix(text, dimnames = list(criterion_labels[names(suggested)], "factors")),
        if (!any(defined[1:5])) {
          at_console(paste0("The other criteria are not defined, because ", reason, "."))
        } else if (length(floored) > 0L) {
          paste0(
            "No ", enumerate(floored, last = "or"), ": with so few rows, the floor of the ",
            "uniquenesses would decide."
          )
        }
      )
    } else {
      paste0("No criterion is defined, because ", reason, ".")
    }
  )
}

describe_recommendation <- function(x) {
  if (is.na(x$recommended)) {
    return(NULL)
  }
  minor <- x$minor
  fit <- x$fits[[as.character(x$recommended)]]
  indices <- if (!is.null(fit)) quoted_indices(fit)
  caution <- misfit_caution(x$fits, x$recommended)
  c(
    paste0(
      "Recommended: ", count_of(x$recommended, "factor"),
      if (!is.null(indices)) paste0(" (", indices, ")"), ". ", x$reason, "."
    ),
    caution,
    if (isTRUE(minor > 0L)) {
      paste0(
        "NEST also detects ", if (nzchar(range_caveats(x)[["NEST"]])) "at least ",
        count_of(minor, "smaller factor"), ".",
        if (!is.null(indices) && is.null(caution)) {
          paste(
            " In real items, shared wording and narrow facets make such factors: keep one only if",
            "theory expects it."
          )
        }
      )
    },
    if (!x$recommended %in% c(0L, x$table$factors)) {
      at_console(sprintf('The table lacks that model. It is in $fits[["%d"]].', x$recommended))
    }
  )
}

#' @rdname print.idfa_select
#' @export
plot.idfa_select <- function(x, which = c("parallel", "BIC", "cv", "RMSEA"), ...) {
  table <- open_stored(x)$table
  look <- read_look(list(...), c("col", "pch", "lty", "lwd", "xlim", "ylim"))
  panels <- c("parallel", "BIC", "cv", "RMSEA", "AIC", "MAP", "objective")
  which <- vapply(which, check_choice, "", "which", panels, USE.NAMES = FALSE)
  defined <- c(parallel = !is.null(x$parallel), MAP = !is.null(x$MAP), colSums(!is.na(table)) > 0)
  which <- if (any(defined[which])) which[defined[which]] else "objective"
  old <- graphics::par(c("mar", "mgp", if (length(which) > 1L) c("mfrow", "cex")))
  on.exit(graphics::par(old), add = TRUE, after = FALSE)
  if (length(which) > 1L) graphics::par(mfrow = c(ceiling(length(which) / 2), 2L))
  graphics::par(mar = c(3.4, 3.6, 2.4, 1), mgp = c(2.2, 0.7, 0))
  circled <- replace(x$suggested, nzchar(range_caveats(x)), NA)
  for (panel in which) {
    if (panel == "parallel") {
      plot_scree(x$parallel, circled[["parallel"]], look)
    } else if (panel == "MAP") {
      plot_criterion(x$MAP$components, x$MAP$average, circled[["MAP"]], "Components", "MAP", look)
    } else {
      titles <- c(cv = "Held-out log-likelihood", objective = "Objective")
      title <- if (panel %in% names(titles)) titles[[panel]] else panel
      plot_criterion(table$factors, table[[panel]], circled[panel], "Factors", title, look)
      if (panel %in% names(x$suggested)[grepl(" or ", range_caveats(x))]) {
        graphics::mtext("best at the end of the range", cex = 0.7, col = "grey35")
      }
      if (panel == "RMSEA") graphics::abline(h = 0.05, lty = 2L, col = series_colours[[2L]])
    }
  }
  invisible(table)
}

plot_criterion <- function(at, values, suggested, xlab, main, look, ...) {
  own <- list(type = "b", pch = 16L, col = series_colours[[1L]], xaxt = "n", ann = FALSE, bty = "l")
  do.call(graphics::plot, c(list(at, values), utils::modifyList(c(own, list(...)), look$marks)))
  labels <- list(xlab = xlab, ylab = if (!is.null(look$title[["main"]])) main)
  add_title(main, NULL, look, labels, line = 1.1)
  graphics::axis(1L, at)
  circled <- at %in% suggested
  graphics::points(at[circled], values[circled], cex = 2.4, lwd = 1.5, xpd = NA)
}

plot_scree <- function(parallel, suggested, look) {
  plot_criterion(
    parallel$component, parallel$observed, suggested, "Component", "Parallel analysis", look,
    ylim = range(0, parallel$observed, parallel$threshold)
  )
  graphics::lines(parallel$component, parallel$threshold, lty = 2L, col = series_colours[[2L]])
  graphics::legend(
    "topright", c("eigenvalues", "chance, 95%"),
    col = c(mark(look, "col", series_colours, 1L), series_colours[[2L]]), lty = 1:2,
    pch = c(mark(look, "pch", 16L, 1L), NA), bty = "n", cex = 0.85
  )
}
