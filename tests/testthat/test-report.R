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
