"""Tables with a row for each individual."""

from __future__ import annotations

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
        table, stem = (
            TextTable.of(read_bytes(path), path, None, encoding),
            Path(path).name.split(".")[0],
        )
        if values := pajek.values(table.text):
            return cls(path, {stem: values}, table.notes)
        rows = _body([row for _, row in table.rows()], table)
        if not rows:
            raise InputError(f"{path} holds no rows")
        width = max(map(len, rows))
        if _is_header(rows):
            names, rows = rows[0] + [""] * (width - len(rows[0])), rows[1:]
            names = [name or f"column {at + 1}" for at, name in enumerate(names)]
        else:
            names = (
                [stem]
                if width == 1
                else ["id", stem, *(f"column {at + 1}" for at in range(2, width))]
            )
        if not rows or len(set(names)) < len(names):
            raise InputError(f"{path} has {'two columns of one name' if rows else 'only a header'}")
        columns = {
            name: [row[at] if at < len(row) else "" for row in rows]
            for at, name in enumerate(names)
        }
        return cls(path, columns, table.notes)

    def label_names(self) -> list[str]:
        """The columns that may hold labels: those named so, or else the first."""
        named = [name for name in self.columns if _LABEL.fullmatch(heading(name))]
        others = [name for name in self.columns if not _OTHERS.search(heading(name))]
        return named or others[: len(self.columns) > 1]

    def threshold_name(self) -> str:
        named = [name for name in self.columns if "threshold" in heading(name)]
        rest = [name for name in self.columns if name not in self.label_names()]
        if len(named or rest) != 1:
            raise InputError(
                f"cannot tell which column of {self.path} holds the thresholds; call one of "
                f"{', '.join(self.columns)} threshold, or use --nodes FILE --thresholds column:NAME"
            )
        return (named or rest)[0]


def _body(rows: list[Row], table: TextTable) -> list[Row]:
    """The rows from the header on. One column with decimal commas is put together again."""
    late = rows[len(rows) // 2 :]
    if table.delimiter == "," and all(
        re.fullmatch(r"-?[01](,\d+%?)?", ",".join(row)) for row in late
    ):
        headed = len(rows) > 1 and any(len(row) > 1 and not is_number(row[1]) for row in rows[:3])
        if not headed and len({row[0] for row in rows}) < len(rows) - 1:
            rows = [[",".join(row)] for row in rows]
    if all(len(row) == 1 for row in late) or (
        table.delimiter == " " and all(row[1:] in ([], ["%"]) for row in late)
    ):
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
    table, size = NodeTable.read(path, encoding), len(ties.labels)
    candidates = table.label_names()
    rows = len(next(iter(table.columns.values())))
    places: list[int | None] = list(range(rows))
    if candidates:
        matches = {name: _matched(table.columns[name], ties) for name in candidates}
        name = min(matches, key=lambda own: matches[own].count(None))
        places, given = matches[name], table.columns[name]
        if places.count(None) == rows:
            raise InputError(
                f"no label in the column {name!r} of {path} is a node: the table has {given[0]!r}, "
                f"and the network has {ties.labels[0]!r}"
            )
        repeated, count = Counter(map(label_key, given)).most_common(1)[0]
        if "" in given:
            raise InputError(f"{path} has a row without a label")
        if count > 1:
            raise InputError(f"{path} has {count} rows for the node {repeated!r}")
        if new := [label for label, at in zip(given, places, strict=True) if at is None]:
            fresh = iter(range(size, size + len(new)))
            places, ties.labels = (
                [next(fresh) if at is None else at for at in places],
                [*ties.labels, *new],
            )
            ties.attributes = {
                key: [*own, *[None] * len(new)] for key, own in ties.attributes.items()
            }
            ties.notes.append(
                f"Nodes of {Path(path).name} that have no ties, such as {new[0]!r}, are isolates: "
                f"{len(new):,}."
            )
    elif rows != size:
        raise InputError(
            f"{path} has no labels, so it needs a row for each of the {size:,} nodes, not {rows:,}"
        )
    else:
        ties.notes.append(
            f"{Path(path).name} has no labels, so its rows follow the order of the nodes."
        )
    for column, cells in table.columns.items():
        by_place = dict(zip(places, cells, strict=True))
        ties.attributes[column] = [by_place.get(at) for at in range(len(ties.labels))]
    ties.notes += [f"{Path(path).name}: {note}" for note in table.notes]


def _matched(cells: list[str], ties: Ties) -> list[int | None]:
    """A label that was written as text for a spreadsheet still finds its node."""
    pairs = zip(
        positions(cells, ties.labels),
        positions([*map(from_text_cell, cells)], ties.labels),
        strict=True,
    )
    return [unescaped if at is None else at for at, unescaped in pairs]
