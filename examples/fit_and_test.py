"""Fit a family, put intervals on it, and test it: ./run python examples/fit_and_test.py"""

import pandas as pd

import lindbayes as lb

data = lb.datasets.load("conductors")
fit = lb.fit(data, "lindley_gompertz")
print(fit, end="\n\n")

# The papers' Wald intervals reach below 0 here. The others cannot.
intervals = {method: fit.confint(method) for method in ("wald", "log", "profile")}
print(pd.concat(intervals, axis=1).round(3), end="\n\n")

# Report p_bootstrap: p_known ignores that the parameters were fitted to these data.
print(fit.gof(n_boot=199, seed=1).round(3), end="\n\n")

# Is the growth rate needed? Without it the family is lindley_exponential.
print(lb.lr_test(lb.fit(data, "lindley_exponential"), fit), end="\n\n")

# On other data the same family has no interior maximum, and the fit says so.
print(lb.fit(lb.datasets.load("relief_times"), "lindley_gompertz"))
