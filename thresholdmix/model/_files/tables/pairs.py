"""Lists of all pairs, in which a row is no tie until its value says so."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...._base import InputError
from ...._base.files import coded, listed, option, to_numbers
from ..choices import Choices, two_readings
from . import headings
from .ends import Ends
from .evidence import filled, kind_of
from .frame import Frame
from .roles import Roles
from .weights import holds_dicts

#: Headings that say by themselves that 0 means no tie.
_ANSWER = r"(has|is)?(tied?|edge|link(ed)?|connected|present)|.+(?<![aeiou][a-z])tie"
#: From this share of all pairs on, a list is one of all pairs. Down to the second it may be.
_COMPLETE, _DOUBTFUL = 0.9, 0.6
#: How many columns are searched for the answers.
_MOST_COLUMNS = 100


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
    if choices.format not in (None, "pairs"):
        return None
    size = len(ends.labels)
    long_enough = len(ends.first) >= _COMPLETE * size * (size - 1) / 2
    values = _candidates(frame, roles, whole_columns=long_enough or choices.format == "pairs")
    with_zeros = [at for at in values if 0 in values[at]]
    if choices.format == "pairs":
        return _only(with_zeros or list(values), frame, choices)
    named = [at for at in headings.matching(_ANSWER, frame.names) if at in with_zeros]
    if len(named) == 1:
        return named[0]
    if not (with_zeros or long_enough):
        return None

    found = coverage(ends)
    # Three ties among three people are more often just a triangle.
    telling = found.group_size >= 4 or (found.group_size >= 3 and found.both_ways > 0.5)
    if found.listed >= _COMPLETE and telling and values:
        return _only(with_zeros or list(values), frame, choices)
    if found.listed >= _COMPLETE and found.group_size >= 5:
        _doubt_complete_graph(frame, roles, choices)
    binary = [at for at in with_zeros if values[at] <= {0, 1}]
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


def _candidates(frame: Frame, roles: Roles, whole_columns: bool) -> dict[int, set[float]]:
    """The columns that may hold answers, each with its different values. A missing one is 0."""
    if roles.weight is not None:
        columns = [] if holds_dicts(frame, roles.weight) else [roles.weight]
    else:
        labels = headings.matching(f"{headings.LABEL}|.+id|key|index", frame.names)
        columns = [at for at in roles.free(frame.filled_columns()) if at not in labels]
    del columns[_MOST_COLUMNS:]
    loaded = frame.load([], columns) if whole_columns else {}
    found = {}
    for at in columns:
        cells = coded(loaded[at]).cells if whole_columns else list(set(frame.first_cells(at)))
        with suppress(ValueError):  # a column of words holds no answers
            # Either decimal mark leaves a zero a zero.
            values = set(np.nan_to_num(to_numbers(cells, ",", ".")[0]).tolist())
            # Nor does one that is empty, or the same throughout, such as the school's number.
            if len(values) > 1 or (values == {0} and filled(cells)):
                found[at] = values
    return found


def _doubt_complete_graph(frame: Frame, roles: Roles, choices: Choices) -> None:
    """A list of all pairs may give its answers in words."""
    if choices.relation is not None or roles.weight is not None:
        return
    further = [at for at in frame.filled_columns() if at not in (roles.source, roles.target)]
    for column, cells in frame.load(further[:_MOST_COLUMNS]).items():
        words = coded(cells).cells
        if 1 < len(words) <= 10 and kind_of(words) == "text" and column != roles.direction:
            only_some = f"it lists all pairs, and {frame.title(column)!r} says which are tied"
            raise two_readings(
                choices.path,
                {
                    f"{only_some}, by one of {listed(words)}": option("relation", max(words)),
                    "every row is a tie": option("format", "edges"),
                },
            )
    frame.note("Nearly every pair has a row, and each row was read as a tie.")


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
