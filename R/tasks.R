# Independent tasks, run on the user's future plan if there is one.

# A plan can exist only if future is loaded or configured, so others never pay for loading it.
has_future_plan <- function() {
  configured <- !is.null(getOption("future.plan")) || nzchar(Sys.getenv("R_FUTURE_PLAN"))
  if (!(isNamespaceLoaded("future") || configured) || !requireNamespace("future", quietly = TRUE) ||
    inherits(future::plan(), "sequential")) {
    return(FALSE)
  }
  require_package("future.apply", "running on a future plan")
  TRUE
}

# lapply(inputs, task, ...), with each task on its own seed so that any plan gives the same result.
# A task that fails returns its error. If `...` holds a function of the user's, name it as `uses`
# too, so that workers get the globals and packages it needs.
map_tasks <- function(inputs, task, ..., seed, uses = NULL) {
  seeds <- draw_seeds(length(inputs), seed)
  jobs <- Map(function(input, seed) list(input = input, seed = seed), inputs, seeds)
  tick <- if (isNamespaceLoaded("progressr")) progressr::progressor(length(jobs))
  if (!has_future_plan()) {
    return(lapply(jobs, run_task, task = task, tick = tick, ...))
  }
  sparse <- if (isNamespaceLoaded("Matrix")) "Matrix" # so that workers can index sparse data
  needs <- future::getGlobalsAndPackages(quote(uses), list2env(list(uses = uses)))
  future.apply::future_lapply(
    jobs, run_task,
    task = task, tick = tick, ...,
    future.globals = needs$globals, future.packages = c(needs$packages, sparse),
    future.seed = NULL
  )
}

run_task <- function(job, task, tick, ...) {
  result <- tryCatch(with_seed(job$seed, task(job$input, ...)), error = identity)
  if (!is.null(tick)) tick()
  result
}

is_failure <- function(results) vapply(results, inherits, NA, "error")

refuse_piece <- function(piece, error) {
  abort("partition", piece, " failed, so there is no result: ", conditionMessage(error))
}

# Stops at the first of map_tasks()'s results that failed, naming it by `noun` and its number.
refuse_failures <- function(results, noun) {
  for (i in which(is_failure(results))) refuse_piece(paste(noun, i), results[[i]])
}

# Resampling repeats what the first fit has already said about the data.
quietly <- function(code) {
  withCallingHandlers(code, idfa_message = function(m) invokeRestart("muffleMessage"))
}
