"""Where a list of ties begins, and what its columns hold."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from ..._base import InputError
from ..._base.files import NumberedRow, Row, TextTable, heading, is_number
from .._populations.ties import Influence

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


@dataclass
class Layout:
    #: The line that the ties begin on.
    start: int
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    kind: int | None = None
    directed: bool = False
    influence: Influence = "forward"
    #: The first row, if nothing but its names can tell whether it is a header.
    doubtful: Row | None = None
    notes: list[str] = field(default_factory=list)


class NamedEnds(NamedTuple):
    """The columns of a tie's two ends."""

    first: int
    second: int
    influence: Influence = "forward"


def named_columns(row: Row) -> NamedEnds | None:
    """The ends, if `row` is a header that names them."""
    names = [heading(cell) for cell in row]

    def matching(pattern: str) -> list[int]:
        return [at for at, name in enumerate(names) if re.fullmatch(pattern, name)]

    for pair in (*_ENDS, *_NAMING):
        firsts, seconds = (matching(f"({end}){_SUFFIX}") for end in pair)
        if firsts and seconds:
            return NamedEnds(firsts[0], seconds[0], "reverse" if pair in _NAMING else "forward")
    twins = matching(f"({_NOUN}){_SUFFIX}[12abij]")
    return NamedEnds(twins[0], twins[1]) if len(twins) > 1 else None


def layout_of(table: TextTable, header: bool | None, weight: str | None) -> Layout:
    rows = list(islice(table.rows(), 200))
    comments = list(table.comments)
    index = None if header is False else _header_index(rows)
    if index is None:
        rows = rows[_titles(rows) :]
        index = 0 if header or (header is None and _stands_out(rows)) else None
    names = [] if index is None else rows[index].cells
    body = rows if index is None else rows[index + 1 :]
    if not body:
        raise InputError(f"{table.path} holds no ties")
    unexplained = header is None and not named_columns(names)
    if unexplained and "weight" in map(heading, rows[0].cells[:2]):
        raise InputError(f"{table.path} has a column of weights where the ends of a tie should be")
    if unexplained and len(names) > 3 and "weight" not in map(heading, names):
        raise InputError(
            f"{table.path} has a header that names no source and target; rename two columns so, or "
            "use --header (header=True) to take the first two"
        )
    layout = Layout(body[0].number)
    if index is None and header is None and not is_number(body[0].cells[0]):
        layout.doubtful = body[0].cells
    if names:
        layout.notes.append(f"The header is {', '.join(names)!r}.")
    if found := named_columns(names):
        layout.ends = found.first, found.second
        layout.influence = found.influence
    headings = [heading(name) for name in names]
    layout.kind = headings.index("type") if "type" in headings else None
    _read_comments(layout, comments)
    if weight is not None:
        _find_weights(layout, table.path, weight, headings, body, comments)
    return layout


def _header_index(rows: list[NumberedRow]) -> int | None:
    for index, (_, row) in enumerate(rows[:20]):
        if found := named_columns(row):
            later = {cell for _, other in rows[index + 1 :] for cell in other}
            # Nodes may be called n1 and n2 too, but then they come again, or others like them do.
            alike = any(
                re.sub(r"\d+", "", c) == re.sub(r"\d+", "", row[found.first]) for c in later
            )
            above = any(len(other) == len(row) and set(other) & later for _, other in rows[:index])
            return None if alike or above else index
    return None


def _titles(rows: list[NumberedRow]) -> int:
    """How many rows of text stand above a table of numbers and its header, if it has one."""
    numeric = [len(row) > 1 and all(map(is_number, row[:2])) for _, row in rows]
    first = numeric.index(True) if any(numeric[:20]) else 0
    if first and sum(numeric) == sum(len(row) > 1 for _, row in rows[first:]):
        has_header = len(rows[first - 1].cells) > 1
        return first - 1 if has_header else first
    names = {cell for _, row in rows if len(row) > 1 for cell in row}
    titles = [len(row) == 1 and row[0] not in names and row[0].count(" ") > 1 for _, row in rows]
    return titles.index(False) if False in titles else 0


def _stands_out(rows: list[NumberedRow]) -> bool:
    """Whether the first row has text in a column that otherwise holds numbers."""
    first, *body = (row.cells for row in rows)
    numeric = [all(is_number(row[at]) for row in body if len(row) > at) for at in range(len(first))]
    words = [not is_number(cell) for cell in first]
    ends = len(first) > 1 and all(words[:2]) and all(numeric[:2])
    rest = any(
        words[at] and numeric[at] and any(len(row) > at for row in body)
        for at in range(2, len(first))
    )
    return bool(body) and (ends or rest)


def _read_comments(layout: Layout, comments: list[str]) -> None:
    text = " ".join(comments[:10]).lower()
    if re.match(r"%\s*bip\b", text):
        raise InputError(
            "this KONECT file is bipartite, with two sets of node numbers; project it first"
        )
    if re.match(r"%\s*asym\b", text):
        # KONECT's directed social networks record who names, follows or trusts whom.
        layout.directed = True
        layout.influence = "reverse"
    elif re.search(r"#\s*directed\b", text):
        layout.directed = True


def _find_weights(
    layout: Layout,
    path: Any,
    weight: str,
    headings: list[str],
    body: list[NumberedRow],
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
