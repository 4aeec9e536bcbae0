# Independent tasks, run on the user's future plan if there is one.

# Tells whether the user has set a parallel future plan. A plan can exist only if future is loaded
# or configured, so that is tested first, to spare other users the time of loading the package.
has_future_plan <- function() {
  configured <- !is.null(getOption("future.plan")) || nzchar(Sys.getenv("R_FUTURE_PLAN"))
  if (!(isNamespaceLoaded("future") || configured) || !requireNamespace("future", quietly = TRUE) ||
    inherits(future::plan(), "sequential")) {
    return(FALSE)
  }
  require_package("future.apply", "running on a future plan")
  TRUE
}

# Runs lapply(inputs, task, ...), with a seed for each task so that every plan gives the same
# result. A task that fails returns its error. `here` keeps the tasks in this process. `progress`
# comes from progress_reporter(). To continue an earlier call, `done` counts the tasks that it ran.
map_tasks <- function(inputs, task, ..., seed, here = FALSE, progress = NULL, done = 0L) {
  seeds <- draw_seeds(done + length(inputs), seed)[done + seq_along(inputs)]
  jobs <- Map(function(input, seed) list(input = input, seed = seed), inputs, seeds)
  needs <- if (!here && has_future_plan()) worker_needs(list(inputs, ...))
  if (is.null(needs)) {
    return(in_batches(jobs, 1L, progress, lapply, run_task, task = task, ...))
  }
  withr::local_options(future.globals.maxSize = Inf) # worker_needs() has checked this limit
  in_batches(
    jobs, max(length(jobs) %/% 10L, min(future::nbrOfWorkers(), length(jobs))), progress,
    future.apply::future_lapply, run_on_worker,
    task = task, ...,
    session = list(folder = getwd(), options = options("idfa.max_memory")),
    future.globals = needs$globals, future.packages = needs$packages, future.seed = NULL
  )
}

# Runs apply(jobs, ...), in batches of `size` if there is progress to report between them.
in_batches <- function(jobs, size, progress, apply, ...) {
  if (is.null(progress)) {
    return(apply(jobs, ...))
  }
  results <- jobs
  for (batch in split(seq_along(jobs), (seq_along(jobs) - 1L) %/% size)) {
    results[batch] <- apply(jobs[batch], ...)
    progress(max(batch) / length(jobs))
  }
  results
}

# Returns the `globals` and `packages` that workers need for the functions in `payload`, the tasks'
# inputs and arguments. Returns NULL, with a message, if these cannot be sent to the workers.
worker_needs <- function(payload) {
  found <- lapply(functions_in(payload), function(f) {
    future::getGlobalsAndPackages(quote(f), list2env(list(f = f)), maxSize = Inf)
  })
  # A function is sent with its own environment, but global variables must be sent separately.
  names <- unique(unlist(lapply(found, function(x) setdiff(names(x$globals), "f"))))
  names <- Filter(function(name) exists(name, globalenv()), as.character(names))
  globals <- mget(names, globalenv(), inherits = TRUE)
  obstacle <- why_not_sent(c(payload, globals))
  if (!is.null(obstacle)) {
    inform("progress", "Working in this R process and not on the future plan. ", obstacle)
    return(NULL)
  }
  sparse <- if (isNamespaceLoaded("Matrix")) "Matrix" # so that workers can index sparse data
  list(globals = globals, packages = unique(c(unlist(lapply(found, `[[`, "packages")), sparse)))
}

# Returns the functions at any depth of a list, except those defined by R or a package.
functions_in <- function(x) {
  if (is.function(x)) {
    if (!is.primitive(x) && !isNamespace(environment(x))) list(x)
  } else if (is.list(x) && !is.data.frame(x)) {
    unlist(lapply(unname(unclass(x)), functions_in), recursive = FALSE)
  }
}

# Returns future's objection, if `payload` is over its limit on size or holds a connection or
# another pointer that works only in this process.
why_not_sent <- function(payload) {
  withr::local_options(future.globals.onReference = "error")
  names(payload) <- paste("object", seq_along(payload))
  checked <- tryCatch(
    suppressMessages(future::getGlobalsAndPackages(NULL, globals = payload)),
    error = identity
  )
  if (inherits(checked, "error")) conditionMessage(checked)
}

# Runs a job in the main session's folder, on one thread because the workers share the processors.
run_on_worker <- function(job, ..., session) {
  threaded <- core_allow_threads(FALSE)
  withr::defer(core_allow_threads(threaded))
  withr::local_options(session$options)
  if (dir.exists(session$folder)) withr::local_dir(session$folder)
  run_task(job, ...)
}

run_task <- function(job, task, ...) attempt(with_seed(job$seed, task(job$input, ...)))

# Returns the value of `code`, or its error. The end of a user's setTimeLimit() is no failure of the
# code, and still stops the call. R gives that error no class.
attempt <- function(code) {
  tryCatch(code, error = function(error) {
    limits <- gettext(c("reached elapsed time limit", "reached CPU time limit"), domain = "R")
    if (any(vapply(limits, grepl, NA, conditionMessage(error), fixed = TRUE))) stop(error)
    error
  })
}

is_failure <- function(results) vapply(results, inherits, NA, "error")

refuse_piece <- function(piece, error) {
  abort("partition", piece, " failed, so there is no result: ", conditionMessage(error))
}

# Stops at the first failure among map_tasks()'s results, and names it by `noun` and its number.
refuse_failures <- function(results, noun) {
  for (i in which(is_failure(results))) refuse_piece(paste(noun, i), results[[i]])
}

# Suppresses idfa's messages, since a refit would repeat what the first fit said about the data.
quietly <- function(code) suppressMessages(code, classes = "idfa_message")
