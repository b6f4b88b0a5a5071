"""Fit the laws of mortality to a life table: ./run python examples/life_table.py

The table has the deaths at each age among 100,000 women, at the United States' rates of 2000 (from
survexp.us in R's survival package). Its last row is those who reach 100.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import lindbayes as lb

table = pd.read_csv(Path(__file__).with_name("us_females_2000.csv"))


def lives_from(age):
    """A death at age x lies between x and x + 1. The last age is open, and so is censored."""
    rows = table[table["age"] >= age]
    end = np.where(rows["age"] < table["age"].max(), rows["age"] + 1, np.inf)
    return lb.Lifetimes.from_intervals(rows["age"], end, entry=age, weights=rows["deaths"])


# 100,000 is the table's radix and no sample's size. So the ranking holds, but the size of its
# gaps, and any interval, would need the real numbers of deaths.
for age in (30, 0):
    ranking = lb.compare(lives_from(age), "mortality")
    print(f"From age {age}:", ranking[["k", "delta", "status"]].round(1), sep="\n", end="\n\n")

# Only Siler's law has a term for the deaths of infants.
fit = lb.fit(lives_from(0), "siler")
print(fit.params.to_string(float_format="{:.4g}".format), end="\n\n")

ages, law = np.array([0, 10, 20, 40, 60, 80, 95]), fit.distribution
alive = table["deaths"][::-1].cumsum()
print("Deaths within a year, per 1000 alive:")
rates = {"table": table["deaths"][ages] / alive[ages], "siler": 1 - law.sf(ages + 1) / law.sf(ages)}
print((1000 * pd.DataFrame(rates)).rename_axis("age").round(2), end="\n\n")
print(f"Life expectancy: {law.mean():.1f} at birth, and {law.mean_residual_life(65):.1f} at 65.")
