# Checks for factor levels, or numeric codes, that are not in the order of the answers. Only the
# levels' words can give the right order; correlations can only show that an order is wrong.

order_limits <- list(
  items = 4L, # the fewest items on one scale that can be tested against each other
  most = 9L, # a numeric scale with more values than this did not come from words
  # A quick test on a small sample clears most data, and a full test decides the rest.
  quick = c(rows = 200L, columns = 6L), full = c(rows = 2000L, columns = 20L),
  smooth = 0.9, # the R squared of a parabola through the scores of categories that are in order
  gain = 0.3, # the proportion by which another order must raise the squared correlations
  chance = c(levels = 8, each_number = 3) # the rise that chance can give, times the number of rows
)

order_suspects <- function(table) {
  if (length(table$levels) == 0L) {
    return(NULL)
  }
  values <- table$levels[names(table$levels) %in% table$variables]
  at <- match(names(values), table$variables)
  used <- Map(function(set, j) names(set)[set %in% table$values[, j]], values, at)
  unused <- Map(setdiff, lapply(values, names), used)
  levels <- lapply(values[lengths(values) > 2L], names)
  sets <- unique(levels)
  # A column that lacks some of a scale's levels is grouped with the columns that have them all.
  sets <- sets[order(-lengths(sets))]
  family <- vapply(sets, function(own) Position(function(set) all(own %in% set), sets), 1L)
  Filter(length, lapply(unique(family), function(first) {
    own <- levels[levels %in% sets[family == first]]
    columns <- match(names(own), table$variables)
    answers <- level_order(sets[[first]])
    if (!is.null(answers)) {
      return(worded_suspect(used[names(own)], unused, in_direction(answers, own)))
    }
    given <- stats::setNames(seq_along(sets[[first]]), sets[[first]])
    unchosen <- length(given) <= most_categories && any(vapply(own, is_alphabetical, NA))
    if (!all(vapply(used[names(own)], keeps_answers, NA, given)) ||
      unchosen && is_misordered(table, columns, length(given), order_limits$chance[["levels"]])) {
      order_suspect(names(own), "levels in the wrong order", describe_levels(own[[1L]]))
    }
  }))
}

keeps_answers <- function(levels, answers) {
  ranks <- answers[levels]
  !anyNA(ranks) && (!is.unsorted(ranks) || !is.unsorted(-ranks))
}

describe_levels <- function(levels) {
  paste0(": ", paste(encodeString(levels, quote = '"'), collapse = " < "))
}

order_suspect <- function(columns, fault, detail, remedy = NULL, steps = NULL, sure = FALSE) {
  new_suspect(
    columns, fault, paste(enumerate(columns, 4L), "may have", fault),
    paste0(columns_that(columns, "seems", "seem"), " to have ", fault, detail, "."),
    remedy %||% "Look in the codebook for the order, and for whether each is an answer", steps,
    sure = sure
  )
}

# Finds columns whose levels contradict their words. `used` lists the levels that occur in each
# column, and `answers` holds the ranks that the words imply. A level that is no answer also goes
# from the columns that have it `unused`, or they would count the same answers as other numbers.
worded_suspect <- function(used, unused, answers) {
  wrong <- used[!vapply(used, keeps_answers, NA, answers)]
  extra <- setdiff(unlist(wrong), names(answers))
  fault <- if (length(extra) > 0L) "a level that is no answer" else "levels in the wrong order"
  if (length(wrong) > 0L) {
    others <- setdiff(names(Filter(function(set) any(extra %in% set), unused)), names(wrong))
    steps <- c(
      new_step("order", names(wrong), names(answers)),
      if (length(others) > 0L) new_step("drop_levels", others, extra)
    )
    # An order that someone chose may be right, and a level such as "9" may be an answer.
    sure <- any(is_no_answer(extra), extra %in% usual_codes, vapply(wrong, is_alphabetical, NA))
    detail <- describe_levels(wrong[[1L]])
    order_suspect(names(wrong), fault, detail, ordering_remedy(extra), steps, sure)
  }
}

# Finds columns coded 1 to m whose codes were assigned to the answers in the wrong order.
numbering_suspects <- function(table) {
  profile <- table$profile
  numbered <- profile$rated & profile$values[1L, ] == 1 & profile$distinct <= order_limits$most
  count <- which.max(tabulate(profile$distinct[numbered]))
  own <- which(numbered & profile$distinct == count)
  if (length(own) >= order_limits$items &&
    is_misordered(table, own, count, order_limits$chance[["each_number"]] * count) &&
    is.null(end_codes(table, profile))) {
    list(order_suspect(
      table$variables[own], "answers numbered in the wrong order",
      ", as when as.numeric() or data.matrix() numbers words alphabetically"
    ))
  }
}

# Whether `columns`, coded 1 to `count`, would correlate far more if their categories were reordered
# by optimal scaling. If `columns` are few, the table's other columns serve as criteria too.
is_misordered <- function(table, columns, count, chance) {
  others <- if (length(columns) < order_limits$items) seq_along(table$variables)[-columns]
  for (size in order_limits[c("quick", "full")]) {
    own <- utils::head(columns, size[["columns"]])
    rows <- spread_rows(nrow(table$values), size[["rows"]])
    values <- table$values[rows, c(own, utils::head(others, size[["columns"]])), drop = FALSE]
    scores <- c(core_category_scores(values, length(own), count))
    if (ncol(values) < 2L || is_smooth(scores)) {
      return(FALSE)
    }
  }
  own <- seq_along(own)
  strength <- function(values) {
    mean(apply(`diag<-`(crossprod(normalised_columns(values))^2, 0)[own, , drop = FALSE], 1L, max))
  }
  before <- strength(values)
  values[, own] <- rank(scores, ties.method = "first")[values[, own]]
  strength(values) - before > max(order_limits$gain * before, chance / nrow(values))
}

# Whether a parabola fits the categories' scores. The right order gives a line, or a U if people
# differ mainly in extreme response style.
is_smooth <- function(scores) {
  line <- seq_along(scores) - (length(scores) + 1) / 2
  bend <- line^2 - sum(line^2) / length(line)
  explained <- sum(scores * line)^2 / sum(line^2) + sum(scores * bend)^2 / sum(bend^2)
  explained >= order_limits$smooth * (sum(scores^2) - sum(scores)^2 / length(scores))
}
