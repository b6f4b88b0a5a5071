"""Posteriors that cost no sampling, for tests of what is computed from draws."""

import pymc as pm

import lindbayes as lb


def prior_as_posterior(model, draws=8):
    """Give draws of every variable, which is all that `from_idata` reads."""
    idata = pm.sample_prior_predictive(draws, model=model, random_seed=1)
    idata["posterior"] = idata["prior"]
    return idata


def drawn_from_the_prior(*arguments, draws=8, **options):
    model = lb.build_model(*arguments, **options)
    return lb.from_idata(model, prior_as_posterior(model, draws))
