"""Numbers that stand together, and so show whether 1,200 is a thousand and more, or 1.2."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Literal, TypeAlias

import numpy as np

from ..aliases import Floats
from .cells import is_missing, is_number, to_number

#: What stands before the decimals of a number.
DecimalMark: TypeAlias = Literal[".", ","]

_ANSWERS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_OTHER_MARK: dict[str, DecimalMark] = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., '\u2019\u202f])\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))[.,]\d+)?"
)


class NotANumberError(ValueError):
    def __init__(self, cell: str) -> None:
        self.cell = cell


class UnclearMarkError(NotANumberError):
    """Nothing tells whether the cell's mark stands before decimals or after thousands."""


def is_value(cell: str) -> bool:
    """Whether `to_numbers` finds a number in it."""
    return is_number(cell) or cell.lower() in _ANSWERS or bool(_GROUPED.fullmatch(cell))


def to_numbers(
    cells: Sequence[str], delimiter: str, decimal: DecimalMark | None = None
) -> tuple[Floats, list[str]]:
    """The value of each cell, or NaN where it is missing, and a note if a mark had to be judged."""
    if decimal == "." or (decimal is None and delimiter != ";"):
        with suppress(ValueError):
            return np.array([float(cell) for cell in cells]), []
    doubtful = [cell for cell in cells if _EITHER_WAY.fullmatch(cell)]
    if decimal or not doubtful:
        return np.array([_value(cell, decimal) for cell in cells]), []
    decimal = _decimal_mark(cells, doubtful, delimiter)
    notes = [f"Numbers such as {doubtful[0]!r} were read as {_value(doubtful[0], decimal):g}."]
    return np.array([_value(cell, decimal) for cell in cells]), notes


def _value(cell: str, decimal: DecimalMark | None) -> float:
    if is_missing(cell):
        return math.nan
    if cell.lower() in _ANSWERS:
        return _ANSWERS[cell.lower()]
    grouped = _GROUPED.fullmatch(cell)
    try:
        if grouped and not (_EITHER_WAY.fullmatch(cell) and grouped["group"] == decimal):
            return to_number(cell.replace(grouped["group"], ""))
        return to_number(cell)
    except ValueError:
        raise NotANumberError(cell) from None


def _decimal_mark(cells: Sequence[str], doubtful: list[str], delimiter: str) -> DecimalMark:
    shown = {mark for mark in map(_mark_shown, cells) if mark}
    if len(shown) == 1:
        return shown.pop()
    marks = {cell[-4] for cell in doubtful}
    if shown or len(marks) > 1:
        raise UnclearMarkError(doubtful[0])
    mark: DecimalMark = "." if marks == {"."} else ","
    if mark == ("," if delimiter == ";" else "."):
        return mark
    if not any(cell.isdigit() and cell != "0" for cell in cells):
        if mark == ".":
            return mark
        # Counts that all lie between 1,000 and 999,999 are as likely as three decimals throughout.
        raise UnclearMarkError(doubtful[0])
    # Whoever writes 950 without decimals would not write 1.2 with two zeros after it.
    if any(cell.endswith("0") for cell in doubtful) or delimiter == ",":
        return _OTHER_MARK[mark]
    raise UnclearMarkError(doubtful[0])


def mark_shown_by(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark, if some cells show it and none shows the other."""
    shown = {mark for mark in map(_mark_shown, cells) if mark}
    return shown.pop() if len(shown) == 1 else None


def _mark_shown(cell: str) -> DecimalMark | None:
    """The decimal mark, if the cell can be read with one of the two only."""
    if _EITHER_WAY.fullmatch(cell):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return _OTHER_MARK.get(grouped["group"])
    if is_number(cell) and "." in cell:
        return "."
    return "," if is_number(cell) and "," in cell else None
