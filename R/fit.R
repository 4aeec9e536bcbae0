# The object that idfa() returns. It is plain data; the help page `idfa_object` lists its fields.

# Returns a fit before it is rotated and finished. Its `findings` have not been signalled.
new_fit <- function(problem, solution, control) {
  estimate <- problem$estimate
  variables <- problem$margins$variables
  reported <- reported_solution(problem, solution)
  margins <- reported$margins
  model <- reported$model
  correlation <- estimate$correlation
  if (!is.null(correlation)) dimnames(correlation) <- list(variables, variables)
  c(model, search_fields(solution, estimate$baseline), list(
    n.obs = margins$n, ridge = estimate$ridge,
    # The data say nothing about the covariance of a pair that is never seen together.
    dof = model_df(model) - sum(estimate$notes$unseen_pairs),
    center = if (!is.null(margins$center)) stats::setNames(margins$center, variables),
    correlation = correlation, thresholds = estimate$thresholds, labels = problem$source$labels,
    icc = problem$icc, heywood = variables[solution$d <= solution$floor & has_own_residual(model)],
    floor = solution$floor,
    method = estimator_name(estimate$ridge), control = control,
    na.action = problem$sample$na.action, problem = kept_problem(problem),
    adjustment = margins$adjustment[c("to_basis", "unseen", "levels", "slopes", "level_means")],
    findings = c(
      problem$source$findings, estimate$notes$findings,
      convergence_findings(solution, control, model$factors)
    )
  ))
}

# Returns the `margins` and the fields of the `model`, on the scale that is reported.
reported_solution <- function(problem, solution) {
  hypothesis <- problem$estimate$hypothesis
  plain <- if (is.null(hypothesis)) solution else plain_solution(solution)
  reported <- kind_of(problem)$finish(problem$margins, plain)
  scale <- reported$margins$scale
  reported$model <- if (is.null(hypothesis)) {
    model_fields(reported$solution$H, reported$solution$d, scale, problem$margins$variables)
  } else {
    ratio <- problem$margins$scale / scale
    covariances <- factor_covariances(solution)
    confirmatory_fields(hypothesis, solution$H * ratio, covariances, solution$d * ratio^2, scale)
  }
  reported
}

estimator_name <- function(ridge) {
  if (ridge == 0) "mle" else if (ridge < largest_ridge) "ridge" else "uls"
}

# Fits the model again, to its problem as restated() by `...`. The search starts from the fit's own
# solution, and from as many other `starts`. The result is a new_fit().
refit <- function(fit, ..., starts = 0L, control = fit$control) {
  problem <- restated(fit$problem, ...)
  start <- own_start(fit, start_from_fit(fit, problem$margins))
  problem$estimate$hypothesis <- fit$hypothesis
  control$verbose <- FALSE
  solution <- find_optimum(problem$estimate, fit$factors, control, list(start), starts)
  new_fit(problem, solution, control)
}

# Returns a fit's unrotated parameters, `start`, in the form that the solver needs for its model.
own_start <- function(fit, start) {
  if (is_confirmatory(fit)) start <- keyed_start(start, fit)
  start$d <- pmax(start$d, least_uniqueness(fit))
  start
}

search_fields <- function(solution, baseline) {
  objectives <- solution$objective
  divergences <- pmax.int(objectives - baseline, 0)
  last <- length(objectives)
  list(
    objective = objectives[[last]], divergence = divergences[[last]],
    converged = solution$status == "converged", iterations = last - 1L,
    trace = new_data_frame(
      iteration = seq_len(last) - 1L, objective = objectives, divergence = divergences,
      stationarity = solution$stationarity, step = solution$step
    ),
    optima = new_data_frame(
      objective = solution$optima, divergence = pmax.int(solution$optima - baseline, 0),
      count = solution$counts, heywood = solution$heywood, converged = solution$converged
    ),
    criteria = c(
      objective = 2 * divergences[[last]], counts.function = solution$points,
      counts.gradient = solution$points
    )
  )
}

# Returns the divergence of the model of uncorrelated variables.
null_divergence <- function(fit) fit$problem$estimate$null_objective - fit$problem$estimate$baseline

# Returns the factor that takes the fit's standard deviations to their maximum-likelihood values.
likelihood_shrinkage <- function(fit) {
  if (kind_of(fit)$means || is.na(fit$n.obs)) 1 else sqrt(1 - 1 / fit$n.obs)
}

# Whether another optimum is so close that a new sample could well prefer it. The likelihood-ratio
# statistic of two non-nested models has a standard deviation in proportion to sqrt(N) (Vuong,
# 1989). A ridge divides the statistic by about (1 + ridge)^2, which is undone here.
has_close_rival <- function(fit) {
  gaps <- (fit$optima$objective - fit$optima$objective[[1L]])[-1L][fit$optima$converged[-1L]]
  chi_squares <- 2 * fit$n.obs * gaps * (1 + min(fit$ridge, largest_ridge))^2
  any(chi_squares < 3 * sqrt(fit$n.obs), na.rm = TRUE)
}

is_wide_fit <- function(fit) isTRUE(fit$n.obs <= length(fit$D))

# Returns the degrees of freedom that remain when a variable is regressed on the factors' scores.
residual_df <- function(fit) fit$n.obs - 1 - fit$factors

# Returns the multiplier that replaces `n` in the likelihood-ratio test: Bartlett's correction.
bartlett_size <- function(n, p, factors) n - 1 - (2 * p + 5) / 6 - 2 * factors / 3

# Returns the number of factors by which a test is corrected. For a confirmatory model it is that of
# an exploratory one with as many parameters, since those are what take up sampling error.
equivalent_factors <- function(fit) {
  p <- length(fit$D)
  if (is_confirmatory(fit)) p + 0.5 - sqrt(2 * (model_df(fit) + p) + 0.25) else fit$factors
}

#' The fields of a fitted factor model
#'
#' [idfa()] returns a list of class `idfa`. A fit saved with [saveRDS()] opens in any later version.
#' It holds the fitted rows, so share it only as you would the data.
#'
#' @section On the correlation scale:
#' | field | content |
#' | --- | --- |
#' | `loadings` | the rotated pattern matrix L |
#' | `Phi` | the factors' correlations |
#' | `structure` | the variables' correlations with the factors |
#' | `uniquenesses`, `communalities` | each variable's unique and common share of variance |
#' | `explained_variance` | each factor's part of the communalities, the diagonal of `Phi L'L` |
#' | `heywood` | the variables whose uniqueness is at its lower bound, by default 0 |
#' | `rotmat` | the matrix that takes `H / scale` to `loadings` |
#' | `correlation` | the matrix fitted, or FIML's unrestricted one; `NULL` if never formed |
#' | `thresholds` | each ordinal item's cut points on a standard normal variable |
#' | `scores`, `scoring` | the factor scores and their type, if asked for |
#'
#' @section On the input's scale:
#' | field | content |
#' | --- | --- |
#' | `H`, `D` | the model is `H H' + diag(D)`; if exploratory, `H' D^-1 H` is diagonal |
#' | `center`, `scale` | the means, if known, and standard deviations, by N - 1 (N under FIML) |
#'
#' @section Confirmatory fits:
#' | field | content |
#' | --- | --- |
#' | `hypothesis` | the `key` as a matrix, and `orthogonal` |
#' | `correlated` | each pair, `first` and `second`, with its residuals' correlation `estimate` |
#' | `residual_factors` | a matrix E; the residuals' covariances are those of `E E'` |
#' | `modifications` | the modification indices: see [idfa_confirmatory] |
#'
#' @section The optimum:
#' | field | content |
#' | --- | --- |
#' | `objective` | `(log det Sigma + tr(Sigma^-1 R)) / 2` for the correlations R |
#' | `divergence` | its excess over the unrestricted model's; `Inf` if R is singular |
#' | `converged`, `iterations` | whether `stationarity` fell below `tol`, and the steps taken |
#' | `ridge` | what was added to the diagonals: see [idfa_control()] |
#' | `trace` | the best run: `iteration`, `objective`, `divergence`, `stationarity`, `step` |
#' | `optima` | each one met: `objective`, `divergence`, `count` of starts, `heywood`, `converged` |
#' | `criteria` | twice the divergence, and the points visited by all starts |
#'
#' Under FIML, `objective` averages over each row's observed values, and `optima` after the best are
#' approximate. `divergence` is `NA` where the unrestricted model was not found, as in a matrix-free
#' fit of more rows than variables.
#'
#' @section The rest:
#' | field | content |
#' | --- | --- |
#' | `factors`, `dof`, `n.obs`, `call`, `na.action` | as in [factanal()] |
#' | `method` | `"mle"`, `"ridge"` or, for least squares, `"uls"` |
#' | `STATISTIC`, `PVAL` | the test of fit: see [summary.idfa()] |
#' | `icc` | with `cluster`, each variable's unweighted intraclass correlation |
#' | `rotation` | `name`, `normalize`, `oblique`, `criterion`, `converged`, `runs`, `rivals` |
#' | `labels` | the variables' texts: see [idfa_label()] |
#' | `algorithm`, `control` | the `method` and `control` arguments |
#' | `format_version` | 5 |
#' | `problem`, `inference` and others | for the methods' own use |
#'
#' `rivals` has the `criterion`, and the largest `difference` in a loading, of other rotations
#' within 1% of the best. For promax, the search is that of its varimax step.
#'
#' @name idfa_object
#' @concept communality
#' @concept uniqueness
#' @concept pattern matrix
#' @concept structure matrix
#' @examples
#' fit <- idfa(attitude, 2)
#' fit$Phi
#' fit$communalities
NULL
