test_that("names stay text in rendered tables", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  odd <- c(
    "a|b", "<b>c</b>", "*d*", "_e_", "$f$", "g\\(h\\)", "[i](j)", "k--l @m", "`n`",
    "\u00e9 &amp; ~o~", "p^2^"
  )
  x <- stats::setNames(mtcars, odd)
  folder <- withr::local_tempdir()
  source <- file.path(folder, "report.Rmd")
  writeLines(c(
    "---", "title: Report", "---", "```{r, echo = FALSE}",
    "fit <- idfa(x, 3, rotation = 'oblimin')",
    "fit", "summary(fit)", "idfa_select(x, 1:2)", "idfa_bootstrap(idfa(x, 1), replicates = 5)",
    "```"
  ), source)
  markdown <- knitr::knit(
    source, file.path(folder, "report.md"),
    quiet = TRUE, envir = environment()
  )
  convert <- function(to) {
    output <- file.path(folder, paste0("out.", to))
    rmarkdown::pandoc_convert(
      markdown, to, rmarkdown::from_rmarkdown(), output,
      options = "--wrap=none"
    )
    if (to == "docx") file.size(output) else readLines(output, encoding = "UTF-8")
  }
  html <- convert("html")
  expect_identical(sum(grepl("^<table", html)), 9L)
  cells <- gsub("^<td[^>]*>|</td>$", "", grep("^<td", html, value = TRUE))
  cells <- gsub("&amp;", "&", gsub("&gt;", ">", gsub("&lt;", "<", cells)))
  skip_if_not(l10n_info()[["UTF-8"]])
  expect_identical(setdiff(odd, cells), character())
  expect_match(convert("latex"), "\\$f\\$ &", fixed = TRUE, all = FALSE)
  expect_gt(convert("docx"), 0)
})

test_that("markup characters become entities, and numbers are left alone", {
  expect_identical(
    escape_markdown(c("a|b<*", "-0.25 (x)", "")), c("a&#124;b&#60;&#42;", "-0.25 (x)", "")
  )
})

test_that("formats other than Markdown get plain printing", {
  skip_if_not_installed("knitr")
  fit <- idfa(attitude, 1)
  objects <- list(
    fit, summary(fit), idfa_select(attitude, 1:2), idfa_bootstrap(fit, replicates = 3)
  )
  chunks <- list(
    Rnw = c("<<>>=", "@"), Rhtml = c("<!--begin.rcode", "end.rcode-->"),
    Rrst = c(".. {r}", ".. .."), Rasciidoc = c("//begin.rcode", "//end.rcode")
  )
  knitted <- function(marks, code) {
    lines <- strsplit(knitr::knit(text = c(marks[1], code, marks[2]), quiet = TRUE), "\n")[[1]]
    grep("##", lines, value = TRUE)
  }
  for (marks in chunks) {
    for (object in objects) {
      shown <- knitted(marks, "object")
      expect_gt(length(shown), 8)
      expect_identical(shown, knitted(marks, "print(object)"))
    }
  }
})

test_that("names stay text on a page with MathJax", {
  skip_if_not_installed("rmarkdown")
  mathjax <- "/usr/share/javascript/mathjax/MathJax.js"
  skip_if_not(file.exists(mathjax) && nzchar(Sys.which("chromium")))
  skip_if_not(rmarkdown::pandoc_available())
  skip_on_cran()
  odd <- c("\\(y\\)", "$$q$$", "\\[z\\]", "\\begin{a}b\\end{a}")
  fit <- idfa(stats::setNames(attitude[1:4], odd), 1)
  withr::local_dir(withr::local_tempdir())
  withr::local_envvar(LD_PRELOAD = NA) # Chromium hangs under the sanitizers' run-time
  writeLines(c("A real formula: $x^2$.", knitr::knit_print(fit)), "page.md")
  rmarkdown::pandoc_convert(
    "page.md", "html", rmarkdown::from_rmarkdown(), "page.html",
    options = c(
      "--standalone", "--metadata=title:Page", "--wrap=none",
      paste0("--mathjax=file://", mathjax, "?config=TeX-AMS_HTML")
    )
  )
  system2("chromium", c(
    "--headless", if (Sys.info()[["effective_user"]] == "root") "--no-sandbox", "--disable-gpu",
    "--disable-background-networking", "--disable-component-update", "--no-first-run",
    "--user-data-dir=profile", "--virtual-time-budget=5000", "--dump-dom",
    paste0("file://", normalizePath("page.html"))
  ), stdout = "shown.html", stderr = FALSE, timeout = 120)
  page <- readLines("shown.html")
  formulas <- unlist(regmatches(page, gregexpr('type="math/tex[^>]*>[^<]*', page)))
  expect_identical(sub(".*>", "", formulas), "x^2")
  expect_identical(setdiff(odd, gsub("^<td[^>]*>|</td>$", "", page)), character())
})

test_that("a Quarto table chunk gets one table, and no caption of ours", {
  skip_if_not_installed("knitr")
  fit <- idfa(attitude, 2, rotation = "oblimin")
  knitted <- function(label, quarto = 1) {
    before <- knitr::opts_knit$get()
    withr::defer(knitr::opts_knit$restore(before))
    knitr::opts_knit$set(quarto.version = quarto)
    chunk <- c(paste0("```{r ", label, ", echo = FALSE}"), "summary(fit)", "```")
    strsplit(knitr::knit(text = chunk, quiet = TRUE), "\n")[[1]]
  }
  plain <- knitted("other")
  stacked <- knitted("tbl-x")
  expect_gt(sum(startsWith(plain, "Table:")), 2)
  expect_identical(knitted("tbl-x", quarto = NULL), plain)
  expect_identical(sum(startsWith(stacked, "|:-")), 1L)
  expect_false(any(startsWith(stacked, "Table:")))
  texts <- function(lines) unlist(strsplit(sub("^Table: ", "", lines[!grepl("--", lines)]), "[|]"))
  expect_setequal(texts(stacked), texts(plain))
})
