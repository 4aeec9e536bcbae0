# The object that idfa() returns. It is plain data; the help page `idfa_object` lists its fields.

new_fit <- function(problem, solution, rotation, method, control, call) {
  estimate <- problem$estimate
  variables <- problem$margins$variables
  heywood <- variables[solution$d <= solution$floor]
  finished <- problem$kind$finish(problem$margins, solution)
  margins <- problem$margins <- finished$margins
  model <- model_fields(finished$solution$H, finished$solution$d, margins$scale, variables)
  correlation <- estimate$correlation
  if (!is.null(correlation)) dimnames(correlation) <- list(variables, variables)
  model <- rotated(model, rotation, control$threads)
  fit <- c(model, search_fields(solution, estimate$baseline), list(
    n.obs = margins$n, ridge = estimate$ridge,
    # The data say nothing about the covariance of a pair that is never seen together.
    dof = degrees_of_freedom(estimate$size, model$factors) - sum(estimate$notes$unseen_pairs),
    center = if (!is.null(margins$center)) stats::setNames(margins$center, variables),
    correlation = correlation, thresholds = estimate$thresholds, labels = problem$source$labels,
    icc = problem$icc,
    heywood = heywood, method = "mle", algorithm = method, control = control, call = call,
    na.action = problem$sample$na.action, input = new_input(problem, solution$floor),
    data = problem$sample
  ))
  new_stored(c(fit, test_fields(fit)), "idfa")
}

# Returns a fit for the package's own use, which is neither rotated nor checked.
unrotated_fit <- function(problem, solution, control) {
  new_fit(problem, solution, read_rotation("none", NULL, NULL), "auto", control, NULL)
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

# Returns `fit$input`, which holds what the methods need of the problem. Any field may be NULL.
new_input <- function(problem, floor) {
  source <- problem$source
  estimate <- problem$estimate
  notes <- estimate$notes
  list(
    kind = problem$kind$name, options = problem$options,
    # These fields say how to read new rows as the fitted ones were read.
    source = source$source, # "data", "covmat" or "moments"
    named = source$named, # whether the variables came with names
    levels = source$levels, # the value of each level of each ordered factor
    formula = source$formula, # whether `x` was a formula
    terms = source$terms, # the formula's terms: see input-formula.R
    covariates = source$covariates, # the recipe that expands the covariates: see input-covariates.R
    protect = source$protect, # the recipe that expands the protected variables
    assay = source$assay, # the assay taken from a Bioconductor object
    found = source$found, # for each argument, the names that it took from `x` or `data`
    adjustment = problem$margins$adjustment[
      c("to_basis", "unseen", "levels", "slopes", "level_means")
    ],
    answers = source$answers, # for one group, the answer_profile() of all groups together
    # These fields record what was done to the data.
    unmerged = source$unmerged, # the columns whose categories were merged, as they were before
    dropped = source$dropped, # counts of empty and of incomplete rows
    gaps = source$gaps, # if rows were dropped, how many of all the rows lack each variable
    smoothed = notes$smoothed, # the largest change that smoothing made to a correlation
    rare = notes$rare, # the items whose correlations were set to 0
    empty_cells = notes$empty_cells, # whether some pair's table allowed a perfect correlation
    doubts = source$doubts, # a line for each warning about the data: see finish_fits()
    floor = floor, # the lower bound on the uniquenesses
    # Tests and likelihoods need these fields. The last three are for FIML only.
    why_not_normal = why_not_normal(problem), why_no_divergence = notes$why_no_divergence,
    log_det = estimate$log_det,
    null_divergence = sum(notes$observed %||% estimate$size) / 2 - estimate$baseline,
    observed = notes$observed, # the share of the rows that have each variable
    observed_scale = notes$observed_scale, # the standard deviation of its observed values
    unseen_pairs = notes$unseen_pairs # the number of pairs that no row has
  )
}

# Returns the reason why a fit has no normal likelihood, or NULL if it has one.
why_no_likelihood <- function(fit) {
  if (is.na(fit$n.obs)) "`n.obs` was not given" else fit$input$why_not_normal
}

# Returns the reason why a fit cannot be compared with the unrestricted model, or NULL if it can.
why_no_comparison <- function(fit) {
  if (is.na(fit$divergence)) {
    fit$input$why_no_divergence
  } else if (!is.na(fit$n.obs) && fit$n.obs <= length(fit$D)) {
    "there are no more observations than variables"
  } else if (fit$divergence == Inf) {
    "the correlation matrix is singular"
  }
}

why_no_test <- function(fit) why_no_comparison(fit) %||% why_no_likelihood(fit)

# Whether another optimum is so close that a new sample could well prefer it. The likelihood-ratio
# statistic of two non-nested models has a standard deviation in proportion to sqrt(N) (Vuong,
# 1989). A ridge divides the statistic by about (1 + ridge)^2, which is undone here.
has_close_rival <- function(fit) {
  gaps <- (fit$optima$objective - fit$optima$objective[[1L]])[-1L][fit$optima$converged[-1L]]
  chi_squares <- 2 * fit$n.obs * gaps * (1 + min(fit$ridge, largest_ridge))^2
  any(chi_squares < 3 * sqrt(fit$n.obs), na.rm = TRUE)
}

# Returns the degrees of freedom that remain when a variable is regressed on the factors' scores.
residual_df <- function(fit) fit$n.obs - 1 - fit$factors

# Returns the multiplier that replaces `n` in the likelihood-ratio test: Bartlett's correction.
bartlett_size <- function(n, p, factors) n - 1 - (2 * p + 5) / 6 - 2 * factors / 3

test_fields <- function(fit) {
  if (fit$dof > 0 && is.null(why_no_test(fit))) {
    size <- bartlett_size(fit$n.obs, length(fit$D), fit$factors)
    statistic <- c(objective = 2 * fit$divergence * size) # named as in factanal()
    list(STATISTIC = statistic, PVAL = stats::pchisq(statistic, fit$dof, lower.tail = FALSE))
  }
}

#' The fields of a fitted factor model
#'
#' [idfa()] returns a list of class `idfa`. It is plain R data: a fit saved with [saveRDS()] works
#' in any later version of the package. Below, p counts the variables and k the factors.
#'
#' @section On the correlation scale:
#' | field | content |
#' | --- | --- |
#' | `loadings` | the rotated p x k pattern matrix L, of class `loadings` |
#' | `Phi` | the factors' correlations (covariances for rotation `"eiv"`); identity if orthogonal |
#' | `structure` | the correlations of the variables with the factors |
#' | `rotmat` | the matrix that takes the unrotated loadings, `H / scale`, to `loadings` |
#' | `uniquenesses`, `communalities` | each variable's unique and common share of variance |
#' | `explained_variance` | each factor's part of `sum(communalities)`, the diagonal of `Phi L'L` |
#' | `correlation` | the matrix that was fitted; `NULL` for a matrix-free fit |
#' | `thresholds` | for each ordinal item, its cut points on the latent standard normal variable |
#' | `scores`, `scoring` | the factor scores and their type, if asked for; see [predict.idfa()] |
#'
#' Factors come in order of their sums of squared loadings, and each is signed so that its loadings
#' have a positive sum, as in [factanal()]. [idfa_rotate()] lists the rotations that keep an order
#' of their own.
#'
#' @section On the input's scale:
#' | field | content |
#' | --- | --- |
#' | `H`, `D` | the model is `H %*% t(H) + diag(D)`; H is unrotated, with `H' D^-1 H` diagonal |
#' | `center`, `scale` | the variables' means (`NULL` if unknown) and standard deviations |
#'
#' Variances have the divisor N - 1, except under `missing = "fiml"`, where they are the
#' maximum-likelihood estimates.
#'
#' @section The optimum:
#' | field | content |
#' | --- | --- |
#' | `objective` | `(log det Sigma + tr(Sigma^-1 R)) / 2` for the correlation matrix R |
#' | `divergence` | the I-divergence: `objective - (log det R + p) / 2` |
#' | `converged`, `iterations` | whether `stationarity` fell below `tol`, and the steps taken |
#' | `ridge` | what was added to the diagonals of R and Sigma; see [idfa_control()] |
#' | `heywood` | the variables whose uniqueness is at its lower bound (Heywood cases) |
#' | `trace` | the best run: `iteration`, `objective`, `divergence`, `stationarity`, `step` |
#' | `optima` | each optimum met: `objective`, `divergence`, `count`, `heywood`, `converged` |
#'
#' In `trace`, `step` names the kind of each step after the `"start"`. The paper's own are `"aml"`
#' and `"aml_sqrtfree"`. `method = "auto"` also takes `"accelerated"` and `"newton"` steps. For data
#' with few rows and many variables it takes `"profiled"` steps instead. Each is up to ten
#' iterations on the rows' factor scores, with the loadings and uniquenesses profiled out. In
#' `optima`, `count` is the number of starts that reached each optimum.
#'
#' The divergence is `Inf` if R is singular. It is `NA` for a matrix-free fit with more rows than
#' variables; to get it, use `update(fit, start = fit, matrix_free = FALSE)`. Under
#' `missing = "fiml"` the objective is that of each row's observed, standardised values, averaged
#' over the rows. The divergence is then the excess over the objective of the unrestricted
#' (saturated) model, and `correlation` holds that model's correlations. If it was skipped or has no
#' maximum, the divergence is `NA` and `correlation` is `NULL`.
#'
#' @section The rest:
#' | field | content |
#' | --- | --- |
#' | `factors`, `dof`, `n.obs`, `method`, `call`, `na.action` | as in [factanal()] |
#' | `STATISTIC`, `PVAL` | the likelihood-ratio test of fit, where valid; see [summary.idfa()] |
#' | `icc` | with `cluster`, each variable's intraclass correlation, unweighted |
#' | `scaled` | with `robust = TRUE`, the scaled test's `indices`, or why it is `untested` |
#' | `criteria` | twice the divergence, and the number of points visited by all starts |
#' | `rotation` | a list: `name`, flags `normalize` and `oblique`, and the search's results |
#' | `labels` | the variables' texts, by name, or `NULL`; see [idfa_label()] |
#' | `algorithm`, `control` | the `method` and `control` arguments |
#' | `format_version` | the version of the object's format, which is 5 |
#' | `input`, `data` | for the methods' own use; `data` holds the rows that were fitted |
#'
#' The results of a rotation's search are the `criterion` reached, whether it `converged`, the
#' number of `runs`, and any `rivals`. These are other solutions within 1% of the best criterion, in
#' a data frame of their `criterion` and of the largest `difference` in a loading. For promax these
#' describe the varimax step.
#'
#' @name idfa_object
#' @concept communality
#' @concept uniqueness
#' @concept pattern matrix
#' @concept structure matrix
#' @examples
#' fit <- idfa(USJudgeRatings, 3)
#' fit$heywood
#' fit$optima
NULL
