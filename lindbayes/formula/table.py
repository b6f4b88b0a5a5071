"""A table of covariates from which each column is taken only once."""

import pandas as pd


class Table:
    """A view of a DataFrame that keeps the columns it has given.

    pandas builds a new Series for every look-up, which takes much of the time of a small fit.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame, self.columns = frame, frame.columns
        self._taken: dict[str, pd.Series] = {}

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._taken:
            self._taken[name] = self._frame[name]
        return self._taken[name]


type Frame = pd.DataFrame | Table
