# A kind is one way of getting Sigma0 from the input, as a family is one way for glm(). Each has a
# file, and the rest of the package calls these parts without asking which kind it has.
#
#   label      a sentence for the fit's header, or NULL
#   withheld   why normal theory does not hold, or NULL if it does
#   means      whether the means are parameters of the model
#   drawable   whether normal rows drawn from the model resemble the data
#   of_values  whether the model is one of the values themselves, not of ranks or of what they hide
#   estimate   (problem, rows, moments): the problem with its `sigma0`
#   finish     (problem, solution): both on the scale that is reported
#   influence  (fit): the rows, in a form from which the core gets their influence on the fit
#   scaling    (fit): the scaling factors of the tests, or why there are none
#   observed   (sample): the correlations of a few columns, for a fit that holds no matrix
#   prepare    (fit, table): list(values, center, scale, offset), from which the rows are scored
#   scored     (fit): the correlations of those values, or NULL if they are the ones fitted
#   null_size  (problem): how many uncorrelated normal rows would give correlations as noisy
#   as_rows    (problem): `sigma0` as standardised rows with that likelihood, to pool with others
#   held_out   (problem, test, moments): `sigma0` of other rows; NULL if they have no likelihood
new_kind <- function(name, label = NULL, withheld = NULL, means = FALSE, drawable = TRUE,
                     of_values = TRUE, estimate = NULL, finish = finish_unchanged, influence = NULL,
                     scaling = matrix_scaling, observed = NULL, prepare = prepare_values,
                     scored = function(fit) NULL, null_size = effective_size,
                     as_rows = rows_of_matrix, held_out = NULL) {
  as.list(environment())
}

kind_named <- function(name) {
  switch(name,
    given = given_kind(),
    pearson = pearson_kind(),
    pairwise = pairwise_kind(),
    spearman = spearman_kind(),
    polychoric = ,
    mixed = ordinal_kind(name),
    fiml = fiml_kind()
  )
}

kind_of <- function(fit) kind_named(fit$input$kind)

read_options <- function(missing, cor, smooth, weight_type, control) {
  options <- list(
    missing = check_choice(missing, "missing", c("listwise", "pairwise", "fiml")),
    cor = check_choice(cor, "cor", c("pearson", "spearman", "polychoric", "mixed")),
    weight_type = check_choice(weight_type, "weight_type", c("auto", "frequency", "sampling")),
    smooth = check_flag(smooth, "smooth"), matrix_free = control$matrix_free,
    threads = control$threads, verbose = control$verbose, test = control$test,
    check = control$check
  )
  if (options$missing == "fiml" && options$cor != "pearson") {
    abort("argument", 'missing = "fiml" needs cor = "pearson". Use missing = "pairwise" instead.')
  }
  options
}

is_plain_pearson <- function(options) options$cor == "pearson" && options$missing == "listwise"

kind_name <- function(options, values) {
  if (options$missing == "fiml") {
    "fiml"
  } else if (options$cor == "pearson" && options$missing == "pairwise" && anyNA(values)) {
    "pairwise"
  } else {
    options$cor
  }
}

choose_kind <- function(options, sample) {
  name <- kind_name(options, sample$values)
  if (name != "pearson" && !is.matrix(sample$values)) {
    abort(
      "argument", 'Sparse data take only missing = "listwise" and cor = "pearson". ',
      "For the others, convert them with as.matrix()."
    )
  }
  if (name != "pearson" && !is.null(sample$design)) {
    setting <- if (options$cor == "pearson") "missing" else "cor"
    abort(
      "argument", "`covariates` cannot be combined with ", setting, ' = "', options[[setting]],
      '": they need Pearson correlations of complete rows. Leave out one or the other.'
    )
  }
  kind_named(name)
}

finish_unchanged <- function(problem, solution) list(problem = problem, solution = solution)

prepare_values <- function(fit, table) {
  offset <- offset_for(fit$input$offset, table$design)
  list(values = table$values, center = fit$center, scale = fit$scale, offset = offset)
}

# Rows that have just the moments of a problem's matrix, by maximum likelihood.
rows_of_matrix <- function(problem) {
  p <- length(problem$variables)
  root <- chol(problem$correlation) * sqrt(p * (1 - 1 / problem$n))
  list(incomplete = rbind(root, -root), weights = rep(1, 2L * p), rough = problem$sigma0)
}
