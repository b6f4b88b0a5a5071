# Simulates data/hierarchy.csv, and writes lme4's fits of its log times to lme4.json.
# Run it from this folder.
library(lme4)
set.seed(14)
n <- 300
rows <- data.frame(a = sample(20, n, TRUE), b = sample(9, n, TRUE), c = sample(3, n, TRUE),
                   x = round(rnorm(n), 2), z = round(runif(n, 20, 70)))
own <- matrix(rnorm(60), 20) %*% chol(matrix(c(.5, .15, .1, .15, .2, .03, .1, .03, .15), 3))
logs <- with(rows, 2 + 0.4 * x + own[a, 1] + own[a, 2] * x + own[a, 3] * (z - 45) / 15 +
               rnorm(9, 0, 0.5)[b] + rnorm(60, 0, 0.5)[3 * (a - 1) + c] + rnorm(n, 0, 0.4))
rows <- cbind(time = signif(exp(logs), 5), event = 1, rows)
write.csv(rows, "data/hierarchy.csv", row.names = FALSE, quote = FALSE)

listed <- function(x) sprintf("[%s]", paste(sprintf("%.10g", x), collapse = ", "))
case <- function(terms) {
  tight <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE)
  fit <- lmer(as.formula(paste("log(time) ~", terms)), rows, REML = FALSE, control = tight)
  parts <- as.data.frame(VarCorr(fit))
  effects <- as.data.frame(ranef(fit))
  sprintf(paste0('"%s": {"loglik": %.10f, "fixed": %s, "se": %s, "sds": %s, "correlations": %s, ',
                 '"modes": %s, "mode_sds": %s}'),
          terms, logLik(fit) - sum(log(rows$time)), listed(fixef(fit)),
          listed(sqrt(diag(vcov(fit)))), listed(sort(parts$sdcor[is.na(parts$var2)])),
          listed(parts$sdcor[!is.na(parts$var2)]), listed(sort(effects$condval)),
          listed(effects$condsd[order(effects$condval)]))
}
models <- c("x + (1|a) + (1|b)", "x + (1|a/c)", "x + (1 + x|a)", "x + (1 + x||a)",
            "x + z + (1 + x + z|a)", "x + (1 + x|a) + (1|a:c) + (1|b)")
writeLines(c("{", paste(sapply(models, case), collapse = ",\n"), "}"), "lme4.json")
