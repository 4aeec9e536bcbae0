# Running the checks for suspects: data that can be fitted, but are probably not what the user
# means. No check changes the data. The check for id columns is here too.

# `note` is a few words for the screen's table, `doubt` a line for the printed fit, `finding` and
# `remedy` are sentences, and `steps` carry out the remedy: see new_step(). A suspect that is
# `sure` stops a fit.
new_suspect <- function(columns, note, doubt, finding, remedy, steps = NULL, kind = "suspect",
                        sure = FALSE) {
  as.list(environment())
}

# Tables with fewer rows than this are not checked, since they show no pattern.
least_checked <- 5L

# Returns a list of new_suspect(). `rows` are the positions of the table's rows in the user's data.
find_suspects <- function(table, rows = seq_len(nrow(table$values)), checks = all_checks(),
                          threads = default_threads()) {
  if (!is.matrix(table$values) || nrow(table$values) < least_checked) {
    return(list())
  }
  table <- with_profile(table, rows, threads)
  unlist(lapply(checks, function(check) check(table)), recursive = FALSE)
}

# Returns the table with what the checks need: its rows' `positions`, a `profile` of its columns
# (see src/core/data/profile.h), and their names in `lower` case.
with_profile <- function(table, positions, threads) {
  profile <- core_profile(table$values, threads)
  last <- pmax.int(pmin.int(profile$distinct, nrow(profile$values)), 1)
  profile$highest <- profile$values[cbind(last, seq_along(last))]
  # A `categorical` column varies over a few whole numbers. A `rated` one is a numeric rating scale:
  # at least four of them, and consecutive.
  profile$categorical <- profile$whole == 1 & profile$distinct %in% 2:most_categories
  profile$rated <- profile$categorical & profile$gap == 1 & profile$distinct > 3 &
    !table$variables %in% names(table$levels)
  table$profile <- profile
  table$positions <- positions
  table$lower <- tolower(table$variables)
  table
}

# The checks are in the order in which their remedies must run: cells are mended before rows go.
all_checks <- function() {
  list(
    order_suspects, numbering_suspects, value_suspects, stacked_suspects, straight_suspects,
    id_suspects, mean_suspects, twin_suspects
  )
}

suspect_findings <- function(suspects, origin = NULL) {
  texts <- if (length(suspects) > 0L) describe_faults(suspects, origin)
  unlist(recursive = FALSE, Map(function(suspect, text) {
    finding(suspect$kind, text, unless_right, doubt = suspect$doubt)
  }, suspects, texts))
}

# Returns the findings for data that are to be fitted, or refuses the data. The error leaves out the
# doubtful suspects, so that its code can be run as it stands.
fitting_findings <- function(suspects, origin = NULL) {
  sure <- Filter(is_sure, suspects)
  if (length(sure) > 0L) {
    abort("suspect", paste(describe_faults(sure, origin), collapse = "\n"), unless_right)
  }
  suspect_findings(suspects, origin)
}

is_sure <- function(suspect) isTRUE(suspect$sure)

unless_right <- "\nIf the data are right, set check = FALSE."

id_suspects <- function(table) counter_suspects(find_counters(table))

counter_suspects <- function(counters) {
  if (length(counters) > 0L) {
    list(new_suspect(
      counters, "counts the rows", paste(enumerate(counters), "may only count the rows"),
      paste(columns_that(counters, "seems", "seem"), "only to count or identify the rows."),
      "Leave such columns out unless they are real measurements", new_step("drop", counters),
      kind = "counter"
    ))
  }
}

# Names the columns of distinct whole numbers that rise in equal steps or are named like an id.
find_counters <- function(table) {
  values <- table$values
  profile <- table$profile
  distinct <- profile$distinct == profile$observed | profile$distinct > nrow(profile$values)
  whole <- which(profile$whole == 1 & distinct & !is.na(values[1L, ]))
  if (length(whole) == 0L) {
    return(NULL)
  }
  names <- table$lower[whole]
  id_like <- is_id_name(names) | table$variables[whole] == "X" |
    names %in% c("...1", "row", "rowid", "index", "case", "caseid")
  steps <- diff(values[seq_len(least_checked), whole, drop = FALSE])
  even <- steps[1L, ] > 0 & colSums(diff(steps) != 0) == 0
  table$variables[whole[Filter(function(i) {
    column <- stats::na.omit(values[, whole[[i]]])
    !anyDuplicated(column) && (id_like[[i]] || all(diff(column) == steps[1L, i]))
  }, which(id_like | even))]]
}

is_id_name <- function(lower) {
  endsWith(lower, "_id") | endsWith(lower, ".id") | endsWith(lower, " id") | lower %in% id_names
}

id_names <- c("id", outer(c("subject", "participant", "respondent"), c("", "id"), paste0))
