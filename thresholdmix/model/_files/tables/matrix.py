"""Telling an adjacency matrix by its labels, or else by its shape and its values."""

from __future__ import annotations

from collections import Counter
from itertools import islice

from ...._base import InputError
from ...._base.files import NumberedRow, Row, is_value
from ..choices import Choices
from . import evidence, headings
from .frame import Frame
from .header import header_in_comments
from .labelled_matrix import TOTAL, mismatch, with_matching_labels
from .matrix_values import holds_a_matrix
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
        fitting = (shape for shape in shapes if holds_a_matrix(shape, choices))
        square = next(fitting, None) or (shapes[0] if insisted and shapes else None)
        if square and square.head:
            frame.note("No labels tie its rows to its columns, so both were taken in one order.")
    if square is None and insisted:
        raise InputError(
            f"{choices.path} is no adjacency matrix: its {len(rows):,} rows do not match its "
            f"{widest:,} columns"
        )
    return square


def refuse_if_lopsided(frame: Frame, choices: Choices) -> None:
    """Wide rows that are mostly zeros are no ties, even where they make no square."""
    # id1 and id2 are the ends of a tie, unless id3 follows.
    only_twins = headings.twin_ends(frame.names) and not headings.matching(r"\D+3", frame.names)
    named = headings.named_ends(frame.names) or only_twins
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
    # pandas heads the columns with their numbers, which then make one row too many.
    numbered = all(map(evidence.is_whole, top)) and len(set(top)) == len(top) > 2
    if not head and numbered and len(rows) == len(top) + 1 and choices.header is not False:
        head, rows = top, rows[1:]
    if len(rows) < 2:
        return []
    shapes = _without_row_names(frame, head, rows), _with_row_names(frame, head, rows)
    return [shape for shape in shapes if shape]


def _without_row_names(frame: Frame, head: Row, rows: list[NumberedRow]) -> Square | None:
    size = len(rows)
    if not _has_columns(head, rows, size, skipped=0):
        return None
    labels = head[:size] or _labels_in_comment(frame, size)
    if "" in labels or len(set(labels)) < len(labels):
        return None
    return Square(frame, labels or None, rows, list(range(size)), head)


def _with_row_names(frame: Frame, head: Row, rows: list[NumberedRow]) -> Square | None:
    """Of two sets of labels that differ, one must be a program's own numbering."""
    size = len(rows)
    row_names = [row[0] for _, row in rows]
    column_names = head if len(head) == size else head[1:]
    made_up_columns = not column_names or headings.all_unnamed(column_names)
    if evidence.counts_up(row_names):
        # Numbers over the columns may be the nodes' own, but V1 and V2 never are.
        by_columns = not made_up_columns or evidence.kind_of(column_names) == "whole"
        labels = column_names[:size] if by_columns else row_names
    elif made_up_columns:
        labels = row_names
    else:
        return None
    if len(set(labels) - {""}) < size or not _has_columns(column_names, rows, size, skipped=1):
        return None
    body = [NumberedRow(number, row[1:]) for number, row in rows]
    return Square(frame, labels, body, list(range(size)), column_names)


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
