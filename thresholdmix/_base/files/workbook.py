"""Excel workbooks, read as the text that their cells show."""

from __future__ import annotations

import csv
import io
import re
import warnings
from decimal import Decimal
from typing import Any

from ..aliases import FilePath
from ..errors import InputError
from .archives import open_zip
from .parts import note_on_parts, pick_part

#: The filled cells of one row, by their columns.
_Cells = dict[int, str]
#: A sheet that is wider than this loses its empty columns, if they are most of it.
_WIDE = 256


def sheet_as_csv(
    content: bytes, path: FilePath, name: str | int | None, preferred: str = ""
) -> tuple[str, list[str]]:
    """The sheet of that name, or else the first that holds a table, and a note on the others.

    Sheets whose names match the pattern `preferred` are looked at before the rest.
    """
    import openpyxl

    open_zip(content, path)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            titles = [sheet.title for sheet in sheets]
            if name is None:
                chosen, rows = _first_table(sheets, preferred)
            else:
                chosen = pick_part(name, titles, "sheet", path)
                rows = _filled_cells(sheets[chosen])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is not a readable .xlsx workbook: {error}") from None
    return _as_csv(rows), note_on_parts(titles, chosen, "sheets")


def _first_table(sheets: list[Any], preferred: str) -> tuple[int, dict[int, _Cells]]:
    """A cover sheet has text in one column only, and no numbers."""
    tables = []
    later = [not re.search(preferred, sheet.title, re.IGNORECASE) for sheet in sheets]
    for index in sorted(range(len(sheets)), key=later.__getitem__):
        rows = _filled_cells(sheets[index])
        tables.append((index, rows))
        for cells in rows.values():
            if len(cells) > 1 or re.fullmatch(r"[\d.]+%?", "".join(cells.values())):
                return index, rows
    return max(tables, key=lambda table: len(table[1]))


def _filled_cells(sheet: Any) -> dict[int, _Cells]:
    """By the numbers of their rows."""
    from openpyxl.cell.read_only import ReadOnlyCell

    # openpyxl pads each row up to its last formatted cell, which may be the 16,384th. It has no
    # option against that, so the method that pads is replaced. Without it, this is only slower.
    sheet._get_row = lambda cells, *_: [ReadOnlyCell(sheet, **cell) for cell in cells]
    sheet.reset_dimensions()
    rows = {}
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if cells := {cell.column: _shown(cell) for cell in row if cell.value not in (None, "")}:
            rows[number] = cells
    return rows


def _shown(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return str(value)
    pattern = cell.number_format or ""
    if pattern.endswith("%") and not pattern.endswith("\\%"):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if not float(value).is_integer():
        return str(value)
    return str(int(value)).zfill(len(pattern) if set(pattern) == {"0"} else 0)


def _as_csv(rows: dict[int, _Cells]) -> str:
    used = sorted(set().union(*rows.values()))
    mostly_empty = bool(used) and used[-1] > max(_WIDE, 2 * len(used))
    place = {column: at if mostly_empty else column - 1 for at, column in enumerate(used)}
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    previous = 0
    for number, cells in rows.items():
        out.write("\n" * (number - previous - 1))  # so that messages give the row's own number
        previous = number
        row = [""] * (place[max(cells)] + 1)
        for column, cell in cells.items():
            row[place[column]] = cell.replace("\r", "").replace("\n", " ")
        writer.writerow(row)
    return out.getvalue()
