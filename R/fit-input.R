# What a fit remembers of its input, and how fits saved by earlier versions are brought up to date.

format_version <- 2L

# `fit$input`. Every fit has each of these fields, which may be NULL.
new_input <- function(problem, floor) {
  list(
    kind = problem$kind$name,
    source = problem$source, # "data", "covmat" or "moments"
    options = problem$options, # from read_options()
    # How to read further rows in the same way.
    named = problem$named, # whether the variables came with names
    levels = problem$levels, # of the ordered factors
    formula = problem$formula, # whether `x` was one
    terms = problem$terms, # see input-formula.R
    covariates = problem$covariates, # their recipe: see input-covariates.R
    offset = problem$offset[c("to_basis", "unseen", "slopes")], # the regression on them
    # What was done to the data.
    dropped = problem$dropped, # counts of empty and of incomplete rows
    smoothed = problem$smoothed, # the largest change to a correlation
    rare = problem$rare, # the items whose correlations were set to 0
    doubts = problem$doubts, # a line for each warning about the data
    floor = floor, # on the uniquenesses
    # What tests and likelihoods need.
    withheld = problem$withheld, # why normal theory does not hold
    unknown = problem$unknown, # why the divergence is NA, if it is
    log_det = problem$log_det, # of the correlations: -Inf if singular, NA if unknown
    null_divergence = sum(problem$observed %||% length(problem$variables)) / 2 - problem$baseline,
    observed = problem$observed, # under FIML, the share of the rows that have each variable,
    observed_scale = problem$observed_scale, # the spread of those values,
    apart = problem$apart # and the number of pairs that no row has
  )
}

# Every function that takes a fit from the user starts here.
check_fit <- function(fit, name = "fit") {
  if (!inherits(fit, "idfa")) refuse_argument(name, "a fit from idfa()", fit)
  if (fit$format_version > format_version) {
    abort("argument", "This fit was saved by a later version of idfa. Update the package.")
  }
  load_class_of(fit$data$values)
  if (fit$format_version == 1L) from_format_1(fit) else fit
}

from_format_1 <- function(fit) {
  old <- fit$input
  fit$control <- as_control(fit$control)
  options <- read_options("listwise", "pearson", FALSE, "auto", fit$control)
  options[names(old$options)] <- old$options
  problem <- old
  problem$options <- options
  problem$kind <- given_kind()
  if (!is.null(fit$data)) {
    problem$kind <- choose_kind(options, fit$data)
    fit$data$sampling <- is_fractional(fit$data$weights)
  }
  problem$unknown <- "the unrestricted model was not estimated"
  fit$input <- new_input(problem, old$floor)
  fit$input$null_divergence <- old$null_divergence
  fit$scoring <- old$scores
  fit$format_version <- 2L
  fit
}
