"""Tables with a row for each individual."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..._base import FilePath, InputError
from ..._base.files import Row, TextTable, from_text_cell, heading, is_number, read_bytes
from .._populations.node_values import label_key, positions
from .._populations.ties import Ties
from . import pajek

_LABEL = re.compile("(node|vertex|person|household)?(id|label|name)|node|vertex|person")
_OTHERS = re.compile("threshold|state|adopt|committed|initial")


@dataclass
class NodeTable:
    path: FilePath
    columns: dict[str, list[str]]
    notes: list[str]

    @classmethod
    def read(cls, path: FilePath, encoding: str | None = None) -> NodeTable:
        """A column without a header is named after the file."""
        table = TextTable.of(read_bytes(path), path, None, encoding)
        stem = Path(path).name.split(".")[0]
        if values := pajek.values(table.text):
            return cls(path, {stem: values}, table.notes)
        rows = _body([row for _, row in table.rows()], table)
        if not rows:
            raise InputError(f"{path} holds no rows")
        width = max(map(len, rows))
        given = [stem] if width == 1 else ["id", stem]
        if _is_header(rows):
            given = rows.pop(0)
        names = [name or f"column {at + 1}" for at, name in enumerate(_padded(given, width))]
        if not rows or len(set(names)) < len(names):
            raise InputError(f"{path} has {'two columns of one name' if rows else 'only a header'}")
        rows = [_padded(row, width) for row in rows]
        columns = {name: [row[at] for row in rows] for at, name in enumerate(names)}
        return cls(path, columns, table.notes)

    def label_names(self) -> list[str]:
        """The columns that may hold labels: those named so, or else the first of several."""
        named = [name for name in self.columns if _LABEL.fullmatch(heading(name))]
        if named or len(self.columns) == 1:
            return named
        return [name for name in self.columns if not _OTHERS.search(heading(name))][:1]

    def threshold_name(self) -> str:
        named = [name for name in self.columns if "threshold" in heading(name)]
        rest = [name for name in self.columns if name not in self.label_names()]
        if len(named or rest) != 1:
            raise InputError(
                f"cannot tell which column of {self.path} holds the thresholds; call one of "
                f"{', '.join(self.columns)} threshold, or use --nodes FILE --thresholds column:NAME"
            )
        return (named or rest)[0]


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))


def _body(rows: list[Row], table: TextTable) -> list[Row]:
    """The rows from the header on. One column with decimal commas is put together again."""
    late = rows[len(rows) // 2 :]
    if table.delimiter == "," and all(
        re.fullmatch(r"-?\d+(,\d+%?)?", ",".join(row)) for row in late
    ):
        headed = len(rows) > 1 and any(len(row) > 1 and not is_number(row[1]) for row in rows[:3])
        if not headed and len({row[0] for row in rows}) < len(rows) - 1:
            rows = [[",".join(row)] for row in rows]
    if table.delimiter == " ":
        one_column = all(row[1:] in ([], ["%"]) for row in late)
    else:
        # Labels with nothing beside them must not pass for values.
        labelled = any(len(row) > 1 and _LABEL.fullmatch(heading(row[0])) for row in rows[:20])
        one_column = not labelled and all(len(row) == 1 for row in late)
    if one_column:
        rows = [[" ".join(row)] for row in rows]
        first = next((at for at, row in enumerate(rows) if is_number(row[0])), 1)
        return rows[max(first - 1, 0) :]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    for at, row in enumerate(rows[:20]):
        if len(row) > 1 and any(_LABEL.fullmatch(heading(cell)) for cell in row):
            return rows[at:]
    return rows[next((at for at, row in enumerate(rows) if len(row) >= width), 0) :]


def _is_header(rows: list[Row]) -> bool:
    first = rows[0]
    if any(_LABEL.fullmatch(heading(cell)) or _OTHERS.match(heading(cell)) for cell in first):
        return True
    return not any(
        is_number(cell) or cell.lower() in ("yes", "no", "true", "false") for cell in first
    )


def join(ties: Ties, path: FilePath, encoding: str | None) -> None:
    """Add a table's columns to the nodes, and its further nodes as isolates."""
    table = NodeTable.read(path, encoding)
    places = _places_by_label(table, ties) if table.label_names() else _places_by_row(table, ties)
    for column, cells in table.columns.items():
        by_place = dict(zip(places, cells, strict=True))
        ties.attributes[column] = [by_place.get(at) for at in range(len(ties.labels))]
    ties.notes += [f"{Path(path).name}: {note}" for note in table.notes]


def _places_by_row(table: NodeTable, ties: Ties) -> list[int]:
    size = len(ties.labels)
    rows = len(next(iter(table.columns.values())))
    if rows != size:
        raise InputError(
            f"{table.path} has no labels, so it needs a row for each of the {size:,} nodes, not "
            f"{rows:,}"
        )
    file_name = Path(table.path).name
    ties.notes.append(f"{file_name} has no labels, so its rows follow the order of the nodes.")
    return list(range(size))


def _places_by_label(table: NodeTable, ties: Ties) -> list[int]:
    """The node of each row, by the column that matches the most. New nodes are added to `ties`."""
    matches = {name: _matched(table.columns[name], ties) for name in table.label_names()}
    column = min(matches, key=lambda name: matches[name].count(None))
    places = matches[column]
    given = table.columns[column]
    if places.count(None) == len(given):
        raise InputError(
            f"no label in the column {column!r} of {table.path} is a node: the table has "
            f"{given[0]!r}, and the network has {ties.labels[0]!r}"
        )
    if "" in given:
        raise InputError(f"{table.path} has a row without a label")
    repeated, count = Counter(map(label_key, given)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table.path} has {count} rows for the node {repeated!r}")

    new_places = itertools.count(len(ties.labels))
    new = [label for label, at in zip(given, places, strict=True) if at is None]
    if new:
        ties.labels = [*ties.labels, *new]
        unknown = [None] * len(new)
        ties.attributes = {name: [*values, *unknown] for name, values in ties.attributes.items()}
        ties.notes.append(
            f"Nodes of {Path(table.path).name} that have no ties, such as {new[0]!r}, are "
            f"isolates: {len(new):,}."
        )
    return [next(new_places) if at is None else at for at in places]


def _matched(cells: list[str], ties: Ties) -> list[int | None]:
    """A label that was written as text for a spreadsheet still finds its node."""
    pairs = zip(
        positions(cells, ties.labels),
        positions([*map(from_text_cell, cells)], ties.labels),
        strict=True,
    )
    return [unescaped if at is None else at for at, unescaped in pairs]
