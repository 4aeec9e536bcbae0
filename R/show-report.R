# A report is a list of blocks, which the console and R Markdown both render. A block is either a
# character vector of sentences, or a list: a table, or a sentence with lines of code.

# `cells` is a character matrix with dimnames. `note` has sentences to go under it.
table_block <- function(title, cells, note = NULL) list(title = title, cells = cells, note = note)

# From a text of with_code().
code_block <- function(text) {
  lines <- strsplit(text, "\n", fixed = TRUE)[[1L]]
  list(note = lines[[1L]], code = lines[-1L])
}

# The body of each print method. `blocks` are evaluated once `x` is known to be readable.
print_report <- function(x, blocks, ...) {
  check_stored(x)
  warn_of_unused(..., .method = sys.function(-1L))
  width <- getOption("width")
  blocks <- Filter(length, blocks)
  for (i in seq_along(blocks)) {
    block <- if (is.list(blocks[[i]])) blocks[[i]] else list(note = blocks[[i]])
    if (i > 1L) cat("\n")
    if (!is.null(block$cells)) {
      writeLines(strwrap(paste0(block$title, ":"), width))
      print_cells(block$cells, width)
    }
    writeLines(c(strwrap(block$note, width, exdent = 2L), block$code))
  }
  invisible(x)
}

# The names of the rows get the room that the columns leave.
print_cells <- function(cells, width) {
  colnames(cells) <- shorten(encodeString(colnames(cells)), 20L)
  widths <- apply(nchar(rbind(colnames(cells), cells), "width"), 2L, max)
  room <- width - 1L - sum(widths + 1L)
  if (room < 10L) room <- longest_label # the columns wrap anyway
  rownames(cells) <- shorten(encodeString(rownames(cells)), room)
  print(cells, quote = FALSE, right = TRUE)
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
  widths <- pmax(apply(nchar(cells, "width"), 2L, max), 2L) + 3L
  widths[[1L]] <- min(widths[[1L]], max(80L - sum(widths[-1L]), 22L)) # texts may wrap, numbers not
  rule <- c(paste0(":", strrep("-", widths[[1L]])), paste0(strrep("-", widths[-1L]), ":"))
  cells[] <- escape_markdown(trimws(cells))
  rows <- apply(rbind(cells[1L, ], rule, cells[-1L, ]), 1L, paste, collapse = "|")
  c(paste0("|", rows, "|"), "", paste("Table:", escape_markdown(block$title)))
}

# The same for knit_print(). Where knitr is not writing Markdown, it prints as the console would.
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
  lines <- lapply(Filter(length, blocks), function(block) {
    if (!is.list(block)) block <- list(note = block)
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

# Numbers as a table's cells, with NA left blank.
number_cells <- function(x, digits) {
  cells <- array(fixed(x, digits), dim(x), dimnames(x))
  cells[is.na(x)] <- ""
  cells
}

p_value_cells <- function(p) ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", fixed(p, 3L)))

# For a data frame of two names and a number.
pair_cells <- function(pairs, heading, digits) {
  cells <- cbind(shorten(pairs[[2L]], longest_label), fixed(pairs[[3L]], digits))
  dimnames(cells) <- list(pairs[[1L]], c("With", heading))
  cells
}

interval_cells <- function(estimate, low, high, digits) {
  limit <- function(x) format(fixed(x, digits), justify = "right")
  paste0(fixed(estimate, digits), " (", limit(low), ", ", limit(high), ")")
}
