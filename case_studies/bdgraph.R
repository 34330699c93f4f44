# Usage: Rscript bdgraph.R FILE P PRIOR STEPS SEED
# Replaces the rows in FILE by BDgraph's edge probabilities, and prints the processor's seconds.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[-1])
rows <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = numbers[1], byrow = TRUE)
loadNamespace("BDgraph") |> invisible()
set.seed(numbers[4])
used <- system.time(
  fit <- BDgraph::bdgraph(rows, iter = numbers[3], g.prior = numbers[2], cores = 1, verbose = FALSE)
)
upper <- unclass(BDgraph::plinks(fit, round = 10))
writeBin(as.vector(upper + t(upper)), arguments[1])
cat(used[["user.self"]] + used[["sys.self"]], "\n")
