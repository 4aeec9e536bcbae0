# Turning a request with raw data into a sample: a table of the rows to use, with these fields too:
#
#   weights, sampling, cluster, strata   see design.R
#   group, covariates, absorbed          a factor, a model matrix and a factor, or NULL
#   dropped                              counts of the empty and of the incomplete rows left out
#   na.action                            the dropped rows, so that stats::napredict() can pad scores

# Returns the `sample` and a record of its `source`: see problem.R. The sample's `group` has a level
# for each group that `subset` keeps, even if all of its rows were dropped for missing values.
read_raw <- function(request, options, asked) {
  raw <- read_rows(request, options)
  check_combination(
    input_features(options, raw$sample), names(request$described), names(request$design), asked,
    if (!is.null(request$further)) "imputations",
    if (row_weights(raw$sample)$n <= length(raw$sample$variables)) "wide"
  )
  if (!is.null(request$further)) {
    further <- quietly(lapply(request$further, read_rows, replace(options, "check", FALSE)))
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

read_rows <- function(request, options) {
  table <- whole <- describe_rows(request)
  if (options$missing == "fiml" || !is.matrix(table$values)) table <- with_dummies(table)
  rows <- nrow(table$values)
  subset <- request$described$subset$variables[[1L]]
  used <- if (is.null(subset)) seq_len(rows) else subset_rows(subset, table)
  if (length(used) == 0L) abort("rows", "`subset` picks no rows. Check its condition.")
  sample <- if (is.null(subset)) table else take_rows(table, used)
  sample <- drop_missing(sample, request$na_action, options$missing)
  fitted <- if (!is.null(sample$covariates)) {
    used[kept_positions(nrow(sample$values), sample$na.action)][weighted_rows(sample)]
  }

  # The checks see each row once, whether or not it is complete.
  if (!is.null(subset) || length(weighted_rows(table)) < rows) {
    used <- intersect(used, weighted_rows(table))
    table <- take_rows(table, used)
  }
  report_losses(sample, table, options, imputed = !is.null(request$further))
  findings <- if (options$check) request_findings(request, table, used, options)
  if (!is.null(table$group)) sample$group <- factor(sample$group, levels(droplevels(table$group)))
  source <- list(
    form = "data", named = sample$named, levels = sample$levels, formula = request$formula,
    terms = request$terms, covariates = recipe_for_rows(request$described$covariates, fitted),
    protect = recipe_for_rows(request$described$protect, fitted), assay = request$assay,
    labels = sample$labels, dropped = sample$dropped, found = request$found, findings = findings
  )
  weight_type <- if (is.null(request$design)) options$weight_type else "sampling"
  if (weight_type != options$weight_type && options$weight_type != "auto") {
    abort("argument", "A survey design has sampling weights. Leave `weight_type` out.")
  }
  sample <- with_findings_on_error(findings, settle_design(sample, weight_type, whole))
  if (!is.null(request$imputed)) table$values[imputed_cells(request, table)[used, ]] <- NA
  source$gaps <- count_gaps(table, sample)
  list(sample = sample, source = source)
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
report_losses <- function(sample, table, options, imputed) {
  if (sum(sample$dropped) == 0) {
    return(invisible())
  }
  advice <- NULL
  if (sample$dropped[["incomplete"]] > 0 && is.matrix(table$values)) {
    refuse_filtered(sample, table)
    setting <- if (options$cor == "pearson" && !imputed) "fiml" else "pairwise"
    advice <- c(
      if (options$missing == "listwise" && is.null(options$level) && anyNA(table$values)) {
        paste0('To use them, set missing = "', setting, '".')
      },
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
