"""Telling an adjacency matrix by its labels, or else by its shape and its values."""

from __future__ import annotations

from collections import Counter
from itertools import islice

from ...._base import InputError
from ...._base.files import NumberedRow, Row, is_value, option
from ..choices import Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .header import header_in_comments
from .labelled_matrix import TOTAL, mismatch, with_matching_labels
from .square import Square, is_entry, is_zero


def find_matrix(frame: Frame, choices: Choices) -> Square | None:
    insisted = choices.format == "matrix"
    widest = max(frame.width, *map(len, frame.sample))
    if len(frame.sample[0]) == 1 and len(frame.sample[-1]) == len(frame.sample):
        widest = frame.table.text.count("\n") + 1  # a lower triangle widens with every row
    rows = list(islice(frame.unchecked_rows(), None if insisted else widest + 3))
    if not insisted and (len(rows) > widest + 2 or (choices.header is not None and widest < 4)):
        return None

    if frame.names and sorted(row[-1] for _, row in rows) == sorted(frame.names):
        # The labels stand at the end of each row.
        rows = [NumberedRow(number, [row[-1], *row[:-1]]) for number, row in rows]
    square = with_matching_labels(frame, rows, choices)
    if square is None and (insisted or not _names_ends(frame.names)):
        shapes = _shapes(frame, rows, choices)
        fitting = (shape for shape in shapes if _holds_a_matrix(shape, choices))
        square = next(fitting, None) or (shapes[0] if insisted and shapes else None)
    if square is None and insisted:
        raise InputError(
            f"{choices.path} is no adjacency matrix: its {len(rows):,} rows do not match its "
            f"{widest:,} columns"
        )
    return square


def refuse_if_lopsided(frame: Frame, choices: Choices) -> None:
    """Wide rows that are mostly zeros are no ties, even where they make no square."""
    named = headings.named_ends(frame.names) or (
        headings.twin_ends(frame.names) and not headings.matching(r"\D+3", frame.names)
    )
    if choices.format or choices.named_ends or named or frame.width < 4:
        return
    cells = [cell for row in frame.sample for cell in row[1:]]
    entries = [cell for cell in cells if is_value(cell)]
    seconds = frame.first_cells(1)
    mostly_zeros = sum(map(is_zero, entries)) >= 0.5 * len(cells) > 0
    if mostly_zeros and sum(map(is_zero, seconds)) >= len(seconds) / 3 and len(frame.sample) > 1:
        rows = sum(1 for _ in frame.unchecked_rows())
        raise mismatch(
            choices,
            f"its {rows:,} rows do not match its {frame.width:,} columns, by their number or their "
            "labels (a table of people by events is not read)",
        )


def _names_ends(names: Row) -> bool:
    """A matrix may well have nodes called u and v, but hardly source and target."""
    ends = headings.named_ends(names)
    return ends is not None and (len(names[ends.source]) > 1 or len(names) < 6)


def _shapes(frame: Frame, rows: list[NumberedRow], choices: Choices) -> list[Square]:
    """The ways in which the table is square, when no labels tie rows to columns."""
    head = frame.names
    top = rows[0].cells
    numbered = len(top) > 1 and all(map(evidence.is_whole, top)) and len(set(top)) == len(top) > 2
    if not head and numbered and len(rows) == len(top) + 1 and choices.header is not False:
        head, rows = top, rows[1:]
    size = len(rows)
    firsts = [row[0] for _, row in rows]
    shapes = []

    if size > 1 and _has_columns(head, rows, size, skipped=0):
        labels = head[:size] or _labels_in_comment(frame, size)
        if len(set(labels) - {""}) == len(labels):
            shapes.append(Square(frame, labels or None, rows, list(range(size)), head))
    if size > 1 and len(set(firsts) - {""}) == size:
        names = head if len(head) == size else head[1:]
        counted_rows = evidence.counts_up(firsts)
        # Of two sets of labels that differ, one must be a program's own numbering.
        one_is_numbering = not names or counted_rows or headings.all_unnamed(names)
        if one_is_numbering and _has_columns(names, rows, size, skipped=1):
            made_up = headings.all_unnamed(names) and not all(map(evidence.is_whole, names))
            by_columns = counted_rows and names and not made_up
            body = [NumberedRow(number, row[1:]) for number, row in rows]
            labels = names[:size] if by_columns else firsts
            if len(set(labels)) == size:
                shapes.append(Square(frame, labels, body, list(range(size)), names))
    return shapes


def _has_columns(head: Row, rows: list[NumberedRow], size: int, skipped: int) -> bool:
    """Whether there are `size` columns of entries after the skipped ones, and then only remarks."""
    if head and len(head) < size:
        return False
    beyond = [cell for _, row in rows for cell in row[skipped + size :] if cell]
    totals = len(headings.matching(TOTAL, head[size:])) == len(head) - size > 0
    if not totals and (any(map(is_value, beyond)) or (len(head) > size and not beyond)):
        return False
    cells = Counter(cell for _, row in rows[:25] for cell in row[skipped : skipped + size])
    words = sum(count for cell, count in cells.items() if not is_entry(cell))
    widest = max(len(row) for _, row in rows) - skipped
    return words <= cells.total() / size and (bool(head) or widest >= size - 1)


def _labels_in_comment(frame: Frame, size: int) -> Row:
    """NumPy writes its header behind #. Between blanks, that could be any sentence."""
    if frame.table.delimiter == " ":
        return []
    found = header_in_comments(frame.table, frame.start, size)
    delimited = any(frame.table.delimiter in comment.text for comment in frame.table.comments)
    return found[0] if found and delimited and len(found[0]) == size else []


def _holds_a_matrix(square: Square, choices: Choices) -> bool:
    """A few rows of ties with their weights are square too, so the values must tell."""
    size = len(square.rows)
    rows = [row for _, row in square.rows]
    diagonal = [row[at] if at < len(row) else "" for at, row in enumerate(rows)]
    empty_diagonal = all(is_zero(cell) or not is_value(cell) for cell in diagonal)
    full = all(len(row) >= size for row in rows)
    firsts = [row[0] if row else "" for row in rows]
    # So begins a list of people, each with those whom it names.
    like_people = all(map(evidence.is_whole, firsts)) and len(set(firsts)) == size > 2
    if like_people and not (empty_diagonal and (full or len(rows[0]) == 1)):
        return len(set(diagonal)) == 1 and full and size > 3
    if size > 6:
        return full or square.frame.table.delimiter != " " or empty_diagonal

    cells = [[*row[:size], *[""] * (size - len(row))] for row in rows]
    flat = [cell for row in cells for cell in row]
    zeros = sum(map(is_zero, flat))
    binary = all(is_zero(cell) or cell.lower() in ("1", "1.0", "true", "yes") for cell in flat)
    symmetric = cells == [list(column) for column in zip(*cells, strict=True)]
    fractions = "fractional" in (
        evidence.kind_of(firsts),
        evidence.kind_of([row[1] for row in cells]),
    )
    if size > 3:
        named_rows = square.labels is not None and not square.head
        enough = zeros > size if named_rows else zeros >= size
        constant = len(set(diagonal)) == 1
        return symmetric or binary or fractions or (enough and (full or empty_diagonal)) or constant
    if size == 3 and full and (binary or fractions):
        return True
    if not empty_diagonal or not (full or square.labels or len(rows[0]) == 1):
        return False
    if binary or symmetric or (size == 3 and (zeros > size or square.labels)):
        return True
    if size == 3 and choices.format is None:
        raise two_readings(
            choices.path,
            {
                "its three rows are three ties with their weights": option("format", "edges"),
                "they are a matrix of three nodes": option("format", "matrix"),
            },
        )
    return False
