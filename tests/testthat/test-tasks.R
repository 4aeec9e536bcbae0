test_that("a seed gives the same result on multisession workers", {
  skip_if_not_installed("future.apply")
  skip_unless_installed_copy()
  x <- factor_data(90, 8, 2)
  fit <- idfa(x, 2, rotation = "oblimin")
  # A reader written at the console, which finds its data among the globals.
  assign("rows_for_reader", x, globalenv())
  withr::defer(rm("rows_for_reader", envir = globalenv()))
  reader <- evalq(function(i) rows_for_reader[i + 1:30, ], globalenv())
  sparse <- sparse_data(90, 8)
  run <- function() {
    list(
      idfa_bootstrap(idfa(sparse, 1), sparse, 4, seed = 1)$estimates,
      idfa_bootstrap(fit, x, 6, seed = 1)$estimates,
      idfa_bootstrap(fit, replicates = 6, seed = 1)$estimates,
      idfa_select(x, 1:2, simulations = 4)[c("table", "parallel")],
      idfa_moments(c(0, 30, 60), reader)
    )
  }
  expected <- run()

  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_identical(run(), expected)
  expect_false(Sys.getpid() %in% unlist(map_tasks(1:4, function(i) Sys.getpid(), seed = 1)))
  expect_refusal(
    idfa_moments(1:3, function(i) if (i == 2) stop("lost") else x), "partition",
    "Partition 2 .*lost"
  )
})

test_that("progress goes through progressr", {
  skip_if_not_installed("progressr")
  fit <- idfa(attitude, 1)
  updates <- 0
  progressr::with_progress(
    withCallingHandlers(
      idfa_bootstrap(fit, attitude, 5),
      progression = function(p) updates <<- updates + (p$type == "update")
    ),
    handlers = progressr::handler_void(), enable = TRUE
  )
  expect_identical(updates, 5)
})
