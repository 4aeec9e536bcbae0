items <- likert_data(400, 8, 2)
key <- list(A = c("-v1", "v3", "v5"))
agreement <- c("Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree")

each_item <- function(x, convert, ...) list2DF(lapply(x, convert, ...))
sums <- function(fit, x = NULL, ...) predict(fit, x, "sum", key = key, ...)
by_hand <- function(x, total = 6) total - x$v1 + x$v3 + x$v5
unchecked <- function(x, ...) idfa(x, 2, check = FALSE, ...)

test_that("scale scores are psych's, prorated by the stated rule, and the same for one row", {
  x <- bfi_items()
  scales <- list(A = c("-A1", paste0("A", 2:5)), O = c("O1", "-O2", "O3", "O4", "-O5"))
  fit <- quietly(idfa(x, 5))
  means <- predict(fit, x, "mean", key = scales)
  peer <- psych::scoreItems(scales, x, impute = "none", min = 1, max = 6)
  expect_identical(unname(is.na(means)), unname(peer$missing > 1))
  expect_near(na.omit(c(means - peer$scores)), 0)
  totals <- predict(fit, x, "sum", key = scales)
  expect_near(na.omit(c(totals - 5 * means)), 0)
  expect_identical(predict(fit, x[9, ], "sum", key = scales), totals[9, , drop = FALSE])
  expect_identical(augment(fit, x, type = "sum", key = scales)$.O, unname(totals[, "O"]))
  expect_identical(colnames(predict(fit, x, "sum")), colnames(idfa_reliability(fit)$key))
  expect_caution(predict(fit, replace(x[1, ], 2, 99), "sum"), "scores", "A2.*beyond")
  expect_refusal(predict(fit, key = scales), "argument", "sum")
})

test_that("levels that are numbers count as those numbers, in fits, moments and new rows", {
  for (numbers in list(0:4, -2:2, c(0, 0.5, 2, 3.5, 4))) {
    x <- each_item(items, function(z) numbers[z])
    graded <- each_item(x, ordered, numbers)
    fit <- expect_silent(idfa(graded, 2))
    expect_near(fit$center, colMeans(x))
    expect_near(idfa_moments(graded)$mean, colMeans(x))
    expect_near(sums(fit), by_hand(x, sum(range(numbers))))
    expect_near(sums(fit, x), sums(fit))
    expect_near(sums(idfa(idfa_moments(graded), 2), graded), sums(fit))
    expect_length(quietly(idfa(graded, 2, cor = "mixed"))$thresholds, 8)
  }
  downwards <- expect_note(idfa(each_item(items, ordered, 5:1), 2), '"5" counts as 5')
  expect_near(downwards$center, colMeans(items))
  spare <- each_item(items - 1, ordered, c(0:4, "Don't know"))
  expect_near(sums(idfa(spare, 2)), by_hand(items - 1, 4))
})

test_that("answers that carry their number are read by it", {
  wordings <- list(
    paste0(agreement, " (", 1:5, ")"), c("(1) very low", "(2)", "(3)", "(4)", "(5) very high"),
    paste(1:5, "=", agreement), c("1 - Not at all", 2:4, "5 - Fully")
  )
  plain <- idfa(items, 2)
  for (words in wordings) {
    for (convert in list(identity, factor, ordered)) {
      x <- each_item(items, function(z) convert(words[z]))
      fit <- expect_note(idfa(x, 2, cor = "pearson"), "own numbers")
      expect_near(fit$center, colMeans(items))
      expect_same_model(fit, plain)
      expect_near(quietly(sums(fit, x)), by_hand(items))
      expect_near(sums(fit, items), by_hand(items))
    }
  }
  spans <- c("6-month", "1-year", "2-year", "5-year", "10-year")
  x <- each_item(items, function(z) ordered(spans[z], spans))
  expect_near(unchecked(x)$center, colMeans(items))
})

test_that("a numbered non-answer is not counted in silence, and the advice removes it", {
  words <- paste0(c(agreement, "Don't know", "Refused"), " (", c(1:5, 8:9), ")")
  codes <- replace(items, cbind(1:10, 1), 6:7)
  for (convert in list(identity, ordered)) {
    x <- each_item(codes, function(z) convert(words[z]))
    text <- tryCatch(suppressMessages(idfa(x, 2)), error = identity, warning = identity)$message
    eval(parse(text = grep("^  ", strsplit(text, "\n")[[1]], value = TRUE)))
    expect_equal(as.numeric(x$v1), replace(items$v1, 1:10, NA))
  }
})

test_that("rows that do not count, and a slip in another item, do not move the ends", {
  coded <- replace(items, cbind(rep(1:20, 8), rep(1:8, each = 20)), 99)
  expect_near(sums(idfa(coded, 2, weights = rep(c(0, 1.5), c(20, 380))), items), by_hand(items))
  expect_near(sums(idfa(coded, 2, subset = 21:400), items), by_hand(items))
  expect_near(sums(unchecked(replace(items, cbind(1, 3), 6)), items), by_hand(items))
  expect_refusal(sums(unchecked(coded), items), "argument", "doubt")
})

test_that("ends that the rows leave in doubt are asked for, and the advice works", {
  short <- transform(items, v1 = pmin(v1, 4))
  doubtful <- list(
    short, replace(items, cbind(1, 1), 6), as.data.frame(factor_data(100, 8, 2)),
    transform(items[1:80, ], v1 = v1 - 1)
  )
  for (x in doubtful) expect_refusal(sums(unchecked(x)), "argument", "`v1`.*doubt")
  fit <- idfa(short, 2)
  text <- tryCatch(sums(fit), error = conditionMessage)
  advice <- regmatches(text, gregexpr("(?<=`ends = )[^`]+", text, perl = TRUE))[[1]]
  expect_near(sums(fit, ends = eval(str2lang(advice[[1]]))), by_hand(short))
  expect_near(sums(fit, ends = eval(str2lang(advice[[2]]))), by_hand(short, 5))
  expect_near(sums(fit, ends = list(v1 = c(0, 4))), by_hand(short, 4))
  expect_refusal(sums(fit, ends = c(5, 1)), "argument", "not c\\(5, 1\\)")
  expect_refusal(sums(fit, ends = list(c(1, 5), c(1, 4))), "argument", "by item")
  expect_refusal(sums(fit, ends = list(v11 = c(1, 4))), "argument", "`v11`.*lacks")
  given <- idfa(covmat = cov(items), factors = 2)
  expect_refusal(sums(given, items), "argument", "no rows")
  expect_near(sums(given, items, ends = c(0, 5)), by_hand(items, 5))
})

test_that("an item that thins out takes its scale's end, and a scale keeps its own", {
  thin <- transform(items, v1 = replace(pmin(v1, 3), 1:6, 4))
  expect_near(sums(unchecked(thin)), by_hand(thin))
  expect_refusal(sums(unchecked(each_item(thin, ordered))), "argument", "doubt")
  raised <- transform(items, v1 = pmax(v1, 2))
  expect_near(sums(idfa(raised, 2)), by_hand(raised))
  expect_refusal(sums(idfa(each_item(items, pmax, 2), 2)), "argument", "doubt")
  shorter <- replace(items, c(1, 3, 5), lapply(items[c(1, 3, 5)], pmin, 4))
  expect_near(sums(idfa(shorter, 2)), by_hand(shorter, 5))
})

test_that("levels and value labels declare ends that nobody chose", {
  expect_near(sums(idfa(each_item(items, ordered, 1:7), 2)), by_hand(items, 8))
  short <- transform(items, v1 = pmin(v1, 4))
  expect_near(sums(idfa(each_item(short, ordered), 2)), by_hand(short, 5))
  skip_if_not_installed("haven")
  x <- each_item(items, pmax, 2)
  labels <- c(setNames(1:5, agreement), `Don't know` = 6, Filtered = 0)
  expect_near(sums(idfa(each_item(x, haven::labelled_spss, labels, 0), 2)), by_hand(x))
  for (partial in list(c(low = 1, middle = 3), c(low = 1, high = 5, unknown = 99))) {
    expect_near(sums(idfa(each_item(items, haven::labelled, partial), 2)), by_hand(items))
  }
})

test_that("worded levels that give one answer two numbers are not added or compared", {
  worded <- function(x) each_item(x, function(z) droplevels(ordered(agreement[z], agreement)))
  short <- worded(transform(items, v3 = pmax(v3, 2)))
  expect_refusal(sums(idfa(short, 2)), "column", "`v3` lacks some levels")
  moments <- lapply(list(a = short, b = worded(items)), idfa_moments)
  expect_refusal(idfa_groups(moments, 2), "column", "`v3` counts the same answer")
})

test_that("groups share their ends, and add up the answers from before any merging", {
  group <- rep(1:2, each = 200)
  x <- replace(items, items == 5 & group == 1, 4)
  x$v3[x$v3 == 2 & group == 1] <- 3
  for (cor in c("pearson", "polychoric")) {
    fits <- quietly(idfa_groups(x, 2, group, cor = cor, robust = FALSE))$fits
    for (g in 1:2) {
      expect_near(sums(fits[[g]]), by_hand(x[group == g, ]))
      expect_near(sums(fits[[g]], items), by_hand(items))
      expect_near(predict(fits[[g]], x[group == g, ]), predict(fits[[g]]))
    }
  }
  graded <- each_item(x - 1, ordered, 0:4)
  expect_note(idfa_groups(graded, 2, group, cor = "polychoric", robust = FALSE), "4 with 3 in `v1`")
})

test_that("sums of new rows need only the key's columns", {
  expect_near(sums(idfa(items, 2), items[c(5, 1, 3)]), by_hand(items))
  fit <- idfa(~ v1 + v3 + v5 + log(v7), 1, items)
  expect_near(sums(fit, items[c(5, 1, 3)]), by_hand(items))
  expect_refusal(sums(fit, items[c(1, 3)]), "column", "`v5`")
})

test_that("rows that a fit dropped get the sums that they would get in it", {
  x <- replace(items, cbind(c(rep(1, 8), 2), c(1:8, 1)), NA)
  dropping <- quietly(idfa(x, 2, missing = "listwise"))
  found <- expect_silent(sums(dropping))
  expect_identical(found, sums(quietly(idfa(x, 2))))
  expect_identical(which(!complete.cases(found)), 1:2)
})

test_that("a level that is no answer, and that nobody chose, shifts no number", {
  worded <- function(levels, x = items) each_item(x, function(z) ordered(agreement[z], levels))
  inside <- append(agreement, "Don't know", 2)
  spare <- list(c("Refused", "Don't know", agreement), c("", agreement), inside, c("", inside))
  for (levels in spare) {
    fit <- expect_silent(idfa(worded(levels), 2, cor = "pearson"))
    expect_near(fit$center, colMeans(items))
    expect_near(sums(fit), by_hand(items))
    expect_near(sums(fit, worded(agreement)), by_hand(items))
  }
  refused <- replace(worded(spare[[1]]), cbind(1, 1), "Refused")
  expect_refusal(idfa(refused, 2, cor = "pearson"), "suspect", "no answer")
  expect_near(sums(idfa(refused, 2, subset = -1, cor = "pearson")), by_hand(items)[-1])
  # One item's use of a midpoint holds for all the items of its scale.
  midpoint <- replace(worded(inside), cbind(1:40, 2), "Don't know")
  expect_near(sums(unchecked(midpoint)), by_hand(items + (items > 2), 7))
})

test_that("levels keep the numbers that their scale makes clear, but not those of quantities", {
  means <- function(levels) {
    quietly(idfa_moments(each_item(items, function(z) ordered(levels[z], levels))))$mean
  }
  from_zero <- list(
    c("0 Never", 1:3, "4 Always"), paste(0:4, agreement), c("Never", 1:3, "Always"),
    c(0:1, "Neutral", 3:4), c(0:3, "4 or more"), c("0 Never", 1:3, "4 Always", "9 Refused")
  )
  for (levels in from_zero) expect_near(means(levels), colMeans(items - 1))
  expect_near(means(c("4 Always", 3:1, "0 Never")), colMeans(5 - items))
  expect_near(means(c("2 days", "1 week", "3 weeks", "6 months", "4 years")), colMeans(items))
  x <- each_item(items, function(z) ordered(from_zero[[1]][z], from_zero[[1]]))
  fit <- expect_note(idfa(x, 2, cor = "pearson"), '"0 Never" counts as 0')
  expect_near(sums(fit), by_hand(items - 1, 4))
  expect_near(sums(fit, items - 1), by_hand(items - 1, 4))
})
