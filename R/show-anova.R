# Listing several fits of the same data side by side.

# The table's columns, with the names that glance() and tidy() give them.
anova_columns <- c(
  Factors = "n.factors", npar = "npar", logLik = "logLik", AIC = "AIC", BIC = "BIC",
  RMSEA = "RMSEA", CFI = "CFI", `Fit Chisq` = "statistic", `Fit Df` = "df", `Pr(>Fit)` = "p.value",
  `Diff Chisq` = "diff.statistic", `Diff Df` = "diff.df", `Pr(>Diff)` = "diff.p.value"
)

#' @rdname logLik.idfa
#' @export
anova.idfa <- function(object, ..., robust = NULL) {
  fits <- lapply(list(object, ...), check_fit, "...")
  check_comparable(fits)
  written <- as.list(match.call(expand.dots = FALSE))
  names <- model_names(c(written["object"], written[["..."]]))
  sizes <- order(-vapply(fits, model_df, 0))
  fits <- fits[sizes]
  robust <- shared_robustness(fits, robust)
  table <- do.call(rbind, lapply(fits, glance, robust = robust))
  table <- table[intersect(anova_columns, names(table))]
  if (is.null(object$inference$no_likelihood)) {
    table <- cbind(table[1L], npar = vapply(fits, \(fit) attr(logLik(fit), "df"), 0), table[-1L])
  }
  heading <- if (robust) "scaled test of fit, with robust RMSEA and CFI" else "test of fit"
  if (!any(vapply(fits, is_confirmatory, NA))) {
    return(new_anova(table, heading))
  }
  rownames(table) <- names <- names[sizes]
  tests <- Map(difference_test, fits[-length(fits)], fits[-1L], robust)
  untested <- vapply(tests, is.character, NA)
  notes <- c(
    if (!all(untested)) "A difference is corrected on its own, so the chi-squares do not add up.",
    sprintf(
      "No test of %s against %s, because %s.", names[which(untested)], names[which(untested) + 1L],
      unlist(tests[untested])
    )
  )
  tests[untested] <- list(rep(NA, 3L))
  table[utils::tail(anova_columns, 3L)] <- do.call(rbind, c(list(rep(NA, 3L)), tests))
  table[c("n.factors", "npar", "logLik")] <- NULL
  heading <- paste0(heading, ", and its ", if (robust) "scaled ", "difference from the one above")
  new_anova(table, heading, notes)
}

# Returns the anova of a `table` with some of anova_columns, less any that are empty.
new_anova <- function(table, heading, notes = NULL) {
  names(table) <- names(anova_columns)[match(names(table), anova_columns)]
  table <- Filter(function(column) !all(is.na(column)), table)
  class(table) <- c("idfa_anova", "anova", "data.frame")
  structure(table, heading = paste("Each model's own", heading), notes = notes)
}

# Returns the names by which the fits were given, or their numbers if any was not a plain name.
model_names <- function(written) {
  plain <- vapply(written, function(x) is.name(x) && !is_dot_number(x), NA)
  if (all(plain)) make.unique(vapply(written, as.character, "")) else paste("fit", seq_along(plain))
}

#' @export
tidy.idfa_anova <- function(x, ...) {
  known <- names(x) %in% names(anova_columns)
  names(x)[known] <- anova_columns[names(x)[known]]
  list2DF(c(list(model = rownames(x)), x))
}

#' @export
print.idfa_anova <- function(x, digits = 3L, ...) {
  if (is.null(attr(x, "heading")) || nrow(x) == 0L) { # Choosing columns drops the attributes.
    return(NextMethod())
  }
  print_report(x, list(anova_block(x, check_digits(digits))), ...)
}

#' @exportS3Method knitr::knit_print
knit_print.idfa_anova <- function(x, digits = 3L, ..., caption = NULL) { # nolint: object_name.
  if (is.null(attr(x, "heading")) || nrow(x) == 0L) {
    return(NextMethod())
  }
  knit_report(x, list(anova_block(x, check_digits(digits))), ..., caption = caption)
}

anova_block <- function(x, digits) {
  cells <- do.call(cbind, Map(function(column, name) {
    if (startsWith(name, "Pr(")) {
      return(p_value_cells(column))
    }
    places <- if (grepl("RMSEA|CFI", name)) digits else if (grepl("Chisq|logLik|IC$", name)) 1L
    c(number_cells(cbind(column), places %||% 0L))
  }, x, names(x)))
  rownames(cells) <- rownames(x)
  # These are the headings of the groups' table, and keep this one within 80 columns.
  short <- sub("^Pr.*", "p", sub("^Diff ", "d", sub("^Fit ", "", names(x))))
  if ("Diff Df" %in% names(x)) colnames(cells) <- short
  heads <- c(Chisq = "{chi2}", Df = "df", dChisq = "{Delta}{chi2}", dDf = "{Delta}df")
  table_block(attr(x, "heading"), cells, attr(x, "notes"), corner = "Model", heads = heads)
}

# Refuses fits whose tests and criteria could not be compared.
check_comparable <- function(fits) {
  kinds <- unique(vapply(fits, function(fit) fit$problem$options$cor, ""))
  if (length(kinds) > 1L) {
    abort("argument", "These fits differ in `cor`: ", quote_values(kinds), ". Give all the same.")
  }
  if (!all(vapply(fits, same_data, NA, fits[[1L]]))) {
    abort("argument", "These fits cannot be compared, as they were made from different data.")
  }
  if (length(unique(lapply(fits, function(fit) design_outline(fit$problem$sample)))) > 1L) {
    abort(
      "argument", "These fits differ in `cluster`, `strata` or `weight_type`. Give all the same."
    )
  }
}

# Returns what a design is like whatever the order of its rows, or NULL for independent rows.
design_outline <- function(sample) {
  if (!is.null(why_not_iid(sample))) {
    units <- design_units(sample)
    list(why_not_iid(sample), sort(tabulate(units$of_row)), sort(as.double(units$sizes)))
  }
}

# Returns whether the tests are robust: as the argument says, or else as all the fits are.
shared_robustness <- function(fits, robust) {
  robust <- unique(vapply(fits, function(fit) inference_of(fit, robust)$robust, NA))
  if (length(robust) > 1L) {
    rows <- all(vapply(fits, function(fit) !is.null(fit$problem$sample), NA))
    abort(
      "argument", "Only some of these fits have robust tests. Give anova() `robust = ", rows, "`."
    )
  }
  robust
}

# Whether two fits have the same variables, sample size, standard deviations and null divergence.
same_data <- function(fit, other) {
  variables <- names(other$D)
  if (!setequal(names(fit$D), variables) || !isTRUE(all.equal(fit$n.obs, other$n.obs))) {
    return(FALSE)
  }
  fingerprint <- function(x) {
    scale <- stats::setNames(x$problem$margins$scale, names(x$D))
    list(null_divergence(x), scale[variables] / other$scale)
  }
  isTRUE(all.equal(fingerprint(fit), fingerprint(other), tolerance = 1e-6))
}
