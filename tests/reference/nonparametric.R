# Writes nonparametric.csv: curves and log-rank tests by R's survival package.
# Run it in this folder: Rscript nonparametric.R
library(survival)
lung <- transform(read.csv("data/lung.csv"), count = 1 + seq_along(time) %% 3)
repeated <- lung[rep(seq_len(nrow(lung)), lung$count), ]
channing <- subset(read.csv("data/channing.csv"), exit > entry & entry > 800)
mgus2 <- read.csv("data/mgus2.csv")
mgus2$state <- factor(mgus2$cause, c("censored", "death", "progression"))

read_at <- function(formula, data, at) summary(survfit(formula, data, conf.type = "log-log"), times = at)
curve <- function(...) with(read_at(...), list(
  time = time, at_risk = n.risk, events = n.event, survival = surv, se = std.err, lower = lower, upper = upper))
test <- function(...) with(survdiff(...), list(
  statistic = chisq, observed = rowSums(as.matrix(obs)), expected = rowSums(as.matrix(exp))))

cases <- list(
  by_sex = curve(Surv(time, event) ~ sex, lung, c(11, 180, 365, 730)),
  weights = curve(Surv(time, event) ~ 1, repeated, c(11, 180, 365, 730)),
  entry = curve(Surv(entry, exit, event) ~ 1, channing, c(930, 1000, 1100)),
  causes = with(read_at(Surv(time, state) ~ 1, mgus2, c(2, 60, 120, 240, 373)), list(
    time = rep(time, 2), at_risk = rep(n.risk[, 1], 2), events = c(n.event[, -1]),
    incidence = c(pstate[, -1]), se = c(std.err[, -1]), lower = c(lower[, -1]), upper = c(upper[, -1]))),
  test_sex = test(Surv(time, event) ~ sex, lung),
  test_ecog = test(Surv(time, event) ~ ph_ecog, lung),
  test_rho = test(Surv(time, event) ~ sex, lung, rho = 1),
  test_strata = test(Surv(time, event) ~ sex + strata(inst), lung, rho = 0.5),
  test_weights = test(Surv(time, event) ~ sex, repeated),
  test_cause = test(Surv(time, cause == "progression") ~ male, mgus2),
  # survdiff takes no entry times. The score test of the exact partial likelihood is the same test.
  test_entry = list(statistic = coxph(Surv(entry, exit, event) ~ sex, channing, ties = "exact")$score))
rows <- lapply(names(cases), function(case) data.frame(case, column = names(cases[[case]]),
  values = sapply(cases[[case]], function(v) paste(signif(v, 12), collapse = " "))))
write.csv(do.call(rbind, rows), "nonparametric.csv", row.names = FALSE, quote = FALSE)
