# Every remedy that can be printed as code is run, and must change only what it names.

answers <- likert_data(300, 9, 3)
words <- c("Never", "Rarely", "Sometimes", "Often", "Always")

blanked <- function(x, rows, j) replace(x, j, list(replace(x[[j]], rows, NA)))

# Each spoils some `rows` of column `j`, and gives the data and what the remedy must make of them.
# Those in `of_numbers` also work for a matrix.
of_numbers <- list(
  code = function(x, rows, j) list(`[<-`(x, rows, j, -99), blanked(x, rows, j)),
  typo = function(x, rows, j) list(`[<-`(x, rows[[1]], j, 44), blanked(x, rows[[1]], j)),
  total = function(x, rows, j) list(rbind(x, colSums(x)), x),
  counter = function(x, rows, j) list(cbind(x, id = seq_len(nrow(x))), x),
  mean = function(x, rows, j) list(cbind(x, mean = round(rowMeans(x[1:3]), 1)), x),
  constant = function(x, rows, j) list(cbind(x, same = 2), x),
  stacked = function(x, rows, j) list(rbind(x, x, x), x),
  imputed = function(x, rows, j) {
    list(rbind(cbind(x, .imp = 1), cbind(x[sample(nrow(x)), ], .imp = 2)), x)
  }
)
worded <- function(spoil, levels = words, blank = FALSE) {
  function(x, rows, j) {
    x[[j]] <- ordered(levels[x[[j]]], levels)
    list(replace(x, j, list(spoil(x[[j]], rows))), if (blank) blanked(x, rows, j) else x)
  }
}
of_text <- list(
  alphabetical = worded(function(v, rows) ordered(as.character(v))),
  text = worded(function(v, rows) as.character(v)),
  descending = worded(function(v, rows) factor(v, ordered = FALSE), rev(words)),
  braces = worded(function(v, rows) as.character(v), paste0(1:5, "-a {x} {v} {columns} \\ \"")),
  unanswered = worded(blank = TRUE, function(v, rows) {
    replace(ordered(v, c(words, "Don't know")), rows, "Don't know")
  }),
  leading = function(x, rows, j) {
    x[] <- lapply(x, function(v) ordered(words[v], words))
    x[[j %% 9 + 1]] <- ordered(x[[j %% 9 + 1]], rev(words))
    x[[(j + 1) %% 9 + 1]] <- ordered(x[[(j + 1) %% 9 + 1]], labels = letters[1:5])
    spoilt <- list2DF(lapply(x, function(v) ordered(v, c("Don't know", levels(v)))))
    list(`[<-`(spoilt, rows, j, "Don't know"), blanked(x, rows, j))
  },
  digits = function(x, rows, j) list(replace(x, j, list(factor(x[[j]]))), x),
  marker = function(x, rows, j) list(`[<-`(x, rows[[1]], j, "n/a"), blanked(x, rows[[1]], j))
)

# The workspace after the advice on `data`, which is called `name` there, has been pasted in.
after_advice <- function(data, name, ...) {
  workspace <- list2env(list(v = "mine", j = "mine", x = "mine"), parent = globalenv())
  workspace[[name]] <- data
  others <- function() mget(setdiff(ls(workspace), name), workspace)
  before <- others()
  call <- as.call(list(idfa, as.name(name), 3, ...))
  text <- conditionMessage(tryCatch(suppressMessages(eval(call, workspace)), condition = identity))
  code <- grep("^  ", strsplit(text, "\n")[[1]], value = TRUE)
  expect_gt(length(code), 0)
  eval(parse(text = code), workspace)
  expect_identical(others(), before)
  workspace[[name]]
}

test_that("each remedy changes what it names and nothing else, whatever the data are called", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  withr::local_seed(1)
  faults <- c(of_numbers, of_text)
  forms <- list(identity, tibble::as_tibble, data.table::as.data.table, as.matrix)
  for (fault in names(faults)) {
    for (form in forms[seq_len(3 + fault %in% names(of_numbers))]) {
      x <- answers
      j <- sample(9, 1)
      names(x)[[j]] <- sample(c("v", "a b", "it's", "{x}", "q`1"), 1)
      case <- faults[[fault]](x, sample(300, 9), j)
      mended <- after_advice(form(case[[1]]), sample(c("v", "j", "x", ".j", "my data"), 1))
      expect_equal(as.list(as.data.frame(mended)), as.list(case[[2]]), label = fault)
    }
  }
})

test_that("items can be summed once a level that is no answer has gone from them all", {
  x <- list2DF(lapply(answers, function(v) ordered(words[v], c("Don't know", words))))
  x$v1[1:9] <- "Don't know"
  fit <- suppressMessages(idfa(after_advice(x, "x"), 3, cor = "pearson", missing = "listwise"))
  sums <- predict(fit, type = "sum", key = list(all = names(x)))
  expect_equal(tail(sums[, 1], 291), rowSums(answers)[-(1:9)], ignore_attr = TRUE)
})

test_that("the remedies that go by a rule drop just the rows or columns that break it", {
  x <- factor_data(40, 200, 3)
  expect_identical(after_advice(replace(x, col(x) <= 30, 0), "v"), x[, -(1:30)])
  gapped <- replace(x, col(x) <= 30 & row(x) > 4, NA)
  expect_identical(after_advice(gapped, "v", missing = "fiml"), x[, -(1:30)])
  partly <- replace(x, col(x) == 1 & row(x) > 1, 0)
  expect_identical(after_advice(partly, "v", subset = 2:40), x[, -1])

  keyed <- replace(answers, 1:3, 6 - answers[1:3])
  keyed <- keyed[apply(keyed, 1, sd) > 0, ]
  expect_equal(after_advice(rbind(keyed, keyed[1:20, ] * 0 + 5), "v"), keyed)
})

test_that("a long error about constant columns is printed with its remedy", {
  x <- cbind(answers, matrix(1, 300, 12, dimnames = list(NULL, strrep(letters[1:12], 120))))
  expect_s3_class(expect_refusal(idfa(idfa_moments(x), 3), "column", "out\\.$"), "rlang_error")
  expect_identical(after_advice(x, "v"), answers)
})

test_that("the remedy for a group that is no answer blanks just that", {
  x <- cbind(answers, sex = rep(c("f", "m", "Refused"), c(140, 140, 20)))
  mended <- after_advice(x, "v", cluster = "sex")
  expect_identical(mended, blanked(x, 281:300, 10))
})
