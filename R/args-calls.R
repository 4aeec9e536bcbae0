# Arguments that are read as expressions, also when a wrapper has passed them on through `...`.
# `frame` is the environment of the running idfa() or idfa_select().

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

# The value of `subset` or `weights`, looking among the columns first as lm() does.
row_argument <- function(name, frame, columns) {
  expression <- argument_expression(name, frame)
  advice <- paste0("Check `", name, "`; it can refer only to columns of `x` or `data`.")
  if (is.language(expression) && any(all.vars(expression) %in% column_names(columns))) {
    return(evaluate_in(expression, columns, written_in(expression, frame), advice))
  }
  tryCatch(frame[[name]], error = function(e) {
    abort("column", "Cannot evaluate `", deparse1(expression), "`: ", reason_of(e), ". ", advice)
  })
}

# A call of idfa() that update() can run, however do.call(), lapply() or a wrapper left it.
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
