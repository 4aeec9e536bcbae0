x <- as.data.frame(factor_data(300, 6, 2))
chunks <- unname(split(x, rep(1:4, c(1, 99, 150, 50))))

expect_moments_of <- function(moments, x) {
  expect_identical(moments$n, as.double(nrow(x)))
  expect_equal(moments$mean, colMeans(x), tolerance = 1e-13)
  expect_near(moments$cross_products / (nrow(x) - 1), cov(x), 1e-10)
}

yielding <- function(chunks) {
  i <- 0
  function() if ((i <<- i + 1) <= length(chunks)) chunks[[i]]
}

test_that("chunked equals whole, also when means are far larger than the spread", {
  for (offset in c(0, 1e6, 1e9)) {
    shifted <- lapply(chunks, `+`, offset)
    merged <- do.call(c, lapply(shifted, idfa_moments))
    expect_near(merged$cross_products / 299, cov((x + offset) - offset), 1e-10)
    expect_equal(merged$mean, colMeans(x + offset), tolerance = 1e-13)
    expect_same_model(idfa(merged, 2), idfa(x + offset, 2))
  }
  fit <- idfa(idfa_moments(x), 2)
  expect_near(predict(fit, x[1:2, ]), predict(idfa(x, 2))[1:2, ], 1e-6)
  expect_near(fit$STATISTIC, idfa(x, 2, robust = FALSE)$STATISTIC)
})

test_that("merging matches columns by name, and counts dropped rows", {
  blank <- x[1:2, ]
  blank$v3 <- NA
  merged <- c(
    idfa_moments(blank), idfa_moments(rev(x[1:100, ])), idfa_moments(x[0, ]),
    idfa_moments(x[101:300, ])
  )
  expect_moments_of(merged, x)
  expect_output(print(merged), "300 observations on 6 variables.*Dropped 2 rows")
  expect_note(idfa(merged, 2), "Dropped 2 rows")
  expect_refusal(c(merged, idfa_moments(x[-2])), "column", "`v2` is not in every chunk")
  expect_refusal(idfa_moments(cor(x)), "argument", "`covmat`")
  expect_refusal(c(merged, 1), "argument", "idfa_moments")
  expect_refusal(suppressMessages(idfa(idfa_moments(blank), 1)), "rows", "0 complete rows")
  expect_refusal(idfa(idfa_moments(cbind(x, same = 0.1)), 1), "column", "`same` is constant")
  graded <- function(levels) idfa_moments(data.frame(a = 1:2, b = ordered(levels)))
  expect_refusal(c(graded(1:2), graded(2:3)), "column", "`b` has different levels")
})

test_that("weights and sparse chunks are taken", {
  counts <- rep(1:2, 150)
  counted <- idfa_moments(x, weights = counts, weight_type = "frequency")
  expect_moments_of(counted, x[rep(1:300, counts), ])
  expect_refusal(idfa_moments(x, weights = rep(0.5, 300)), "argument", "only frequency")
  sparse <- sparse_data(50, 20)
  expect_moments_of(idfa_moments(sparse), as.matrix(sparse))
})

test_that("a function streams its chunks, past empty ones", {
  expect_moments_of(idfa_moments(yielding(append(chunks, list(x[0, ]), 2))), x)
  endless <- yielding(chunks)
  expect_moments_of(expect_note(idfa_moments(function() endless() %||% x[0, ]), "empty chunks"), x)
  expect_refusal(idfa_moments(function() NULL), "rows", "no rows")
  expect_refusal(idfa_moments(yielding(list(x, iris))), "partition", "Chunk 2 .*`Species`")
})

test_that("a query streams from SQLite", {
  skip_if_not_installed("RSQLite")
  database <- withr::local_db_connection(DBI::dbConnect(RSQLite::SQLite(), ":memory:"))
  DBI::dbWriteTable(database, "items", x)
  read <- function(size, skip = 0) {
    result <- DBI::dbSendQuery(database, "SELECT * FROM items")
    on.exit(DBI::dbClearResult(result))
    if (skip > 0) DBI::dbFetch(result, skip)
    idfa_moments(result, chunk_size = size)
  }
  for (size in c(7, 100, 1000)) expect_moments_of(read(size), x)
  expect_refusal(read(100, skip = 5), "argument", "partly read")
  DBI::dbExecute(database, "UPDATE items SET v2 = 'n/a' WHERE rowid = 150")
  expect_refusal(read(100), "partition", "Chunk 2 .*v2")
})

test_that("partitions are read one by one, and a failed one is named", {
  files <- file.path(withr::local_tempdir(), paste0("part", 1:4, ".csv"))
  for (i in 1:4) write.csv(chunks[[i]], files[[i]], row.names = FALSE)
  expect_moments_of(idfa_moments(files, read.csv), x)
  expect_moments_of(idfa_moments(chunks), x)
  writeLines("", files[[3]])
  expect_refusal(idfa_moments(files, read.csv), "partition", "Partition 3 \\(.*part3.csv")
  expect_refusal(
    idfa_moments(c(a = 1, b = 2), function(i) if (i == 1) x), "partition",
    "Partition 2 \\(b\\).*NULL"
  )
  expect_refusal(idfa_moments(list(x, x[-1])), "partition", "Partition 2 .*`v1`")
  expect_refusal(idfa_moments(files), "argument", "`reader`")
  expect_refusal(idfa_moments(list(), read.csv), "argument", "one or more")
})

test_that("partitions without rows are named, and the rest are kept", {
  here <- environment()
  query <- function(sql) local_query(sql, here)
  none <- "select * from a where 0"
  moments <- expect_note(
    idfa_moments(c(none, "select * from a"), query, chunk_size = 2e9), "Partition 1 .* no rows"
  )
  expect_equal(moments$cross_products, 29 * cov(attitude))
  pieces <- list(attitude, function() NULL, data.frame(rating = character()))
  expect_identical(expect_note(idfa_moments(pieces), "Partition 2 and Partition 3")$n, 30)
  expect_refusal(idfa_moments(c(none, none), query), "rows", "no rows")
})
