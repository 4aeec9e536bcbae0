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

test_that("a Quarto table chunk keeps every table and title, and has no caption of ours", {
  skip_if_not_installed("knitr")
  groups <- idfa_groups(likert_data(300, 8, 2), 2, rep(1:2, 150), permutations = 10)
  knitted <- function(label, quarto = 1, to = "html") {
    before <- knitr::opts_knit$get()
    withr::defer(knitr::opts_knit$restore(before))
    knitr::opts_knit$set(quarto.version = quarto, rmarkdown.pandoc.to = to)
    chunk <- c(paste0("```{r ", label, ", echo = FALSE}"), "groups", "```")
    strsplit(knitr::knit(text = chunk, quiet = TRUE), "\n")[[1]]
  }
  plain <- knitted("other")
  shared <- knitted("tbl-x")
  titles <- sub("Table: ", "", plain[startsWith(plain, "Table:")])
  expect_gt(length(titles), 2)
  expect_identical(knitted("tbl-x", quarto = NULL), plain)
  expect_identical(shared[startsWith(shared, "|")], plain[startsWith(plain, "|")])
  expect_false(any(startsWith(shared, "Table:")))
  for (title in titles) expect_match(shared, title, fixed = TRUE, all = FALSE)
  latex <- knitted("tbl-x", to = "latex")
  expect_match(latex, "|$\\Delta\\chi^2$|$\\Delta$df|", fixed = TRUE, all = FALSE)
  expect_identical(sum(latex == "\\addtocounter{table}{-1}"), length(titles) - 1L)
  expect_identical(sum(latex == "\\begingroup"), sum(latex == "\\endgroup"))
})

test_that("a reversed item's minus is a hyphen at which no line can break", {
  skip_if_not_installed("knitr")
  x <- transform(attitude, raises = -raises)
  found <- idfa_reliability(idfa(x, 1))
  expect_match(knitr::knit_print(found), "learning, &#8209;raises, critical", fixed = TRUE)
  withr::defer(knitr::opts_knit$set(rmarkdown.pandoc.to = NULL))
  knitr::opts_knit$set(rmarkdown.pandoc.to = "latex")
  expect_match(knitr::knit_print(found), " `\\mbox{-}`{=latex}raises", fixed = TRUE)
})

test_that("a manuscript's tables are whole, bold and captioned, without the console's advice", {
  skip_if_not_installed("knitr")
  x <- likert_data(400, 56, 2)
  names <- c("Conscientiousness at work", "Emotional stability at home")
  fit <- idfa_label(idfa(x, 2, rotation = "oblimin"), names)
  groups <- idfa_label(idfa_groups(x, 2, rep(1:2, 200), permutations = 10), names)
  with_items <- list(fit, summary(fit), groups, idfa_bootstrap(fit, x, 5), idfa_items(fit))
  others <- list(summary(groups), idfa_reliability(fit), idfa_screen(x), idfa_select(x, 1:2))
  for (object in c(with_items, others)) {
    text <- knitr::knit_print(object, caption = "My *own*")
    expect_match(text, "\nTable: My &#42;own&#42;\n", fixed = TRUE)
    expect_match(text, "*Note.*", fixed = TRUE)
    expect_no_match(text, "&#36;|\\(\\)|divergence|robust =|free =")
  }
  for (object in with_items) {
    text <- knitr::knit_print(object)
    for (name in c(paste0("|", names(x), "|"), names)) expect_match(text, name, fixed = TRUE)
    expect_length(grep("^ *v[0-9]+ ", capture.output(object))[1:56] |> na.omit(), 56)
  }
  lines <- strsplit(knitr::knit_print(fit), "\n")[[1]]
  row <- strsplit(lines[startsWith(lines, "|v2|")], "|", fixed = TRUE)
  main <- which.max(abs(fit$loadings[2, ]))
  expect_identical(grep("**", row[[1]], fixed = TRUE), 2L + unname(main))
  expect_refusal(knitr::knit_print(fit, caption = letters), "argument", "at most 2 tables")
  expect_named(as.data.frame(fit), c("variable", names, "communality", "uniqueness"))
  expect_near(as.data.frame(fit)[names], fit$loadings)
})

test_that("a wide table keeps its text in Word's smaller type", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  odd <- c("a|b <w:b/> & `c`", strrep(letters[2:5], 20))
  fit <- idfa_label(idfa(mtcars, 5), odd)
  withr::local_dir(withr::local_tempdir())
  writeLines(c("```{r, echo = FALSE}", "fit", "```"), "report.Rmd")
  word <- rmarkdown::render("report.Rmd", "word_document", quiet = TRUE)
  rmarkdown::pandoc_convert(word, "plain", output = "report.txt", options = "--columns=400")
  for (name in odd) expect_match(readLines("report.txt"), name, fixed = TRUE, all = FALSE)
  xml <- readLines(unzip(word, "word/document.xml"), warn = FALSE)
  expect_match(xml, '<w:b/><w:sz w:val="1', all = FALSE)
})

test_that("a backslash in a name prints once, and a control character as its escape", {
  fit <- idfa(setNames(attitude, c("and\\or", "two\nlines", names(attitude)[-(1:2)])), 2)
  rows <- capture.output(print(fit))
  expect_identical(sum(startsWith(rows, "and\\or ") | startsWith(rows, "two\\nlines ")), 2L)
})
