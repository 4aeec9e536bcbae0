# Capturing an entry point's arguments. The row arguments, listed below, may be expressions in the
# columns of the data, so they are captured as quosures. No quosure outlives this stage.
#
# The result is a request, which is plain data: the `call`, `x`, `covmat`, `n_obs`, `variables`, the
# names of the row arguments that were `given`, and whether there are `raw` data. For raw data, `x`
# holds any formula's variables, and capture_rows() adds the rest. With multiple imputations, the
# request describes the first table, and its field `further` has a request for each of the others.
# It then also has the attributes of completed_tables().

row_arguments <- c("subset", "weights", "cluster", "strata", "group", "covariates", "protect")

# Returns the request for the entry point's match.call(). `listed` allows a list of matrices as `x`.
# Any `items` of a key take the place of `variables`.
capture_request <- function(call, listed = FALSE, items = NULL) {
  arguments <- capture_arguments(call, parent.frame())
  if (!is.null(items) && is.null(arguments$x) && is.null(arguments$covmat)) {
    arguments[c("x", "data")] <- list(arguments$data, NULL) # a key names columns, as a formula does
    arguments$written$x <- arguments$written$data
  }
  arguments$variables <- items %||% check_variables(arguments$variables, arguments$x)
  for (name in c("x", "data")) {
    given <- arguments[[name]]
    tables <- if (!listed || inherits(given, imputation_classes)) completed_tables(given)
    if (is.null(tables)) next
    if (listed) check_combination("imputations", "groups")
    arguments$written <- NULL # code that mends one table would not suit them all
    arguments$identifiers <- attr(tables, "identifiers")
    request_for <- function(table) request_of(replace(arguments, name, list(table)), listed)
    first <- request_for(tables[[1L]])
    return(c(first, list(
      further = quietly(lapply(tables[-1L], request_for)), declared = attr(tables, "declared"),
      imputed = if (name == "x" || first$formula) attr(tables, "imputed")
    )))
  }
  request_of(arguments, listed)
}

request_of <- function(arguments, listed) {
  survey <- NULL
  for (name in c("x", "data")[c(is_survey(arguments$x), is_survey(arguments$data))]) {
    survey <- read_survey(arguments[[name]], names_given(arguments$quosures))
    arguments[c(name, "survey")] <- list(survey$rows, survey)
  }
  container <- open_container(arguments$x, arguments$assay)
  x <- container$values %||% arguments$x
  if (is.null(container) && !is.null(arguments$assay)) {
    warn("ignored", "`assay` is ignored, as `x` is not one of Bioconductor's containers.")
  }
  request <- list(
    call = arguments$call, covmat = arguments$covmat, n_obs = arguments$n.obs,
    variables = arguments$variables,
    raw = !(is.null(x) || !is.null(arguments$covmat) || inherits(x, "idfa_moments") ||
      (listed && is.list(x) && !is.data.frame(x)) || looks_like_covariance(x))
  )
  if (request$raw) {
    return(c(request, capture_rows(x, arguments, container, survey)))
  }
  if (!is.null(survey)) abort("argument", "A survey design needs raw data as `x`, or a formula.")
  c(request, list(x = x, given = names_given(arguments$quosures)))
}

names_given <- function(quosures) names(quosures)[!vapply(quosures, evaluates_to_null, NA)]

# Returns the values of the arguments that hold the input, the expressions `written` for `x` and
# `data`, and `quosures` of the row arguments in `call`. `entry` is the entry point's environment.
capture_arguments <- function(call, entry) {
  inputs <- c("x", "data", "covmat", "n.obs", "na.action", "assay", "variables")
  named <- row_arguments[row_arguments %in% names(call)]
  quosures <- lapply(stats::setNames(nm = named), quosure_of, entry)
  c(mget(inputs, entry, ifnotfound = list(NULL)), list(
    quosures = quosures, call = repeatable_call(call, entry),
    written = list(x = substitute(x, entry), data = substitute(data, entry))
  ))
}

written_as <- function(name, entry) do.call(substitute, list(as.name(name), entry))

# Returns the quosure of the argument `name` of the function whose environment is `entry`.
quosure_of <- function(name, entry = parent.frame()) {
  quosure <- do.call(rlang::enquo0, list(as.name(name)), envir = entry)
  written <- written_as(name, entry)
  # rlang keeps only the right side of a formula that is already a value, as after do.call().
  evaluated <- !identical(rlang::quo_get_expr(quosure), written) && !is_dot_number(written)
  if (evaluated) rlang::new_quosure(entry[[name]], baseenv()) else quosure
}

is_dot_number <- function(x) {
  is.name(x) && startsWith(as.character(x), "..") && grepl("^..[0-9]+$", x)
}

evaluates_to_null <- function(quosure) {
  is.null(tryCatch(rlang::eval_tidy(quosure), error = identity))
}

check_variables <- function(variables, x) {
  if (is.null(variables)) {
    return(NULL)
  }
  if (inherits(x, "formula")) {
    abort("argument", "A formula already names the `variables`. Give one or the other.")
  }
  if (!is.character(variables) || length(variables) == 0L || anyDuplicated(variables) > 0L) {
    refuse_argument("variables", "the distinct names of some variables", variables)
  }
  as.vector(variables)
}

# Refuses `variables` that the user has named beside a key, unless they are among its `items`.
refuse_unkeyed <- function(variables, items) {
  for (unknown in setdiff(variables, items %||% variables)) {
    abort("argument", "`", unknown, "` is in no scale of `key`. Add it to one, or leave it out.")
  }
}

# Returns list(x, except, formula, terms, origin, na_action, described, found, assay, design).
# `described` has the result of resolve_rows() for each row argument, and `except` names the columns
# of `x` that only serve those arguments. `found` has the columns that each argument used, and
# `design` is the sheet of read_survey().
capture_rows <- function(x, arguments, container, survey) {
  formula <- inherits(x, "formula")
  columns <- if (formula) as_variables(arguments$data) else x
  origin <- origin_of(columns, arguments$written[[if (formula) "data" else "x"]], container$getter)
  if (!is.null(survey)) origin <- NULL # code for a table would not suit a design
  alone <- !formula && is.null(arguments$data) &&
    length(c(arguments$quosures, survey, arguments$identifiers)) == 0L
  c(
    if (alone) list(x = x) else capture_columns(x, arguments, columns, container, origin),
    list(formula = formula, origin = origin, na_action = arguments$na.action),
    list(assay = container$assay)
  )
}

# Returns the fields of capture_rows() that depend on a formula or on row arguments.
capture_columns <- function(x, arguments, columns, container, origin) {
  formula <- inherits(x, "formula")
  data <- if (!formula) arguments$data
  sheet <- if (is.null(data)) container$sheet else as_sheet(data, x, arguments$survey$sheet)
  explain <- function(e) with_remedies(origin, refuse_misread(columns))
  withCallingHandlers(idfa_error_column = explain, {
    described <- Filter(length, Map(
      resolve_rows, arguments$quosures, names(arguments$quosures),
      MoreArgs = list(columns = columns, sheet = sheet, sheet_first = !is.null(container))
    ))
    declared <- list(design = arguments$survey$columns, identifiers = arguments$identifiers)
    declared <- lapply(declared, intersect, column_names(columns))
    held <- if (is.null(arguments$variables)) c(lapply(described, `[[`, "held"), declared)
    built <- if (formula) formula_table(x, columns, unlist(held))
  })
  if (formula && !"." %in% all.vars(x)) refuse_unkeyed(names(built$frame), arguments$variables)
  found <- lapply(described, `[[`, "found")
  used <- !is.null(arguments$survey) || any(unlist(found) %in% column_names(sheet))
  if (!is.null(data) && !used) {
    warn("ignored", "`data` is ignored: `x` is not a formula, and no argument names its columns.")
  }
  if (formula) found$x <- intersect(all.vars(x), column_names(columns))
  for (name in if (!formula || "." %in% all.vars(x)) setdiff(names(held), "group")) {
    report_left_out(setdiff(held[[name]], if (formula) all.vars(x)), name)
  }
  list(
    x = if (formula) built$frame else x, except = if (!formula) unlist(held), terms = built$terms,
    described = described, found = if (length(found) > 0L) found,
    design = if (is.null(data)) arguments$survey$sheet else attr(sheet, "design")
  )
}

# Returns `data` with its rows in the order of those of `x`. The sheet of any survey `design` moves
# with them, and becomes an attribute.
as_sheet <- function(data, x, design) {
  if (is.null(dim(data))) {
    return(data)
  }
  rows <- align_rows(seq_len(nrow(data)), x, "data", data)
  sheet <- if (is.unsorted(rows) || length(rows) < nrow(data)) data[rows, , drop = FALSE] else data
  refuse_other_order(x, sheet)
  if (is.null(design)) sheet else structure(sheet, design = design[rows, , drop = FALSE])
}

# Where names do not identify the rows, the columns that two tables share can still show that their
# rows are in different orders.
refuse_other_order <- function(x, sheet) {
  shared <- if (NROW(x) == nrow(sheet)) intersect(colnames(x), colnames(sheet))
  pairs <- lapply(utils::head(shared, 5L), function(name) {
    lapply(list(x, sheet), function(table) as_numbers(column_of(table, name)))
  })
  alike <- function(pair, form) identical(form(pair[[1L]]), form(pair[[2L]]))
  if (all(vapply(pairs, alike, NA, sort)) && !all(vapply(pairs, alike, NA, identity))) {
    abort(
      "argument", "`x` and `data` have the same values of ", quote_names(shared, 3L), ", but in ",
      "different orders. Sort them alike, or take the variables from `data` with a formula."
    )
  }
}

report_left_out <- function(columns, name) {
  if (length(columns) > 0L) {
    verb <- if (length(columns) == 1L) "holds" else "hold"
    what <- switch(name, cluster = "clusters", protect = "protected variables", name)
    inform("input", "Left out ", quote_names(columns), ", which ", verb, " the ", what, ".")
  }
}

# Returns the call in a form that update() can run and saveRDS() can store, even after do.call(),
# lapply() or a wrapper. Any `..1` from a wrapper is replaced, and formulas lose their environments.
repeatable_call <- function(call, entry) {
  if (!identical(call[[1L]], quote(idfa))) call[[1L]] <- quote(idfa::idfa)
  for (name in names(call)[-1L]) {
    argument <- call[[name]]
    if (!is.language(argument)) next
    if (is_dot_number(argument)) {
      own <- exists(name, entry, inherits = FALSE)
      argument <- call[[name]] <- if (own) written_as(name, entry) else entry$control[[name]]
    }
    if (inherits(argument, "formula")) call[[name]] <- `attributes<-`(argument, NULL)
  }
  call
}
