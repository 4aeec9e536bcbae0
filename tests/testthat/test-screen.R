test_that("the figures of bfi are psych's and plain R's", {
  items <- bfi_items()
  complete <- na.omit(items)
  screen <- idfa_screen(items)
  columns <- as.data.frame(screen)
  expect_near(list(columns$MSA, screen$KMO), psych::KMO(complete)[c("MSAi", "MSA")])
  expect_near(screen$sphericity[[1]], psych::cortest.bartlett(cor(complete), 2436)$chisq, 1e-6)
  expect_equal(columns$missing, unname(colSums(is.na(items))))
  expect_near(columns$skew, psych::skew(items, type = 1))
  expect_identical(unique(columns$suspect), "")
  distances <- mahalanobis(complete, colMeans(complete), cov(complete))
  expect_near(idfa_screen(complete)$outliers$distance, sort(distances, TRUE)[1:10])
})

test_that("no faulty column stops it", {
  local_null_device()
  x <- likert_data(100, 6, 2)
  x <- cbind(
    x,
    total = x$v1 + x$v2, near = x$v3 + sin(1:100) / 9, text = "a", flat = 1, empty = NA, id = 100:1,
    day = Sys.Date(), infinite = c(Inf, cos(1:99))
  )
  x$v4[[5]] <- -99
  screen <- expect_silent(idfa_screen(x))
  expect_identical(screen$columns$suspect[-c(1:3, 5:6)], c(
    "missing-value code -99", "follows from v1 and v2", "", "text", "constant", "entirely missing",
    "counts the rows", "dates or times", "infinite values"
  ))
  expect_identical(unlist(screen$duplicates[1, 1:2], use.names = FALSE), c("v3", "near"))
  expect_identical(screen$outliers$row[[1]], 5L)
  expect_output(print(screen), 'for (.j in "v4")', fixed = TRUE)
  for (odd in list(x, x[0, ], x[1:2, ], x[1], x["text"], factor_data(10, 80, 2))) {
    screen <- expect_silent(idfa_screen(odd))
    expect_output(print(screen), "Columns")
    expect_silent(plot(screen))
    expect_identical(nrow(as.data.frame(screen)), ncol(odd))
  }
})
