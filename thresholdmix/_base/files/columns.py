"""Whole columns of a table as arrays. pandas splits a large and regular table in bulk."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..aliases import Integers
from .tables import TextTable

#: Cells as text, or as numbers where that loses nothing.
Column: TypeAlias = NDArray[Any]
#: What the first rows of a column hold.
Content: TypeAlias = Literal["whole numbers", "numbers", "text"]

_TYPES = {"whole numbers": np.int64, "numbers": np.float64, "text": object}
#: From this many cells on, pandas repays the time of importing it.
_MANY = 2**17


class Coded(NamedTuple):
    """A column's different cells in the order of first appearance, and each row's among them."""

    cells: list[str]
    codes: Integers


def coded(column: Column) -> Coded:
    if len(column) < _MANY:
        index: dict[Any, int] = {}
        codes = np.array([index.setdefault(cell, len(index)) for cell in column.tolist()], np.int64)
        cells = list(index)
    else:
        import pandas as pd

        codes, different = pd.factorize(column)
        cells = different.tolist()
    if column.dtype != object:
        return Coded(list(map(str, cells)), codes)
    return merged(Coded(cells, codes), list(map(str.strip, cells)))


def merged(column: Coded, renamed: list[str]) -> Coded:
    """With new names for the cells, some of which may now be the same."""
    if renamed == column.cells:
        return column
    index: dict[str, int] = {}
    places = np.array([index.setdefault(cell, len(index)) for cell in renamed], np.int64)
    return Coded(list(index), places[column.codes])


def in_bulk(
    table: TextTable, start: int, width: int, wanted: Mapping[int, Content]
) -> dict[int, Column] | None:
    """The wanted columns from the line `start` on, or None if any row is irregular."""
    if table.indent:
        return None
    body = table.text.split("\n", start - 1)[-1].encode()
    types = {at: _TYPES[content] for at, content in wanted.items()}
    whole = np.int64 in types.values() and _integers_survive(body)
    if not whole:
        types = {at: object if kind is np.int64 else kind for at, kind in types.items()}
    mixed_blanks = table.delimiter == "\t" and table.numeric and b" " in body
    if mixed_blanks and (not whole or re.search(rb"\t *\t", body)):
        return None
    separator = r"\s+" if table.delimiter == " " or mixed_blanks else table.delimiter

    columns = _read_csv(body, separator, width, types)
    if columns and any(np.abs(columns[at]).max() >= 2**53 for at in types if types[at] is np.int64):
        columns = None  # it may have passed through a float
    if columns is None and set(types.values()) != {object}:
        columns = _read_csv(body, separator, width, dict.fromkeys(types, object))
    return columns


def _read_csv(
    body: bytes, separator: str, width: int, types: dict[int, Any]
) -> dict[int, Column] | None:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(body),
                header=None,
                # One byte of each other column is read, so that a row that is too wide is noticed.
                dtype=dict.fromkeys(range(width + 1), "S1") | types,
                na_filter=False,
                skipinitialspace=True,
                sep=separator,
            )
    except (ValueError, OverflowError, Warning):
        return None
    beyond = (frame[at].to_numpy() != b"" for at in frame.columns[width:])
    if frame.shape[1] <= max(types) or any(cells.any() for cells in beyond):
        return None
    return {at: frame[at].to_numpy() for at in types}


def _integers_survive(body: bytes) -> bool:
    """Whether no whole number is written in a way that reading would lose, such as 007 or +7."""
    if body.translate(None, b"0123456789. \t\n,;|"):
        return False
    codes = np.frombuffer(b" " + body + b" ", np.uint8)
    in_number = (codes - ord("0") < 10) | (codes == ord("."))
    leading_zero = (codes[1:-1] == ord("0")) & ~in_number[:-2]
    return not (leading_zero & (codes[2:] - ord("0") < 10)).any()
