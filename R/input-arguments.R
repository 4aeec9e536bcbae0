# Capturing an entry point's arguments. Some are expressions in the columns of the data, so they are
# read from `frame`, the running function's environment. It goes no further than this stage.
#
# The result is a request, which is plain data: the `call`, `x`, `covmat`, `n_obs`, the names of
# the row arguments that were `given`, and whether there are `raw` data. For those, `x` holds any
# formula's variables, and capture_rows() adds the rest.

row_arguments <- c("subset", "weights", "cluster", "strata", "group", "covariates", "protect")

# `listed` allows a list of several matrices.
capture_request <- function(call, frame, listed = FALSE) {
  container <- open_container(frame$x, frame$assay)
  x <- container$values %||% frame$x
  if (is.null(container) && !is.null(frame$assay)) {
    warn("ignored", "`assay` is ignored, as `x` is not one of Bioconductor's containers.")
  }
  given <- row_arguments[row_arguments %in% names(call)]
  for (name in given) if (is.null(argument_expression(name, frame))) given <- setdiff(given, name)
  reduced <- is.null(x) || !is.null(frame$covmat) || inherits(x, "idfa_moments") ||
    (listed && is.list(x) && !is.data.frame(x)) || looks_like_covariance(x)
  request <- list(
    call = repeatable_call(call, frame), covmat = frame$covmat, n_obs = frame$n.obs, given = given,
    raw = !reduced
  )
  c(request, if (reduced) list(x = x) else capture_rows(x, given, frame, container))
}

# list(x, except, formula, terms, origin, na_action, described, assay). `described` has a
# resolve_rows() for each row argument, and `except` the columns of `x` that only serve those.
capture_rows <- function(x, given, frame, container) {
  formula <- inherits(x, "formula")
  columns <- if (formula) as_variables(frame$data) else x
  expression <- argument_expression(if (formula) "data" else "x", frame)
  origin <- origin_of(columns, expression, container$getter)
  alone <- !formula && length(given) == 0L && is.null(frame$data)
  c(
    if (alone) list(x = x) else capture_columns(x, given, frame, columns, container$sheet, origin),
    list(formula = formula, origin = origin, na_action = frame$na.action, assay = container$assay)
  )
}

# The parts of that list which depend on a formula or on row arguments.
capture_columns <- function(x, given, frame, columns, sheet, origin) {
  formula <- inherits(x, "formula")
  sheet <- if (!formula && length(given) > 0L) {
    if (is.null(frame$data)) sheet else align_rows(frame$data, row_names(x), "data")
  }
  withCallingHandlers(idfa_error_column = function(e) refuse_misread(columns, origin), {
    described <- lapply(stats::setNames(nm = given), resolve_rows, frame, columns, sheet)
    described <- Filter(length, described)
    held <- lapply(described, `[[`, "held")
    built <- if (formula) formula_table(x, columns, unlist(held))
  })
  used <- unlist(lapply(described, `[[`, "uses"))
  if (!formula && !is.null(frame$data) && !any(used %in% column_names(sheet))) {
    warn("ignored", "`data` is ignored: `x` is not a formula, and no argument names its columns.")
  }
  for (name in if (!formula || "." %in% all.vars(x)) setdiff(names(held), "group")) {
    report_left_out(setdiff(held[[name]], if (formula) all.vars(x)), name)
  }
  list(
    x = if (formula) built$frame else x, except = if (!formula) unlist(held), terms = built$terms,
    described = described
  )
}

report_left_out <- function(columns, name) {
  if (length(columns) > 0L) {
    verb <- if (length(columns) == 1L) "holds" else "hold"
    what <- switch(name, cluster = "clusters", protect = "protected variables", name)
    inform("input", "Left out ", quote_names(columns), ", which ", verb, " the ", what, ".")
  }
}

argument_expression <- function(name, frame) do.call(substitute, list(as.name(name), frame))

# The environment in which the user wrote `expression`: that of the nearest call that spells it out.
written_in <- function(expression, frame) {
  repeat {
    call <- do.call(sys.call, list(), envir = frame)
    caller <- do.call(parent.frame, list(), envir = frame)
    spelt <- any(vapply(as.list(call), identical, NA, expression))
    if (spelt || identical(caller, globalenv()) || identical(caller, frame)) {
      return(caller)
    }
    frame <- caller
  }
}

# The call as update() can run it, however do.call(), lapply() or a wrapper left it.
repeatable_call <- function(call, frame) {
  if (!identical(call[[1L]], quote(idfa))) call[[1L]] <- quote(idfa::idfa)
  if (any(startsWith(all.names(call), ".."))) {
    for (name in names(call)[-1L]) {
      if (!is.name(call[[name]])) next
      named <- exists(name, frame, inherits = FALSE)
      call[[name]] <- if (named) argument_expression(name, frame) else frame$control[[name]]
    }
  }
  call
}
