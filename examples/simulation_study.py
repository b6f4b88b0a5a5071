"""How do three estimators of the power Lindley distribution do, with and without censoring?"""

import argparse

import lindbayes as lb

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=200, help="samples for each row of the table")
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes; -1 for all cores")
    parser.add_argument("--plot", help="a file to draw the study in, such as study.png")
    options = parser.parse_args()

    table = lb.study(
        "power_lindley",
        {"b": 1.5, "theta": 0.5},
        sizes=[20, 50, 200],
        methods=["mle", "lse", "mps"],
        censoring=[0.0, 0.3],
        reps=options.reps,
        seed=1,
        n_jobs=options.jobs,
    )
    columns = ["bias", "bias_se", "rmse", "coverage", "coverage_se", "boundary", "failed"]
    rows = ["parameter", "censoring", "n", "method"]
    print(table.set_index(rows)[columns].sort_index().round(3).to_string())
    if options.plot:
        table.plot()[0, 0].figure.savefig(options.plot)
