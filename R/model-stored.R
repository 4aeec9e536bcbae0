# What every object that users may save has: a class and a format version.

format_version <- 5L

# Every result gets its class here.
new_stored <- function(fields, class) {
  fields$format_version <- format_version
  class(fields) <- class
  fields
}

# Returns `x` in the current format. Every function that takes one of our objects calls this first.
open_stored <- function(x) {
  if (inherits(x, "idfa_reliability_groups")) { # Its elements are stored objects.
    return(replace(x, TRUE, lapply(x, open_stored)))
  }
  version <- x[["format_version"]] %||% 2L # summaries had none until format 3
  if (version > format_version) {
    abort("argument", "This object was saved by a later version of idfa. Update the package.")
  }
  load_class_of(first_fit(x)[["problem"]]$sample$values)
  if (version < format_version) migrated(x, version) else x
}

check_fit <- function(fit, name = "fit") {
  if (!inherits(fit, "idfa")) refuse_argument(name, "a fit from idfa()", fit)
  open_stored(fit)
}

# Returns the fit that a result holds, the first of several, or the object itself if it is a fit.
first_fit <- function(x) x[["fits"]][[1L]] %||% x[["fit"]] %||% x
