"""Declare a family, then fit, rank and compose it. This one is also built in, as burr_xii."""

import lindbayes as lb
from lindbayes.links import Log1p, Power, Reduction, Scale

# Burr XII has H(x) = k log(1 + (x / scale)^c). The chain reads that from the inside out.
Burr = lb.Family(
    "burr",
    ("c", "k", "scale"),
    (Scale("scale", -1), Power("c"), Log1p(), Scale("k")),
    reductions=[Reduction("log_logistic", {"k": 1}), Reduction("weibull", {"k": float("inf")})],
)

print("mean:", Burr.freeze(c=2, k=3, scale=10).mean())

data = lb.datasets.load("bladder")
print(lb.fit(data, Burr))

rivals = [Burr, lb.compose("transmuted", Burr), "log_logistic", "weibull"]
print(lb.compare(data, rivals)[["loglik", "aic", "status"]])
