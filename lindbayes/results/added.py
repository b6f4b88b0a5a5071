"""What the user's own PyMC model adds to a predictor, in the rows of a prediction."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lindbayes.data.validation import as_numbers
from lindbayes.errors import DataError, warn
from lindbayes.maths.backend import Array, Floats
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.model.parameters import added_label


class AddedOffsets:
    """The data's own rows have their draws. New rows state a value, or take the data's mean."""

    def __init__(self, model: Model, frame: pd.DataFrame, are_own_rows: bool) -> None:
        self._model = model
        self._positions = np.arange(len(frame)) if are_own_rows and model.spec.added else None
        self._stated: dict[str, Floats] = {}
        for target in () if are_own_rows else model.spec.added:
            name = added_label(target)
            if name not in frame:
                warn(
                    f"The offset that your model adds to {target} is unknown in new rows, so its "
                    f"mean over the data is used. To set it, give newdata a column {name!r}."
                )
                continue
            self._stated[target] = as_numbers(name, frame[name])
            if not np.isfinite(self._stated[target]).all():
                raise DataError(f"{name} must be a finite number in every row of newdata.")

    @property
    def columns(self) -> list[Array]:
        """Arrays that differ between rows whose offsets do."""
        return [*self._stated.values()] if self._positions is None else [self._positions]

    def at(self, draws: Draws, rows: Array) -> list[Floats]:
        """Give each target's offsets in some rows of the frame, as (draws, rows)."""
        if self._positions is not None:
            return [added[:, rows] for added in draws.added]
        found = []
        for target, added in zip(self._model.spec.added, draws.added, strict=True):
            if target in self._stated:
                values = self._stated[target][rows]
            else:
                values = np.average(added, axis=1, weights=self._model.data.weights)[:, None]
            found.append(np.broadcast_to(values, (len(added), len(rows))))
        return found
