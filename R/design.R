# The sampling design: how the rows were drawn. A sample's `weights`, `sampling` (whether those are
# sampling weights, not frequencies), `cluster` and `strata` are read in the design's files alone.

# The table with these for its rows. Each may be NULL; `cluster` and `strata` are factors.
with_design <- function(table, weights = NULL, cluster = NULL, strata = NULL) {
  table$weights <- if (!is.null(weights)) check_weights(weights, nrow(table$values))
  table$strata <- strata
  if (!is.null(cluster)) { # a number that recurs in another stratum is another cluster
    ids <- as.integer(cluster) + nlevels(cluster) * (as.double(strata %||% 1) - 1)
    table$cluster <- match(ids, sort(unique(ids)))
  }
  table
}

check_weights <- function(weights, rows) {
  numbers <- if (!is.factor(weights)) as_numbers(weights)
  if (length(numbers) != rows) {
    refuse_argument("weights", paste("a number for each of the", big_number(rows), "rows"), weights)
  }
  bad <- which(!is.finite(numbers) | numbers < 0)
  if (length(bad) > 0L) {
    abort(
      "argument", "`weights` must be finite and at least 0, but row ", bad[[1L]], " has ",
      numbers[[bad[[1L]]]], ". Give it the weight 0 to leave it out."
    )
  }
  numbers
}

# Once the rows are chosen, settles what their weights mean, and checks that errors can be had.
settle_design <- function(sample, weight_type) {
  weights <- sample$weights
  fractional <- any(weights %% 1 != 0)
  if (is.null(weights) && weight_type != "auto") {
    warn("ignored", "`weight_type` is ignored because there are no `weights`.")
  } else if (weight_type == "frequency" && fractional) {
    abort(
      "argument", 'Frequencies must be whole numbers. For others, set weight_type = "sampling".'
    )
  } else if (weight_type == "auto" && !fractional && any(weights > 1)) {
    inform(
      "input", "Taking the whole `weights` as frequencies, so that ",
      count_of(sum(weights > 0), "row"), " stand for ", count_of(sum(weights), "observation"),
      '. If they are survey weights, set weight_type = "sampling".'
    )
  }
  sample$sampling <- fractional || (weight_type == "sampling" && any(weights > 0))
  check_units(sample)
}

# One `group` of a sample may have a single unit in a stratum: see design_units().
check_units <- function(sample, group = FALSE) {
  if (is_simple_random(sample)) {
    return(sample)
  }
  for (name in c("strata", "cluster")) {
    if (anyNA(sample[[name]])) {
      abort(
        "argument", "`", name, "` is missing in ", count_of(sum(is.na(sample[[name]])), "row"),
        if (name == "cluster") ". Give each of them a cluster of its own" else ". Fill it in",
        ", or leave them out with `subset`."
      )
    }
  }
  units <- design_units(sample)
  if (!is.null(sample$cluster) && length(units$copies) == 1L) {
    abort("argument", "All rows are in one cluster. Name smaller groups, or leave `cluster` out.")
  }
  lonely <- levels(sample$strata)[units$sizes == 1]
  if (length(lonely) > 0L && !group) {
    abort(
      "argument", if (length(lonely) > 1L) "Each of the strata " else "The stratum ",
      quote_values(lonely), " has one ", unit_name(sample), " in the rows used, which cannot show ",
      "how much they vary. Merge it with a similar stratum, or leave `strata` out."
    )
  }
  sample
}

# list(weights, n, divisor): the weights sum to the number of observations n, and cross-products
# over `divisor` are unbiased. Sampling weights only weigh the rows against each other.
row_weights <- function(sample) {
  weights <- sample$weights %||% rep(1, nrow(sample$values))
  if (!isTRUE(sample$sampling)) {
    n <- if (is.null(sample$weights)) length(weights) else sum(weights)
    return(list(weights = weights, n = n, divisor = n - 1))
  }
  n <- sum(weights > 0)
  weights <- weights / max(weights)
  weights <- weights * (n / sum(weights))
  list(weights = weights, n = n, divisor = n - sum(weights^2) / n)
}

# The rows that count at all.
weighted_rows <- function(sample) {
  if (is.null(sample$weights)) seq_len(nrow(sample$values)) else which(sample$weights > 0)
}

has_independent_rows <- function(sample) is.null(sample$cluster)

has_frequencies <- function(sample) !isTRUE(sample$sampling) && any(sample$weights != 1)

is_simple_random <- function(sample) {
  is.null(sample$weights) && is.null(sample$cluster) && is.null(sample$strata)
}

# Why the rows are not independent draws from one distribution, or NULL if they are.
why_not_iid <- function(sample) {
  if (isTRUE(sample$sampling)) {
    "the weights are not frequencies"
  } else if (!is.null(sample$cluster)) {
    "the rows are clustered"
  } else if (!is.null(sample$strata)) {
    "the rows are stratified"
  }
}

# The independent units: clusters, or else rows. A frequency stands for that many `copies` of its
# row. `of_row` numbers each row's unit, with NA for a weight of 0. `stratum` is that of each unit,
# and `sizes` counts the units in each. A stratum in which some part of the sample has one unit is
# treated as having a second that contributes nothing.
design_units <- function(sample) {
  rows <- weighted_rows(sample)
  ids <- sample$cluster %||% seq_len(nrow(sample$values))
  present <- sort(unique(ids[rows]))
  first <- rows[match(present, ids[rows])]
  repeated <- is.null(sample$cluster) && !isTRUE(sample$sampling)
  copies <- if (repeated) row_weights(sample)$weights[first] else rep(1, length(first))
  stratum <- sample$strata[first] %||% gl(1L, length(first))
  list(
    of_row = match(ids, present), copies = copies, stratum = stratum,
    sizes = vapply(split(copies, stratum), sum, 0, USE.NAMES = FALSE)
  )
}

count_units <- function(sample) sum(design_units(sample)$copies)

unit_name <- function(sample) if (is.null(sample$cluster)) "row" else "cluster"

# Of the t distribution for intervals.
design_df <- function(sample) {
  if (is.null(sample$cluster) && is.null(sample$strata)) {
    return(Inf)
  }
  sizes <- design_units(sample)$sizes
  sum(pmax(sizes[sizes > 0], 2) - 1)
}

describe_design <- function(sample) {
  units <- if (!is.null(why_not_iid(sample))) design_units(sample)
  strata <- sum(units$sizes > 0)
  within <- c(
    if (!is.null(sample$cluster)) count_of(length(units$copies), "cluster"),
    if (!is.null(sample$strata)) paste(big_number(strata), if (strata > 1) "strata" else "stratum")
  )
  c(
    if (isTRUE(sample$sampling)) "Sampling weights.",
    if (length(within) > 0L) paste0("Rows in ", paste(within, collapse = " within "), ".")
  )
}

describe_resampling <- function(sample) {
  paste0("resampling the ", unit_name(sample), "s", if (!is.null(sample$strata)) " within strata")
}
