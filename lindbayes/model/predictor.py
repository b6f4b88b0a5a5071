"""The linear predictor of one target, with the coordinates of its coefficients."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Floats
from lindbayes.data.terms import Terms
from lindbayes.errors import DataError

EFFECTS = ("aft", "ph")
_COLLINEAR = 1e-11


def coefficient_variable(target: str) -> str:
    """Name the vector of a target's coefficients."""
    return target if target in EFFECTS else f"{target}_coef"


class Predictor:
    """Columns, centred where an intercept can take the difference, and a whitening of them.

    In whitened coordinates neither a search nor the default prior depends on the covariates'
    units, centring or reference levels. Coefficients kept `apart` are only rescaled, so that
    they can have priors of their own.
    """

    def __init__(
        self,
        target: str,
        terms: Terms,
        weights: Floats,
        *,
        centred: bool,
        scale: float,
        held: Mapping[str, float],
        apart: Collection[str],
    ) -> None:
        self.target, self.terms, self.scale = target, terms, scale
        self.variable = coefficient_variable(target)
        self.all_labels = [f"{self.variable}[{name}]" for name in terms.labels]
        self.labels = [label for label in self.all_labels if label not in held]
        self._free = [label not in held for label in self.all_labels]
        self._held = np.array([held.get(label, 0.0) for label in self.all_labels])
        matrix, offset = self._split(terms.matrix, terms.offset)
        shares = weights / weights.sum()
        self.centre = shares @ matrix if centred else np.zeros(len(self.labels))
        self.offset_centre = float(shares @ offset) if centred and offset is not None else 0.0
        self.matrix = matrix - self.centre
        self.offset = None if offset is None else offset - self.offset_centre
        self.centred = centred
        moments = (self.matrix * shares[:, None]).T @ self.matrix
        sizes = np.sqrt(np.diag(moments))
        self._refuse_collinear(moments, sizes)
        together = np.flatnonzero([label not in apart for label in self.labels])
        block = np.ix_(together, together)
        whitening = np.eye(len(sizes))
        whitening[block] = np.linalg.inv(np.linalg.cholesky((moments / np.outer(sizes, sizes))[block])).T
        self.whitening = scale * whitening / sizes[:, None]
        """Coefficients are this matrix times their coordinates."""

    def columns(self, frame: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """Give the uncentred columns of the estimated coefficients in new rows, and the rest."""
        return self._split(*self.terms.evaluate(frame))

    def _split(self, matrix: Floats, offset: Floats | None) -> tuple[Floats, Floats | None]:
        if all(self._free):
            return matrix, offset
        return matrix[:, self._free], matrix @ self._held + (0.0 if offset is None else offset)

    def _refuse_collinear(self, moments: Floats, sizes: Floats) -> None:
        labels = np.array(self.labels)
        for label in labels[sizes <= 1e-13 * np.abs(self.centre)]:
            raise DataError(
                f"The column of {label} is constant, so it is collinear with the intercept. "
                "Remove it from the formula; for an interaction, a combination has no rows."
            )
        spreads, directions = np.linalg.eigh(moments / np.outer(sizes, sizes))
        if (null := spreads < _COLLINEAR).any():
            involved = labels[np.abs(directions[:, null]).max(axis=1) > 1e-4]
            raise DataError(
                f"The columns of {', '.join(involved)} are collinear"
                f"{', with the intercept or among themselves' if self.centred else ''}: the data "
                "cannot tell their effects apart. Remove one from the formula."
            )
