# Runs the text of each row of the table in ?idfa_switching.

# The table's lines, as vectors of three cells, from the roxygen source.
source_cells <- function(path) {
  lines <- grep("^#' \\|", readLines(path), value = TRUE)[-(1:2)]
  lapply(strsplit(gsub("`", "", lines), "|", fixed = TRUE), `[`, 2:4)
}

# The table's lines, as vectors of three cells, from a parsed help page.
help_cells <- function(page) {
  tagged <- function(x, tag) vapply(x, attr, "", "Rd_tag") == tag
  details <- page[tagged(page, "\\details")][[1L]]
  body <- details[tagged(details, "\\tabular")][[1L]][[2L]]
  text <- vapply(body, function(x) paste(unlist(x), collapse = ""), "")
  text[tagged(body, "\\tab")] <- "|"
  text[tagged(body, "\\cr")] <- "\r"
  lines <- strsplit(trimws(paste(text, collapse = "")), "\r", fixed = TRUE)[[1L]][-1L]
  strsplit(lines, "|", fixed = TRUE)
}

# A line that names no program continues the row above it.
join_lines <- function(cells) {
  cells <- trimws(do.call(rbind, cells))
  row <- cumsum(nzchar(cells[, 1L]))
  column <- function(j) trimws(vapply(split(cells[, j], row), paste, "", collapse = " "))
  data.frame(program = column(1L), analysis = column(2L), arguments = column(3L))
}

switching_table <- function() {
  path <- test_path("..", "..", "R", "package-switching.R")
  if (file.exists(path)) {
    return(join_lines(source_cells(path)))
  }
  page <- tools::Rd_db("idfa")[["idfa_switching.Rd"]]
  skip_if(is.null(page), "the help is not installed")
  join_lines(help_cells(page))
}

# The printed arguments of a program's tested rows, named by their analyses.
rows_of <- function(program) {
  table <- switching_table()
  table <- table[table$program == program & !grepl("not tested", table$analysis), ]
  stats::setNames(table$arguments, table$analysis)
}

run_idfa <- function(arguments, x, k) eval(str2lang(paste0("idfa(x, k, ", arguments, ")")))

test_that("every program with a tested row has a test below", {
  table <- switching_table()
  tested <- table$program[!grepl("not tested", table$analysis)]
  expect_setequal(tested, c("stats", "psych", "lavaan", "SPSS"))
})

test_that("factanal's rows hold", {
  x <- stats::na.omit(bfi_items())
  rows <- rows_of("stats")
  for (call in names(rows)) {
    for (k in c(5, 7)) expect_same_columns(run_idfa(rows[[call]], x, k), eval(str2lang(call)))
  }
})

# Left to itself, idfa would use every row of these, and polychoric correlations.
coarse_items <- function() as.data.frame(lapply(bfi_items()[c(1:10, 16:20)], findInterval, c(3, 5)))

test_that("the rows for normal theory give factanal's fit and test on coarse, incomplete items", {
  x <- coarse_items()
  theirs <- stats::factanal(stats::na.omit(x), 3)
  rows <- c(rows_of("stats"), rows_of("SPSS"), rows_of("lavaan"))
  for (row in rows[!grepl('principal axes|"ml"', names(rows))]) {
    fit <- suppressMessages(run_idfa(row, x, 3))
    expect_equal(fit$uniquenesses, theirs$uniquenesses, tolerance = 1e-4)
    expect_equal(fit$STATISTIC, theirs$STATISTIC, tolerance = 1e-6)
  }
  axes <- suppressMessages(run_idfa(rows[["principal axes, varimax"]], x, 3))
  expect_equal(axes$correlation, stats::cor(x, use = "complete.obs"))
})

test_that("psych's rows for Pearson correlations keep them on coarse items", {
  x <- coarse_items()
  rows <- rows_of("psych")
  for (row in rows[!grepl("poly", names(rows))]) {
    expect_equal(run_idfa(row, x, 3)$correlation, stats::cor(x, use = "pairwise.complete.obs"))
  }
})

test_that("psych's rows hold, on items with missing answers", {
  x <- bfi_items()
  k <- 5
  withr::local_options(mc.cores = 1)
  rows <- rows_of("psych")
  for (call in names(rows)) {
    theirs <- suppressMessages(eval(str2lang(paste0("psych::", call))))
    # psych's promax starts from stats::varimax(), which stops 0.002 short here.
    within <- if (grepl("promax", call)) 5e-3 else 1e-3
    expect_same_columns(run_idfa(rows[[call]], x, k), theirs, within)
  }
})

test_that("lavaan's rows hold", {
  skip_if_not_installed("lavaan")
  stored <- readRDS(test_path("stored", "lavaan-0.7.rds")) # from tools/lavaan-reference.R
  references <- c(
    "efa()'s default, geomin" = "geominQ", varimax = "varimax", oblimin = "oblimin",
    'oblimin, missing = "ml"' = "fiml"
  )
  rows <- rows_of("lavaan")
  expect_named(rows, names(references))
  for (analysis in names(rows)) {
    name <- references[[analysis]]
    x <- lavaan::HolzingerSwineford1939[7:15]
    if (name == "fiml") x <- with_gaps(as.matrix(x), 0.1)
    expect_same_columns(run_idfa(rows[[analysis]], x, 3), stored[[name]]$estimates)
  }
})

test_that("SPSS's rows hold", {
  spss <- readRDS(test_path("stored", "spss-27.rds")) # from tools/spss-reference.R
  rows <- lapply(rows_of("SPSS"), function(text) eval(str2lang(paste0("list(", text, ")"))))
  expect_named(rows, c("principal axes, varimax", "varimax", "promax"))
  # The rotations start from SPSS's own unrotated loadings, so that only they are compared.
  rotate <- function(row) {
    rotation <- read_rotation(row$rotation %||% formals(idfa)$rotation, row$rotate)
    list(loadings = spss$paf_load %*% find_rotation(spss$paf_load, rotation, 1L)$rotmat)
  }
  expect_same_columns(rotate(rows$varimax), spss$var_load)
  expect_same_columns(rotate(rows$promax), spss$pro_load)
  # SPSS stops once no communality moves by 0.001 in a step.
  fit <- do.call(idfa, c(list(covmat = spss$cormat, factors = 10), rows[[1L]]))
  expect_same_columns(fit, spss$var_load, 0.01)
})
