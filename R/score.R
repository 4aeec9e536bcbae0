score_types <- c("regression", "Bartlett", "tenBerge")

#' Factor scores, scale sums, surrogate variables, and denoised or imputed values
#'
#' `predict(fit)` gives each row's factor scores, and `predict(fit, type = "sum")` or `"mean"` its
#' scale scores.
#'
#' | `type` | gives |
#' | --- | --- |
#' | `"regression"` | the best linear predictors of the factors; use them as predictors |
#' | `"Bartlett"` | scores that are unbiased given the factors; use them as outcomes |
#' | `"tenBerge"` | scores that keep the factors' correlations |
#' | `"sum"`, `"mean"` | the answers added up, by the key of [idfa_reliability()] or your own |
#' | `"fitted"` | denoised data: the means, plus the effects of factors and regressors |
#' | `"residuals"` | the data minus the effects of factors and `covariates` |
#' | `"imputed"` | the data, with each gap filled by its conditional mean |
#' | `"distance"`, `"logdensity"` | each row's squared Mahalanobis distance, or normal log-density |
#'
#' As predictors, only regression scores give consistent slopes (Skrondal and Laake, 2001). A row
#' with missing values is scored from those that it has, or is `NA` if they are too few. Ordinal
#' answers are scored by their latent means, and Spearman fits by ranks, so their Bartlett scores
#' are unbiased only on average. Their imputed values are expected answers.
#'
#' @section Scale scores:
#' A reversed answer x becomes lowest + highest - x. Those ends come from `ends`, or else the item's
#' levels or value labels, or else the fitted rows. The rows cannot show an end that nobody chose,
#' so give `ends` for a small or extreme sample. A missing answer counts as the mean of the row's
#' others on that scale. Sums are never adjusted for `covariates`, though their reliabilities are.
#'
#' @section Wide data:
#' After a fit with `protect`, the scores are surrogate variables (Leek and Storey, 2007). Put them
#' in the design of limma or [lm()], beside the protected variables and `covariates`. **Tests on
#' residuals or imputed values give too many false positives**, so keep those for plots. Distances
#' cannot find outliers among the fitted rows of wide data; [idfa_screen()] can. A row that lacks
#' all of a factor's variables scores near 0 on it.
#'
#' @inheritParams idfa_reliability
#' @param ends Numeric vector, list or `NULL`. The lowest and highest possible answer, as `c(1, 5)`,
#'   or by item, as `list(c(1, 5), q7 = c(0, 10))`.
#' @param max_missing Number in \[0, 1). The share of a scale's answers that a scored row may lack.
#' @param object An [idfa()] fit.
#' @param newdata Data frame, matrix or named vector, whose columns are matched by name; by default,
#'   the fitted data. Rows that `missing = "listwise"` dropped then get sums and imputed values, but
#'   no factor scores.
#' @param type String from the table below.
#' @param ... Not used.
#' @param covariates Data frame or matrix with the covariates and protected variables of `newdata`,
#'   if it lacks them.
#' @return A numeric matrix with a row for each row, and a column for each factor, scale or
#'   variable, even for a Bioconductor object. Distances and log-densities are a vector.
#' @references Leek, J. T. and Storey, J. D. (2007). Capturing heterogeneity in gene expression
#'   studies by surrogate variable analysis. *PLoS Genetics*, 3, e161.
#'
#' Skrondal, A. and Laake, P. (2001). Regression among factor scores. *Psychometrika*, 66, 563-575.
#'
#' ten Berge, J. M. F., Krijnen, W. P., Wansbeek, T. and Shapiro, A. (1999). Some new results on
#'   correlation-preserving factor scores prediction methods. *Linear Algebra and its Applications*,
#'   289, 311-318.
#' @concept surrogate variable analysis
#' @concept batch correction
#' @concept imputation
#' @concept Bartlett scores
#' @examples
#' fit <- idfa(attitude[1:26, ], 2)
#' predict(fit, attitude[27:30, ])
#' head(predict(fit, type = "mean", ends = c(0, 100)))
#' @export
predict.idfa <- function(object, newdata = NULL,
                         type = c(
                           "regression", "Bartlett", "tenBerge", "distance", "logdensity", "fitted",
                           "residuals", "imputed", "sum", "mean"
                         ),
                         ..., covariates = NULL, key = NULL, ends = NULL, max_missing = 0.25) {
  check_dots(...)
  object <- open_stored(object)
  type <- check_choice(type, "type", c(score_types, density_types, value_types, sum_types))
  if (!type %in% sum_types && !(is.null(key) && is.null(ends) && identical(max_missing, 0.25))) {
    abort("argument", '`key`, `ends` and `max_missing` need type = "sum" or "mean".')
  }
  check_combination(
    features_of(object$problem), if (!is.null(newdata)) "newdata", if (type %in% sum_types) "sums",
    if (type %in% density_types) "densities",
    if (type == "imputed") "imputed" else if (type %in% value_types) "values"
  )
  wanted <- names(object$D)
  written <- substitute(newdata)
  if (type %in% score_types && is.data.frame(newdata) && any(is_exact(object))) {
    newdata[setdiff(wanted[is_exact(object)], names(newdata))] <- NA_real_
  }
  if (type %in% sum_types) {
    key <- if (is.null(key)) suggested_key(object) else given_scales(key, wanted)
    wanted <- wanted[rowSums(key != 0) > 0]
    object$adjustment <- NULL # Sums use the answers as they were given.
    object$problem["sample"] <- list(answered_rows(object))
  }
  table <- table_to_score(object, newdata, covariates, written, wanted)
  if (!is.null(newdata)) warn_of_unpredictable(table, object$adjustment)
  predictions <- function(table) {
    if (type %in% sum_types) {
      `rownames<-`(scale_scores(object, table, type, key, ends, max_missing), table$row_names)
    } else {
      model_predictions(object, table, type)
    }
  }
  result <- averaged_over_imputations(predictions(table), table)
  if (!is.null(newdata)) {
    return(result)
  }
  with_unfitted_rows(stats::napredict(table$na.action, result), object, type, predictions)
}

# Fills in the rows of `result` that the fit left out, by `predictions(rows)`. A row that lacks a
# covariate cannot be predicted, but keeps the answers that it has.
with_unfitted_rows <- function(result, fit, type, predictions) {
  unfitted <- unfitted_rows(fit, type)
  if (type == "imputed" && !is.null(unfitted)) result[unfitted$at, ] <- as.matrix(unfitted$values)
  if (!type %in% sum_types) unfitted <- with_known_covariates(unfitted)
  if (!is.null(unfitted)) result[unfitted$at, ] <- predictions(unfitted)
  result
}

# Returns the incomplete rows that the fit left out, if they get this `type` of result. Where the
# user asked to drop them, they get no factor scores, as in factanal().
unfitted_rows <- function(fit, type) {
  sample <- fit$problem$sample
  types <- c("imputed", sum_types, if (!isTRUE(fit$problem$source$asked_to_drop)) score_types)
  if (type %in% types && is.null(sample$at_level)) sample$unfitted
}

with_known_covariates <- function(unfitted) {
  if (is.null(unfitted$covariates)) {
    return(unfitted)
  }
  known <- which(stats::complete.cases(unfitted$at, cbind(unfitted$covariates, unfitted$absorbed)))
  unfitted$at <- unfitted$at[known]
  if (length(known) > 0L) take_rows(unfitted, known)
}

model_predictions <- function(fit, table, type) {
  prepared <- scorer_of(fit)$prepare(fit, table)
  if (type %in% density_types) {
    return(stats::setNames(row_densities(fit, prepared, type), table$row_names))
  }
  if (type %in% value_types) {
    values <- row_values(fit, table, prepared, type)
    dimnames(values) <- list(table$row_names, names(fit$D))
    return(values)
  }
  scores <- score_rows(fit, prepared, type)
  shift <- associated_part(fit, table$covariates)
  if (is.matrix(shift)) scores <- scores + shift %*% t(solve(fit$rotmat))
  `dimnames<-`(scores, list(table$row_names, colnames(fit$loadings)))
}

# Returns the rows to score, with their covariates: `newdata` read as the fit's data were, or else
# the fitted rows. `expression` is the user's code for `newdata`, which warnings quote.
# `newdata` needs only the `wanted` variables.
table_to_score <- function(fit, newdata, covariates, expression, wanted = names(fit$D)) {
  if (is.null(newdata) && is.null(fit$problem$sample)) {
    abort("undefined", "This fit was not made from raw data. Give the rows to score as `newdata`.")
  }
  container <- open_container(newdata, fit$problem$source$assay)
  newdata <- container$values %||% newdata
  table <- if (!is.null(newdata)) read_new_rows(newdata, fit, "newdata", wanted)
  table <- table %||% scorer_of(fit)$rows(fit$problem$sample)
  if (!is.null(newdata) && !is.null(fit$adjustment)) {
    name <- if (is.null(covariates)) "newdata" else "covariates"
    sheet <- covariates %||% container$sheet
    # An analysed variable, such as a gene, must not be taken for a covariate of the same name.
    analysed <- if (is.null(sheet) && !isTRUE(fit$problem$source$formula)) names(fit$D)
    parts <- lapply(Filter(length, fit$problem$source[regressors]), function(recipe) {
      covariates_like(sheet %||% newdata, recipe, table, name, analysed)
    })
    table$covariates <- do.call(cbind, lapply(unname(parts), `[[`, "matrix"))
    table$absorbed <- parts$covariates$absorbed
    if (is.null(fit$adjustment$levels)) table <- with_dummies(table)
  } else if (!is.null(covariates)) {
    warn("ignored", "`covariates` is ignored: it needs `newdata`, and a fit that had covariates.")
  }
  if (!is.null(newdata) && fit$control$check) {
    suspects <- find_suspects(table, checks = list(value_suspects), threads = fit$control$threads)
    signal_findings(suspect_findings(suspects, origin_of(newdata, expression, container$getter)))
  }
  table
}

with_scores <- function(fit, type) {
  fit$scores <- predict(fit, type = type)
  fit$scoring <- type
  fit
}
