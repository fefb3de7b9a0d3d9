"""A table with its header found: the names of its columns, and their cells."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from operator import itemgetter

import numpy as np

from ...._base import InputError
from ...._base.files import (
    Column,
    NumberedRow,
    Row,
    TextTable,
    find_part,
    in_bulk,
    is_missing,
    is_number,
    is_text,
    is_value,
    listed,
    option,
    type_for,
)
from ..choices import UNWEIGHTED, ColumnName
from . import headings
from .evidence import counts_up, is_whole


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
    _irregular: bool = False

    def title(self, column: int) -> str:
        named = column < len(self.names) and self.names[column]
        return named or f"column {column + 1}"

    def column(self, wanted: ColumnName) -> int:
        titles = [self.title(at) for at in range(self.width)]
        found = find_part(wanted, titles)
        if found is None:
            raise InputError(f"{self.table.path} has no column {wanted!r}; it has {listed(titles)}")
        return found

    def reference(self, column: int) -> ColumnName:
        """What an option should say to choose this column."""
        title = self.title(column)
        return title if self.names.count(title) == 1 else column + 1

    def choosing_ends(self, source: int, target: int) -> str:
        return (
            f"{option('source_column', self.reference(source))} and "
            f"{option('target_column', self.reference(target))}"
        )

    def first_cells(self, column: int) -> Row:
        return [row[column] if column < len(row) else "" for row in self.sample]

    def holds_values(self, column: int) -> bool:
        filled = [cell for cell in self.first_cells(column) if not is_missing(cell)]
        return bool(filled) and all(map(is_value, filled))

    @cached_property
    def telling_names(self) -> Row:
        """The header, unless a program made up its names."""
        return [] if headings.all_unnamed(self.names) else self.names

    @cached_property
    def has_row_names(self) -> bool:
        """Whether the first column numbers the rows, as R and pandas make it."""
        if not self.names or self.width < 3 or not all(map(is_whole, self.first_cells(0))):
            return False
        # One of them may have read the file before, and given that column a name.
        renamed = re.fullmatch(r"Unnamed: 0|X|\.\.\.1|index", self.names[0])
        return not self.names[0] or bool(renamed and counts_up(self.first_cells(0)))

    def filled_columns(self) -> list[int]:
        """Those with a name or cells, but not the numbers of the rows."""
        first = 1 if self.has_row_names else 0
        return [at for at in range(first, self.width) if self._is_filled(at)]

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
            columns = None if self._irregular else self._in_bulk(lacking, values)
            self._irregular = columns is None
            self._loaded |= columns or self._row_by_row(lacking)
        return {at: self._loaded[at] for at in wanted}

    def where(self, column: int, cell: str) -> str:
        """The file and the first line that has this cell, to begin a message with."""
        lines = (number for number, row in self.rows() if row[column : column + 1] == [cell])
        return f"{self.table.path}, line {next(lines, self.start)}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_unused(self, used: Collection[int | None], advice: str = "") -> None:
        if self.has_row_names and 0 not in used:
            self.note("The first column only numbers the rows, and was not used.")
        if unused := sorted(set(self.filled_columns()) - set(used)):
            self.note(f"Columns not used: {listed([self.title(at) for at in unused])}.{advice}")

    def _is_filled(self, column: int) -> bool:
        return any(self.names[column : column + 1]) or any(self.first_cells(column))

    def _in_bulk(self, wanted: list[int], values: Collection[int]) -> dict[int, Column] | None:
        types = {at: type_for(self.first_cells(at), at in values) for at in wanted}
        columns = in_bulk(self.table, self.start, self.width, types)
        if columns is None or not is_text(cells := columns[wanted[0]]):
            return columns
        # Rows that are blank or repeat the header are left to the reader that passes over them, so
        # that every column has the same rows.
        name = self.title(wanted[0])
        spellings = {"", name, name.lower(), name.title(), name.upper()}
        repeats = (word if cells.dtype == object else word.encode() for word in spellings)
        return None if any(word in cells for word in repeats) else columns

    def _row_by_row(self, wanted: list[int]) -> dict[int, Column]:
        pick = itemgetter(*wanted, 0)  # with a single column it would give no tuple
        padding = [""] * (max(wanted) + 1)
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
