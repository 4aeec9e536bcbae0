# How the rows were sampled: their weights and their clusters.

check_weights <- function(weights, rows) {
  if (is.null(weights)) {
    return(NULL)
  }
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

without_weights_column <- function(table, weights, keep) {
  if (length(weights) == 0L || !is.matrix(table$values)) {
    return(table)
  }
  same <- setdiff(match_column_values(weights, table$values), which(table$variables %in% keep))
  if (length(same) == 0L) {
    return(table)
  }
  report_left_out(table$variables[same], "the weights")
  take_columns(table, -same)
}

report_left_out <- function(columns, what) {
  if (length(columns) > 0L) {
    verb <- if (length(columns) == 1L) "holds" else "hold"
    inform("input", "Left out ", quote_names(columns), ", which ", verb, " ", what, ".")
  }
}

# list(weights, n, divisor): the weights sum to the number of observations n, and cross-products
# over `divisor` are unbiased. Sampling weights only weigh the rows against each other.
row_weights <- function(sample) {
  weights <- sample$weights %||% rep(1, nrow(sample$values))
  if (!has_sampling_weights(sample)) {
    n <- if (is.null(sample$weights)) length(weights) else sum(weights)
    return(list(weights = weights, n = n, divisor = n - 1))
  }
  n <- sum(weights > 0)
  weights <- weights / max(weights)
  weights <- weights * (n / sum(weights))
  list(weights = weights, n = n, divisor = n - sum(weights^2) / n)
}

has_sampling_weights <- function(sample) isTRUE(sample$sampling)

is_fractional <- function(weights) is.double(weights) && any(weights != round(weights))

# Settles what the weights of the rows that are left mean.
with_weight_type <- function(sample, type) {
  if (is.null(sample$weights)) {
    if (type != "auto") warn("ignored", "`weight_type` is ignored because there are no `weights`.")
    return(sample)
  }
  if (type == "frequency" && sample$sampling) {
    abort(
      "argument", 'Frequencies must be whole numbers. For others, set weight_type = "sampling".'
    )
  }
  if (type == "auto" && !sample$sampling && any(sample$weights > 1)) {
    inform(
      "input", "Taking the whole `weights` as frequencies, so that ",
      count_of(sum(sample$weights > 0), "row"), " stand for ",
      count_of(sum(sample$weights), "observation"),
      '. If they are survey weights, set weight_type = "sampling".'
    )
  }
  sample$sampling <- sample$sampling || (type == "sampling" && any(sample$weights > 0))
  sample
}

# list(ids, columns): each row's group as a factor, and the columns that only serve to say it.
# `name` is an argument that holds a vector, or that names columns bare, as text or in a formula.
read_grouping <- function(name, frame, columns) {
  expression <- argument_expression(name, frame)
  if (is.null(expression)) {
    return(NULL)
  }
  value <- row_argument(name, frame, columns)
  if (inherits(value, "formula")) {
    expression <- value[[length(value)]]
    if (operator_of(expression) %in% c("+", "-", "*", "/", ":", "%in%")) {
      abort(
        "argument", "`", name, "` takes one variable. For every combination of several, use ",
        "interaction(a, b); for nested clusters, name the largest."
      )
    }
    value <- evaluate_in(expression, columns, environment(value), paste0("Check `", name, "`."))
  } else if (is.character(value) && length(value) == 1L) {
    match_columns(value, column_names(columns), "x")
    expression <- as.name(value)
    value <- column_of(columns, value)
  }
  if (is.null(value)) {
    return(NULL)
  }
  if (!is.atomic(value) || NCOL(value) != 1L) {
    refuse_argument(name, "a column, or a vector with a value for each row", value)
  }
  named <- if (!is_extraction(expression)) intersect(all.vars(expression), column_names(columns))
  list(ids = as_groups(value), columns = union(named, columns_equal_to(value, columns)))
}

as_groups <- function(value) {
  if (inherits(value, "integer64")) {
    return(factor(as.character(value)))
  }
  if (!is_labelled_number(value)) {
    plain <- if (is.object(value) && !is.factor(value)) as.character(value) else c(value)
    return(factor(replace(plain, is.na(plain) | plain %in% "", NA)))
  }
  groups <- factor(labelled_numbers(value))
  labels <- attr(value, "labels")
  known <- match(as.numeric(levels(groups)), labels)
  levels(groups)[!is.na(known)] <- names(labels)[known[!is.na(known)]]
  groups
}

columns_equal_to <- function(value, columns) {
  if (is.data.frame(columns)) {
    names(columns)[vapply(columns, identical, NA, value)]
  } else if (is.matrix(columns) && nrow(columns) == length(value) && length(value) > 0L) {
    colnames(columns)[match_column_values(value, columns)]
  }
}

# The numbers of the matrix's columns that equal `value`. The first row rules out nearly all.
match_column_values <- function(value, columns) {
  Filter(function(j) isTRUE(all(columns[, j] == value)), which(columns[1L, ] == value[[1L]]))
}

check_length <- function(values, rows, name) {
  if (!is.null(values) && NROW(values) != rows) {
    abort(
      "argument", "`", name, "` has ", count_of(NROW(values), "value"), ", but there are ",
      count_of(rows, "row"), ". Give one for each row."
    )
  }
  values
}

check_clusters <- function(sample) {
  if (anyNA(sample$cluster)) {
    abort(
      "argument", "`cluster` is missing in ", count_of(sum(is.na(sample$cluster)), "row"),
      ". Give each of them a cluster of its own, or leave them out with `subset`."
    )
  }
  if (identical(count_clusters(sample), 1L)) {
    abort("argument", "All rows are in one cluster. Name smaller groups, or leave `cluster` out.")
  }
}

# NULL if the rows are independent.
count_clusters <- function(sample) {
  if (!is.null(sample$cluster)) length(unique(sample$cluster[(sample$weights %||% 1) > 0]))
}

why_design_withholds <- function(sample) {
  if (has_sampling_weights(sample)) {
    "the weights are not frequencies"
  } else if (!is.null(sample$cluster)) {
    "the rows are clustered"
  }
}

# The independent parts of a sample, as the core takes them: see Units in influence.h. A frequency
# stands for that many independent rows, but a sampling weight scales one.
sampling_units <- function(sample) {
  design <- row_weights(sample)
  weights <- design$weights
  rows <- which(weights > 0)
  if (is.null(sample$cluster)) {
    multipliers <- if (has_sampling_weights(sample)) weights else sqrt(weights)
    return(list(rows = rows, ends = seq_along(rows), multipliers = multipliers))
  }
  rows <- rows[order(sample$cluster[rows])]
  sizes <- rle(sample$cluster[rows])$lengths
  small_sample <- (1 - 1 / design$n) / (1 - 1 / length(sizes))
  list(rows = rows, ends = cumsum(sizes), multipliers = weights * sqrt(small_sample))
}
