test_that("straight-lining is counted, and warned of where it contradicts reversed items", {
  items <- bfi_items()[1:600, ]
  expect_identical(idfa_screen(items)$findings, character())
  items[1:30, ] <- rep(c(1L, 6L), 15)
  items[1, 3] <- NA
  screen <- idfa_screen(items)
  expect_true(all(1:30 %in% screen$straight$rows))
  expect_lt(length(screen$straight$rows), 33)
  expect_output(print(screen), "one answer throughout the 25 items that range from 1 to 6")
  text <- tryCatch(suppressMessages(idfa(items, 5)), idfa_warning_suspect = conditionMessage)
  kept <- items[-screen$straight$rows, ]
  eval(str2lang(strsplit(text, "\n")[[1]][[2]]))
  expect_identical(items, kept)
})

test_that("honest rows of one answer get no warning", {
  withr::local_seed(1)
  z <- scale_data(1000, 1, 8, loadings = rep(0.85, 8))
  reversed <- function(x, j) replace(x, col(x) %in% j, max(x) - x[, j])
  honest <- list(
    cut_to(z), reversed(cut_to(z, c(0.5, 0.5)), 1), reversed(cut_to(z, c(0.1, 0.8, 0.1)), 1:4),
    reversed(cut_to(scale_data(1000, 1, 6, loadings = rep(0.6, 6)), c(0.5, 0.5)), 1:3)
  )
  for (x in honest) {
    screen <- idfa_screen(x)
    expect_gt(length(screen$straight$rows), 9)
    expect_identical(screen$findings, character())
  }
})
