score_types <- c("regression", "Bartlett", "tenBerge")

#' Factor scores, scale sums, surrogate variables, and denoised or imputed values
#'
#' Estimates each row's factors. Regression scores are their best linear predictors. Bartlett's are
#' unbiased given the factors, though only on average for ranks and ordinal items. Ten Berge's have
#' the factors' own correlations, `Phi`. All follow the fit's rotation, and take their limiting
#' values at a uniqueness of 0. Only ordinal items need a p x p matrix.
#'
#' **As predictors in a later regression, use regression scores.** They give the factors' own slopes
#' (Skrondal and Laake, 2001). The errors of the other two types make a factor without any effect
#' seem to have one, whenever it correlates with a factor that does. As an outcome, use Bartlett's.
#'
#' Rows are standardised by the training means and standard deviations. A row with missing values is
#' scored from the variables that it has. Its scores are `NA` if it has none or, for Bartlett's and
#' ten Berge's, too few to tell the factors apart. Bartlett's are also `NA`, with a warning, where
#' the standard error would be over twice both the factor's spread and that of a complete row.
#'
#' In wide data, a row that lacks all the variables of some factor is scored 0 on it.
#'
#' After a fit with `protect`, the scores are surrogate variables: they keep the factors'
#' association with what is protected. Put them beside it, and any `covariates`, in the design of
#' limma or [lm()]. New rows need their protected variables too.
#'
#' | `type` | values, on the input's scale and the same under any rotation |
#' | --- | --- |
#' | `"fitted"` | denoised: the means, the factors' part, and the effects of any other variables |
#' | `"residuals"` | corrected: the means and protected effects, without factors or `covariates` |
#' | `"imputed"` | the data, with conditional means in their holes |
#'
#' **Tests on residuals or imputed values overstate their degrees of freedom**, and so find too
#' much. Use them for pictures and clustering, and test the original data with the scores in the
#' design.
#'
#' `type = "distance"` gives each row's squared Mahalanobis distance under the model, and
#' `"logdensity"` its normal log-density on the input's scale. Both use the values that the row has.
#' Under FIML, the fitted rows' log-densities add up to [logLik.idfa()]. Rank and polychoric fits
#' have neither, as they do not model the values themselves, and nor has a fit with a ridge.
#' In wide data the distances of the fitted rows cannot find outliers: a far sample takes a factor
#' for itself, and then looks ordinary. [idfa_screen()] names such samples.
#'
#' A fit at one `level` has only factor scores, and takes no `newdata`: they are of the fitted rows
#' within clusters, and of the clusters between them. Results for imputed rows are averaged over the
#' imputations; `newdata` is always a single table.
#'
#' A Spearman fit scores each value's rank among the fitted rows. A polychoric fit gives each
#' category the mean of the normal variable within it, and weighs those means by their own
#' covariances under the model. An answer that no fitted row gave is scored between its neighbours,
#' or as the nearest end.
#'
#' A fit to `covmat` knows the means only if that was a list with a non-zero `center`. Otherwise
#' `newdata` is centred at its own means, and if `covmat` held correlations it is also scaled by its
#' own standard deviations. A single row is then taken as already centred. A message says which.
#'
#' @section Scale scores:
#' `type = "sum"` and `"mean"` add up the answers themselves, by the key of [idfa_reliability()] or
#' by your own. They are what its raw omega and raw alpha describe. There is a column for each scale
#' of your `key`; the fit's own key also has the `total`.
#'
#' A reversed answer x becomes lowest + highest - x. Those ends are the first and last level of an
#' ordered factor, and otherwise the range that the scale's items have together in the fitted rows.
#' So a new row scores the same alone as among many. A row that lacks at most a quarter of a scale's
#' answers is prorated: it gets the mean of the others in their place. With more missing, it is
#' `NA`.
#'
#' @inheritParams idfa_reliability
#' @param ends Numeric vector or `NULL`. The lowest and highest possible answer, if the fitted rows
#'   do not show them.
#' @param max_missing Number in \[0, 1). The share of a scale's answers that a row may lack.
#' @param object An [idfa()] fit.
#' @param newdata Data frame or matrix, or one row as a named vector. Columns are matched by name,
#'   and others are ignored. With `NULL`, the data that were fitted, with `NA` in dropped rows.
#' @param type String. The kind of scores or of values, `"sum"`, `"mean"`, `"distance"` or
#'   `"logdensity"`.
#' @param ... Not used.
#' @param covariates Data frame or matrix with the covariates and protected variables of `newdata`,
#'   if they are not among its columns or in its sample sheet. Its rows are matched by name where
#'   both have names. The training regression on them is taken out first.
#' @return Scores are a numeric matrix with a row for each row given and a column for each factor.
#'   Values have a column for each variable, also for a Bioconductor object. Distances and
#'   log-densities are a numeric vector.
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
#' fit <- idfa(mtcars[1:28, ], 2, rotation = "oblimin")
#' predict(fit, mtcars[29:32, ], type = "tenBerge")
#' @export
predict.idfa <- function(object, newdata = NULL,
                         type = c(
                           "regression", "Bartlett", "tenBerge", "distance", "logdensity", "fitted",
                           "residuals", "imputed", "sum", "mean"
                         ),
                         ..., covariates = NULL, key = NULL, ends = NULL, max_missing = 0.25) {
  refuse_unused(...)
  object <- check_stored(object)
  type <- check_choice(type, "type", c(score_types, density_types, value_types, sum_types))
  if (!type %in% sum_types && !(is.null(key) && is.null(ends) && identical(max_missing, 0.25))) {
    abort("argument", '`key`, `ends` and `max_missing` need type = "sum" or "mean".')
  }
  if (!is.null(kind_of(object)$own_rows) && !(is.null(newdata) && type %in% score_types)) {
    abort(
      "undefined", "A fit at one `level` has only factor scores, and only for its own rows or ",
      "clusters, in their order. Call predict(fit) or augment(fit), or fit without `level`."
    )
  }
  if (type %in% sum_types) object$input$offset <- NULL # the answers are not adjusted for anything
  table <- table_to_score(object, newdata, covariates, substitute(newdata))
  if (type %in% c("imputed", sum_types) && is.null(newdata) && length(object$na.action) > 0L) {
    inform("input", "The fit dropped some rows. To fill them in, give the data as `newdata`.")
  }
  result <- if (type %in% sum_types) {
    `rownames<-`(scale_scores(object, table, type, key, ends, max_missing), table$row_names)
  } else {
    model_predictions(object, table, type)
  }
  stats::napredict(if (is.null(newdata)) table$na.action, averaged_over_imputations(result, table))
}

model_predictions <- function(fit, table, type) {
  prepared <- kind_of(fit)$prepare(fit, table)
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

# `expression` gave `newdata`, and serves the code in warnings.
table_to_score <- function(fit, newdata, covariates, expression) {
  if (is.null(newdata) && is.null(fit$data)) {
    abort("undefined", "This fit was not made from raw data. Give the rows to score as `newdata`.")
  }
  container <- open_container(newdata, fit$input$assay)
  newdata <- container$values %||% newdata
  own_rows <- kind_of(fit)$own_rows %||% identity
  table <- if (is.null(newdata)) own_rows(fit$data) else read_like(newdata, fit, "newdata")
  if (!is.null(newdata) && !is.null(fit$input$offset)) {
    name <- if (is.null(covariates)) "newdata" else "covariates"
    sheet <- covariates %||% container$sheet
    # A gene must not stand in for a covariate that has its name.
    analysed <- if (is.null(sheet) && !isTRUE(fit$input$formula)) names(fit$D)
    matrices <- lapply(Filter(length, fit$input[regressors]), function(recipe) {
      covariates_like(sheet %||% newdata, recipe, table, name, analysed)
    })
    table$covariates <- do.call(cbind, unname(matrices))
    warn_of_unpredictable(table$covariates, fit$input$offset)
  } else if (!is.null(covariates)) {
    warn("ignored", "`covariates` is ignored: it needs `newdata`, and a fit that had covariates.")
  }
  if (!is.null(newdata) && fit$control$check) {
    origin <- origin_of(newdata, expression, container$getter)
    signal_findings(suspect_findings(
      find_suspects(table, origin, checks = list(value_suspects), threads = fit$control$threads)
    ))
  }
  table
}

with_scores <- function(fit, type) {
  fit$scores <- predict(fit, type = type)
  fit$scoring <- type
  fit
}

score_rows <- function(fit, prepared, type) {
  values <- prepared$values
  regression <- kind_of(fit)$regression(fit)
  scored <- if (type == "tenBerge") kind_of(fit)$scored(fit)
  full <- score_weights(fit, regression, TRUE, type, scored)
  vague <- integer()
  score <- function(block, rows, seen) {
    weights <- full
    if (!all(seen)) weights <- if (any(seen)) score_weights(fit, regression, seen, type, scored)
    lost <- is.null(weights) || attr(weights, "rank") < attr(full, "rank")
    if (!lost && any(attr(weights, "error") > 4 * pmax(attr(full, "error"), 1))) {
      vague <<- c(vague, rows)
      lost <- TRUE
    }
    if (lost) {
      return(matrix(NA_real_, nrow(block), fit$factors))
    }
    weights <- weights / prepared$scale[seen]
    core_centered_product(block, prepared$center[seen], weights, fit$control$threads) -
      explained_part(prepared$offset, rows, seen, weights)
  }
  if (!anyNA(values)) {
    return(score(values, TRUE, TRUE))
  }
  scores <- matrix(NA_real_, nrow(values), fit$factors)
  for (rows in split(seq_len(nrow(values)), missing_patterns(values))) {
    seen <- !is.na(values[rows[[1L]], ])
    scores[rows, ] <- score(values[rows, seen, drop = FALSE], rows, seen)
  }
  if (length(vague) > 0L) {
    warn(
      "scores", "Bartlett's scores are NA for ", count_of(length(vague), "row"), " with too few ",
      "answers: their error would be over twice the factors' spread. Regression scores, the ",
      "default of predict(), allow for that."
    )
  }
  scores
}

# The weights of the standardised variables in `seen`. All three types follow from the kind's
# `regression` weights. The attribute `rank` counts the factors that they can tell apart, and
# `error` has the variances of the errors of Bartlett's scores. `scored` is as the kind gives it.
score_weights <- function(fit, regression, seen, type, scored) {
  weights <- regression(seen)
  unrotated <- if (type != "regression" || !all(seen)) unrotated_loadings(fit)[seen, , drop = FALSE]
  if (!all(seen) && isTRUE(length(seen) >= fit$n.obs)) {
    weights <- weights %*% beyond_noise(crossprod(unrotated, weights), fit, sum(seen))
  }
  to_rotated <- t(solve(fit$rotmat))
  if (type == "regression") {
    return(structure(weights %*% to_rotated, rank = 0L))
  }
  determinacy <- crossprod(unrotated, weights)
  inverse <- symmetric_power(determinacy, -1)
  mixing <- if (type == "Bartlett") {
    inverse %*% to_rotated
  } else {
    root <- symmetric_power(fit$Phi, 1 / 2)
    turn <- fit$rotmat %*% root
    spread <- if (is.null(scored)) {
      determinacy
    } else {
      crossprod(weights, scored[seen, seen] %*% weights)
    }
    turn %*% symmetric_power(crossprod(turn, spread %*% turn), -1 / 2) %*% root
  }
  error <- if (type == "Bartlett") colSums(to_rotated * mixing) / diag(fit$Phi) - 1
  structure(weights %*% mixing, rank = attr(inverse, "rank"), error = error)
}

# In wide data, the errors of many loadings together seem to determine a factor that none of those
# variables has. This projects on the directions that `count` variables determine better than noise
# could, which is the edge of Marchenko and Pastur's law.
beyond_noise <- function(determinacy, fit, count) {
  spectrum <- eigen(determinacy, symmetric = TRUE)
  whole <- colSums((unrotated_loadings(fit) %*% spectrum$vectors)^2 / pmax(fit$uniquenesses, 1e-6))
  own <- spectrum$values / pmax(1 - spectrum$values, 1e-12)
  lost <- own < (1 + sqrt(count / fit$n.obs))^2 - 1 & own < 0.5 * whole * count / length(fit$D)
  tcrossprod(spectrum$vectors[, !lost, drop = FALSE])
}
