"""Splitting lines into cells, and finding what separates them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from ..errors import InputError
from .cells import is_number

Row: TypeAlias = list[str]

#: In the order of preference. A space stands for any run of blanks.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def named_delimiter(name: str) -> str:
    delimiter = _NAMES.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
    return delimiter


def cell_reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").lstrip(" ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def split_line(line: str, delimiter: str) -> Row:
    try:
        cells: Row = next(cell_reader([line.strip(" \n")], delimiter), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def likeliest_delimiter(lines: list[str]) -> str:
    """The one that splits the most lines."""
    late = lines[len(lines) // 2 :]
    by_blanks = [split_line(line, " ") for line in late]
    if late and all(len(row) > 1 and all(map(is_number, row)) for row in by_blanks):
        tabs = {line.strip().count("\t") for line in lines}
        # With as many tabs in each line, a blank within a cell groups thousands.
        grouped = len(tabs) == 1 and re.search(r"(^|\t)\d{1,3} \d{3}\b", lines[-1])
        return "\t" if "\t" in lines[-1] and (" " not in lines[-1] or grouped) else " "
    # Two names and a number with a decimal comma, under a first line that is no wider.
    spaced = all(re.fullmatch(r"[^\s,;|]+ [^\s,;|]+ \d+(,\d+)?", line) for line in lines[1:])
    if late and spaced and re.fullmatch(r"[^\s,;|]+ [^\s,;|]+ (\w+|\d+,\d+)", lines[0]):
        return " "

    def score(delimiter: str) -> float:
        with_it = (line for line in lines if delimiter in line or delimiter == " ")
        split = sum(len(split_line(line, delimiter)) > 1 for line in with_it)
        # Names hold blanks more often than they hold the other marks.
        return split * (0.5 if delimiter == " " else 1)

    return max(_DELIMITERS, key=score)
