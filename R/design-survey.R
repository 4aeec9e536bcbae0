# Reading the design objects of the survey and srvyr packages. They are read as plain lists, so
# neither package need be loaded.

# Returns the design's `rows` with their `weights`, first-stage `cluster`, `strata` and stratum
# `sizes`, and the names of the `columns` that hold design variables. `given` names the row
# arguments of the call, which must not repeat any part of the design.
read_survey <- function(design, given) {
  if (inherits(design, "svyrep.design")) {
    abort(
      "argument", "idfa cannot use replicate weights. Give it a svydesign() with the clusters and ",
      "strata. If the survey hides those, survey::withReplicates() can refit idfa() with each ",
      "replicate's `weights`."
    )
  }
  if (!inherits(design, "survey.design2") || !is.data.frame(design$variables)) {
    abort(
      "argument", "idfa cannot use a design of class ", class(design)[[1L]], ". Give it a ",
      "one-phase svydesign() whose data are in memory."
    )
  }
  twice <- intersect(given, c("weights", "cluster", "strata"))
  if (length(twice) > 0L) {
    abort("argument", "Leave out ", quote_names(twice), ": the survey design has its own.")
  }
  unused <- c(
    if (!is.null(design$fpc$popsize)) "finite-population correction",
    if (ncol(design$cluster) > 1L) "later stages of sampling",
    if (!is.null(design$postStrata)) "calibration (beyond its weights)"
  )
  if (length(unused) > 0L) {
    inform(
      "input", "Using the design's weights, first-stage clusters and strata, but not its ",
      enumerate(unused), ". Standard errors are therefore on the cautious side."
    )
  }
  inside <- is.finite(design$prob)
  parts <- list(design$cluster, design$strata, design$allprob, design$fpc$popsize)
  list(
    rows = survey_rows(design), weights = unname(1 / design$prob[inside]),
    weight_type = "sampling", cluster = design$cluster[inside, 1L],
    strata = if (design$has.strata) design$strata[inside, 1L],
    sizes = design$fpc$sampsize[inside, 1L],
    columns = intersect(unlist(lapply(parts, colnames)), names(design$variables))
  )
}

with_survey_design <- function(table, survey) {
  check_length(survey$weights, nrow(table$values), "data")
  clustered <- anyDuplicated(survey$cluster) > 0L
  with_design(
    table, survey$weights, if (clustered) as_categories(survey$cluster),
    if (!is.null(survey$strata)) as_categories(survey$strata),
    if (clustered || !is.null(survey$strata)) survey$sizes
  )
}
