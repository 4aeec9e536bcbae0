counts <- withr::with_seed(1, {
  matrix(rnbinom(18000, mu = exp(rnorm(30, 0, 0.4)) %o% exp(rnorm(600, 4.5, 1.2)), size = 20), 30)
})

test_that("counts are told in any wide input, whole or not, and their logarithms pass", {
  expect_warning(idfa(counts, 1), "raw counts")
  expect_warning(idfa(counts / rowSums(counts) * 1e6, 1), "raw counts")
  expect_match(idfa_screen(counts)$findings, "raw counts", all = FALSE)
  expect_silent(idfa(log2(counts + 0.5), 1))
})

test_that("voom's weights are said to be unused, and a DGEList is shown the way", {
  skip_if_not_installed("limma")
  expect_message(idfa(limma::voom(t(counts)), 1), "weights are not used") |> suppressMessages()
  listed <- structure(list(counts = t(counts)), class = "DGEList")
  expect_refusal(idfa(listed, 1, protect = ~group), "argument", "cpm\\(d, log = TRUE\\)")
})

test_that("under FIML, a column with few rows is named", {
  x <- wide_data(250, 30, 5)
  x[1:242, 1] <- NA
  expect_warning(idfa(x, 5, missing = "fiml", test = FALSE), "`V1` is observed in fewer than 18")
})

test_that("a sample that wide data hold twice is named, and equal answers are not", {
  x <- `rownames<-`(wide_data(20, 300, 1), paste0("s", 1:20))
  x[9, ] <- x[4, ]
  expect_warning(idfa(x, 1), "row s9 repeats row s4", class = "idfa_warning_suspect")
  expect_warning(idfa(unname(x), 1, subset = -1), "row 9 repeats row 4")
  expect_match(idfa_screen(x)$findings, "row 9 repeats row 4")
  expect_silent(idfa((x > 0) + 0, 1))
  x[9, 2] <- 0
  expect_silent(idfa(x, 1))
})

test_that("an outcome with a value for each column suggests that the data are transposed", {
  x <- t(wide_data(20, 300, 1))
  expect_refusal(idfa(x, 1, protect = gl(2, 10)), "argument", "fit t\\(\\) of the data")
  expect_refusal(idfa(x, 1, protect = gl(2, 9)), "argument", "for each row.$")
})

test_that("a sample sheet that hides the user's variable says so", {
  skip_if_not_installed("limma")
  sheet <- data.frame(group = rep(0:1, 15))
  listed <- methods::new("EList", list(E = t(log2(counts + 0.5)), targets = sheet))
  group <- gl(2, 15)
  expect_message(idfa(listed, 1, protect = ~group, assay = "E"), "`group` from the sample sheet")
  expect_message(idfa(listed, 1, protect = group, assay = "E"), "`group` from the sample sheet")
  group <- factor(sheet$group)
  expect_silent(idfa(listed, 1, protect = ~group, assay = "E"))
})
