"""Adjacency matrices: telling one from its shape, its labels and its values."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

from ...._base import InputError
from ...._base.files import NumberedRow, Row, heading, is_missing, is_number, is_value, option
from ..choices import Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .header import header_in_comments
from .square import TICKS, Square, is_zero

_TOTAL = r"(grand|row|column)?(total|sum)s?"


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
    square = _with_matching_labels(frame, rows, choices)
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
        raise _mismatch(
            choices,
            f"its {rows:,} rows do not match its {frame.width:,} columns, by their number or their "
            "labels (a table of people by events is not read)",
        )


def _names_ends(names: Row) -> bool:
    """A matrix may well have nodes called u and v, but hardly source and target."""
    ends = headings.named_ends(names)
    return ends is not None and (len(names[ends.source]) > 1 or len(names) < 6)


def _is_entry(cell: str) -> bool:
    return is_missing(cell) or cell in TICKS or is_value(cell)


def _label_key(label: str) -> str:
    """R turns the headings 7 and Ann Lee into X7 and Ann.Lee, and leaves the row names."""
    return heading(re.sub(r"^X(?=\d)|(?<=\d)\.0$", "", label))


def _with_matching_labels(frame: Frame, rows: list[NumberedRow], choices: Choices) -> Square | None:
    """Where the top row names the nodes that begin the other rows, or most of them."""
    if choices.header is False:
        return None
    head, body = (frame.names, rows) if frame.names else (rows[0].cells, rows[1:])
    labels = [row[0] for _, row in body]
    keys = set(map(_label_key, labels))
    matched = keys & set(map(_label_key, head))
    cells = Counter(cell for _, row in body[:25] for cell in row[1:] if cell)
    entries = sum(count for cell, count in cells.items() if _is_entry(cell))
    if len(labels) < 2 or 2 * len(matched) <= len(keys) or 2 * entries < cells.total():
        return None
    if not frame.names and not _numbers_are_labels(head, body, choices):
        return None
    if evidence.counts_up(labels) and headings.all_unnamed(head) and matched != keys:
        return None  # a program has numbered the rows and the columns, each in its own way
    if len(set(labels)) < len(labels):
        if len(matched) < 3 or not frame.names or all(map(is_number, labels)):
            return None
        repeated = Counter(labels).most_common(1)[0][0]
        raise _mismatch(choices, f"{repeated!r} labels two of its rows")

    # Without a corner cell, each heading stands one place left of its column.
    has_corner = _label_key(head[0]) not in keys or (
        len(head) > len(labels) and head[0] in head[1:]
    )
    head = head[1:] if has_corner else head
    body = [NumberedRow(number, row[1:]) for number, row in body]
    return _joined(frame, labels, head, body, choices)


def _numbers_are_labels(head: Row, body: list[NumberedRow], choices: Choices) -> bool:
    """A first row of numbers may match the first column by chance."""
    labels = [row[0] for _, row in body]
    if not any(map(is_number, labels)) or not is_number(head[0]):
        return set(labels) <= set(head) and (head[0] not in labels or len(head) == len(labels))
    if set(labels) <= {"0", "1"} or any(len(row) != len(labels) + 1 for _, row in body):
        return False
    if head == labels:
        return True
    # A 0 may fill the corner. But every symmetric matrix begins so, if its first row's values
    # differ.
    empty_diagonal = all(is_zero(row[at + 1]) for at, (_, row) in enumerate(body))
    like_labels = all(map(evidence.is_whole, labels)) and len({"0", *labels}) == len(head) > 3
    if head != ["0", *labels] or not empty_diagonal or not like_labels:
        return False
    if choices.header or all(cell in ("0", "1") for _, row in body for cell in row[1:]):
        return True
    raise two_readings(
        choices.path,
        {
            "its first row and column label a matrix": "--header (header=True)",
            "they hold the weights of its first node": "--no-header (header=False)",
        },
    )


def _joined(
    frame: Frame, labels: Row, head: Row, body: list[NumberedRow], choices: Choices
) -> Square:
    """Each column with the row of its label. Totals and columns of text are left out."""
    if re.fullmatch(_TOTAL, heading(labels[-1])):
        frame.note(f"The last row, {labels[-1]!r}, is a total, and was left out.")
        labels, body = labels[:-1], body[:-1]
    places = {_label_key(label): at for at, label in enumerate(labels)}
    exact = {label: at for at, label in enumerate(labels)}
    nodes = [exact.get(name, places.get(_label_key(name))) if name else None for name in head]

    for column, name in enumerate(head):
        if nodes[column] is None and name and not re.fullmatch(_TOTAL, heading(name)):
            cells = [row[column] for _, row in body if len(row) > column and row[column]]
            if all(map(_is_entry, cells)) and (cells or len(head) <= len(labels)):
                lacking = [label for at, label in enumerate(labels) if at not in nodes]
                raise _mismatch(choices, _odd_label(next(iter(lacking), name)))
    counts = Counter(nodes)
    for at, label in enumerate(labels):
        if counts[at] != 1:
            fault = f"{label!r} labels two columns" if counts[at] else _odd_label(label)
            raise _mismatch(choices, fault)
    return Square(frame, labels, body, nodes, head)


def _odd_label(label: str) -> str:
    return f"{label!r} labels a row and no column, or a column and no row"


def _mismatch(choices: Choices, fault: str) -> InputError:
    return InputError(
        f"{choices.path} looks like an adjacency matrix, but {fault}; if it lists ties, use "
        f"{option('format', 'edges')}"
    )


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
    totals = len(headings.matching(_TOTAL, head[size:])) == len(head) - size > 0
    if not totals and (any(map(is_value, beyond)) or (len(head) > size and not beyond)):
        return False
    cells = Counter(cell for _, row in rows[:25] for cell in row[skipped : skipped + size])
    words = sum(count for cell, count in cells.items() if not _is_entry(cell))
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
