"""A table with its header found: the names of its columns, and their cells."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from ...._base import InputError
from ...._base.files import (
    Column,
    NumberedRow,
    Row,
    TextTable,
    find_part,
    heading,
    in_bulk,
    is_missing,
    is_number,
    is_text,
    is_value,
    listed,
    split_line,
    type_for,
)
from ..choices import UNWEIGHTED, Choices, ColumnName, two_readings
from . import headings
from .evidence import ENOUGH_ROWS, counts_up, is_whole
from .header import Top, count_titles, find_top, gives_sizes, header_in_comments, says_something

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 5000


@dataclass
class Frame:
    table: TextTable
    #: The header, or nothing.
    names: Row
    #: The line that the body begins on, and its first rows.
    start: int
    sample: list[Row]
    #: How many cells a row may have.
    width: int
    in_comment: bool = False
    #: Whether a row that is too wide is read all the same.
    lenient: bool = False
    notes: list[str] = field(default_factory=list)
    _loaded: dict[int, Column] = field(default_factory=dict)

    def title(self, column: int) -> str:
        named = column < len(self.names) and self.names[column]
        return named or f"column {column + 1}"

    def column(self, wanted: ColumnName) -> int:
        titles = [self.title(at) for at in range(self.width)]
        found = find_part(wanted, titles)
        if found is None:
            raise InputError(f"{self.table.path} has no column {wanted!r}; it has {listed(titles)}")
        return found

    def first_cells(self, column: int) -> Row:
        return [row[column] if column < len(row) else "" for row in self.sample]

    def holds_values(self, column: int) -> bool:
        filled = [cell for cell in self.first_cells(column) if not is_missing(cell)]
        return bool(filled) and all(map(is_value, filled))

    @cached_property
    def has_row_names(self) -> bool:
        """Whether the first column numbers the rows, as R and pandas make it."""
        if not self.names or self.width < 3 or not all(map(is_whole, self.first_cells(0))):
            return False
        # One of them may have read the file before, and given that column a name.
        renamed = re.fullmatch(r"Unnamed: 0|X|\.\.\.1|index", self.names[0])
        return not self.names[0] or bool(renamed and counts_up(self.first_cells(0)))

    def unchecked_rows(self) -> Iterator[NumberedRow]:
        """The body, however wide its rows are."""
        return self.table.rows(self.start)

    def rows(self) -> Iterator[NumberedRow]:
        """The body. A header that comes again is passed over, and a row too wide is refused."""
        header = [name.casefold() for name in self.names if name]
        for row in self.unchecked_rows():
            cells = row.cells
            ends_alike = header and cells[-1].casefold() == header[-1]
            if ends_alike and [cell.casefold() for cell in cells if cell] == header:
                self.note("The header comes again further down, and was left out there.")
                continue
            if len(cells) > self.width:
                self._pass_over_remark(row)
            yield row

    def load(self, labels: Collection[int], values: Collection[int] = ()) -> dict[int, Column]:
        """Whole columns. Those of `values` may come as floats, and any as integers."""
        wanted = dict.fromkeys([*labels, *values])
        if lacking := [at for at in wanted if at not in self._loaded]:
            self._loaded |= self._in_bulk(lacking, values) or self._row_by_row(lacking)
        return {at: self._loaded[at] for at in wanted}

    def where(self, column: int, cell: str) -> str:
        """The file and the first line that has this cell, to begin a message with."""
        lines = (number for number, row in self.rows() if row[column : column + 1] == [cell])
        return f"{self.table.path}, line {next(lines, self.start)}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_unused(self, used: Collection[int | None], advice: str = "") -> None:
        unused = [at for at in range(self.width) if at not in used and self._is_filled(at)]
        if unused and unused[0] == 0 and self.has_row_names:
            self.note("The first column only numbers the rows, and was not used.")
            del unused[0]
        if unused:
            self.note(f"Columns not used: {listed([self.title(at) for at in unused])}.{advice}")

    def _is_filled(self, column: int) -> bool:
        return any(self.names[column : column + 1]) or any(self.first_cells(column))

    def _in_bulk(self, wanted: list[int], values: Collection[int]) -> dict[int, Column] | None:
        types = {at: type_for(self.first_cells(at), at in values) for at in wanted}
        columns = in_bulk(self.table, self.start, self.width, types)
        if columns is None or not is_text(cells := columns[wanted[0]]):
            return columns
        # Rows that repeat the header are left to the reader that notices them.
        name = self.title(wanted[0])
        spellings = {name, name.lower(), name.title(), name.upper()}
        repeats = (word if cells.dtype == object else word.encode() for word in spellings)
        return None if any(word in cells for word in repeats) else columns

    def _row_by_row(self, wanted: list[int]) -> dict[int, Column]:
        pick = itemgetter(*wanted, 0)  # with a single column it would give no tuple
        padding = [""] * self.width
        cells = chain.from_iterable(pick(row + padding) for _, row in self.rows())
        table = np.fromiter(cells, object).reshape(-1, len(wanted) + 1)
        return {at: table[:, place] for place, at in enumerate(wanted)}

    def _pass_over_remark(self, row: NumberedRow) -> None:
        """A cell beyond the last column is a remark, unless a stray delimiter may have made it."""
        last, beyond = row.cells[self.width - 1 : self.width + 1]
        words_after_number = is_number(last) and beyond[:1].isalpha()
        if beyond and not (words_after_number or self.lenient or self.table.from_workbook):
            raise InputError(
                f"{self.table.path}, line {row.number} has {len(row.cells):,} cells, but "
                f"{'the header names' if self.names else 'the first rows have'} {self.width:,}. "
                "A name or a decimal number that holds the delimiter needs quotes. Mend the file, "
                f"or ignore the further cells with {UNWEIGHTED}"
            )
        self.note("Cells beyond the last column were not used.")


def frame_of(table: TextTable, choices: Choices) -> Frame:
    numbered = first_rows(table)
    rows = [row.cells for row in numbered]
    if not rows:
        raise InputError(f"{table.path} holds no ties")
    named = [*choices.named_ends, choices.named_weight]
    wanted = [name for name in named if isinstance(name, str) and not name.isdecimal()]
    top = find_top(rows, table.delimiter == " ", wanted)
    if choices.header is False and top.header is not None:
        top = Top(None, top.header)

    if top == Top(None, 0) and choices.header is None:
        sizes = gives_sizes(table, rows)
        if sizes == "unclear" and choices.format is None and len(rows) > ENOUGH_ROWS:
            raise two_readings(
                table.path,
                {
                    "its first row counts the nodes and the ties": "--header (header=True)",
                    "that row is a tie": "--no-header (header=False)",
                },
            )
        top = Top(None, 1) if sizes == "yes" else top

    comment = None
    if top.header is None and choices.header is not False:
        comment = _comment_header(table, numbered[top.body :], wanted)
        if choices.header and not comment:
            first = max(top.body, count_titles(rows))
            top = Top(first, first + 1)
    if top.body == len(rows):
        raise InputError(f"{table.path} holds no ties")

    frame = framed(table, numbered, top, comment)
    frame.lenient = choices.weight is None
    return frame


def first_rows(table: TextTable) -> list[NumberedRow]:
    """Fewer are taken if they are wide."""
    rows: list[NumberedRow] = []
    cells = 0
    for row in islice(table.rows(), _SAMPLE_ROWS):
        rows.append(row)
        cells += len(row.cells)
        if cells > _SAMPLE_CELLS and len(rows) > 25:
            break
    return rows


def framed(table: TextTable, rows: list[NumberedRow], top: Top, comment: Row | None) -> Frame:
    """With the header that `top` points to, or else the one from a comment, or none."""
    body = rows[top.body :]
    sample = [row.cells for row in body]
    frame = Frame(table, [], body[0].number, sample, max(map(len, sample)))
    if top.header is not None:
        header = rows[top.header]
        frame.names = list(header.cells)
        frame.sample = [row for row in sample if row != header.cells] or sample
        # A spreadsheet ends the header with an empty cell for each column that has no name.
        written = len(split_line(table.line(header.number), table.delimiter)) - table.indent
        frame.width = max(len(frame.names), written)
        if _lacks_row_names(frame):
            frame.names.insert(0, "")
            frame.width += 1
    elif comment:
        frame.names = comment
        frame.width = max(frame.width, len(comment))
        frame.in_comment = True

    if titles := rows[: top.body if top.header is None else top.header]:
        text = " ".join(filter(None, titles[0].cells))
        frame.note(f"Lines above the table were left out, such as {text[:60]!r}: {len(titles)}.")
    if within := [remark for remark in table.comments if remark.line > frame.start]:
        frame.note(
            f"Comments among the rows were left out, such as {within[0].text[:60]!r} in line "
            f"{within[0].line:,}: {len(within):,}."
        )
    return frame


def _comment_header(table: TextTable, body: list[NumberedRow], wanted: list[str]) -> Row | None:
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for names in header_in_comments(table, body[0].number, width):
        has_wanted = bool(wanted) and set(map(heading, wanted)) <= set(map(heading, names))
        has_roles = headings.matching(f"weight|{headings.TIME}", names) and len(names) == width
        # "# sym weight" or "# weight in kg" would leave no two columns for the ends.
        if has_wanted or says_something(names) or (has_roles and _ends_come_first(names)):
            return names
    return None


def _ends_come_first(names: Row) -> bool:
    others = set(range(len(names))) - set(headings.matching(f"weight|{headings.TIME}", names))
    return len(others) >= 2 and not headings.matching("weight", names[:2])


def _lacks_row_names(frame: Frame) -> bool:
    """R's write.table gives each row a name, and the header no cell for it."""
    firsts = frame.first_cells(0)
    if max(map(len, frame.sample)) != frame.width + 1 or len(set(firsts)) < len(firsts):
        return False
    quoted = frame.table.line(frame.start).startswith('"')
    if frame.table.delimiter == ",":
        # There, a decimal comma explains one cell too many just as well.
        return quoted and all(map(is_whole, firsts))
    ends_with_fraction = frame.width == 2 and not all(map(is_whole, frame.first_cells(2)))
    return quoted or (counts_up(firsts) and not (ends_with_fraction and frame.holds_values(2)))
