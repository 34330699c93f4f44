# Usage: Rscript peer.R PACKAGE FILE P PENALTY
# Replaces the matrix in FILE by its precision, and prints the seconds and the peak megabytes.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
p <- as.integer(arguments[3])
penalty <- as.numeric(arguments[4])
if (!requireNamespace(package, quietly = TRUE)) quit(status = 3)
S <- matrix(readBin(arguments[2], "double", p * p), p)

fit <- switch(package,
  glasso = function(S) glasso::glasso(S, penalty, penalize.diagonal = FALSE)$wi,
  huge = function(S) huge::huge.glasso(S, lambda = penalty, verbose = FALSE)$icov[[1]]
)
megabytes <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("[^0-9]", "", line)) / 1024
}

invisible(fit(diag(6) + 0.5))
invisible(gc())
before <- megabytes("VmRSS")
seconds <- system.time(precision <- fit(S))[["elapsed"]]
rise <- megabytes("VmHWM") - before
if (seconds < 0.5) seconds <- min(seconds, replicate(2, system.time(fit(S))[["elapsed"]]))
writeBin(as.vector(as.matrix(precision)), arguments[2])
cat(seconds, rise, "\n")
