"""Use a family inside a PyMC model of your own: here, a life test stopped at 8 hours."""

import arviz as az
import numpy as np
import pymc as pm

import lindbayes as lb

STOP = 8.0
hours = np.minimum(lb.datasets.load("conductors").left, STOP)

with pm.Model(coords={"unit": range(len(hours))}):
    b = pm.LogNormal("b", np.log(3), 0.7)
    # theta depends strongly on b. This scale, near a typical lifetime, does not.
    scale = pm.LogNormal("scale", np.log(7), 1)
    theta = pm.Deterministic("theta", scale**-b)
    life = lb.PowerLindley.dist(b=b, theta=theta)
    pm.Censored("hours", life, lower=None, upper=STOP, observed=hours, dims="unit")
    idata = pm.sample(500, tune=500, chains=4, cores=1, random_seed=1, progressbar=False)

print(az.summary(idata, var_names=["b", "scale"]))

draws = az.extract(idata, var_names=["b", "theta"])
survival = lb.PowerLindley.freeze(b=draws["b"], theta=draws["theta"]).sf(10.0)
print("P(life > 10 h), median and 95% interval:", np.quantile(survival, [0.5, 0.025, 0.975]))
