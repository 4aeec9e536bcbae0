# What the usual wordings of answers say about their order.

is_no_answer <- function(labels) {
  pattern <- paste0(
    "^(no (answer|response|opinion|data)|not (answered|asked|applicable|stated|ascertained)|n/?a|",
    "(i )?(do ?n.?t|do not) know|dk|can.?t (say|choose)|refus(ed|al)( to answer)?|declined|",
    "prefer not to (say|answer)|(system )?missing( value| data)?|skipped|inapplicable|",
    "keine angabe|wei(ss|.) nicht|ne sait pas|no sabe|no contesta)$"
  )
  labels <- plain_label(labels)
  grepl(pattern, labels) & !(grepl("applicable", labels) & sum(grepl("applicable", labels)) > 1L)
}

plain_label <- function(labels) trimws(gsub("[[:space:]_.]+", " ", tolower(valid_text(labels))))

# Words whose order people dispute share a rank.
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
  c(
    `very poor` = 0, poor = 1, bad = 1, fair = 2, average = 2, good = 3, `very good` = 4,
    excellent = 5
  )
)

# A number for each label that tells their order, or NULL if the words are not known.
answer_ranks <- function(labels) {
  words <- plain_label(labels)
  pole <- "(agree|satisfied|accurate|true|likely|important)"
  against <- grepl(paste0("\\b(dis|un|in|not )", pole, "|\\bfalse"), words)
  side <- ifelse(against, -1, ifelse(grepl(pole, words), 1, NA))
  strong <- grepl("strongly|very|completely|totally|extremely", words)
  weak <- grepl("somewhat|slightly|a little|moderately|tend to", words) + grepl("slightly", words)
  polar <- ifelse(grepl("neutral|neither|undecided", words), 0, side * (3 + strong - weak))
  readings <- c(
    list(suppressWarnings(as.numeric(valid_text(labels))), if (any(against)) polar),
    lapply(answer_scales, `[`, words)
  )
  unname(Find(function(ranks) length(ranks) > 0L && !anyNA(ranks), readings))
}
