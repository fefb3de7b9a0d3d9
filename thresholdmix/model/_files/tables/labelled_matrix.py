"""Adjacency matrices whose rows and columns carry the same labels, in any order."""

from __future__ import annotations

import re
from collections import Counter

from ...._base import InputError
from ...._base.files import NumberedRow, Row, heading, is_number, option
from ..choices import Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .square import Square, is_entry, is_zero

TOTAL = r"(grand|row|column)?(total|sum)s?"


def _label_key(label: str) -> str:
    """R turns the headings 7 and Ann Lee into X7 and Ann.Lee, and leaves the row names."""
    return heading(re.sub(r"^X(?=\d)|(?<=\d)\.0$", "", label))


def with_matching_labels(frame: Frame, rows: list[NumberedRow], choices: Choices) -> Square | None:
    """Where the top row names the nodes that begin the other rows, or most of them."""
    if choices.header is False:
        return None
    head, body = (frame.names, rows) if frame.names else (rows[0].cells, rows[1:])
    labels = [row[0] for _, row in body]
    keys = set(map(_label_key, labels))
    matched = keys & set(map(_label_key, head))
    cells = Counter(cell for _, row in body[:25] for cell in row[1:] if cell)
    entries = sum(count for cell, count in cells.items() if is_entry(cell))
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
        raise mismatch(choices, f"{repeated!r} labels two of its rows")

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
    if re.fullmatch(TOTAL, heading(labels[-1])):
        frame.note(f"The last row, {labels[-1]!r}, is a total, and was left out.")
        labels, body = labels[:-1], body[:-1]
    places = {_label_key(label): at for at, label in enumerate(labels)}
    exact = {label: at for at, label in enumerate(labels)}
    nodes = [exact.get(name, places.get(_label_key(name))) if name else None for name in head]

    for column, name in enumerate(head):
        if nodes[column] is None and name and not re.fullmatch(TOTAL, heading(name)):
            cells = [row[column] for _, row in body if len(row) > column and row[column]]
            if all(map(is_entry, cells)) and (cells or len(head) <= len(labels)):
                lacking = [label for at, label in enumerate(labels) if at not in nodes]
                raise mismatch(choices, _odd_label(next(iter(lacking), name)))
    counts = Counter(nodes)
    for at, label in enumerate(labels):
        if counts[at] != 1:
            fault = f"{label!r} labels two columns" if counts[at] else _odd_label(label)
            raise mismatch(choices, fault)
    return Square(frame, labels, body, nodes, head)


def _odd_label(label: str) -> str:
    return f"{label!r} labels a row and no column, or a column and no row"


def mismatch(choices: Choices, fault: str) -> InputError:
    return InputError(
        f"{choices.path} looks like an adjacency matrix, but {fault}; if it lists ties, use "
        f"{option('format', 'edges')}"
    )
