"""The peers' side. Answers are in lindbayes's order: shape, scale, then any coefficients.

Run as a script on a CSV file, it is the process that `lindbayes compare` is set against.
"""

import json
import sys

import numpy as np

_QUIET = {"print_results": False, "show_probability_plot": False}


def surpyval(time, event):
    from surpyval import Weibull

    fit = Weibull.fit(time, c=(~event).astype(int))
    errors = fit.standard_errors()
    return {"params": fit.params[::-1], "se": errors[::-1], "loglik": fit.log_likelihood}


def lifelines(time, event):
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(time, event)
    errors = np.sqrt(np.diag(fit.variance_matrix_))
    return {"params": [fit.rho_, fit.lambda_], "se": errors[::-1], "loglik": fit.log_likelihood_}


def reliability(time, event):
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(failures=time[event], right_censored=time[~event], **_QUIET)
    errors = [fit.beta_SE, fit.alpha_SE]
    return {"params": [fit.beta, fit.alpha], "se": errors, "loglik": fit.loglik}


def scipy(time, event):
    """SciPy gives no standard errors, so it does less than the others."""
    from scipy import stats

    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~event), floc=0)
    return {"params": [shape, scale]}


def lifelines_aft(time, event, **covariates):
    import pandas as pd
    from lifelines import WeibullAFTFitter

    frame = pd.DataFrame({"time": time, "event": event, **covariates})
    fit = WeibullAFTFitter().fit(frame, "time", "event")
    order = [("rho_", "Intercept"), *(("lambda_", name) for name in ("Intercept", *covariates))]
    params, errors = (np.array(column[order]) for column in (fit.params_, fit.standard_errors_))
    params[:2] = np.exp(params[:2])
    errors[:2] *= params[:2]
    return {"params": params, "se": errors, "loglik": fit.log_likelihood_}


def scipy_gof(time):
    from scipy import stats

    test = stats.goodness_of_fit(
        stats.weibull_min, time, known_params={"loc": 0}, statistic="ad", n_mc_samples=999, rng=1
    )
    return {"statistic": test.statistic, "p": test.pvalue}


def fit_everything(path):
    from reliability.Fitters import Fit_Everything

    fits = Fit_Everything(
        failures=np.loadtxt(path),
        show_histogram_plot=False,
        show_PP_plot=False,
        show_best_distribution_probability_plot=False,
        **_QUIET,
    )
    return dict(zip(fits.results["Distribution"], fits.results["Log-likelihood"], strict=True))


if __name__ == "__main__":
    print(json.dumps(fit_everything(sys.argv[1])))
