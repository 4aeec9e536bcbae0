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

test_that("a seed ignores the session's generator, and leaves it as it was", {
  expected <- withr::with_seed(1, c(rnorm(2), sample(100, 2)))
  withr::local_seed(2, .rng_kind = "L'Ecuyer-CMRG", .rng_normal_kind = "Ahrens-Dieter")
  before <- list(.Random.seed, RNGkind())
  expect_identical(with_seed(1, c(rnorm(2), sample(100, 2))), expected)
  expect_identical(list(.Random.seed, RNGkind()), before)
  rm(".Random.seed", envir = globalenv())
  expect_identical(with_seed(1, c(rnorm(2), sample(100, 2))), expected)
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(RNGkind(), before[[2]])
  RNGkind("default", "default")
})

test_that("any plan gives what the sequential one gives", {
  skip_if_not_installed("future.apply")
  skip_if_not_installed("RSQLite")
  skip_unless_installed_copy()
  assign("rows_for_chunks", function() attitude, globalenv())
  withr::defer(rm("rows_for_chunks", envir = globalenv()))
  chunks <- evalq(function() {
    state <- new.env()
    function() if (is.null(state$rows)) state$rows <- rows_for_chunks()
  }, globalenv())
  choice <- idfa_select(attitude, 1:2, simulations = 4)

  plans <- c("multisession", if (future::supportsMulticore()) "multicore")
  old <- future::plan()
  withr::defer(future::plan(old))
  for (name in plans) {
    do.call(future::plan, list(name, workers = 2))
    expect_identical(idfa_moments(list(chunks(), chunks()))$n, 60)
    expect_identical(suppressMessages(idfa_moments(list(chunks(), chunks()), identity))$n, 60)
    expect_identical(idfa_moments(list(local_query(), local_query()))$n, 60)
    open <- list(local_query(), local_query())
    expect_identical(expect_note(idfa_moments(open, identity), "this R process")$n, 60)
    withr::with_options(list(future.globals.maxSize = 500), {
      expect_identical(suppressMessages(idfa_select(attitude, 1:2, simulations = 4)), choice)
      process <- function(i, data) Sys.getpid()
      here <- expect_note(map_tasks(1, process, attitude, seed = 1), "maximum allowed size")
      expect_identical(here[[1]], Sys.getpid())
    })
    expect_identical(unlist(map_tasks(c(2, 2), core_usable_threads, seed = 1)), c(1L, 1L))
    withr::with_dir(withr::local_tempdir(), {
      saveRDS(attitude, "part.rds")
      expect_identical(idfa_moments(c("part.rds", "part.rds"), readRDS)$n, 60)
    })
  }
})

test_that("long work reports its progress, and keeps quiet otherwise", {
  x <- with_gaps(as.matrix(likert_data(150, 6, 1)), 0.02)
  heard <- function(verbose) {
    paste(capture_messages({
      fit <- idfa(x, 1, missing = "pairwise", cor = "polychoric", verbose = verbose)
      confint(fit)
      idfa_bootstrap(fit, x, 3)
      idfa_select(x, 1:2, missing = "fiml", simulations = 3, verbose = verbose)
    }), collapse = "")
  }
  said <- heard(TRUE)
  stages <- c("Correlations", "errors", "Bootstrap", "Unrestricted model", "validation", "analysis")
  for (stage in stages) expect_match(said, paste0(stage, ": [0-9]"))
  expect_identical(heard(FALSE), "")
})

test_that("tasks that continue an earlier call get the seeds of one longer call", {
  draw <- function(count, ...) map_tasks(seq_len(count), function(i) runif(1), seed = 1, ...)
  expect_identical(c(draw(3), draw(4, done = 3L)), draw(7))
})

test_that("corrected limits are the estimate less its bias, and a pivot times the RMSE", {
  draws <- cbind(1.3 + 0.4 * scale(qnorm(ppoints(4000))))
  expect_near(corrected_limits(1, draws, 0.9), 0.7 + qnorm(c(0.05, 0.95)) * 0.5, 0.002)
  expect_near(corrected_limits(1, draws, 0.9, df = 5), 0.7 + qt(c(0.05, 0.95), 5) * 0.5, 0.002)
})

test_that("a time limit stops the tasks, and is not counted as a failed one", {
  limited <- function() {
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    on.exit(setTimeLimit())
    map_tasks(1:2, function(i) while (i == 1) runif(1), seed = 1, here = TRUE)
  }
  expect_error(limited(), "time limit")
})
