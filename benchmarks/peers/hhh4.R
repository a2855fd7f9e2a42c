# Rolling one-step forecasts by hhh4. Arguments: the folder of inputs, the model, periods a year, periods to score.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
model <- arguments[2]
yearly <- as.integer(arguments[3])
scored <- as.integer(arguments[4])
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
level <- if (model == "fixed") "1" else "-1 + ri()"
pairs <- if (model == "random") 1 else 2
trend <- sprintf("I(t / %d)", nrow(cases))
control <- list(
  end = list(f = part(level, pairs, trend, weather), offset = population(series)),
  ar = list(f = part(level, pairs, weather)),
  ne = list(f = part(level, pairs, "log(share)"), weights = W_powerlaw(maxlag = max(steps), log = TRUE)),
  family = "NegBin1", data = data, subset = 2:(nrow(cases) - scored)
)

started <- Sys.time()
forecasts <- oneStepAhead(hhh4(series, control), tp = c(nrow(cases) - scored, nrow(cases) - 1), verbose = FALSE)
seconds <- as.numeric(Sys.time() - started, units = "secs")
write.csv(
  data.frame(
    mean = as.vector(t(forecasts$pred)),
    size = rep(exp(forecasts$psi[, 1]), each = ncol(cases)),
    seconds = seconds
  ),
  file.path(folder, "answer.csv"), row.names = FALSE
)
