test_that("settings arrive as a control object, a list, arguments or factanal's names", {
  wanted <- idfa_control(starts = 3, lower = 0.01, verbose = FALSE)
  expect_identical(idfa(swiss, 2, control = wanted)$control, wanted)
  expect_identical(
    idfa(swiss, 2, control = list(nstart = 3, lower = 0.01, trace = FALSE))$control, wanted
  )
  expect_identical(idfa(swiss, 2, nstart = 3, lower = 0.01, trace = 0)$control, wanted)
  expect_identical(idfa_control(nstart = 3, lower = 0.01, trace = FALSE), wanted)
  expect_identical(idfa(swiss, 2, control = wanted, starts = 2)$control$starts, 2L)
  expect_identical(idfa(swiss, 2, control = NULL)$control, idfa_control(seed = 1))
  expect_identical((function(...) idfa_control(...))(starts = 2)$starts, 2L)
  expect_caution(idfa(swiss, 2, control = list(opt = list(maxit = 1))), "ignored", "`opt`")
})

test_that("unknown, misspelt and abbreviated names are errors", {
  expect_refusal(idfa_control(maxiter = 5), "argument", "Did you mean `max_iter`")
  expect_refusal(idfa_control(start = 5), "argument", "Did you mean `starts`")
  expect_refusal(idfa(swiss, 2, control = list(lowr = 0.1)), "argument", "`lowr`")
  expect_refusal(idfa(swiss, 2, control = list(1)), "argument", "without a name")
  expect_refusal(idfa(swiss, 2, fm = "ml"), "argument", "`fm`")
  expect_refusal(idfa(swiss, 2, rotate = "oblimin"), "argument", "use `rotation =`")
  expect_refusal(idfa(swiss, 2, normalize = FALSE), "argument", "rotate = list")
  expect_refusal(idfa(swiss, 2, control = 1), "argument", "`control`")
})

test_that("impossible values are errors that name the setting", {
  bad <- list(
    tol = -1, tol = NA, max_iter = 1.5, max_iter = -1, lower = 1, lower = -0.1, starts = 0,
    seed = "a", threads = 0, verbose = "yes", matrix_free = NA
  )
  for (i in seq_along(bad)) {
    expect_refusal(do.call(idfa_control, bad[i]), "argument", names(bad)[[i]])
  }
  edited <- idfa_control()
  edited$tol <- -1
  expect_refusal(idfa(swiss, 2, control = edited), "argument", "`tol`")
})
