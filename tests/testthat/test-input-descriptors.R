x <- as.data.frame(factor_data(240, 6, 2))
labelled <- function(...) {
  skip_if_not_installed("haven")
  haven::labelled_spss(...)
}

test_that("every column that describes rows is read alike, however it is named", {
  columns <- list(
    weights = rep(1:4, 60) / 3, cluster = rep(1:60, each = 4), strata = rep(1:3, 80),
    covariates = sin(1:240), group = rep(c("a", "b"), 120)
  )
  for (name in names(columns)) {
    extra <- columns[[name]]
    fitted <- function(x, value, ...) {
      fit <- if (name == "group") idfa_groups else idfa
      args <- c(list(x, 2, ...), setNames(list(value), name))
      fit <- suppressMessages(do.call(fit, args, envir = list2env(list(outside = extra))))
      if (name == "group") fit$table else confint(fit, robust = TRUE)
    }
    expected <- fitted(x, extra)
    both <- cbind(x, own = extra)
    for (value in list(quote(own), "own", ~own, quote(outside))) {
      expect_equal(fitted(both, value), expected)
      expect_equal(fitted(~., value, data = both), expected)
    }
    expect_equal(fitted(x, quote(own), data = both[7]), expected)
    expect_equal(fitted(x, "own", data = both[7]), expected)
    if (is.numeric(extra)) expect_near(fitted(unname(as.matrix(both)), extra), expected)
  }
  sheet <- data.frame(keep = x$v1 > 0)
  for (value in list(quote(keep), "keep", ~keep)) {
    expect_identical(nobs(do.call(idfa, list(x, 1, subset = value, data = sheet))), sum(sheet$keep))
  }
})

test_that("expressions see a column's labels, and not its declared missing codes", {
  sex <- labelled(rep(c(1, 2, 2, 9), 60), c(M = 1, F = 2), na_values = 9)
  data <- cbind(x, sex)
  size <- function(...) nobs(idfa(~ v1 + v3 + v5, 1, data, ...))
  expect_identical(size(subset = haven::as_factor(sex) != "M"), 120L)
  expect_identical(size(subset = sex != "1"), 120L)
  expect_equal(suppressMessages(size(covariates = ~ haven::as_factor(sex))), 179)
  for (group in list(quote(sex), "sex", ~sex, sex)) {
    found <- expect_note(do.call(idfa_groups, list(data, 2, group)), "60 rows without a group")
    expect_identical(found$n, c(M = 60, F = 120))
  }
  coded <- labelled(rep(c("m", "f", "X"), 80), c(Male = "m"), na_values = "X")
  expect_identical(suppressMessages(idfa_groups(x, 2, coded))$n, c(f = 80, Male = 80))
  expect_refusal(idfa(x, 2, strata = coded), "argument", "`strata` is missing in 80 rows")
})

test_that("values tell groups apart, whatever they look like", {
  school <- labelled(rep(1:40, each = 6), setNames(1:40, rep(LETTERS[1:4], 10)))
  expect_output(print(idfa(x, 2, cluster = school)), "40 clusters")
  expect_output(print(idfa(x, 2, cluster = 1e15 + rep(1:40, 6))), "40 clusters")
  twins <- labelled(rep(1:2, 120), c(A = 1, A = 2))
  expect_named(idfa_groups(x, 2, twins)$n, c("A (1)", "A (2)"))
  skip_if_not_installed("bit64")
  data <- cbind(x, id = bit64::as.integer64(2)^60 + rep(1:40, 6))
  expect_output(print(suppressMessages(idfa(data, 2, cluster = id))), "40 clusters")
})

test_that("an undeclared missing code gets the warning that it would get in an item", {
  codes <- rep(c(-99, 1, 2), c(30, 110, 100))
  for (column in list(codes, labelled(pmax(codes, 0), c(M = 1, F = 2, `No answer` = 0)))) {
    expect_caution(idfa_groups(x, 2, column), "suspect", "code for a missing value")
    expect_caution(idfa(x, 2, cluster = column), "suspect", "code for a missing value")
    expect_caution(suppressMessages(idfa(x, 2, covariates = column)), "suspect", "missing value")
  }
  expect_caution(idfa_groups(x, 2, rep(c("m", "f", "Refused"), 80)), "suspect", '"Refused"')
  expect_silent(idfa_groups(x, 2, codes, subset = codes > 0))
  expect_silent(idfa_groups(x, 2, rep(c(-1, 0, 1), 80)))
})

test_that("a labelled covariate is categorical if all its values have labels, and says so", {
  site <- labelled(rep(1:3, 80), c(North = 1, Centre = 2, South = 3))
  data <- cbind(x + c(0, 2, 0)[site], site)
  expected <- idfa(data[1:6], 2, covariates = haven::as_factor(site))
  fit <- expect_note(idfa(data[1:6], 2, covariates = ~site), "`site` as categories")
  expect_same_model(fit, expected)
  expect_near(predict(fit, data[1:2, ]), predict(expected)[1:2, ], 1e-5)
  line <- expect_silent(idfa(data[1:6], 2, covariates = ~ as.numeric(site)))
  expect_same_model(line, idfa(data[1:6], 2, covariates = rep(1:3, 80)))
  ends <- labelled(rep(1:3, 80), c(Low = 1, High = 3))
  expect_same_model(expect_note(idfa(data[1:6], 2, covariates = ends), "as a number"), line)
})

test_that("rows are matched by name where both sides have names", {
  rownames(x) <- paste0("s", 1:240)
  sheet <- data.frame(batch = gl(2, 120), w = 1:240 / 7, row.names = rownames(x))
  shuffled <- sheet[c(seq(2, 240, 2), seq(1, 240, 2)), ]
  expected <- idfa(x, 2, covariates = sheet[1], weights = sheet$w)
  fits <- suppressMessages(list(
    idfa(x, 2, covariates = ~batch, weights = w, data = shuffled),
    idfa(x, 2, covariates = shuffled[1], weights = setNames(shuffled$w, rownames(shuffled))),
    idfa(x, 2, covariates = ~ shuffled$batch, weights = shuffled$w)
  ))
  for (fit in fits) expect_same_model(fit, expected)
  scores <- expect_note(predict(fit, x[1:5, ], covariates = shuffled), "by name")
  expect_near(scores, predict(expected)[1:5, ], 1e-5)
  rownames(shuffled)[1] <- "other"
  expect_caution(idfa(x, 2, covariates = shuffled[1]), "suspect", "by position")
})

test_that("row numbers in different orders are refused, and each remedy states one meaning", {
  sheet <- data.frame(batch = gl(2, 120), w = 1:240 / 7)
  expected <- idfa(x, 2, covariates = sheet[1])
  by_v1 <- order(x$v1)
  d <- x[by_v1, ]
  expect_refusal(idfa(d, 2, weights = sheet$w), "argument", "row numbers")
  expect_refusal(idfa(x, 2, weights = w, data = sheet[by_v1, ]), "argument", "row numbers")
  expect_refusal(idfa(d, 2, weights = w, data = sheet[240:1, ]), "argument", "row numbers")
  expect_refusal(predict(expected, x, covariates = sheet[by_v1, ]), "argument", "row numbers")
  expect_same_model(idfa(d, 2, covariates = ~batch, data = sheet[by_v1, ]), expected)
  text <- tryCatch(idfa(d, 2, covariates = sheet[1]), error = conditionMessage)
  code <- grep("<-", strsplit(text, "`")[[1]], value = TRUE)
  eval(str2lang(code[[1]]))
  expect_same_model(idfa(d, 2, covariates = sheet[1]), expected)
  rownames(d) <- by_v1
  eval(str2lang(code[[2]]))
  expect_same_model(idfa(d, 2, covariates = sheet[1]), expected)
})

test_that("named texts and means go by name", {
  texts <- setNames(paste("Text of", names(x)), names(x))
  expect_identical(idfa(structure(x[6:1], variable.labels = texts), 2)$labels, rev(texts))
  expect_identical(idfa(structure(x[2:6], variable.labels = texts), 2)$labels, texts[2:6])
  renamed <- structure(setNames(x, c("a", names(x)[-1])), variable.labels = texts)
  expect_identical(idfa(renamed, 2)$labels[["a"]], "Text of v1")
  fit <- idfa(covmat = list(cov = cov(x), center = rev(colMeans(x))), factors = 2)
  expect_identical(fit$center, colMeans(x))
})

test_that("nothing depends on how the locale sorts text", {
  id <- rep(c(paste0("a", 1:20), paste0("B", 1:20)), each = 6)
  draws <- function(id) idfa_bootstrap(idfa(x, 2, cluster = id), x, 3, seed = 1)$estimates
  # The orders of English and of C
  expect_identical(draws(factor(id, unique(id))), draws(id))
  expect_identical(draws(factor(id, sort(unique(id), method = "radix"))), draws(id))
  expect_named(idfa_groups(x, 2, rep(c("Male", "female"), 120))$n, c("female", "Male"))
})

test_that("text in any encoding gives a result, or a refusal of ours", {
  skip_if_not(l10n_info()[["UTF-8"]])
  local_null_device()
  native <- rawToChar(charToRaw("K\u00f6ln"))
  for (word in list(rawToChar(as.raw(c(71, 0xe9))), native, iconv(native, "UTF-8", "latin1"))) {
    town <- rep(c("Bonn", word), 120)
    for (column in list(town, factor(town, unique(town)))) {
      groups <- idfa_groups(x, 2, column)
      expect_output(print(groups), "Bonn with")
      expect_identical(nrow(plot(groups)), 24L)
      expect_output(print(idfa(x, 2, strata = column, covariates = ~column)), "2 strata")
      expect_refusal(idfa(cbind(x, column), 2), "column", "`column` holds")
      expect_output(print(idfa_screen(cbind(x, column))), "Suspect: column")
    }
  }
})

test_that("a misread file is blamed, not the column that it seems to lack", {
  data <- cbind(likert_data(60, 4, 1), site = c("North", "South"))
  lines <- function(sep) capture.output(write.table(data, sep = sep, row.names = FALSE))
  files <- list(lines(";"), lines("\t"), c("Survey,,,,", lines(",")))
  for (text in files) {
    misread <- read.csv(text = text)
    cause <- tryCatch(idfa(misread, 1), idfa_error_column = conditionMessage)
    same <- function(code) expect_error(code, cause, fixed = TRUE, class = "idfa_error_column")
    same(idfa_groups(misread, 1, "site"))
    same(idfa(misread, 1, cluster = site))
    same(idfa(misread, 1, covariates = ~site))
    same(idfa(~ v1 + v2 + v3, 1, misread))
  }
  expect_refusal(idfa_groups(data, 1, "Site"), "column", "`Site` is missing")
})

test_that("two spellings of one group are named, but short codes may differ in case", {
  for (other in c(" South ", "SOUTH")) {
    site <- rep(c("North", "South", other), 80)
    expect_caution(idfa_groups(x, 2, site), "suspect", "two spellings of one group")
    expect_caution(idfa(x, 2, covariates = ~site), "suspect", "two spellings of one group")
  }
  expect_silent(idfa_groups(x, 2, rep(c("AA", "Aa", "aa"), 80)))
})

test_that("a formula without variables means no covariates", {
  expect_identical(idfa(x, 2, covariates = ~1)$problem, idfa(x, 2)$problem)
  short <- 1:3
  expect_refusal(idfa(x, 2, covariates = ~short), "argument", "`short` must have a value per row")
})
