likert <- likert_data(300, 9, 3)

# Expects one warning or error about `x`, runs the code in it, and returns the mended data.
mended_by_advice <- function(x, pattern, condition = "idfa_warning_suspect") {
  text <- tryCatch(suppressMessages(idfa(x, 3)), condition = identity)
  expect_s3_class(text, condition)
  expect_match(text$message, pattern)
  eval(parse(text = grep("^  ", strsplit(text$message, "\n")[[1]], value = TRUE)))
  expect_no_warning(suppressMessages(idfa(x, 3)))
  x
}

mended_by_refusal <- function(x, pattern) mended_by_advice(x, pattern, "idfa_error_suspect")

test_that("codes for a missing value are named, and the advice removes just them", {
  holes <- is.na(with_gaps(as.matrix(likert), 0.02))
  for (code in c(-99, 99, 999, 9, 8, -1, 66, 555, 88)) {
    coded <- replace(likert, holes, code)
    for (x in list(coded, as.matrix(coded), unname(as.matrix(coded)))) {
      mended <- mended_by_refusal(x, paste0("hold ", code, " in 54 cells"))
      expect_equal(unname(as.matrix(mended)), unname(replace(as.matrix(likert), holes, NA)))
    }
  }
  scores <- as.data.frame(50 + 10 * factor_data(300, 9, 3))
  scores$v2[c(4, 8)] <- c(-999, 999)
  expect_identical(which(is.na(mended_by_advice(scores, "`v2` holds -999 and 999"))), c(304L, 308L))

  fit <- expect_caution(idfa(scores, 3), "suspect", "999")
  expect_output(print(fit), "CAUTION: -999 and 999 may stand for a missing value")
  expect_same_model(expect_silent(idfa(scores, 3, check = FALSE)), fit)
  expect_silent(idfa(coded, 3, subset = rowSums(holes) == 0))
  expect_refusal(idfa(idfa_moments(coded), 3), "suspect", "88")
  expect_caution(predict(idfa(likert, 3), coded), "suspect", "88")
})

test_that("a sure fault stops every entry point that fits, unless the checks are off", {
  words <- c("Never", "Rarely", "Sometimes", "Often", "Always")
  faulty <- list(
    "99 in 12 cells" = replace(likert, cbind(1:12, 1:4), 99),
    "Row 300 " = rbind(likert[-1, ], colSums(likert[-1, ]), make.row.names = FALSE),
    "wrong order" = list2DF(lapply(likert, function(z) ordered(words[z])))
  )
  plain <- function(f, ...) f(..., cor = "pearson", robust = FALSE)
  for (fault in names(faulty)) {
    x <- faulty[[fault]]
    moments <- idfa_moments(x)
    fits <- list(
      function(...) plain(idfa, x, 1, ...), function(...) plain(idfa, moments, 1, ...),
      function(...) plain(idfa_select, x, 1, folds = 0, ...),
      function(...) plain(idfa_select, moments, 1, ...),
      function(...) plain(idfa_groups, x, 1, rep(1:2, 150), ...),
      function(...) plain(idfa_groups, list(a = moments, b = moments), 1, ...)
    )
    for (fit in fits) {
      expect_refusal(fit(), "suspect", paste0(fault, ".*set check = FALSE"))
      expect_no_error(suppressWarnings(suppressMessages(fit(check = FALSE))))
    }
    expect_match(idfa_screen(x)$findings, fault)
  }
})

test_that("a doubtful code, order or row is only warned of", {
  nines <- function(items) replace(likert, cbind(1:12, seq_len(items)), 9)
  expect_caution(idfa(nines(2), 3), "suspect", "hold 9")
  expect_refusal(idfa(nines(3), 3), "suspect", "hold 9")
  words <- c("Never", "Rarely", "Sometimes", "Often", "Always")
  chosen <- transform(likert, v1 = ordered(words[v1], words[c(1, 3, 2, 4, 5)]))
  expect_caution(idfa(chosen, 3, cor = "pearson"), "suspect", "wrong order")
  rare <- rbind(1, diag(4), matrix(0, 20, 4)) # the first row is the sum of the others by chance
  expect_caution(idfa(rare, 1, cor = "pearson"), "suspect", "Row 1 ")
})

test_that("moments keep a sure fault among many doubts, and only for its own columns", {
  typos <- lapply(1:6, function(i) replace(likert, cbind(i, 2), 44))
  chunks <- c(typos, list(replace(likert, cbind(1:9, 1), 99)))
  moments <- idfa_moments(chunks, reader = identity)
  expect_refusal(idfa(moments, 3), "suspect", "`v1` holds 99")
  expect_silent(idfa(moments, 1, variables = paste0("v", 3:9)))
  # Earlier formats did not say whether a suspect is sure.
  moments <- idfa_moments(chunks[[7]])
  moments$suspects[[1]][c("steps", "sure")] <- NULL
  expect_caution(idfa(moments, 3), "suspect", "`v1` holds 99")
})

test_that("a label can say that a value is no answer", {
  skip_if_not_installed("haven")
  x <- likert
  x$v1 <- haven::labelled(replace(x$v1, 1:9, 6), c(Never = 1, `Don't know` = 6))
  expect_identical(which(is.na(mended_by_refusal(x, "`v1` holds 6 in 9")$v1)), 1:9)
  x$v1 <- ordered(x$v1, labels = c(letters[1:5], "No answer"))
  expect_identical(which(is.na(mended_by_refusal(x, "level that is no answer")$v1)), 1:9)
})

test_that("typos and rows of totals are found by row", {
  x <- likert
  x[c(3, 40), "v2"] <- c(55, 12)
  expect_identical(which(is.na(mended_by_advice(x, "55 in row 3 of `v2`"))), c(303L, 340L))
  expect_caution(idfa(x, 3, subset = 30:300), "suspect", "12 in row 40")
  heights <- as.data.frame(round(170 + 8 * factor_data(60, 9, 3), 1))
  heights$v5[[7]] <- heights$v5[[7]] / 10
  expect_identical(sum(is.na(mended_by_advice(heights, "in row 7 of `v5`"))), 1L)

  z <- as.data.frame(factor_data(300, 9, 3) + 0.3)
  for (x in list(likert, z)) {
    expect_equal(mended_by_refusal(rbind(x, colSums(x)), "Row 301"), x, ignore_attr = TRUE)
    expect_equal(mended_by_advice(rbind(colMeans(x), x), "Row 1 "), x, ignore_attr = TRUE)
  }
})

test_that("levels in alphabetical order are noticed, and the advice mends them", {
  expected <- idfa(likert, 3, cor = "polychoric")
  wordings <- list(
    c("Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"),
    c("Never", "Rarely", "Sometimes", "Often", "Always"),
    paste(c("0", "1-2", "3-5", "6-9", "10+"), "days"),
    c("<1", "1-2", "3-9", "10-20", ">20"), c("Under 5", "5-9", "10-14", "15-20", "Over 20"),
    c("Disagree a lot", "Disagree", "Mildly agree", "Agree", "Very strongly agree")
  )
  for (words in wordings) {
    x <- as.data.frame(lapply(likert, function(z) ordered(words[z])))
    mended <- mended_by_refusal(x, "wrong order")
    expect_identical(levels(mended$v1), words)
    expect_same_model(idfa(mended, 3), expected)
  }
  right <- list(
    LETTERS[1:5], c("absent", "faint", "marked", "strong", "total"), as.character(-2:2),
    paste(c("Not at all", "Not very", "Somewhat", "Very", "Extremely"), "important"),
    c("6 months", "1 year", "2 years", "5 years", "10 years")
  )
  for (words in right) {
    expect_silent(idfa(as.data.frame(lapply(likert, function(z) ordered(words[z], words))), 3))
  }
})

test_that("an order that only the correlations doubt is pointed out, and never guessed", {
  expect_no_code <- function(x, pattern) {
    text <- capture_warnings(suppressMessages(idfa(x, 3)))
    expect_match(text, paste0(pattern, ".*codebook"))
    expect_no_match(text, "\n  ")
  }
  words <- c("nie", "selten", "manchmal", "oft", "immer")
  for (as_levels in list(sort, unique)) {
    x <- lapply(likert, function(z) ordered(words[z], as_levels(unique(words[z]))))
    expect_no_code(as.data.frame(x), "levels in the wrong order")
  }
  expect_no_code(transform(likert, v1 = ordered(words[v1])), "`v1` seems to have levels")
  words <- c("Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree")
  expect_no_code(data.matrix(as.data.frame(lapply(likert, function(z) words[z]))), "numbered")

  words <- c(paste(c("Very", "Moderately", "Slightly"), "inaccurate"), "Slightly", "Mostly", "Very")
  expect_no_code(as.data.frame(lapply(bfi_items(), function(z) rank(words)[z])), "numbered")
})

test_that("an unused level raises no alarm, and a remedy keeps the direction of the rest", {
  words <- c("Strongly agree", "Agree", "Neither", "Disagree", "Strongly disagree")
  right <- as.data.frame(lapply(likert, function(z) ordered(words[z], words)))
  x <- right
  x[1:2] <- lapply(x[1:2], ordered, c(words, "Not answered"))
  expect_same_model(expect_silent(idfa(x, 3)), idfa(right, 3))
  x$v1[1:5] <- "Not answered"
  expected <- transform(right, v1 = replace(v1, 1:5, NA))
  expect_identical(mended_by_refusal(x, "no answer")$v1, expected$v1)
  x <- transform(right, v3 = ordered(as.character(v3)))
  expect_identical(mended_by_refusal(x, "`v3` seems to have levels in the wrong order"), right)
  x <- transform(right, v3 = factor(v3, ordered = FALSE))
  expect_identical(mended_by_advice(x, "unordered factor", "idfa_error_column"), right)
})

test_that("a common code at the top of the scale is found, also where some people use it often", {
  many <- likert_data(500, 10, 3)
  for (seed in 1:5) {
    withr::local_seed(seed)
    for (chance in list(0.1, rbeta(500, 0.3, 2))) {
      holes <- matrix(runif(5000) < chance, 500)
      mended <- mended_by_advice(replace(many, holes, 6), "hold 6 .* missing value")
      expect_equal(is.na(mended), holes, ignore_attr = TRUE)
    }
  }
})

test_that("rankings are refused as such, and a total as a total", {
  ranks <- t(apply(factor_data(300, 6, 2), 1, rank))
  expect_refusal(idfa(ranks, 2), "dependent", "same sum of `v1`.*do not suit a factor model")
  expect_refusal(idfa(ranks, 2, cor = "polychoric"), "dependent", "same sum")
  expect_refusal(idfa(transform(likert, all = v1 + v2 + v3), 2), "dependent", "a copy or a total")
  expect_refusal(idfa(transform(likert, turned = 6 - v1), 2), "dependent", "a copy or a total")
})

test_that("a shared liking for the ends of the scale is no wrong order", {
  withr::local_seed(1)
  styled <- factor_data(1000, 12, 3) * exp(rnorm(1000))
  x <- matrix(findInterval(styled + rnorm(12000, sd = sd(styled)) * rexp(1000), -2:2), 1000) + 1
  expect_silent(idfa(x, 3))
})

test_that("the advice on columns of text leads to the right fit", {
  words <- c("Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree")
  converts <- list(
    function(z) words[z], function(z) factor(words[z]), function(z) factor(z + 7),
    function(z) c("1-Not at all", 2:4, "5-Fully")[z], function(z) c(1:4, "5+")[z]
  )
  for (convert in converts) {
    x <- mended_by_advice(as.data.frame(lapply(likert, convert)), "`v1`", "idfa_error_column")
    expect_same_model(idfa(x, 3, cor = "pearson"), idfa(likert, 3))
  }
  x <- transform(likert, v2 = replace(v2, 9, "n/a"))
  x <- mended_by_advice(x, '\\("n/a" in row 9\\)', "idfa_error_column")
  expect_identical(x$v2, replace(likert$v2, 9, NA))
  for (ends in list(c("Never", 2:4, "Always"), c("None", 1:4))) {
    x <- as.data.frame(lapply(likert, function(z) ends[z]))
    expect_refusal(idfa(x, 3), "column", "by the number it stands for.*as.numeric\\(\\)\\.$")
  }
})

test_that("stacked imputations and repeated people are noticed", {
  sets <- do.call(rbind, lapply(1:4, function(i) {
    replace(likert, is.na(with_gaps(as.matrix(likert), 0.1, i)), 3)
  }))
  stacked <- cbind(.imp = rep(1:4, each = 300), .id = 1:300, sets)
  for (x in list(stacked, sets, stacked[order(stacked$.id), ], sets[order(stacked$.id), ])) {
    expect_identical(dim(mended_by_advice(x, "imputations")), c(300L, 9L))
  }
  by_person <- sets[order(stacked$.id), ]
  expect_equal(mended_by_advice(by_person, "4 nearly equal sets"), sets[301:600, ])
  expect_silent(idfa(likert[do.call(order, likert), ], 3))
  visits <- cbind(id = rep(1:100, each = 3), likert)
  expect_caution(idfa(visits, 3), "suspect", 'cluster = "id"')
  expect_no_warning(suppressMessages(idfa(visits, 3, cluster = "id")))
})

test_that("columns that cost most of the rows are named", {
  x <- likert
  x$v1[1:160] <- x$v2[151:300] <- NA
  expect_refusal(idfa(x, 2, missing = "listwise"), "rows", "`v1` and `v2` are often.* 300 rows")
  expect_caution(idfa(x, 2), "sparse", "No row has `v1` with `v2`")
  expect_note(idfa(x[-2], 2, missing = "listwise"), "`v1` is often")
  expect_refusal(idfa(x, 2, subset = v3 > 9), "rows", "picks no rows")
})

test_that("clean data raise no alarm", {
  skip_if_not_installed("psych")
  withr::local_seed(1)
  counts <- matrix(rnbinom(1e5, mu = rep(exp(rnorm(1000, 0, 2)), each = 100), size = 0.7), 100)
  tables <- list(
    mtcars, USJudgeRatings, state.x77, attitude, swiss, quakes, airquality[1:4], likert, counts,
    matrix(rpois(3000, 0.8), 100), exp(factor_data(500, 20, 2)), likert - 2, psych::bfi,
    MASS::Boston
  )
  for (x in tables) expect_length(find_suspects(read_table(x)), 0)
})

test_that("Bartlett's scores are withheld where a row has too little to go on", {
  x <- factor_data(300, 9, 3)
  fit <- idfa(x, 3, rotation = "oblimin")
  x[1, c(3, 6, 9)] <- NA # all items of one factor
  x[2, 3] <- NA
  scores <- expect_caution(predict(fit, x, "Bartlett"), "scores", "NA for 1 row")
  expect_identical(which(is.na(scores[, 1])), 1L)
  expect_false(anyNA(predict(fit, x)))
})

test_that("codes are found when they are many, next to the scale, or levels", {
  holes <- is.na(with_gaps(as.matrix(likert), 0.3))
  mended <- mended_by_refusal(replace(likert, holes, -7), "-7")
  expect_equal(is.na(mended), holes, ignore_attr = TRUE)
  holes <- is.na(with_gaps(as.matrix(likert), 0.04))
  sliders <- as.data.frame(pmin(pmax(round(50 + 12 * factor_data(300, 9, 3)), 0), 100))
  levelled <- as.data.frame(lapply(replace(likert, holes, 99), ordered))
  expect_equal(is.na(mended_by_refusal(levelled, "99")), holes, ignore_attr = TRUE)
  for (x in list(replace(likert - 1, holes, -1), replace(sliders, holes, -1))) {
    expect_equal(is.na(mended_by_advice(x, "-1")), holes, ignore_attr = TRUE)
  }
})

test_that("odd codes, codes that extend the scale, and blank rows are found", {
  for (code in c(-92, 16, 55)) {
    x <- transform(likert, v2 = replace(v2, 1:20, code))
    expect_identical(which(is.na(mended_by_advice(x, paste(code, "in 20 cells"))$v2)), 1:20)
  }
  many <- likert_data(1000, 9, 3)
  holes <- is.na(with_gaps(as.matrix(many), 0.02))
  for (code in c(0, 6)) {
    mended <- mended_by_advice(replace(many, holes, code), paste("hold", code))
    expect_equal(is.na(mended), holes, ignore_attr = TRUE)
  }
  x <- likert
  x[c(5, 9), ] <- 0
  expect_identical(which(!complete.cases(mended_by_advice(x, "0 in 18 cells"))), c(5L, 9L))
  thin_ends <- matrix(findInterval(factor_data(1000, 9, 3), c(-2, -0.7, 0.7, 2)), 1000)
  expect_silent(idfa(thin_ends, 3))
})

test_that("a rounded mean of items is found, but not a measure of its own", {
  x <- transform(likert, scale = round((v1 + v4 + v7) / 3, 1))
  expect_identical(mended_by_advice(x, "`scale` follows from the items"), likert)
  expect_s3_class(idfa_screen(transform(x[1:40, ], v2 = replace(v2, 1, 1e300))), "idfa_screen")
  expect_silent(idfa(transform(likert, rating = 2 + v1 / 3 + sin(1:300) / 2), 3))
})

test_that("several remedies can be run one after another", {
  skip_if_not_installed("data.table")
  faulty <- cbind(id = 0:300, rbind(colSums(likert), likert))
  faulty[4, "v2"] <- 55
  faulty[5:9, "v3"] <- -9
  expected <- replace(as.matrix(likert), cbind(3:8, c(2, rep(3, 5))), NA)
  for (x in list(faulty, as.matrix(faulty), data.table::as.data.table(faulty))) {
    pasted <- list2env(list(x = x), parent = globalenv())
    run <- function(texts) {
      eval(parse(text = grep("^  ", unlist(strsplit(texts, "\n")), value = TRUE)), pasted)
    }
    run(expect_refusal(idfa(identity(x), 3), "suspect", "-9")$message)
    mended <- pasted$mended
    run(capture_warnings(idfa(mended, 3)))
    expect_equal(as.matrix(pasted$mended), expected, ignore_attr = TRUE)
  }
})

test_that("Denmark is a group, and one 0 beside a scale from 0 is an answer", {
  countries <- rep(c("BE", "DK", "NO"), 100)
  expect_silent(idfa(likert, 3, cluster = countries))
  expect_caution(idfa(likert, 3, cluster = rep(c("yes", "no", "DK"), 100)), "suspect", "DK")
  for (seed in 1:30) {
    x <- likert_data(71, 14, 2, seed)
    x[11:13] <- x[11:13] - 1
    x$v14[[which.min(x$v14)]] <- 0
    expect_silent(idfa(x, 2))
  }
})

test_that("missing values are counted as often as their rows' frequencies", {
  x <- replace(likert, cbind(1:30, 1), NA)
  counts <- rep(0:2, c(10, 10, 280))
  for (missing in c("listwise", "pairwise", "fiml")) {
    fit <- suppressMessages(idfa(x, 3, weights = counts, weight_type = "freq", missing = missing))
    expect_equal(idfa_items(fit)$items$missing, c(30, rep(0, 8)))
    fit <- suppressMessages(idfa(x, 3, weights = counts, weight_type = "samp", missing = missing))
    expect_equal(idfa_items(fit)$items$missing[[1]], 20)
  }
})
