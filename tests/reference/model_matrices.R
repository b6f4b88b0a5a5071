# Write R's design matrices for tests/formula/test_against_r.py. Run it in this folder:
#   Rscript model_matrices.R
library(splines)
set.seed(1)
d <- expand.grid(f = c("a", "b", "c"), g = c("u", "v"), b = c(FALSE, TRUE), copy = 1:3)[1:3]
d$x <- round(runif(36, 1, 9), 2)
d$z <- round(rnorm(36), 2)
d$k <- sample(0:2, 36, TRUE)
d$e <- runif(36) < 0.5
write.csv(d, "data/formula_rows.csv", row.names = FALSE, quote = FALSE)

formulas <- c(
  # Logic and arithmetic
  "I(k == 1 | z > 0)", "I(k == 1 & z > 0)", "I(x > 3 & x < 7)", "I(x > 7 | k == 0 & z > 0)",
  "I(k == 0 & z > 0 | x > 7)", "I(f == 'a' | g != 'u')", "I(b & x > 5)", "I(x - 5 > z | e)",
  "I(!b)", "I(!k == 1)", "I(!x > 5 & b)", "I(b | !e & z < 0)", "I(!(b | e))", "I(!!b)",
  "I(x * !b)", "I(x + !k - 1)", "I(b == !e)", "I((b | e) * x)", "I(b + e)", "I(-b)",
  "I(-x^2)", "I(2^-z)", "I(2^k^2)", "I(-2^k)", "I(x / 2 * z)", "I(x - z - k)", "I(x^2 / 2)",
  "I(x * -z)", "I(-z > 0)", "log(x + !b)", "I(z<=0|k>=2)",
  # True and False
  "b", "0 + b", "b - 1", "0 + b + e", "0 + x + b", "0 + b + f", "0 + f + b", "x:b", "b:x",
  "x + x:b", "b + x:b", "x * b", "b / x", "b:e", "b * e", "b / e", "0 + b:e", "b:f", "f / b", "b / f",
  "0 + b:f", "0 + b * f", "x:b:e", "x:b:f", "(x + b + f)^2", "0 + I(x > 5)", "z:I(x > 5)",
  "I(x > 5) / f", "z:I(!b)", "z:I(b | e)", "z:I(b)", "z:I(1 * b)",
  # Terms
  "f", "0 + f", "f * g", "f:g", "0 + f:g", "f / g", "g + f:g", "x:f", "x * f", "f / x", "x + x:f",
  "0 + x:f", "0 + x + x:f", "f * g * b", "f * g * b - f:g:b", "(f + g):x", "(f + g) / x", "f / g / x",
  "f / (x + z)", "f * g / x", "(x + z + k)^3", "(x + f + g)^2 - x:g", "x:z:f", "-1 + f + g",
  "x * f - f", "f + g:b", "f:g + f:b", "0 + f + 1", "x + z:k * f",
  # Bases
  "poly(x, 3)", "poly(x, 2):f", "poly(x, 2) * b", "0 + poly(x, 2)", "bs(x)", "bs(x, df=5)",
  "bs(x, df=4, degree=1)", "bs(x):f", "bs(x, df=4):g", "f:bs(x)", "bs(x, df=4) * g", "f / bs(x)",
  "bs(x) + bs(x):g", "bs(x):b", "bs(x):z", "z + bs(x):z", "0 + bs(x, df=4)", "0 + f + bs(x)",
  "0 + bs(x):g", "g + bs(x):f", "bs(x):bs(z)", "bs(x) * bs(z)", "bs(x, knots=c(4, 6), degree=2):g",
  "0 + bs(x, df=5, intercept=TRUE)", "ns(x, knots=c(4, 6))", "g * ns(x, knots=c(5))"
)
entry <- function(formula) {
  m <- model.matrix(as.formula(paste("~", formula)), d)
  columns <- apply(signif(m, 10), 2, function(v) paste0("[", paste(v, collapse = ","), "]"))
  sprintf('"%s": [%s]', formula, paste(columns, collapse = ","))
}
writeLines(c("{", paste(sapply(formulas, entry), collapse = ",\n"), "}"), "model_matrices.json")
