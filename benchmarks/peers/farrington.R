# The counts that Farrington's improved method (Noufaily et al., 2012) expects.
# Arguments: the folder of inputs, periods a year, periods to score.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
yearly <- as.integer(arguments[2])
scored <- as.integer(arguments[3])
cases <- unname(as.matrix(read.csv(file.path(folder, "cases.csv"), header = FALSE)))
window <- if (yearly > 12) 3 else 1
first <- nrow(cases) - scored + 1

one_area <- function(counts) {
  control <- list(
    range = first:length(counts), b = min(5, (first - window - 1) %/% yearly), w = window,
    noPeriods = if (yearly > 12) 10 else 4, pastWeeksNotIncluded = yearly %/% 2, pThresholdTrend = 1,
    thresholdMethod = "nbPlugin", limit54 = c(0, 4), glmWarnings = FALSE
  )
  found <- suppressWarnings(farringtonFlexible(sts(counts, frequency = yearly), control))@control
  data.frame(mean = as.vector(found$expected), dispersion = as.vector(found$phiVector))
}
write.csv(do.call(rbind, apply(cases, 2, one_area)), file.path(folder, "answer.csv"), row.names = FALSE)
