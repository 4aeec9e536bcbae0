# Reading the design objects of the survey and srvyr packages. They are read as plain lists, so
# neither package need be loaded.

# Returns the design's data as `rows`, a `sheet` with the same rows and a column for each argument
# of with_design(), and the names of the `columns` of the data that only serve the design. `given`
# names the row arguments of the call, which must not repeat any part of the design.
read_survey <- function(design, given) {
  check_survey(design, given)
  report_unused_design(design)
  stages <- ncol(design$cluster)
  sizes <- design$fpc$sampsize
  cluster <- as.integer(as_categories(design$cluster[[1L]]))
  certain <- sizes[, 1L] == 1 & (design$fpc$popsize[, 1L] %||% Inf) == 1
  # Within a unit that was certain to be drawn, the sampling begins at the second stage.
  later <- certain & stages > 1L
  if (any(later)) {
    cluster[later] <- max(cluster) + as.integer(as_categories(design$cluster[later, 2L]))
    sizes[later, 1L] <- sizes[later, 2L]
  }
  inside <- is.finite(design$prob)
  sheet <- data.frame(weights = unname(1 / design$prob))
  if (anyDuplicated(cluster[inside]) > 0L) sheet$cluster <- cluster
  if (design$has.strata) sheet$strata <- design$strata[[1L]]
  if (ncol(sheet) > 1L) sheet[c("sizes", "certain")] <- list(sizes[, 1L], certain & !later)
  list(
    rows = survey_rows(design), sheet = sheet[inside, , drop = FALSE],
    columns = design_columns(design)
  )
}

check_survey <- function(design, given) {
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
  if (any(design$prob < 0)) {
    abort(
      "argument", "The design has negative weights in ", count_of(sum(design$prob < 0), "row"),
      ", and a likelihood cannot count a row negatively. Calibrate it again with ",
      'calfun = "raking", which keeps every weight positive.'
    )
  }
}

report_unused_design <- function(design) {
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
}

# Names the columns that a design was built from. A part that was given as a formula is named after
# its terms. One that was given as values has a name of survey's own, so its values are sought.
design_columns <- function(design) {
  data <- design$variables
  parts <- Filter(length, list(
    design$cluster, if (design$has.strata) design$strata, design$allprob, design$fpc$popsize
  ))
  terms <- setdiff(unlist(lapply(parts, colnames)), survey_own_names)
  named <- c(terms, unlist(lapply(grep("(", terms, fixed = TRUE, value = TRUE), function(term) {
    tryCatch(all.vars(str2lang(term)), error = function(e) NULL)
  })))
  # With nested clusters, survey writes the stratum before each id.
  ids <- lapply(design$cluster, function(id) sub(".*[.]", "", id))
  weights <- lapply(c(as.data.frame(design$allprob), list(design$prob)), function(prob) 1 / prob)
  values <- c(unlist(lapply(parts, as.data.frame), recursive = FALSE), ids, weights)
  values <- Filter(function(part) any(part != 1), lapply(values, numbers_or_text))
  equal <- vapply(data, function(column) {
    is.atomic(column) && any(vapply(values, holds_part, NA, column))
  }, NA)
  names(data)[names(data) %in% named | equal]
}

survey_own_names <- c("id", "ids", "strata", "probs", "weights", "V1")

numbers_or_text <- function(values) {
  text <- level_labels(values)
  if (all(validEnc(text)) && !anyNA(bare_numbers(text))) as.numeric(text) else text
}

# Tells whether `column` holds the values of a `part` of a design. Files round weights, and their
# scale is arbitrary, so numbers that vary need only be nearly proportional.
holds_part <- function(part, column) {
  ratios <- function(x) if (is.numeric(x)) x / max(abs(x)) else x
  near <- function(a, b, ...) isTRUE(all.equal(a, b, tolerance = 0.01, ...))
  first <- seq_len(min(length(part), 20L)) # A few rows rule out nearly every column.
  if (!near(ratios(part[first]), ratios(numbers_or_text(take_values(column, first))))) {
    return(FALSE)
  }
  column <- numbers_or_text(column)
  if (!is.numeric(part) || all(column == column[[1L]], na.rm = TRUE)) {
    return(near(part, column))
  }
  spread <- stats::sd(ratios(part))
  isTRUE(spread > 0) && near(ratios(part), ratios(column), scale = spread, countEQ = TRUE)
}
