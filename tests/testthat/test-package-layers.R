# The sources say which prefix each name has, the installed functions what they call, and the
# architecture guide in which order the prefixes stand.

project_file <- function(...) {
  path <- test_path("..", "..", ...)
  skip_if_not(file.exists(path), "not in the project's folder")
  path
}

prefixes_of_names <- function() {
  files <- list.files(project_file("R"), full.names = TRUE)
  defined <- lapply(files, function(file) {
    assigned <- Filter(function(x) operator_of(x) == "<-", as.list(parse(file)))
    vapply(assigned, function(x) as.character(x[[2]]), "")
  })
  prefixes <- rep(sub("[-.].*", "", basename(files)), lengths(defined))
  setNames(prefixes, unlist(defined))
}

# A data frame of calls, `from` a function `to` another. A generic stands for its method for fits,
# except solve() and as.data.frame(), which the package never calls on a fit.
call_graph <- function(names) {
  package <- asNamespace("idfa")
  functions <- Filter(is.function, mget(names, package))
  called <- lapply(functions, function(f) {
    used <- codetools::findGlobals(f)
    intersect(c(used, paste0(setdiff(used, c("solve", "as.data.frame")), ".idfa")), names)
  })
  data.frame(from = rep(names(called), lengths(called)), to = unlist(called, use.names = FALSE))
}

test_that("a prefix calls only those below it, in the guide's order", {
  skip_if_not_installed("codetools")
  guide <- readLines(project_file("docs", "architecture.md"))
  guide <- guide[match("## R", guide):match("## C++", guide)]
  cells <- sub("^\\| ([^|]*)\\|.*", "\\1", grep("^\\| `", guide, value = TRUE))
  layers <- gsub("`", "", unlist(regmatches(cells, gregexpr("`[a-z]+`", cells))))
  prefix <- prefixes_of_names()
  expect_identical(anyDuplicated(names(prefix)), 0L)
  expect_setequal(c("RcppExports", layers), prefix)

  level <- setNames(match(prefix, c("RcppExports", layers)), names(prefix))
  calls <- call_graph(names(prefix))
  expect_gt(nrow(calls), 1000)
  upward <- calls[level[calls$from] < level[calls$to], ]
  expect_identical(sprintf("%s calls %s", upward$from, upward$to), "open_stored calls migrated")
})

test_that("only the design's files, and migrations, read a sample's weights, clusters and strata", {
  files <- list.files(project_file("R"), full.names = TRUE)
  reads <- vapply(files, function(file) {
    any(grepl("(sample|table|\\$data)\\$(weights|sampling|cluster|strata)", readLines(file)))
  }, NA)
  expect_setequal(sub("[-.].*", "", basename(files[reads])), c("design", "stored"))
})

test_that("a C++ folder includes only those above it in the guide, and none includes the glue", {
  guide <- readLines(project_file("docs", "architecture.md"))
  guide <- guide[match("## C++", guide):match("## What must not break", guide)]
  folders <- sub("^\\| `([a-z]+)`.*", "\\1", grep("^\\| `", guide, value = TRUE))
  expect_setequal(folders, list.files(project_file("src", "core")))
  for (i in seq_along(folders)) {
    files <- list.files(project_file("src", "core", folders[[i]]), full.names = TRUE)
    includes <- grep('^#include "', unlist(lapply(files, readLines)), value = TRUE)
    used <- unique(sub('^#include "core/([a-z]+)/.*', "\\1", includes))
    expect_identical(setdiff(used, folders[seq_len(i)]), character(), label = folders[[i]])
  }
})
