"""Lists of ties: SNAP, KONECT, Gephi, and CSV or TSV with or without a header."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..._base import InputError
from ..._base.files import Row, TextTable, heading, is_number, to_number
from .._populations.ties import Ties

#: Names for the two ends of a tie, as `heading` leaves them.
_ENDS = [
    (
        "source|src|from|origin|sender|start|tail",
        "target|tgt|dst|dest|destination|to|receiver|recipient|end|head",
    ),
    ("u", "v"),
    ("i", "j"),
]
#: In these the first names the second, and so watches it.
_NAMING = [
    (
        "ego|respondent|nominator|follower",
        "alter|nominee|nominated|friend|named|followee|followed|following",
    )
]
_SUFFIX = "(node)?(id|name|label)?"
_NOUN = "node|vertex|id|name|person|actor|user|individual|household|member|author|v|var|col|column"
_WEIGHTS = ("weight", "weights", "value", "strength", "w")
#: Above this many characters, pandas does the splitting.
_LARGE = 2**20


@dataclass
class _Layout:
    #: The line that the ties begin on.
    start: int
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    kind: int | None = None
    directed: bool = False
    influence: str = "forward"
    #: The first row, if nothing but its names can tell whether it is a header.
    doubtful: Row | None = None
    notes: list[str] = field(default_factory=list)


def named_columns(row: Row) -> tuple[int, int, bool] | None:
    """The columns of the two ends if `row` names them, and whether the first watches the second."""
    names = [heading(cell) for cell in row]
    for pair in (*_ENDS, *_NAMING):
        found = [
            [at for at, name in enumerate(names) if re.fullmatch(f"({end}){_SUFFIX}", name)]
            for end in pair
        ]
        if all(found):
            return found[0][0], found[1][0], pair in _NAMING
    twins = [
        at for at, name in enumerate(names) if re.fullmatch(f"({_NOUN}){_SUFFIX}[12abij]", name)
    ]
    return (twins[0], twins[1], False) if len(twins) > 1 else None


def read(table: TextTable, header: bool | None, weight: str | None) -> Ties:
    layout = _layout(table, header, weight)
    ties = (len(table.text) > _LARGE and _in_bulk(table, layout)) or _row_by_row(table, layout)
    ties.directed, ties.influence = layout.directed or ties.directed, layout.influence
    ties.notes[:0] = layout.notes
    if layout.doubtful and len(ties.first) > 5:
        mentions = np.bincount(np.append(ties.first, ties.second))
        alone = (mentions[ties.first] == 1) & (mentions[ties.second] == 1)
        if alone[0] and alone[1:].mean() < 0.02:
            raise InputError(
                f"{table.path}: the first row, {', '.join(layout.doubtful)!r}, names two nodes "
                "that appear nowhere else, so it may be a header; say which with --header or "
                "--no-header (header=True or False)"
            )
    return ties


def _layout(table: TextTable, header: bool | None, weight: str | None) -> _Layout:
    rows = list(islice(table.rows(), 200))
    comments = list(table.comments)
    index = None if header is False else _header_index(rows)
    if index is None:
        rows = rows[_titles(rows) :]
        index = 0 if header or (header is None and _stands_out(rows)) else None
    names = [] if index is None else rows[index][1]
    body = rows if index is None else rows[index + 1 :]
    if not body:
        raise InputError(f"{table.path} holds no ties")
    if header is None and not named_columns(names) and "weight" in map(heading, rows[0][1][:2]):
        raise InputError(f"{table.path} has a column of weights where the ends of a tie should be")
    if (
        header is None
        and len(names) > 3
        and not named_columns(names)
        and "weight" not in map(heading, names)
    ):
        raise InputError(
            f"{table.path} has a header that names no source and target; rename two columns so, or "
            "use --header (header=True) to take the first two"
        )
    layout = _Layout(body[0][0])
    if index is None and header is None and not is_number(body[0][1][0]):
        layout.doubtful = body[0][1]
    if names:
        layout.notes.append(f"The header is {', '.join(names)!r}.")
    if found := named_columns(names):
        layout.ends, layout.influence = found[:2], "reverse" if found[2] else "forward"
    headings = [heading(name) for name in names]
    layout.kind = headings.index("type") if "type" in headings else None
    _read_comments(layout, comments)
    if weight is not None:
        _find_weights(layout, table.path, weight, headings, body, comments)
    return layout


def _header_index(rows: list[tuple[int, Row]]) -> int | None:
    for index, (_, row) in enumerate(rows[:20]):
        if found := named_columns(row):
            later = {cell for _, other in rows[index + 1 :] for cell in other}
            # Nodes may be called n1 and n2 too, but then they come again, or others like them do.
            alike = any(re.sub(r"\d+", "", c) == re.sub(r"\d+", "", row[found[0]]) for c in later)
            above = any(len(other) == len(row) and set(other) & later for _, other in rows[:index])
            return None if alike or above else index
    return None


def _titles(rows: list[tuple[int, Row]]) -> int:
    """How many rows of text stand above a table of numbers and its header, if it has one."""
    numeric = [len(row) > 1 and all(map(is_number, row[:2])) for _, row in rows]
    first = numeric.index(True) if any(numeric[:20]) else 0
    if first and sum(numeric) == sum(len(row) > 1 for _, row in rows[first:]):
        return first - (len(rows[first - 1][1]) > 1)
    names = {cell for _, row in rows if len(row) > 1 for cell in row}
    titles = [len(row) == 1 and row[0] not in names and row[0].count(" ") > 1 for _, row in rows]
    return titles.index(False) if False in titles else 0


def _stands_out(rows: list[tuple[int, Row]]) -> bool:
    """Whether the first row has text in a column that otherwise holds numbers."""
    (_, first), body = rows[0], [row for _, row in rows[1:]]
    numeric = [all(is_number(row[at]) for row in body if len(row) > at) for at in range(len(first))]
    words = [not is_number(cell) for cell in first]
    ends = len(first) > 1 and all(words[:2]) and all(numeric[:2])
    rest = any(
        words[at] and numeric[at] and any(len(row) > at for row in body)
        for at in range(2, len(first))
    )
    return bool(body) and (ends or rest)


def _read_comments(layout: _Layout, comments: list[str]) -> None:
    text = " ".join(comments[:10]).lower()
    if re.match(r"%\s*bip\b", text):
        raise InputError(
            "this KONECT file is bipartite, with two sets of node numbers; project it first"
        )
    if re.match(r"%\s*asym\b", text):
        # KONECT's directed social networks record who names, follows or trusts whom.
        layout.directed, layout.influence = True, "reverse"
    elif re.search(r"#\s*directed\b", text):
        layout.directed = True


def _find_weights(
    layout: _Layout,
    path: Any,
    weight: str,
    headings: list[str],
    body: list[tuple[int, Row]],
    comments: list[str],
) -> None:
    wanted = _WEIGHTS if weight == "weight" else (heading(weight),)
    layout.weight = next((headings.index(name) for name in wanted if name in headings), None)
    if layout.weight is None and weight != "weight":
        raise InputError(f"{path} has no column {weight!r}")
    extra = [row[2:] for _, row in body if len(row) > 2]
    if layout.weight is not None or not extra:
        return
    if headings:
        layout.notes.append("No column is called weight, so all ties count alike.")
    elif re.search("unweighted|time", " ".join(comments[:10]), re.IGNORECASE):
        layout.notes.append("The comments say that the further columns are no weights.")
    elif all(is_number(cells[0]) for cells in extra) or any(
        "'weight':" in " ".join(c) for c in extra
    ):
        layout.weight = 2
        layout.notes.append("The third column was read as weights.")
    elif any(cells != ["{}"] for cells in extra):
        raise InputError(
            f"{path} has more than two columns, such as "
            f"{' | '.join(next(row for _, row in body if len(row) > 2))!r}, and no header. If "
            "names hold spaces, separate the columns with commas or tabs; to ignore the further "
            "columns, use --unweighted (weight=None)"
        )


def _weight(row: Row, column: int) -> float:
    """networkx writes a tie's data as a Python dict."""
    if column >= len(row) or not row[column]:
        return 1.0
    if row[column].startswith("{"):
        found = re.search(r"'weight':\s*(?:[\w.]+\()?([-+.\deE]+)", " ".join(row[column:]))
        return float(found[1]) if found else 1.0
    return to_number(row[column])


def _row_by_row(table: TextTable, layout: _Layout) -> Ties:
    index: dict[str, int] = {}
    first, second, weights, kinds, lone, blank = [], [], [], [], 0, 0
    for line, row in table.rows():
        if line < layout.start:
            continue
        if table.numeric and len(row) == 1 and not is_number(row[0]):
            layout.notes.append(f"Line {line} is text among numbers, and was left out.")
            continue
        ends = [
            index.setdefault(row[at], len(index)) for at in layout.ends if at < len(row) and row[at]
        ]
        if len(ends) < 2:
            lone += 1
            continue
        first.append(ends[0])
        second.append(ends[1])
        if layout.kind is not None:
            kinds.append("".join(row[layout.kind : layout.kind + 1]).lower())
        if layout.weight is not None:
            blank += not "".join(row[layout.weight : layout.weight + 1])
            try:
                weights.append(_weight(row, layout.weight))
            except ValueError:
                raise InputError(
                    f"{table.path}, line {line}: the weight {row[layout.weight]!r} is not a "
                    "number; mend it, or use --unweighted (weight=None)"
                ) from None
    if not first:
        raise InputError(
            f"{table.path} holds no ties: no row names two nodes; check its columns and delimiter"
        )
    ties = Ties(
        list(index), np.array(first), np.array(second), weights or None, "directed" in kinds
    )
    ties.mutual = np.array(kinds) == "undirected" if ties.directed else None
    if blank:
        ties.notes.append(f"Ties without a weight were given 1: {blank:,}.")
    ties.notes += [f"Rows that name one node add it without a tie: {lone:,}."] * bool(lone)
    return ties


def _in_bulk(table: TextTable, layout: _Layout) -> Ties | None:
    """The same for a large and regular table. Any oddity is left to the reader above."""
    import pandas as pd

    body = table.text.split("\n", layout.start - 1)[-1].encode()
    if layout.kind is not None or b"\n#" in body or b"\n%" in body or b"\n " in body:
        return None
    numbers = table.numeric and _plain_integers(body)
    kinds: dict[int, Any] = dict.fromkeys(layout.ends, np.int64 if numbers else object)
    kinds |= {} if layout.weight is None else {layout.weight: float}
    options = {
        "sep": r"\s+" if table.delimiter in (" ", "\t" * numbers) else table.delimiter,
        "usecols": list(kinds),
    }
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(body),
                header=None,
                dtype=kinds,
                na_filter=False,
                skipinitialspace=True,
                **options,
            )
    except (ValueError, OverflowError, Warning):
        return None
    codes, names = pd.factorize(np.column_stack([frame[at] for at in layout.ends]).ravel())
    labels = [str(name) for name in names.tolist()]
    if codes.min() < 0 or any(not label or label != label.strip() for label in labels):
        return None
    return Ties(
        labels,
        codes[::2],
        codes[1::2],
        None if layout.weight is None else frame[layout.weight].to_numpy(),
    )


def _plain_integers(body: bytes) -> bool:
    """Whether every number would print as it is written, unlike 007 or 1.0."""
    if body.translate(None, b"0123456789 \t\n,;|"):
        return False
    codes = np.frombuffer(b" " + body + b" ", np.uint8) - ord("0")
    digits = codes < 10
    return not ((codes[1:-1] == 0) & digits[2:] & ~digits[:-2]).any()
