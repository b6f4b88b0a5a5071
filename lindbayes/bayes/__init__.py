"""Bayesian estimation: the PyMC model, the sampler and the posterior."""
