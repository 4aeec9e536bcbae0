# Ordered factors whose levels are not in the order of the answers.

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
    if (is.null(answers) && any(vapply(columns, unchosen, NA))) {
      answers <- order_from_data(table, columns, sets[[first]])
    }
    wrong <- Filter(function(name) !keeps_answers(levels[[name]], answers), columns)
    if (!is.null(answers) && length(wrong) > 0L) {
      order_suspect(wrong, levels[[wrong[[1L]]]], names(answers), origin)
    }
  })
  Filter(length, suspects)
}

# The answers' ranks, named and ascending, without any level at either end that is no answer. NULL
# if nothing is known about them.
level_order <- function(levels) {
  ends <- seq_along(levels) %in% c(1L, length(levels)) | is_alphabetical(levels)
  answers <- levels[!(is_no_answer(levels) & (ends | !nzchar(levels)) | is_code_level(levels))]
  ranks <- answer_ranks(answers)
  if (is.null(ranks) && length(answers) < length(levels) && !is_alphabetical(levels)) {
    ranks <- seq_along(answers)
  }
  if (!is.null(ranks)) sort(stats::setNames(ranks, answers))
}

keeps_answers <- function(levels, answers) {
  ranks <- answers[levels]
  !is.null(ranks) && !anyNA(ranks) && (!is.unsorted(ranks) || !is.unsorted(-ranks))
}

# As ordered() sorts them. Labels that are numbered or lettered are meant to be in that order.
is_alphabetical <- function(levels) {
  levels <- valid_text(levels)
  marked <- all(grepl("[0-9]|^[[:alpha:]]([^[:alpha:]]|$)|[^[:alpha:]][[:alpha:]]$", levels))
  !marked && (!is.unsorted(levels) || identical(levels, sort(levels, method = "radix")))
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
  rows <- unique(round(seq(1, nrow(table$values), length.out = 2000L)))
  codes <- vapply(own, function(j) {
    match(table$levels[[table$variables[[j]]]][table$values[rows, j]], levels)
  }, rows * 0)
  rest <- table$values[rows, others, drop = FALSE]
  strength <- function(values) {
    squares <- pairwise_pearson(list(values = cbind(matrix(values, length(rows)), rest)))^2
    diag(squares) <- 0
    mean(apply(squares[seq_along(own), , drop = FALSE], 1L, max, na.rm = TRUE))
  }
  ranks <- as.double(rank(category_scores(codes, rest, length(levels)), ties.method = "first"))
  given <- strength(table$values[rows, own])
  gain <- strength(ranks[codes]) - given
  if (gain > 0.3 * given && gain * length(rows) > 8) {
    sort(stats::setNames(ranks, levels)[!is_no_answer(levels)])
  }
}

# The scores for the categories under which each item agrees best with its closest other column.
category_scores <- function(codes, rest, count) {
  marks <- lapply(seq_len(ncol(codes)), function(j) outer(codes[, j], seq_len(count), "==") + 0)
  all <- cbind(do.call(cbind, marks), rest)
  correlation <- pairwise_pearson(list(values = all))
  correlation[is.na(correlation)] <- 0
  block <- c(rep(seq_along(marks), each = count), length(marks) + seq_len(ncol(rest)))
  pooled <- Reduce(`+`, lapply(seq_along(marks), function(j) {
    links <- lapply(setdiff(block, j), function(i) {
      tcrossprod(correlation[block == j, block == i, drop = FALSE])
    })
    links[[which.max(vapply(links, norm, 0, "F"))]]
  }))
  shares <- tabulate(codes, count) + 1
  eigen(pooled, symmetric = TRUE)$vectors[, 1L] / sqrt(shares)
}

order_suspect <- function(columns, levels, answers, origin) {
  extra <- setdiff(levels, answers)
  fault <- if (length(extra) > 0L) "a level that is no answer" else "levels in the wrong order"
  new_suspect(
    columns, fault, paste(enumerate(columns, 4L), "may have", fault),
    paste0(
      columns_that(columns, "seems", "seem"), " to have ", fault, ": ",
      paste(encodeString(levels, quote = '"'), collapse = " < "), "."
    ),
    ordering_remedy(extra), column_code(origin, columns, ordering_change(answers))
  )
}

ordering_remedy <- function(extra) {
  lost <- if (length(extra) > 0L) paste0(", which makes ", quote_values(extra), " NA")
  paste0("Give the answers their order", lost)
}
