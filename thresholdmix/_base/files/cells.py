"""Single cells of a table: numbers and headings as people type them, and text that stays text."""

from __future__ import annotations

import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction

_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d+|\.)?|\.\d+)([eE][-+]?\d+)?\s*%?")
_FORMULA = re.compile(r"'*[\s]*[=+\-@\t\r]")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def to_number(cell: str) -> float:
    """0.25, also when written 0,25 or 25% or 1/4. Raises ValueError."""
    text = cell.strip().replace("\u2212", "-").replace(",", ".")
    try:
        if text.endswith("%"):
            # In decimal, so that 30% is the 0.3 that ties with 3 of 10.
            return float(Decimal(text[:-1].strip()).scaleb(-2))
        return float(Fraction(*map(int, text.split("/")))) if "/" in text else float(text)
    except (InvalidOperation, ZeroDivisionError, TypeError):
        raise ValueError(cell) from None


def heading(cell: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, or turn into a number or a date."""
    changeable = text[:1].isdigit() and not re.fullmatch(r"0|[1-9]\d{0,10}", text)
    return "'" + text if changeable or text[:1] in ("'", ".") or _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell
