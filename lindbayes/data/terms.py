"""One formula: its group terms split off, and the rest turned into columns by formulae."""

from __future__ import annotations

import re
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Floats
from lindbayes.errors import DataError, unknown

# A formula is saved with its result and run again on loading, so it may call only these.
_MATHS = {
    name: getattr(np, name)
    for name in (
        *("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "square", "power", "abs"),
        *("sin", "cos", "tanh", "minimum", "maximum", "clip", "where", "floor", "ceil"),
    )
}
_TRANSFORMS = "C I S T center scale standardize poly bs cr cc offset Treatment Sum"
_CALLABLE = [*_TRANSFORMS.split(), *_MATHS, *(f"np.{name}" for name in _MATHS)]
_QUOTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"")


def split_groups(formula: str) -> tuple[str, list[tuple[str, tuple[str, ...]]]]:
    """Split a formula into its fixed part and (slopes, grouping columns) for each group term."""
    if not isinstance(formula, str):
        raise ValueError(f"A formula is text, such as 'age + sex'; got {formula!r}.")
    masked = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), formula)
    if masked.lstrip().startswith("~"):
        return split_groups(formula.replace("~", "", 1))
    if "~" in masked:
        raise ValueError(
            f"Give only the right-hand side of the formula {formula!r}: the data hold the times."
        )
    depths = np.cumsum([(char == "(") - (char == ")") for char in masked])
    cuts = [-1, *(i for i, c in enumerate(masked) if c == "+" and depths[i] == 0), len(masked)]
    fixed, groups = [], []
    for start, end in zip(cuts, cuts[1:], strict=False):
        piece = formula[start + 1 : end].strip()
        if "|" not in masked[start + 1 : end]:
            fixed.append(piece)
        elif parts := re.fullmatch(r"\(([^|]+)\|([^|()+*]+)\)", piece):
            nested: tuple[str, ...] = ()
            for factor in parts[2].split("/"):
                nested += tuple(name.strip().strip("`") for name in factor.split(":"))
                groups.append((parts[1].strip(), nested))
        else:
            raise ValueError(
                f"Cannot read the group term {piece!r}. Write (1|id), (1 + x|id), (1|a/b) for "
                "nested factors or (1|a) + (1|b) for crossed ones."
            )
    return " + ".join(fixed) or "1", groups


def columns_used(text: str) -> set[str]:
    """Name the columns that the fixed part of a formula reads."""
    from formulae import model_description

    for call in re.findall(r"([\w.]+)\s*\(", _QUOTED.sub("''", text)):
        if call not in _CALLABLE:
            raise ValueError(
                unknown("function in the formula", call, _CALLABLE)
                + " For any other, add the transformed column to the data."
            )
    try:
        return set(model_description(text).var_names) - {"Treatment", "Sum"}
    except Exception as error:
        raise ValueError(
            f"Cannot read the formula {text!r}: {error}. Put a column name that holds spaces or "
            "signs in backticks."
        ) from error


class Terms:
    """The columns of a formula's fixed part, without its intercept, for old and new rows."""

    def __init__(self, text: str, frame: pd.DataFrame) -> None:
        from formulae import design_matrices
        from formulae.environment import Environment

        self.text, self.columns = text, sorted(columns_used(text))
        environment = Environment([{**_MATHS, "np": SimpleNamespace(**_MATHS)}])
        frame = frame[self.columns].apply(_plain) if self.columns else frame[[]]
        self._numeric = [name for name in self.columns if frame[name].dtype.kind in "fiu"]
        try:
            with np.errstate(all="ignore"):
                self._common = design_matrices(text, frame, env=environment).common
        except Exception as error:
            raise DataError(f"Cannot evaluate the formula {text!r}: {error}") from error
        if self._common is None:
            raise ValueError(f"The formula {text!r} has no terms.")
        kinds, labels = [], []
        for term in self._common.terms.values():
            span = self._common.slices[term.name]
            kinds += [term.kind] * (span.stop - span.start)
            labels += [term.name] if term.kind == "offset" else term.labels
        self._labels = labels
        self._offsets = [i for i, kind in enumerate(kinds) if kind == "offset"]
        self._effects = [i for i, kind in enumerate(kinds) if kind not in ("offset", "intercept")]
        self.has_intercept = "intercept" in kinds
        self.labels: list[str] = [labels[i] for i in self._effects]
        self.matrix, self.offset = self._split(self._common.design_matrix)
        self.factors = [
            name
            for name in self.columns
            if name not in self._numeric or re.search(rf"\b[CST]\(\s*`?{re.escape(name)}\b", text)
        ]

    def evaluate(self, frame: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """Give the matrix and the offset for new rows."""
        require_columns(frame, self.columns, "newdata")
        frame = frame[self.columns].apply(_plain) if self.columns else frame[[]]
        for name in self.columns:
            if frame[name].isna().any():
                row = int(np.argmax(frame[name].isna())) + 1
                raise DataError(f"newdata lacks a value of {name!r} in row {row}: fill it in.")
            if name in self._numeric and frame[name].dtype.kind not in "fiu":
                raise DataError(f"The column {name!r} of newdata must hold numbers, as in the data.")
            if name in self.factors:
                seen = self._common.data[name].unique()
                for level in frame[name][~frame[name].isin(seen)]:
                    raise DataError(
                        f"The level {level!r} of {name!r} is not in the data, so it has no "
                        f"coefficient. The data hold: {', '.join(sorted(map(str, seen)))}."
                    )
        with np.errstate(all="ignore"):
            return self._split(self._common.evaluate_new_data(frame).design_matrix)

    def _split(self, whole: Any) -> tuple[Floats, Floats | None]:
        whole = np.asarray(whole, dtype=float)
        if not np.isfinite(whole).all():
            row, column = np.argwhere(~np.isfinite(whole))[0]
            raise DataError(
                f"The term {self._labels[column]} is {whole[row, column]} in row {row + 1} of "
                "those used, counting from 1. Correct the value or choose another transform."
            )
        offset = whole[:, self._offsets].sum(axis=1) if self._offsets else None
        return whole[:, self._effects], offset


def require_columns(frame: pd.DataFrame, names: list[str], where: str) -> None:
    """Raise unless the frame has all these columns."""
    for name in names:
        if name not in frame.columns:
            raise DataError(f"In {where}: {unknown('column', name, frame.columns)}")


def _plain(column: pd.Series) -> pd.Series:
    """Give a column a type that formulae takes, keeping the order of a categorical's levels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.as_ordered()
    if column.isna().any():
        return column
    column = column.infer_objects()
    if column.dtype.kind in "biu":
        return column.astype("int64")
    return column.astype(float if column.dtype.kind == "f" else str)
