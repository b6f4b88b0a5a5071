"""Text that looks alike: Unicode's two forms of one letter, and levels that nearly agree."""

from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from lindbayes.formula.table import Frame

_SETS_NAMED = 5


def composed(value: Any) -> Any:
    """Write text in Unicode's composed form, in which "ö" is one character and not two."""
    return normalize("NFC", value) if isinstance(value, str) else value


def _texts(column: pd.Series) -> list[str]:
    if column.dtype.kind in "biufc":
        return []
    return [value for value in column.unique() if isinstance(value, str)]


def has_decomposed_text(column: pd.Series) -> bool:
    """Tell whether `composed` would change any value."""
    return any(composed(text) != text for text in _texts(column))


class Spelling:
    """Gives the text of some columns one spelling, in the data's rows and in new ones.

    With `keep_own`, the data's values all stay distinct, and a new value that is none of them
    takes the spelling of one that has the same composed form.
    """

    def __init__(self, frame: Frame, names: Iterable[str], keep_own: bool) -> None:
        self._keep_own = keep_own
        self._own: dict[str, dict[str, str]] = {}
        for name in names:
            texts = _texts(frame[name]) if keep_own else []
            self._own[name] = {composed(t): t for t in texts} | {t: t for t in texts}

    def __call__(self, frame: Frame) -> dict[str, pd.Series]:
        """Give the columns, respelt."""
        return {name: self._column(frame[name], own) for name, own in self._own.items()}

    def _column(self, column: pd.Series, own: dict[str, str]) -> pd.Series:
        def respelt(value: Any) -> Any:
            if not self._keep_own:
                return composed(value)
            return own.get(value, own.get(composed(value), value))

        if all(respelt(text) == text for text in _texts(column)):
            return column
        is_declared = isinstance(column.dtype, pd.CategoricalDtype)
        codes, values = (
            (column.cat.codes, column.cat.categories) if is_declared else column.factorize()
        )
        merged, levels = pd.factorize(np.array([respelt(value) for value in values], dtype=object))
        result = pd.Series(pd.Categorical.from_codes(np.append(merged, -1)[codes], levels))
        # Only a declared order is kept: other levels are sorted in their new spelling.
        return result if is_declared else result.astype(object)


def near_levels(name: str, column: pd.Series) -> str | None:
    """Word a warning if some levels differ only by case, a final stop, width or outer spaces."""
    alike: dict[str, list[str]] = {}
    for level in dict.fromkeys(map(composed, _texts(column))):
        key = normalize("NFKC", level).casefold().strip().removesuffix(".").removesuffix("。")
        alike.setdefault(key, []).append(level)
    sets = [" and ".join(map(repr, levels)) for levels in alike.values() if len(levels) > 1]
    if not sets:
        return None
    more = f"; and {len(sets) - _SETS_NAMED} more" if len(sets) > _SETS_NAMED else ""
    return (
        f"{name} has levels that differ only by case, a final stop, spaces or character width: "
        f"{'; '.join(sets[:_SETS_NAMED])}{more}. They are taken as different levels. If they mean "
        "the same, give them one spelling in the data."
    )
