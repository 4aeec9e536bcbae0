# Factor scores from a comparison of groups.

#' @rdname summary.idfa_groups
#' @export
predict.idfa_groups <- function(object, newdata = NULL,
                                type = c("regression", "Bartlett", "tenBerge"), ..., group = NULL,
                                model = NULL, covariates = NULL) {
  check_dots(...)
  group <- quosure_of("group")
  object <- choose_model(object, model)
  scores_by_group(object, newdata, type, group, covariates, substitute(newdata))
}

#' @rdname summary.idfa_groups
#' @export
augment.idfa_groups <- function(x, data = NULL, newdata = NULL, type = "regression", ...,
                                group = NULL, model = NULL, labels = FALSE, covariates = NULL) {
  check_dots(..., .unknown = "allow")
  x <- choose_model(x, model)
  data <- newdata %||% data
  group <- quosure_of("group")
  scores <- scores_by_group(x, data, type, group, covariates, NULL)
  beside_data(scores, data, x$fits[[1L]]$problem$source$assay, x$rows$na.action, labels)
}

# Scores each row by its own group's parameters. `group` is a quosure, and `expression` is the code
# that the user gave as `newdata`.
scores_by_group <- function(object, newdata, type, group, covariates, expression) {
  type <- check_choice(type, "type", score_types)
  fits <- object$fits
  if (is.null(newdata)) {
    tables <- lapply(fits, table_to_score, NULL, covariates, NULL)
    rows <- object$rows$group %||% bind_groups(tables)$group
  } else {
    column <- resolve_rows(group, "group", newdata)$variables[[1L]]
    table <- table_to_score(fits[[1L]], newdata, covariates, expression)
    rows <- table$group <- groups_like(column, newdata, object, nrow(table$values))
    tables <- split_groups(table)
  }
  scores <- matrix(NA_real_, length(rows), ncol(object$loadings))
  names <- character(length(rows))
  for (g in which(tabulate(rows, length(fits)) > 0L)) {
    own <- which(as.integer(rows) == g)
    if (!is.null(newdata)) warn_of_unpredictable(tables[[g]], fits[[g]]$adjustment)
    scores[own, ] <- group_scores(fits[[g]], object$models[[object$shown]], g, tables[[g]], type)
    names[own] <- tables[[g]]$row_names %||% ""
  }
  dimnames(scores) <- list(if (any(nzchar(names))) names, colnames(object$loadings))
  if (is.null(newdata)) stats::napredict(object$rows$na.action, scores) else scores
}

# Returns the groups of new rows, as a factor with the comparison's levels.
groups_like <- function(column, newdata, x, rows) {
  held <- intersect(x$rows$column, column_names(newdata))
  if (is.null(column) && length(held) != 1L) {
    abort("argument", "Say which group each row of `newdata` is in, with `group`.")
  }
  groups <- as_categories(check_length(column %||% column_of(newdata, held), rows, "group"))
  unknown <- setdiff(levels(groups), names(x$n))
  if (length(unknown) > 0L) {
    abort(
      "argument", "The comparison has no group ", quote_values(unknown, last = "or"),
      ". Its own are ", quote_values(names(x$n)), "."
    )
  }
  factor(groups, names(x$n))
}

# Returns the scores of the rows of `table` under group g's part of `model`, plus its factor means.
# The rows are standardised as for the separate `fit`, but centred at the model's fitted means.
group_scores <- function(fit, model, g, table, type) {
  prepared <- scorer_of(fit)$prepare(fit, table)
  prepared$center <- prepared$center - prepared$scale * model$residual[, g]
  scores <- score_rows(group_fit(fit, g, model), prepared, type)
  scores + rep(model$means[g, ] %||% 0, each = nrow(scores))
}
