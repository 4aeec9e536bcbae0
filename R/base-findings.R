# A finding is a warning that has not been signalled yet. Checks return lists of findings, and
# finish_fits() signals them and has each fit remember them.

# `kind` names the warning's class, and `...` is its text. `doubt` is the same in one line, which
# the printed fit repeats. The result is a list of one finding, so that several join with c().
finding <- function(kind, ..., doubt = NULL) {
  list(list(kind = kind, text = paste(c(...), collapse = ""), doubt = doubt))
}

doubts_of <- function(findings) unlist(lapply(findings, `[[`, "doubt"))

signal_findings <- function(findings, prefix = NULL) {
  for (found in findings) warn(found$kind, prefix, found$text)
}

# Evaluates `code`. If that fails there will be no fit, so the `findings` so far are signalled
# first: they often show the cause.
with_findings_on_error <- function(findings, code) {
  if (length(findings) == 0L) {
    return(code)
  }
  tryCatch(code, idfa_error = function(e) {
    signal_findings(findings)
    stop(e)
  })
}

# Map(task, items, ...), where each error or warning of ours starts with about(the item's name).
map_about <- function(items, task, ..., about) {
  Map(function(item, name, ...) {
    named <- function(condition) {
      condition$message <- paste0(about(name), condition$message)
      condition
    }
    withCallingHandlers(
      task(item, ...),
      idfa_error = function(e) stop(named(e)),
      idfa_warning = function(w) {
        warning(named(w))
        invokeRestart("muffleWarning")
      }
    )
  }, items, names(items), ...)
}
