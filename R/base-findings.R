# Findings, which are warnings that have not been signalled yet. Checks return lists of findings,
# and finish_fits() signals them and stores their one-line summaries in each fit.

# Returns a list of one finding, so that several join with c(). `kind` names the warning's class,
# and `...` is its text. `doubt` is a one-line summary, which the printed fit shows as a caution.
finding <- function(kind, ..., doubt = NULL) {
  list(list(kind = kind, text = paste(c(...), collapse = ""), doubt = doubt))
}

doubts_of <- function(findings) unlist(lapply(findings, `[[`, "doubt"))

signal_findings <- function(findings, prefix = NULL) {
  for (found in findings) warn(found$kind, prefix, found$text)
}

# Evaluates `code`. If it fails, no fit will report the `findings`, so they are signalled before the
# error: they often show its cause.
with_findings_on_error <- function(findings, code) {
  if (length(findings) == 0L) {
    return(code)
  }
  tryCatch(code, idfa_error = function(e) {
    signal_findings(findings)
    rlang::cnd_signal(e)
  })
}

# Runs Map(task, items, ...), and prefixes each of idfa's errors and warnings with about(name),
# where `name` is the name of the item that caused it.
map_labelled <- function(items, task, ..., about) {
  Map(function(item, name, ...) {
    named <- function(condition) {
      condition$message <- paste0(about(name), condition$message)
      condition
    }
    withCallingHandlers(
      task(item, ...),
      idfa_error = function(e) rlang::cnd_signal(named(e)),
      idfa_warning = function(w) {
        rlang::cnd_signal(named(w))
        invokeRestart("muffleWarning")
      }
    )
  }, items, names(items), ...)
}
