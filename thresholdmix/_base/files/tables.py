"""From bytes to a table of cells, alike for delimited text and workbooks.

Cells stay text until a reader asks for a number.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from ..aliases import FilePath
from ..errors import InputError
from .cells import is_missing, is_number
from .delimiters import Row, cell_reader, likeliest_delimiter, named_delimiter, split_line
from .text import decode
from .tidying import Comment, plain, with_dicts_quoted, without_comments, without_footer

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 2**16
#: No text file holds this.
_END = "\0"


class NumberedRow(NamedTuple):
    #: The line of the file that it begins on.
    number: int
    cells: Row


@dataclass
class TextTable:
    """Delimited text, without its comments, footnotes and totals."""

    path: FilePath
    text: str
    delimiter: str
    notes: list[str] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    #: Whether the rows begin with numbers, so that no name can begin like a comment.
    numeric: bool = False
    #: How many empty columns stand to the left of the table.
    indent: int = 0
    #: In a workbook, no stray delimiter can have split a cell.
    from_workbook: bool = False

    @classmethod
    def of(
        cls,
        content: bytes,
        path: FilePath,
        delimiter: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        preferred_sheets: str = "",
    ) -> TextTable:
        from_workbook = content.startswith(b"PK\x03\x04")
        if from_workbook:
            from .workbook import sheet_as_csv

            text, notes = sheet_as_csv(content, path, sheet, preferred_sheets)
            delimiter = ","
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path} is an old or locked Excel file; save it as .xlsx or .csv")
        else:
            text, notes = decode(content, path, encoding)

        text, delimiter = _delimited(plain(text), delimiter)
        sample = [split_line(line, delimiter) for line in _first_lines(text)]
        indent = _indent(sample)
        late = [cell for row in sample[len(sample) // 2 :] for cell in row[indent : indent + 2]]
        words = [word for word in " ".join(late).split() if not is_missing(word)]
        numeric = bool(words) and all(map(is_number, words))
        text, comments = without_comments(text, delimiter, numeric)
        text, left_out = without_footer(text, delimiter, numeric)
        return cls(
            path, text, delimiter, notes + left_out, comments, numeric, indent, from_workbook
        )

    def lines(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):
            # In pieces, since most callers want only the first few lines.
            end = self.text.find("\n", start + _SAMPLE_CHARACTERS) + 1 or len(self.text)
            yield from io.StringIO(self.text[start:end], newline="\n")
            start = end

    def line(self, number: int) -> str:
        """As it was written, quotes and all."""
        return next(islice(self.lines(), number - 1, None)).rstrip("\n")

    def rows(self, start: int = 1) -> Iterator[NumberedRow]:
        """Each row from the line `start` on that holds anything, without empty cells at its end."""
        # Only a quote that is never closed can draw this last line into a cell.
        reader = cell_reader(chain(self.lines(), ["\n", _END]), self.delimiter)
        number = 1
        try:
            for row in reader:
                if row and _END in row[-1]:
                    if row != [_END]:
                        raise self._open_quote(number)
                    return
                cells = list(map(str.strip, row))
                while cells and not cells[-1]:
                    cells.pop()
                if self.indent and not any(cells[: self.indent]):
                    del cells[: self.indent]
                if len(cells) == 1 and self.numeric and all(map(is_number, cells[0].split())):
                    cells = cells[0].split()  # a line typed with spaces, among lines with tabs
                if cells and number >= start:
                    yield NumberedRow(number, cells)
                number = reader.line_num + 1
        except csv.Error:
            raise self._open_quote(number) from None

    def find_header(self, fits: Callable[[Row], bool]) -> NumberedRow | None:
        """The first row near the top that `fits`. Rows above it are titles."""
        return next((row for row in islice(self.rows(), 20) if fits(row.cells)), None)

    def _open_quote(self, number: int) -> InputError:
        return InputError(f"{self.path}, line {number}: a quote opens here and is never closed")


def _delimited(text: str, given: str | None) -> tuple[str, str]:
    """The text and its delimiter, which the user or the file may name."""
    # Excel reads, and some programs write, a first line that names the delimiter.
    if hint := re.match(r'"?sep=(.)"?\W*?\n', text):
        text = text[hint.end() - 1 :]
        given = given or hint[1]
    lines = _first_lines(text)
    if lines and (before_dict := re.match(r"[^{]+([^\"])\{('.*)?\}\s*$", lines[0])):
        text = with_dicts_quoted(text)
        given = given or before_dict[1]
    if given:
        return text, named_delimiter(given)
    return text, likeliest_delimiter(lines or text[:_SAMPLE_CHARACTERS].splitlines())


def _first_lines(text: str) -> list[str]:
    """Those that are neither empty nor like comments. Fewer are taken if they are long."""
    lines: list[str] = []
    size = 0
    for found in re.finditer(".+", text):
        line = found[0]
        if line.strip(" \t,;") and line.lstrip()[:1] not in "#%":
            lines.append(line)
            size += len(line)
        if len(lines) == _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(lines) >= 20):
            break
    return lines


def _indent(rows: list[Row]) -> int:
    """Titles, which fill one cell, may stand further left than the table."""
    filled = ([at for at, cell in enumerate(row) if cell] for row in rows)
    return min((columns[0] for columns in filled if len(columns) > 1), default=0)
