"""The data of each case, who runs on them, the target, and what it means to agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import lindbayes as lb

MILLION = 1_000_000
EFFECTS = {"x1": 0.5, "x2": -0.3, "x3": 0.2, "x4": 0.0, "x5": 0.1}
WEIBULL = lb.Weibull.freeze(alpha=1.5, beta=10.0)
LINDLEY_GOMPERTZ = lb.LindleyGompertz.freeze(alpha=0.2, lam=0.15, theta=8.3)


def censored(n, distribution=WEIBULL):
    """Draw lifetimes, of which independent censoring hides 30% on average."""
    life, limit = np.random.default_rng(1).standard_exponential((2, n)) * [[1], [7 / 3]]
    return {"time": distribution.isf(np.exp(-np.minimum(life, limit))), "event": life <= limit}


def with_covariates(n, count=5):
    data, rng = censored(n), np.random.default_rng(2)
    for name, effect in list(EFFECTS.items())[:count]:
        data[name] = rng.standard_normal(n)
        data["time"] *= np.exp(effect * data[name])
    return data


def same_fit(ours, theirs, data):
    """Ask for the same estimates to a twentieth of a standard error, and a maximum as high."""
    gaps = np.subtract(ours["params"], theirs["params"]) / ours["se"]
    return (
        np.abs(gaps).max() < 0.05
        and np.allclose(theirs.get("se", ours["se"]), ours["se"], rtol=0.005, atol=0)
        and -1e-5 < ours["loglik"] - theirs.get("loglik", ours["loglik"]) < 0.01
    )


def same_test(ours, theirs, data):
    """Ask for the same statistic, and p-values within four Monte Carlo errors of each other."""
    error = np.sqrt(2 * ours["p"] * (1 - ours["p"]) / 999)
    same = np.isclose(ours["statistic"], theirs["statistic"], rtol=1e-3)
    return same and abs(ours["p"] - theirs["p"]) < 4 * error


def lindley_gompertz_loglik(params, time, event):
    """Sum the published density and CDF, with none of the library's code."""
    alpha, lam, theta = params
    cumhazard = lam / alpha * np.expm1(alpha * time)
    log_g = np.log(-np.expm1(-cumhazard))
    log_density = np.log(theta**2 / (1 + theta) * lam * (1 - log_g)) + alpha * time - cumhazard
    cdf = np.exp(theta * log_g) * (1 - theta / (1 + theta) * log_g)
    return np.where(event, log_density + (theta - 1) * log_g, np.log1p(-cdf)).sum()


def true_maxima(ours, weibull, data):
    """Two families cannot agree, so check each log-likelihood against a plain sum of its own."""
    (shape, scale), time, event = weibull["params"], data["time"], data["event"]
    law = stats.weibull_min(shape, scale=scale)
    plain = law.logpdf(time[event]).sum() + law.logsf(time[~event]).sum()
    moves = 0.02 * np.diag(ours["se"])
    here, *near = (
        lindley_gompertz_loglik(np.add(ours["params"], move), time, event)
        for move in (0, *moves, *-moves)
    )
    return max(abs(plain - weibull["loglik"]), abs(here - ours["loglik"])) < 1e-5 and here > max(
        near
    )


def same_effects(ours, theirs, data):
    """Two forms of one family share only their coefficients, which follow three scalars."""
    ours, theirs = (
        answer | {"params": answer["params"][3:], "se": answer["se"][3:]}
        for answer in (ours, theirs)
    )
    return same_fit(ours, theirs, data)


def true_regression_maximum(ours, theirs, data):
    """Check a lindley_gompertz regression against a plain sum, since no peer fits that family."""
    covariates, event = np.column_stack([data[name] for name in EFFECTS]), data["event"]

    def loglik(params):
        shift = covariates @ params[3:]
        residuals = data["time"] * np.exp(-shift)
        return lindley_gompertz_loglik(params[:3], residuals, event) - shift[event].sum()

    moves = 0.02 * np.diag(ours["se"])
    here, *near = (loglik(np.add(ours["params"], move)) for move in (0, *moves, *-moves))
    return abs(here - ours["loglik"]) < 1e-5 and here > max(near)


class Race(NamedTuple):
    """Our function against rivals. The fastest rival's time over ours must reach `target`."""

    title: str
    data: Callable[[], dict]
    ours: str
    rivals: list[str]
    target: float
    agree: Callable[[dict, dict, dict], bool]


_FITTERS = ["peers.surpyval", "peers.lifelines", "peers.reliability", "peers.scipy"]
RACES = {
    "small": Race(
        "Weibull MLE with standard errors, n = 100",
        lambda: censored(100), "ours.weibull", _FITTERS, 4, same_fit,
    ),
    "large": Race(
        "The same, n = 1,000,000",
        lambda: censored(MILLION), "ours.weibull", _FITTERS, 5, same_fit,
    ),
    "aft": Race(
        "Weibull AFT, 5 covariates, n = 1,000,000",
        lambda: with_covariates(MILLION), "ours.aft", ["peers.lifelines_aft"], 5, same_fit,
    ),
    "gof": Race(
        "Bootstrap goodness of fit, n = 100, 999 refits",
        lambda: {"time": WEIBULL.rvs(100, 1)}, "ours.gof", ["peers.scipy_gof"], 10, same_test,
    ),
    "lindley": Race(
        "lindley_gompertz MLE, n = 1,000,000",
        lambda: censored(MILLION, LINDLEY_GOMPERTZ), "ours.lindley_gompertz", ["ours.weibull"],
        1 / 5, true_maxima,
    ),
    "r_small": Race(
        "Weibull, n = 100", lambda: censored(100), "ours.weibull", ["R.survreg"], 1, same_fit,
    ),
    "r_aft_100": Race(
        "Weibull AFT, 3 covariates, n = 100",
        lambda: with_covariates(100, 3), "ours.aft", ["R.survreg"], 1, same_fit,
    ),
    "r_aft_1000": Race(
        "Weibull AFT, 5 covariates, n = 1,000",
        lambda: with_covariates(1000), "ours.aft", ["R.survreg"], 1, same_fit,
    ),
    "r_gamma": Race(
        "generalized_gamma AFT on the same data",
        lambda: with_covariates(1000), "ours.gamma_aft", ["R.flexsurv"], 2, same_effects,
    ),
    "r_prentice": Race(
        "The same in Prentice's form",
        lambda: with_covariates(1000), "ours.prentice_aft", ["R.flexsurv"], 2, same_fit,
    ),
    "r_lindley": Race(
        "lindley_gompertz AFT, against flexsurv's generalized gamma",
        lambda: with_covariates(1000), "ours.lindley_gompertz_aft", ["R.flexsurv"], 2,
        true_regression_maximum,
    ),
}  # fmt: skip

SHARED_MODELS = {
    "exponential": "Exponential_1P",
    "weibull": "Weibull_2P",
    "gamma": "Gamma_2P",
    "log_normal": "Lognormal_2P",
    "log_logistic": "Loglogistic_2P",
}
"""The families that `lindbayes compare` and reliability's Fit_Everything both fit."""

SIZES = (100_000, MILLION, 10 * MILLION)
MOST_MEGABYTES = 3000
SCALING = {
    "Weibull": ("ours.weibull", censored, [1.5, 10.0]),
    "lindley_gompertz": (
        "ours.lindley_gompertz", lambda n: censored(n, LINDLEY_GOMPERTZ), [0.2, 0.15, 8.3],
    ),
    "Weibull AFT, 5 covariates": ("ours.aft", with_covariates, [1.5, 10.0, *EFFECTS.values()]),
}  # fmt: skip
"""By title: our function, the data of any size, and the parameters they were drawn from."""
