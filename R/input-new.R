# Reading new rows in the same way as the rows of a fit.

# Returns a table of the fit's variables, in the fit's order, from the columns of `x`.
read_new_rows <- function(x, fit, name) {
  variables <- names(fit$uniquenesses)
  if (is_survey(x)) x <- survey_rows(x)
  if (inherits(x, c("mids", "mild"))) {
    abort("argument", "Give one table, or none: the fit averages over its own imputations.")
  }
  x <- as_plain_data(open_container(x, fit$input$assay)$values %||% x)
  if (is.null(dim(x)) && (is.list(x) || is_plain_number(x))) x <- as_rows(x, name)
  if (!is.null(fit$input$terms)) x <- rebuild_terms(fit$input$terms, x, name)
  by_name <- !is.null(colnames(x)) && (fit$input$named || all(variables %in% colnames(x)))
  if (!by_name && identical(ncol(x), length(variables))) {
    if (fit$input$named) inform("input", "`", name, "` has no column names: matched by position.")
    colnames(x) <- variables
  }
  table <- read_table(x, name, variables, levels = fit$input$levels)
  recoded <- setdiff(names(table$levels), names(fit$input$levels))
  if (length(recoded) > 0L && fit$input$source != "covmat") {
    abort(
      "column", columns_that(recoded), " ordered in `", name, "`, but the fit had numbers there. ",
      "Convert such columns to those numbers."
    )
  }
  table
}

as_rows <- function(x, name) {
  if (!is.list(x)) {
    return(t(x))
  }
  if (length(unique(lengths(x))) != 1L) refuse_argument(name, "a data frame or a single row", x)
  list2DF(x)
}
