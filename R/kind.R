# A kind is one way of getting Sigma0 from the input. Like a family of glm(), it is a set of parts
# with one contract, which the rest of the package uses without asking which kind it has.
#
#   label           a sentence for the fit's header, or NULL
#   why_not_normal  why normal theory does not hold, or NULL if it does
#   means           whether the means are parameters of the model
#   drawable        whether normal rows drawn from the model resemble the data
#   of_values       whether the model describes the values themselves, not ranks or latent responses
#   level           "within" or "between" clusters, or NULL
#   most_parameters the most parameters for which standard errors are computed
#   most_scaled     the most variables for which a scaled test is computed
#
# The other parts are functions, listed with their arguments and what they return:
#
#   settle     (sample, options): the options, with the data-driven choices that resamples keep
#   margins    (sample, threads): see sigma-margins.R
#   estimate   (sample, margins, options): see sigma-estimate.R
#   finish     (margins, solution): both arguments, converted to the scale that is reported
#   null_size  (problem): how many uncorrelated normal rows would give correlations as noisy
#   align      (sample, options): the sample of several groups, recoded so that they can be compared
#   link       (problems, unlinked): the groups' margins on a common scale: see kind-thresholds.R
#   as_group   (problem, pooled_sd, mean): a group's `sigma0` on the pooled scale, with that mean;
#              the part is NULL if groups have no common scale
#   held_out   (problem, test, weights): `sigma0` of the `test` rows; NULL if there is no likelihood
#
#   influence  (fit): the rows, in a form from which the core gets their influence on the fit
#   curvature  (fit, robust): the `optimum` and any `rows` that the core's standard errors need
#   observed   (sample): the correlations of a few columns, for a fit that holds no matrix
#   own_rows   (sample): a table to score in place of the fitted rows, which rules out `newdata`
#   prepare    (fit, table): list(values, center, scale, adjustment), from which the rows are scored
#   regression (fit): a function from the variables that a row has to the weights with which those
#              values, once standardised, predict the unrotated factors
#   scored     (fit): the covariances of those standardised values, or NULL for the fitted matrix
new_kind <- function(name, label = NULL, why_not_normal = NULL, means = FALSE, drawable = TRUE,
                     of_values = TRUE, most_parameters = Inf, most_scaled = Inf, level = NULL,
                     settle = function(sample, options) options, margins = sample_margins,
                     estimate = NULL, finish = finish_unchanged, null_size = sample_null_size,
                     align = function(sample, options) sample,
                     link = link_by_values, as_group = matrix_as_group,
                     held_out = NULL, influence = NULL, own_rows = NULL,
                     curvature = matrix_curvature, observed = NULL, prepare = prepare_values,
                     regression = linear_regression, scored = function(fit) NULL) {
  environment() # which leaves each part unevaluated until it is used
}

kind_named <- function(name) {
  switch(name,
    given = given_kind(),
    pearson = pearson_kind(),
    pairwise = pairwise_kind(),
    spearman = spearman_kind(),
    polychoric = ,
    mixed = ordinal_kind(name),
    fiml = fiml_kind(),
    within = ,
    between = level_kind(name)
  )
}

kind_of <- function(fit) kind_named(fit$input$kind)

choose_kind <- function(options, sample) {
  name <- kind_name(options, sample$values)
  if (!is.null(options$level)) {
    if (!is.matrix(sample$values)) refuse_with_level("sparse data")
    if (!is.null(sample$covariates)) refuse_with_level("`covariates` or `protect`")
  }
  if (name != "pearson" && !is.matrix(sample$values)) {
    abort(
      "argument", 'Sparse data take only missing = "listwise" and cor = "pearson". ',
      "For the others, convert them with as.matrix()."
    )
  }
  if (!name %in% c("pearson", if (is.null(sample$group)) "fiml") && !is.null(sample$covariates)) {
    setting <- if (options$cor == "pearson") "missing" else "cor"
    abort(
      "argument", "`covariates` and `protect` cannot be combined with ", setting, ' = "',
      options[[setting]], '": they need Pearson correlations, of complete rows or, for one group, ',
      "by FIML. Leave out one or the other."
    )
  }
  kind_named(name)
}

observed_correlation <- function(fit, chosen = seq_along(fit$D)) {
  if (!is.null(fit$correlation)) {
    return(fit$correlation[chosen, chosen, drop = FALSE])
  }
  sample <- take_columns(fit$data, chosen)
  correlation <- kind_of(fit)$observed(sample)
  dimnames(correlation) <- list(sample$variables, sample$variables)
  correlation
}

# Returns the observed correlations, with the model's for pairs that are never observed together.
filled_correlation <- function(fit) {
  correlation <- observed_correlation(fit)
  unknown <- is.na(correlation)
  if (any(unknown)) correlation[unknown] <- implied_correlation(fit)[unknown]
  correlation
}

# The default parts, which most kinds share, follow.

finish_unchanged <- function(margins, solution) list(margins = margins, solution = solution)

prepare_values <- function(fit, table) {
  adjustment <- adjustment_for(fit$input$adjustment, table$covariates)
  list(values = table$values, center = fit$center, scale = fit$scale, adjustment = adjustment)
}

# The weights are Sigma^-1 H, which stays finite at a zero uniqueness and needs no p x p matrix.
linear_regression <- function(fit) {
  loadings <- unrotated_loadings(fit)
  uniquenesses <- invertible_uniquenesses(fit)
  function(seen) core_regression_weights(loadings[seen, , drop = FALSE], uniquenesses[seen])
}

sample_null_size <- function(problem) {
  sample <- as_observed(problem$sample)
  retained <- retained_variance(problem$estimate$thresholds, sample$variables)
  effective_size(sample, standardised_rows(sample$values, problem$margins), retained) -
    sum(problem$margins$adjustment$rank)
}

link_by_values <- function(problems, unlinked) {
  margins <- lapply(problems, `[[`, "margins")
  list(margins = margins, standardised = logical(length(margins[[1L]]$variables)))
}

matrix_as_group <- function(problem, pooled_sd, mean) {
  ratio <- problem$margins$scale * sqrt(1 - 1 / problem$margins$n) / pooled_sd
  covariance <- plus_ridge(problem$estimate$correlation * tcrossprod(ratio), problem$estimate$ridge)
  list(covariance = covariance, mean = mean, ratio = ratio)
}

matrix_curvature <- function(fit, robust) {
  sigma0 <- if (robust) observed_correlation(fit) else implied_correlation(fit)
  list(optimum = optimum_of(fit, sigma0), rows = if (robust) kind_of(fit)$influence(fit))
}

# Returns a model in the core's form, with the correlations at which the Hessian is evaluated.
optimum_of <- function(model, correlation = implied_correlation(model)) {
  list(
    H = unrotated_loadings(model), d = model$uniquenesses + min(model$ridge, largest_ridge),
    mean = 0 * model$D, free = as.double(!names(model$D) %in% model$heywood),
    sigma0 = if (!is.null(correlation)) plus_ridge(correlation, model$ridge)
  )
}
