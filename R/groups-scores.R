#' @rdname summary.idfa_groups
#' @export
predict.idfa_groups <- function(object, newdata = NULL,
                                type = c("regression", "Bartlett", "tenBerge"), ..., group = NULL,
                                model = NULL, covariates = NULL) {
  refuse_unused(...)
  object <- showing(object, model)
  type <- check_choice(type, "type", score_types)
  fits <- object$fits
  if (is.null(newdata)) {
    tables <- lapply(fits, table_to_score, NULL, covariates, NULL)
    rows <- object$rows$group %||% bind_groups(tables)$group
  } else {
    column <- resolve_rows("group", environment(), newdata, NULL)$variables[[1L]]
    table <- table_to_score(fits[[1L]], newdata, covariates, substitute(newdata))
    rows <- table$group <- groups_like(column, newdata, object, nrow(table$values))
    tables <- split_groups(table)
  }
  scores <- matrix(NA_real_, length(rows), ncol(object$loadings))
  names <- character(length(rows))
  for (g in which(tabulate(rows, length(fits)) > 0L)) {
    own <- which(as.integer(rows) == g)
    scores[own, ] <- group_scores(fits[[g]], object$models[[object$shown]], g, tables[[g]], type)
    names[own] <- tables[[g]]$row_names %||% ""
  }
  dimnames(scores) <- list(if (any(nzchar(names))) names, colnames(object$loadings))
  if (is.null(newdata)) stats::napredict(object$rows$na.action, scores) else scores
}

# The groups of new rows, as a factor with the comparison's levels.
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

# The rows of `table` are prepared as group g's separate `fit` would, and scored by `model`.
group_scores <- function(fit, model, g, table, type) {
  prepared <- kind_of(fit)$prepare(fit, table)
  root <- t(chol(model$Phi[[g]] + diag(1e-10, fit$factors)))
  ratio <- model$ratio[, g]
  loadings <- model$group_loadings[[g]] %*% root / ratio
  own <- model_fields(loadings, model$uniquenesses[, g] / ratio^2, 1, names(fit$D))
  fit[c(names(own), "rotmat", "Phi")] <- c(own, list(solve(root), model$Phi[[g]]))
  prepared$center <- prepared$center - prepared$scale * model$residual[, g]
  scores <- score_rows(fit, prepared, type)
  scores + rep(model$means[g, ] %||% 0, each = nrow(scores))
}
