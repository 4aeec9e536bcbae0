#' Print and plot the tests of measurement invariance
#'
#' `print()` shows the tests, the items that differ most, the common loadings, and the factor
#' variances and means of each group. If a model is rejected, it gives the `free` argument that
#' releases the worst item. `anova()` gives the tests alone.
#'
#' @param x The result of [idfa_groups()].
#' @param type String. `"loadings"` draws the separate fits' loadings, with a symbol for each of up
#'   to six groups. `"means"` draws the factor means and their intervals, sorted.
#' @param model String or `NULL`. The model whose parameters `tidy()` returns, in place of the
#'   tests: see [summary.idfa_groups()].
#' @param digits Whole number. Decimal places.
#' @param cutoff Number. Loadings smaller than this are left blank.
#' @inheritParams print.idfa
#' @inheritParams confint.idfa
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @return `print()` returns `x`, invisibly. `tidy()` returns its `table` or, for a `model`, a data
#'   frame of `term`, `type`, `group`, `variable`, `factor` and `estimate`. `plot()` invisibly
#'   returns what it drew, as a data frame of `group`, `factor` and `estimate`. Loadings also have
#'   `variable`, and means have `conf.low`, `conf.high` and `freed`.
#' @examples
#' comparison <- idfa_groups(iris, 1, group = Species)
#' plot(comparison)
#' plot(comparison, type = "means")
#' tidy(comparison, model = "scalar")
#' @export
print.idfa_groups <- function(x, digits = 2L, cutoff = 0.1, max_variables = NULL, ...) {
  count <- max_variables %||% short_table(length(first_fit(x)$D))
  print_report(x, groups_report(x, read_style(digits, cutoff, TRUE, count)), ...)
}

#' @rdname print.idfa_groups
#' @exportS3Method knitr::knit_print
knit_print.idfa_groups <- function(x, digits = 2L, cutoff = 0.1, # nolint: object_name.
                                   max_variables = NULL, ..., caption = NULL) {
  count <- max_variables %||% long_table(length(first_fit(x)$D))
  style <- read_style(digits, cutoff, TRUE, count, manuscript = TRUE)
  knit_report(x, groups_report(x, style), ..., caption = caption)
}

#' @rdname print.idfa_groups
#' @export
tidy.idfa_groups <- function(x, ..., robust = NULL, model = NULL) {
  check_dots(..., .unknown = "allow")
  if (is.null(model)) {
    return(table_of_tests(open_stored(x), robust))
  }
  x <- choose_model(x, model)
  group_parameters(x, x$shown)
}

groups_report <- function(x, style) {
  x <- open_stored(x)
  congruence <- x$procrustes
  worst <- utils::head(order(apply(congruence, 1L, min)), 15L)
  blocks <- list(groups_header(x), table_block(
    paste0(
      "Congruence of the groups' own loadings",
      if (!is_confirmatory(x$fits[[1L]])) ", after Procrustes rotation"
    ),
    factor_cells(congruence[sort(worst), , drop = FALSE], style),
    c(
      "From 0.95 up, factors are usually taken as the same.",
      if (length(worst) < nrow(congruence)) "These pairs are the least alike.",
      if (length(worst) < nrow(congruence)) at_console("$procrustes has all.")
    )
  ))
  if (nrow(x$table) == 0L) {
    return(blocks)
  }
  c(
    blocks, tests_blocks(x), list(modifications_block(x), effects_block(x, style)),
    common_blocks(x, style), if (!is.null(x$means)) means_blocks(x, style)
  )
}

groups_header <- function(x) {
  first <- x$fits[[1L]]
  sizes <- ifelse(is.na(x$n), "", paste0(" (", big_number(x$n), ")"))
  freed <- Filter(length, freed_variables(x))
  noun <- if (is_confirmatory(first)) "confirmatory factor" else "factor"
  rivalled <- names(Filter(has_close_rival, x$fits))
  merged <- names(first$problem$source$unmerged)
  c(
    paste0(
      "Comparison of ", count_of(without_criteria(first)$factors, noun), " for ",
      count_of(length(first$D), "variable"), " in ", length(x$n), " groups: ",
      enumerate(paste0(names(x$n), sizes)), "."
    ),
    describe_analysis(first, is_permuted(x) || first$inference$robust), describe_ridge(first$ridge),
    if (length(merged) > 0L) {
      paste0("Answers that some group never gives are merged in ", enumerate(merged, 8L), ".")
    },
    sprintf("Partial invariance: free %s for %s.", names(freed), vapply(freed, enumerate, "")),
    describe_held_intercepts(x), describe_hypothesis(x$models[[x$shown]]$pooled %||% first),
    describe_doubts(unique(unlist(lapply(x$fits, function(fit) fit$doubts)))),
    if (length(rivalled) > 0L) {
      paste0(
        "A rival optimum fits nearly as well in ", enumerate(rivalled), ". The tests and ",
        "intervals ignore it, and the groups may differ only in which optimum they reach."
      )
    },
    describe_reference(Filter(function(fit) !is.null(fit$inference$scaled), x$fits)),
    if (any(x$failed > 0L)) {
      failed <- x$failed[x$failed > 0L]
      paste0("Failed and left out: ", enumerate(paste(failed, "of the", names(failed))), ".")
    },
    if (!is.null(x$untested)) {
      for_each_medium(paste0("No tests, because ", x$untested, "."), "No tests.")
    }
  )
}

describe_held_intercepts <- function(x) {
  held <- x$freed[, "loadings"] & !x$freed[, "intercepts"] & !x$freed[, "thresholds"]
  if (any(held) && !is.null(x$models$intercepts)) {
    paste0(
      "A freed loading's intercept is still held equal, for ", enumerate(names(which(held))),
      ", at the factor means of group ", names(x$n)[[1L]], "."
    )
  }
}

# Returns the freed variables as a list in the form of the argument `free`.
freed_variables <- function(x) {
  lapply(stats::setNames(nm = colnames(x$freed)), function(name) names(which(x$freed[, name])))
}

invariance_names <- c(
  configural = "configural", thresholds = "thresholds", loadings = "metric", intercepts = "scalar",
  uniquenesses = "strict"
)

tests_blocks <- function(x) {
  table <- x$table
  column <- function(name, digits = 3L) c(number_cells(as.matrix(table[name]), digits))
  cells <- cbind(
    Chisq = column("statistic", 1L), df = column("df", 0L), CFI = column("CFI"),
    RMSEA = column("RMSEA"), SRMR = column("SRMR"), BIC = if (!is_permuted(x)) column("BIC", 0L),
    dChisq = column("diff.statistic", 1L), ddf = column("diff.df", 0L),
    p = p_value_cells(table$diff.p.value), dCFI = column("diff.CFI"), dRMSEA = column("diff.RMSEA")
  )
  rownames(cells) <- invariance_names[table$model]
  heads <- c(
    Chisq = "{chi2}", dChisq = "{Delta}{chi2}", ddf = "{Delta}df", dCFI = "{Delta}CFI",
    dRMSEA = "{Delta}RMSEA"
  )
  added <- table$model[table$model %in% shared_parameters]
  note <- c(
    paste0(
      "Each model holds more parameters equal: ",
      toString(paste0("the ", added, " (", invariance_names[added], ")")), "."
    ),
    for_each_medium(
      "Columns with a d, and p, compare it with the model before.",
      "The changes, and p, compare it with the model before."
    ),
    describe_permutations(x)
  )
  basis <- if (is_permuted(x)) "permutation" else "normal theory"
  title <- paste("Measurement invariance, by", basis)
  if (is_permuted(x)) note <- c(note, "CFI and RMSEA are the robust ones.")
  list(
    if (is.null(x$untested)) table_block(title, cells, note, corner = "Model", heads = heads),
    describe_models(x)
  )
}

describe_permutations <- function(x) {
  if (any(x$table$diff.p.error > 0, na.rm = TRUE)) {
    close <- abs(x$table$diff.p.value - 0.05) < 2 * x$table$diff.p.error
    close <- invariance_names[x$table$model[which(close)]]
    paste0(
      "The tests rest on ", count_of(x$permutations, "permutation"),
      if (length(close) > 0L) paste(", too few to tell p from 0.05 for", enumerate(close)), "."
    )
  }
}

describe_models <- function(x) {
  table <- x$table
  c(
    if (length(x$standardised) > 0L) {
      paste0(
        "Equal uniquenesses cannot be tested for ", enumerate(x$standardised, 6L),
        ": they set the scale of a binary item, or of one with free thresholds. Its intercept is ",
        "its threshold."
      )
    },
    if (any(table$heywood > 0L)) {
      paste0("Heywood cases in: ", toString(table$model[table$heywood > 0L]), ".")
    },
    if (!all(table$converged)) {
      paste0("NOT CONVERGED: ", toString(table$model[!table$converged]), ".")
    }
  )
}

# Lists each model's largest modification indices, with code to free the worst item of the first
# model that is rejected.
modifications_block <- function(x) {
  items <- x$contributions
  if (NROW(items) == 0L) {
    return(NULL)
  }
  lines <- vapply(unique(items$model), function(model) {
    top <- utils::head(items[items$model == model, ], 3L)
    names <- shorten(display_names(x$fits[[1L]], top$variable), longest_label)
    on_df <- paste0(" on ", top$df, " df")
    alike <- all(on_df == on_df[[1L]])
    where <- if (length(x$n) > 2L && !is.null(top$group)) paste(", most in", top$group)
    sizes <- paste0(names, " (", fixed(top$statistic, 1L), if (!alike) on_df, where, ")")
    paste0("Equal ", model, if (alike) paste0(",", on_df[[1L]]), ": ", enumerate(sizes), ".")
  }, "")
  title <- if (!is_permuted(x)) {
    "Largest modification indices, the gain in chi-square from freeing an item."
  } else if (have_likelihoods(x$fits)) {
    "Modification indices: the items whose freeing gains most likelihood, and their scaled tests."
  } else {
    "Largest modification indices, each an item's own scaled test of equality."
  }
  advice <- freeing_advice(x, items)
  note <- c(title, lines, advice$note)
  if (is.null(advice)) note else list(note = note, code = advice$code)
}

# Returns list(note, code) for the first of the ordered `items` in a rejected model, or NULL.
freeing_advice <- function(x, items) {
  # Freeing an item's thresholds frees its intercept too, and each factor needs an equal one.
  anchors <- names(which(!x$freed[, "intercepts"] & !x$freed[, "thresholds"]))
  needed <- if (length(anchors) <= ncol(x$loadings)) anchors
  items <- items[items$model != "thresholds" | !items$variable %in% needed, ]
  rejected <- x$table$model[which(x$table$diff.p.value < 0.05)]
  first <- items[stats::na.omit(match(rejected, items$model))[1L], ]
  if (is.na(first$model)) {
    return(NULL)
  }
  held <- if (first$model == "loadings" && first$variable %in% anchors &&
    !is.null(x$models$intercepts)) {
    ", with its intercept still held equal"
  }
  free <- freed_variables(x)
  free[[first$model]] <- c(free[[first$model]], first$variable)
  free <- vapply(Filter(length, free), as_code, "")
  list(
    note = at_console(paste0("To free the ", first$model, " of ", first$variable, held, ", add:")),
    code = paste0("  free = list(", paste(names(free), "=", free, collapse = ", "), ")")
  )
}

common_blocks <- function(x, style) {
  loadings <- unclass(x$loadings)
  blocks <- loadings_blocks(x$models[[x$shown]]$pooled, style, loadings[, 0L, drop = FALSE])
  blocks[[1L]]$title <- sub("^Loadings", "Common loadings", blocks[[1L]]$title)
  if (any(x$freed[, "loadings"])) {
    blocks[[1L]]$note <- c(blocks[[1L]]$note, for_each_medium(
      "Free ones are averages; coef() has each group's.", "Free loadings are averages."
    ))
  }
  for (i in which(lengths(blocks) > 0L)[-1L]) {
    blocks[[i]]$title <- paste(blocks[[i]]$title, "within groups, on average")
  }
  variances <- do.call(rbind, lapply(x$Phi, diag))
  colnames(variances) <- colnames(loadings)
  cells <- factor_cells(variances, style)
  c(blocks, list(table_block("Factor variances", cells, at_console("$Phi has their covariances."))))
}
