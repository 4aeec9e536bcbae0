# Prints each section's table. With --write, also replaces it in docs/benchmarks.md.

for (file in setdiff(Sys.glob("bench/*.R"), "bench/run.R")) source(file)
sections <- list(
  machine = bench_machine, corpus = bench_corpus, search = bench_search,
  rotation = bench_rotation, optima = bench_optima, large = bench_large, scaling = bench_scaling,
  kernel = bench_kernel, missing = bench_missing, capacity = bench_capacity,
  ordinal = bench_ordinal, errors = bench_errors, coverage = bench_coverage,
  groups = bench_groups, checks = bench_checks
)

replace_table <- function(section, table, path = "docs/benchmarks.md") {
  lines <- readLines(path)
  first <- match(paste0("<!-- ", section, " -->"), lines)
  last <- first + match("<!-- end -->", lines[-seq_len(first)])
  writeLines(c(lines[seq_len(first)], table, lines[last:length(lines)]), path)
}

arguments <- commandArgs(TRUE)
chosen <- setdiff(arguments, "--write")
chosen <- if (length(chosen) == 0L) names(sections) else match.arg(chosen, names(sections), TRUE)
install_peers()
library(idfa)
for (section in chosen) {
  table <- knitr::kable(sections[[section]](), "pipe", row.names = FALSE)
  writeLines(c("", paste("##", section), table))
  if ("--write" %in% arguments) replace_table(section, table)
}
