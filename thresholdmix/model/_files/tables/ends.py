"""The two ends of each row's tie, and the doubts that they may raise about the reading."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...._base import Booleans, InputError, Integers
from ...._base.files import Coded, coded, heading, interleaved, is_number, is_text, listed, option
from ..choices import NAME_THE_ENDS, Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .labels import NOBODY, codes_for_nobody, note_lookalikes, unmangled, without
from .roles import Roles

_HEADER_WORDS = [("source", "target"), ("from", "to"), ("ego", "alter")]
_BINARY = {"0", "1", "0.0", "1.0", "", "NA"}
_HEADER_OPTIONS = "--header or --no-header (header=True or False)"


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
        raise InputError(
            f"{choices.path} holds no ties: no row names two nodes; check its columns and delimiter"
        )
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


def check_ends(ends: Ends, frame: Frame, roles: Roles, choices: Choices) -> None:
    """Refuse a reading that the cells speak against, and note one that they leave in doubt."""
    _check_for_headers(ends, frame, choices)
    if heading(frame.title(roles.source)) == "start" and not choices.named_ends:
        _refuse_likelier_ends(frame, roles, choices)  # they may be the ends of a spell
    if roles.influence == "reverse" and not choices.missing:
        _note_likely_code(ends, frame)
    if roles.certain:
        return
    is_source = np.zeros(len(ends.labels), bool)
    is_source[ends.first] = True
    shared = bool(is_source[ends.second].any())
    if not shared:
        _refuse_likelier_ends(frame, roles, choices)
    if choices.header is None and (fault := _why_no_ties(ends, frame, roles, shared)):
        raise InputError(
            f"{choices.path} does not look like a network: {fault}. If each row is a tie after "
            f"all, name its ends with {NAME_THE_ENDS}"
        )
    if not shared and len(ends.first) >= evidence.ENOUGH_ROWS:
        frame.note("No node stands in both columns, so ties only join two kinds of nodes.")


def _check_for_headers(ends: Ends, frame: Frame, choices: Choices) -> None:
    """A header must not pass for a tie, in the first row or where a second file begins."""
    mentions = np.bincount(ends.first, minlength=len(ends.labels))
    mentions += np.bincount(ends.second, minlength=len(ends.labels))
    once = mentions == 1
    alone = np.flatnonzero(once[ends.first] & once[ends.second])
    for row in alone[:1000] if choices.header is not False else ():
        names = [ends.labels[ends.first[row]], ends.labels[ends.second[row]]]
        words = tuple(sorted(map(heading, names)))
        if words in (tuple(sorted(pair)) for pair in _HEADER_WORDS):
            raise InputError(
                f"{choices.path} has a second, different header further down: {listed(names)}. "
                "Give joined files the same columns in the same order"
            )

    top = frame.sample[0]
    if frame.names or choices.header is not None:
        return
    by_pandas = top == [str(at) for at in range(frame.width)]
    if by_pandas and frame.table.delimiter == "," and 0 not in alone[:1]:
        frame.note(
            f"The first row, {','.join(top)!r}, was read as a tie. If it is the header that pandas "
            "gives to unnamed columns, use --header (header=True)."
        )
    has_data = any(is_number(cell) or cell.startswith("{") for cell in top)
    if (has_data and not by_pandas) or len(ends.first) < 3 or 0 not in alone[:1]:
        return
    doubt = f"the first row, {', '.join(top)!r}, names two nodes that appear nowhere else"
    if len(ends.first) > 5 and len(alone) - 1 < 0.02 * (len(ends.first) - 1):
        raise InputError(
            f"{choices.path}: {doubt}, so it may be a header; say which with {_HEADER_OPTIONS}"
        )
    frame.note(f"Although {doubt}, it was read as a tie. Settle it with {_HEADER_OPTIONS}.")


def _note_likely_code(ends: Ends, frame: Frame) -> None:
    """Surveys write 0 or 99 for nobody, but a node may have that label too."""
    for code in ("0", "99", "999", "9999"):
        node = ends.labels.index(code) if code in ends.labels else NOBODY
        times = np.count_nonzero(ends.second == node)
        if times > 1 and not (ends.first == node).any():
            frame.note(
                f"The node {code!r} is named {times:,} times and names nobody. If it is a code for "
                f"nobody, use {option('missing', code)}."
            )


def _refuse_likelier_ends(frame: Frame, roles: Roles, choices: Choices) -> None:
    """The ends share no node. Do two other columns?"""
    first_column = 1 if frame.has_row_names else 0
    for pair in combinations(range(first_column, min(frame.width, 8)), 2):
        first, second = (frame.first_cells(at) for at in pair)
        fit = evidence.AsEnds.of(first, second)
        few_numbers = evidence.kind_of(first) != "text" and len(first) < evidence.ENOUGH_ROWS
        is_other = roles.weight not in pair and pair != (roles.source, roles.target)
        if is_other and fit.plausible and fit.overlap >= 0.2 and (frame.names or not few_numbers):
            readings = [(roles.source, roles.target), pair]
            raise two_readings(
                choices.path,
                {
                    f"it ties {frame.title(source)!r} to {frame.title(target)!r}": (
                        f"{option('source_column', source + 1)} and "
                        f"{option('target_column', target + 1)}"
                    )
                    for source, target in readings
                },
            )


def _why_no_ties(ends: Ends, frame: Frame, roles: Roles, shared: bool) -> str | None:
    source, target = frame.title(roles.source), frame.title(roles.target)
    sources, targets = frame.first_cells(roles.source), frame.first_cells(roles.target)
    kinds = evidence.kind_of(sources), evidence.kind_of(targets)
    one_row_each = len(set(sources)) == len(sources)
    beside = {cell for row in frame.sample for cell in row[roles.source + 1 :]}

    fewest_rows = 3 if kinds[0] == "text" or frame.names else 6
    if one_row_each and frame.width > 2 and beside <= _BINARY and len(sources) >= fewest_rows:
        return "it is a table of 0 and 1 whose rows and columns differ, such as people by events"
    if len(ends.first) > 3 and set(evidence.filled(sources + targets)) <= _BINARY:
        return f"{source!r} and {target!r} hold only 0 and 1, as in a matrix that is not square"
    if len(ends.first) > 3 and np.mean(ends.first == ends.second) > 0.6:
        return f"{source!r} and {target!r} are the same in most rows"
    if not shared and {"fractional", "date"} & set(kinds):
        return f"{source!r} or {target!r} holds fractions or dates, and not the names of nodes"
    has_trait = roles.target in headings.matching(headings.TRAIT, frame.names)
    has_labels = roles.source in headings.matching(headings.RESPONDENT, frame.names)
    like_nodes = has_labels and len(sources) > 2 and not roles.suggests_direction
    if one_row_each and (has_trait or like_nodes):
        doubt = f"it has a row for each {source!r} with its {target!r}, as a table of nodes does"
        further_facts = frame.width > 3 and roles.weight is None
        if has_trait or further_facts or not shared:
            return doubt
        frame.note(f"Although {doubt}, each row was read as a tie.")
    if not shared and len(frame.names) > 3 and roles.weight is None:
        return "its header names no source and target, and the first two columns share no node"
    return None
