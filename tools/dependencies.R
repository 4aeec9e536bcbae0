# Installs the R packages that a job needs and that are missing.
# Usage: Rscript tools/dependencies.R run|test|ci|bench|site|current
#
# Root on Debian gets built packages from apt. Anyone else, and whatever apt lacks, gets CRAN's.
# `current` fills the first library with the newest of CRAN's that this R can run.

declared <- function(fields) {
  entries <- unlist(strsplit(read.dcf("DESCRIPTION", fields), ","))
  unique(trimws(sub("\\(.*", "", entries)))
}

# CRAN does not have these, so the tests and the vignette that use them can do without.
from_bioconductor <- c(
  "Biobase", "bladderbatch", "limma", "SingleCellExperiment", "SummarizedExperiment", "ALL", "sva"
)

# The least versions that DESCRIPTION asks for, by package.
least_versions <- function() {
  text <- paste(read.dcf("DESCRIPTION", c("Imports", "LinkingTo", "Suggests")), collapse = ",")
  bounds <- regmatches(text, gregexpr("[[:alnum:].]+ \\(>= [0-9.-]+", text))[[1L]]
  stats::setNames(sub(".* ", "", bounds), sub(" .*", "", bounds))
}

absent <- function(packages) {
  least <- least_versions()
  Filter(function(name) {
    !nzchar(system.file(package = name)) ||
      (name %in% names(least) && utils::packageVersion(name) < least[[name]])
  }, packages)
}

can_use_apt <- function() Sys.info()[["effective_user"]] == "root" && nzchar(Sys.which("apt-get"))

install_from_apt <- function(packages) {
  system2("apt-get", c("update", "-qq"))
  wanted <- c(outer(c("r-cran-", "r-bioc-"), tolower(packages), paste0))
  wanted <- intersect(wanted, system2("apt-cache", c("pkgnames", "r-"), stdout = TRUE))
  system2(
    "apt-get", c("install", "-y", "-qq", "--no-install-recommends", wanted),
    env = "DEBIAN_FRONTEND=noninteractive", stdout = FALSE
  )
}

# Makes sure that the first library can be written to, as install.packages() does at the console.
use_writable_library <- function() {
  if (file.access(.libPaths()[[1L]], 2L) != 0L) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][[1L]]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}

repositories <- function() {
  repos <- getOption("repos")
  replace(repos, repos == "@CRAN@", utils::getCRANmirrors(local.only = TRUE)$URL[[1L]])
}

install_from_cran <- function(packages) {
  Sys.setenv(USE_BUNDLED_LIBUV = "1") # or fs, which testthat needs, asks for a system library
  utils::install.packages(packages, repos = repositories(), Ncpus = 2L, quiet = TRUE)
}

install_missing <- function(job) {
  needed <- declared(c("Imports", "LinkingTo"))
  if (job != "run") needed <- c(needed, "testthat")
  if (job == "ci") needed <- c(needed, setdiff(declared("Suggests"), from_bioconductor), "lintr")
  if (job == "site") needed <- c(needed, "pkgdown")
  helpful <- switch(job,
    run = "psych", # for the data of the README's example
    test = setdiff(declared("Suggests"), from_bioconductor),
    ci = ,
    site = declared("Suggests"),
    bench = c(
      declared("Suggests"), from_bioconductor, "psychTools", "mlbench", "kernlab", "pls",
      "RSpectra", "SimSeq"
    )
  )
  use_writable_library()
  for (install in c(if (can_use_apt()) install_from_apt, install_from_cran)) {
    missing <- absent(union(needed, helpful))
    if (length(missing) > 0L) {
      message("Installing ", toString(missing))
      install(missing)
    }
  }
  if (length(absent(needed)) > 0L) {
    stop("Could not install ", toString(absent(needed)), call. = FALSE)
  }
  if (length(absent(helpful)) > 0L) message("Going on without ", toString(absent(helpful)))
}

install_current <- function() {
  .libPaths(.libPaths()[[1L]], include.site = FALSE)
  offered <- utils::available.packages(repos = repositories())[, "Version"]
  wanted <- declared(c("Imports", "LinkingTo", "Suggests"))
  wanted <- setdiff(wanted, rownames(utils::installed.packages(priority = "base")))
  behind <- function() {
    Filter(function(name) {
      length(absent(name)) > 0L || utils::packageVersion(name) < offered[[name]]
    }, intersect(wanted, names(offered)))
  }
  if (length(behind()) > 0L) install_from_cran(behind())
  if (length(behind()) > 0L) stop("Could not install ", toString(behind()), call. = FALSE)
  kept <- setdiff(wanted, c(names(offered), from_bioconductor))
  if (length(kept) > 0L) message("CRAN's versions need a newer R: ", toString(kept))
}

if (sys.nframe() == 0L) {
  job <- match.arg(commandArgs(TRUE)[1L], c("run", "test", "ci", "bench", "site", "current"))
  if (job == "current") install_current() else install_missing(job)
}
