"""Which two columns are the ends of the ties: by their names, or else by their cells."""

from __future__ import annotations

from ...._base import InputError
from ...._base.files import option
from ..choices import NAME_THE_ENDS, Choices, no_ties, two_readings
from ..relations import RELATION_NAMES
from . import evidence, headings
from .frame import Frame
from .roles import Roles
from .weights import holds_dicts


def find_ends(frame: Frame, choices: Choices) -> Roles:
    names = frame.telling_names
    return _named_ends(frame, names, choices) or _likeliest_ends(frame, names, choices)


def _named_ends(frame: Frame, names: list[str], choices: Choices) -> Roles | None:
    """By the user's choice, and by the header where that leaves one open."""
    found = headings.named_ends(names) or headings.twin_ends(names)
    if found is None and not choices.named_ends:
        return None
    source, target = (found.source, found.target) if found else (None, None)
    if choices.source_column is not None:
        source = frame.column(choices.source_column)
    if choices.target_columns:
        target = frame.column(choices.target_columns[0])
    if source is None or target is None or source == target:
        raise InputError(f"name two different columns of {choices.path}, with {NAME_THE_ENDS}")
    roles = Roles(source, target, certain=True)
    if found and (source, target) == (found.source, found.target):
        roles.suggests_direction = found.suggests_direction
        roles.influence = found.influence
    return roles


def _likeliest_ends(frame: Frame, names: list[str], choices: Choices) -> Roles:
    """The first two columns that can hold nodes, or the two after a time or a number."""
    columns = _columns_for_nodes(frame, names, choices)
    certain = choices.format is not None
    may_begin_later = len(columns) > 2 and choices.format != "edges"
    if may_begin_later and _ends_come_second(frame, columns, choices):
        roles = Roles(columns[1], columns[2], certain)
        if evidence.counts_up(frame.first_cells(columns[0])) and choices.format != "contacts":
            frame.has_row_names = True
        elif not names or choices.format == "contacts":
            roles.time = columns[0]
    else:
        roles = Roles(columns[0], columns[1], certain)
    if roles.time is None:
        roles.time = next((at for at in range(roles.source) if _holds_dates(frame, at)), None)
    naming = headings.matching(headings.NAMING, names)
    roles.suggests_direction = roles.target in naming and roles.source not in naming
    return roles


def _columns_for_nodes(frame: Frame, names: list[str], choices: Choices) -> list[int]:
    """At least two. Those of times and the like are left out, if enough others remain."""
    weights = headings.matching("weight", names)
    columns = [at for at in frame.filled_columns() if at not in weights]
    if len(columns) < 2 and frame.has_row_names:
        columns.insert(0, 0)  # the index of a pandas table was its first end
    if len(columns) < 2 and weights:
        raise InputError(f"{choices.path} has a column of weights where an end of a tie should be")
    if len(columns) < 2:
        raise no_ties(choices.path)
    others = "|".join([*headings.WEIGHTS, headings.TIME, RELATION_NAMES])
    claimed = set(headings.matching(others, names))
    unclaimed = [at for at in columns if at not in claimed and not _holds_dates(frame, at)]
    return unclaimed if len(unclaimed) >= 2 else columns


def _holds_dates(frame: Frame, column: int) -> bool:
    return evidence.kind_of(frame.first_cells(column)) == "date"


def _ends_come_second(frame: Frame, columns: list[int], choices: Choices) -> bool:
    first_three = columns[:3]
    second, third = (evidence.kind_of(frame.first_cells(at)) for at in columns[1:3])
    if second != third or holds_dicts(frame, columns[2]):
        return False
    loaded = frame.load(first_three)
    verdict = evidence.ends_come_second(list(loaded.values()), more_columns=len(columns) > 3)
    if verdict == "no" and choices.format == "contacts":
        cells = [evidence.spread_over(column) for column in loaded.values()]
        early, late = evidence.AsEnds.of(*cells[:2]), evidence.AsEnds.of(*cells[1:])
        return late.overlap >= early.overlap and not evidence.are_moments(cells[2])
    if verdict == "unclear" and choices.format is None:
        a, b, c = (frame.title(at) for at in first_three)
        as_contacts = f"{a!r} is a time or a number, and each row ties {b!r} to {c!r}"
        raise two_readings(
            choices.path,
            {
                f"each row ties {a!r} to {b!r}": option("format", "edges"),
                as_contacts: option("format", "contacts"),
            },
        )
    return verdict != "no"
