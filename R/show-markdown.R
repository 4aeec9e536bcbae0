# The blocks of a report as Markdown.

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
  heading <- c(block$corner %||% "", colnames(block$cells))
  cells <- rbind(heading, cbind(rownames(block$cells), block$cells))
  widths <- pmax(apply(nchar(cells, "width"), 2L, max), 2L) + 3L
  widths[[1L]] <- min(widths[[1L]], max(80L - sum(widths[-1L]), 22L)) # texts may wrap, numbers not
  rule <- c(paste0(":", strrep("-", widths[[1L]])), paste0(strrep("-", widths[-1L]), ":"))
  cells[] <- escape_markdown(trimws(cells))
  rows <- apply(rbind(cells[1L, ], rule, cells[-1L, ]), 1L, paste, collapse = "|")
  caption <- if (!is.null(block$title)) c("", paste("Table:", escape_markdown(block$title)))
  c(paste0("|", rows, "|"), caption)
}

# Quarto gives a chunk labelled tbl-* one caption and one number, and LaTeX would repeat them on
# every table in it. So there the tables are stacked, each under a row with its title.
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
  blocks[tables] <- lapply(blocks[tables], `[`, "note")
  blocks[[tables[[1L]]]][c("cells", "corner")] <- list(cells, rows[[1L, 1L]])
  blocks
}

# The body of each knit_print() method. Where knitr is not writing Markdown, it prints as the
# console would.
knit_report <- function(x, blocks, ...) {
  check_stored(x)
  warn_of_unused(..., .method = sys.function(-1L), .passed = c("options", "inline"))
  if (!(knitr::opts_knit$get("out.format") %||% "markdown") %in% c("markdown", "jekyll")) {
    settings <- mget(own_arguments(sys.function(-1L)), parent.frame())
    return(invisible(do.call(print, c(list(x), settings))))
  }
  paragraph <- function(sentences) {
    if (length(sentences) > 0L) c("", paste(escape_markdown(sentences), collapse = " "))
  }
  blocks <- as_blocks(blocks)
  if (is_quarto_table()) blocks <- stack_tables(blocks)
  lines <- lapply(blocks, function(block) {
    c(
      if (!is.null(block$cells)) c("", markdown_table(block)), paragraph(block$note),
      if (length(block$code) > 0L) c("", paste0("  ", block$code)) # indented by four in all
    )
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
