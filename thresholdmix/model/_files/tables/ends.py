"""The two ends of each row's tie, and what becomes of rows that lack one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Booleans, InputError, Integers
from ...._base.files import Coded, coded, interleaved, is_number, is_text, listed, option
from ..choices import Choices, no_ties
from .frame import Frame
from .labels import NOBODY, codes_for_nobody, note_lookalikes, unmangled, without
from .roles import Roles


class Ends(NamedTuple):
    labels: list[str]
    #: For each row that names two nodes, their places in `labels`.
    first: Integers
    second: Integers
    #: Which rows those are, or None for all.
    rows: Booleans | None


def read_ends(frame: Frame, roles: Roles, choices: Choices) -> Ends:
    loaded = frame.load([roles.source, roles.target], roles.values())
    sources, targets = loaded[roles.source], loaded[roles.target]
    cells = coded(interleaved(sources, targets))
    nobody = set(choices.missing)
    if is_text(sources) or is_text(targets):
        cells = unmangled(cells, frame)
        _refuse_swallowed_rows(cells, frame, roles)
        nobody = codes_for_nobody(cells, cells.codes[::2], frame, choices)
        nobody |= _text_among_numbers(cells, nobody, frame)
    elif nobody:
        nobody = codes_for_nobody(cells, cells.codes[::2], frame, choices)
    labels, codes = without(cells, nobody)
    note_lookalikes(labels, frame)

    first, second = codes[::2], codes[1::2]
    if codes.min() != NOBODY:
        return Ends(labels, first, second, None)
    whole = (first != NOBODY) & (second != NOBODY)
    if not whole.any():
        raise no_ties(choices.path)
    _account_for_lone_rows(labels, first, second, frame, choices)
    return Ends(labels, first[whole], second[whole], whole)


def _refuse_swallowed_rows(cells: Coded, frame: Frame, roles: Roles) -> None:
    """Two stray quotes make one label of all that lies between them."""
    if '"' not in frame.table.text:
        return
    for code, cell in enumerate(cells.cells):
        if "\n" in cell and frame.table.delimiter in cell:
            column = (roles.source, roles.target)[int((cells.codes == code).argmax()) % 2]
            raise InputError(
                f"{frame.where(column, cell)}: a quote opens here and closes only "
                "in a later row, so the rows between would be one name"
            )


def _text_among_numbers(cells: Coded, nobody: set[str], frame: Frame) -> set[str]:
    """A remark that stands alone in its row is no node. Other text is, with a note."""
    if not frame.table.numeric or all(map(str.isdigit, cells.cells)):
        return set()
    words = [
        code
        for code, cell in enumerate(cells.cells)
        if not (cell.isdigit() or is_number(cell) or cell in nobody or not cell)
    ]
    if not words or len(words) > 10:
        return set()
    empty = cells.cells.index("") if "" in cells.cells else NOBODY
    tied = cells.codes.reshape(-1, 2)[cells.codes[1::2] != empty]
    remarks = [cells.cells[code] for code in words if not (tied == code).any()]
    if remarks:
        frame.note(f"Rows of text among the numbers were left out: {listed(remarks)}.")
    if names := [cells.cells[code] for code in words if cells.cells[code] not in remarks]:
        frame.note(
            f"Among the numbers, {listed(names)} were read as nodes too. If one means nobody, use "
            f"{option('missing', names[0])}."
        )
    return set(remarks)


def _account_for_lone_rows(
    labels: list[str], first: Integers, second: Integers, frame: Frame, choices: Choices
) -> None:
    no_source = (first == NOBODY) & (second != NOBODY)
    if choices.format is None and no_source.sum() > max(2, len(first) / 4) and not no_source[0]:
        raise InputError(
            f"{choices.path} has no source in {no_source.sum():,} of its {len(first):,} rows. If "
            "an empty or merged cell stands for the one above it, fill it in. If those rows hold "
            f"no tie, use {option('format', 'edges')}"
        )
    lone = (first == NOBODY) != (second == NOBODY)
    if lone.any():
        example = labels[np.maximum(first, second)[lone.argmax()]]
        frame.note(
            f"Rows that name one node, such as {example!r}, add it without a tie: {lone.sum():,}."
        )
    filled_elsewhere = (first == NOBODY) & (second == NOBODY)
    if filled_elsewhere.any():
        frame.note(f"Rows that name nobody were left out: {filled_elsewhere.sum():,}.")
