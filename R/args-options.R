# The arguments that say how Sigma0, the matrix to be fitted, is estimated from the input.

read_options <- function(missing, cor, smooth, weight_type, control, level = "total") {
  options <- list(
    missing = check_choice(missing, "missing", c("listwise", "pairwise", "fiml")),
    cor = check_choice(cor, "cor", c("pearson", "spearman", "polychoric", "mixed")),
    weight_type = check_choice(weight_type, "weight_type", c("auto", "frequency", "sampling")),
    smooth = check_flag(smooth, "smooth"), matrix_free = control$matrix_free,
    threads = control$threads, verbose = control$verbose, test = control$test,
    check = control$check, ridge = control$ridge
  )
  level <- check_choice(level, "level", c("total", "within", "between"))
  if (level != "total") {
    options$level <- level
    if (options$cor != "pearson") refuse_with_level('cor = "', options$cor, '"')
    if (options$missing != "listwise") refuse_with_level('missing = "', options$missing, '"')
    if (isTRUE(options$matrix_free)) refuse_with_level("`matrix_free`")
  }
  if (options$missing == "fiml" && options$cor != "pearson") {
    abort("argument", 'missing = "fiml" needs cor = "pearson". Use missing = "pairwise" instead.')
  }
  if (isTRUE(options$ridge > 0)) {
    if (options$missing == "fiml" || isTRUE(options$matrix_free)) {
      abort(
        "argument", "A `ridge` needs the correlation matrix, which FIML and matrix-free fits do ",
        'without. Leave it out, or use missing = "pairwise" and leave `matrix_free` unset.'
      )
    }
    options$matrix_free <- FALSE
  }
  options
}

refuse_with_level <- function(...) {
  abort(
    "argument", "`level` cannot be combined with ", ..., ": it takes Pearson correlations of ",
    "complete, unweighted rows. Leave out one or the other."
  )
}

# Returns the name of the kind, or way of estimating Sigma0, that the options select: see kind.R.
kind_name <- function(options, values) {
  if (!is.null(options$level)) {
    options$level
  } else if (options$missing == "fiml") {
    "fiml"
  } else if (options$cor == "pearson" && options$missing == "pairwise" && anyNA(values)) {
    "pairwise"
  } else {
    options$cor
  }
}
