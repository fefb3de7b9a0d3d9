"""Which of the columns beside the ends hold weights, times, directions and relations."""

from __future__ import annotations

import re

from ...._base import InputError
from ...._base.files import coded, heading, is_value, listed, option
from ..choices import UNWEIGHTED, Choices, two_readings
from ..relations import RELATION_NAMES
from . import evidence, headings
from .frame import Frame
from .roles import Roles
from .weights import dict_keys, holds_dicts

DIRECTIONS = {"", "directed", "undirected", "mutual"}
#: In a header behind a comment mark, a third column is weights unless it is called so.
_NO_WEIGHT = rf"{headings.TIME}|{RELATION_NAMES}|.*(id|label|name|key|index)"


def assign_further_columns(roles: Roles, frame: Frame, choices: Choices) -> None:
    names = frame.telling_names
    if roles.time is None:
        roles.time = next(iter(roles.free(headings.matching(headings.TIME, names))), None)
    for column in roles.free(headings.matching(RELATION_NAMES, names)):
        if {cell.lower() for cell in frame.first_cells(column)} <= DIRECTIONS:
            roles.direction = column
        elif roles.relation is None:
            roles.relation = column

    if choices.relation is not None and roles.relation is None:
        roles.relation = _column_holding(str(choices.relation), roles, frame)

    further = roles.free(frame.filled_columns())
    if choices.named_weight is not None:
        _chosen_weight(roles, further, frame, choices)
    elif names:
        _weight_by_name(roles, further, frame)
    elif further:
        _unnamed_columns(roles, further, frame, choices)


def _column_holding(relation: str, roles: Roles, frame: Frame) -> int | None:
    """The column of relations may have any name, such as question or wave."""
    weights = headings.matching("|".join(headings.WEIGHTS), frame.names)
    further = [
        at for at in frame.filled_columns() if at not in (roles.source, roles.target, *weights)
    ]
    cells = {at: coded(column).cells for at, column in frame.load(further).items()}
    holding = [at for at in further if heading(relation) in map(heading, cells[at])]
    if len(holding) > 1:
        raise InputError(
            f"{relation!r} stands in the columns {listed([frame.title(at) for at in holding])} of "
            f"{frame.table.path}; call the one that is meant relation"
        )
    if holding == [roles.time]:
        roles.time = None
    return next(iter(holding), None)


def _chosen_weight(roles: Roles, further: list[int], frame: Frame, choices: Choices) -> None:
    assert choices.weight is not None
    if further and holds_dicts(frame, further[0]) and choices.weight != "count":
        keys = dict_keys(frame, further[0])
        if choices.weight not in keys:
            raise InputError(f"no tie has the attribute {choices.weight!r}; they have {keys}")
        roles.weight = further[0]
    elif choices.weight != "count" or headings.matching("count", frame.names):
        roles.weight = frame.column(choices.weight)
    if roles.weight in (roles.source, roles.target):
        raise InputError(f"the column {choices.weight!r} of {choices.path} is an end of the ties")
    if roles.time == roles.weight:
        roles.time = None


def _weight_by_name(roles: Roles, further: list[int], frame: Frame) -> None:
    for pattern in headings.WEIGHTS:
        if found := [at for at in headings.matching(pattern, frame.names) if at in further]:
            roles.weight = found[0]
            return
    third_of_three = frame.in_comment and frame.width == 3 and further == [2]
    named_otherwise = headings.matching(_NO_WEIGHT, frame.names[2:])
    if third_of_three and frame.holds_values(2) and not named_otherwise:
        roles.weight = 2


def _unnamed_columns(roles: Roles, further: list[int], frame: Frame, choices: Choices) -> None:
    """Without a header, the column after the ends holds weights, times or the relation."""
    column = further[0]
    comments = " ".join(comment.text for comment in frame.table.comments[:10]).lower()
    if holds_dicts(frame, column):
        roles.weight = column if "weight" in dict_keys(frame, column) else None
    elif roles.time is not None:
        return
    elif choices.format == "contacts" or (
        choices.format is None and _holds_times(roles, column, frame, comments)
    ):
        roles.time = column
    elif not frame.holds_values(column):
        _check_words(roles, further, frame, choices)
    elif re.search(r"\bunweighted\b", comments):
        frame.note("The comments say that the network is unweighted.")
    else:
        _check_numbers(further, frame, choices)
        roles.weight = column
        if choices.weight is not None:
            _note_weights(frame, column)


def _note_weights(frame: Frame, column: int) -> None:
    frame.note(f"The numbers in {frame.title(column)} are the weights.")
    cells = frame.first_cells(column)
    if len(cells) >= evidence.ENOUGH_ROWS and evidence.rises(cells):
        frame.note(f"They rise row by row. If they are times, use {option('format', 'contacts')}.")


def _holds_times(roles: Roles, column: int, frame: Frame, comments: str) -> bool:
    if re.match(r"%\s*a?sym\b", comments):
        return False  # KONECT's third column is always the weight
    cells = frame.first_cells(column)
    if evidence.are_moments(cells):
        return True
    if re.search(r"time ?stamp|unix|epoch", comments) and column == frame.width - 1:
        return "weight" not in comments.replace("unweighted", "")
    if not evidence.rises(cells):
        return False
    loaded = frame.load([roles.source, roles.target], [column])
    sources, targets, third = (
        evidence.spread_over(loaded[at]) for at in (roles.source, roles.target, column)
    )
    said_time = bool(re.search(r"\btime\b", comments))
    return evidence.is_log(evidence.AsEnds.of(sources, targets), third, said_time)


def _check_words(roles: Roles, further: list[int], frame: Frame, choices: Choices) -> None:
    """Words after the ends may be the rest of a name, or a weight that is no number."""
    column = further[0]
    if choices.weight is None:
        return
    cells = evidence.filled(frame.first_cells(column))
    names_split = frame.table.delimiter == " " and not frame.table.numeric
    full = len(cells) == len(frame.sample)
    if 2 * sum(map(is_value, cells)) >= max(len(cells), 1):
        roles.weight = column  # reading it will name the line
    elif cells and not roles.certain and (names_split or not (full or frame.table.numeric)):
        row = next(row for row in frame.sample if len(row) > column)
        raise InputError(
            f"{choices.path} has more than two columns, such as {' | '.join(row)!r}, and no "
            "header. If names hold spaces, separate the columns with commas or tabs, and quote a "
            f"name that holds one of those. To ignore the further columns, use {UNWEIGHTED}"
        )
    elif full and len(set(cells)) <= len(cells) / 2 and len(further) == 1:
        roles.relation = column


def _check_numbers(further: list[int], frame: Frame, choices: Choices) -> None:
    """Several columns of numbers must not be weights split at their commas, or more people."""
    if len(further) < 2 or choices.weight is None or choices.format is not None:
        return
    if len(further) == 2 and _split_at_commas(frame, further[0], further[1]):
        row = next(row for row in frame.sample if len(row) > further[1])
        raise InputError(
            f"{frame.where(further[1], row[further[1]])}: the weight in {','.join(row)!r} may be "
            "split at a decimal comma. If so, save the file with semicolons; if not, use "
            f"{option('weight', frame.reference(further[0]))}"
        )
    widths = {len(row) for row in frame.sample if len(row) > 2}
    if len(widths) > 1 and frame.holds_values(further[1]):
        raise two_readings(
            choices.path,
            {
                "each row is one tie, with its weight and more": option("format", "edges"),
                "each row is a person and those whom it names": option("format", "nominations"),
            },
        )


def _split_at_commas(frame: Frame, before: int, after: int) -> bool:
    """Such weights show by a 0 before the comma, or by nothing after it where they are whole."""
    if frame.table.delimiter != "," or frame.table.from_workbook:
        return False
    units, decimals = frame.first_cells(before), frame.first_cells(after)
    if not any(decimals) or evidence.are_moments(decimals):
        return False
    digits_only = all(evidence.is_whole(cell) for cell in units + decimals if cell)
    return digits_only and ("0" in units or "" in decimals)
