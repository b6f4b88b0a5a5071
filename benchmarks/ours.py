"""lindbayes's side: each function is a user's whole call, from plain arrays to standard errors."""

import pandas as pd

import lindbayes as lb


def _answer(fit):
    return {"params": fit.params, "se": fit.se, "loglik": fit.loglik}


def weibull(time, event):
    return _answer(lb.fit(lb.Lifetimes(time, event), "weibull"))


def lindley_gompertz(time, event):
    return _answer(lb.fit(lb.Lifetimes(time, event), "lindley_gompertz"))


def aft(time, event, **covariates):
    data = lb.Lifetimes(time, event, covariates=pd.DataFrame(covariates))
    return _answer(lb.fit(data, "weibull", formula=" + ".join(covariates)))


def gof(time):
    tests = lb.fit(time, "weibull").gof(n_boot=999, seed=1)
    return {"statistic": tests.loc["ad", "statistic"], "p": tests.loc["ad", "p_bootstrap"]}
