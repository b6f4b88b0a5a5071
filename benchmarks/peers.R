# Time one of R's fits as measure.py times ours, and print the same JSON.
# Usage: Rscript peers.R FUNCTION DATA.csv

suppressPackageStartupMessages(library(survival))

SECONDS <- 2
LEAST_BATCHES <- 2
BATCH_SECONDS <- 0.1

model_of <- function(columns) {
  covariates <- setdiff(names(columns), c("time", "event"))
  reformulate(if (length(covariates)) covariates else "1", quote(Surv(time, event)))
}

# Answers are in lindbayes's order: shape, scale, then any coefficients.
by_survreg <- function(model, columns) {
  fit <- survreg(model, as.data.frame(columns), dist = "weibull")
  errors <- sqrt(diag(vcov(fit)))
  last <- length(errors)
  scalars <- c(1 / fit$scale, exp(coef(fit)[1]))
  list(
    params = c(scalars, coef(fit)[-1]),
    se = c(scalars * errors[c(last, 1)], errors[-c(1, last)]),
    loglik = fit$loglik[2]
  )
}

# In Prentice's form: mu, sigma, Q, then the coefficients.
by_flexsurv <- function(model, columns) {
  fit <- flexsurv::flexsurvreg(model, data = as.data.frame(columns), dist = "gengamma")
  list(params = fit$res[, "est"], se = fit$res[, "se"], loglik = fit$loglik)
}

time_batch <- function(call, size) {
  wall <- Sys.time()
  cpu <- system.time(for (i in seq_len(size)) call(), gcFirst = FALSE)
  c(wall = as.numeric(Sys.time() - wall, units = "secs"), cpu = cpu[[1]] + cpu[[2]]) / size
}

arguments <- commandArgs(trailingOnly = TRUE)
fitter <- get(paste0("by_", arguments[1]))
columns <- as.list(read.csv(arguments[2]))
model <- model_of(columns)
call <- function() fitter(model, columns)

answer <- call()
invisible(call())  # R compiles a function on its second call
size <- ceiling(BATCH_SECONDS / time_batch(call, 1)[["wall"]])
times <- NULL
while (NROW(times) < LEAST_BATCHES || size * sum(times[, "wall"]) < SECONDS) {
  times <- rbind(times, time_batch(call, size))
}

numbers <- function(x) paste(sprintf("%.17g", x), collapse = ", ")
cat(sprintf(
  '{"wall": %s, "cpu": %s, "answer": {"params": [%s], "se": [%s], "loglik": %s}}\n',
  numbers(median(times[, "wall"])), numbers(median(times[, "cpu"])),
  numbers(answer$params), numbers(answer$se), numbers(answer$loglik)
))
