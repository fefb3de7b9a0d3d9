"""Nominations: telling a table with a row for each person and those whom that person names."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from ...._base import InputError
from ...._base.files import Row, is_missing, is_number, option
from ..choices import Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .survey import SEPARATORS, Survey, cell_at, names_in
from .weights import holds_dicts


class _Fit(NamedTuple):
    """How the cells of some columns would do as nominations."""

    #: The share of them that name a respondent.
    known: float
    #: How many different respondents they name, against how many they could.
    spread: float
    #: The share that names the respondent itself, or repeats a name in its row.
    odd: float
    numbers: bool

    @property
    def good(self) -> bool:
        # Ratings and ages may lie among the respondents' numbers too, but few and repeating.
        return self.known >= 0.5 and (not self.numbers or (self.spread >= 0.4 and self.odd <= 0.03))


def find_survey(frame: Frame, choices: Choices) -> Survey | None:
    if len(choices.target_columns) > 1 or choices.format == "nominations":
        return _as_told(frame, choices)
    if choices.named_ends:
        return _with_lists(frame, choices)
    if not frame.names or headings.all_unnamed(frame.names):
        return _with_lists(frame, choices) or _without_names(frame, choices)
    return _by_names(frame, choices) or _with_lists(frame, choices) or _by_cells(frame, choices)


def _body(frame: Frame) -> list[Row]:
    return [row for _, row in (frame.rows() if frame.names else frame.unchecked_rows())]


def _fit(rows: list[Row], respondent: int, columns: list[int] | None) -> _Fit:
    """With None for `columns`, all cells after the respondent's are judged."""
    people = {evidence.without_decimals(cell_at(row, respondent)) for row in rows}
    named: Counter[str] = Counter()
    odd = 0
    for row in rows:
        cells = row[respondent + 1 :] if columns is None else [cell_at(row, at) for at in columns]
        names = [evidence.without_decimals(cell) for cell in cells if not is_missing(cell)]
        # A code for nobody, such as 0, speaks neither for nor against.
        names = [name for name in names if name in people or not re.fullmatch(r"0|-\d+|99+", name)]
        odd += len(names) - len(set(names) - {cell_at(row, respondent)})
        named.update(names)
    total = named.total()
    if not total:
        return _Fit(0.0, 0.0, 0.0, False)
    known = named.keys() & people
    share = sum(named[name] for name in known) / total
    spread = len(known) / min(len(people), total)
    return _Fit(share, spread, odd / total, all(map(is_number, named)))


def _one_row_each(frame: Frame, column: int) -> bool:
    """This gives up at the first repeat, which comes early in a long list of ties."""
    seen = set()
    for _, row in frame.unchecked_rows():
        cell = cell_at(row, column)
        if cell in seen and cell and row != frame.names:
            return False
        seen.add(cell)
    return True


def _respondent_columns(frame: Frame, taken: list[int]) -> list[int]:
    """Those called so, and then the first few that are nothing else."""
    others = headings.matching("|".join([*headings.WEIGHTS, headings.TIME]), frame.names)
    named = headings.matching(headings.RESPONDENT, frame.names)
    first_few = [at for at in range(min(frame.width, 4)) if at not in others]
    row_names_last = first_few[1:] + first_few[:1] if frame.has_row_names else first_few
    return [at for at in dict.fromkeys(named + row_names_last) if at not in taken]


def _likeliest_respondent(frame: Frame, rows: list[Row], columns: list[int]) -> int | None:
    def merit(column: int) -> tuple[bool, float]:
        different = len({cell_at(row, column) for row in rows})
        known = _fit(rows, column, columns).known
        return known >= 0.3 and different > len(rows) / 2, round(known, 1)

    return max(_respondent_columns(frame, columns), key=merit, default=None)


def _naming_groups(frame: Frame) -> dict[str, list[int]]:
    groups = headings.numbered_groups(frame.names)
    traits = r".*(age|sex|gender|weight|strength|close|freq|type|rating|years).*"
    return {
        stem: columns
        for stem, columns in groups.items()
        if re.fullmatch(headings.NAMING, stem) and not re.fullmatch(traits, stem)
    }


def _as_told(frame: Frame, choices: Choices) -> Survey:
    columns = [frame.column(name) for name in choices.target_columns]
    groups = {"": columns} if columns else _naming_groups(frame)
    rows = _body(frame)
    taken = [at for group in groups.values() for at in group]
    if choices.source_column is not None:
        respondent = frame.column(choices.source_column)
    elif taken:
        respondent = _likeliest_respondent(frame, rows, taken) or 0
    else:
        respondent = 1 if frame.has_row_names else 0
    if respondent in taken:
        raise InputError(f"the respondents' column of {choices.path} cannot hold nominations too")
    if not groups and frame.names:
        further = list(range(respondent + 1, frame.width))
        groups = {"": [at for at in further if _fit(rows, respondent, [at]).good] or further}
    return Survey(frame, rows, respondent, groups)


def _by_names(frame: Frame, choices: Choices) -> Survey | None:
    """By columns such as friend1, friend2 and friend3."""
    groups = _naming_groups(frame)
    columns = [at for group in groups.values() for at in group]
    if not groups or not _respondent_columns(frame, columns):
        return None
    ends = headings.named_ends(frame.names)
    if ends and ends.target not in columns:
        return None
    rows = _body(frame)
    respondent = _likeliest_respondent(frame, rows, columns)
    assert respondent is not None
    survey = Survey(frame, rows, respondent, groups)
    fit = _fit(rows, respondent, columns)
    gaps = any(is_missing(cell_at(row, at)) for row in rows for at in columns)
    one_row_each = _one_row_each(frame, respondent)

    # Two such columns may as well be the ends of a tie, beside its number or some other fact.
    if len(columns) == 2 and not (fit.known >= 0.3 and one_row_each and (gaps or fit.good)):
        if respondent not in headings.matching(headings.RESPONDENT, frame.names):
            return None
        raise _ties_or_nominations(frame, choices, (columns[0], columns[1]), respondent)
    if not one_row_each:
        counts = Counter(cell_at(row, respondent) for row in rows)
        raise InputError(
            f"{choices.path} looks like nominations, but {counts.most_common(1)[0][0]!r} has "
            f"several rows in {frame.title(respondent)!r}. If those are different people, as in "
            "two classes, give each a label of its own. To take the rows together, use "
            f"{option('format', 'nominations')}"
        )
    return survey


def _with_lists(frame: Frame, choices: Choices) -> Survey | None:
    """By cells that list several people, as an online form writes them."""
    columns = [frame.column(name) for name in choices.target_columns] or range(1, frame.width)
    with_lists = [
        at
        for at in columns[:20]
        if any(SEPARATORS.search(cell) for cell in frame.first_cells(at))
        and not holds_dicts(frame, at)
    ]
    if choices.source_column is None:
        respondents = _respondent_columns(frame, [])[:3]
    else:
        respondents = [frame.column(choices.source_column)]
    for respondent in respondents if with_lists else ():
        if not _one_row_each(frame, respondent):
            continue
        rows = _body(frame)
        people = {cell_at(row, respondent) for row in rows}
        listing = [at for at in with_lists if at != respondent and _lists(rows, at, people)]
        if listing:
            return Survey(frame, rows, respondent, {frame.title(at): [at] for at in listing})
    return None


def _lists(rows: list[Row], column: int, people: set[str]) -> bool:
    split = [names_in(cell_at(row, column), people) for row in rows]
    names = [name for several in split if len(several) > 1 for name in several]
    return len(names) > 1 and sum(name in people for name in names) >= 0.6 * len(names)


def _without_names(frame: Frame, choices: Choices) -> Survey | None:
    """By cells alone, as in an adjacency list."""
    respondent = 1 if frame.has_row_names else 0
    further = [cell for row in frame.sample for cell in row[respondent + 2 :]]
    seconds = frame.first_cells(respondent + 1)
    survey = Survey(frame, [], respondent, {})
    if survey.from_networkx and not holds_dicts(frame, frame.width - 1):
        survey.rows = _body(frame)
        return survey
    kind = evidence.kind_of(further)
    if kind not in ("whole", "text") or kind != evidence.kind_of(seconds):
        return None
    few_values = len(set(further)) < 0.1 * min(len(further), len(frame.sample))
    if few_values or holds_dicts(frame, respondent + 2) or not _one_row_each(frame, respondent):
        return None

    survey.rows = _body(frame)
    thirds = [[cell_at(row, respondent), *row[respondent + 2 :]] for row in survey.rows]
    if not _fit(survey.rows, respondent, [respondent + 1]).known:
        return None
    fit = _fit(survey.rows, respondent, None)
    # A list in which each tie stands once names many who have no row of their own.
    widths = {len(row) - respondent for row in survey.rows}
    ragged = len(widths - {1}) > 2 and not fit.odd and fit.known > 0
    if not ragged and not (fit.good and _fit(thirds, 0, None).good):
        return None
    if not fit.numbers or max(widths) > 3:
        return survey
    if len(survey.rows) < evidence.ENOUGH_ROWS and 1 not in widths:
        return None
    raise _ties_or_nominations(frame, choices, (respondent, respondent + 1), respondent)


def _by_cells(frame: Frame, choices: Choices) -> Survey | None:
    """Under headings that say nothing, by several columns that name the respondents."""
    if frame.width < 3 or headings.named_ends(frame.names):
        return None
    twins = headings.twin_ends(frame.names)
    no_people = "|".join([*headings.WEIGHTS, headings.TIME, headings.TRAIT])
    for respondent in _respondent_columns(frame, list(twins[:2]) if twins else [])[:3]:
        kind = evidence.kind_of(frame.first_cells(respondent))
        further = [
            at
            for at in range(respondent + 1, frame.width)
            if evidence.kind_of(frame.first_cells(at)) == kind
            and at not in headings.matching(no_people, frame.names)
        ]
        # A list of ties may number its rows, and those numbers are people's numbers too.
        numbered_ties = kind == "whole" and (twins or (respondent == 0 and frame.has_row_names))
        if len(further) < (3 if numbered_ties else 2) or not _one_row_each(frame, respondent):
            continue
        rows = _body(frame)
        columns = [at for at in further if _fit(rows, respondent, [at]).good]
        fit = _fit(rows, respondent, columns)
        if len(columns) < (3 if numbered_ties else 2) or not fit.good:
            continue
        gaps = any(is_missing(cell_at(row, columns[-1])) for row in rows)
        numbered = columns in headings.numbered_groups(frame.names).values()
        if not fit.numbers or len(columns) > 2 or gaps or numbered:
            return Survey(frame, rows, respondent, {"": columns})
        if len(rows) >= evidence.ENOUGH_ROWS:
            raise _ties_or_nominations(frame, choices, (columns[0], columns[1]), respondent)
    return None


def _ties_or_nominations(
    frame: Frame, choices: Choices, ends: tuple[int, int], respondent: int
) -> InputError:
    source, target = ends
    as_ties = f"{option('source_column', source + 1)} and {option('target_column', target + 1)}"
    as_survey = option("format", "nominations")
    return two_readings(
        choices.path,
        {
            f"each row ties {frame.title(source)!r} to {frame.title(target)!r}": as_ties,
            f"each row is a person in {frame.title(respondent)!r} who names others": as_survey,
        },
    )
