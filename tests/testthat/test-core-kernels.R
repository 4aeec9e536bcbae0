test_that("every kernel equals the plain product, at every edge of its tiles", {
  withr::local_seed(1)
  shapes <- rbind(
    cbind(sample(70, 40, TRUE), sample(70, 40, TRUE), sample(12, 40, TRUE)),
    c(1, 1, 1), c(37, 4001, 7), c(2101, 65, 11), c(530, 540, 6)
  )
  expect_true("portable" %in% core_kernel_names())
  for (i in seq_len(nrow(shapes))) {
    x <- matrix(rnorm(prod(shapes[i, 1:2]), mean = 5), shapes[i, 1])
    g <- matrix(rnorm(prod(shapes[i, 2:3])), shapes[i, 2])
    center <- rnorm(ncol(x), mean = 5)
    z <- sweep(x, 2, center)
    for (kernel in core_kernel_names()) {
      expect_equal(
        core_kernel_product(x, center, g, kernel, 2), crossprod(z, z %*% g),
        tolerance = 1e-12
      )
    }
  }
})

test_that("the correlation matrix equals cor(), also when means dwarf the spread", {
  x <- factor_data(700, 70, 2) + 1e7
  expect_near(idfa(x, 2)$correlation, cor(x), 1e-12)
})

test_that("results are the same to the last bit on any number of threads", {
  for (x in list(factor_data(60, 3000, 3), factor_data(600, 200, 3), sparse_data(100, 600))) {
    fits <- lapply(1:2, function(threads) idfa(x, 3, threads = threads, rotation = "none"))
    expect_identical(
      fits[[1]][c("H", "D", "trace", "optima")], fits[[2]][c("H", "D", "trace", "optima")]
    )
  }
})

test_that("OMP_THREAD_LIMIT is respected", {
  skip_if_not_installed("callr")
  skip_unless_installed_copy()
  usable <- function() asNamespace("idfa")$core_usable_threads(2)
  expect_identical(callr::r(usable, env = c(OMP_THREAD_LIMIT = "1")), 1L)
})

test_that("options(idfa.threads) sets the default, and the argument overrides it", {
  withr::local_options(idfa.threads = 1)
  expect_identical(idfa(attitude, 1)$control$threads, 1L)
  expect_identical(idfa(attitude, 1, threads = 3)$control$threads, 3L)
  withr::local_options(idfa.threads = "all")
  expect_refusal(idfa(attitude, 1), "argument", "idfa.threads")
})

test_that("unloading the package ends its threads, and it loads again", {
  skip_if_not(dir.exists("/proc/self/task") && core_usable_threads(2) == 2)
  skip_if_not_installed("callr")
  skip_unless_installed_copy()
  counts <- callr::r(function(x) {
    threads <- function() length(dir("/proc/self/task"))
    replicate(2, {
      idfa::idfa(x, 3)
      during <- threads()
      unloadNamespace("idfa")
      Sys.sleep(0.1) # a thread that has ended is listed a moment longer
      during - threads()
    })
  }, list(factor_data(60, 3000, 3)))
  expect_identical(counts, c(1L, 1L))
})

test_that("another package's copy of Armadillo does not replace ours", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_unless_installed_copy()
  library <- system.file("libs", "RcppArmadillo.so", package = "RcppArmadillo")
  skip_if_not(nzchar(library))
  objective <- callr::r(function(library) {
    dyn.load(library, local = FALSE)
    idfa::idfa(datasets::attitude, 2)$objective
  }, list(library))
  expect_identical(objective, idfa(attitude, 2)$objective)
})

test_that("a forked child does not hang after a threaded fit", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_unless_installed_copy()
  objectives <- callr::r(function(x) {
    objective <- function(...) idfa::idfa(x, 3, threads = 2)$objective
    c(objective(), unlist(parallel::mclapply(1:2, objective, mc.cores = 2)))
  }, list(factor_data(60, 3000, 3)), timeout = 300)
  expect_identical(objectives, rep(objectives[[1]], 3))
})
