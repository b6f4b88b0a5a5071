"""lindbayes's side: each function is a user's whole call, from plain arrays to standard errors."""

from functools import partial

import lindbayes as lb


def _answer(fit):
    return {"params": fit.params, "se": fit.se, "loglik": fit.loglik}


def weibull(time, event):
    return _answer(lb.fit(lb.Lifetimes(time, event), "weibull"))


def lindley_gompertz(time, event):
    return _answer(lb.fit(lb.Lifetimes(time, event), "lindley_gompertz"))


def _regression(family, time, event, **covariates):
    data = lb.Lifetimes(time, event, covariates=covariates)
    return _answer(lb.fit(data, family, formula=" + ".join(covariates)))


aft = partial(_regression, "weibull")
gamma_aft = partial(_regression, "generalized_gamma")
prentice_aft = partial(_regression, "prentice_generalized_gamma")
lindley_gompertz_aft = partial(_regression, "lindley_gompertz")


def gof(time):
    tests = lb.fit(time, "weibull").gof(n_boot=999, seed=1)
    return {"statistic": tests.loc["ad", "statistic"], "p": tests.loc["ad", "p_bootstrap"]}
