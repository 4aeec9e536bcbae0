# A report is a list of blocks, which the console and R Markdown both render. A block is either a
# character vector of sentences, or a table.

# `cells` is a character matrix with dimnames. `note` is a sentence to go under it.
table_block <- function(title, cells, note = NULL) list(title = title, cells = cells, note = note)

print_report <- function(blocks) {
  width <- getOption("width")
  blocks <- Filter(length, blocks)
  for (i in seq_along(blocks)) {
    block <- blocks[[i]]
    if (i > 1L) cat("\n")
    if (is.list(block)) {
      writeLines(strwrap(paste0(block$title, ":"), width))
      cells <- block$cells
      rownames(cells) <- shorten(encodeString(rownames(cells)), longest_label)
      print(cells, quote = FALSE, right = TRUE)
      block <- block$note
    }
    writeLines(strwrap(block, width, exdent = 2L))
  }
}

longest_label <- 30L

# Entities, unlike backslashes, mean the same in a table, and cannot open a formula as "\\(" does.
escape_markdown <- function(text) {
  text <- gsub("[[:cntrl:]]", " ", enc2utf8(text))
  special <- gregexpr("[][!\"#$&'*<>@\\\\^_`{|}~]|(?<=-)-|(?<=\\.)\\.|:(?! |$)", text, perl = TRUE)
  regmatches(text, special) <- lapply(regmatches(text, special), function(marks) {
    sprintf("&#%d;", vapply(marks, utf8ToInt, 0L))
  })
  text
}

# A pipe table without padding: pandoc would otherwise size the columns by the entities' lengths.
markdown_table <- function(block) {
  cells <- rbind(c("", colnames(block$cells)), cbind(rownames(block$cells), block$cells))
  widths <- pmax(apply(nchar(cells, "width"), 2L, max), 2L) + 1L
  rule <- c(paste0(":", strrep("-", widths[[1L]])), paste0(strrep("-", widths[-1L]), ":"))
  cells[] <- escape_markdown(trimws(cells))
  rows <- apply(rbind(cells[1L, ], rule, cells[-1L, ]), 1L, paste, collapse = "|")
  c(paste0("|", rows, "|"), "", paste("Table:", escape_markdown(block$title)))
}

# `plain` prints the same at the console. It is evaluated where knitr is not writing Markdown.
knit_report <- function(blocks, plain) {
  if (!(knitr::opts_knit$get("out.format") %||% "markdown") %in% c("markdown", "jekyll")) {
    return(invisible(plain))
  }
  paragraph <- function(sentences) {
    if (length(sentences) > 0L) c("", paste(escape_markdown(sentences), collapse = " "))
  }
  lines <- lapply(Filter(length, blocks), function(block) {
    if (is.list(block)) c("", markdown_table(block), paragraph(block$note)) else paragraph(block)
  })
  knitr::asis_output(paste(c("", hide_from_mathjax(unlist(lines)), "", ""), collapse = "\n"))
}

# MathJax looks for its delimiters in the finished page, where entities are characters again.
hide_from_mathjax <- function(lines) {
  if (!any(grepl("&#(36|92|96);", lines))) {
    return(lines)
  }
  c("", '<div class="tex2jax_ignore mathjax_ignore">', lines, "", "</div>")
}

# Numbers as a table's cells, with NA left blank.
number_cells <- function(x, digits) {
  cells <- array(fixed(x, digits), dim(x), dimnames(x))
  cells[is.na(x)] <- ""
  cells
}
