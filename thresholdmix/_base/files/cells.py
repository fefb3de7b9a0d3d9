"""Single cells of a table: numbers and headings as people type them, and text that stays text."""

from __future__ import annotations

import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import lru_cache

_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d+|\.)?|\.\d+)([eE][-+]?\d+)?\s*%?")
_MARKS = ("", ".", "-", "--", "\u2013", "\u2014", "?")
_MISSING = frozenset([*_MARKS, "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"])
_FORMULA = re.compile(r"'*[\s]*[=+\-@\t\r]")
#: In English, German, French and Spanish, as are the truth values.
_MONTHS = """
    january february march april may june july august september october november december
    januar februar märz mrz mai juni juli oktober dezember
    janvier février mars avril juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
"""
_TRUTHS = ("true", "false", "wahr", "falsch", "vrai", "faux", "verdadero", "falso")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_CHANGEABLE = re.compile(r"\s*([$€£¥%(,]*\s*\d|\.|#(N/A|DIV/0!|\w+[!?])$)")


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether it is empty, or one of the usual ways to say so among numbers, such as NA."""
    return cell.lower() in _MISSING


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


@lru_cache(maxsize=2**14)
def heading(cell: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, or turn into anything else."""
    if text.startswith("'") or _FORMULA.match(text) or _would_change(text):
        return "'" + text
    return text


def _would_change(text: str) -> bool:
    """Whether a spreadsheet takes it for a number, a date, a truth value or an error."""
    if _PLAIN_INTEGER.fullmatch(text):
        return False
    if text[:1].isdigit() or _CHANGEABLE.match(text) or text.strip().lower() in _TRUTHS:
        return True
    before_number = re.match(r"\s*([^\W\d]{3,})[-/., ]*\d", text.lower())
    return before_number is not None and f" {before_number[1]}" in _MONTHS


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell
