# Raw data with the arguments that go with their rows.

# list(sample, table, terms): the rows to fit, all of the rows, and any formula's terms.
read_raw <- function(x, frame, options) {
  formula <- if (inherits(x, "formula")) x
  columns <- if (is.null(formula)) x else frame$data
  covariates <- read_covariates(frame, columns)
  if (is.null(formula) && !is.null(frame$data) && is.null(covariates)) {
    warn("ignored", "`data` is ignored because `x` is not a formula.")
  }
  cluster <- read_grouping("cluster", frame, columns)
  aside <- list(`the clusters` = cluster$columns, `the covariates` = covariates$columns)
  built <- if (!is.null(formula)) formula_table(formula, columns, unlist(aside))
  table <- read_table(built$frame %||% without_columns(x, aside))
  check_observed(table)

  rows <- nrow(table$values)
  weights <- check_weights(row_argument("weights", frame, columns), rows)
  table <- without_weights_column(table, weights, keep = all.vars(formula))
  table$cluster <- if (!is.null(cluster)) as.integer(check_length(cluster$ids, rows, "cluster"))
  if (!is.null(covariates)) {
    check_length(covariates$frame, rows, "covariates")
    table[c("design", "recipe")] <- covariate_design(covariates$frame, covariates$formula)
  }
  subset <- row_argument("subset", frame, columns)
  sample <- read_sample(table, subset, weights, frame$na.action, options$missing)
  if (sample$dropped[["incomplete"]] > 0) refuse_filtered(sample, table)
  report_dropped(sample$dropped, hint = takes_fiml(sample, options))
  check_clusters(sample)
  list(sample = with_weight_type(sample, options$weight_type), table = table, terms = built$terms)
}

# `aside` lists columns that are not to be analysed, by what they hold.
without_columns <- function(x, aside) {
  for (what in names(aside)) report_left_out(aside[[what]], what)
  kept <- !colnames(x) %in% unlist(aside)
  if (all(kept)) x else if (is.data.frame(x)) as.data.frame(x)[kept] else x[, kept, drop = FALSE]
}

takes_fiml <- function(sample, options) {
  is_plain_pearson(options) && is.matrix(sample$values) && is.null(sample$design)
}
