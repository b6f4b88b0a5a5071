"""Run the slow search on the hard data sets, for the families that have no record yet.

Usage: python tools/record_optima.py. The records do not depend on the library, so the sweep in
tests/optimise/test_global_optimum.py reuses them. Delete the file to make them all again.
"""

# ruff: noqa: E402
import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/optimise")]

import hard_data
import more_laws
import slow_search


def main() -> None:
    """Fill in the table of records, and save it after each data set."""
    laws, path = slow_search.LAWS | more_laws.LAWS, hard_data.RECORDS
    records = pd.read_csv(path, index_col="data") if path.exists() else pd.DataFrame()
    records = records.reindex(index=hard_data.SWEEP, columns=list(laws)).rename_axis("data")
    for name in hard_data.SWEEP:
        data = hard_data.case(name)
        for family in records.columns[np.isnan(records.loc[name])]:
            problem = slow_search.Problem(data, family, laws)
            with np.errstate(all="ignore"):
                records.loc[name, family] = problem.loglik(slow_search.evolve(problem)).round(4)
        records.to_csv(path)
        print(name, flush=True)


if __name__ == "__main__":
    main()
