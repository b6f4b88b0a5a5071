"""Tables whose columns have types: DataFrames, and Parquet, Stata, SAS and SPSS files."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lindbayes.data.reading import names, table
from lindbayes.data.reading.header import distinct_names
from lindbayes.data.reading.pasted import LIST_COLUMN
from lindbayes.data.reading.table import (
    Remarks,
    Table,
    damage_reported,
    import_extra,
    quote_all,
    require_within,
)
from lindbayes.errors import DataError

# For each column, the label of each code.
Labels = dict[str, dict[Any, str]]

_BYTES_PER_NUMBER = 8


def from_memory(source: Any) -> Table:
    """Make a table of a DataFrame, or of anything that pandas makes one of."""
    has_header = isinstance(source, pd.DataFrame | Mapping) or bool(getattr(source, "name", None))
    try:
        if isinstance(source, Mapping) and all(names.list_role(str(name)) for name in source):
            source = {name: pd.Series(times) for name, times in source.items()}
        frame = pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise DataError(
            f"Cannot read this {type(source).__name__} ({error}). Give a path, an open file, a "
            "DataFrame or a list of numbers."
        ) from None
    if frame.empty:
        raise DataError("The source is empty: it holds no data.")
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
        has_header = True
    if has_header:
        labels = distinct_names([str(label) for label in frame.columns])
    elif frame.shape[1] == 1:
        labels = [LIST_COLUMN]
    else:
        labels = [f"column{number}" for number in range(1, frame.shape[1] + 1)]
    frame = frame.set_axis(labels, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(frame, "row", has_header=has_header)


def read_typed(content: bytes, encoding: str | None, remarks: Remarks) -> Table | None:
    """Read a Parquet, Stata, SAS or SPSS file; or give None if the content is none of these."""
    for name, (signature, load) in _FORMATS.items():
        if re.match(signature, content, re.DOTALL):
            with damage_reported(f"{name} file"):
                frame, labels = load(content, encoding)
            remarks.note(f"Read the {name} file.")
            return _with_labels(frame, labels, remarks)
    return None


def _with_labels(frame: pd.DataFrame, labels: Labels, remarks: Remarks) -> Table:
    """Put labels in place of codes, as the package itself would show them."""
    used = {n: found for n, found in labels.items() if frame[n].isin(list(found)).any()}
    for name, found in used.items():
        codes = frame[name].astype("category")
        shown = {code: found.get(code, code) for code in codes.cat.categories}
        frame[name] = frame[name].map(shown)
        # The first code stays the reference level. Numbers with a stray label stay numbers.
        if found.keys() >= shown.keys():
            frame[name] = pd.Categorical(frame[name], list(dict.fromkeys(shown.values())))
    if used:
        remarks.note(f"Value labels replace the codes of {quote_all(list(used))}.")
    result = from_memory(frame)
    result.value_labels = used
    return result


def _require_size(rows: int, columns: int, size: int) -> None:
    require_within(rows, table.MAX_LINES, "rows")
    require_within(columns, table.MAX_COLUMNS, "columns")
    size = max(size, rows * columns * _BYTES_PER_NUMBER)
    require_within(size, table.MAX_BYTES, "bytes when unpacked")


def _parquet(content: bytes, _: str | None) -> tuple[pd.DataFrame, Labels]:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    size = sum(group.total_byte_size for group in groups)
    _require_size(about.num_rows, about.num_columns, size)
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        raise DataError(f"The columns {quote_all(nested)} hold lists. Save the file without them.")
    # Repeated text is stored once, so it is measured in that form before it is written out.
    packed = ParquetFile(pa.BufferReader(content), read_dictionary=schema.names).read()
    for chunk in (chunk for column in packed.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type) and not pa.types.is_primitive(chunk.type.value_type):
            size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    _require_size(about.num_rows, about.num_columns, size)
    return packed.cast(schema).to_pandas(date_as_object=False), {}


def _stata(content: bytes, _: str | None) -> tuple[pd.DataFrame, Labels]:
    frame, labelled = (
        pd.read_stata(io.BytesIO(content), convert_categoricals=convert, preserve_dtypes=False)
        for convert in (False, True)
    )
    labels = {}
    for name in labelled.select_dtypes("category"):
        pairs = pd.DataFrame({0: frame[name], 1: labelled[name]}).drop_duplicates().to_numpy()
        labels[name] = {code: label for code, label in pairs if isinstance(label, str)}
    return frame, labels


def _by_readstat(function: str) -> Callable[[bytes, str | None], tuple[pd.DataFrame, Labels]]:
    def load(content: bytes, encoding: str | None) -> tuple[pd.DataFrame, Labels]:
        read = getattr(import_extra("pyreadstat", "SAS and SPSS files"), function)
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=encoding)
        width = max(sum(about.variable_storage_width.values()), 1)
        rows = about.number_rows or 0
        _require_size(rows, about.number_columns, rows * width)
        # A file need not declare its rows, so reading stops just past the limit.
        most = 0 if rows else min(table.MAX_LINES, table.MAX_BYTES // width) + 1
        frame, about = read(io.BytesIO(content), row_limit=most, encoding=encoding)
        _require_size(len(frame), about.number_columns, len(frame) * width)
        return frame, about.variable_value_labels

    return load


_FORMATS = {
    "Parquet": (rb"PAR1[\x00-\x08\x15]", _parquet),
    "Stata": (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _stata),
    "SPSS": (rb"\$FL[23]", _by_readstat("read_sav")),
    "SAS": (rb".{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf", _by_readstat("read_sas7bdat")),
    "SAS transport": (rb"HEADER RECORD\*{7}LIB", _by_readstat("read_xport")),
}
