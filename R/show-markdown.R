# The blocks of a report as Markdown.

# Escapes with HTML entities. Unlike backslashes, they mean the same inside a table, and cannot open
# a formula as "\\(" does.
escape_markdown <- function(text) {
  text <- gsub("[[:cntrl:]]", " ", enc2utf8(text))
  special <- gregexpr("[][!\"#$&'*<>@\\\\^_`{|}~]|(?<=-)-|(?<=\\.)\\.|:(?! |$)", text, perl = TRUE)
  regmatches(text, special) <- lapply(regmatches(text, special), function(marks) {
    sprintf("&#%d;", vapply(marks, utf8ToInt, 0L))
  })
  text
}

# Returns a pipe table's lines. They are not padded, or pandoc would size the columns by the lengths
# of the entities.
markdown_table <- function(block) {
  heading <- c(block$corner %||% "", colnames(block$cells))
  cells <- trimws(rbind(heading, cbind(rownames(block$cells), block$cells)))
  widths <- column_widths(cells)
  rule <- c(paste0(":", strrep("-", widths[[1L]])), paste0(strrep("-", widths[-1L]), ":"))
  bold <- rbind(FALSE, block$bold %||% array(FALSE, dim(cells) - 1:0)) & nzchar(cells)
  filled <- c(TRUE, rowSums(cells != "")[-1L] > 0L) # empty rows are spacers for the console
  cells[] <- escape_markdown(cells)
  heads <- block$heads[names(block$heads) %in% heading]
  cells[1L, match(names(heads), heading)] <- with_greek(heads)
  cells[] <- typeset_cells(cells, bold, sum(widths))
  rows <- apply(rbind(cells[1L, ], rule, cells[filled, ][-1L, ]), 1L, paste, collapse = "|")
  caption <- if (!is.null(block$title)) c("", paste("Table:", escape_markdown(block$title)))
  within_latex_page(c(paste0("|", rows, "|"), caption), sum(widths))
}

# Widths are in characters. Numbers never wrap, but row names and headings may, between words.
column_widths <- function(cells) {
  longest_word <- function(text) max(nchar(unlist(strsplit(text, " ")), "width"), 2L)
  widths <- pmax(
    apply(nchar(cells[-1L, , drop = FALSE], "width"), 2L, max), vapply(cells[1L, ], longest_word, 0)
  ) + 3L
  room <- max(80L - sum(widths[-1L]), 28L, longest_word(cells[, 1L]) + 2L)
  replace(widths, 1L, min(widths[[1L]], room))
}

# Replaces the placeholders {Delta} and {chi2}. pdfLaTeX has Greek letters only in formulas.
with_greek <- function(heads) {
  latex <- knitr::is_latex_output()
  heads <- gsub("{Delta}", if (latex) "$\\Delta$" else "&#916;", heads, fixed = TRUE)
  heads <- gsub("{chi2}", if (latex) "$\\chi^2$" else "&#967;&#178;", heads, fixed = TRUE)
  gsub("$$", "", heads, fixed = TRUE)
}

# Marks the bold cells. Word would break the numbers of a table that is too wide, so such a table
# gets smaller type, which needs raw OpenXML. The cells' entities are valid there too.
typeset_cells <- function(cells, bold, width) {
  if (width <= 72L || !knitr::pandoc_to("docx")) {
    return(ifelse(bold, paste0("**", cells, "**"), cells))
  }
  sprintf(
    '`<w:r><w:rPr>%s<w:sz w:val="%d"/></w:rPr><w:t>%s</w:t></w:r>`{=openxml}',
    ifelse(bold, "<w:b/>", ""), max((24L * 68L) %/% as.integer(width), 12L), cells
  )
}

# A table that is too wide gets smaller type in LaTeX, or its columns would run into each other.
within_latex_page <- function(lines, width) {
  if (width <= 80L || !knitr::is_latex_output()) {
    return(lines)
  }
  size <- c("small", "footnotesize", "scriptsize", "tiny")[[1L + sum(width > c(95, 110, 130))]]
  raw <- function(...) c("```{=latex}", paste0(...), "```")
  c(raw("\\begingroup\\", size, "\\setlength{\\tabcolsep}{3pt}"), "", lines, "", raw("\\endgroup"))
}

# Quarto gives a chunk labelled tbl-* one caption and one number, which LaTeX would repeat on each
# of its tables. So stack_tables() joins such a chunk's tables into one, each under a title row.
is_quarto_table <- function() {
  !is.null(knitr::opts_knit$get("quarto.version")) &&
    any(startsWith(knitr::opts_current$get("label") %||% "", "tbl-"))
}

stack_tables <- function(blocks) {
  tables <- which(vapply(blocks, function(block) !is.null(block$cells), NA))
  if (length(tables) == 0L) {
    return(blocks)
  }
  width <- max(vapply(blocks[tables], function(block) ncol(block$cells), 0L))
  rows <- do.call(rbind, lapply(blocks[tables], function(block) {
    own <- cbind(c(block$title, rownames(block$cells)), rbind(colnames(block$cells), block$cells))
    cbind(own, matrix("", nrow(own), width - ncol(block$cells)))
  }))
  cells <- array(rows[-1L, -1L], dim(rows) - 1L, list(rows[-1L, 1L], rows[1L, -1L]))
  bold <- do.call(rbind, lapply(blocks[tables], function(block) {
    own <- array(FALSE, c(nrow(block$cells) + 1L, width + 1L))
    replace(own, row(own) > 1L & col(own) <= ncol(block$cells) + 1L, block$bold %||% FALSE)
  }))
  blocks[tables] <- lapply(blocks[tables], `[`, "note")
  blocks[[tables[[1L]]]][c("cells", "corner", "bold")] <- list(cells, rows[[1L, 1L]], bold[-1L, ])
  blocks
}

# This is the body of every knit_print() method. Where knitr is not writing Markdown, the result is
# printed as at the console.
knit_report <- function(x, blocks, ..., caption) {
  open_stored(x)
  warn_of_unused(..., .method = sys.function(-1L), .passed = c("options", "inline"))
  if (!(knitr::opts_knit$get("out.format") %||% "markdown") %in% c("markdown", "jekyll")) {
    settings <- mget(setdiff(own_arguments(sys.function(-1L)), "caption"), parent.frame())
    return(invisible(do.call(print, c(list(x), settings))))
  }
  blocks <- with_captions(as_blocks(blocks), caption)
  if (is_quarto_table()) blocks <- stack_tables(blocks)
  lines <- lapply(blocks, function(block) {
    sentences <- escape_markdown(as.character(without_medium(block$note, "console")))
    table <- if (!is.null(block$cells)) c("", markdown_table(block))
    note <- paste(c(if (!is.null(table)) "*Note.*", sentences), collapse = " ")
    c(table, if (length(sentences) > 0L) c("", note))
  })
  knitr::asis_output(paste(c("", hide_from_mathjax(unlist(lines)), "", ""), collapse = "\n"))
}

# The user's captions replace the tables' titles in order, and each replaced title moves to its
# table's note. An NA keeps the title.
with_captions <- function(blocks, captions) {
  tables <- which(vapply(blocks, function(block) !is.null(block$cells), NA))
  if (!is.null(captions) && (!is.character(captions) || length(captions) > length(tables))) {
    wanted <- paste("text for at most", count_of(length(tables), "table"))
    refuse_argument("caption", wanted, captions)
  }
  for (i in which(!is.na(captions))) {
    block <- blocks[[tables[[i]]]]
    block$note <- c(paste0(block$title, "."), block$note)
    block$title <- valid_text(captions[[i]])
    blocks[[tables[[i]]]] <- block
  }
  blocks
}

# MathJax looks for its delimiters in the finished page, where entities are characters again. So
# lines with an escaped dollar, backslash or backtick go into an element that MathJax skips.
hide_from_mathjax <- function(lines) {
  if (!any(grepl("&#(36|92|96);", lines))) {
    return(lines)
  }
  c("", '<div class="tex2jax_ignore mathjax_ignore">', lines, "", "</div>")
}
