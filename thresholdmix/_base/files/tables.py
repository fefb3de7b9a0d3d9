"""Tables as people save them. Cells stay text until a reader asks for a number."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

from ..aliases import FilePath
from ..errors import InputError
from .cells import as_text_cell, is_number
from .text import decode

Row = list[str]

#: In the order of preference. A space stands for any run of blanks.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE = 200
_LINE = re.compile(r"[^\n]*\n?")


class NumberedRow(NamedTuple):
    #: Its line in the file.
    number: int
    cells: Row


@dataclass
class TextTable:
    """Delimited text. `comments` collects the remarks that `rows` has passed over."""

    path: FilePath
    text: str
    delimiter: str
    notes: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    #: Whether cells hold only numbers, so that no name can begin like a comment.
    numeric: bool = False

    @classmethod
    def of(
        cls,
        content: bytes,
        path: FilePath,
        delimiter: str | None = None,
        encoding: str | None = None,
    ) -> TextTable:
        if content.startswith(b"PK\x03\x04"):
            from .workbook import first_sheet_as_csv

            text, notes = first_sheet_as_csv(content, path)
            return cls(path, text, ",", notes)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path} is an old or locked Excel file; save it as .xlsx or .csv")
        text, notes = decode(content, path, encoding)
        text = _without_total(_plain(text), notes)
        # Excel reads, and some programs write, a first line that names the delimiter.
        if hint := re.match(r'"?sep=(.)"?\W*?\n', text):
            text = text[hint.end() - 1 :]
            delimiter = delimiter or hint[1]
        sample = _first_lines(text)
        delimiter = _DELIMITER_NAMES.get(delimiter or "", delimiter) or _likeliest(sample, text)
        if len(delimiter) != 1:
            raise InputError(
                f"the delimiter must be one character, tab or space, not {delimiter!r}"
            )
        body = [cell for row in _split(sample[len(sample) // 2 :], delimiter) for cell in row[:2]]
        numeric = all(map(is_number, " ".join(body).split()))
        return cls(path, text, delimiter, notes, numeric=numeric)

    def rows(self) -> Iterator[NumberedRow]:
        """Each row that holds anything, with its line number, without empty cells at its end."""
        self.comments = []
        lines = (self._uncommented(line[0]) for line in _LINE.finditer(self.text))
        reader = _reader(lines, self.delimiter)
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                if self.numeric and len(cells) == 1 and all(map(is_number, cells[0].split())):
                    cells = cells[0].split()  # a line typed with spaces, among lines with tabs
                if cells:
                    yield NumberedRow(reader.line_num, cells)
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {reader.line_num}: {error}; look for an unclosed quote"
            ) from None

    def find_header(self, fits: Callable[[Row], bool]) -> NumberedRow | None:
        """The first row near the top that `fits`. Rows above it are titles."""
        return next((row for row in islice(self.rows(), 20) if fits(row.cells)), None)

    def _uncommented(self, line: str) -> str:
        """A name such as #metoo is data. A mark before a blank, or among numbers, is not."""
        text = line.strip()
        if text[:1] not in ("#", "%"):
            return line
        blank_follows = not text.lstrip("#%")[:1].strip()
        (cells,) = _split([text], self.delimiter)
        if self.numeric or blank_follows or len(cells) < 2:
            self.comments.append(text)
            return "\n"
        return line


def _first_lines(text: str) -> list[str]:
    """Those that are neither empty nor like comments."""
    lines = (line[0].strip("\n") for line in _LINE.finditer(text))
    filled = (line for line in lines if line.strip(" \t,;") and line.lstrip()[0] not in "#%")
    return list(islice(filled, _SAMPLE))


def _plain(text: str) -> str:
    """Without differences that cannot be seen, or the fence of a table pasted from Markdown."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return re.sub(r"^```\w*$", "", text, flags=re.MULTILINE) if text.startswith("```") else text


def _without_total(text: str, notes: list[str]) -> str:
    body, _, last = text.rstrip().rpartition("\n")
    found = re.fullmatch(r'"?(totals?)"?[\t;,|][-\d\s.,;|%"]*', last, re.IGNORECASE)
    if not found or found[1] in body:
        return text
    notes.append("The last row is a total, and was left out.")
    return body


def _reader(lines: Iterator[str], delimiter: str) -> csv._reader:  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (line.replace("\t", " ").lstrip(" ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    try:
        return [next(_reader(iter([line.strip(" ")]), delimiter), []) for line in lines]
    except csv.Error:
        return [line.split(delimiter) for line in lines]


def _likeliest(sample: list[str], text: str) -> str:
    """The delimiter that splits the most lines."""
    sample = sample or text[: 2**14].splitlines()
    by_blanks = _split(sample[len(sample) // 2 :], " ")
    if by_blanks and all(len(row) > 1 and all(map(is_number, row)) for row in by_blanks):
        return "\t" if "\t" in sample[-1] and " " not in sample[-1] else " "

    def score(delimiter: str) -> float:
        split = sum(len(row) > 1 for row in _split(sample, delimiter))
        # Names hold blanks more often than they hold the other marks.
        return split * (0.5 if delimiter == " " else 1)

    return max(_DELIMITERS, key=score)


def to_csv(header: Row, rows: Iterable[Sequence[Any]]) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    out = io.StringIO()
    writer = csv.writer(out)
    for row in chain([header], rows):
        writer.writerow([as_text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    return out.getvalue().encode("utf-8-sig")
