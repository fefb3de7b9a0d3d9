"""Lists of ties: SNAP, KONECT, Gephi, and CSV or TSV with or without a header."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import numpy as np

from ..._base import InputError
from ..._base.files import Row, TextTable, is_number, to_number
from .._populations.ties import Ties
from .edge_layout import Layout, layout_of

#: Above this many characters, pandas does the splitting.
_LARGE = 2**20


def read(table: TextTable, header: bool | None, weight: str | None) -> Ties:
    layout = layout_of(table, header, weight)
    ties = _in_bulk(table, layout) if len(table.text) > _LARGE else None
    ties = ties or _row_by_row(table, layout)
    ties.directed = layout.directed or ties.directed
    ties.influence = layout.influence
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


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _weight(row: Row, column: int) -> float:
    """networkx writes a tie's data as a Python dict."""
    if not _cell(row, column):
        return 1.0
    if row[column].startswith("{"):
        found = re.search(r"'weight':\s*(?:[\w.]+\()?([-+.\deE]+)", " ".join(row[column:]))
        return float(found[1]) if found else 1.0
    return to_number(row[column])


def _row_by_row(table: TextTable, layout: Layout) -> Ties:
    index: dict[str, int] = {}
    first, second, weights, kinds = [], [], [], []
    lone = blank = 0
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
            kinds.append(_cell(row, layout.kind).lower())
        if layout.weight is not None:
            blank += not _cell(row, layout.weight)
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
    directed = "directed" in kinds
    ties = Ties(list(index), np.array(first), np.array(second), weights or None, directed)
    ties.mutual = np.array(kinds) == "undirected" if ties.directed else None
    if blank:
        ties.notes.append(f"Ties without a weight were given 1: {blank:,}.")
    if lone:
        ties.notes.append(f"Rows that name one node add it without a tie: {lone:,}.")
    return ties


def _in_bulk(table: TextTable, layout: Layout) -> Ties | None:
    """The same for a large and regular table. Any oddity is left to the reader above."""
    import pandas as pd

    body = table.text.split("\n", layout.start - 1)[-1].encode()
    if layout.kind is not None or b"\n#" in body or b"\n%" in body or b"\n " in body:
        return None
    numbers = table.numeric and _plain_integers(body)
    kinds: dict[int, Any] = dict.fromkeys(layout.ends, np.int64 if numbers else object)
    if layout.weight is not None:
        kinds[layout.weight] = float
    by_blanks = table.delimiter == " " or (numbers and table.delimiter == "\t")
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(body),
                header=None,
                dtype=kinds,
                na_filter=False,
                skipinitialspace=True,
                sep=r"\s+" if by_blanks else table.delimiter,
                usecols=list(kinds),
            )
    except (ValueError, OverflowError, Warning):
        return None
    codes, names = pd.factorize(np.column_stack([frame[at] for at in layout.ends]).ravel())
    labels = [str(name) for name in names.tolist()]
    if codes.min() < 0 or any(not label or label != label.strip() for label in labels):
        return None
    weights = None if layout.weight is None else frame[layout.weight].to_numpy()
    return Ties(labels, codes[::2], codes[1::2], weights)


def _plain_integers(body: bytes) -> bool:
    """Whether every number would print as it is written, unlike 007 or 1.0."""
    if body.translate(None, b"0123456789 \t\n,;|"):
        return False
    codes = np.frombuffer(b" " + body + b" ", np.uint8) - ord("0")
    digits = codes < 10
    return not ((codes[1:-1] == 0) & digits[2:] & ~digits[:-2]).any()
