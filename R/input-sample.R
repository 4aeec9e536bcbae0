# Turning a request with raw data into a sample: a table of the rows to use, with these fields too:
#
#   weights, sampling, cluster, strata   see design.R
#   group, covariates, absorbed          a factor, a model matrix and a factor, or NULL
#   dropped                              counts of the empty and of the incomplete rows left out
#   unfitted                             a table of those incomplete rows, `at` their positions
#   na.action                            the dropped rows, so that stats::napredict() can pad scores

# Returns the `sample`, a record of its `source`, and the `options` as chosen: see problem.R. The
# sample's `group` has a level for each group that `subset` keeps, even if all of its rows were
# dropped for missing values.
read_raw <- function(request, options, asked) {
  raw <- read_rows(request, options, asked)
  if (!is.null(request$further)) {
    unchecked <- replace(raw$options, "check", FALSE)
    further <- quietly(lapply(request$further, read_rows, unchecked, asked))
    samples <- lapply(c(list(raw), further), `[[`, "sample")
    check_imputations(samples, request$declared)
    raw$sample <- stack_imputations(samples)
    if (is.null(request$imputed)) {
      raw$source$gaps <- raw$source$gaps + count_gaps(as_observed(raw$sample)) -
        count_gaps(samples[[1L]])
    }
  }
  if (!is.null(options$level)) raw$sample <- with_level(raw$sample, options$level)
  raw
}

read_rows <- function(request, options, asked) {
  request$x <- with_binary_criteria(request$x, options$criteria)
  table <- whole <- describe_rows(request)
  rows <- nrow(table$values)
  subset <- request$described$subset$variables[[1L]]
  used <- if (is.null(subset)) seq_len(rows) else subset_rows(subset, table)
  if (length(used) == 0L) abort("rows", "`subset` picks no rows. Check its condition.")
  picked <- if (is.null(subset)) table else take_rows(table, used)
  chosen <- choose_rows(picked, request, options, asked)
  sample <- chosen$sample
  options <- chosen$options
  if (options$missing == "fiml" || !is.matrix(sample$values)) {
    sample <- with_dummies(sample)
    sample$unfitted <- with_dummies(sample$unfitted)
  }
  fitted <- if (!is.null(table$covariates)) {
    used[kept_positions(nrow(sample$values), sample$na.action)][weighted_rows(sample)]
  }

  # The checks see each row once, whether or not it is complete.
  if (!is.null(subset) || length(weighted_rows(table)) < rows) {
    used <- intersect(used, weighted_rows(table))
    table <- take_rows(table, used)
  }
  report_losses(sample, table, chosen$asked_to_drop)
  findings <- if (options$check) request_findings(request, table, used, options)
  if (!is.null(table$group)) sample$group <- factor(sample$group, levels(droplevels(table$group)))
  source <- list(
    form = "data", named = sample$named, levels = sample$levels, formula = request$formula,
    terms = request$terms, covariates = recipe_for_rows(request$described$covariates, fitted),
    protect = recipe_for_rows(request$described$protect, fitted), assay = request$assay,
    labels = sample$labels, dropped = sample$dropped, found = request$found, findings = findings,
    asked_to_drop = chosen$asked_to_drop
  )
  weight_type <- if (is.null(request$design)) options$weight_type else "sampling"
  if (weight_type != options$weight_type && options$weight_type != "auto") {
    abort("argument", "A survey design has sampling weights. Leave `weight_type` out.")
  }
  sample <- with_findings_on_error(findings, settle_design(sample, weight_type, whole))
  if (!is.null(request$imputed)) table$values[imputed_cells(request, table)[used, ]] <- NA
  source$gaps <- count_gaps(table, sample)
  list(sample = sample, source = source, options = options)
}

# Returns the `sample` of the rows of `table` that can be used, the `options` with any "auto"
# resolved for it, and whether the user `asked_to_drop` incomplete rows.
choose_rows <- function(table, request, options, asked) {
  sample <- drop_missing(table, request$na_action, options$missing)
  features <- c(
    names(request$described), names(request$design), asked,
    if (!is.null(request$further)) "imputations",
    if (count_observations(sample, options$weight_type) <= length(sample$variables)) "wide"
  )
  chosen <- with_chosen_options(options, sample, c(features, input_features(options, sample)))
  check_combination(features, input_features(chosen, sample))
  if (chosen$missing == "listwise" && anyNA(sample$values)) {
    sample <- drop_missing(table, request$na_action)
  }
  list(sample = sample, options = chosen, asked_to_drop = options$missing == "listwise")
}

# A criterion with two categories needs no order of them, so it takes that of its levels.
with_binary_criteria <- function(x, criteria) {
  for (name in if (is.data.frame(x)) intersect(criteria, names(x))) {
    worded <- is.factor(x[[name]]) && !is.ordered(x[[name]]) || is.character(x[[name]])
    categories <- if (worded) as_categories(x[[name]])
    if (nlevels(categories) == 2L) x[[name]] <- as.ordered(categories)
  }
  x
}

# Returns all rows of the request as a table, with their design, groups and covariates.
describe_rows <- function(request) {
  table <- with_remedies(
    request$origin, read_table(request$x, "x", request$variables, request$except)
  )
  if (nrow(table$values) == 0L) {
    abort("rows", "The data have no rows. Check how they were read or filtered.")
  }
  check_observed(table)
  if (length(c(request$described, request$design)) == 0L) {
    return(table)
  }
  with_descriptors(table, request$described, request$design)
}

with_descriptors <- function(table, described, design) {
  rows <- nrow(table$values)
  check_length(design, rows, "data")
  column_for <- function(name) design[[name]] %||% described[[name]]$variables[[1L]]
  categories <- function(name) {
    column <- check_length(column_for(name), rows, name)
    sets <- if (!is.null(column)) as_categories(column)
    # The order of text levels depends on the locale, and must not affect random draws.
    worded <- is.factor(column) && name != "group" && anyNA(bare_numbers(levels(sets)))
    if (worded) as_categories(as.character(sets)) else sets
  }
  table$group <- categories("group")
  matrices <- lapply(regressors, function(name) {
    columns <- described[[name]]$matrix
    check_length(columns, rows, name, if (NROW(columns) == ncol(table$values)) {
      " If the samples are in the columns, as is usual for genes, fit t() of the data."
    })
  })
  table$covariates <- do.call(cbind, matrices)
  table$absorbed <- described$covariates$absorbed
  with_design(
    table, column_for("weights"), categories("cluster"), categories("strata"), design$sizes,
    design$certain
  )
}

# Returns the findings about suspect data. `table` holds the request's rows numbered in `used`.
request_findings <- function(request, table, used, options) {
  suspects <- NULL
  for (name in names(request$described)[names(request$described) != "subset"]) {
    columns <- Filter(function(column) is.null(dim(column)), request$described[[name]]$variables)
    columns <- lapply(columns, take_values, used)
    suspects <- c(suspects, descriptor_suspects(columns, !name %in% regressors))
  }
  found <- find_suspects(table, used, threads = options$threads)
  suspects <- c(suspects, count_suspects(table, request$assay), found)
  numbering <- if (!is.null(table$covariates)) numbering_findings(request$described)
  c(fitting_findings(suspects, request$origin), numbering)
}

# Reports how many rows of `table` were dropped from the sample, and how to keep them.
report_losses <- function(sample, table, asked_to_drop) {
  if (sum(sample$dropped) == 0) {
    return(invisible())
  }
  advice <- NULL
  if (sample$dropped[["incomplete"]] > 0 && is.matrix(table$values)) {
    refuse_filtered(sample, table)
    advice <- c(
      if (asked_to_drop && anyNA(table$values)) "To use them, leave out `missing`.",
      if (anyNA(table$covariates) || anyNA(table$absorbed)) "A row needs all of its covariates.",
      describe_costly(table, nrow(sample$values))
    )
  }
  text <- paste(c(describe_dropped(sample$dropped), advice), collapse = " ")
  if (nrow(sample$values) < 3L && !is.null(advice)) {
    abort("rows", text, " As it is, there are too few rows left to fit.")
  }
  inform("input", text)
}

# Names the columns whose missing values account for most of the dropped rows, if a few columns do.
describe_costly <- function(table, kept) {
  n <- nrow(table$values)
  if (kept > n / 2) {
    return(NULL)
  }
  gaps <- colMeans(is.na(table$values))
  costly <- gaps > max(0.2, 3 * stats::median(gaps))
  complete <- sum(missing_by_row(table$values[, !costly, drop = FALSE]) == 0)
  if (any(costly) && complete > 1.5 * kept + 5) {
    paste0(
      columns_that(table$variables[costly]), " often missing; without such columns, ",
      count_of(complete, "row"), " would be complete."
    )
  }
}
