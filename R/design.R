# The sampling design: how the rows were drawn. These fields of a sample are read in the design's
# files alone:
#
#   weights, cluster, strata   for each row
#   sampling                   whether the weights are sampling weights, and not frequencies
#   shares                     how much of an observation each row is, by level or imputation
#   stratum_sizes              the number of units in each stratum of the whole design
#
# The rows that are analysed may be a domain, or subpopulation, of that design. Units without a row
# in the domain contribute nothing to its totals, but they still count towards the variance.

# The table with these for its rows. Each may be NULL; `cluster` and `strata` are factors. A survey
# design knows the `sizes` of each row's stratum, although it may have lost some of its rows.
with_design <- function(table, weights = NULL, cluster = NULL, strata = NULL, sizes = NULL) {
  if (!is.null(sizes)) {
    table$stratum_sizes <- as.vector(tapply(sizes, strata %||% gl(1L, length(sizes)), max))
  }
  table$weights <- if (!is.null(weights)) check_weights(weights, nrow(table$values))
  table$strata <- strata
  if (!is.null(cluster)) { # a number that recurs in another stratum is another cluster
    ids <- as.integer(cluster) + nlevels(cluster) * (as.double(strata %||% 1) - 1)
    table$cluster <- match(ids, sort(unique(ids)))
    table$cluster_names <- as.character(cluster[match(sort(unique(ids)), ids)])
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
# `whole` is the table of all rows.
settle_design <- function(sample, weight_type, whole = sample) {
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
  if (!is.null(whole$cluster) || !is.null(whole$strata)) {
    sample$stratum_sizes <- whole$stratum_sizes %||% count_whole_design(whole, sample$sampling)
  }
  check_units(sample)
}

# Every row or cluster that was sampled counts, whatever its weight. A frequency of 0 was not
# sampled.
count_whole_design <- function(whole, sampling) {
  if (sampling || !is.null(whole$cluster)) whole$weights <- NULL
  known <- !is.na(whole$cluster %||% 1) & !is.na(whole$strata %||% 1)
  design_units(if (all(known)) whole else take_rows(whole, known))$sizes
}

check_units <- function(sample) {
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
  if (!is.null(sample$cluster) && sum(units$sizes) == 1) {
    abort("argument", "All rows are in one cluster. Name smaller groups, or leave `cluster` out.")
  }
  lonely <- levels(sample$strata)[units$sizes == 1 & units$present > 0]
  if (length(lonely) > 0L) {
    abort(
      "argument", if (length(lonely) > 1L) "Each of the strata " else "The stratum ",
      quote_values(lonely), " has one ", unit_name(sample), " in the whole design, which cannot ",
      "show how much they vary. Merge it with a similar stratum, or leave `strata` out."
    )
  }
  sample
}

# list(weights, n, divisor): the weights sum to the number of observations n, and cross-products
# over `divisor` are unbiased. Sampling weights only weigh the rows against each other.
row_weights <- function(sample) {
  if (!is.null(sample$shares)) {
    weights <- row_weights(replace(sample, "shares", list(NULL)))$weights * sample$shares
    n <- round(sum(weights), 6L)
    return(list(weights = weights, n = n, divisor = n - 1))
  }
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

# How many sampled observations each row stands for, whatever its sampling weight.
row_counts <- function(sample) {
  weights <- row_weights(sample)$weights
  if (isTRUE(sample$sampling)) as.double(weights > 0) else weights
}

# The rows that count at all.
weighted_rows <- function(sample) {
  weights <- if (is.null(sample$shares)) sample$weights else row_weights(sample)$weights
  if (is.null(weights)) seq_len(nrow(sample$values)) else which(weights > 0)
}

has_independent_rows <- function(sample) is.null(sample$cluster)

has_frequencies <- function(sample) !isTRUE(sample$sampling) && any(sample$weights != 1)

# Work that repeated each row would then take time in proportion to the frequencies' sum.
has_large_frequencies <- function(sample) {
  has_frequencies(sample) && sum(sample$weights) > max(20 * length(sample$weights), 1e4)
}

is_simple_random <- function(sample) {
  is.null(sample$weights) && is.null(why_not_iid(sample))
}

# Why the rows are not independent draws from one distribution, or NULL if they are.
why_not_iid <- function(sample) {
  if (isTRUE(sample$sampling)) {
    "the weights are not frequencies"
  } else if (!is.null(sample$cluster)) {
    "the rows are clustered"
  } else if (!is.null(sample$strata)) {
    "the rows are stratified"
  } else if (count_imputations(sample) > 1L) {
    "some values are imputed"
  }
}

# The independent units: clusters, or else rows. A frequency stands for that many `copies` of its
# row. `of_row` numbers each row's unit, with NA for a weight of 0. `stratum` is that of each unit,
# `present` counts those in each, and `sizes` counts those in the whole design.
design_units <- function(sample) {
  rows <- weighted_rows(sample)
  ids <- sample$cluster %||% observed_rows(sample)
  present <- sort(unique(ids[rows]))
  first <- rows[match(present, ids[rows])]
  repeated <- is.null(sample$cluster) && !isTRUE(sample$sampling)
  copies <- (if (repeated) sample$weights[first]) %||% rep(1, length(first))
  stratum <- sample$strata[first] %||% gl(1L, length(first))
  counts <- vapply(split(copies, stratum), sum, 0, USE.NAMES = FALSE)
  list(
    of_row = match(ids, present), copies = copies, stratum = stratum, present = counts,
    sizes = sample$stratum_sizes %||% counts
  )
}

count_units <- function(sample) sum(design_units(sample)$copies)

unit_name <- function(sample) if (is.null(sample$cluster)) "row" else "cluster"

# The units less the strata that they are in, as in the survey package. A stratum counts at least
# once.
nominal_df <- function(sample) {
  present <- design_units(sample)$present
  sum(pmax(present[present > 0], 2) - 1)
}

# The share of the units that Satterthwaite's approximation counts, where the variance of each is in
# proportion to its rows' squared weights. It is 1 if they are all alike.
effective_share <- function(sample) {
  if (is.null(why_not_iid(sample))) {
    return(1)
  }
  units <- design_units(sample)
  weights <- row_weights(sample)$weights
  rows <- weighted_rows(sample)
  squares <- rowsum(weights[rows]^(1 + isTRUE(sample$sampling)), units$of_row[rows])
  sum(squares)^2 / sum(squares^2 / units$copies) / sum(units$copies)
}

# Where a few units carry most of the weight, the test of fit rejects true models too often. The
# limits come from the designs of the calibration.
has_dominant_units <- function(sample) {
  if (is.null(why_not_iid(sample))) {
    return(FALSE)
  }
  share <- effective_share(sample)
  effective <- share * count_units(sample)
  effective < 6 || share < 0.15 && effective < 100
}

# The degrees of freedom of the t distribution for intervals.
design_df <- function(sample) {
  if (is.null(why_not_iid(sample))) Inf else max(nominal_df(sample) * effective_share(sample), 1)
}

describe_design <- function(sample) {
  units <- if (!is.null(why_not_iid(sample))) design_units(sample)
  strata <- sum(units$present > 0)
  within <- c(
    if (!is.null(sample$cluster)) count_of(length(units$copies), "cluster"),
    if (!is.null(sample$strata)) paste(big_number(strata), if (strata > 1) "strata" else "stratum")
  )
  c(
    if (count_imputations(sample) > 1L) {
      paste0("Pooled over ", count_imputations(sample), " imputations, by Rubin's rules.")
    },
    if (isTRUE(sample$sampling)) "Sampling weights.",
    if (length(within) > 0L) paste0("Rows in ", paste(within, collapse = " within "), "."),
    if (!is.null(sample$cluster) && sum(units$sizes) > length(unique(sample$cluster))) {
      paste0("The whole sample has ", count_of(sum(units$sizes), "cluster"), ".")
    },
    if (has_dominant_units(sample)) {
      paste0(
        "A few ", unit_name(sample), "s carry most of the weight, so tests of fit reject true ",
        "models too often."
      )
    }
  )
}

describe_resampling <- function(sample) {
  paste0(
    "resampling the ", unit_name(sample), "s", if (!is.null(sample$strata)) " within strata",
    if (count_imputations(sample) > 1L) " of one imputation at a time"
  )
}
