# Rolling one-step forecasts by hhh4.
# Arguments: the folder of inputs, the model, periods a year, periods to score, and periods from refit to refit.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
model <- arguments[2]
yearly <- as.integer(arguments[3])
scored <- as.integer(arguments[4])
every <- as.integer(arguments[5])
read <- function(name) unname(as.matrix(read.csv(file.path(folder, name), header = FALSE)))

cases <- read("cases.csv")
people <- read("people.csv")
colnames(cases) <- colnames(people) <- paste0("area", seq_len(ncol(cases)))
steps <- read("steps.csv")
series <- sts(cases, frequency = yearly, population = people / sum(people[1, ]), neighbourhood = steps)
data <- list(t = seq_len(nrow(cases)) - 1, share = people / mean(people))
weather <- sub("\\.csv$", "", list.files(folder, pattern = "^covariate"))
for (name in weather) data[[name]] <- read(paste0(name, ".csv"))

part <- function(level, pairs, ...) {
  terms <- as.formula(paste("~", paste(c(level, ...), collapse = " + ")))
  if (pairs > 0) addSeason2formula(terms, S = pairs, period = yearly) else terms
}
random <- "-1 + ri()"
trend <- sprintf("I(t / %d)", nrow(cases))
# The endemic part, the area's own last count, its neighbours' last counts, and the family.
parts <- switch(model,
  seasons = list(part("1", 1, trend), part("1", 1), part("1", 1, "log(share)"), "NegBin1"),
  random = list(part(random, 1, trend), part(random, 1), part(random, 1, "log(share)"), "NegBin1"),
  harmonics = list(part(random, 3, trend), part(random, 1), part(random, 1, "log(share)"), "NegBin1"),
  dispersions = list(part(random, 1), part(random, 2), part(random, 1, "log(share)"), "NegBinM"),
  weather = list(part(random, 1), part(random, 2, weather), part(random, 1, "log(share)"), "NegBin1")
)
first <- nrow(cases) - scored
control <- list(
  end = list(f = parts[[1]], offset = population(series)),
  ar = list(f = parts[[2]]),
  ne = list(f = parts[[3]], weights = W_powerlaw(maxlag = max(steps), log = TRUE)),
  family = parts[[4]], data = data, subset = 2:first
)

started <- Sys.time()
fit <- hhh4(series, control)
stopifnot(fit$convergence)
answers <- list()
for (known in seq(first, nrow(cases) - 1, by = every)) {
  # A refit that fails would end the package's own rolling forecasts. Here the last good fit goes on.
  refit <- if (known > first) try(suppressWarnings(update(fit, subset.upper = known)), silent = TRUE)
  if (inherits(refit, "hhh4") && refit$convergence) fit <- refit
  ahead <- oneStepAhead(fit, tp = c(known, min(known + every, nrow(cases)) - 1), type = "final")
  sizes <- matrix(exp(ahead$psi), nrow(ahead$pred), ncol(cases))
  answers[[length(answers) + 1]] <- data.frame(mean = as.vector(t(ahead$pred)), size = as.vector(t(sizes)))
}
seconds <- as.numeric(Sys.time() - started, units = "secs")
write.csv(cbind(do.call(rbind, answers), seconds), file.path(folder, "answer.csv"), row.names = FALSE)
