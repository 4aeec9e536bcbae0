# Moments of data that arrive in pieces.

stream_moments <- function(next_chunk) {
  # An empty chunk may be a filter's. A long run of them is a source that never returns NULL.
  most_empty <- 100L
  total <- NULL
  count <- empty <- 0L
  while (empty < most_empty) {
    count <- count + 1L
    tryCatch(
      {
        chunk <- next_chunk()
        has_rows <- !is.null(chunk) && !identical(nrow(chunk), 0L)
        if (has_rows) total <- c.idfa_moments(total, idfa_moments(chunk))
      },
      error = function(e) refuse_piece(paste("Chunk", count), e)
    )
    if (is.null(chunk)) break
    empty <- if (has_rows) 0L else empty + 1L
  }
  if (empty == most_empty) {
    inform("input", "Stopped reading after ", empty, " empty chunks. Return NULL to mark the end.")
  }
  total %||% abort("rows", "The source gave no rows. Check that it has not been read already.")
}

query_moments <- function(result, chunk_size) {
  require_package("DBI", "reading a query")
  if (!DBI::dbIsValid(result) || DBI::dbGetRowCount(result) > 0) {
    abort("argument", "This DBI result has been cleared or partly read. Send the query again.")
  }
  stream_moments(function() {
    if (DBI::dbHasCompleted(result)) {
      return(NULL)
    }
    # SQLite only warns when it turns stray text in a numeric column into zeros.
    withCallingHandlers(
      DBI::dbFetch(result, chunk_size),
      warning = function(w) stop(conditionMessage(w))
    )
  })
}

partition_moments <- function(partitions, reader, chunk_size, seed) {
  if (!is.function(reader)) refuse_argument("reader", "a function", reader)
  if (!is.null(dim(partitions)) || !is.vector(unclass(partitions)) || length(partitions) == 0L) {
    refuse_argument("x", "a list or vector of one or more partitions", partitions)
  }
  results <- map_tasks(
    as.list(partitions), read_partition,
    reader = reader, chunk_size = chunk_size, seed = seed, uses = reader
  )
  total <- NULL
  for (i in seq_along(results)) {
    refuse <- function(e) refuse_piece(partition_name(partitions, i), e)
    if (inherits(results[[i]], "error")) refuse(results[[i]])
    total <- tryCatch(c.idfa_moments(total, results[[i]]), error = refuse)
  }
  total
}

read_partition <- function(partition, reader, chunk_size) {
  data <- reader(partition)
  if (is.null(data)) stop("the reader returned NULL.")
  idfa_moments(data, chunk_size = chunk_size)
}

partition_name <- function(partitions, i) {
  label <- names(partitions)[i]
  value <- partitions[[i]]
  if (!isTRUE(nzchar(label))) {
    label <- if (is.atomic(value) && length(value) == 1L) as.character(value)
  }
  paste0("Partition ", i, if (!is.null(label)) paste0(" (", label, ")"))
}
