# The last stage of every entry point: from problems and their solutions to finished fits.

# Returns a list with a fit for each of `problems` and `solutions`, and signals their findings.
# `how` holds the shared `rotation`, `control` and `call`, and any `method`, `scores`, or `earlier`
# fit whose order of factors is to be kept. Fits with the numbers of factors in `how$compared` do
# not warn of their own doubts. If there are several problems they have names, and about(names)
# returns the opening words of a message about the named ones.
finish_fits <- function(problems, solutions, how, about = NULL) {
  progress <- if (!is.null(about)) progress_reporter("Finishing the fits", how$control$verbose)
  finish <- function(problem, solution, place) {
    on.exit(if (!is.null(progress)) progress(place / length(problems)))
    finish_fit(problem, solution, how)
  }
  known <- distinct_findings(lapply(problems, problem_findings))
  finished <- with_findings_on_error(known, {
    if (is.null(about)) {
      list(finish(problems[[1L]], solutions[[1L]], 1L))
    } else {
      map_labelled(problems, finish, solutions, seq_along(problems), about = about)
    }
  })
  signal_each_once(lapply(finished, `[[`, "findings"), about)
  most <- max(vapply(solutions, function(solution) ncol(solution$H), 1L))
  signal_findings(identification_findings(problems[[1L]]$estimate$size, most))
  lapply(finished, `[[`, "fit")
}

distinct_findings <- function(lists) {
  if (any(lengths(lists) > 0L)) unique(unlist(unname(lists), recursive = FALSE))
}

problem_findings <- function(problem) c(problem$source$findings, problem$estimate$notes$findings)

# Returns list(fit, findings). The fit stores each finding's one-line `doubt`. A finding whose doubt
# the problem already carries, as in a refit, has been signalled before and is left out.
finish_fit <- function(problem, solution, how) {
  control <- how$control
  fit <- new_fit(problem, solution, how$rotation, how$method %||% "auto", control, how$call)
  if (!is.null(how$earlier)) fit <- arranged_like(fit, how$earlier)
  protected <- !is.null(fit$input$protect)
  if (protected) fit$input$association <- factor_association(fit)
  own <- c(
    if (control$check) fitted_row_findings(fit),
    if (control$check && kind_of(fit)$means) seldom_seen_findings(fit$data, fit$factors),
    if (control$check && protected) association_findings(fit)
  )
  findings <- c(problem_findings(problem), convergence_findings(solution, control), own)
  if (length(findings) > 0L) {
    findings <- Filter(function(found) !any(found$doubt %in% fit$input$doubts), findings)
    fit$input["doubts"] <- list(c(fit$input$doubts, doubts_of(findings)))
  }
  if (fit$factors %in% how$compared) findings <- findings[!findings %in% own]
  fit <- with_scaled_test(fit)
  list(fit = if (is.null(how$scores)) fit else with_scores(fit, how$scores), findings = findings)
}

# Signals each distinct finding once, from a list of findings for each fit. A finding that concerns
# only some of the fits names them.
signal_each_once <- function(findings, about) {
  for (found in distinct_findings(findings)) {
    concerned <- vapply(findings, function(own) any(vapply(own, identical, NA, found)), NA)
    signal_findings(list(found), if (!all(concerned)) about(names(findings)[concerned]))
  }
}

# A factor keeps the name of an earlier fit's factor if their congruence is at least this.
least_congruence <- 0.85

# Returns the fit with its factors in the order and signs of an `earlier` fit, if both have the same
# rotation and number of factors. The names carry over too if all the factors are congruent.
arranged_like <- function(fit, earlier) {
  if (fit$factors != earlier$factors || fit$rotation$name != earlier$rotation$name) {
    return(fit)
  }
  shared <- intersect(names(fit$D), names(earlier$D))
  rows <- function(x) unclass(x$loadings)[shared, , drop = FALSE]
  permutation <- alignment(rows(fit), rows(earlier))
  if (keeps_order(fit$rotation$name)) permutation <- diag(fit$factors)
  same <- all(diag(congruence(rows(fit) %*% permutation, rows(earlier))) >= least_congruence)
  named_after <- if (same && is_numbered(fit)) earlier else fit
  arrange_factors(fit, permutation, colnames(named_after$loadings))
}

# Returns a finding if a single outlying row dominates a factor, as it can among many variables.
fitted_row_findings <- function(fit) {
  sample <- fit$data
  checked <- length(fit$D) > wide_limits$variables && !is.null(sample) && !anyNA(sample$values)
  rows <- if (checked) weighted_rows(sample)
  if (length(rows) > wide_limits$rows * (fit$factors + 1)) {
    scores <- score_rows(fit, kind_of(fit)$prepare(fit, sample), "regression")
    positions <- kept_positions(nrow(scores), fit$na.action)
    lone_row_findings(scores[rows, , drop = FALSE], (sample$row_names %||% positions)[rows])
  }
}
