# Moments of data that arrive in chunks or partitions. A source without rows gives NULL.

source_moments <- function(x, reader, chunk_size) {
  load_class_of(x)
  if (!is.null(reader)) {
    partition_moments(x, reader, chunk_size, seed = NULL)
  } else if (!is.null(dim(x))) {
    if (nrow(x) > 0L) table_moments(x)
  } else if (inherits(x, "idfa_moments")) {
    open_stored(x)
  } else if (is.function(x)) {
    stream_moments(x, chunk_size)
  } else if (inherits(x, "DBIResult")) {
    query_moments(x, chunk_size)
  } else if (is.list(x)) { # Chunks in memory are cheaper to reduce here than to send to workers.
    check_moments_source(x)
    check_chunks(x)
    partition_moments(x, identity, chunk_size, seed = 1L, here = TRUE)
  } else {
    refuse_argument("x", "a table, a DBI result, a function, or partitions with a `reader`", x)
  }
}

stream_moments <- function(next_chunk, chunk_size) {
  # A filter may leave a chunk empty, but a long run of them means that NULL will never come.
  most_empty <- 100L
  total <- NULL
  count <- empty <- 0L
  while (empty < most_empty) {
    count <- count + 1L
    tryCatch(
      {
        chunk <- next_chunk()
        more <- if (!is.null(chunk)) source_moments(chunk, NULL, chunk_size)
        total <- c.idfa_moments(total, more)
      },
      error = function(e) refuse_piece(paste("Chunk", count), e)
    )
    if (is.null(chunk)) break
    empty <- if (is.null(more)) empty + 1L else 0L
  }
  if (empty == most_empty) {
    inform("input", "Stopped reading after ", empty, " empty chunks. Return NULL to mark the end.")
  }
  total
}

query_moments <- function(result, chunk_size) {
  require_package("DBI", "reading a query")
  if (!DBI::dbIsValid(result) || DBI::dbGetRowCount(result) > 0) {
    abort("argument", "This DBI result has been cleared or partly read. Send the query again.")
  }
  stream_moments(chunk_size = chunk_size, function() {
    if (DBI::dbHasCompleted(result)) {
      return(NULL)
    }
    # SQLite only warns when it turns stray text in a numeric column into zeros.
    withCallingHandlers(
      DBI::dbFetch(result, min(chunk_size, 1e6L)), # Drivers allocate all the rows asked for.
      warning = function(w) stop(conditionMessage(w))
    )
  })
}

partition_moments <- function(partitions, reader, chunk_size, ...) {
  if (!is.function(reader)) refuse_argument("reader", "a function", reader)
  if (!is.null(dim(partitions)) || !is.vector(unclass(partitions)) || length(partitions) == 0L) {
    refuse_argument("x", "a list or vector of one or more partitions", partitions)
  }
  results <- map_tasks(
    as.list(partitions), read_partition,
    reader = reader, chunk_size = chunk_size, ..., progress = progress_reporter("Reading", NULL)
  )
  total <- NULL
  for (i in seq_along(results)) {
    refuse <- function(e) refuse_piece(partition_name(partitions, i), e)
    if (inherits(results[[i]], "error")) refuse(results[[i]])
    total <- tryCatch(c.idfa_moments(total, results[[i]]), error = refuse)
  }
  empty <- vapply(which(lengths(results) == 0L), partition_name, "", partitions = partitions)
  if (length(empty) > 0L && !is.null(total)) inform("input", enumerate(empty), " gave no rows.")
  total
}

read_partition <- function(partition, reader, chunk_size) {
  data <- reader(partition)
  if (is.null(data)) stop("the reader returned NULL.")
  source_moments(data, NULL, chunk_size)
}

partition_name <- function(partitions, i) {
  label <- names(partitions)[i]
  value <- partitions[[i]]
  if (!isTRUE(nzchar(label))) {
    label <- if (is.atomic(value) && length(value) == 1L) as.character(value)
  }
  paste0("Partition ", i, if (!is.null(label)) paste0(" (", label, ")"))
}
