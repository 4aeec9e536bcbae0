# Messages that report the progress of long work.

# Returns a function to call with the fraction done (NaN if unknown), or NULL if no reports are
# wanted. Reports come at growing intervals, and not in the first second unless `verbose` is TRUE.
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
