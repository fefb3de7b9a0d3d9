"""Excel workbooks, read as the text that their cells show."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from typing import Any

from ..aliases import FilePath
from ..errors import InputError
from .text import FREE_EXPANSION, MAX_RATIO


def first_sheet_as_csv(content: bytes, path: FilePath) -> tuple[str, list[str]]:
    """The first sheet that holds a table, and a note if there are others."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > max(FREE_EXPANSION, MAX_RATIO * len(content)):
            raise InputError(f"{path} expands more than {MAX_RATIO} times; save it as CSV")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            chosen, rows = _first_table(sheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is not a readable .xlsx workbook: {error}") from None
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    notes = [f"Of its sheets, {chosen!r} was read."] if len(sheets) > 1 else []
    return out.getvalue(), notes


def _first_table(sheets: list[Any]) -> tuple[str, list[list[str]]]:
    """A cover sheet has text in one column only, and no numbers."""
    tables = []
    for sheet in sheets:
        sheet.reset_dimensions()
        rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
        tables.append((sheet.title, rows))
        if any(sum(map(bool, row)) > 1 or re.fullmatch(r"[\d.]+", "".join(row)) for row in rows):
            return tables[-1]
    return max(tables, key=lambda table: len(table[1]))


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)
