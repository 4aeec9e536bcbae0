# Choosing the rows of a table: `subset`, `na.action` and missing values.

subset_rows <- function(subset, sample) {
  subset <- as_plain(subset)
  n <- nrow(sample$values)
  rows <- if (is.logical(subset) && length(subset) == n) {
    which(subset)
  } else if (is.character(subset)) {
    match(subset, sample$row_names)
  } else if (is.numeric(subset) && !anyNA(subset) && (all(subset >= 0) || all(subset <= 0))) {
    seq_len(n)[subset]
  }
  if (is.null(rows) || anyNA(rows)) {
    wanted <- paste("a condition on, or the numbers or names of some of, the", n, "rows")
    refuse_argument("subset", wanted, subset)
  }
  rows
}

drop_missing <- function(sample, na_action = NULL, missing = "listwise") {
  sample$dropped <- c(empty = 0, incomplete = 0)
  if (!anyNA(sample$values) && !anyNA(sample$covariates) && !anyNA(sample$absorbed)) {
    return(sample)
  }
  original <- sample
  omitted <- NULL
  if (!is.null(na_action)) {
    acted <- apply_na_action(sample$values, na_action)
    omitted <- attr(acted, "na.action")
    sample$values[setdiff(seq_len(nrow(sample$values)), omitted), ] <- as.matrix(acted)
  }
  gaps <- missing_by_row(sample$values)
  empty <- gaps == ncol(sample$values)
  drop <- empty | (missing == "listwise" & gaps > 0) | seq_along(gaps) %in% omitted
  drop <- drop | !stats::complete.cases(gaps, cbind(sample$covariates, sample$absorbed))
  if (!any(drop)) {
    return(sample)
  }
  sample <- take_rows(sample, !drop)
  sample$dropped <- c(empty = sum(empty), incomplete = sum(drop & !empty))
  if (is.null(omitted) && any(drop & !empty)) {
    unfitted <- original[names(original) %in% c("values", "variables", "covariates", "absorbed")]
    sample$unfitted <- c(take_rows(unfitted, drop & !empty), list(at = which(drop & !empty)))
  }
  sample$na.action <- structure(
    which(unname(drop)),
    names = original$row_names[drop], class = if (inherits(omitted, "omit")) "omit" else "exclude"
  )
  sample
}

apply_na_action <- function(values, na_action) {
  if (!is.matrix(values)) {
    abort("argument", "`na.action` does not apply to sparse data. Leave it out.")
  }
  acted <- tryCatch(match.fun(na_action)(as.data.frame(unname(values))), error = function(e) {
    abort(
      "rows", "`na.action` stopped: ", reason_of(e),
      ". Leave it out to handle missing values as `missing` says."
    )
  })
  if (!identical(dim(acted), dim(values) - c(length(attr(acted, "na.action")), 0L))) {
    refuse_argument("na.action", "a function like na.omit() that records the rows it drops", acted)
  }
  acted
}

describe_dropped <- function(dropped) {
  parts <- c(
    if (dropped[["empty"]] > 0) count_of(dropped[["empty"]], "empty row"),
    if (dropped[["incomplete"]] > 0) {
      paste(count_of(dropped[["incomplete"]], "row"), "with missing values")
    }
  )
  if (length(parts) > 0L) paste0("Dropped ", enumerate(parts), ".")
}
