"""Which row of a table is its header, and which rows above it are titles."""

from __future__ import annotations

import re
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

from ...._base.files import Row, TextTable, heading, is_missing, is_number, is_value, split_line
from ..relations import RELATION_NAMES
from . import headings
from .evidence import Verdict, counts_up, filled, is_date, is_whole

#: How far down a header may stand.
_TOP = 20


class Top(NamedTuple):
    """Positions among a table's first rows."""

    header: int | None
    body: int


def find_top(rows: list[Row], by_blanks: bool, wanted: list[str]) -> Top:
    """`wanted` are names that the user says the header has."""
    # Where two files were joined, the header comes again, and must not count as data.
    rows = rows[:2] + [row for row in rows[2:] if row != rows[0] or len(row) == 1]
    header = _with_names(rows, wanted) if wanted else None
    if header is None:
        header = _with_known_names(rows)
    if header is not None:
        return Top(header, header + 1)

    header = _above_numbers(rows, by_blanks)
    if header is not None:
        # A line of words that does not fit the columns is the last of the titles.
        fits = _fits_columns(rows[header], rows[header + 1 :], by_blanks)
        return Top(header if fits else None, header + 1)
    first = count_titles(rows)
    return Top(first, first + 1) if _stands_apart(rows[first:]) else Top(None, first)


def count_titles(rows: list[Row]) -> int:
    """How many first rows are a single cell of text that cannot be a node."""
    names = {cell for row in rows if len(row) > 1 for cell in row[:2]}
    among_numbers = all(map(is_number, names))
    for index, row in enumerate(rows):
        words = among_numbers or row[0].count(" ") > 1
        if len(row) > 1 or is_number(row[0]) or row[0] in names or not words:
            return index
    return 0


def gives_sizes(table: TextTable, rows: list[Row]) -> Verdict:
    """Whether the first row counts the nodes and the rows that follow, as some programs write."""
    first, *body = rows
    if len(body) < 3 or len(first) > 3 or not all(map(is_whole, first)):
        return "no"
    nodes, following = int(first[0]), int(first[-1])
    if not 0 < table.text.count("\n") + 1 - following < 20 + len(table.comments):
        return "no"
    if len(first) == 1:
        fits = all(len(row) == nodes for row in body) and nodes > 3
    else:
        labels = [cell for row in body for cell in row[:2]]
        among_nodes = all(is_whole(label) and int(label) <= nodes for label in labels)
        fits = among_nodes and len(set(first[:-1])) == 1
    if not fits or sum(1 for _ in table.rows()) != following + 1:
        return "no"
    return "unclear" if len(first) == len(body[0]) == 2 else "yes"


def header_in_comments(table: TextTable, before: int, width: int) -> list[Row]:
    """The comments above the line `before` that have a name for each column, the last first."""
    found = []
    for comment in table.comments[: _TOP * 5]:
        text = comment.text.lstrip("#% \t")
        for delimiter in (table.delimiter, ",", " "):
            cells = split_line(text, delimiter)
            while cells and not cells[-1]:
                cells.pop()
            if comment.line < before and len(cells) >= width and not any(map(is_number, cells)):
                # Any sentence splits at its blanks. So there the count must be exact, unless the
                # last column is one of several nominations, which most rows may leave empty.
                if delimiter != " " or len(cells) == width or cells[-1][-1].isdigit():
                    found.append(cells)
                break
    return found[::-1]


def says_something(names: Row) -> bool:
    """Whether the names are ones that headers have."""
    if sum(not is_number(name) for name in set(names)) < 2:
        return False  # which is quick, for the long rows of a matrix
    groups = headings.numbered_groups(names)
    return bool(
        headings.named_ends(names)
        or headings.twin_ends(names)
        or any(re.fullmatch(headings.NAMING, stem) for stem in groups)
    )


def _with_names(rows: list[Row], wanted: list[str]) -> int | None:
    names = set(map(heading, wanted))
    return next((at for at, row in enumerate(rows[:_TOP]) if names <= set(map(heading, row))), None)


def _cells_elsewhere(row: Row, rows: list[Row]) -> set[str]:
    """A header may come again, where two files were joined."""
    names = sorted(map(heading, row))
    return {
        cell
        for other in rows
        if len(other) != len(row) or sorted(map(heading, other)) != names
        for cell in other
    }


def _with_known_names(rows: list[Row]) -> int | None:
    for index, row in enumerate(rows[:_TOP]):
        if not says_something(row):
            continue
        later = _cells_elsewhere(row, rows[index + 1 :])
        # Nodes may be called n1 and n2 too, but then they come again, or others like them do.
        ends = headings.named_ends(row) or headings.twin_ends(row)
        name = row[ends.source] if ends else row[-1]
        stem = _without_digits(name)
        alike = name in later or (stem != name and stem in map(_without_digits, later))
        above = any(len(other) == len(row) and set(other) & later - {""} for other in rows[:index])
        return None if alike or above else index
    return None


def _without_digits(cell: str) -> str:
    return re.sub(r"\d+", "", cell)


def _is_figure(cell: str) -> bool:
    return is_value(cell) or is_date(cell)


def _above_numbers(rows: list[Row], by_blanks: bool) -> int | None:
    """The last of the first rows that has words in columns which otherwise hold numbers."""
    late = [row for row in rows[len(rows) // 2 :] if len(row) > 1]
    columns = enumerate(map(filled, zip_longest(*late, fillvalue="")))
    numeric = {at for at, cells in columns if sum(map(_is_figure, cells)) > 0.8 * len(cells)}
    width = max(map(len, late), default=0)

    header = None
    for index, row in enumerate(rows[: min(_TOP, len(rows) - 1)]):
        later = rows[index + 1 :]
        if len(row) == 1:
            if is_number(row[0]):
                break
            continue
        if _has_corner(row, later):
            return index
        judged = [cell for at, cell in enumerate(row) if at in numeric and not is_missing(cell)]
        words = sum(not _is_figure(cell) for cell in judged)
        two_names = words <= 2 and not any(map(is_number, row[:2]))
        if two_names and set(row[:2]) & _cells_elsewhere(row, later) - {""}:
            break
        begins_with_word = 0 in numeric and not (_is_figure(row[0]) or is_missing(row[0]))
        if 2 * words > len(judged) or (begins_with_word and (len(row) > 2 or by_blanks)):
            header = index
        elif judged and (len(row) > 2 or width < 4 or _is_figure(row[0])):
            break
    return header


def _has_corner(row: Row, later: list[Row]) -> bool:
    """R and pandas leave the cell above their row names empty."""
    names = row[1:]
    named_rows = all(other[0] for other in later)
    return not row[0] and len(set(names) - {""}) == len(names) and named_rows


def _fits_columns(row: Row, body: list[Row], by_blanks: bool) -> bool:
    """R gives its row names no heading at all, so a header may be one cell short."""
    width = max(map(len, body))
    return len(row) >= width - 1 and not (by_blanks and len(row) > width)


def _stands_apart(rows: list[Row]) -> bool:
    """Whether the first row is a header, in a table where words cannot show that."""
    first, *body = rows
    if len(first) < 2 or not body:
        return False
    if first == [str(number) for number in range(len(first))]:
        # pandas numbers the columns. Among whole numbers that is as likely to be a tie.
        return any(
            not any(is_whole(row[at]) for row in body if len(row) > at)
            and any(len(row) > at for row in body)
            for at in range(len(first))
        )
    if any(map(_is_figure, first)) or all(map(is_missing, first)):
        return False
    if set(first) & _cells_elsewhere(first, body) - {""}:
        return False
    further = [row[len(first)] if len(row) > len(first) else "" for row in body]
    if len(body) > 3 and counts_up(further):
        return True  # it leaves the numbers of the rows without a heading
    known = "|".join([headings.RESPONDENT, headings.TIME, RELATION_NAMES, "weight"])
    if any(len(first[at]) > 1 for at in headings.matching(known, first)):
        return True
    mentions = Counter(cell for row in body for cell in row if cell)
    others_come_again = all(any(mentions[cell] > 1 for cell in row) for row in body if len(row) > 1)
    return len(first) > 2 and len(body) > 2 and others_come_again
