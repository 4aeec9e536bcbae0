# The reliabilities as a data frame, and their bootstrap intervals.

#' @rdname idfa_reliability
#' @export
tidy.idfa_reliability <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name.
                                  ..., replicates = 200L) {
  check_dots(..., .unknown = "allow")
  level <- if (check_flag(conf.int, "conf.int")) check_level(conf.level, "conf.level")
  if (!inherits(x, "idfa_reliability_groups")) {
    return(reliability_table(x, level, replicates))
  }
  tables <- Map(function(group, found) {
    table <- reliability_table(found, level, replicates)
    cbind(term = paste0(group, ":", table$term), group = group, table[-1L])
  }, names(x), x)
  do.call(rbind, unname(tables))
}

# Returns a row for each measure of one fit, with intervals unless `level` is NULL.
reliability_table <- function(x, level, replicates) {
  x <- open_stored(x)
  long <- function(table, scales) {
    types <- intersect(names(measure_labels), names(table))
    data.frame(
      scale = rep(scales, each = length(types)), type = types, estimate = c(t(table[types]))
    )
  }
  scales <- make.unique(c(x$factors$factor, "total"))
  table <- rbind(long(x$factors, utils::head(scales, -1L)), long(x$total, utils::tail(scales, 1L)))
  table <- cbind(term = paste0(table$scale, ":", table$type), table)
  if (is.null(level)) table else cbind(table, reliability_limits(x, table, level, replicates))
}

#' @rdname idfa_reliability
#' @export
confint.idfa_reliability <- function(object, parm, level = 0.95, ..., replicates = 200L) {
  check_dots(...)
  table <- tidy(object, TRUE, check_level(level, "level"), replicates = replicates)
  if (missing(parm)) parm <- which(!is.na(table$conf.low))
  limits <- interval_matrix(table, parm, level)
  if (all(is.na(limits))) {
    abort(
      "undefined", "These measures have no intervals. Only alpha and omega have, raw or not, and ",
      "AVE, where the data give them. Leave out `parm` for all that there are."
    )
  }
  limits
}

# Returns `std.error`, `conf.low` and `conf.high` for the rows of `table`. The limits are computed
# for log(1 - reliability), whose distribution is much closer to normal, and transformed back.
reliability_limits <- function(x, table, level, replicates) {
  replicates <- check_whole(replicates, "replicates", 10L)
  check_count_memory(replicates, 12 * nrow(table), "replicates")
  fit <- x[["fit"]]
  if (is.null(fit)) {
    abort("undefined", "This was saved without its fit. Call idfa_reliability() on that again.")
  }
  from_model <- is.null(fit$problem$sample)
  sample <- if (from_model) simulation_template(fit) else resampling_rows(fit, NULL)
  found <- bootstrap_estimates(
    fit, sample, from_model, replicates, fit$control$seed, replicate_measures,
    key = x$key
  )
  own <- sum_measures(item_moments(found$fit), x$key)
  terms <- paste0(rownames(own), ":", colnames(own)[col(own)])
  at <- match(paste0(table$scale, ":", sub("_total$", "", table$type)), terms)
  unreliability <- function(measure) log(pmax(1 - measure, 1e-12))
  draws <- unreliability(found$estimates[, at, drop = FALSE])
  limits <- 1 - exp(corrected_limits(
    unreliability(table$estimate), draws, level, unreliability(own[at]), design_df(sample)
  ))
  limits <- data.frame(
    std.error = apply(found$estimates, 2L, stats::sd, na.rm = TRUE)[at], conf.low = limits[, 2L],
    conf.high = limits[, 1L]
  )
  replace(limits, is.na(limits) | is.na(table$estimate), NA)
}

replicate_measures <- function(fit, other, key) c(sum_measures(item_moments(other), key))
