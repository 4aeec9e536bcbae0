# Checks that refuse work, before it starts, if it cannot fit in memory.

# A p x p matrix is formed by default only for up to this many variables.
dense_limit <- 2000L

memory_limit <- function() as_plain(getOption("idfa.max_memory") %||% ps::ps_system_memory()$total)

# `numbers` is a count of doubles. Below 100 MB, the machine's memory is not looked up.
fits_in_memory <- function(numbers) {
  8 * numbers < 1e8 && is.null(getOption("idfa.max_memory")) || 8 * numbers <= memory_limit()
}

# Refuses work that needs too many doubles. `what` and `remedy` are evaluated only for the error.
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

# Checks the argument `name`, which asks for `count` results of `each` doubles. R's own overhead is
# taken as 100 doubles for each result.
check_count_memory <- function(count, each, name) {
  check_memory(
    count * (each + 100), paste0("`", name, " = ", big_number(count), "`"),
    paste0("Lower `", name, "`.")
  )
}

# The core calls this when an allocation fails in spite of the checks above.
refuse_failed_allocation <- function() {
  abort(
    "memory", "The system ran out of memory. Use fewer variables, `factors` or `threads`, or ",
    "raise the limit on R's memory."
  )
}
