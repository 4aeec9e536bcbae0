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

test_that("the remedy for a group that is no answer blanks just that", {
  x <- cbind(answers, sex = rep(c("f", "m", "Refused"), c(140, 140, 20)))
  mended <- after_advice(x, "v", cluster = "sex")
  expect_identical(mended, blanked(x, 281:300, 10))
})
