# Levels, or the numbers that stand for them, that are not in the order of the answers.

order_suspects <- function(table, origin) {
  if (length(table$levels) == 0L) {
    return(NULL)
  }
  levels <- table$levels[lengths(table$levels) > 2L & names(table$levels) %in% table$variables]
  sets <- unique(levels)
  # A column that lacks one of the answers goes with those that have them all.
  sets <- sets[order(-lengths(sets))]
  family <- vapply(sets, function(own) Position(function(set) all(own %in% set), sets), 1L)
  suspects <- lapply(unique(family), function(first) {
    members <- sets[family == first]
    answers <- level_order(sets[[first]])
    columns <- names(levels)[levels %in% members]
    unchosen <- function(name) is_alphabetical(levels[[name]]) || is_as_met(table, name)
    guessed <- is.null(answers) && any(vapply(columns, unchosen, NA))
    if (guessed) answers <- order_from_data(table, columns, sets[[first]])
    wrong <- Filter(function(name) !keeps_answers(levels[[name]], answers), columns)
    if (!is.null(answers) && length(wrong) > 0L) {
      order_suspect(wrong, levels[[wrong[[1L]]]], names(answers), guessed, origin)
    }
  })
  Filter(length, suspects)
}

keeps_answers <- function(levels, answers) {
  ranks <- answers[levels]
  !is.null(ranks) && !anyNA(ranks) && (!is.unsorted(ranks) || !is.unsorted(-ranks))
}

# As unique() lists them.
is_as_met <- function(table, name) {
  met <- unique(stats::na.omit(table$values[, match(name, table$variables)]))
  length(met) > 3L && !is.unsorted(met)
}

# Like level_order(), if another order makes the items correlate much more strongly.
order_from_data <- function(table, columns, levels) {
  own <- match(utils::head(columns, 20L), table$variables)
  others <- utils::head(which(!table$variables %in% columns), 20L)
  if (length(levels) > most_categories || length(c(own, others)) < 2L) {
    return(NULL)
  }
  rows <- spread_rows(nrow(table$values), 2000L)
  codes <- vapply(own, function(j) {
    match(table$levels[[table$variables[[j]]]][table$values[rows, j]], levels)
  }, rows * 0)
  rest <- table$values[rows, others, drop = FALSE]
  given <- table$values[rows, own, drop = FALSE]
  ranks <- better_ranks(category_scores(codes, rest, length(levels)), codes, given, rest, 8)
  if (!is.null(ranks)) {
    answers <- sort(stats::setNames(ranks, levels)[!is_no_answer(levels)])
    if (is_denial(names(answers)[[length(answers)]])) rev(-answers) else answers
  }
}

guessed_order <- paste(
  " The order below comes from the correlations, which cannot tell low from high:",
  "check it, as its reverse would turn every factor round."
)

order_suspect <- function(columns, levels, answers, guessed, origin) {
  extra <- setdiff(levels, answers)
  fault <- if (length(extra) > 0L) "a level that is no answer" else "levels in the wrong order"
  new_suspect(
    columns, fault, paste(enumerate(columns, 4L), "may have", fault),
    paste0(
      columns_that(columns, "seems", "seem"), " to have ", fault, ": ",
      paste(encodeString(levels, quote = '"'), collapse = " < "), ".", if (guessed) guessed_order
    ),
    ordering_remedy(extra), column_code(origin, columns, ordering_change(answers))
  )
}

# Columns of the numbers 1 to m that were given to words in the wrong order.
numbering_suspects <- function(table, origin) {
  profile <- table$profile
  numbered <- profile$rated & profile$values[1L, ] == 1 & profile$distinct <= 9
  count <- which.max(tabulate(profile$distinct[numbered]))
  own <- which(numbered & profile$distinct == count)
  if (length(own) < 4L) {
    return(NULL)
  }
  # A glance clears nearly all data, and a longer look decides.
  for (look in list(c(rows = 200L, columns = 6L), c(rows = 2000L, columns = 20L))) {
    rows <- spread_rows(nrow(table$values), look[["rows"]])
    codes <- table$values[rows, first_of(own, look[["columns"]]), drop = FALSE]
    scores <- category_scores(codes, NULL, count)
    if (is_smooth(scores)) {
      return(NULL)
    }
  }
  ranks <- better_ranks(scores, codes, codes, NULL, 3 * count)
  if (!is.null(ranks)) list(numbering_suspect(table$variables[own], order(ranks), origin))
}

numbering_suspect <- function(columns, order, origin) {
  fault <- "answers numbered in the wrong order"
  new_suspect(
    columns, fault, paste(enumerate(columns, 4L), "may have", fault),
    paste0(
      columns_that(columns, "seems", "seem"), " to have ", fault, ", as when as.numeric() or ",
      "data.matrix() numbers words alphabetically.", guessed_order
    ),
    "Number them again from their words, or else",
    column_code(origin, columns, paste0("{v} <- match({v}, ", as_code(order), ")"))
  )
}
