"""Which two columns are the ends of the ties: by their names, or else by their cells."""

from __future__ import annotations

from ...._base import InputError
from ...._base.files import option
from ..choices import NAME_THE_ENDS, Choices, two_readings
from ..relations import RELATION_NAMES
from . import evidence, headings
from .frame import Frame
from .roles import Roles
from .weights import holds_dicts


def find_ends(frame: Frame, choices: Choices) -> Roles:
    names = frame.telling_names
    return _named_ends(frame, names, choices) or _likeliest_ends(frame, names, choices)


def _named_ends(frame: Frame, names: list[str], choices: Choices) -> Roles | None:
    found = headings.named_ends(names) or headings.twin_ends(names)
    if not choices.named_ends:
        return found and Roles(
            found.source,
            found.target,
            certain=True,
            suggests_direction=found.suggests_direction,
            influence=found.influence,
        )
    source = found and found.source
    target = found and found.target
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
    columns = frame.filled_columns()
    surely_no_end = headings.matching("weight", names)
    if len(columns) - len(surely_no_end) < 2 and frame.has_row_names:
        columns.insert(0, 0)  # the index of a pandas table was its first end
    columns = [at for at in columns if at not in surely_no_end]
    others = "|".join([*headings.WEIGHTS, headings.TIME, RELATION_NAMES])
    claimed = set(headings.matching(others, names))
    unclaimed = [at for at in columns if at not in claimed]
    dates = [at for at in unclaimed if evidence.kind_of(frame.first_cells(at)) == "date"]
    unclaimed = [at for at in unclaimed if at not in dates]
    columns = unclaimed if len(unclaimed) >= 2 else columns
    if len(columns) < 2 and surely_no_end:
        raise InputError(f"{choices.path} has a column of weights where an end of a tie should be")
    if len(columns) < 2:
        raise InputError(
            f"{choices.path} holds no ties: no row names two nodes; check its columns and delimiter"
        )

    roles = Roles(columns[0], columns[1], certain=choices.format is not None)
    if (
        len(columns) > 2
        and choices.format != "edges"
        and _ends_come_second(frame, columns, choices)
    ):
        roles = Roles(columns[1], columns[2], roles.certain)
        if evidence.counts_up(frame.first_cells(columns[0])) and choices.format != "contacts":
            frame.has_row_names = True
        elif not names or choices.format == "contacts":
            roles.time = columns[0]
    if roles.time is None and roles.free(dates[:1]) and dates[0] < roles.source:
        roles.time = dates[0]
    naming = headings.matching(headings.NAMING, names)
    roles.suggests_direction = roles.target in naming and roles.source not in naming
    return roles


def _ends_come_second(frame: Frame, columns: list[int], choices: Choices) -> bool:
    first_three = columns[:3]
    second, third = (evidence.kind_of(frame.first_cells(at)) for at in columns[1:3])
    if second != third or holds_dicts(frame, columns[2]):
        return False
    loaded = frame.load(first_three)
    cells = [evidence.spread_over(loaded[at]) for at in first_three]
    verdict = evidence.ends_come_second(cells[0], cells[1], cells[2], len(columns) > 3)
    if verdict == "no" and choices.format == "contacts":
        early, late = evidence.AsEnds.of(*cells[:2]), evidence.AsEnds.of(*cells[1:])
        return late.overlap >= early.overlap and not evidence.are_moments(cells[2])
    if verdict == "unclear" and choices.format is None:
        a, b, c = (frame.title(at) for at in first_three)
        raise two_readings(
            choices.path,
            {
                f"each row ties {a!r} to {b!r}": option("format", "edges"),
                f"{a!r} is a time or a number, and ties {b!r} to {c!r}": option(
                    "format", "contacts"
                ),
            },
        )
    return verdict != "no"
