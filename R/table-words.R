# Inferring the order of response categories from their usual wordings.

# Tells which labels mean nonresponse, such as "don't know" or "refused".
is_no_answer <- function(labels) {
  pattern <- paste0(
    "(^(-?[0-9]+ )?|[/,;] ?)",
    "(no (answer|response|opinion|data)|not (answered|asked|applicable|stated)|n/?a|dk|",
    "(i )?(do ?n.?t|do not) know|can.?t (say|choose)|refus(ed|al)( to answer)?|declined|skipped|",
    "prefer not to (say|answer)|(system )?missing( value| data)?|inapplicable|",
    "does( not|n.t) apply|keine angabe|wei(ss|.) nicht|ne sait pas|no sabe|no contesta)",
    "( ?[/,;]|$)|^$"
  )
  labels <- plain_label(without_number(labels))
  applies <- grepl("appl[iy]", labels) # if several labels say "apply", they are real answers
  grepl(pattern, labels) & !(applies & sum(applies) > 1L)
}

# An answer carries its number in one of the forms "Agree (4)", "(4) Agree" and "4 - Agree". A
# hyphen needs a space beside it, unlike that of "6-month".
number_patterns <- c(
  "[[(] *([-+]?[0-9]+) *[])] *$", "^ *[[(] *([-+]?[0-9]+) *[])]",
  "^ *([-+]?[0-9]+)(?: *[=:.)] *| +[-\u2013] *|[-\u2013] +)(?=\\p{L})"
)

bare_numbers <- function(labels) {
  numbers <- suppressWarnings(as.numeric(labels))
  replace(numbers, !is.finite(numbers), NA)
}

# Returns the number that each label is or carries, or NA.
own_numbers <- function(labels) {
  numbers <- bare_numbers(labels)
  for (pattern in number_patterns) {
    open <- which(is.na(numbers))
    open <- open[grepl("[0-9]", labels[open], perl = TRUE)]
    if (length(open) == 0L) break
    found <- regexpr(pattern, labels[open], perl = TRUE)
    first <- attr(found, "capture.start")
    last <- first + attr(found, "capture.length") - 1L
    numbers[open] <- as.numeric(substring(labels[open], first, last))
  }
  numbers
}

# Returns own_numbers() of ordered `levels`, and the numbers that only the whole scale makes clear.
# "5 Always" may be a quantity, as "5 days" is, so its number must end a scale of clear numbers or
# be part of a run. A word without a number takes its place in a run, as in "Never", "1", "2".
scale_numbers <- function(levels) {
  numbers <- own_numbers(levels)
  if (!anyNA(numbers) || !any(grepl("[0-9]", levels, useBytes = TRUE))) {
    return(numbers)
  }
  answer <- !is_no_answer(levels)
  clear <- which(!is.na(numbers[answer]))
  leading <- sub("(?s)^ *([-+]?[0-9]+)\\s+\\p{L}.*", "\\1", levels, perl = TRUE)
  read <- ifelse(is.na(numbers), bare_numbers(leading), numbers)
  scale <- read[answer]
  anchored <- length(clear) > 1L && !anyNA(scale) && all(scale[-clear] %in% range(scale))
  if (anchored && !anyDuplicated(scale) || is_run(scale, falling = length(scale) > 3L)) {
    return(read)
  }
  if (length(clear) > 1L && all(diff(seq_along(scale)[-clear]) > 1L)) {
    step <- sign(scale[[clear[[2L]]]] - scale[[clear[[1L]]]])
    run <- scale[[clear[[1L]]]] + step * (seq_along(scale) - clear[[1L]])
    if (is_run(run) && all(run == scale, na.rm = TRUE)) numbers <- replace(read, answer, run)
  }
  numbers
}

# Tells whether the numbers rise in steps of 1, or fall so if they may be `falling`.
is_run <- function(numbers, falling = TRUE) {
  steps <- unique(diff(numbers))
  length(steps) == 1L && steps %in% c(1, if (falling) -1)
}

# Returns the labels without the numbers that they carry, unless nothing else would be left.
without_number <- function(labels) {
  if (!any(grepl("[0-9].*[^0-9]", labels, perl = TRUE))) {
    return(labels)
  }
  words <- sub(paste(number_patterns, collapse = "|"), "", labels, perl = TRUE)
  bare <- !nzchar(trimws(words))
  replace(words, bare, labels[bare])
}

# Tells which of the ordered `levels` are non-answers that were not placed among the answers.
is_outside_scale <- function(levels) {
  answer <- !is_no_answer(levels)
  cumsum(answer) == 0L | rev(cumsum(rev(answer))) == 0L
}

plain_label <- function(labels) trimws(gsub("[[:space:]_.]+", " ", tolower(labels)))

# These are the ranks of the words of common response scales. Words whose order is disputed share a
# rank, so that a column with both has no known order.
answer_scales <- list(
  c(
    never = 0, `almost never` = 1, `hardly ever` = 1, rarely = 1, seldom = 1, occasionally = 2,
    sometimes = 2, often = 3, frequently = 3, usually = 3, `very often` = 4, `almost always` = 4,
    always = 5
  ),
  c(
    none = 0, absent = 0, `not at all` = 0, `very low` = 1, `a little` = 2, slightly = 2, low = 2,
    mild = 2, somewhat = 3, medium = 3, moderate = 3, moderately = 3, `quite a bit` = 4, high = 4,
    `a lot` = 4, very = 4, severe = 4, `very much` = 5, `very high` = 5, `very severe` = 5,
    extremely = 6
  ),
  c(`not at all` = 0, `several days` = 1, `more than half the days` = 2, `nearly every day` = 3),
  c(
    `very poor` = 0, poor = 1, bad = 1, fair = 2, average = 2, good = 3, `very good` = 4,
    excellent = 5
  )
)

answer_strengths <- c(
  slightly = 1, mildly = 1, `a little` = 1, somewhat = 2, `tend to` = 2, moderately = 3, mostly = 3,
  plain = 4, strongly = 5, very = 5, `a lot` = 5, definitely = 5, `very strongly` = 6,
  completely = 6, totally = 6, absolutely = 6, extremely = 6
)

# Ranks the labels of a bipolar scale, such as "strongly disagree" to "strongly agree".
polar_ranks <- function(words) {
  pole <- "(agree|satisfied|accurate|true|likely|important)"
  against <- grepl(paste0("\\b(dis|un|in)", pole, "\\b|\\bfalse\\b"), words)
  rest <- trimws(sub(paste0("\\b((dis|un|in)?", pole, "|false)\\b"), "", words))
  ranks <- answer_strengths[sub("^$", "plain", rest)] * ifelse(rest == words, NA, 1 - 2 * against)
  if (any(against)) ifelse(grepl("^(neutral|neither|undecided)", words), 0, ranks)
}

# Ranks numbers, numbered answers such as "1 - Never", and ranges in one unit such as "3-5 days".
numeric_ranks <- function(words) {
  below <- "^(<|less than|fewer than|under) ?"
  above <- "^(>|more than|over) ?"
  bare <- sub(above, "", sub(below, "", words))
  units <- sub("s$", "", gsub("[^[:alpha:]]|or (more|less|fewer)", "", bare))
  if (all(units == units[[1L]]) || all(grepl("^[0-9]+( ?[-=:.)] ?[[:alpha:]]|$)", words))) {
    suppressWarnings(as.numeric(sub("^(-?[0-9.]+).*", "\\1", bare))) +
      1e-6 * (grepl(above, words) - grepl(below, words))
  }
}

# Returns a rank for each label, or NULL unless one scale knows them all and gives no ties.
answer_ranks <- function(labels) {
  words <- plain_label(labels)
  readings <- c(
    list(own_numbers(labels)),
    if (length(words) > 0L) list(numeric_ranks(tolower(labels)), polar_ranks(words)),
    lapply(answer_scales, `[`, words)
  )
  unname(
    Find(function(ranks) length(ranks) > 0L && !anyNA(ranks) && !anyDuplicated(ranks), readings)
  )
}

# Tells which levels look like codes for a missing value, such as "99" beside "1" to "5".
is_code_level <- function(levels) {
  values <- suppressWarnings(as.numeric(levels))
  code <- values %in% c(usual_codes, small_codes)
  if (anyNA(values) || sum(!code) < 2L || any(diff(sort(values[!code])) != 1)) {
    return(logical(length(levels)))
  }
  rest <- range(values[!code])
  below <- values < -8 | values < 0 & rest[[1L]] > 0 & !(-values) %in% values[values > 1] &
    sum(values < 0) == 1L
  code & (values > rest[[2L]] + 1 | below)
}

# These missing-value codes are so near to real answers that only their position tells them apart.
small_codes <- c(-8:-1, 9)

usual_codes <- local({
  nines <- 10^(2:9) - 1
  long <- c(outer(nines, 0:3, "-"), outer(nines / 9, 6:8), 555, 5555, 99.9, 999.9, 99.99, 999.99)
  c(long, -long, -9)
})

# Returns the ranks of the real answers among `levels`, named and ascending, or NULL if their order
# is unknown. Missing-value codes are left out, and so are nonresponse levels unless they were
# deliberately placed inside the scale.
level_order <- function(levels) {
  ends <- is_outside_scale(levels) | is_alphabetical(levels)
  answers <- levels[!(is_no_answer(levels) & (ends | !nzchar(levels)) | is_code_level(levels))]
  ranks <- answer_ranks(answers)
  if (is.null(ranks) && length(answers) < length(levels) && !is_alphabetical(levels)) {
    ranks <- seq_along(answers)
  }
  if (!is.null(ranks)) sort(stats::setNames(ranks, answers))
}

# Reverses the ranked `answers` if the user's `sets` of levels run mostly from high to low. Sets in
# alphabetical order do not count, since nobody chose that order.
in_direction <- function(answers, sets) {
  trend <- function(levels) {
    ranks <- stats::na.omit(answers[levels])
    if (is_alphabetical(levels)) 0 else sum(sign(diff(ranks)))
  }
  if (sum(vapply(sets, trend, 0)) < 0) rev(-answers) else answers
}

# Tells whether the levels are merely in ordered()'s default, alphabetical order. Numbered or
# lettered labels give FALSE, because they are meant to be in that order.
is_alphabetical <- function(levels) {
  marked <- all(grepl("[0-9]|^[[:alpha:]]([^[:alpha:]]|$)|[^[:alpha:]][[:alpha:]]$", levels))
  marked <- marked && !any(grepl("^[<>]|[0-9]{2}", levels)) # these sort by their first character
  !marked && (!is.unsorted(levels) || !is.unsorted(order(enc2utf8(levels), method = "radix")))
}
