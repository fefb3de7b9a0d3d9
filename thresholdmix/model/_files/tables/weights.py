"""The numbers in a table's cells, with errors that name the line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...._base import Floats, InputError
from ...._base.files import (
    NotANumberError,
    UnclearMarkError,
    coded,
    is_text,
    option,
    to_numbers,
)
from ..choices import UNWEIGHTED, Choices, two_readings
from .frame import Frame


def numbers_in(
    cells: Sequence[str],
    frame: Frame,
    choices: Choices,
    where: Callable[[str], str],
    advice: str = "",
) -> Floats:
    """NaN where a cell is missing. `where` gives the file and line of a cell."""
    delimiter = "," if frame.table.from_workbook else frame.table.delimiter
    try:
        values, notes = to_numbers(cells, delimiter, choices.decimal)
    except UnclearMarkError as error:
        mark = error.cell[-4]
        whole = error.cell.replace(mark, "")
        raise two_readings(
            f"{where(error.cell)}: the number {error.cell}",
            {
                f"it is {int(whole) / 1000:g}": option("decimal", mark),
                f"it is {whole}": option("decimal", "." if mark == "," else ","),
            },
        ) from None
    except NotANumberError as error:
        raise InputError(f"{where(error.cell)}: {error.cell!r} is not a number{advice}") from None
    frame.notes += notes
    return values


def column_values(frame: Frame, column: int, choices: Choices) -> Floats:
    """A number for each row, or NaN."""
    cells = frame.load([], [column])[column]
    if not is_text(cells):
        return np.asarray(cells, float)
    different, codes = coded(cells)
    if holds_dicts(frame, column):
        different = [_in_dict(cell, str(choices.weight)) for cell in different]
    advice = f", as a weight must be; mend it, or use {UNWEIGHTED}"
    return numbers_in(different, frame, choices, partial(frame.where, column), advice)[codes]


def holds_dicts(frame: Frame, column: int) -> bool:
    """networkx writes a tie's data as a Python dict."""
    return all(cell.startswith("{") for cell in frame.first_cells(column))


def dict_keys(frame: Frame, column: int) -> list[str]:
    text = "".join(coded(frame.load([], [column])[column]).cells)
    return list(dict.fromkeys(re.findall(r"[{,]\s*'([^']*)':", text)))


def _in_dict(cell: str, key: str) -> str:
    """NumPy's numbers stand there as np.float64(0.5)."""
    found = re.search(rf"'{re.escape(key)}':\s*(?:[\w.]+\()?'?([^,')}}]*)", cell)
    return found[1] if found else ""
