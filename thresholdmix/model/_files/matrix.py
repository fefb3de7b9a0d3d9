"""Adjacency matrices: as a table, with or without labels, and as Matrix Market."""

from __future__ import annotations

import io
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._base import FilePath, InputError
from ..._base.files import NumberedRow, Row, TextTable, is_number, to_number
from .._populations.ties import Ties, check_size, matrix_ties
from .edge_layout import named_columns

_SAMPLE = 25


def _without_titles(rows: list[NumberedRow]) -> list[NumberedRow]:
    """A title is text above the first row of cells that fits what follows it."""
    for index, (_, row) in enumerate(rows[:20]):
        if all(map(is_number, filter(None, row))) or _labelled(
            [cells for _, cells in rows[index:]]
        ):
            return rows[index:]
        following = rows[index + 1].cells if index + 1 < len(rows) else []
        if len(row) == len(following) > 1 and all(map(is_number, following)):
            return rows[index:]
    return rows


def _labelled(rows: list[Row]) -> bool:
    """Whether the first row names the nodes that begin the other rows, or most of them."""
    names = [row[0].casefold() for row in rows[1:]]
    head = {cell.casefold() for cell in rows[0]}
    cells = [cell for row in rows[1:] for cell in row[1:] if cell]
    if len(set(names)) < max(len(names), 2) or sum(map(is_number, cells)) <= len(cells) / 2:
        return False
    # In a plain matrix of 0 and 1, the first row and column may match by chance.
    return len(head & set(names)) > len(names) / 2 and bool(head - {"0", "1"})


def looks_like_one(table: TextTable) -> bool:
    rows = [row for _, row in _without_titles(list(islice(table.rows(), _SAMPLE)))]
    if named_columns(rows[0]):
        return False
    if _labelled(rows):
        return True
    body = rows if all(map(is_number, rows[0])) else rows[1:]
    width = max(map(len, body), default=0)
    if width < 2 or not all(is_number(cell) for row in body for cell in row):
        return False
    if width > 3:
        zeros = sum(to_number(cell) == 0 for row in body for cell in row)
        square = sum(1 for _ in islice(table.rows(), width + 20)) - width in range(4)
        return width > 6 or (square and zeros >= width)
    if len(body) != width or any(len(row) != width for row in body):
        return False
    # Two or three numbers a row could as well be ties.
    values = np.array([[to_number(cell) for cell in row] for row in body])
    binary = np.isin(values, (0, 1)).all()
    symmetric = (values == values.T).all()
    return not values.diagonal().any() and bool(binary or symmetric)


def _columns(table: TextTable, head: Row, labels: Row) -> Row:
    """The label of the row that each column stands for."""
    alike = {label.casefold(): label for label in labels} | {label: label for label in labels}
    columns = [alike.get(cell, alike.get(cell.casefold(), cell)) for cell in head]
    if len(columns) > len(labels):
        del columns[0]  # the corner above the labels
    if odd := sorted(set(columns) ^ set(labels)):
        raise InputError(
            f"{table.path} looks like an adjacency matrix, but {odd[0]!r} labels a row and no "
            "column, or a column and no row; if it lists ties, set the format to edges"
        )
    return columns


def from_table(table: TextTable) -> Ties:
    rows = list(table.rows())
    rows = rows[rows.index(_without_titles(rows[:_SAMPLE])[0]) :]
    head = rows[0].cells
    named = _labelled([row for _, row in rows[:_SAMPLE]])
    has_header = named or not all(map(is_number, filter(None, head))) or len(rows) == len(head) + 1
    body = rows[1:] if has_header else rows
    size = len(body)
    notes = []
    if named:
        labels = [row[0] for _, row in body]
        columns = _columns(table, head, labels)
        body = [NumberedRow(number, row[1:]) for number, row in body]
    elif has_header:
        labels = columns = head
    else:
        labels = columns = [str(number) for number in range(1, size + 1)]
        notes.append("The matrix has no labels, so its nodes are numbered from 1.")

    width = max((len(row) for _, row in body), default=0)
    too_narrow = not named and width < size - 1
    if width > size or too_narrow or len(labels) != size or sorted(columns) != sorted(labels):
        raise InputError(
            f"{table.path} looks like an adjacency matrix, but its {size:,} rows do not match its "
            f"{max(width, len(columns) if has_header else 0):,} columns; if it lists ties, set "
            "the format to edges"
        )
    place = {label: at for at, label in enumerate(labels)}
    entries = list(_entries(table.path, body, [place[name] for name in columns]))
    first, second, weights = np.reshape(entries, (-1, 3)).T
    ends = first.astype(int), second.astype(int)
    return Ties(labels, *ends, weights, directed=True, is_matrix=True, notes=notes)


def _entries(
    path: FilePath, body: list[NumberedRow], column_nodes: list[int]
) -> Iterator[tuple[int, int, float]]:
    """The two nodes and the value of each cell that is not zero. The diagonal may hold text."""
    for node, (line, row) in enumerate(body):
        for other, cell in zip(column_nodes, row, strict=False):
            if cell in ("0", "") or (other == node and not is_number(cell)):
                continue
            try:
                value = to_number(cell)
            except ValueError:
                raise InputError(f"{path}, line {line}: {cell!r} is not a number") from None
            if value != 0:
                yield node, other, value


def from_market(text: str, path: FilePath) -> Ties:
    from scipy.io import mminfo, mmread

    content = text.lstrip().encode() + b"\n"
    try:
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(content))
        check_size(max(rows, columns), path)
        if entries > len(content) * 2:
            raise ValueError(f"it claims {entries:,} entries, more than it has room for")
        if field == "complex":
            raise ValueError("its entries are complex")
        source = mmread(io.BytesIO(content))
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable Matrix Market file: {error}") from None
    return matrix_ties(source, range(1, rows + 1))
