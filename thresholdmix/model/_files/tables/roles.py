"""What each column holds, in a table with a row for each tie, pair or contact."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...._base import InputError
from ...._base.files import is_value, option
from ..._populations.ties import Influence
from ..choices import NAME_THE_ENDS, UNWEIGHTED, Choices, two_readings
from ..relations import RELATION_NAMES
from . import evidence, headings
from .frame import Frame
from .weights import dict_keys, holds_dicts

_DIRECTIONS = {"", "directed", "undirected", "mutual"}
#: In a header behind a comment mark, a third column is weights unless it is called so.
_NO_WEIGHT = rf"{headings.TIME}|{RELATION_NAMES}|.*(id|label|name|key|index)"


@dataclass
class Roles:
    source: int
    target: int
    #: Whether the header or the user named the two ends. If not, they are only the likeliest.
    certain: bool
    weight: int | None = None
    time: int | None = None
    #: Gephi's column that says of each tie whether it is directed.
    direction: int | None = None
    relation: int | None = None
    suggests_direction: bool = False
    influence: Influence = "forward"

    def columns(self) -> dict[str, int]:
        names = ("source", "target", "weight", "time", "direction", "relation")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def values(self) -> list[int]:
        """The columns beside the ends whose cells are needed."""
        return [at for at in (self.weight, self.direction, self.relation) if at is not None]

    def free(self, columns: list[int]) -> list[int]:
        """Those of `columns` that have no role yet."""
        return [at for at in columns if at not in self.columns().values()]


def find_roles(frame: Frame, choices: Choices) -> Roles:
    names = [] if headings.all_unnamed(frame.names) else frame.names
    roles = _named_ends(frame, names, choices) or _likeliest_ends(frame, names, choices)

    if roles.time is None:
        roles.time = next(iter(roles.free(headings.matching(headings.TIME, names))), None)
    for column in roles.free(headings.matching(RELATION_NAMES, names)):
        if {cell.lower() for cell in frame.first_cells(column)} <= _DIRECTIONS:
            roles.direction = column
        elif roles.relation is None:
            roles.relation = column

    further = roles.free(_filled_columns(frame))
    if choices.named_weight is not None:
        _chosen_weight(roles, further, frame, choices)
    elif names:
        _weight_by_name(roles, further, frame)
    elif further:
        _unnamed_columns(roles, further, frame, choices)
    return roles


def _filled_columns(frame: Frame) -> list[int]:
    first = 1 if frame.has_row_names else 0
    named = range(len(frame.names))
    return [at for at in range(first, frame.width) if at in named or any(frame.first_cells(at))]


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
    columns = _filled_columns(frame)
    surely_no_end = headings.matching("weight", names)
    if len(columns) - len(surely_no_end) < 2 and frame.has_row_names:
        columns.insert(0, 0)  # the index of a pandas table was its first end
    columns = [at for at in columns if at not in surely_no_end]
    others = "|".join([*headings.WEIGHTS, headings.TIME, RELATION_NAMES])
    unclaimed = [at for at in columns if at not in headings.matching(others, names)]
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
    if (
        third_of_three
        and frame.holds_values(2)
        and not headings.matching(_NO_WEIGHT, frame.names[2:])
    ):
        roles.weight = 2


def _unnamed_columns(roles: Roles, further: list[int], frame: Frame, choices: Choices) -> None:
    """Without a header, the column after the ends holds weights, times or the relation."""
    column = further[0]
    cells = frame.first_cells(column)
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
            frame.note(
                f"The numbers in {frame.title(column)}, such as {cells[0]}, are the weights."
            )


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
    if choices.relation is not None:
        roles.relation = column
        return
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
            f"{option('weight', further[0] + 1)}"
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
