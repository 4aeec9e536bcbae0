# Progress of long work, as messages.

# A function to call with the share that is done (NaN if unknown), or NULL where none is wanted.
# Unless `verbose` is TRUE, it keeps quiet for the first second. It speaks less and less often.
progress_reporter <- function(what, verbose) {
  if (!(verbose %||% interactive())) {
    return(NULL)
  }
  began <- proc.time()[["elapsed"]]
  due <- if (isTRUE(verbose)) 0 else 1
  function(share) {
    elapsed <- proc.time()[["elapsed"]] - began
    if (elapsed >= due) {
      due <<- elapsed + min(max(elapsed / 2, 1), 20)
      inform("progress", what, ": ", describe_progress(share, elapsed))
    }
  }
}

describe_progress <- function(share, elapsed) {
  if (!isTRUE(share > 0)) {
    return(paste(big_number(elapsed), "s so far."))
  }
  paste0(floor(100 * share), "% done, about ", big_number(elapsed / share - elapsed), " s to go.")
}
