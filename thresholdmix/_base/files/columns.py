"""Whole columns of a table as arrays, and their different cells."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..aliases import Integers

#: Cells as text, as UTF-8 of a fixed width, or as numbers where that loses nothing.
Column: TypeAlias = NDArray[Any]

#: From this many cells on, pandas repays the time of importing it.
_MANY = 2**17


class Coded(NamedTuple):
    """A column's different cells in the order of first appearance, and each row's among them."""

    cells: list[str]
    codes: Integers


def is_text(column: Column) -> bool:
    return column.dtype.kind in "OS"


def as_text(column: Column) -> list[str]:
    if column.dtype.kind == "S":
        return [cell.decode().strip() for cell in column.tolist()]
    return list(map(str.strip if is_text(column) else str, column.tolist()))


def interleaved(first: Column, second: Column) -> Column:
    """The cells of two columns, row by row."""
    if first.dtype.kind != second.dtype.kind:
        first, second = (np.array(as_text(column), object) for column in (first, second))
    return np.column_stack([first, second]).ravel()


def coded(column: Column) -> Coded:
    if len(column) < _MANY:
        given = as_text(column)
        cells = list(dict.fromkeys(given))
        index = dict(zip(cells, range(len(cells)), strict=True))
        return Coded(cells, np.fromiter(map(index.__getitem__, given), np.int64, len(given)))

    import pandas as pd

    if column.dtype.kind == "S":
        codes, different = _factorized_bytes(column)
    else:
        codes, different = pd.factorize(column)
    if not is_text(column):
        return Coded(as_text(different), codes)
    # Cells that differed only by blanks around them are now the same.
    cells = as_text(different)
    return Coded(cells, codes) if len(set(cells)) == len(cells) else merged(codes, cells)


def _factorized_bytes(column: Column) -> tuple[Integers, Column]:
    """Eight bytes at a time, as integers, which is much faster than making a string of each."""
    import pandas as pd

    first, *others = np.ascontiguousarray(column).view(np.uint64).reshape(len(column), -1).T
    codes = pd.factorize(first)[0]
    for part in others:
        if part.any():
            part_codes, different = pd.factorize(part)
            codes = pd.factorize(codes * len(different) + part_codes)[0]
    # Codes count up in the order of first appearance.
    is_new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return codes, column[is_new]


def merged(codes: Integers, cells: list[str]) -> Coded:
    """Where some of the cells that `codes` point to are the same."""
    index: dict[str, int] = {}
    places = np.array([index.setdefault(cell, len(index)) for cell in cells], np.int64)
    return Coded(list(index), places[codes])
