# Raw data with the arguments that go with their rows.

# The `sample` to fit, whether `x` is a `formula`, its `terms`, any `doubts`, and the `groups` met.
# `frame` is as for read_problem(), and `group` is from read_grouping().
read_raw <- function(x, frame, options, group = NULL) {
  formula <- if (inherits(x, "formula")) x
  columns <- if (is.null(formula)) x else frame$data
  covariates <- read_covariates(frame, columns)
  if (is.null(formula) && !is.null(frame$data) && is.null(covariates)) {
    warn("ignored", "`data` is ignored because `x` is not a formula.")
  }
  cluster <- read_grouping("cluster", frame, columns)
  aside <- list(
    `the clusters` = cluster$columns, `the covariates` = covariates$columns, group$columns
  )
  built <- if (!is.null(formula)) formula_table(formula, columns, unlist(aside))
  origin <- origin_of(columns, argument_expression(if (is.null(formula)) "x" else "data", frame))
  table <- read_table(built$frame %||% without_columns(x, aside), origin = origin)
  rows <- nrow(table$values)
  if (rows == 0L) abort("rows", "The data have no rows. Check how they were read or filtered.")
  check_observed(table)

  weights <- check_weights(row_argument("weights", frame, columns), rows)
  table <- without_weights_column(table, weights, keep = all.vars(formula))
  table$cluster <- if (!is.null(cluster)) as.integer(check_length(cluster$ids, rows, "cluster"))
  table$group <- check_length(group$ids, rows, "group")
  if (!is.null(covariates)) {
    check_length(covariates$frame, rows, "covariates")
    table[c("design", "recipe")] <- covariate_design(covariates$frame, covariates$formula)
  }
  subset <- row_argument("subset", frame, columns)
  used <- if (is.null(subset)) seq_len(rows) else subset_rows(subset, table)
  if (length(used) == 0L) abort("rows", "`subset` picks no rows. Check its condition.")
  sample <- read_sample(
    table, if (!is.null(subset)) used, weights, frame$na.action, options$missing
  )

  used <- unique(if (is.null(weights)) used else used[weights[used] > 0])
  if (!identical(used, seq_len(rows))) table <- take_rows(table, used)
  report_losses(sample, table, options)
  check_clusters(sample)
  suspects <- if (options$check) find_suspects(table, origin, used, threads = options$threads)
  list(
    sample = with_weight_type(sample, options$weight_type), formula = !is.null(formula),
    terms = built$terms, doubts = warn_of_suspects(suspects),
    groups = if (!is.null(group)) levels(droplevels(table$group))
  )
}

# `aside` lists columns that are not to be analysed, named by what they hold if that needs saying.
without_columns <- function(x, aside) {
  for (what in setdiff(names(aside), "")) report_left_out(aside[[what]], what)
  kept <- !colnames(x) %in% unlist(aside)
  if (all(kept)) x else if (is.data.frame(x)) as.data.frame(x)[kept] else x[, kept, drop = FALSE]
}

# Says which rows of `table` the sample lacks, and how to keep them.
report_losses <- function(sample, table, options) {
  advice <- NULL
  if (sample$dropped[["incomplete"]] > 0 && is.matrix(table$values)) {
    refuse_filtered(sample, table)
    setting <- if (options$cor == "pearson") "fiml" else "pairwise"
    advice <- c(
      if (options$missing == "listwise" && is.null(sample$design)) {
        paste0('To use them, set missing = "', setting, '".')
      },
      describe_costly(table, nrow(sample$values))
    )
  }
  text <- paste(c(describe_dropped(sample$dropped), advice), collapse = " ")
  if (nrow(sample$values) < 3L && !is.null(advice)) {
    abort("rows", text, " As it is, there are too few rows left to fit.")
  }
  if (nzchar(text)) inform("input", text)
}

# Names the columns that cost most of the rows, if a few do.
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
