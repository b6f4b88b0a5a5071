"""Sample every family on the six complete data sets with the defaults, and judge the diagnostics.

Usage: python benchmarks/sweep.py [--seed N] [FAMILY ...]
"""

import argparse

import pandas as pd

import lindbayes as lb

DATA = ("conductors", "carbon_fibres", "relief_times", "glass_fibres", "bladder", "aarset")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=lb.list_families())
    parser.add_argument("--seed", type=int, default=1)
    arguments, runs = parser.parse_args(), []
    line = (
        "R-hat {r_hat:.3f}  ESS {ess_bulk:4.0f}  divergences {divergences}  attempts {attempts}  "
        "components {components}"
    )
    for family in arguments.families:
        for name in DATA:
            post = lb.sample(lb.datasets.load(name), family, seed=arguments.seed, progress=False)
            runs.append(post.diagnostics)
            print(f"{family:42} {name:14}", line.format(**runs[-1]), flush=True)
    table = pd.DataFrame(runs)
    clean = table["divergences"] == 0
    divergent = (table["divergences"] / (table["chains"] * table["draws"])).max()
    print(
        f"{len(table)} runs: largest R-hat {table['r_hat'].max():.4f}, least bulk ESS "
        f"{table['ess_bulk'].min():.0f}, {clean.sum()} without a divergence, at most "
        f"{divergent:.2%} divergent draws, {(table['attempts'] > 1).sum()} sampled again"
    )
    mixed = (table["r_hat"] <= 1.01) & (table["ess_bulk"] >= 400)
    if not (mixed.all() and clean.mean() >= 0.95 and divergent < 0.01):
        raise SystemExit("The sweep failed.")


if __name__ == "__main__":
    main()
