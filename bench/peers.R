# The peers and OpenBLAS. They go into a cache, and change nothing else.

cache <- function(...) file.path(tools::R_user_dir("idfa", "cache"), ...)

installed <- function(package) nzchar(system.file(package = package))

install_peers <- function() {
  dir.create(cache("library"), recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(cache("library"), .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  tools <- new.env()
  sys.source("tools/dependencies.R", tools)
  # Peers run in their current versions. EFAtools needs current headers, but does not say so.
  peers <- c("Rcpp", "RcppArmadillo", "fad", "EFAtools", "GPArotation", "psych", "lavaan")
  peers <- setdiff(peers, dir(cache("library")))
  if (length(peers) > 0L) tools$install_from_cran(peers)
  if (!installed("ALL")) {
    tools$install_from_cran("BiocManager")
    BiocManager::install("ALL", update = FALSE)
  }
}

# The library is unpacked, not installed, since installing it would switch R's BLAS.
openblas_path <- function() {
  if (nzchar(Sys.getenv("IDFA_OPENBLAS"))) {
    return(Sys.getenv("IDFA_OPENBLAS"))
  }
  if (!dir.exists(cache("openblas"))) {
    withr::with_dir(cache(), {
      system("apt-get download libopenblas0-pthread && dpkg -x libopenblas0-pthread*.deb openblas")
    })
  }
  found <- list.files(cache("openblas"), "^libopenblas.so.0$", recursive = TRUE, full.names = TRUE)
  if (length(found) == 0L) stop("Set IDFA_OPENBLAS to the path of libopenblas.so.")
  found[[1L]]
}

bench_machine <- function() {
  packages <- Filter(installed, c("idfa", "psych", "fad", "lavaan", "EFAtools", "GPArotation"))
  versions <- vapply(packages, function(name) format(utils::packageVersion(name)), "")
  processor <- sub(".*: ", "", grep("model name", readLines("/proc/cpuinfo"), value = TRUE)[[1L]])
  facts <- c(
    date = format(Sys.Date()),
    processor = paste0(
      processor, ", ", parallel::detectCores(), " cores, ", idfa:::core_kernel_names()[[1L]]
    ),
    R = format(getRversion()), BLAS = sub(".*/([^/]+/[^/]+)$", "\\1", extSoftVersion()[["BLAS"]]),
    packages = toString(paste(packages, versions))
  )
  data.frame(setting = names(facts), value = facts)
}
