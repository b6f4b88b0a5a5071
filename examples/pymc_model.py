"""Use a family inside a PyMC model of your own: here, a life test stopped at 8 hours."""

import arviz as az
import numpy as np
import pymc as pm

import lindbayes as lb

STOP = 8.0
hours = lb.datasets.load("conductors").left
data = lb.Lifetimes(np.minimum(hours, STOP), event=hours < STOP)

with pm.Model():
    b = pm.LogNormal("b", np.log(3), 0.7)
    median = pm.LogNormal("median", np.log(7), 1)
    lb.Survival("hours", lb.PowerLindley.dist(b=b, median=median), observed=data, dims="unit")
    idata = pm.sample(cores=1, chains=4, random_seed=1, progressbar=False)

print(az.summary(idata))

draws = az.extract(idata)
survival = lb.PowerLindley.freeze(b=draws["b"], median=draws["median"]).sf(10.0)
print("P(life > 10 h), median and 95% interval:", np.quantile(survival, [0.5, 0.025, 0.975]))
