"""Splitting a regular table all at once, which is several times faster than row by row."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .cells import is_number
from .columns import Column
from .delimiters import Row
from .tables import TextTable

_WIDEST_BYTES = 48
#: Above this many characters, pandas repays the time of importing it.
_LARGE = 2**20
#: pandas takes a time that grows as the square of their number.
_MOST_COLUMNS = 1000


def type_for(first_cells: Row, as_values: bool) -> np.dtype:
    """What to read a column as, to judge by its top. Only values may become floats."""
    if all(cell.isdecimal() for cell in first_cells):
        return np.dtype(np.int64)
    # Only a number such as 0.5 shows that no 1.200 further down is a thousand and more.
    has_points = any(re.fullmatch(r"\d*\.(\d\d?|\d{4,})", cell) for cell in first_cells)
    plain = all(is_number(cell) and not re.search("[,%]", cell) for cell in first_cells)
    if as_values and plain and has_points:
        return np.dtype(np.float64)
    # With room for longer cells further down, in whole words of eight bytes.
    width = 8 * (max(len(cell.encode()) for cell in first_cells) * 3 // 16 + 1)
    return np.dtype(f"S{max(width, 16)}" if width <= _WIDEST_BYTES else object)


def in_bulk(
    table: TextTable, start: int, width: int, types: dict[int, np.dtype]
) -> dict[int, Column] | None:
    """The columns in `types` from the line `start` on, or None if any row is irregular."""
    if table.indent or width > _MOST_COLUMNS:
        return None
    text = table.text.split("\n", start - 1)[-1]
    if len(text) <= _LARGE:
        if table.delimiter == "\t" and table.numeric and " " in text:
            # A line typed with blanks, among lines with tabs.
            return _split_plainly(text.replace("\t", " "), " ", width, types)
        return _split_plainly(text, table.delimiter, width, types)
    body = text.encode()
    del text
    whole = np.int64 in types.values() and _integers_survive(body)
    if not whole:
        types = {at: np.dtype("S24") if kind == np.int64 else kind for at, kind in types.items()}
    has_blanks = table.numeric and (b" " in body or b"\t" in body)
    if has_blanks and table.delimiter not in " \t" and re.search(rb"\d[ \t]+\d", body):
        return None
    mixed_blanks = table.delimiter == "\t" and table.numeric and b" " in body
    if mixed_blanks and (not whole or re.search(rb"\t *\t", body)):
        return None
    separator = r"\s+" if table.delimiter == " " or mixed_blanks else table.delimiter

    columns = _read_csv(body, separator, width, types)
    if columns is None or not all(map(_is_intact, columns.values())):
        columns = _read_csv(body, separator, width, dict.fromkeys(types, object))
    return columns


def _split_plainly(
    text: str, delimiter: str, width: int, wanted: Iterable[int]
) -> dict[int, Column] | None:
    """If nothing is quoted, and every line has all its cells."""
    lines = text.strip("\n").split("\n")
    if '"' in text or {line.count(delimiter) for line in lines} != {width - 1}:
        return None
    cells = delimiter.join(lines).split(delimiter)
    if any(map(str.isspace, cells[::width])):
        return None  # the row may be blank
    if delimiter == " " and ("\t" in text or "" in cells):
        return None
    return {at: np.array(cells[at::width], object) for at in wanted}


def _is_intact(column: Column) -> bool:
    if column.dtype.kind == "S":
        # A cell that fills its width may have been cut off.
        cells = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), -1)
        return not cells[:, -1].any()
    # A long whole number may have passed through a float.
    return column.dtype != np.int64 or bool(column.max() < 2**53)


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
    # pandas 2 turns cells of a fixed width into objects.
    return {at: frame[at].to_numpy().astype(kind, copy=False) for at, kind in types.items()}


def _integers_survive(body: bytes) -> bool:
    """Whether no whole number is written in a way that reading would lose, such as 007 or +7."""
    if body.translate(None, b"0123456789. \t\n,;|"):
        return False
    codes = np.frombuffer(b" " + body + b" ", np.uint8)
    digits = codes - ord("0") < 10
    zero_before_digit = (codes[1:-1] == ord("0")) & digits[2:]
    leading = np.flatnonzero(zero_before_digit & ~digits[:-2])
    return bool((codes[leading] == ord(".")).all())
