"""Lists of all pairs, in which a row is no tie until its value says so."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import InputError
from ...._base.files import is_missing, listed, option, to_numbers
from ..choices import Choices, two_readings
from . import headings
from .ends import Ends
from .frame import Frame
from .roles import Roles

#: Headings that say by themselves that 0 means no tie.
_ANSWER = r"(has|is)?(tied?|edge|link(ed)?|connected|present)|.+(?<![aeiou][a-z])tie"
#: From this share of all pairs on, a list is one of all pairs. Down to the second it may be.
_COMPLETE, _DOUBTFUL = 0.9, 0.6


class Coverage(NamedTuple):
    #: The share of the possible pairs that have a row.
    listed: float
    #: The share of those that have a row each way.
    both_ways: float
    #: The number of nodes in a group, on average.
    group_size: float


def coverage(ends: Ends) -> Coverage:
    """A survey may list the pairs within each class, so only connected nodes count as a pair."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    size = len(ends.labels)
    apart = ends.first != ends.second
    cells = ends.first[apart], ends.second[apart]
    arcs = sparse.csr_array((np.ones(len(cells[0]), bool), cells), (size, size))
    pairs = (arcs + arcs.T).nnz // 2
    if not pairs:
        return Coverage(0.0, 0.0, 1.0)
    groups = np.bincount(connected_components(arcs, directed=False)[1])
    groups = groups[groups > 1]
    possible = (groups * (groups - 1) // 2).sum()
    sources, targets = (np.bincount(end, minlength=size) > 0 for end in cells)
    if not (sources & targets).any() and min(sources.sum(), targets.sum()) > 1:
        possible = min(possible, sources.sum() * targets.sum())  # each person with each club
    return Coverage(pairs / possible, arcs.nnz / pairs - 1, groups.mean())


def answer_column(frame: Frame, roles: Roles, ends: Ends, choices: Choices) -> int | None:
    """The column that says which pairs are tied, if the table lists all pairs."""
    candidates = [roles.weight] if roles.weight is not None else _candidates(frame, roles)
    if choices.format == "pairs":
        return _only(candidates, frame, choices)
    if choices.format is not None or not candidates:
        return None
    with_gaps = [at for at in candidates if _has_gaps(frame, at)]
    named = [at for at in with_gaps if at in headings.matching(_ANSWER, frame.names)]
    if len(named) == 1:
        return named[0]
    size = len(ends.labels)
    if not with_gaps and len(ends.first) < _COMPLETE * size * (size - 1) / 2:
        return None

    found = coverage(ends)
    binary = [at for at in with_gaps if _is_binary(frame, at)]
    # Three ties among three people are more often just a triangle.
    telling = found.group_size >= 4 or (found.group_size >= 3 and found.both_ways > 0.5)
    if found.listed >= _COMPLETE and telling:
        return _only(with_gaps or candidates, frame, choices)
    if found.listed >= _DOUBTFUL and found.group_size >= 6 and binary and roles.weight is None:
        title = frame.title(binary[0])
        raise two_readings(
            choices.path,
            {
                "every row is a tie": option("format", "edges"),
                f"it lists most pairs, and 0 in {title!r} means no tie": option("weight", title),
            },
        )
    return None


def _candidates(frame: Frame, roles: Roles) -> list[int]:
    first = 1 if frame.has_row_names else 0
    labels = headings.matching(f"{headings.LABEL}|.+id|key", frame.names)
    free = roles.free(list(range(first, frame.width)))
    answers = headings.matching(_ANSWER, frame.names)
    return [
        at
        for at in free
        if at not in labels
        and frame.holds_values(at)
        and (at in answers or not _is_fixed(frame, at))
    ]


def _values(frame: Frame, column: int) -> set[float]:
    """In the first rows, with 0 for a missing cell."""
    cells = {"0" if is_missing(cell) else cell for cell in frame.first_cells(column)}
    try:
        return set(to_numbers(list(cells), frame.table.delimiter)[0].tolist())
    except ValueError:
        return {2.0, 3.0}


def _has_gaps(frame: Frame, column: int) -> bool:
    return 0 in _values(frame, column)


def _is_binary(frame: Frame, column: int) -> bool:
    return _values(frame, column) <= {0, 1}


def _is_fixed(frame: Frame, column: int) -> bool:
    """Such as the number of the school. A long list may begin with many zeros."""
    values = _values(frame, column)
    return len(values) == 1 and values != {0}


def _only(candidates: list[int], frame: Frame, choices: Choices) -> int:
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"{choices.path} has no column of numbers that says which pairs are tied")
    titles = [frame.title(at) for at in candidates]
    raise two_readings(
        choices.path,
        {
            f"it lists all pairs, and one of {listed(titles)} says which are tied": option(
                "weight", titles[0]
            ),
            "every row is a tie": option("format", "edges"),
        },
    )
