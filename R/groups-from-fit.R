# A fit as the input of idfa_groups(): its rows, its options and its factors carry over.

# These arguments of idfa_groups() may stand beside a fit, and are not checked against it.
open_to_a_fit <- c("x", "group", "data", "rotation", "control", "free", "permutations")

# Returns the `control` for comparing the groups of `fit`, and refuses an argument that would read
# other rows or fit another model. `given` names the call's arguments, which are in the environment
# `entry`. update() repeats some that agree with the fit.
control_of_fit <- function(fit, given, entry, overrides) {
  if (is.null(fit$problem$sample)) {
    abort("argument", "This fit has no rows to divide into groups. Fit the raw data instead.")
  }
  check_combination(
    "groups", features_of(fit$problem), if (!is.null(fit$problem$source$protect)) "protect",
    if (!is.null(fit$adjustment)) "covariates",
    if (count_imputations(fit$problem$sample) > 1L) "imputations",
    if (is_confirmatory(fit)) c("key", intersect(given, "rotation"))
  )
  own <- c(fit$problem$options, list(factors = fit$factors, variables = names(fit$D)))
  for (name in setdiff(given, open_to_a_fit)) {
    if (is.null(own[[name]]) || !isTRUE(all.equal(entry[[name]], own[[name]]))) {
      abort(
        "argument", "The fit given as `x` settles `", name, "`. To change that, update() the fit."
      )
    }
  }
  control <- as_control(if ("control" %in% given) entry$control else fit$control, overrides)
  check_combination(features_of(fit$problem), if (isTRUE(control$ridge > 0)) "ridge")
  control
}

# Returns a problem for each group of the rows of `fit`. `group` is a quosure, whose names
# are sought in `data` or else in the data that the fit's call names.
problems_of_fit <- function(fit, group, data, control, caller) {
  problem <- fit$problem
  sample <- problem$sample
  data <- data %||% data_of_call(fit$call, rlang::quo_get_expr(group), caller)
  if (is_survey(data)) data <- data$variables
  if (is.null(dim(data))) data <- NULL
  described <- resolve_rows(group, "group", data)
  if (is.null(described)) abort("argument", "Say which group each row is in, with `group`.")
  column <- described$variables[[1L]]
  rows <- fitted_positions(fit, NROW(column), data, caller)
  if (NROW(column) == NROW(data)) check_same_rows(fit, data, rows)
  sample$group <- droplevels(as_categories(take_values(column, rows)))
  settings <- c("threads", "verbose", "test", "check", "ridge", "robust")
  problem$options[settings] <- control[settings]
  problem$source["labels"] <- list(fit$labels)
  raw <- list(sample = sample, source = problem$source)
  problems <- problems_by_group(raw, problem$options)
  hypothesis <- fit$hypothesis
  if (!is.null(hypothesis$explored)) hypothesis$explored <- hypothesis$explored / length(problems)
  for (g in seq_along(problems)) problems[[g]]$estimate$hypothesis <- hypothesis
  structure(
    problems,
    rows = list(group = sample$group, na.action = sample$na.action, column = described$held)
  )
}

# Returns the data that a fit's `call` names. A part such as `d[1:500, ]` may have other rows now,
# so it serves only if `group` is the name of one of its columns.
data_of_call <- function(call, group, caller) {
  written <- call[["data"]] %||% call[["x"]]
  if (is.name(written)) {
    return(get0(as.character(written), caller))
  }
  if (is.name(group) && operator_of(written) == "[") {
    data <- withr::with_preserve_seed(attempt(eval(written, caller)))
    if (as.character(group) %in% colnames(data)) data
  }
}

# Returns the positions of the fit's rows among `count` values: one for each row that was fitted,
# for each that was given to it, or for each row of the `data` from which it took a subset.
fitted_positions <- function(fit, count, data, caller) {
  fitted <- nrow(fit$problem$sample$values)
  kept <- kept_positions(fitted, fit$na.action)
  given <- fitted + length(fit$na.action)
  if (count %in% c(fitted, given)) {
    return(if (count == fitted) seq_len(count) else kept)
  }
  picked <- if (!is.null(fit$call$subset) && NROW(data) == count) {
    subset <- resolve_rows(rlang::new_quosure(fit$call$subset, caller), "subset", data)
    subset_rows(subset$variables[[1L]], list(values = data, row_names = rownames(data)))
  }
  if (length(picked) != given) {
    abort(
      "argument", "`group` has ", count_of(count, "value"), ", but the fit was given ",
      count_of(given, "row"), ". Give a group for each of those."
    )
  }
  picked[kept]
}

# Refuses `data` whose `rows` are no longer those that were fitted, as after sorting.
check_same_rows <- function(fit, data, rows) {
  same <- function(name) {
    now <- column_of(data, name)
    then <- fit$problem$sample$values[, match(name, names(fit$D))]
    all(unclass(now)[rows] == then, na.rm = TRUE)
  }
  shared <- intersect(names(fit$D), column_names(data))
  shared <- Filter(function(name) is.numeric(column_of(data, name)), shared)
  if (length(shared) > 0L && !any(vapply(shared, same, NA))) {
    abort(
      "rows", "The data no longer have the rows that were fitted, in that order. ",
      "Fit them again, or give the fitted ones as `data`."
    )
  }
}
