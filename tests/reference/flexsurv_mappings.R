# Writes flexsurv_mappings.csv (flexsurv 2.3.2). Run it in the project's top folder.
library(flexsurv)
trial <- read.csv("docs/data/veteran.csv")
trial$x <- (trial$karnofsky - 60) / 10
times <- c(0.3, 1.1, 4)
laws <- list(
  exp = c(rate = 0.7), weibull = c(shape = 1.7, scale = 2.3), weibullPH = c(shape = 1.7, scale = 0.4),
  gamma = c(shape = 1.7, rate = 0.6), lnorm = c(meanlog = 0.4, sdlog = 0.8),
  llogis = c(shape = 1.7, scale = 2.3), gompertz = c(shape = 0.3, rate = 0.2),
  gengamma = c(mu = 0.4, sigma = 0.8, Q = -0.6), gengamma.orig = c(shape = 1.7, scale = 2.3, k = 0.6),
  genf = c(mu = 0.4, sigma = 0.8, Q = -0.6, P = 1.3)
)
rows <- function(model, kind, name, value) data.frame(model, kind, name, value, row.names = NULL)
found <- NULL
for (dist in names(laws)) {
  values <- laws[[dist]]
  survival <- do.call(paste0("p", dist), c(list(times, lower.tail = FALSE), as.list(values)))
  found <- rbind(found, rows(dist, "parameter", names(values), values), rows(dist, "sf", times, survival))
}
for (dist in setdiff(names(laws), c("gengamma.orig", "genf"))) {
  fit <- flexsurvreg(Surv(days / 100, outcome == "dead") ~ x, data = trial, dist = dist,
                     control = list(reltol = 1e-14))
  found <- rbind(found, rows(dist, "coefficient", "x", coef(fit)[["x"]]))
}
write.csv(found, "tests/reference/flexsurv_mappings.csv", row.names = FALSE, quote = FALSE)
