# Checks of single arguments. Each returns its argument, in the type the package uses.

# `wanted` describes the values that `is_allowed()` accepts, for the error message.
check_number <- function(x, name, wanted = "a number", is_allowed = is.finite) {
  x <- as_plain(x)
  if (!is.numeric(x) || length(x) != 1L || !is.finite(x) || !is_allowed(x)) {
    refuse_argument(name, wanted, x)
  }
  as.vector(x)
}

describe_value <- function(x) {
  short <- length(x) == 1L || (is.numeric(x) && is.null(dim(x)) && length(x) %in% 2:3)
  if (is.null(x) || (is.atomic(x) && short && !is.object(x))) {
    return(deparse(unname(x), control = NULL)[[1L]])
  }
  paste0("an object of class ", class(x)[[1L]], " and length ", length(x))
}

refuse_argument <- function(name, wanted, x) {
  abort("argument", "`", name, "` must be ", wanted, ", not ", describe_value(x), ".")
}

check_whole <- function(x, name, least = 1L, most = .Machine$integer.max) {
  is_allowed <- function(x) x == round(x) && x >= least && x <= most
  as.integer(check_number(x, name, paste("a whole number from", least, "to", most), is_allowed))
}

check_digits <- function(digits) check_whole(digits, "digits", 0L, 50L)

check_seed <- function(seed) check_whole(seed, "seed", -.Machine$integer.max)

check_share <- function(x, name) {
  as.double(check_number(x, name, "at least 0 and below 1", function(x) x >= 0 && x < 1))
}

check_level <- function(x, name) {
  check_number(x, name, "between 0 and 1", function(x) x > 0 && x < 1)
}

check_flag <- function(x, name) {
  if (!is.logical(x) || length(x) != 1L || is.na(x)) refuse_argument(name, "TRUE or FALSE", x)
  x
}

# This is like match.arg(), but ignores case, signals idfa's own error and is much faster.
check_choice <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[[1L]])
  }
  found <- if (is.character(x) && length(x) == 1L) pmatch(tolower(x), tolower(choices)) else NA
  if (is.na(found)) refuse_argument(name, quote_values(choices, last = "or"), x)
  choices[[found]]
}

# Refuses any element of a list, such as `...`, whose name is not in `known`.
check_names <- function(values, known, what = "argument") {
  given <- if (is.null(names(values))) character(length(values)) else names(values)
  unknown <- given[!given %in% known]
  if (length(unknown) == 0L) {
    return(values)
  }
  name <- unknown[[1L]]
  if (!nzchar(name)) abort("argument", "Got an extra ", what, " without a name. Name or remove it.")
  abort("argument", "Unknown ", what, " `", name, "`. ", suggest(name, known))
}

# Checks the `...` of a `.method` that does not use them. `.passed` names the arguments that R's own
# functions add when they call the generic. `.unknown` says what becomes of any others:
# - "refuse" stops.
# - "warn" suits print() and summary(), since R's methods for lists pass on arguments that are meant
#   for other elements.
# - "allow" suits broom's generics, whose callers pass the same arguments to every kind of model. It
#   warns only of what looks like a misspelling.
check_dots <- function(..., .unknown = "refuse", .passed = NULL, .method = sys.function(-1L)) {
  for (name in if (...length() > 0L) setdiff(...names() %||% "", .passed)) {
    known <- own_arguments(.method)
    if (.unknown == "refuse") check_names(stats::setNames(nm = name), known)
    misspelt <- any(utils::adist(name, known, ignore.case = TRUE) <= min(2, nchar(name) / 3))
    if (.unknown == "warn" || misspelt) {
      label <- if (nzchar(name)) quote_names(name) else "an unnamed argument"
      warn("ignored", "This method ignores ", label, ". ", suggest(name, known))
    }
  }
}

data_frame_arguments <- c("row.names", "optional", "stringsAsFactors", "check.names")

own_arguments <- function(method) setdiff(names(formals(method))[-1L], "...")

suggest <- function(name, known) {
  if (length(known) == 0L) {
    return("Remove it.")
  }
  distance <- utils::adist(name, known, ignore.case = TRUE)
  if (min(distance) <= 2) {
    return(paste0("Did you mean `", known[[which.min(distance)]], "`?"))
  }
  paste0("Choose from ", quote_names(known, most = 50L), ".")
}

check_length <- function(values, rows, name, hint = NULL) {
  if (!is.null(values) && NROW(values) != rows) {
    abort(
      "argument", "`", name, "` has ", count_of(NROW(values), "value"), ", but there are ",
      count_of(rows, "row"), ". Give one for each row.", hint
    )
  }
  values
}

check_max_variables <- function(x) if (identical(x, Inf)) x else check_whole(x, "max_variables")
