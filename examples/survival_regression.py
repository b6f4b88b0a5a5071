"""Regression on censored lifetimes: time ratios, a random intercept, predictions and a check."""

import pandas as pd

import lindbayes as lb

kidney = lb.datasets.load("kidney")

plain = lb.fit(kidney, "weibull", formula="age + C(sex)")
grouped = lb.fit(kidney, "weibull", formula="age + C(sex) + (1|id)")
print(grouped)
print(f"\nAIC without the patients' effects {plain.aic:.1f}, with them {grouped.aic:.1f}")

patients = pd.DataFrame({"age": 45, "sex": [1, 2]}, index=["man", "woman"])
print("\nThe share of catheters still free of infection, over all such patients:")
print(grouped.predict("survival", at=[30, 180], newdata=patients).round(3))

print("\nThe median further days to infection of a new patient, after 30 without one:")
print(grouped.predict("quantile", at=0.5, newdata=patients, given=30, group="new").round(1))

check = grouped.predictive_check(seed=1)
inside = check.observed.between(check.lower, check.upper)
print(f"\nKaplan-Meier is within the replicates' band at {inside.sum()} of {len(inside)} times.")
