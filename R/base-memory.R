# Refusing, before it starts, work that cannot fit in memory.

# The most variables for which a p x p matrix is formed unasked.
dense_limit <- 2000L

# On Linux, the least of the machine's memory, the container's and the process's `ulimit -v`.
machine_memory <- function() {
  number_in <- function(path, label = "") {
    line <- if (file.exists(path)) grep(label, readLines(path), value = TRUE)[1L] else NA
    suppressWarnings(as.numeric(sub("^[^0-9]*([0-9]+).*", "\\1", line)))
  }
  known <- c(
    1024 * number_in("/proc/meminfo"), number_in("/sys/fs/cgroup/memory.max"),
    number_in("/proc/self/limits", "^Max address space +[0-9]")
  )
  if (all(is.na(known))) 16e9 else min(known, na.rm = TRUE)
}

memory_limit <- function(otherwise = machine_memory()) {
  as_plain(getOption("idfa.max_memory") %||% otherwise)
}

# `numbers` counts doubles.
fits_in_memory <- function(numbers) {
  8 * numbers <= if (8 * numbers < 1e8) memory_limit(Inf) else memory_limit()
}

# `what` and `remedy` are evaluated only for the error.
check_memory <- function(numbers, what, remedy) {
  if (!fits_in_memory(numbers)) {
    size <- function(x) format(structure(x, class = "object_size"), units = "auto", standard = "SI")
    abort(
      "memory", what, " needs about ", size(8 * numbers), " of memory, and the limit is ",
      size(memory_limit()), ". ", remedy,
      " To change the limit, set options(idfa.max_memory = <bytes>)."
    )
  }
}

check_square_memory <- function(p, remedy) {
  check_memory(6 * p^2, paste("A", big_number(p), "x", big_number(p), "matrix"), remedy)
}

# For an argument `name` that counts results of `each` numbers. R's bookkeeping adds to each.
check_count_memory <- function(count, each, name) {
  check_memory(
    count * (each + 100), paste0("`", name, " = ", big_number(count), "`"),
    paste0("Lower `", name, "`.")
  )
}

# The core calls this when an allocation fails all the same.
refuse_failed_allocation <- function() {
  abort(
    "memory", "The system ran out of memory. Use fewer variables, `factors` or `threads`, or ",
    "raise the limit on R's memory."
  )
}
